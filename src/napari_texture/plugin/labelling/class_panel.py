"""Keeping the class list true to the strokes and the bank, and the brush true to the class list."""

from collections.abc import Callable, Sequence
from functools import partial
from typing import NamedTuple
from weakref import WeakKeyDictionary

from napari.layers import Labels, Layer, Shapes
from psygnal import Signal

from ...analysis import confusions, thumbnail
from ...bank import TextureBank
from ...core.colors import default_color
from ...layers import class_names, name_classes
from ...layers.classes import class_colors, colors_of
from ..controls.basic import Column, Note
from ..controls.jobs import BackgroundJob, JobQueue
from ..controls.listing import SIDE
from ..controls.snapshot import InputSnapshot
from ..controls.status import explain
from .class_list import ClassList, ClassRow
from .dock import LabellingDock
from .shape_classes import draw_as, pin

# A shorter wait updates the list sooner, and starts more jobs that the next event cancels.
_AFTER_STROKE_MS = 30
# Comparing classes trains a model, so it waits for a pause in the painting.
_PAUSE_MS = 600
# More pairs of classes tell more, and make a warning that nobody reads.
_MOST_PAIRS = 3


class PaintedExamples(NamedTuple):
    """The examples under a layer of strokes on an image."""

    strokes: Layer
    image: Layer
    own: TextureBank


class ClassSummary(NamedTuple):
    """`clash` is a warning, if the strokes and the bank mean different things by one label."""

    rows: Sequence[ClassRow] = ()
    clash: str = ""
    own: TextureBank | None = None
    bank: TextureBank | None = None


class ClassPanel(Column):
    """The list, and warnings about its classes. Pixels are read in the background."""

    summarised = Signal()

    def __init__(self, dock: LabellingDock) -> None:
        self._dock, self._inputs = dock, dock.teaching
        self.listing = ClassList()
        self.warning = Note()
        self.add_button = dock.button("Add class", "Add a class, name it, and take up its brush.", self._add)
        super().__init__(self.warning)
        self.native.layout().insertWidget(0, self.listing)
        self.jobs = JobQueue(self.native)
        dock.queues.append(self.jobs)
        self.last_painted: PaintedExamples | None = None
        self._found: list[ClassRow] = []
        # A Shapes layer has no selected label: this is the class that its next shape gets.
        self._drawing: WeakKeyDictionary[Layer, int] = WeakKeyDictionary()
        self._bank: TextureBank | None = None
        self._summarise_soon = dock.timer(_AFTER_STROKE_MS, self._summarise)
        self._compare_soon = dock.timer(_PAUSE_MS, self._compare)
        dock.wiring.on(
            self.jobs.failed, lambda error: self._take(ClassSummary(clash=explain(error))), told=True
        )
        dock.wiring.on(self._inputs.changed, self._on_change)
        dock.wiring.on(self._inputs.strokes.field.changed, self._drawing.clear)
        dock.wiring.on(self._inputs.strokes.brush_changed, self._show)
        dock.wiring.on(self.listing.chosen, self.choose, told=True)
        dock.wiring.on(self.listing.edited, self._rename, told=True)

    @property
    def taught(self) -> list[ClassRow]:
        """The classes that have examples."""
        return [row for row in self._found if row.painted or row.banked]

    def choose(self, value: int) -> None:
        """Make the next stroke one of this class, on a new layer if there is none."""
        strokes = self._inputs.strokes
        if strokes.layer is None:
            strokes.add_new()
        if isinstance(strokes.layer, Labels):
            strokes.layer.selected_label = value
        else:
            self._drawing[strokes.layer] = value
            draw_as(strokes.layer, self._row(value), self._found)
        strokes.take_tool()
        self.listing.mark(value)

    def _row(self, value: int) -> ClassRow:
        if listed := [row for row in self._found if row.value == value]:
            return listed[0]
        layer = self._inputs.strokes.layer
        color = (
            colors_of(layer.colormap, [value])[value] if isinstance(layer, Labels) else default_color(value)
        )
        return ClassRow(value, "", color)

    def _add(self) -> None:
        value = max([0, *(row.value for row in self.listing.rows)]) + 1
        self.choose(value)
        self._found.append(self._row(value))
        self._show()
        self.listing.ask_name(value)

    def _rename(self, row: ClassRow) -> None:
        inputs = self._inputs
        names = {row.value: row.name}
        recolored = {row.value: row.color} if row.color != self._row(row.value).color else {}
        if isinstance(inputs.strokes.layer, Shapes):
            pin(inputs.strokes.layer, self._found)
        self._found = [each for each in self._found if each.value != row.value] + [row]
        if inputs.strokes.layer is not None:
            name_classes(inputs.strokes.layer, names, colors=recolored)
        if inputs.entry is not None and row.value in inputs.entry.bank.classes:
            inputs.banks.update(inputs.entry, inputs.entry.bank.renamed(names, recolored))
        self._show()
        if isinstance(inputs.strokes.layer, Shapes):
            self.choose(row.value)
        if (result := self._dock.result) is not None and row.value in class_names(result):
            name_classes(result, {row.value: row.name or f"class {row.value}"}, colors={row.value: row.color})
        inputs.changed.emit()

    def _on_change(self) -> None:
        self.jobs.cancel()
        self._compare_soon.stop()
        self._summarise_soon.start()

    def _summarise(self) -> None:
        inputs = self._inputs
        strokes, image = inputs.strokes.layer, inputs.image.layer
        if image is None:
            self._take(ClassSummary())
            return
        snapshot = inputs.snapshot()

        def done(summary: ClassSummary) -> None:
            if summary.own is not None:
                self.last_painted = PaintedExamples(strokes, image, summary.own)
            self._take(summary)

        self.jobs.replace(
            BackgroundJob("Reading the strokes", lambda job: _summarise(snapshot, job.progress), done)
        )

    def _take(self, summary: ClassSummary) -> None:
        self._found, self._bank, clash = list(summary.rows), summary.bank, summary.clash
        self._show()
        if clash or len(self.taught) < 2:
            self.warning.say(clash, "warning")
        else:
            self._compare_soon.start()
        self.summarised.emit()

    def _compare(self) -> None:
        if self._dock.status.busy:
            self._compare_soon.start()
        elif (bank := self._bank) is not None:
            done = partial(self.warning.say, tone="warning")
            self.jobs.replace(
                BackgroundJob("Comparing the classes", lambda job: _confusion(bank, job.progress), done)
            )

    def _show(self) -> None:
        layer = self._inputs.strokes.layer
        values = {row.value for row in self._found}
        brush = int(layer.selected_label) if isinstance(layer, Labels) else layer and self._drawing.get(layer)
        if brush and (isinstance(layer, Shapes) or layer.mode == "paint" or not values):
            values.add(brush)
        # As many classes as the verb needs are listed from the start.
        for value in range(1, self._dock.least_classes + 1):
            if layer is not None and len(values) < self._dock.least_classes:
                values.add(value)
        self.listing.show_rows([self._row(value) for value in sorted(values)])
        self.listing.mark(brush)


def _summarise(snapshot: InputSnapshot, progress: Callable[[float], None]) -> ClassSummary:
    known, own = snapshot.known, snapshot.own(progress)
    rows, clash = {}, ""
    if known is not None:
        colors = class_colors(known)
        rows = {v: ClassRow(v, known.names.get(v, ""), colors[v], 0, n) for v, n in known.painted.items()}
    for each in [] if snapshot.paint is None else snapshot.paint.classes(snapshot.picture.whole, known):
        banked = rows.get(each.value, ClassRow(each.value, "", each.color))
        if each.name and banked.banked and each.name != banked.name:
            theirs = repr(banked.name) if banked.name else "unnamed"
            clash = (
                f"Label {each.value} is {each.name!r} in the strokes but {theirs} in the bank, and they are taken "
                "as one class. If they differ, paint with another label, or choose none under Bank."
            )
        rows[each.value] = banked._replace(
            name=each.name or banked.name, color=each.color, painted=each.painted
        )
    if own is None and known is None:
        return ClassSummary(list(rows.values()), clash)
    bank = snapshot.joined(own)
    for value in bank.classes:
        progress(1)
        rows[value] = rows[value]._replace(thumbnail=thumbnail(bank, value, size=SIDE))
    return ClassSummary(list(rows.values()), clash, own, bank)


def _confusion(bank: TextureBank, progress: Callable[[float], None]) -> str:
    pairs = [
        f"{bank.name_of(pair.first)!r} and {bank.name_of(pair.second)!r} ({pair.error:.0%} mixed up)"
        for pair in confusions(bank, progress=progress)[:_MOST_PAIRS]
    ]
    advice = "Paint more of each, look for a stray stroke, or make them one class."
    return (
        f"Hard to tell apart on strokes held out of training: {'; '.join(pairs)}. {advice}" if pairs else ""
    )
