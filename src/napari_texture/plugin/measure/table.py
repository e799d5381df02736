"""A table of numbers, of any length."""

from pathlib import Path
from typing import Any

from qtpy.QtCore import QAbstractTableModel, QLocale, QModelIndex, Qt
from qtpy.QtWidgets import QHeaderView, QTableView

from ...analysis import Columns, write_csv
from ..controls.basic import Column, tip
from ..controls.dock import Dock

# The rows shown before scrolling, and a row's title's width in pixels. More show more, and enlarge the dock.
_MOST_ROWS, _TITLE_WIDTH = 8, 110
# The rows that set the columns' widths. More fit the widest cell more surely, and take longer.
_SAMPLED_ROWS = 30
_RIGHT = Qt.AlignmentFlag.AlignRight | Qt.AlignmentFlag.AlignVCenter


class _Model(QAbstractTableModel):
    """Cells are spelled out as they are shown."""

    def __init__(self) -> None:
        super().__init__()
        self.titles: list[str] = []
        self.columns: list[tuple[str, list[Any]]] = []

    def rowCount(self, parent: Any = None) -> int:
        return len(self.titles)

    def columnCount(self, parent: Any = None) -> int:
        return len(self.columns)

    def data(self, index: QModelIndex, role: int = Qt.ItemDataRole.DisplayRole) -> Any:
        if role == Qt.ItemDataRole.DisplayRole:
            heading, cells = self.columns[index.column()]
            return _spelled(heading, cells[index.row()])
        return _RIGHT if role == Qt.ItemDataRole.TextAlignmentRole else None

    def headerData(self, section: int, orientation: Any, role: int = Qt.ItemDataRole.DisplayRole) -> Any:
        headings = (
            self.titles if orientation == Qt.Orientation.Vertical else [each[0] for each in self.columns]
        )
        return headings[section] if role == Qt.ItemDataRole.DisplayRole and section < len(headings) else None


class Table(Column):
    """It takes no room while it is empty."""

    def __init__(self, about: str) -> None:
        super().__init__()
        self._model = _Model()
        self.view: Any = QTableView()
        self.view.setModel(self._model)
        self.view.setToolTip(tip(about))
        self.view.setSelectionBehavior(QTableView.SelectionBehavior.SelectRows)
        self.view.setStyleSheet("QTableView, QTableCornerButton::section { background: transparent; }")
        across: Any = self.view.horizontalHeader()
        down: Any = self.view.verticalHeader()
        across.setResizeContentsPrecision(_SAMPLED_ROWS)
        across.setSectionResizeMode(QHeaderView.ResizeMode.ResizeToContents)
        across.setMaximumSectionSize(2 * _TITLE_WIDTH)
        down.setMaximumWidth(_TITLE_WIDTH)
        for header in (across, down):
            header.setTextElideMode(Qt.TextElideMode.ElideRight)
        self.native.layout().addWidget(self.view)
        self.clear_rows()

    def column(self, heading: str) -> list[str]:
        return [_spelled(heading, cell) for cell in dict(self._model.columns)[heading]]

    def clear_rows(self) -> None:
        self.fill([], [])

    def fill(self, titles: list[Any], columns: Any) -> None:
        """Show a row for each title, and the `columns`: a mapping, or pairs, of a heading and its cells."""
        model, view = self._model, self.view
        model.beginResetModel()
        model.titles, model.columns = (
            list(map(str, titles)),
            list(columns.items() if isinstance(columns, dict) else columns),
        )
        model.endResetModel()
        bars = view.horizontalHeader().sizeHint().height() + view.horizontalScrollBar().sizeHint().height()
        view.setFixedHeight(
            min(len(titles), _MOST_ROWS) * view.verticalHeader().defaultSectionSize() + bars + 6
        )
        self.visible = bool(titles)


def save_table(dock: Dock, path: Path, columns: Columns, note: str) -> None:
    """Write a CSV, with the decimal mark that this computer's spreadsheets expect, and any `note` in each row."""
    decimal = "," if QLocale().decimalPoint() == "," else "."
    columns = columns | {"note": [note] * len(next(iter(columns.values()), ()))} if note else columns
    dock.run_to_end(
        "Saving",
        lambda job: write_csv(path, columns, decimal),
        lambda _: dock.errands.say(f"Saved the table as {path.name}."),
    )


def _spelled(heading: str, value: Any) -> str:
    if value is None or isinstance(value, str):
        return value or ""
    if isinstance(value, bool):
        return "yes" if value else "no"
    if heading.startswith("share") and isinstance(value, float):
        return f"{value:.1%}"
    if heading in ("IoU", "Dice") and isinstance(value, float):
        return f"{value:.3f}"
    if heading.startswith("map "):
        return f"{value:.9g}"
    return f"{value:,.0f}" if abs(value) >= 1000 else f"{value:.4g}"
