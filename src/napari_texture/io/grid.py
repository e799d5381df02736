"""Where an image's pixels lie: on a map, in a patient, or just at some spacing."""

from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np

from ..bank import PixelSize
from ..core.polygons import transformed

# The order of a grid's axes is the array's; that of maps and scanners is x first.
_FLIP = np.array([[0.0, 1, 0], [1, 0, 0], [0, 0, 1]])
# From (row, column) with centres at whole numbers, to (x, y) with corners at whole numbers.
TO_CORNERS = np.array([[0.0, 1, 0.5], [1, 0, 0.5], [0, 0, 1]])


@dataclass(frozen=True, eq=False)
class Grid:
    """An image's geometry, without its pixels or its channel axis.

    Attributes
    ----------
    shape, axes
        The length and name ("t", "z", "y", "x") of each axis.
    spacing, units, offset
        Along each axis: the step, its unit ("m", "mm", "µm", "s", or "" if unknown), and the first pixel's place.
    transform
        For a map, the 3 × 3 matrix from (column, row, 1), counted from the image's corner, to (x, y, 1).
    control_points
        For a map without a transform, rows of (row, column, x, y, z).
    crs
        The coordinate reference system of either, as WKT.
    nodata
        The value that marks missing pixels in a GeoTIFF, in the file's dtype.
    patient
        For a scan, NIfTI's 4 × 4 affine from (column, row, slice, 1) to right, anterior and superior.
    space
        NIfTI's code for what `patient` is relative to: 1 is the scanner.
    to_full
        For a coarser level or a crop, the 3 × 3 matrix from its (column, row, 1) to the full image's.
    """

    shape: tuple[int, ...]
    axes: tuple[str, ...]
    spacing: tuple[float, ...]
    units: tuple[str, ...]
    offset: tuple[float, ...]
    transform: np.ndarray | None = field(default=None, repr=False)
    control_points: np.ndarray | None = field(default=None, repr=False)
    crs: str | None = field(default=None, repr=False)
    nodata: np.generic | None = None
    patient: np.ndarray | None = field(default=None, repr=False)
    space: int = 1
    to_full: np.ndarray = field(default_factory=lambda: np.eye(3), repr=False)

    @classmethod
    def of(
        cls,
        shape: tuple[int, ...],
        axes: tuple[str, ...] | None = None,
        steps: dict[str, tuple[float, str]] | None = None,
        **rest: Any,
    ) -> "Grid":
        """A grid with the (spacing, unit) that `steps` gives for some of its axes, and 1 along the others."""
        axes = axes or (*(f"axis {n}" for n in range(len(shape) - 4)), *"tzyx")[-len(shape) :]
        known = {axis: step for axis, step in (steps or {}).items() if 0 < step[0] < np.inf}
        spacing, units = zip(*(known.get(axis, (1.0, "")) for axis in axes), strict=True)
        # A pixel's size has one unit, where OME and ImageJ give each axis its own.
        ratios = [PixelSize(1, 1, unit).ratio_to(PixelSize(1, 1, units[-1])) for unit in units]
        factors = np.array([ratio[0] if ratio else 1.0 for ratio in ratios])
        units = tuple(units[-1] if ratio else unit for ratio, unit in zip(ratios, units, strict=True))
        offset = tuple((factors * rest.pop("offset", 0.0)).tolist())
        return cls(tuple(map(int, shape)), axes, tuple((factors * spacing).tolist()), units, offset, **rest)

    @property
    def is_map(self) -> bool:
        """Whether a transform or control points place the image."""
        return self.transform is not None or self.control_points is not None

    @property
    def pixel_size(self) -> PixelSize | None:
        """The size of a pixel of the plane, if the file gives one."""
        if self.spacing[-2:] == (1, 1) and not self.units[-1]:
            return None
        return PixelSize(self.spacing[-2], self.spacing[-1], self.units[-1])

    def resampled(self, shape: tuple[int, ...]) -> "Grid":
        """The grid of `shape` that covers the same ground, as a pyramid's level does."""
        factors = np.divide(self.shape, shape)
        to_old = np.diag([*factors, 1.0])
        to_old[:-1, -1] = (factors - 1) / 2
        return moved(self, shape, to_old)


def moved(grid: Grid, shape: tuple[int, ...], to_old: np.ndarray) -> Grid:
    """The grid of `shape` whose indices the homogeneous matrix `to_old` turns into those of `grid`."""
    to_old_corners = TO_CORNERS @ to_old[-3:, -3:] @ np.linalg.inv(TO_CORNERS)
    changes: dict[str, Any] = {"to_full": grid.to_full @ to_old_corners}
    if grid.transform is not None:
        changes["transform"] = grid.transform @ to_old_corners
    if grid.control_points is not None:
        places = transformed(_FLIP @ np.linalg.inv(to_old_corners) @ _FLIP, grid.control_points[:, :2])
        changes["control_points"] = np.column_stack([places, grid.control_points[:, 2:]])
    if grid.patient is not None:
        count = spatial_axes(grid)
        old, new = [*range(-2, -2 - count, -1), -1], [*range(count), 3]
        voxels = np.eye(4)
        voxels[np.ix_(new, new)] = to_old[np.ix_(old, old)]
        changes["patient"] = grid.patient @ voxels
    steps = np.array(grid.spacing)[:, None] * to_old[:-1]
    return replace(
        grid,
        shape=tuple(map(int, shape)),
        spacing=tuple(np.linalg.norm(steps[:, :-1], axis=0).tolist()),
        offset=tuple((grid.offset + steps[:, -1]).tolist()),
        **changes,
    )


def spatial_axes(grid: Grid) -> int:
    """How many of the last axes are in space."""
    return 3 if grid.axes[-3:-2] == ("z",) else 2


# By symbol: OME-Zarr's name of a unit, and then how other formats spell it.
UNIT_NAMES = {
    "km": ("kilometer", "kilometre"),
    "m": ("meter", "metre", "meters", "metres"),
    "cm": ("centimeter",),
    "mm": ("millimeter",),
    "µm": ("micrometer", "μm", "um", "micron", "microns", "\\u00b5m"),
    "nm": ("nanometer",),
    "s": ("second", "sec"),
    "ms": ("millisecond", "msec"),
    "µs": ("microsecond", "usec"),
    "": ("", "pixel", "pixels", "unknown", "none"),
}


def unit_symbol(name: object) -> str:
    """The symbol of a unit, however a format spells it. One without a symbol keeps its name."""
    return next((symbol for symbol, names in UNIT_NAMES.items() if str(name).lower() in names), str(name))
