"""The peer in segmentation: a random forest on a filter bank. It is ilastik's recipe, and not ilastik itself."""

from collections.abc import Iterable, Sequence
from typing import NamedTuple

import numpy as np
from scipy.ndimage import gaussian_filter
from skimage.feature import multiscale_basic_features
from sklearn.ensemble import RandomForestClassifier

from .cases import Case
from .scoring import mean_iou

_MOST_PIXELS = 4000  # that teach a class
_VOLUME_SCALES = (1, 2, 4, 8)  # in voxels along x
_BLURS = (0, 1, 2, 4, 8, 16)


class Votes(NamedTuple):
    classes: np.ndarray
    shares: np.ndarray  # of the trees, with the classes last

    def labels(self, blur: float = 0) -> np.ndarray:
        """The winners, after blurring the votes within each plane."""
        sigmas = [0] * (self.shares.ndim - 3) + [blur, blur, 0]
        return self.classes[gaussian_filter(self.shares, sigmas).argmax(-1)]


def vote(case: Case, trees: int = 100) -> Votes:
    """Learn from the case's scribbles or examples, on all cores, and vote on its image."""
    seen = features(case.image, case)
    width = seen.shape[-1]
    if case.scribbles is not None:
        painted = seen if case.teacher is None else features(case.teacher, case)
        taught = {value: painted[case.scribbles == value] for value in np.setdiff1d(case.scribbles, 0)}
    else:
        taught = {value: features(each, case).reshape(-1, width) for value, each in case.examples.items()}
    rng = np.random.default_rng(0)
    drawn = [rows[rng.permutation(len(rows))[:_MOST_PIXELS]] for rows in taught.values()]
    model = RandomForestClassifier(n_estimators=trees, n_jobs=-1, random_state=0)
    model.fit(np.vstack(drawn), np.repeat(list(taught), [len(rows) for rows in drawn]))
    return Votes(model.classes_, model.predict_proba(seen.reshape(-1, width)).reshape(*seen.shape[:-1], -1))


def best_score(cases: Sequence[Case], votes: Iterable[Votes]) -> float:
    """The mean IoU over a suite, at whichever blur suits that suite best."""
    scores = [
        [mean_iou(own.labels(blur), case.truth) for blur in _BLURS]
        for case, own in zip(cases, votes, strict=True)
    ]
    return float(np.mean(scores, 0).max())


def features(image: np.ndarray, case: Case) -> np.ndarray:
    """On the last axis. With more than three bands they are the bands themselves, as in a GIS."""
    if case.spacing:
        steps = [size / case.spacing[-1] for size in case.spacing]
        volume = image.astype(np.float32)
        return np.stack([each for scale in _VOLUME_SCALES for each in _at_scale(volume, scale, steps)], -1)
    if case.channel_axis and image.shape[-1] > 3:
        return image.astype(np.float32)
    return multiscale_basic_features(image, channel_axis=case.channel_axis, sigma_min=1, sigma_max=16)


def _at_scale(volume: np.ndarray, scale: float, steps: Sequence[float]) -> list[np.ndarray]:
    """The smoothed volume, the length of its gradient, and its Hessian's eigenvalues."""
    smoothed = gaussian_filter(volume, np.divide(scale, steps), truncate=3)
    dz, dy, dx = np.gradient(smoothed, *steps)
    zz, zy, zx = np.gradient(dz, *steps)
    yy, yx = np.gradient(dy, *steps[1:], axis=(1, 2))
    xx = np.gradient(dx, steps[2], axis=2)
    return [smoothed, np.sqrt(dz**2 + dy**2 + dx**2), *_eigenvalues(zz, yy, xx, zy, zx, yx)]


def _eigenvalues(*entries: np.ndarray) -> list[np.ndarray]:
    """The largest, smallest and middle one, by Viète's formula. LAPACK would make the peer needlessly slow."""
    zz, yy, xx, zy, zx, yx = entries
    centre = (zz + yy + xx) / 3
    zz, yy, xx = zz - centre, yy - centre, xx - centre
    radius = np.sqrt((zz**2 + yy**2 + xx**2) / 6 + (zy**2 + zx**2 + yx**2) / 3)
    determinant = zz * yy * xx + 2 * zy * zx * yx - zz * yx**2 - yy * zx**2 - xx * zy**2
    third = np.arccos((determinant / (2 * radius**3 + 1e-20)).clip(-1, 1)) / 3
    return [centre + 2 * radius * np.cos(third + turn * np.pi) for turn in (0, 2 / 3, 4 / 3)]
