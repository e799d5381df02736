"""What follows from the size of a volume's voxels. A plane has no spacing, which is None."""

import math
import numbers
from typing import Any

from .errors import TextureError

Spacing = tuple[float, ...] | None

# Examples and tiles of a plane start on multiples of this, so that their pyramids fall on the whole image's grid.
ALIGNMENT = 32

# How far a volume's filters look, in its finest steps: within a slice, and through the slices. Every voxel of
# this is overlap between blocks, which costs far more in three dimensions than in two.
_WITHIN = 32
_THROUGH = 16


def check_spacing(spacing: Any, shape: tuple[int, ...]) -> Spacing:
    """Check the `spacing` that makes the last three axes of `shape` a volume."""
    if spacing is None:
        return None
    steps = list(spacing) if hasattr(spacing, "__iter__") else []
    if len(steps) != 3 or not all(
        isinstance(step, numbers.Real) and 0 < float(step) < math.inf for step in steps
    ):
        raise TextureError(
            f"spacing must be three positive sizes of a voxel, along (z, y, x), not {spacing!r}."
        )
    if len(shape) < 3:
        raise TextureError(f"spacing is for volumes, but the image has shape {shape} without its channels.")
    return tuple(map(float, steps))


def slice_axis(spacing: tuple[float, ...]) -> int:
    """The axis across a volume's slices: the first, unless its steps are clearly finer than another's."""
    return 0 if 1.5 * spacing[0] > max(spacing) else spacing.index(max(spacing))


def volume_reach(spacing: tuple[float, ...], across: int | None = None) -> tuple[int, ...]:
    """How many voxels filters look along each axis, a power of two. `across` replaces the `slice_axis`."""
    across = slice_axis(spacing) if across is None else across
    through = 2 ** math.ceil(math.log2(max(_THROUGH * min(spacing) / spacing[across], 2)))
    return tuple(through if axis == across else _WITHIN for axis in range(3))


def alignment(spacing: Spacing, across: int | None = None) -> tuple[int, ...]:
    """What the corners of examples and tiles are multiples of, along each axis of a frame."""
    return (
        (ALIGNMENT,) * 2 if spacing is None else tuple(reach // 2 for reach in volume_reach(spacing, across))
    )
