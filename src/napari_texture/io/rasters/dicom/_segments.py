"""DICOM segmentations (PS3.3, A.51), which hold a frame for each segment and slice, and none where it is empty."""

from collections.abc import Iterable
from typing import Any

import numpy as np

from ....core.colors import as_hex
from ....core.errors import TextureError
from ...classes import Legend
from ...raster import Raster, with_legend
from ..volumes import merged_segments
from ._frames import Frame
from ._stacking import depths_of, grid_of, is_even


def read_segments(frames: list[Frame], planes: Iterable[np.ndarray], header: Any, name: str) -> Raster:
    first = frames[0]
    if first.position is None:
        slices, step = np.zeros(len(frames), int), None
        if len({frame.segment for frame in frames}) < len(frames):
            raise TextureError(
                f"{first.path} is a segmentation of several frames that does not say where they lie."
            )
    else:
        slices, step = _slices_of(frames)
    grid = grid_of(frames[slices.argmin()], (1, slices.max() + 1), step)
    shape = (slices.max() + 1, *first.shape)
    found = zip(frames, slices, planes, strict=True)
    if header.get("SegmentationType") == "LABELMAP":
        labels = np.zeros(shape, np.uint16)
        for _, place, plane in found:
            labels[place] = plane
    else:
        # A fractional one gives how likely or how full each voxel is.
        half = (
            (header.get("MaximumFractionalValue") or 255) / 2
            if header.get("SegmentationType") == "FRACTIONAL"
            else 0
        )
        labels = merged_segments(
            first.path, shape, ((f.segment or 1, at, plane > half) for f, at, plane in found)
        )
    return with_legend(Raster((labels.reshape(grid.shape),), grid, name=name), _legend(header))


def _slices_of(frames: list[Frame]) -> tuple[np.ndarray, np.ndarray]:
    """Each frame's slice, and the step from one slice to the next."""
    first, (positions, groups) = frames[0], depths_of(frames)
    rising = np.concatenate(groups)
    span = positions[rising[-1]] - positions[rising[0]]
    depths = (positions - positions[rising[0]]) @ first.normal
    if len(groups) == 1:
        return np.zeros(len(frames), int), first.normal * (first.gap or first.thickness or 1)
    least = np.diff([depths[group[0]] for group in groups]).min()
    # Painted slices may all lie far apart, so the stated distances come first.
    for distance in (
        first.gap,
        first.thickness if first.thickness <= least else 0,
        least,
        *least / np.arange(2, 9),
    ):
        slices = np.round(depths / (distance or least)).astype(int)
        if distance and slices.any() and is_even(positions[rising], slices[rising], span / slices.max()):
            return slices, span / slices.max()
    raise TextureError(f"The frames of the segmentation {first.path} do not lie on evenly spaced slices.")


def _legend(header: Any) -> Legend:
    from skimage.color import lab2rgb

    segments = {
        int(each.SegmentNumber): each for each in header.get("SegmentSequence") or [] if each.SegmentNumber
    }
    names = {value: str(each.SegmentLabel) for value, each in segments.items() if each.get("SegmentLabel")}
    colors = {
        value: as_hex(lab2rgb(np.array(shown) / 65535 * (100, 255, 255) - (0, 128, 128)))
        for value, each in segments.items()
        if (shown := each.get("RecommendedDisplayCIELabValue"))
    }
    return Legend(names, colors)
