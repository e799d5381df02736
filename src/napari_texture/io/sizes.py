"""How large a grid's pixels truly are, which on a sheared grid or a map is not their height times their width."""

from contextlib import suppress
from typing import Any, NamedTuple

import numpy as np

from ..bank import PixelSize
from ..core.errors import require
from .grid import Grid
from .maps import is_geographic, through_grid
from .units import unit_ratio

# Points a side at which a map's distortion is found. Between them it is interpolated, to 0.1 % on a map of the world.
_LATTICE = 129
# Below this share a map's own areas stand, as every GIS gives them: UTM distorts by up to 0.2 %.
_DISTORTION = 0.005


class TrueSizes(NamedTuple):
    """The arguments of `measure` that give true areas and volumes, and a remark for the reader of its table."""

    pixel_size: PixelSize | None
    slice_spacing: float | None = None
    pixel_area: float | np.ndarray | None = None
    remark: str = ""
    # Where `pixel_area` varies, the pixels' widths at the same places, for `find_objects`.
    pixel_width: np.ndarray | None = None

    @property
    def keywords(self) -> dict[str, Any]:
        return {name: getattr(self, name) for name in self._fields[:3]}


def true_sizes(grid: Grid) -> TrueSizes:
    size = grid.pixel_size
    depth = grid.voxel_size and grid.voxel_size[0]
    if grid.patient is not None and size:
        area = float(np.linalg.norm(np.cross(*grid.patient[:3, :2].T)))
        return TrueSizes(size, depth and abs(float(np.linalg.det(grid.patient))) / area, area)
    flat = None if grid.transform is None else abs(float(np.linalg.det(grid.transform)))
    if not (grid.is_map and grid.crs):
        return TrueSizes(size, depth, flat if size else None)
    ground, widths = _ground_sizes(grid) or (None, np.empty(0))
    metres = None if is_geographic(grid.crs) or size is None else unit_ratio(size.unit, "m")
    if ground is None:
        return TrueSizes(
            size, depth, flat, "Areas are in the map's own units: they could not be found on the ground."
        )
    if not (flat and metres):
        return TrueSizes(
            PixelSize(1, 1, "m"), None, ground, "Areas are on the ground, in square metres.", widths
        )
    worst = float(np.abs(flat * metres**2 / ground - 1).max())
    if worst < _DISTORTION:
        return TrueSizes(size, depth, flat)
    remark = f"Areas are on the ground. The map's projection distorts them by up to {worst:.1%}."
    return TrueSizes(size, depth, ground / metres**2, remark, widths / metres)


def _ground_sizes(grid: Grid) -> tuple[np.ndarray, np.ndarray] | None:
    """The areas and widths in metres, on WGS 84, of pixels from corner to corner. None if it is no map of the Earth."""
    warp = require("rasterio.warp", "geo", "Measuring a map")
    rows, columns = np.meshgrid(
        *(np.linspace(0.5, n - 0.5, _LATTICE) for n in grid.shape[-2:]), indexing="ij"
    )
    centres = np.column_stack([columns.ravel(), rows.ravel()])
    sides = np.concatenate([centres + step for step in ((0.5, 0), (-0.5, 0), (0, 0.5), (0, -0.5))])
    x, y = through_grid(sides, grid, inverse=False).T
    if is_geographic(grid.crs):
        y = y.clip(-90, 90)
    with suppress(Exception):  # rasterio keeps the classes of PROJ's errors private
        right, left, below, above = np.transpose(
            warp.transform(grid.crs, "EPSG:4978", x, y, np.zeros(len(x)))
        ).reshape(4, -1, 3)
        areas = np.linalg.norm(np.cross(right - left, below - above), axis=1).reshape(rows.shape)
        widths = np.linalg.norm(right - left, axis=1).reshape(rows.shape)
        return (areas, widths) if np.isfinite(areas).all() and areas.all() else None
    return None
