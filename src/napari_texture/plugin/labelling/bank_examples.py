"""The list of a bank's examples, from which a bad one is removed."""

from functools import partial

import numpy as np
from qtpy.QtWidgets import QTreeWidget

from ...analysis import thumbnail
from ...bank import TextureBank
from ...core.progress import Progress
from ..controls.dock import Dock
from ..controls.jobs import BackgroundJob
from ..controls.listing import SIDE, Listing, icon
from ..project.banks import ClassExample

_PICTURE, _TEXT = range(2)


class ExampleList(Listing):
    def __init__(self, dock: Dock) -> None:
        super().__init__(2, _TEXT, "The bank's examples. Select a bad one to remove it.")
        self.setSelectionMode(QTreeWidget.SelectionMode.ExtendedSelection)
        self._jobs = dock.background
        self._listed: TextureBank | None = None
        self._pieces: list[ClassExample] = []
        self._thumbnails: dict[ClassExample, np.ndarray] = {}
        self.resized(0)

    @property
    def selected(self) -> list[ClassExample]:
        return [self._pieces[self.indexOfTopLevelItem(item)] for item in self.selectedItems()]

    def show_bank(self, bank: TextureBank | None) -> None:
        if bank is not self._listed:
            self._listed = bank
            self.clearSelection()
            self._fill()

    def _fill(self) -> None:
        bank = self._listed
        names = {} if bank is None else {value: bank.name_of(value) for value in bank.classes}
        self._pieces = [(each, value) for each in (bank.examples if bank else ()) for value in each.painted]
        for item, (example, value) in zip(self.resized(len(self._pieces)), self._pieces, strict=True):
            item.setText(_TEXT, f"{names[value]}, {example.painted[value]:,} px\n{example.source}")
            item.setIcon(_PICTURE, icon(self._thumbnails.get((example, value))))
        self._thumbnails = {each: self._thumbnails[each] for each in self._pieces if each in self._thumbnails}
        if missing := [each for each in self._pieces if each not in self._thumbnails]:
            self._jobs.replace(
                BackgroundJob("Drawing the examples", partial(_thumbnails, missing), self._take)
            )

    def _take(self, thumbnails: dict[ClassExample, np.ndarray]) -> None:
        self._thumbnails |= thumbnails
        self._fill()


def _thumbnails(pieces: list[ClassExample], job: BackgroundJob) -> dict[ClassExample, np.ndarray]:
    steps = Progress(job.progress).each(pieces)
    return {(each, value): thumbnail(TextureBank([each]), value, size=SIDE) for (each, value), _ in steps}
