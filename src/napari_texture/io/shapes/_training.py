"""Training shapes: from a vector file to classes on an image's pixels."""

import math
import os
import re
from collections import defaultdict
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np

from ...bank import TextureBank
from ...core.boxes import Box, shape_of
from ...core.errors import TextureError
from ...core.images import Window, label_dtype
from ...core.polygons import cells, fill, thickened
from ..classes import guess_field, number_classes, stated_names, warn_of_unlearnt
from ..grid import Grid
from ..raster import Raster, channel_count, warn_of_slice_order
from ..reading import chunks_for, pixels_of, warn
from ._features import Features, Shape, overlaps, settled, to_pixels
from ._formats import read_features

PIXEL_OUTLINE = np.array([(-0.5, -0.5), (-0.5, 0.5), (0.5, 0.5), (0.5, -0.5)])


@dataclass(frozen=True, eq=False)
class TrainingShapes:
    """Shapes with classes, on an image. Where they overlap, the later one counts.

    Attributes
    ----------
    raster
        The image.
    polygons
        For each shape its outer ring and then its holes, as (row, column) with pixel centres at whole numbers.
        A point or a line is a polygon one pixel wide.
    planes
        For each shape, its plane's index in a stack; empty for a lone plane.
    values
        For each shape, its label.
    names, colors
        The classes' names and "#rrggbb" colours, as far as the file gives them.
    """

    raster: Raster = field(repr=False)
    polygons: tuple[list[np.ndarray], ...] = field(repr=False)
    planes: tuple[tuple[int, ...], ...] = field(repr=False)
    values: tuple[int, ...]
    names: Mapping[int, str]
    colors: Mapping[int, str]

    def bank(self, *, spacing: Sequence[float] | None = None) -> TextureBank:
        """The bank of what lies under the shapes, as a volume's with `spacing`. Only those places are read."""
        marked: set[int] = set()

        def pieces() -> Iterator[tuple[tuple[int, ...], np.ndarray]]:
            for window, piece in self._pieces():
                marked.update(np.unique(piece).tolist())
                yield (*window.plane, window.rows.start, window.columns.start), piece

        bank = TextureBank.from_pieces(
            self.raster.data,
            pieces(),
            channel_axis=self.raster.channel_axis,
            names=self.names,
            colors=self.colors,
            pixel_size=self.raster.pixel_size,
            source=self.raster.name,
            spacing=spacing,
            channel_names=self.raster.channel_names or None,
        )
        warn_of_unlearnt(bank, marked, self.names, self.raster.name)
        return bank

    def labels(self) -> np.ndarray:
        """The shapes as labels of the image's whole size: a pixel belongs to a polygon if its centre does."""
        labels = np.zeros(self.raster.grid.shape, label_dtype(self.values))
        for window, piece in self._pieces():
            labels[window.key] = piece
        return labels

    def _pieces(self) -> Iterator[tuple[Window, np.ndarray]]:
        members, windows = defaultdict(list), {}
        for rings, plane, value in zip(self.polygons, self.planes, self.values, strict=True):
            for cell in cells(rings, self.raster.grid.shape):
                key = (*plane, cell.rows.start, cell.columns.start)
                members[key].append((rings, value))
                windows[key] = cell._replace(plane=plane)
        dtype = label_dtype(set(self.values))
        for key, cell in sorted(windows.items()):
            piece = np.zeros(cell.shape, dtype)
            for rings, value in members[key]:
                box = _bounds(rings[0], cell)
                piece[box.inside(cell)][fill(rings, box)] = value
            yield cell, piece


def covered(shapes: TrainingShapes, value: int) -> Any:
    """Where the shapes' labels are `value`. On a large image that is `OnDisk`, and filled in as it is read."""
    outlines = [(rings[0].min(axis=0), rings[0].max(axis=0)) for rings in shapes.polygons]
    fills = [each == value for each in shapes.values]
    read = partial(
        _covered_box, list(zip(shapes.polygons, shapes.planes, fills, strict=True)), np.array(outlines)
    )
    shape = shapes.raster.grid.shape
    return pixels_of(Path(shapes.raster.name), read, shape, (*[1] * (len(shape) - 2), *chunks_for((1, 1))))


def _covered_box(
    shapes: list[tuple[list[np.ndarray], tuple[int, ...], bool]], bounds: np.ndarray, box: Box
) -> Any:
    piece, whole = np.zeros(shape_of(box), bool), Window((), *box[-2:])
    first, stop = [span.start for span in box[-2:]], [span.stop for span in box[-2:]]
    for index in np.flatnonzero(((bounds[:, 1] > first) & (bounds[:, 0] < stop)).all(axis=1)):
        rings, plane, is_wanted = shapes[index]
        if all(span.start <= at < span.stop for at, span in zip(plane, box, strict=False)):
            own, window = (
                tuple(at - span.start for at, span in zip(plane, box, strict=False)),
                _bounds(rings[0], whole),
            )
            piece[own][window.inside(whole)][fill(rings, window)] = is_wanted
    return piece


def read_shapes(
    path: str | os.PathLike[str],
    raster: Raster,
    *,
    class_field: str | None = None,
    names: Mapping[int, str] | None = None,
) -> TrainingShapes:
    """Read training shapes, and place them on an image. Shapes without a class are left out.

    Parameters
    ----------
    path
        A GeoJSON file (QuPath's or geographic), a Shapefile or GeoPackage (also in a .zip), ImageJ's ROIs
        (.roi, .zip), or a table of points (.csv, .tsv, .txt).
    raster
        The image. The shapes are reprojected to it.
    class_field
        The attribute that holds the class. Left out, it is QuPath's classification, one with a name such as
        "class", or the only one. Whole numbers become labels as they are; names are numbered in sorted order.
    names
        Names that already have labels, such as those of a bank that these shapes will join.

    Returns
    -------
    TrainingShapes
        Its `bank` is what lies under the shapes.
    """
    features = settled(read_features(Path(path)), raster.grid)
    shapes = _on(raster, features, *_classes_of(features, class_field, names))
    if math.prod(raster.grid.shape[:-2]) > 1 and not any(map(any, shapes.planes)):
        warn(f"All the shapes in {features.name} are taken to lie on the first plane of {raster.name}.")
    return shapes


def read_area(path: str | os.PathLike[str], raster: Raster) -> TrainingShapes:
    """Every shape of a file as label 1, whatever its fields say."""
    features = settled(read_features(Path(path)), raster.grid)
    return _on(raster, features, [1] * len(features.shapes), {})


def _on(raster: Raster, features: Features, values: list[int], names: dict[int, str]) -> TrainingShapes:
    polygons, planes, labels = [], [], []
    colors: dict[int, str] = {}
    placed = to_pixels(features, raster.grid)
    pages = 1 if raster.rgb else channel_count(raster)
    for shape, value in zip(placed, values, strict=True):
        if value and shape:
            # To ImageJ, each channel is a page.
            own = {axis: at // pages if axis == "page" else at for axis, at in shape.plane.items()}
            for rings in _as_polygons(shape):
                polygons.append(rings)
                planes.append(plane_of(replace(shape, plane=own), raster.grid))
                labels.append(value)
            if shape.color:
                colors.setdefault(value, shape.color)
    shapes = TrainingShapes(raster, tuple(polygons), tuple(planes), tuple(labels), names, colors)
    lost = set(values) - {0}
    for _, piece in shapes._pieces():
        lost -= set(np.unique(piece).tolist())
        if not lost:
            break
    if lost == set(values) - {0}:
        raise outside_image_error(features, raster.name)
    if lost:
        listed = ", ".join(repr(names.get(value, value)) for value in sorted(lost))
        warn(
            f"{features.name} marks no pixel of {raster.name} as {listed}: those shapes lie outside it, under later "
            "shapes, or between its pixels."
        )
    # A map's shapes often cover several scenes, but those in pixels belong to one image.
    if not raster.grid.is_map and (off := sum(not (s and overlaps(s.rings[0], raster.grid)) for s in placed)):
        warn(
            f"{off} of the {len(placed)} shapes in {features.name} lie outside {raster.name}, and are left out."
        )
    if any(shape and shape.plane for shape in placed):
        warn_of_slice_order(raster, features.name)
    if raster.orientation != 1 and not raster.grid.is_map:
        warn(
            f"{raster.name} is stored turned or mirrored. {features.name} is taken to lie on it as it is shown."
        )
    return shapes


def outside_image_error(features: Features, image: str) -> TextureError:
    (left, low), (right, high) = features.vertices.min(axis=0), features.vertices.max(axis=0)
    return TextureError(
        f"The shapes in {features.name} miss the image {image}: they cover none of its pixels. Their x runs from "
        f"{left:.8g} to {right:.8g} and their y from {low:.8g} to {high:.8g}. Check that they were drawn on "
        "this image, and that their coordinate system is stated correctly."
    )


def plane_of(shape: Shape, grid: Grid) -> tuple[int, ...]:
    """The index of a shape's plane. QuPath leaves it out for the first one, and our GeoPackages have it as fields."""
    axes = grid.axes[:-2]
    given = {**{axis: shape.fields[axis] for axis in axes if shape.fields.get(axis)}, **shape.plane}
    sizes = dict(zip(axes, grid.shape, strict=False))
    if "page" in given:  # ImageJ counts the planes of a stack through, whatever its axes are
        page = given.pop("page")
        given |= {} if not sizes else {axes[0]: page} if len(sizes) == 1 else _unravelled(page, sizes)
    elif len(sizes) == 1 and len(beyond := [index for index in given.values() if index]) == 1:
        given = {axes[0]: beyond[0]}  # programs differ in whether a plain stack is depth or time
    if grid.is_map:  # where a plane's z is a height
        given = {axis: index for axis, index in given.items() if axis in sizes}
    for axis, index in given.items():
        if index not in range(sizes.get(axis, 1)):
            raise TextureError(
                f"A shape lies at {axis} = {index}, but the image has {sizes.get(axis, 1)} along {axis}."
            )
    return tuple(int(given.get(axis, 0)) for axis in axes)


def _unravelled(page: int, sizes: Mapping[str, int]) -> dict[str, int]:
    """A page's index along each axis, of which the last runs fastest."""
    first, *others = sizes
    indices = {}
    for axis in reversed(others):
        page, indices[axis] = divmod(page, sizes[axis])
    return {first: page, **indices}


def _classes_of(
    features: Features, class_field: str | None, known: Mapping[int, str] | None
) -> tuple[list[int], dict[int, str]]:
    fields = features.fields
    if class_field is None and not fields:
        return [1] * len(features.shapes), {}
    chosen = guess_field(fields) if class_field is None else class_field
    if chosen == "classification" and chosen not in fields:
        chosen = "class"
    if chosen not in fields:
        problem = f"has no field {class_field!r}" if class_field else "does not say which field is the class"
        raise TextureError(
            f"{features.name} {problem}. Choose a class field from: {', '.join(fields) or 'none'}."
        )
    values, names = number_classes(fields[chosen], _with_stated(known or {}, stated_names(fields, chosen)))
    if not any(values):
        raise TextureError(f"No shape in {features.name} has a class: the field {chosen!r} is empty.")
    if (
        class_field is None
        and re.fullmatch(r"(?i)(f|o|object_?)?id", chosen)
        and len(set(values)) == len(values) > 2
    ):
        warn(
            f"{features.name} has no field of classes but {chosen!r}, so each of its shapes is a class of its own."
        )
    if unclassed := values.count(0):
        warn(f"{unclassed} of the {len(values)} shapes in {features.name} have no class, and are left out.")
    if len({name.casefold() for name in names.values()}) < len(names):
        warn(
            f"Some classes in {features.name} differ only in capitals, and stay apart: {sorted(names.values())}."
        )
    return values, names


def _with_stated(known: Mapping[int, str], stated: Mapping[int, str]) -> dict[int, str]:
    """The known classes, and those that a file numbers itself where their name and number are both new."""
    return {**{value: name for value, name in stated.items() if name not in known.values()}, **known}


def pixel_of(point: Shape) -> np.ndarray:
    """The centre of the pixel that a point is in. One on a corner is in the pixel that starts there."""
    return np.floor(point.rings[0] + 0.5 + 1e-6)


def _as_polygons(shape: Shape) -> Iterator[list[np.ndarray]]:
    if shape.kind == "polygon":
        yield shape.rings
    elif shape.kind == "point":
        yield [pixel_of(shape) + PIXEL_OUTLINE]
    else:
        yield from ([ring] for ring in thickened(shape.rings[0], 1))


def _bounds(ring: np.ndarray, cell: Window) -> Window:
    spans = (
        slice(*np.ceil([least, most]).clip(span.start, span.stop).astype(int).tolist())
        for least, most, span in zip(ring.min(axis=0), ring.max(axis=0), cell[1:], strict=True)
    )
    return Window(cell.plane, *spans)
