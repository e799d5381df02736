"""Keeping a Shapes layer's classes at the label values that the class list shows.

Shapes have no values of their own: they are numbered by name or colour, to fit the bank, whenever they are read.
"""

from collections.abc import Sequence

from napari.layers import Shapes

from ...io.classes import number_classes
from ...layers.classes import class_column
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
    keys = layer.features[column]
    values, _ = number_classes(keys.tolist(), known={each.value: each.name for each in rows if each.name})
    if row.value in values:
        key = keys.iloc[values.index(row.value)]
    elif keys.dtype.kind in "iuf":
        key = row.value
    else:
        key = row.name or str(row.value)
        # A column of truth values or of categories would refuse a new one.
        layer.features = layer.features.astype({column: object})
    layer.feature_defaults = layer.feature_defaults.assign(**{column: key})


def _store(layer: Shapes, key: str, entries: dict[int, str]) -> None:
    layer.metadata[key] = {**layer.metadata.get(key, {}), **entries}
