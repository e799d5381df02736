"""The list of classes: each one's colour, thumbnail, name and amount of paint."""

from collections.abc import Sequence
from functools import partial
from typing import NamedTuple

import numpy as np
from qtpy.QtCore import QPoint, Qt, Signal
from qtpy.QtGui import QColor, QPixmap
from qtpy.QtWidgets import QColorDialog, QMenu, QTreeWidgetItem

from ..controls.basic import tip
from ..controls.listing import SIDE, Listing, icon, untinted

COLOR, THUMBNAIL, NAME, AMOUNT, MENU = range(5)


class ClassRow(NamedTuple):
    """`painted` counts the pixels of the strokes on this image, and `banked` those in the bank."""

    value: int
    name: str
    color: str
    painted: int = 0
    banked: int = 0
    thumbnail: np.ndarray | None = None
    hidden: bool = False

    @property
    def title(self) -> str:
        return self.name or f"class {self.value}"


class ClassList(Listing):
    """A click chooses a class to paint with; a double click changes its name or colour; a menu does the rest."""

    chosen = Signal(object)
    edited = Signal(object)
    # A class, and the one that it is to be merged into, or None if it is to be deleted.
    dropped = Signal(object)

    def __init__(self) -> None:
        super().__init__(
            5,
            NAME,
            "Click a class to paint with it. Double-click its name or colour to change it. ⋯ has more.",
        )
        self.rows: list[ClassRow] = []
        self.menu = QMenu(self)
        self.setContextMenuPolicy(Qt.ContextMenuPolicy.CustomContextMenu)
        self.customContextMenuRequested.connect(self._offer)
        self.itemClicked.connect(self._on_click)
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
            item.setText(NAME, row.title)
            item.setText(AMOUNT, ("hidden, " if row.hidden else "") + _amount(row))
            item.setText(MENU, " ⋯ ")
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

    def _on_click(self, item: QTreeWidgetItem, column: int) -> None:
        if column == MENU:
            self._offer(self.visualItemRect(item).center() + QPoint(self.width() // 3, 0))
        else:
            self.chosen.emit(self._row(item).value)

    def _offer(self, place: QPoint) -> None:
        if (item := self.itemAt(place)) is None:
            return
        row, menu = self._row(item), self.menu
        menu.clear()
        menu.addAction("Rename", partial(self.ask_name, row.value))
        menu.addAction("Colour…", partial(self._ask_color, row))
        hiding = "Show and measure it again" if row.hidden else "Hide as background"
        menu.addAction(hiding, partial(self.edited.emit, row._replace(hidden=not row.hidden)))
        for other in self.rows:
            if other is not row:
                name = other.title[:40].replace("&", "&&")
                menu.addAction(f"Merge into {name}", partial(self.dropped.emit, (row, other)))
        menu.addAction("Delete", partial(self.dropped.emit, (row, None)))
        menu.popup(self.mapToGlobal(place))

    def _edit(self, item: QTreeWidgetItem, column: int) -> None:
        if column == COLOR:
            self._ask_color(self._row(item))
        elif column != MENU:
            self.ask_name(self._row(item).value)

    def _ask_color(self, row: ClassRow) -> None:
        if (color := QColorDialog.getColor(QColor(row.color), self, "The class's colour")).isValid():
            self.edited.emit(row._replace(color=color.name()))

    def _on_name(self, item: QTreeWidgetItem) -> None:
        row = self._row(item)
        self.edited.emit(row._replace(name=item.text(NAME).strip()))


def _amount(row: ClassRow) -> str:
    if not row.banked:
        return f"{row.painted:,} px" if row.painted else "not painted"
    return f"{row.painted:,} px + {row.banked:,} in bank" if row.painted else f"{row.banked:,} px in bank"
