"""Two measures of a grey texture against its example. A tiling has a small distance, so read both."""

from collections import Counter

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from scipy import ndimage
from scipy.spatial import KDTree

_SIDE = 7  # of a patch
_LEVELS = 4
_SLICES, _BRIGHTNESS_SLICES = 128, 16
_COMPONENTS = 12  # in which a patch's source is looked for
_COMMONEST = 20  # offsets whose pieces are measured


def distance(example: np.ndarray, result: np.ndarray) -> float:
    """The sliced Wasserstein distance between their patches over a pyramid, in per cent of the example's spread."""
    slices = np.random.default_rng(0).normal(size=(_SIDE**2, _SLICES))
    slices = slices - slices.mean(0) + (np.arange(_SLICES) < _BRIGHTNESS_SLICES)

    def percentiles(image: np.ndarray) -> np.ndarray:
        return np.percentile(_patches(image).reshape(-1, _SIDE**2) @ slices, np.arange(1, 100), axis=0)

    example, result, by_level = np.asarray(example, float), np.asarray(result, float), []
    while len(by_level) < _LEVELS and min(example.shape + result.shape) >= 2 * _SIDE:
        reference = percentiles(example)
        by_level.append(np.mean(abs(percentiles(result) - reference) / reference.std(0)))
        example, result = (ndimage.gaussian_filter(each, 1)[::2, ::2] for each in (example, result))
    return 100 * float(np.mean(by_level))


def largest_copy(example: np.ndarray, result: np.ndarray, step: int = 4) -> float:
    """The area of the largest piece that comes from one place in the example, in per cent of the example's."""
    sources, made = _patches(example), _patches(result)[::step, ::step]
    listed = sources.reshape(-1, _SIDE**2)
    basis = np.linalg.svd(listed[::7] - listed.mean(0), full_matrices=False).Vh[:_COMPONENTS].T
    found = KDTree(listed @ basis).query(made @ basis, eps=0.5)[1]
    offsets = np.stack(np.unravel_index(found, sources.shape[:2])) - step * np.indices(found.shape)
    largest = 0
    for offset, _ in Counter(zip(*offsets.reshape(2, -1).tolist(), strict=True)).most_common(_COMMONEST):
        pieces = ndimage.label((offsets[0] == offset[0]) & (offsets[1] == offset[1]), np.ones((3, 3)))[0]
        largest = max(largest, np.bincount(pieces[pieces > 0]).max())
    return 100 * float(largest * step**2 / len(listed))


def _patches(image: np.ndarray) -> np.ndarray:
    """As (row, column, pixel)."""
    windows = sliding_window_view(np.asarray(image, float), (_SIDE, _SIDE))
    return windows.reshape(*windows.shape[:2], -1)
