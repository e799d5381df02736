"""The list of classes: each one's colour, thumbnail, name and amount of paint."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from qtpy.QtCore import Qt, Signal
from qtpy.QtGui import QColor, QPixmap
from qtpy.QtWidgets import QColorDialog, QTreeWidgetItem

from ..controls.basic import tip
from ..controls.listing import SIDE, Listing, icon, untinted

COLOR, THUMBNAIL, NAME, AMOUNT = range(4)


class ClassRow(NamedTuple):
    """`painted` counts the pixels of the strokes on this image, and `banked` those in the bank."""

    value: int
    name: str
    color: str
    painted: int = 0
    banked: int = 0
    thumbnail: np.ndarray | None = None


class ClassList(Listing):
    """A click chooses a class to paint with; a double click changes its name or colour."""

    chosen = Signal(object)
    edited = Signal(object)

    def __init__(self) -> None:
        super().__init__(
            4, NAME, "Click a class to paint with it. Double-click its name or colour to change it."
        )
        self.rows: list[ClassRow] = []
        self.itemClicked.connect(lambda item: self.chosen.emit(self._row(item).value))
        self.itemDoubleClicked.connect(self._edit)
        self.itemChanged.connect(self._on_name)
        self.show_rows([])

    def show_rows(self, rows: Sequence[ClassRow]) -> None:
        self.rows = list(rows)
        self.blockSignals(True)
        for item, row in zip(self.resized(len(rows)), rows, strict=True):
            # Setting flags wipes a name that is being typed.
            if not item.flags() & Qt.ItemFlag.ItemIsEditable:
                item.setFlags(item.flags() | Qt.ItemFlag.ItemIsEditable)
            swatch = QPixmap(12, SIDE)
            swatch.fill(QColor(row.color))
            item.setIcon(COLOR, untinted(swatch))
            item.setIcon(THUMBNAIL, icon(row.thumbnail))
            item.setText(NAME, row.name or f"class {row.value}")
            item.setText(AMOUNT, _amount(row))
            item.setTextAlignment(AMOUNT, Qt.AlignmentFlag.AlignRight | Qt.AlignmentFlag.AlignVCenter)
            item.setToolTip(
                AMOUNT, tip(f"Label {row.value}: {row.painted:,} pixels here, {row.banked:,} in the bank.")
            )
        self.blockSignals(False)

    def mark(self, value: int | None) -> None:
        """Highlight the class that the brush paints."""
        for item, row in zip(self.lines, self.rows, strict=True):
            item.setSelected(row.value == value)

    def ask_name(self, value: int) -> None:
        """Let the user type a class's name."""
        for item, row in zip(self.lines, self.rows, strict=True):
            if row.value == value:
                self.scrollToItem(item)
                self.editItem(item, NAME)

    def _row(self, item: QTreeWidgetItem) -> ClassRow:
        return self.rows[self.indexOfTopLevelItem(item)]

    def _edit(self, item: QTreeWidgetItem, column: int) -> None:
        row = self._row(item)
        if column != COLOR:
            self.ask_name(row.value)
        elif (color := QColorDialog.getColor(QColor(row.color), self, "The class's colour")).isValid():
            self.edited.emit(row._replace(color=color.name()))

    def _on_name(self, item: QTreeWidgetItem) -> None:
        row = self._row(item)
        self.edited.emit(row._replace(name=item.text(NAME).strip()))


def _amount(row: ClassRow) -> str:
    if not row.banked:
        return f"{row.painted:,} px" if row.painted else "not painted"
    return f"{row.painted:,} px + {row.banked:,} in bank" if row.painted else f"{row.banked:,} px in bank"
