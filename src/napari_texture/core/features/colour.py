"""Brightness and colour: mixing channels into components, and smoothing them within edges."""

from collections.abc import Sequence

import numpy as np

from ..filters import as_float32, transposed
from ..jit import kernel
from ..model import TrainingPatch

_MOST_COMPONENTS = 8


def colour_basis(training: Sequence[TrainingPatch]) -> np.ndarray:
    """Rows that mix the channels into brightness, then colour components.

    For a few channels these are cosines, whatever the patches. Many are cut down to the lessons' principal
    components.
    """
    channels = len(training[0].plane.pixels)
    if channels <= _MOST_COMPONENTS:
        basis = np.cos(np.pi * np.outer(np.arange(channels), np.arange(channels) + 0.5) / channels)
    else:
        painted = (patch.plane.pixels[:, patch.classes >= 0] for patch in training)
        sample = np.hstack([each[:, :: each.shape[1] // 4096 + 1] for each in painted]).astype(np.float64)
        basis = np.linalg.eigh(np.einsum("in,jn->ij", sample, sample))[1].T[::-1][:_MOST_COMPONENTS]
        basis = basis * np.where(basis.sum(1, keepdims=True) < 0, -1, 1)
    return as_float32(basis / np.linalg.norm(basis, axis=1, keepdims=True) / np.sqrt(channels))


def smooth_within_edges(components: np.ndarray, sigma: float, out: np.ndarray) -> None:
    """Blur by about `sigma`, counting a colour step of 1 as a distance of `sigma`, so that regions do not mix.

    This is a recursive filter in the transformed domain: down and up, then right and left, twice.
    """
    flipped = np.stack([transposed(each) for each in components])
    gaps = [1 + sigma * np.sqrt(np.square(np.diff(view, axis=1)).sum(0)) for view in (components, flipped)]
    out[:] = components
    for share in (0.87, 0.45):
        for (own, other), gap in zip(((out, flipped), (flipped, out)), gaps, strict=True):
            links = np.exp(np.maximum(gap * np.float32(-(2**0.5) / (share * sigma)), -20))
            for plane, turned in zip(own, other, strict=True):
                _recur(plane, links)
                transposed(plane, turned)


@kernel
def _recur(plane: np.ndarray, links: np.ndarray) -> None:
    for y in range(len(links)):
        below, above = plane[y + 1], plane[y]
        for x in range(len(below)):
            below[x] += links[y, x] * (above[x] - below[x])
    for y in range(len(links) - 1, -1, -1):
        below, above = plane[y + 1], plane[y]
        for x in range(len(below)):
            above[x] += links[y, x] * (below[x] - above[x])
