"""Where an image's pixels lie: on a map, in a patient, or just at some spacing."""

from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np

from ..bank import PixelSize
from ..core.polygons import transformed
from .units import USUAL_UNITS, unit_ratio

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
        NIfTI's code for what `patient` is relative to: 1 is the scanner, and 0 means that the file gives no place.
    to_full
        For a coarser level or a crop, the 3 × 3 matrix from its (column, row, 1) to the full image's.
    scanner, scanner_space
        A NIfTI file's second affine, the qform, and its code, if that differs from `patient`.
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
    scanner: np.ndarray | None = field(default=None, repr=False)
    scanner_space: int = 1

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
        length = USUAL_UNITS.get(units[-1], units[-1])
        ratios = [unit_ratio(unit, length) for unit in units]
        factors = np.array([ratio or 1.0 for ratio in ratios])
        units = tuple(length if ratio else unit for ratio, unit in zip(ratios, units, strict=True))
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

    @property
    def axis_kinds(self) -> tuple[str, ...]:
        """For each axis "space", "time" or "other". A plain stack is taken for space, with a step of no unit."""
        leading = ({"z": "space", "t": "time"}.get(axis, "other") for axis in self.axes[:-2])
        return (*leading, "space", "space")

    @property
    def voxel_size(self) -> tuple[float, float, float] | None:
        """The steps along (z, y, x) in the unit of `pixel_size`, if the last three axes are a volume of known size."""
        if spatial_axes(self) == 3 and self.units[-1] and self.units[-3] == self.units[-1]:
            return self.spacing[-3], self.spacing[-2], self.spacing[-1]
        return None

    @property
    def steps(self) -> dict[str, tuple[float, str]]:
        """The (spacing, unit) of each axis, as `of` takes them."""
        return dict(zip(self.axes, zip(self.spacing, self.units, strict=True), strict=True))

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
        changes["scanner"] = None if grid.scanner is None else grid.scanner @ voxels
    steps = np.array(grid.spacing)[:, None] * to_old[:-1]
    return replace(
        grid,
        shape=tuple(map(int, shape)),
        spacing=tuple(np.linalg.norm(steps[:, :-1], axis=0).tolist()),
        offset=tuple((grid.offset + steps[:, -1]).tolist()),
        **changes,
    )


def with_axes(grid: Grid, kept: Sequence[int]) -> Grid:
    """The grid with only these of its axes."""
    names = ("shape", "axes", "spacing", "units", "offset")
    changes: Any = {name: tuple(getattr(grid, name)[axis] for axis in kept) for name in names}
    return replace(grid, **changes)


def spatial_axes(grid: Grid) -> int:
    """How many of the last axes are in space."""
    return 3 if grid.axes[-3:-2] == ("z",) else 2


def unsheared(patient: np.ndarray) -> np.ndarray:
    """An affine with the same first slice, and the others stacked straight on it, as ITK reads a tilted gantry's."""
    directions, triangle = np.linalg.qr(patient[:3, :3])
    straight = patient.copy()
    straight[:3, :3] = directions * np.sign(np.diag(triangle)) * np.linalg.norm(patient[:3, :3], axis=0)
    return straight
