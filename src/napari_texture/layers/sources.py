"""Where a file's grid goes in napari's world, and the way back from a layer to that file's grid."""

import inspect
import math
from dataclasses import dataclass
from itertools import count, permutations
from typing import Any
from weakref import WeakValueDictionary

import napari
import numpy as np
import pint
from napari.components import ViewerModel

from ..core.polygons import transformed
from ..io import Grid
from ..io.grid import TO_CORNERS, moved, spatial_axes
from ..io.maps import same_crs
from ..io.units import unit_name
from .geometry import Placement

# This many pixels from the origin, the graphics card's float32 still places one to a sixteenth of its size.
_PRECISE = 2**19
_UNIT_NAMES = {"US survey foot": "survey_foot"}


@dataclass(frozen=True, eq=False)
class Source:
    """A file's grid, and the placement that its layer was given. Layers carry it as ``metadata["source"]``.

    On a map, the world's (0, 0) is the point `origin`, as (east, north).
    """

    grid: Grid
    placement: Placement
    origin: tuple[float, float] = (0.0, 0.0)

    @classmethod
    def of(cls, grid: Grid) -> "Source":
        """Place a grid: a map with north up, a scan as radiologists see it, anything else as it is stored."""
        to_world, origin = np.diag([*grid.spacing, 1.0]), (0.0, 0.0)
        to_world[:-1, -1] = grid.offset
        if grid.transform is not None:
            origin = _origin_for(grid)
            to_world[-3:, -3:] = (
                np.array([[0, -1, origin[1]], [1, 0, -origin[0]], [0, 0, 1]]) @ grid.transform @ TO_CORNERS
            )
        elif grid.patient is not None:
            axes = spatial_axes(grid)
            to_world[-axes - 1 :, -axes - 1 :] = _in_patient(grid.patient)[-axes - 1 :, -axes - 1 :]
        source = cls(grid, _placement(to_world, grid), origin)
        _LIVING[next(_SERIAL)] = source
        return source

    def __deepcopy__(self, memo: dict[int, Any]) -> "Source":
        # napari copies metadata when it duplicates a layer, and the copy has to keep the origin alive.
        return self


# napari tells a writer nothing of the viewer, and a layer may be in none, so the open files are also known here.
_LIVING: "WeakValueDictionary[int, Source]" = WeakValueDictionary()
_SERIAL = count()


def calling_viewer() -> ViewerModel | None:
    """The viewer that is opening a file, which napari does not tell a reader. Failing that, the one in front."""
    frame = inspect.currentframe()
    while frame is not None:
        if frame.f_code.co_name == "open" and isinstance(viewer := frame.f_locals.get("self"), ViewerModel):
            return viewer
        frame = frame.f_back
    return napari.current_viewer()


def shown_sources() -> list[Source]:
    """The sources of the calling viewer's layers, lowest first."""
    layers = () if (viewer := calling_viewer()) is None else viewer.layers
    return [value for layer in layers for value in layer.metadata.values() if isinstance(value, Source)]


def living() -> list[Source]:
    """The sources that layers still carry: the calling viewer's before any others, and the latest first."""
    return [*_LIVING.values(), *shown_sources()][::-1]


def _origin_for(grid: Grid) -> tuple[float, float]:
    """A round point near the image, or the one that the other layers in its CRS have, so that they overlay."""
    pixel, (low, high) = min(grid.spacing[-2:]), _bounds(grid)
    centre = (low + high) / 2
    shown = shown_sources()
    for other in (*shown, *living()):
        if other.grid.transform is not None and same_crs(other.grid.crs, grid.crs):
            # A closed layer may live on, and must not cost an image far from it its precision.
            near = np.abs(centre - other.origin).max() < _PRECISE * pixel
            theirs = _bounds(other.grid)
            if other in shown or near or ((theirs[0] < high) & (low < theirs[1])).all():
                return other.origin
    step = 10.0 ** math.ceil(math.log10(1000 * pixel))
    return round(centre[0] / step) * step, round(centre[1] / step) * step


def _bounds(grid: Grid) -> tuple[np.ndarray, np.ndarray]:
    corners = transformed(np.asarray(grid.transform), np.array(list(np.ndindex(2, 2))) * grid.shape[:-3:-1])
    return corners.min(axis=0), corners.max(axis=0)


def _in_patient(patient: np.ndarray) -> np.ndarray:
    """The matrix from (slice, row, column) to a world whose axes are the patient's, nearest to the array's.

    napari cannot slice an oblique volume: it shows one slice and paints on another. So the world is turned
    to lie along the slices. Series that share an orientation still overlay exactly.
    """
    # To the patient's left, back and head: with the first to the right and the second down, the axial view.
    columns = (np.diag([-1.0, -1, 1]) @ patient[:3])[:, [2, 1, 0, 3]]
    across = columns[:, 2] / np.linalg.norm(columns[:, 2])
    normal = np.cross(across, columns[:, 1])
    normal /= np.linalg.norm(normal)
    own = np.array([normal, np.cross(normal, across), across])
    nearest = max(permutations(range(3)), key=lambda order: np.abs(own[range(3), order]).sum())
    axes = np.eye(3)[list(nearest)]
    axes[1:, 2] *= -1  # the head is at the top
    if abs(axes[0] @ normal) < 1 - 1e-12:
        axes = own * np.where((own * axes).sum(axis=1) < 0, -1, 1)[:, None]
    to_world = np.vstack([axes @ columns, [0, 0, 0, 1]])
    # A tilted gantry also shifts each slice within its plane.
    to_world[0, 1:3] = to_world[1:3, 0] = 0
    return to_world


def _placement(to_world: np.ndarray, grid: Grid) -> Placement:
    """Keep the pixel size as the layer's scale, and leave flips and turns to its affine."""
    physical = np.diag([*np.linalg.norm(to_world[:-1, :-1], axis=0), 1.0])
    affine = to_world @ np.linalg.inv(physical)
    affine[:-1, :-1] = affine[:-1, :-1].round(12)
    if np.allclose(affine[:-1, :-1], np.eye(len(grid.shape)), rtol=0, atol=1e-9):
        physical[:-1, -1], affine = to_world[:-1, -1], np.eye(len(affine))
    return Placement(physical, affine, tuple(map(_unit, grid.units)), grid.axes)


def _unit(symbol: str) -> Any:
    """The unit as napari holds it. One that it does not know counts as pixels."""
    registry, name = pint.get_application_registry(), _UNIT_NAMES.get(symbol) or unit_name(symbol) or symbol
    return registry.Unit(name if name.isidentifier() and name in registry else "pixel")


def on_file_grid(shape: tuple[int, ...], placement: Placement, source: Any) -> tuple[Grid, tuple[int, ...]]:
    """The grid to write a layer on, and the axes to reverse for that. `shape` and `placement` have no channels.

    A layer that napari made has no `source`, and is matched with an open file by where its pixels lie.
    """
    if isinstance(source, Source) and len(shape) == len(source.grid.shape):
        if shape == source.grid.shape:
            return source.grid, ()
        return moved(source.grid, shape, placement.to_indices_of(source.placement)), ()
    for other in living():
        if other.grid.shape == shape and (other.grid.is_map or other.grid.patient is not None):
            matrix = placement.to_indices_of(other.placement)
            backwards = np.diag(matrix)[:-1] < 0
            mirror = np.diag([*np.where(backwards, -1.0, 1), 1])
            mirror[:-1, -1] = backwards * np.subtract(shape, 1)
            if np.allclose(matrix, mirror, rtol=0, atol=1e-3):
                return other.grid, tuple(np.flatnonzero(backwards).tolist())
    axes = Grid.of(shape).axes
    return Grid.of(shape, axes, dict(zip(axes, placement.spacing(), strict=True))), ()
