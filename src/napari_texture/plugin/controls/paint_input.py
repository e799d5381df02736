"""Choosing a layer that is painted or drawn on, and hearing of every change to it."""

from collections.abc import Callable
from typing import Any

import numpy as np
from magicgui.widgets import Widget
from napari.layers import Image, Labels, Layer, Shapes
from psygnal import Signal
from qtpy.QtCore import QTimer

from ...layers import class_names
from ...layers.classes import class_column, class_fields
from ...layers.paint import PaintSnapshot
from ..project.following import MOVES
from .basic import Choice, row
from .dock import Dock
from .results import checksum
from .status import Connections

# Labels of up to this many bytes are checked for changes at each redraw. More would slow the slider of a stack.
_CHECKED = 2**23
# How often a hidden layer, which tells of no undo, is looked at.
_HIDDEN_MS = 300


class PaintInput:
    """A list of Labels and Shapes layers, a button for a new one, and for shapes the field of their classes."""

    changed = Signal()
    painted = Signal()
    stroked = Signal()
    brush_changed = Signal()
    lost = Signal(Layer)

    kinds: Any = Labels | Shapes
    takes_results = True

    def __init__(
        self, dock: Dock, label: str, about: str, nothing: str | None, make: Callable[[], Layer] | None = None
    ) -> None:
        self._viewer, self._results, self._make = dock.viewer, dock.shared.replaceable, make
        self.choice = Choice(label, about, nothing=nothing)
        self.new_button = dock.button(
            "New", "Add an empty layer for this, and take up its tool.", self.add_new
        )
        self.new_button.visible = make is not None
        self.field = Choice(
            "Class field", "The attribute that holds each shape's class.", nothing="none: by colour"
        )
        self.row = row(self.choice, self.new_button, label=label)
        self.widgets: list[Widget] = [self.row, self.field]
        self._followed: Layer | None = None
        self._seen: list[Layer] = []
        self._revealed = True
        self._state: object = None
        self._watch = Connections(dock.status)
        dock.releases.append(lambda: self._follow(None))
        dock.wiring.on(self.choice.changed, self.refresh)
        dock.wiring.on(self.field.changed, self._on_field)
        self._poll = QTimer(dock.native)
        self._poll.setInterval(_HIDDEN_MS)
        dock.wiring.on(self._poll.timeout, self._on_poll)

    @property
    def layer(self) -> Any:
        return self.choice.value

    @property
    def candidates(self) -> list[Layer]:
        """The layers that could be chosen, lowest first."""
        hidden = [each for each in self._results if not (self.takes_results and isinstance(each, Labels))]
        return [each for each in self._viewer.layers if isinstance(each, self.kinds) and each not in hidden]

    def arrivals(self) -> list[Layer]:
        """The candidates that have come since this was last asked."""
        before, self._seen = self._seen, self.candidates
        return [each for each in self._seen if each not in before]

    def reveal(self, revealed: bool) -> None:
        self.row.visible = self._revealed = revealed
        self._offer_fields()

    def paint(self, image: Image | None, label: int | None = None) -> PaintSnapshot | None:
        """A snapshot of the layer, as it lies on `image`."""
        if self.layer is None:
            return None
        return PaintSnapshot.of(self.layer, class_field=self.field.value, label=label, image=image)

    def pick(self, layer: Layer | None) -> None:
        self._offer()
        self.choice.pick(layer)
        self.refresh()

    def add_new(self) -> None:
        if self._make is not None:
            self.add(self._make())

    def add(self, layer: Layer) -> None:
        """Put a layer into the viewer, choose it, and take up its tool."""
        self._viewer.add_layer(layer)
        self.pick(layer)
        self.take_tool()

    def take_tool(self) -> None:
        """Make the next drag on the canvas paint or draw on the layer."""
        layer = self.layer
        if not layer.visible:
            layer.visible = True
        self._viewer.layers.selection.active = layer
        if isinstance(layer, Labels) and layer.mode not in ("paint", "polygon", "fill"):
            layer.mode = "paint"
        elif isinstance(layer, Shapes) and not layer.mode.startswith("add"):
            layer.mode = "add_polygon" if layer.nshapes else "add_rectangle"

    def refresh(self) -> None:
        """Catch up with the viewer's layers and with the list."""
        self._offer()
        before, layer = self._followed, self.layer
        if layer is not before:
            self._follow(layer)
        self._offer_fields()
        if layer is not before:
            self.changed.emit()
            if before is not None and before not in self._viewer.layers:
                self.lost.emit(before)

    def _offer(self) -> None:
        self.choice.offer((each.name, each) for each in reversed(self.candidates))

    def _offer_fields(self) -> None:
        fields = class_fields(self.layer) if isinstance(self.layer, Shapes) else []
        self.field.offer((name, name) for name in fields)
        self.field.pick(class_column(self.layer, None) if fields else None)
        self.field.visible = self._revealed and bool(fields)

    def _follow(self, layer: Any) -> None:
        self._watch.cut()
        self._followed = layer
        if layer is None:
            return
        events = layer.events
        if isinstance(layer, Labels):
            changes = ["paint", "colormap"]
            self._note_state()
            self._poll.start()
            self._watch.on(events.data, self._note_state)
            self._watch.on(events.paint, self._on_stroke)
            self._watch.on(events.set_data, self._on_redraw)
            self._watch.on(events.selected_label, self.brush_changed.emit)
        else:
            changes = ["face_color", "edge_color", "edge_width"]
            self._watch.on(events.data, self.stroked.emit)
            self._watch.on(events.features, self._offer_fields)
        for name in (*changes, "data", "features", *MOVES):
            self._watch.on(getattr(events, name), self.painted.emit)

    def _note_state(self) -> None:
        self._state = _state_of(self._followed)

    def _on_poll(self) -> None:
        if not isinstance(self._followed, Labels):
            self._poll.stop()
        elif not self._followed.visible:
            self._on_redraw()

    def _on_redraw(self) -> None:
        """Undo, redo and a script's edit in place have no event of their own, and most redraws change nothing."""
        if not getattr(self._followed, "_block_history", False):  # or else a stroke is under way
            before = self._state
            self._note_state()
            if before not in (None, self._state):
                self.painted.emit()

    def _on_stroke(self) -> None:
        # napari tells of a stroke before it is in the data, unless it was made by dragging.
        self._state = None
        QTimer.singleShot(0, self._note_state)
        self.stroked.emit()

    def _on_field(self) -> None:
        """The layer keeps the choice, so that other widgets and scripts read it the same way."""
        self.layer.metadata["class_field"] = self.field.value
        self._offer_fields()
        self.painted.emit()


class AreaInput(PaintInput):
    """A layer that marks an area: all that is drawn or painted on it, or one of its labels."""

    def __init__(self, dock: Dock, label: str, about: str, nothing: str, make: Callable[[], Layer]) -> None:
        self.only = Choice(
            "Label", "Use one label of the layer: a named class, or that of its brush.", nothing="any"
        )
        super().__init__(dock, label, about, nothing, make)
        self.widgets = [self.row, self.only]
        dock.wiring.on(self.changed, lambda: self.only.pick(None))
        dock.wiring.on(self.brush_changed, self._offer_fields)

    @property
    def label(self) -> int | None:
        """The one label that counts, if one was chosen."""
        return self.only.value

    def area(self, image: Image | None) -> PaintSnapshot | None:
        return self.paint(image, self.label)

    def _offer_fields(self) -> None:
        names = {}
        if isinstance(self.layer, Labels):
            values = {int(self.layer.selected_label), self.only.value or 0} - {0}
            names = {value: f"label {value}" for value in values} | class_names(self.layer)
        self.only.offer((names[value], value) for value in sorted(names))
        self.only.visible = self._revealed and bool(names)


def _state_of(layer: Any) -> object:
    """Changes with the labels. Of large ones, it is how many strokes could be redone, which napari keeps private."""
    if not isinstance(layer, Labels):
        return None
    is_small = isinstance(layer.data, np.ndarray) and layer.data.nbytes <= _CHECKED
    return checksum(layer.data) if is_small else len(getattr(layer, "_redo_history", ()))
