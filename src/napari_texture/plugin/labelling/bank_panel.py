"""Growing a bank across images: adding strokes, removing examples, saving and opening."""

from collections.abc import Callable
from dataclasses import replace
from functools import partial
from pathlib import Path

import numpy as np
from qtpy.QtWidgets import QTreeWidget

from ...analysis import thumbnail
from ...bank import Example, TextureBank
from ...core.errors import TextureError
from ...core.progress import Progress
from ...layers.labelling import own_examples
from ...layers.results import LayerSpec
from ...layers.strokes import levels_of, restored, with_brush
from ..controls.basic import Section, ask_to_save, row
from ..controls.dock import Dock
from ..controls.example_inputs import ExampleInputs
from ..controls.jobs import BackgroundJob
from ..controls.listing import SIDE, Listing, icon
from ..controls.snapshot import grown
from ..controls.status import present
from ..viewer_state import SUFFIX, ClassExample, OpenBank
from .class_panel import PaintedExamples

_PICTURE, _TEXT = range(2)


class BankPanel(Section):
    """Its jobs go to the dock's `errands`, where no later stroke or run cancels them."""

    def __init__(self, dock: Dock, inputs: ExampleInputs) -> None:
        self._dock, self._inputs = dock, inputs
        self.add_button = dock.button(
            "Add these strokes",
            "Keep this image's strokes in the bank, to use on the next image. Adding them again updates them.",
            self.add_strokes,
        )
        self.save_button = dock.button(
            "Save bank…",
            "Save the bank and this image's strokes, with their names and colours, as a .textures file. "
            "It holds the painted pieces of your images.",
            self._ask_to_save,
        )
        self.restore_button = dock.button(
            "Put strokes back",
            "If the bank has strokes from this very image, make a layer of them to go on with.",
            self._restore,
        )
        self.remove_button = dock.button(
            "Remove example", "Take the examples that are selected above out of the bank.", self._remove
        )
        self.listing = Listing(2, _TEXT, "The bank's examples. Select a bad one to remove it.")
        self.listing.setSelectionMode(QTreeWidget.SelectionMode.ExtendedSelection)
        self._with_bank = row(self.restore_button, self.remove_button)
        super().__init__(
            "Bank",
            "Keep examples from several images, save them, and use them again.",
            inputs.bank_row,
            row(self.add_button, self.save_button),
            self._with_bank,
        )
        self.body.native.layout().insertWidget(2, self.listing)
        self._listed: TextureBank | None = None
        self._pieces: list[ClassExample] = []
        self._thumbnails: dict[ClassExample, np.ndarray] = {}
        self.listing.resized(0)
        dock.wiring.on(inputs.changed, self._show)
        dock.wiring.on(self.listing.itemSelectionChanged, self._show)

    def add_strokes(self, then: Callable[[OpenBank], object] | None = None) -> None:
        """Read the strokes, and `keep` them."""
        inputs = self._inputs
        snapshot, image = inputs.snapshot(), inputs.image.layer

        def done(own: TextureBank | None) -> None:
            if own is not None:
                self.keep(PaintedExamples(snapshot.strokes, image, own))
            elif inputs.entry is None or then is None:
                raise TextureError("Nothing is painted yet, so there is nothing to keep.")
            if then is not None:
                then(present(inputs.entry, "bank"))

        self._dock.run_to_end("Adding the strokes", lambda job: snapshot.own(job.progress), done)

    def keep(self, painted: PaintedExamples) -> None:
        """Put strokes into the chosen bank, or a new one, in place of its earlier copy of them."""
        strokes, image, own = painted
        entry = self._inputs.entry or self._inputs.banks.add(own)
        bank = own if entry.bank is own else grown(entry.besides(strokes, image), own)
        entry.remember(strokes, image, own.examples)
        self._inputs.banks.update(entry, bank)
        self._inputs.use(entry)
        self._dock.errands.say("The strokes are in the bank. Save it to keep them after napari closes.")

    def save(self, path: Path) -> None:
        """Save the bank with this image's strokes in it."""

        def write(entry: OpenBank) -> None:
            bank = entry.bank

            def done(_: None) -> None:
                if entry.bank is bank:
                    self._inputs.banks.update(entry, bank, path.resolve())
                self._dock.errands.say(f"Saved the bank as {path.name}.")

            self._dock.run_to_end("Saving the bank", lambda job: bank.save(path), done)

        if self._inputs.entry is not None and not self._has_strokes:
            write(self._inputs.entry)
        else:
            self.add_strokes(write)

    @property
    def _has_strokes(self) -> bool:
        return self._inputs.strokes.layer is not None and self._inputs.image.layer is not None

    def _ask_to_save(self) -> None:
        name = (self._inputs.entry or self._inputs.image.layers[0]).name
        if path := ask_to_save(self, "Save the bank", name, {SUFFIX: "Texture bank"}):
            self.save(path)

    def _restore(self) -> None:
        inputs = self._inputs
        entry, image, reading = present(inputs.entry, "bank"), inputs.image.layer, inputs.reading
        bank, levels = entry.bank, levels_of(inputs.image.layers, **replace(reading, level=0).keywords)

        def work(job: BackgroundJob) -> tuple[list[Example], LayerSpec]:
            own = [example for level in levels for example in own_examples(level.for_bank(bank), bank)]
            if not own:
                raise TextureError(f"None of the bank's examples was painted on {levels[0].name!r}.")
            return own, restored(levels, bank)

        def done(found: tuple[list[Example], LayerSpec]) -> None:
            layer = with_brush(found[1])
            entry.remember(layer, image, found[0])
            inputs.strokes.add(layer)

        self._dock.run_to_end("Finding the strokes", work, done)

    def _remove(self) -> None:
        inputs = self._inputs
        entry = present(inputs.entry, "bank")
        bad = [self._pieces[self.listing.indexOfTopLevelItem(item)] for item in self.listing.selectedItems()]
        if {example for example, _ in bad} & set(entry.copies(inputs.strokes.layer, inputs.image.layer)):
            self._dock.errands.say(
                "That example is still painted in the strokes. Erase it there too.", "hint"
            )
        self._inputs.banks.drop(entry, bad)

    def _show(self) -> None:
        entry = self._inputs.entry
        bank = None if entry is None else entry.bank
        if bank is not self._listed:
            self._listed = bank
            self.listing.clearSelection()
            self._show_examples(bank)
        self.retitle("Bank" if entry is None else f"Bank: {self._inputs.bank.current_choice}")
        self._with_bank.visible = bank is not None
        self.add_button.enabled = self._has_strokes
        self.save_button.enabled = self._has_strokes or bank is not None
        self.restore_button.enabled = self._inputs.image.layer is not None
        self.remove_button.enabled = bool(self.listing.selectedItems())

    def _show_examples(self, bank: TextureBank | None) -> None:
        names = {} if bank is None else {value: bank.name_of(value) for value in bank.classes}
        examples = () if bank is None else bank.examples
        self._pieces = [(each, value) for each in examples for value in each.painted]
        for item, (example, value) in zip(self.listing.resized(len(self._pieces)), self._pieces, strict=True):
            item.setText(_TEXT, f"{names[value]}, {example.painted[value]:,} px\n{example.source}")
            item.setIcon(_PICTURE, icon(self._thumbnails.get((example, value))))
        self._thumbnails = {each: self._thumbnails[each] for each in self._pieces if each in self._thumbnails}
        if missing := [each for each in self._pieces if each not in self._thumbnails]:
            self._dock.background.replace(
                BackgroundJob("Drawing the examples", partial(_thumbnails, missing), self._take)
            )

    def _take(self, thumbnails: dict[ClassExample, np.ndarray]) -> None:
        self._thumbnails |= thumbnails
        self._show_examples(self._listed)


def _thumbnails(pieces: list[ClassExample], job: BackgroundJob) -> dict[ClassExample, np.ndarray]:
    steps = Progress(job.progress).each(pieces)
    return {(each, value): thumbnail(TextureBank([each]), value, size=SIDE) for (each, value), _ in steps}
