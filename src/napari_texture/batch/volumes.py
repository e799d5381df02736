"""Whether a file is labelled as a volume, and with voxels of what size."""

from typing import Any

import numpy as np

from .. import run
from ..bank import TextureBank
from ..io import Raster
from ..io.units import unit_ratio
from ..run import Reading


def stacking(
    image: Raster,
    reading: Reading,
    method: Any = None,
    slice_smoothing: float = 0.0,
    bank: TextureBank | None = None,
) -> run.Stacking:
    """What the reading asks for or, if it leaves that open, a volume wherever the file measures one."""
    grid = image.level(reading.level).grid
    if len(grid.shape) < 3:
        return run.Stacking()
    return run.stacking(
        image.name,
        grid.shape[-3],
        True if reading.volume is None and reading.spacing is not None else reading.volume,
        _stated(image, reading),
        grid.spacing[-1] * (unit_ratio(grid.units[-1], "mm") or 1),
        is_series=grid.axis_kinds[-3] == "time",
        unknown="its file gives no distance between slices",
        method=method,
        slice_smoothing=slice_smoothing,
        bank=bank,
    )


def _stated(image: Raster, reading: Reading) -> tuple[float, ...] | None:
    grid = image.level(reading.level).grid
    if reading.spacing is not None:
        return tuple((np.divide(image.grid.shape[-3:], grid.shape[-3:]) * reading.spacing).tolist())
    millimetres = unit_ratio(grid.units[-1], "mm")
    return tuple(step * millimetres for step in grid.voxel_size) if grid.voxel_size and millimetres else None
