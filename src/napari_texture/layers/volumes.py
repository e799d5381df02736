"""Whether a layer's stack is labelled as a volume, and with voxels of what size."""

from typing import Any

import numpy as np

from ..bank import TextureBank
from ..core.errors import TextureError
from ..io.units import unit_ratio
from ..run import Stacking, against_volume, stacking
from .image import ImageSnapshot
from .paint import PaintSnapshot
from .planes import painted_planes

_TIME_LABELS = {"t", "time", "frame", "frames", "timepoint", "date"}
_DEPTH_LABELS = {"z", "depth", "slice"}


def timeless_axes(picture: ImageSnapshot) -> list[int]:
    """The layer's axes that the picture runs along, less any that is time by its name or its unit."""
    placement = picture.whole.placement
    return [
        axis
        for axis in sorted(picture.whole.axes)
        if placement.axis_labels[axis].lower() not in _TIME_LABELS
        and not placement.units[axis].is_compatible_with("second")
    ]


def is_series(picture: ImageSnapshot) -> bool:
    """Whether one of the last three axes is time."""
    return timeless_axes(picture)[-3:] != sorted(picture.whole.axes)[-3:]


def stacking_of(
    picture: ImageSnapshot,
    volume: bool | None,
    *,
    bank: TextureBank | None = None,
    paint: PaintSnapshot | None = None,
    method: Any = None,
    slice_smoothing: float = 0.0,
) -> Stacking:
    """What `volume` asks for. With None, a stack is a volume if its scale, its `paint` or its `bank` says so."""
    if not (volume is None or isinstance(volume, bool | np.bool_)):
        raise TextureError(f"volume must be True, False or None, not {volume!r}.")
    if len(picture.shape) < 3:
        return Stacking()
    upright = picture.upright()
    (*_, (width, unit)), stated = upright.whole.spatial.spacing(), _stated(upright)
    if volume is None and upright is not picture:
        volume = False
    elif volume is None and stated is None and not is_series(upright):
        is_suited = not against_volume(upright.whole.shape[-3], method, slice_smoothing, bank)
        volume = (is_suited and _is_taught_in_depth(upright, bank, paint)) or None
    if volume and stated is None and not unit and (picture.scaled_axes or not is_measured(bank)):
        stated = tuple(length for length, _ in upright.whole.spatial.spacing()[-3:])
    return stacking(
        repr(picture.name),
        upright.whole.shape[-3],
        volume if volume is None else bool(volume),
        stated,
        width * (unit_ratio(unit, "mm") or 1),
        is_series=is_series(upright),
        unknown="its scale gives no distance between slices",
        has_unit=bool(unit),
        method=method,
        slice_smoothing=slice_smoothing,
        bank=bank,
    )


def needs_volume(picture: ImageSnapshot, known: TextureBank | None, paint: PaintSnapshot) -> bool:
    """Whether single slices would break these strokes up, or not go with a bank of blocks."""
    if len(picture.shape) < 3:
        return False
    is_of_blocks = known is not None and all(each.spacing for each in known.examples)
    return is_of_blocks or _is_taught_in_depth(picture.upright(), None, paint)


def _stated(picture: ImageSnapshot) -> tuple[float, ...] | None:
    """The voxel's size: in millimetres, or as it is if the layer has no units.

    A scale of (1, 0.5, 0.5) without units is as often a film's, so it counts only along an axis named as depth.
    """
    placement = picture.whole.spatial
    lengths, units = zip(*placement.spacing()[-3:], strict=True)
    if all(ratios := [unit_ratio(unit, "mm") or 0 for unit in units]):
        return tuple(np.multiply(lengths, ratios).tolist())
    scaled = [axis in picture.scaled_axes for axis in picture.whole.axes[-3:]]
    is_depth = scaled[0] or (any(scaled) and placement.axis_labels[-3].lower() in _DEPTH_LABELS)
    return (
        lengths if is_depth and not any(units) and (picture.source is None or _is_rescaled(picture)) else None
    )


def is_measured(bank: TextureBank | None) -> bool:
    """Whether a bank comes from an image with a scale."""
    return bank is not None and bank.pixel_size is not None and bank.pixel_size.unit != "px"


def _is_rescaled(picture: ImageSnapshot) -> bool:
    """Whether the user has given the slices another distance than their file does."""
    stated = getattr(picture.source, "placement", None)
    if stated is None or stated.ndim < 3:
        return True
    slices = picture.source.grid.shape[-3] / picture.whole.shape[-3]
    return not np.isclose(stated.spacing()[-3][0] * slices, picture.whole.spatial.spacing()[-3][0])


def _is_taught_in_depth(
    picture: ImageSnapshot, bank: TextureBank | None, paint: PaintSnapshot | None
) -> bool:
    """Strokes in two planes are a volume's, and so is a bank that was made from such strokes."""
    unmeasured = picture.pixel_size.unit in ("", "px") and picture.pixel_size
    if bank is not None and all(
        each.spacing and (each.source_shape == picture.whole.shape or each.pixel_size == unmeasured)
        for each in bank.examples
    ):
        return True
    is_deep = paint is not None and any(layer.placement.ndim > 2 for layer in paint.layers)
    return is_deep and paint is not None and len(painted_planes(picture.uncropped(), paint)) > 1
