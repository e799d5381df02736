"""Keeping the class list true to the strokes and the bank, and the brush true to the class list."""

import time
from collections.abc import Callable, Sequence
from functools import partial
from typing import NamedTuple
from weakref import WeakKeyDictionary

from napari.layers import Labels, Layer, Shapes
from psygnal import Signal

from ...analysis import confusions, thumbnail
from ...bank import TextureBank
from ...core.colors import default_color
from ...core.errors import TextureError
from ...layers.classes import class_colors, colors_of
from ..controls.basic import Column, Note
from ..controls.jobs import BackgroundJob, JobQueue
from ..controls.listing import SIDE
from ..controls.snapshot import InputSnapshot
from ..controls.status import explain
from ..project.records import ImageRecord
from .channel_list import Channels
from .class_edits import change_class, drop_class
from .class_list import ClassList, ClassRow
from .dock import LabellingDock
from .shape_classes import draw_as

# A shorter wait updates the list sooner, and starts more jobs that the next event cancels.
_AFTER_STROKE_MS = 30
# Comparing classes trains a model, so it waits for a pause in the painting.
_PAUSE_MS = 600
# More pairs of classes tell more, and make a warning that nobody reads.
_MOST_PAIRS = 3
# The list waits so long for a run, which is what the user is waiting for, to have the cores to itself.
_RUN_FIRST_SECONDS = 0.5
_ALIKE = "Hard to tell apart on strokes held out of training"


class ClassSummary(NamedTuple):
    """`clash` is a warning, if the strokes and the bank mean different things by one label."""

    rows: Sequence[ClassRow] = ()
    clash: str = ""
    own: TextureBank | None = None
    bank: TextureBank | None = None


class ClassPanel(Column):
    """The list, and a `warning` about its classes, for the widget to place. Pixels are read in the background."""

    summarised = Signal()

    def __init__(self, dock: LabellingDock) -> None:
        self._dock, self._inputs = dock, dock.teaching
        self.listing = ClassList()
        self.warning = Note()
        self.add_button = dock.button("Add class", "Add a class, name it, and take up its brush.", self._add)
        super().__init__()
        self.native.layout().insertWidget(0, self.listing)
        self.jobs = JobQueue(self.native)
        dock.queues.append(self.jobs)
        self._changed_at = 0.0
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
        dock.wiring.on(dock.settings_changed, self._on_change)
        dock.wiring.on(self._inputs.strokes.field.changed, self._drawing.clear)
        dock.wiring.on(self._inputs.strokes.brush_changed, self._show)
        dock.wiring.on(self.listing.chosen, self.choose, told=True)
        dock.wiring.on(self.listing.edited, self._change, told=True)
        dock.wiring.on(self.listing.dropped, self._ask_to_drop, told=True)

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

    def drop(self, row: ClassRow, into: ClassRow | None) -> None:
        """Merge a class into another, or delete it."""
        drop_class(self._dock, row, into, self._found)
        self._found = [each for each in self._found if each.value != row.value]
        if self._found and self._inputs.strokes.layer is not None:
            self.choose((into or self._found[0]).value)
        self._show()
        self._inputs.changed.emit()
        if self._dock.result is not None and self._inputs.is_ready:
            self._dock.run(unasked=True)

    def _ask_to_drop(self, classes: tuple[ClassRow, ClassRow | None]) -> None:
        row, into = classes
        if not (row.painted or row.banked):
            self.drop(row, into)
            return
        paint = f"{row.painted + row.banked:,} painted pixels" + (
            ", on every image of the bank" if row.banked else ""
        )
        text = (
            f"Delete {row.title!r} and its {paint}?"
            if into is None
            else f"Give {into.title!r} all of {row.title!r}: its {paint}?"
        )
        answers = {"Delete" if into is None else "Merge": partial(self.drop, row, into), "Keep it": None}
        self._dock.questions.ask("class", text, answers, "warning")

    def _change(self, row: ClassRow) -> None:
        change_class(self._dock, self._row(row.value), row, self._found)
        self._found = [each for each in self._found if each.value != row.value] + [row]
        self._show()
        if isinstance(self._inputs.strokes.layer, Shapes):
            self.choose(row.value)
        self._inputs.changed.emit()

    def _on_change(self) -> None:
        self.jobs.cancel()
        self._compare_soon.stop()
        self._dock.questions.withdraw("class")
        if not self._summarise_soon.isActive():
            self._changed_at = time.monotonic()
        self._summarise_soon.start()

    def _summarise(self) -> None:
        dock, inputs = self._dock, self._inputs
        if dock.is_running and time.monotonic() - self._changed_at < _RUN_FIRST_SECONDS:
            self._summarise_soon.start()
            return
        if inputs.image.layer is None:
            self._take(ClassSummary())
            return
        snapshot = inputs.latest or inputs.snapshot()

        def work(job: BackgroundJob) -> tuple[ClassSummary, ImageRecord]:
            return _summarise(snapshot, job.progress), snapshot.record

        def done(found: tuple[ClassSummary, ImageRecord]) -> None:
            summary, record = found
            if (painting := snapshot.painting) is not None:
                painting.own, painting.record, painting.entry = summary.own, record, inputs.entry
                if summary.own is not None:
                    dock.shared.forget_closed(painting.image())
            dock.check_result(snapshot, summary.bank)
            self._take(summary)

        self.jobs.replace(BackgroundJob("Reading the strokes", work, done))

    def _take(self, summary: ClassSummary) -> None:
        self._found, self._bank, clash = list(summary.rows), summary.bank, summary.clash
        self._show()
        if clash or len(self.taught) < 2 or not self.warning.value.startswith(_ALIKE):
            self.warning.say(clash, "warning")
        if not clash and len(self.taught) > 1:
            self._compare_soon.start()
        self.summarised.emit()

    def _compare(self) -> None:
        if self._dock.status.busy:
            self._compare_soon.start()
        elif (bank := self._bank) is not None:
            done, channels = partial(self.warning.say, tone="warning"), self._inputs.channels.chosen or None
            self.jobs.replace(
                BackgroundJob(
                    "Comparing the classes", lambda job: _confusion(bank, channels, job.progress), done
                )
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
                "as one class. If they differ, paint with another label, or choose none as the Bank under Project."
            )
        rows[each.value] = banked._replace(
            name=each.name or banked.name, color=each.color, painted=each.painted
        )
    hidden = (known.hidden if known else frozenset()) | (
        snapshot.paint.hidden if snapshot.paint else frozenset()
    )
    rows = {value: row._replace(hidden=value in hidden) for value, row in rows.items()}
    if own is None and known is None:
        return ClassSummary(list(rows.values()), clash)
    try:
        bank = snapshot.joined(own)
    except TextureError as error:  # the strokes must be kept for recovery all the same
        return ClassSummary(clash=str(error), own=own)
    for value in bank.classes:
        progress(1)
        rows[value] = rows[value]._replace(thumbnail=thumbnail(bank, value, size=SIDE))
    return ClassSummary(list(rows.values()), clash, own, bank)


def _confusion(bank: TextureBank, channels: Channels, progress: Callable[[float], None]) -> str:
    if not {each for each in channels or () if isinstance(each, str)} <= set(bank.channel_names or ()):
        channels = None  # the bank's have other names, or none
    pairs = [
        f"{bank.name_of(pair.first)!r} and {bank.name_of(pair.second)!r} ({pair.error:.0%} mixed up)"
        for pair in confusions(bank, channels=channels, progress=progress)[:_MOST_PAIRS]
    ]
    advice = "Paint more of each, look for a stray stroke, or make them one class."
    return f"{_ALIKE}: {'; '.join(pairs)}. {advice}" if pairs else ""
