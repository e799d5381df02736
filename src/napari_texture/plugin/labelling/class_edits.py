"""Changing a class wherever it is kept: in the strokes, in the bank, and in the result."""

from collections.abc import Sequence
from typing import Any

import numpy as np
from napari.layers import Shapes

from ...core.errors import TextureError
from ...layers import class_names, name_classes
from ...layers.classes import hidden_in, label_colormap
from ..project.banks import relabelled
from .class_list import ClassRow
from .dock import LabellingDock
from .shape_classes import pin, relabel_shapes


def change_class(dock: LabellingDock, before: ClassRow, row: ClassRow, rows: Sequence[ClassRow]) -> None:
    """Give a class another name or colour, or hide it. `rows` are all the classes, as they were."""
    inputs, names = dock.teaching, {row.value: row.name}
    recolored = {row.value: row.color} if row.color != before.color else {}
    for layer in _strokes(dock):
        if isinstance(layer, Shapes):
            pin(layer, rows)
        _hide(layer, row.value, row.hidden)
        name_classes(layer, names, colors=recolored)
    if (entry := inputs.entry) is not None and row.value in (*entry.bank.classes, *entry.bank.names):
        hidden = entry.bank.hidden - {row.value} | ({row.value} if row.hidden else set())
        inputs.banks.update(entry, entry.bank.renamed(names, recolored).hiding(*hidden))
    if (result := dock.result) is not None and row.value in class_names(result):
        _hide(result, row.value, row.hidden)
        name_classes(result, {row.value: row.title})
        colors = {each.value: each.color for each in (*rows, row)}
        result.colormap = label_colormap(colors, hidden_in(result.metadata))


def drop_class(dock: LabellingDock, row: ClassRow, into: ClassRow | None, rows: Sequence[ClassRow]) -> None:
    """Give all of a class's paint to another, or with None erase it."""
    inputs, layers = dock.teaching, _strokes(dock)
    for layer in layers:
        if not isinstance(layer.data, np.ndarray | list):
            raise TextureError(
                f"The layer {layer.name!r} is not in memory, so its classes cannot be changed."
            )
    for layer in layers:
        if isinstance(layer, Shapes):
            relabel_shapes(layer, row.value, into, rows)
        else:
            # Through the layer, so that napari can undo it.
            layer.data_setitem(np.nonzero(layer.data == row.value), 0 if into is None else into.value)
            name_classes(layer, {row.value: ""})
        _hide(layer, row.value, False)
    if (entry := inputs.entry) is not None:
        inputs.banks.update(entry, relabelled(entry.bank, row.value, 0 if into is None else into.value))
    for painting in dock.shared.paintings:
        if painting.own is not None and (painting.strokes() in layers or (entry and painting.entry is entry)):
            painting.own = relabelled(painting.own, row.value, 0 if into is None else into.value)


def _strokes(dock: LabellingDock) -> list[Any]:
    """The chosen strokes, and the others that the bank has, which would bring the class back as it was."""
    entry = dock.teaching.entry
    others = [] if entry is None else [each.strokes() for each in entry.sources if each.is_open]
    return [each for each in dict.fromkeys([dock.teaching.strokes.layer, *others]) if each is not None]


def _hide(layer: Any, value: int, hidden: bool) -> None:
    layer.metadata["hidden"] = sorted(hidden_in(layer.metadata) - {value} | ({value} if hidden else set()))
