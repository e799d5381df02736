"""From the mask of a class to its separate objects."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from ..core.progress import Progress

# An object is split where it narrows to less than this share of the width on either side. More splits objects
# that overlap further, and also those that are merely waisted.
_NECK = 0.9
# In pixels: a neck must also be narrower by this much, or the steps of an outline would split small objects.
_ROUGHNESS = 0.5


def outline_objects(
    mask: np.ndarray,
    steps: Sequence[float],
    sizes: Any,
    least: float,
    fill_holes: bool,
    split: bool,
    progress: Progress,
) -> np.ndarray:
    """Number the objects from 1, if their pixels' `sizes` add up to `least`. A shared corner does not join two."""
    from scipy import ndimage
    from skimage.segmentation import relabel_sequential

    numbered, count = ndimage.label(ndimage.binary_fill_holes(mask) if fill_holes else mask)
    totals = (
        np.bincount(numbered.ravel(), np.ravel(sizes))
        if np.ndim(sizes)
        else np.bincount(numbered.ravel()) * sizes
    )
    numbered[(totals < least)[numbered]] = 0
    boxes = [each for each in enumerate(ndimage.find_objects(numbered), 1) if each[1]] if split else []
    for (number, box), _ in progress.each(boxes):
        own = numbered[box] == number
        if (parts := _split(own, steps, least * own.sum() / totals[number])) is not None:
            numbered[box][own] = parts[own] + count
            count += int(parts.max())
    return relabel_sequential(numbered)[0]


def _split(mask: np.ndarray, steps: Sequence[float], least: float) -> np.ndarray | None:
    """A watershed of the distance to the outline, from the peaks that a neck sets apart. None if there is one."""
    from scipy import ndimage
    from skimage.morphology import local_maxima, reconstruction
    from skimage.segmentation import watershed

    if np.count_nonzero(mask) < 2 * least:
        return None
    mask = np.pad(mask, 1)
    depth = ndimage.distance_transform_edt(mask, np.divide(steps, min(steps)))
    levelled = reconstruction(np.maximum(_NECK * depth - _ROUGHNESS, 0), depth)
    markers, count = ndimage.label(local_maxima(levelled) & mask, np.ones((3,) * mask.ndim))
    while count > 1:
        parts = watershed(-depth, markers, mask=mask)
        sizes = np.bincount(parts.ravel())
        small = [number for number in np.argsort(sizes) if number and 0 < sizes[number] < least]
        if not small:
            return parts[(slice(1, -1),) * mask.ndim]
        # A piece that is too small goes to its neighbours, and its area is not lost.
        dropped = small[: -(-len(small) // 2)]
        markers[np.isin(markers, dropped)] = 0
        count -= len(dropped)
    return None
