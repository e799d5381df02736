"""A list of rows with thumbnails, for classes and for a bank's examples."""

from typing import Any

import numpy as np
from qtpy.QtCore import QSize, Qt
from qtpy.QtGui import QIcon, QImage, QPixmap
from qtpy.QtWidgets import QHeaderView, QTreeWidget, QTreeWidgetItem

from .basic import tip

# A thumbnail's side in pixels, and the rows shown before scrolling. More show more, and lengthen the dock.
SIDE = 32
_MOST_ROWS = 6
# The height in pixels of a row without a picture.
TEXT_ROW = 22


class Listing(QTreeWidget):
    """Rows with pictures, as tall as it needs to be up to a few rows."""

    def __init__(self, columns: int, widest: int, about: str, row_height: int = SIDE + 4) -> None:
        super().__init__()
        self._row_height = row_height
        self.setColumnCount(columns)
        self.setHeaderHidden(True)
        self.setRootIsDecorated(False)
        self.setIconSize(QSize(SIDE, SIDE))
        self.setToolTip(tip(about))
        self.setHorizontalScrollBarPolicy(Qt.ScrollBarPolicy.ScrollBarAlwaysOff)
        self.setEditTriggers(QTreeWidget.EditTrigger.NoEditTriggers)
        # A click must leave the keyboard with the canvas, where the brush's shortcuts are.
        self.setFocusPolicy(Qt.FocusPolicy.TabFocus)
        self.setStyleSheet(
            "QTreeView { background-color: rgba(128, 128, 128, 30); padding: 0px; outline: none; }"
            f"QTreeView::item {{ height: {row_height}px; padding: 0px 2px; border: none; }}"
            "QTreeView::item:selected { background-color: rgba(90, 130, 240, 110); }"
        )
        header: Any = self.header()
        header.setStretchLastSection(False)
        header.setMinimumSectionSize(8)
        header.setSectionResizeMode(QHeaderView.ResizeMode.ResizeToContents)
        header.setSectionResizeMode(widest, QHeaderView.ResizeMode.Stretch)

    def resized(self, count: int) -> list[QTreeWidgetItem]:
        """Have `count` rows, keeping those there are: one may be being edited."""
        while self.topLevelItemCount() > count:
            self.takeTopLevelItem(count)
        while self.topLevelItemCount() < count:
            self.addTopLevelItem(QTreeWidgetItem())
        self.setFixedHeight(min(count, _MOST_ROWS) * self._row_height + 2)
        self.setVisible(count > 0)
        return self.lines

    @property
    def lines(self) -> list[QTreeWidgetItem]:
        return [item for item in map(self.topLevelItem, range(self.topLevelItemCount())) if item is not None]


def icon(picture: np.ndarray | None) -> QIcon:
    """An RGB uint8 picture as an icon."""
    if picture is None:
        return QIcon()
    rows, columns, _ = picture.shape
    pixels = picture.tobytes()
    image = QImage(pixels, columns, rows, 3 * columns, QImage.Format.Format_RGB888).copy()
    return untinted(QPixmap.fromImage(image))


def untinted(pixmap: QPixmap) -> QIcon:
    """Qt tints the icons of a selected row, which would misreport a colour."""
    made = QIcon(pixmap)
    made.addPixmap(pixmap, QIcon.Mode.Selected)
    return made
