"""The Measure widget: how much there is of each class, and how well it agrees with a truth."""

from collections.abc import Sequence
from pathlib import Path
from typing import Any, Literal

import numpy as np
from magicgui.widgets import Table
from napari.layers import Labels
from napari.viewer import Viewer
from qtpy.QtCore import QLocale, Qt
from qtpy.QtWidgets import QHeaderView, QStyledItemDelegate

from ...analysis import Measurement
from ...layers.measuring import MeasureSnapshot, run_measure
from ..controls.basic import Note, ask_to_save, form, row, tick, tip
from ..controls.dock import Dock
from ..controls.paint_input import PaintInput
from ..controls.status import present

# A shorter wait updates the table sooner, and measures in the middle of a run of edits.
_AFTER_CHANGE_MS = 150
# The rows shown before scrolling, and a class name's width in pixels. More show more, and enlarge the dock.
_MOST_ROWS, _NAME_WIDTH = 8, 110
# A larger confusion matrix cannot be read in a dock, and is slow to fill. The CSV has it.
_MOST_CONFUSED = 40


class MeasureWidget(Dock):
    """Labels that are in memory are measured again whenever they change; lazy ones when asked."""

    title = "Measure"

    def __init__(self, napari_viewer: Viewer) -> None:
        super().__init__(napari_viewer)
        self._input = PaintInput(self, "Labels", "The result, or any other Labels layer, to measure.", None)
        self._input.kinds, self.measured = Labels, self._input.choice
        self.truth = PaintInput(
            self, "Truth", "Labels or shapes with the right classes, to score against.", "none"
        )
        self.score_zero = tick(
            "The truth's 0 means none of these", "Score its 0 as a class, and not as left unlabelled."
        )
        self.summary = Note()
        self.table = _table("Each class's size and, given a truth, its overlap with that from 0 to 1.")
        self._caption = Note()
        self.confusion = _table(
            "The pixels of each true class (a row) by the label that they were given (a column)."
        )
        self.run_button = self.button("Measure", "Measure the layer now.", self.run, main=True)
        self.save_button = self.button(
            "Save as CSV…", "Save both tables, unrounded, for a spreadsheet.", self._ask_to_save
        )
        self.measurement: Measurement | None = None
        self._soon = self.timer(_AFTER_CHANGE_MS, self.run)
        self.wiring.on(self._input.changed, lambda: self._show(None))
        for signal in (
            self._input.changed,
            self._input.painted,
            self.truth.changed,
            self.truth.painted,
            self.score_zero.changed,
        ):
            self.wiring.on(signal, self._on_change)
        self.wiring.on(self.status.jobs.failed, lambda: self._show(None))
        inputs = form(self._input.row, *self.truth.widgets)
        body = [inputs, self.score_zero, self.summary, self.table, self._caption, self.confusion]
        self.lay_out(body, [row(self.run_button, self.save_button)])
        self._on_change()

    def run(self) -> None:
        self._soon.stop()
        snapshot = MeasureSnapshot.of(
            self.measured.value, self.truth.layer, class_field=self.truth.field.value
        )
        ignore = None if self.score_zero.value else 0
        self.status.start(
            "Measuring", lambda job: run_measure(snapshot, ignore=ignore, progress=job.progress), self._show
        )

    def save(self, path: Path) -> None:
        """Write the CSV, with the decimal mark that this computer's spreadsheets expect."""
        measurement = present(self.measurement, "measurement")
        decimal: Literal[".", ","] = "," if QLocale().decimalPoint() == "," else "."
        self.run_to_end(
            "Saving",
            lambda job: measurement.to_csv(path, decimal=decimal, overwrite=True),
            lambda _: self.errands.say(f"Saved the table as {path.name}."),
        )

    def on_layers(self) -> None:
        # Strokes lie above their result, and would otherwise be what is measured.
        if results := [each for each in self._input.arrivals() if each in self.shared.replaceable]:
            self._input.pick(results[-1])
        self._input.refresh()
        self.truth.refresh()

    def _on_change(self) -> None:
        layer = self.measured.value
        self.stop()
        self.run_button.enabled = layer is not None
        self.score_zero.visible = self.truth.layer is not None
        if layer is not None and isinstance(layer.data, np.ndarray):
            self._soon.start()
        else:
            self._show(None)

    def _ask_to_save(self) -> None:
        if path := ask_to_save(self, "Save the table", self.measured.value.name, {".csv": "Table"}):
            self.save(path)

    def _show(self, measurement: Measurement | None) -> None:
        self.measurement = measurement
        self.save_button.enabled = self.table.visible = measurement is not None
        self.confusion.visible = False
        self._caption.say("")
        if measurement is None:
            empty = self.measured.value is None
            self.summary.say("Segment or classify an image first." if empty else "Press Measure.", "hint")
            return
        names = [each.name for each in measurement.rows]
        columns = measurement.table(confusion=False)
        del columns["label"], columns["class"]
        if all(each.value != 0 for each in measurement.rows):
            columns.pop("share of labelled", None)
        cells = [
            [_cell(heading, column[line]) for heading, column in columns.items()]
            for line in range(len(names))
        ]
        _fill(self.table, names, list(columns), cells)
        if measurement.confusion is None:
            self.summary.say("")
            return
        self.summary.say(
            f"Mean IoU {measurement.mean_iou:.3f}; {measurement.accuracy:.1%} of the truth is matched."
        )
        if len(names) <= _MOST_CONFUSED:
            self._caption.say("Confusion, in pixels: each row is a true class.")
            self.confusion.visible = True
            counts = [[f"{count:,}" for count in line] for line in measurement.confusion]
            _fill(self.confusion, names, names, counts)


def _table(about: str) -> Table:
    table = Table(tooltip=tip(about))
    table.read_only = True
    table.native.horizontalHeader().setSectionResizeMode(QHeaderView.ResizeMode.ResizeToContents)
    # magicgui's own would round the numbers again.
    table.native.setItemDelegate(QStyledItemDelegate(table.native))
    table.native.verticalHeader().setMaximumWidth(_NAME_WIDTH)
    table.native.horizontalHeader().setMaximumSectionSize(2 * _NAME_WIDTH)
    for header in (table.native.horizontalHeader(), table.native.verticalHeader()):
        header.setTextElideMode(Qt.TextElideMode.ElideRight)
    table.native.setStyleSheet("QTableView, QTableCornerButton::section { background: transparent; }")
    return table


def _fill(table: Table, rows: Sequence[str], columns: Sequence[str], cells: list[list[str]]) -> None:
    table.value = {"data": cells, "index": rows, "columns": columns}
    view = table.native
    for place in np.ndindex(len(rows), len(columns)):
        view.item(*place).setTextAlignment(Qt.AlignmentFlag.AlignRight | Qt.AlignmentFlag.AlignVCenter)
    bars = view.horizontalHeader().sizeHint().height() + view.horizontalScrollBar().sizeHint().height()
    view.setFixedHeight(min(len(rows), _MOST_ROWS) * view.verticalHeader().defaultSectionSize() + bars + 6)


def _cell(heading: str, value: Any) -> str:
    if value is None:
        return ""
    if heading.startswith("share"):
        return f"{value:.1%}"
    if heading in ("IoU", "Dice"):
        return f"{value:.3f}"
    return f"{value:,.0f}" if value >= 1000 else f"{value:.4g}"
