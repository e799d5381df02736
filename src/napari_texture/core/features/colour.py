"""Mixing channels: into colour components, and into the bands whose texture is described."""

from collections.abc import Sequence

import numpy as np

from ..filters import as_float32, mirrored
from ..matrices import mix
from ..model import TrainingPatch
from ..sampling import keys_of, lowest

_MOST_COMPONENTS = 8  # each adds six features, and the Gaussians' time grows with the square of their number
_MOST_BANDS = 3  # each adds all the texture features
# A band is described if it tells some pair of classes apart this many times as well as those described already.
_BETTER = 4.0
# A pair that is this many pooled variances apart already needs no other band.
_APART = 8.0
_WINDOWS = 48  # of each class, to judge the bands on
_RADIUS = 6


def colour_basis(training: Sequence[TrainingPatch]) -> np.ndarray:
    """Rows that mix the channels into brightness, then colour components.

    For a few channels these are cosines; a channel that is dark where the others are bright is turned over, or it
    would cancel their texture. Many channels are cut down to their principal components.
    """
    channels = len(training[0].plane.pixels)
    if channels == 1:
        return np.ones((1, 1), np.float32)
    # The image itself, if it is at hand, gives a basis that stays the same from one stroke to the next.
    images = list(dict.fromkeys(patch.host or patch.plane for patch in training))
    every = sum(image.valid.size for image in images) // 8192 + 1
    flat = [image.pixels.reshape(channels, -1) for image in images]
    if channels <= _MOST_COMPONENTS:
        steps = np.hstack([each[:, 1::every] - each[:, :-1:every] for each in flat])
        products = np.einsum("in,jn->ij", steps, steps).astype(float)
        leading = np.linalg.eigh(products)[1][:, -1]
        leading *= 1 if leading.sum() > 1e-3 or (leading.sum() > -1e-3 and leading[0] > 0) else -1
        basis = np.cos(np.pi * np.outer(np.arange(channels), np.arange(channels) + 0.5) / channels)
        basis *= np.where(leading < -0.25 * np.abs(leading).max(), -1, 1)
    else:
        sample = np.hstack([each[:, ::every] for each in flat]).astype(float)
        basis = np.linalg.eigh(np.einsum("in,jn->ij", sample, sample))[1].T[::-1][:_MOST_COMPONENTS]
        basis = basis * np.where(basis.sum(1, keepdims=True) < 0, -1, 1)
    return as_float32(basis / np.linalg.norm(basis, axis=1, keepdims=True) / np.sqrt(channels))


def texture_bands(training: Sequence[TrainingPatch], count: int, basis: np.ndarray) -> np.ndarray:
    """Brightness, then any channels whose texture tells classes apart much better than that does."""
    channels = basis.shape[1]
    if channels == 1 or count < 2:
        return basis[:1]
    candidates = np.vstack([basis[:1], np.eye(channels) if channels <= 8 * _MOST_COMPONENTS else basis[1:]])
    roughness = _roughness(training, count, as_float32(candidates))
    means, variances = (np.array([summary(own, 0) for own in roughness]) for summary in (np.mean, np.var))
    first, second = np.triu_indices(count, 1)
    # Few windows, or overlapping ones, understate how much a texture varies.
    doubt = np.array([0.01 + 0.5 / len(own) for own in roughness])[:, None, None]
    variances += doubt
    apart = (np.square(means[first] - means[second]) / (variances[first] + variances[second])).max(-1)
    chosen = [0]
    while len(chosen) < _MOST_BANDS:
        known = apart[:, chosen].max(1, keepdims=True)
        gains = np.where(known < _APART, apart / (known + 0.25), 0).max(0)
        if gains.max() < _BETTER:
            break
        chosen.append(int(gains.argmax()))
    return as_float32(candidates[sorted(chosen)])


def _roughness(training: Sequence[TrainingPatch], count: int, candidates: np.ndarray) -> list[np.ndarray]:
    """For each class, (windows, candidates, measures): how each band varies round some of its painted pixels."""
    result, span = [], np.arange(-_RADIUS, _RADIUS + 1)
    found: list[list[tuple[np.ndarray, np.ndarray]]] = [[] for _ in range(count)]
    for patch in training:
        places = np.array(np.nonzero(patch.classes[..., ::3, ::3] >= 0))
        places[-2:] *= 3
        keys, classes = keys_of(list(places), patch.origin), patch.classes[*places]
        for label in np.unique(classes):
            own = np.flatnonzero(classes == label)
            own = own[lowest(keys[own], _WINDOWS)]
            *frame, rows, columns = places[:, own, None, None]
            height, width = patch.classes.shape[-2:]
            near = *frame, mirrored(rows + span[:, None], height), mirrored(columns + span, width)
            found[label].append(
                (
                    keys[own],
                    patch.plane.pixels.reshape(len(patch.plane.pixels), -1).take(
                        np.ravel_multi_index(near, patch.classes.shape), 1
                    ),
                )
            )
    for parts in found:
        parts = parts or [(np.zeros(1), np.zeros((candidates.shape[1], 1, len(span), len(span))))]
        kept = np.concatenate([keys for keys, _ in parts]).argsort(kind="stable")[:_WINDOWS]
        windows = np.concatenate([windows for _, windows in parts], 1)[:, kept]
        bands = mix(candidates, windows.transpose(0, 2, 3, 1))  # windows last, along which NumPy is quickest
        steps = [
            np.abs(view[:, lag:] - view[:, :-lag]).mean((1, 2))
            for lag in (1, 4)
            for view in (bands, bands.swapaxes(1, 2))
        ]
        a, b, c, d = np.log(np.array(steps) + 0.01)
        result.append(
            np.stack([a + b, c + d, 2 * (a + b - c - d), 2 * (a + c - b - d)], -1).swapaxes(0, 1) / 2
        )
    return result
