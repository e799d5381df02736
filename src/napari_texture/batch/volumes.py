"""Whether a file is labelled as a volume, and with voxels of what size."""

from typing import Any, NamedTuple

import numpy as np

from ..bank import TextureBank
from ..core.errors import TextureError
from ..io import Raster
from ..io.units import unit_ratio
from ..run import Reading, against_volume


class Stacking(NamedTuple):
    """The verbs' `spacing`, in millimetres, and words that finish "it is labelled". A lone plane has neither."""

    spacing: tuple[float, ...] | None = None
    how: str = ""


def stacking(
    image: Raster,
    reading: Reading,
    method: Any = None,
    slice_smoothing: float = 0.0,
    bank: TextureBank | None = None,
) -> Stacking:
    """What the reading asks for or, if it leaves that open, a volume wherever the file measures one."""
    grid = image.level(reading.level).grid
    is_asked = reading.volume or (reading.volume is None and reading.spacing is not None)
    if len(grid.shape) < 3:
        return Stacking()
    if grid.axis_kinds[-3] == "time":
        if is_asked:
            raise TextureError(f"{image.name} is no volume: its file says that its planes follow in time.")
        return Stacking(None, "frame by frame, as its planes follow in time")
    if reading.volume is False:
        return Stacking(None, "slice by slice")
    spacing = _stated(image, reading)
    if not is_asked:
        reason = "its file gives no distance between slices" if spacing is None else ""
        if reason := reason or against_volume(grid.shape[-3], method, slice_smoothing, bank):
            return Stacking(None, f"slice by slice, as {reason}")
    elif method is not None and not method._knows_volumes:
        return Stacking(None, f"slice by slice, as the method {method.name!r} is two-dimensional")
    if spacing is not None:
        unit, factor = ("µm", 1000) if min(spacing) < 0.01 else ("mm", 1)
        sizes = " × ".join(f"{step * factor:.4g}" for step in spacing)
        return Stacking(spacing, f"as a volume, with voxels of {sizes} {unit} along z, y and x")
    if bank is not None and (known := next((each.spacing for each in bank.examples if each.spacing), None)):
        return Stacking(known, "as a volume, with the voxels of the bank, since its file gives no size")
    width = grid.spacing[-1] * (unit_ratio(grid.units[-1], "mm") or 1)
    return Stacking(
        (width,) * 3, "as a volume of cubic voxels, since its file gives no distance between slices"
    )


def _stated(image: Raster, reading: Reading) -> tuple[float, ...] | None:
    grid = image.level(reading.level).grid
    if reading.spacing is not None:
        return tuple((np.divide(image.grid.shape[-3:], grid.shape[-3:]) * reading.spacing).tolist())
    millimetres = unit_ratio(grid.units[-1], "mm")
    return tuple(step * millimetres for step in grid.voxel_size) if grid.voxel_size and millimetres else None
