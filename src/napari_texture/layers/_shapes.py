"""A snapshot of a Shapes layer, and its shapes as marks on an image's grid."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np
from napari.layers import Shapes

from ..core.colors import as_hex, default_color
from ..core.errors import TextureError
from ..core.images import Window
from ..core.polygons import circle, fill, thickened, transformed
from ..io.classes import number_classes
from ._grid import LayerGrid
from ._marks import LabelsMark, Mark, PolygonMark, box_round
from .classes import class_column, stored_names
from .geometry import Placement

_LINES = ("line", "path")
_UNCHOSEN = "#777777"  # napari's own edge colour, which hardly shows on an image


class Shape(NamedTuple):
    kind: str
    vertices: np.ndarray
    width: float
    color: str


class ShapeClasses(NamedTuple):
    """Each shape's label value, which is 0 if it has no class, and the classes' names and colours."""

    values: list[int]
    names: dict[int, str]
    colors: dict[int, str]


@dataclass(frozen=True, eq=False)
class ShapesSnapshot:
    """`classes` holds each shape's class feature, or is None if the colours tell the classes apart."""

    name: str
    placement: Placement
    shapes: tuple[Shape, ...]
    classes: tuple[Any, ...] | None
    names: Mapping[int, str]
    colors: Mapping[int, str]

    @classmethod
    def of(cls, layer: Shapes, class_field: str | None = None) -> "ShapesSnapshot":
        columns = (layer.shape_type, layer.data, layer.edge_width, layer.face_color, layer.edge_color)
        shapes = tuple(
            Shape(kind, np.array(vertices, float), float(width), _class_color(kind, face, edge))
            for kind, vertices, width, face, edge in zip(*columns, strict=False)
        )
        column = class_column(layer, class_field)
        classes = None if column is None else tuple(layer.features[column].tolist())
        colors = dict(layer.metadata.get("colors", {}))
        return cls(layer.name, Placement.of(layer), shapes, classes, stored_names(layer), colors)

    def numbered(self, names: Mapping[int, str], colors: Mapping[int, str]) -> ShapeClasses:
        """Give the shapes label values, joining the classes already known by these names or colours."""
        names, colors = {**names, **self.names}, {**colors, **self.colors}
        # Where colours are the classes, shapes that were given none are of the first class's.
        unchosen = None if self.classes is not None else default_color(1)
        drawn = [unchosen if shape.color == _UNCHOSEN else shape.color for shape in self.shapes]
        if self.classes is not None:
            taken = {value: f"class {value}" for value in colors} | names
            labels, named = number_classes(list(self.classes), known=taken)
            values = [int(value) for value in labels]
            names |= {value: name for value, name in named.items() if value not in taken}
        else:
            by_color: dict[str | None, int] = {color: value for value, color in colors.items()}
            for color in drawn:
                by_color.setdefault(color, max([0, *names, *colors, *by_color.values()]) + 1)
            values = [by_color[color] for color in drawn]
        own: dict[int, str] = {}
        for value, color in zip(values, drawn, strict=False):
            if value and color:
                own.setdefault(value, color)
        own_names = {**self.names, **{value: names[value] for value in values if value in names}}
        # Classes that are drawn in one colour would look the same in the result.
        return ShapeClasses(values, own_names, own if len(set(own.values())) == len(own) else {})

    def marks(self, grid: LayerGrid, values: Sequence[int]) -> Iterator[Mark]:
        own, theirs = grid.pair_with(self.placement, self.name)
        matrix = self.placement.along(theirs).to_indices_of(grid.spatial.along(own))
        for shape, value in zip(self.shapes, values, strict=False):
            vertices = shape.vertices[:, theirs]
            if not value or not len(vertices) or not np.isfinite(vertices).all():
                continue
            plane = self._plane(vertices)
            # A path is at least a pixel wide, or it could pass between the pixels' centres.
            pixel = 1 / np.linalg.norm(matrix[:-1, plane], axis=0).min()
            for flat in _rings(shape.kind, vertices[:, plane], max(shape.width, pixel)):
                ring = np.repeat(vertices[:1], len(flat), axis=0)
                ring[:, plane] = flat
                yield _mark(transformed(matrix, ring), value, own, grid.shape)

    def _plane(self, vertices: np.ndarray) -> list[int]:
        """The two axes that a shape was drawn in, which are not the last two if the view was rolled."""
        extent = np.ptp(vertices, axis=0)
        varying = np.flatnonzero(extent > 1e-6 * extent.max()).tolist()
        if len(varying) > 2:
            raise TextureError(
                f"A shape in the layer {self.name!r} runs through several slices. Draw each in one plane."
            )
        others = [axis for axis in reversed(range(len(extent))) if axis not in varying]
        return sorted((varying + others)[:2])


def _class_color(kind: str, face: np.ndarray, edge: np.ndarray) -> str:
    """A shape is known by its face, unless it has none or that is still napari's white."""
    has_face = kind not in _LINES and face[3] > 0 and as_hex(face) != "#ffffff"
    return as_hex(face if has_face else edge)


def _rings(kind: str, vertices: np.ndarray, width: float) -> Iterator[np.ndarray]:
    """Polygons that together cover a shape."""
    if kind == "ellipse":  # napari keeps the corners of its bounding rectangle
        axes = np.array([vertices[1] - vertices[0], vertices[3] - vertices[0]]) / 2
        yield vertices.mean(axis=0) + circle(256) @ axes
    elif kind not in _LINES:
        yield vertices
    else:
        yield from thickened(vertices, width)


def _mark(ring: np.ndarray, value: int, axes: Sequence[int], shape: tuple[int, ...]) -> Mark:
    """A polygon, whose vertices are indices along `axes` of a grid of `shape`."""
    extent = np.ptp(ring, axis=0)
    ring = ring.copy()
    plane = [len(axes) - 2, len(axes) - 1]
    if (extent < 1.5).all():  # it may hold no pixel's centre
        plane, ring = [], ring.mean(axis=0, keepdims=True)
    elif (extent[:-2] > extent[-2:].min()).any():
        plane = sorted(np.argsort(extent)[-2:].tolist())
    across = [axis for axis in range(len(axes)) if axis not in plane]
    ring[:, across] = ring[:, across].mean(axis=0)
    box = box_round(ring, axes, shape)
    if plane == [len(axes) - 2, len(axes) - 1]:
        return PolygonMark(box, ring[:, -2:], value)
    spans = [box[axis] for axis in axes]
    labels = np.full([span.stop - span.start for span in spans], value)
    if plane and labels.size:
        labels *= fill([ring[:, plane]], Window((), spans[plane[0]], spans[plane[1]])).reshape(labels.shape)
    shift = np.eye(len(axes) + 1)
    shift[:-1, -1] = [-span.start for span in spans]
    return LabelsMark(box, labels, axes, shift)
