"""Keeping a Shapes layer's classes at the label values that the class list shows.

Shapes have no values of their own: they are numbered by name or colour, to fit the bank, whenever they are read.
"""

from collections.abc import Sequence
from typing import Any

import numpy as np
from napari.layers import Shapes
from napari.utils.colormaps.standardize_color import transform_color

from ...io.classes import number_classes
from ...layers.classes import class_column
from ...layers.paint import PaintSnapshot
from .class_list import ClassRow


def pin(layer: Shapes, rows: Sequence[ClassRow]) -> None:
    """Store the values of the classes that are drawn, so that a change to one does not renumber the others."""
    drawn = [row for row in rows if row.painted]
    if class_column(layer, None) is None:
        _store(layer, "colors", {row.value: row.color for row in drawn})
    else:
        _store(layer, "names", {row.value: row.name for row in drawn if row.name})


def draw_as(layer: Shapes, row: ClassRow, rows: Sequence[ClassRow]) -> None:
    """Give the shapes that are drawn from now on the class `row`, which is new or one of `rows`."""
    layer.selected_data = set()  # or napari would change those too
    layer.current_face_color = layer.current_edge_color = row.color
    if (column := class_column(layer, None)) is None:
        pin(layer, rows)
        _store(layer, "colors", {row.value: row.color})
        return
    layer.feature_defaults = layer.feature_defaults.assign(**{column: _key_of(layer, column, row, rows)})


def relabel_shapes(layer: Shapes, value: int, into: ClassRow | None, rows: Sequence[ClassRow]) -> None:
    """Give the shapes of one class to another, or with None delete them."""
    known = {each.value: each.name for each in rows if each.name}, {each.value: each.color for each in rows}
    snapshot: Any = PaintSnapshot.of(layer).layers[0]
    own = np.equal(snapshot.numbered(*known).values, value)
    pin(layer, rows)
    if own.any() and into is None:
        layer.selected_data = set(np.flatnonzero(own).tolist())
        layer.remove_selected()
    elif own.any() and into is not None:
        if (column := class_column(layer, None)) is not None:
            key = _key_of(layer, column, into, rows)
            layer.features = layer.features.assign(**{column: layer.features[column].mask(own, key)})
        _store(layer, "colors", {into.value: into.color})
        for part in ("face_color", "edge_color"):
            setattr(layer, part, np.where(own[:, None], transform_color(into.color), getattr(layer, part)))
    for kept in ("names", "colors"):
        layer.metadata[kept] = {v: each for v, each in layer.metadata.get(kept, {}).items() if v != value}


def _key_of(layer: Shapes, column: str, row: ClassRow, rows: Sequence[ClassRow]) -> Any:
    """What the class field holds for a class."""
    keys = layer.features[column]
    values, _ = number_classes(keys.tolist(), known={each.value: each.name for each in rows if each.name})
    if row.value in values:
        return keys.iloc[values.index(row.value)]
    if keys.dtype.kind in "iuf":
        return row.value
    # A column of truth values or of categories would refuse a new one.
    layer.features = layer.features.astype({column: object})
    return row.name or str(row.value)


def _store(layer: Shapes, key: str, entries: dict[int, str]) -> None:
    layer.metadata[key] = {**layer.metadata.get(key, {}), **entries}
