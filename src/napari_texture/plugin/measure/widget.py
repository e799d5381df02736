"""The Measure widget: how much there is of each class, and how well it agrees with a truth."""

from pathlib import Path
from typing import Any

import numpy as np
from napari.viewer import Viewer

from ...analysis import Measurement, RegionMeasurements
from ...core.progress import Progress
from ...layers.image import ImageSnapshot
from ...layers.measuring import run_measure
from ..controls.basic import Note, Section, form, row, tick
from ..controls.jobs import BackgroundJob
from ..controls.status import present
from .dock import MeasureDock
from .objects_panel import ObjectsPanel
from .table import Table, save_table

# A shorter wait updates the table sooner, and measures in the middle of a run of edits.
_AFTER_CHANGE_MS = 150
# A larger confusion matrix cannot be read in a dock. The CSV has it.
_MOST_CONFUSED = 40

_Found = tuple[Measurement, RegionMeasurements | None, str]


class MeasureWidget(MeasureDock):
    """Labels that are in memory are measured again whenever they change; lazy ones when asked."""

    title = "Measure"

    def __init__(self, napari_viewer: Viewer) -> None:
        super().__init__(napari_viewer)
        self.warning, self.summary, self._caption = Note(), Note(), Note()
        self.table = Table("Each class's size and, given a truth, its overlap with that from 0 to 1.")
        self.confusion = Table(
            "The pixels of each true class (a row) by the label that they were given (a column)."
        )
        self.per_frame = tick("Each frame by itself", "Measure each frame of a series, or slice of a stack.")
        self.parts_table = Table("Each class's size, and its share of the region or frame.")
        self.parts_button = self.button(
            "Save as CSV…", "Save this table, unrounded.", self._ask_to_save_parts
        )
        self.by_part = Section(
            "By region or frame",
            "Areas and shares for each of some shapes, and for each frame.",
            *(form(*self.regions.widgets), self.per_frame, self.parts_table, self.parts_button),
        )
        self.objects = ObjectsPanel(self)
        self.run_button = self.button("Measure", "Measure the layer now.", self.run, main=True)
        self.save_button = self.button(
            "Save as CSV…", "Save the classes' table, unrounded, for a spreadsheet.", self._ask_to_save
        )
        self.measurement: Measurement | None = None
        self.parts: RegionMeasurements | None = None
        self._remark = ""
        self._soon = self.timer(_AFTER_CHANGE_MS, self.run)
        self.wiring.on(self.counted.changed, lambda: self._show(None))
        for each in (self.counted, self.regions):
            for signal in (each.changed, each.painted):
                self.wiring.on(signal, self.objects.outdate)
                self.wiring.on(signal, self._on_change)
        for signal in (
            self.truth.changed,
            self.truth.painted,
            self.score_zero.changed,
            self.per_frame.changed,
        ):
            self.wiring.on(signal, self._on_change)
        for signal in (self.status.jobs.failed, self.status.cancel_button.clicked):
            self.wiring.on(signal, lambda: self._show(None))
        inputs = form(self.counted.row, *self.truth.widgets)
        body = [
            inputs,
            self.score_zero,
            self.warning,
            self.summary,
            self.table,
            self._caption,
            self.confusion,
        ]
        self.lay_out([*body, self.by_part, self.objects], [row(self.run_button, self.save_button)])
        self._show(None)
        self._on_change()

    def run(self) -> None:
        self._soon.stop()
        snapshot, ignore = self.snapshot(), None if self.score_zero.value else 0
        per_frame = self.per_frame.value and len(snapshot.grid.shape) > 2
        in_parts = per_frame or bool(snapshot.regions and snapshot.regions.shapes)
        snapshot = (
            snapshot if snapshot.regions and snapshot.regions.shapes else snapshot._replace(regions=None)
        )

        def work(job: BackgroundJob) -> _Found:
            first, second = (Progress(job.progress).part(*each) for each in ((0, 1 - in_parts / 2), (0.5, 1)))
            whole = run_measure(snapshot, ignore=ignore, progress=first)
            parts = (
                run_measure(snapshot, ignore=ignore, per_frame=per_frame, progress=second)
                if in_parts
                else None
            )
            return whole, parts, snapshot.sizes.remark

        self.status.start("Measuring", work, self._show)

    def save(self, path: Path) -> None:
        save_table(self, path, present(self.measurement, "measurement").table(), self._note)

    def save_parts(self, path: Path) -> None:
        save_table(self, path, present(self.parts, "table of regions or frames").table(), self._note)

    def tie(self) -> None:
        super().tie()
        self.ties.on(self.shared.outdated_changed, self._show_caveat)

    @property
    def _note(self) -> str:
        return f"{self.caveat} {self._remark}".strip()

    def _on_change(self) -> None:
        layer = self.measured.value
        self.status.cancel()
        self._soon.stop()
        self.run_button.enabled = layer is not None
        self.score_zero.visible = self.truth.layer is not None
        self.per_frame.visible = layer is not None and len(ImageSnapshot.of(layer).shape) > 2
        # The numbers stay in sight, greyed, until the new ones come.
        self.measurement = self.parts = None
        for each in (self.save_button, self.parts_button, self.table, self.confusion, self.parts_table):
            each.enabled = False
        if layer is not None and isinstance(layer.data, np.ndarray):
            self._soon.start()
        else:
            self._show(None)

    def _ask_to_save(self) -> None:
        if path := self.ask_to_save("Save the table", self.measured.value.name, {".csv": "Table"}):
            self.save(path)

    def _ask_to_save_parts(self) -> None:
        if path := self.ask_to_save("Save the table", f"{self.measured.value.name} parts", {".csv": "Table"}):
            self.save_parts(path)

    def _show_caveat(self) -> None:
        self.warning.say(self._note, "warning" if self.caveat else "hint")

    def _show(self, found: _Found | None) -> None:
        self.measurement, self.parts, self._remark = found or (None, None, "")
        measurement = self.measurement
        self.save_button.enabled = measurement is not None
        self.parts_button.enabled = self.parts_button.visible = self.parts is not None
        for table in (self.table, self.confusion, self.parts_table):
            table.enabled = True
            table.clear_rows()
        self._caption.say("")
        self._show_caveat()
        self.objects.offer(measurement)
        if measurement is None:
            empty = self.measured.value is None
            self.summary.say("Segment or classify an image first." if empty else "Press Measure.", "hint")
            return
        self.table.fill(*_for_reading(measurement.table(confusion=False)))
        if self.parts is not None:
            self.parts_table.fill(*_for_reading(self.parts.table()))
        if measurement.confusion is None:
            self.summary.say("")
            return
        self.summary.say(
            f"Mean IoU {measurement.mean_iou:.3f}; {measurement.accuracy:.1%} of the truth is matched."
        )
        if len(names := [each.name for each in measurement.rows]) <= _MOST_CONFUSED:
            self._caption.say("Confusion, in pixels: each row is a true class.")
            self.confusion.fill(names, zip(names, measurement.confusion.T.tolist(), strict=True))


def _for_reading(columns: dict[str, list[Any]]) -> tuple[list[Any], dict[str, list[Any]]]:
    """The classes' names, and the columns that a dock has room for."""
    if 0 not in columns.pop("label", ()):
        columns.pop("share of labelled", None)
    if any(heading.startswith("volume") for heading in columns):  # areas summed over slices say nothing more
        columns = {heading: cells for heading, cells in columns.items() if not heading.startswith("area")}
    if millilitres := columns.pop("volume (ml)", None):
        own = next(heading for heading in columns if heading.startswith("volume"))
        if max(millilitres) >= 1:
            columns = dict(
                ("volume (ml)", millilitres) if each[0] == own else each for each in columns.items()
            )
    return columns.pop("class", []), columns
