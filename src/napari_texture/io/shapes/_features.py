"""Shapes with attributes, as vector files hold them, and their way to an image's pixels and back."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import Any, Literal

import numpy as np

from ...core.errors import TextureError
from ...core.polygons import transformed
from ..grid import TO_CORNERS, Grid
from ..maps import is_geographic, reproject, through_grid
from ..reading import warn
from ..units import unit_ratio

Kind = Literal["polygon", "line", "point"]
# For a `unit` that is whichever the image has, as in ImageJ's results.
IMAGE_UNIT = "the image's"


@dataclass(frozen=True, eq=False)
class Shape:
    """One part of a feature. A polygon's first ring is its outside, and the others are its holes."""

    kind: Kind
    rings: list[np.ndarray]
    fields: Mapping[str, Any]
    color: str | None = None
    plane: Mapping[str, int] = field(default_factory=dict)


@dataclass(frozen=True, eq=False)
class Features:
    """The shapes of a file, in (x, y). `frame` is their CRS, or "pixels", or None if the file does not say."""

    shapes: list[Shape]
    frame: str | None
    name: str
    # What the format's standard says of a file that names no CRS.
    presumed: str | None = None
    # A table's x and y are whatever puts them on the image.
    may_be_pixels: bool = False
    # The unit of a table's lengths from the image's corner, and each shape's z in it if it has that.
    unit: str = ""
    depths: tuple[float, ...] = ()

    @property
    def fields(self) -> dict[str, list[Any]]:
        """Each attribute's value for every shape."""
        names = dict.fromkeys(name for shape in self.shapes for name in shape.fields)
        return {name: [shape.fields.get(name) for shape in self.shapes] for name in names}

    @property
    def vertices(self) -> np.ndarray:
        return vertices_of(self.shapes)

    @property
    def crs(self) -> str | None:
        """The CRS that the file names, or else the standard's if the coordinates can be longitude and latitude."""
        if self.frame is None and (np.abs(self.vertices) <= (360, 90)).all():
            return self.presumed
        return None if self.frame == "pixels" else self.frame


def parts_of(geometry: Mapping[str, Any] | None) -> Iterator[tuple[Kind, list[np.ndarray]]]:
    """The single polygons, lines and points in a GeoJSON geometry, without heights."""
    if not geometry:
        return
    if geometry["type"] == "GeometryCollection":
        for member in geometry["geometries"]:
            yield from parts_of(member)
        return
    kinds: dict[str, Kind] = {"Polygon": "polygon", "LineString": "line", "Point": "point"}
    kind = kinds[geometry["type"].removeprefix("Multi")]
    for part in (
        geometry["coordinates"] if geometry["type"].startswith("Multi") else [geometry["coordinates"]]
    ):
        lists = part if kind == "polygon" else [part] if kind == "line" else [[part] if part else []]
        rings = [np.array([(p[0], p[1]) for p in positions], np.float64) for positions in lists if positions]
        if not all(np.isfinite(ring).all() for ring in rings):
            raise ValueError("a coordinate is not a number")
        if rings:
            yield kind, rings


def vertices_of(shapes: Sequence[Shape]) -> np.ndarray:
    return np.concatenate([ring for shape in shapes for ring in shape.rings])


def with_vertices(shapes: Sequence[Shape], vertices: np.ndarray) -> list[Shape]:
    """The shapes with all their vertices replaced, in order."""
    rings = iter(np.split(vertices, np.cumsum([len(ring) for shape in shapes for ring in shape.rings])))
    return [replace(shape, rings=[next(rings) for _ in shape.rings]) for shape in shapes]


def settled(features: Features, grid: Grid) -> Features:
    """The features as they bear on one image.

    A table's coordinates get the frame that puts them on it. On a map of longitudes, a shape is moved by whole
    turns to where the map has them, and one that lies across the map's two ends is there twice.
    """
    if features.unit:
        features = _from_lengths(features, grid)
    if features.may_be_pixels and grid.is_map:
        frames = [
            replace(features, frame=frame, presumed=None, may_be_pixels=False)
            for frame in (None, features.crs, "pixels")
        ]
        features = next(
            (
                each
                for each in frames
                if lies_on_map(each, grid) == (each.frame != "pixels")
                and any(shape and overlaps(shape.rings[0], grid) for shape in to_pixels(each, grid))
            ),
            frames[0],
        )
    if not (is_geographic(grid.crs) and grid.transform is not None and lies_on_map(features, grid)):
        return features
    corners = np.array(list(np.ndindex(2, 2))) * grid.shape[:-3:-1]
    west, east = np.sort(transformed(grid.transform, corners)[:, 0])[[0, -1]]
    shapes = []
    for shape in with_vertices(features.shapes, reproject(features.vertices, features.crs, grid.crs)):
        longitudes = shape.rings[0][:, 0]
        turns = [
            turn
            for turn in (0, -360, 360)
            if longitudes.min() + turn < east and longitudes.max() + turn >= west
        ]
        shapes += [replace(shape, rings=[ring + (turn, 0) for ring in shape.rings]) for turn in turns or [0]]  # noqa: RUF005
    return replace(features, shapes=shapes, frame=grid.crs)


def _from_lengths(features: Features, grid: Grid) -> Features:
    """The features in the full image's pixels."""
    is_stated, unit = features.unit != IMAGE_UNIT, grid.units[-1]
    ratio = None if grid.is_map or not unit else unit_ratio(features.unit, unit) if is_stated else 1
    if ratio is None:
        if is_stated:
            raise TextureError(
                f"The points in {features.name} are in {features.unit}, but the image has no pixel size to go with "
                "that. Export them in pixels."
            )
        return replace(features, unit="")
    corners = features.vertices * ratio / grid.spacing[:-3:-1]
    if not is_stated:
        if np.allclose(corners, features.vertices) or (corners > grid.shape[:-3:-1]).any():
            return replace(features, unit="")
        warn(
            f"{features.name} is ImageJ's, so its points are taken to be in {unit} like the image, not in pixels."
        )
    shapes = with_vertices(features.shapes, transformed(grid.to_full, corners))
    if any(features.depths) and "z" in grid.axes:
        step, own = grid.steps["z"]
        if own != unit:
            raise TextureError(
                f"{features.name} gives z in {features.unit}, but the image's slices have no distance."
            )
        slices = (round(depth * ratio / step) for depth in features.depths)
        shapes = [
            replace(each, plane={**each.plane, "z": at}) for each, at in zip(shapes, slices, strict=True)
        ]
    return Features(shapes, "pixels", features.name)


def lies_on_map(features: Features, grid: Grid) -> bool:
    """Whether the coordinates are the map's, and not the image's pixels."""
    if not grid.is_map and features.frame not in (None, "pixels"):
        raise TextureError(
            f"The shapes in {features.name} are in map coordinates, but the image is not georeferenced."
        )
    if not grid.is_map or features.frame == "pixels":
        return False
    # Coordinates with no stated CRS that miss the image on the map may still be its pixels.
    return bool(features.crs) or overlaps(
        through_grid(features.vertices, grid, inverse=True)[:, ::-1] - 0.5, grid
    )


def to_pixels(features: Features, grid: Grid) -> list[Shape | None]:
    """Each shape in the grid's (row, column), or None if it lies where the grid's CRS does not reach."""
    points = features.vertices
    if lies_on_map(features, grid):
        points = through_grid(reproject(points, features.crs, grid.crs), grid, inverse=True)
    else:
        points = transformed(np.linalg.inv(grid.to_full), points)
    shapes = with_vertices(features.shapes, transformed(np.linalg.inv(TO_CORNERS), points))
    return [shape if all(np.isfinite(ring).all() for ring in shape.rings) else None for shape in shapes]


def overlaps(vertices: np.ndarray, grid: Grid) -> bool:
    """Whether the bounding box of some (row, column) overlaps the grid's plane."""
    return bool((vertices.max(axis=0) > -0.5).all() and (vertices.min(axis=0) + 0.5 < grid.shape[-2:]).all())


def oriented_rings(rings: Sequence[np.ndarray]) -> Iterator[np.ndarray]:
    """Closed rings, the outer one turning from the first axis to the second, and the holes the other way."""
    for number, ring in enumerate(rings):
        x, y = (ring - ring[0]).T
        yield ring if (x[:-1] @ y[1:] > x[1:] @ y[:-1]) == (number == 0) else ring[::-1]


def from_pixels(shapes: Sequence[Shape], grid: Grid, on_map: bool, crs: str | None = None) -> list[Shape]:
    """Shapes in (x, y) from the grid's corner: on its map, in `crs` if given, or else in the full image's pixels."""
    if not shapes:
        return []
    corners = vertices_of(shapes)
    if not on_map:
        return with_vertices(shapes, transformed(grid.to_full, corners))
    return with_vertices(shapes, reproject(through_grid(corners, grid, inverse=False), grid.crs, crs))
