"""Many images: stepping through a folder, painting on any of them into one bank, and labelling them all."""

from collections.abc import Callable, Sequence
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import Any

from napari.layers import Labels
from qtpy.QtCore import Qt
from qtpy.QtGui import QColor

from ...batch.labelling import Batch
from ...batch.listener import ImageResult
from ...batch.outputs import Destination
from ...batch.summary import is_unfamiliar, ranked
from ...core.errors import TextureError
from ...layers.files import LayerData
from ...layers.script import origin_of
from ...layers.volumes import is_measured
from ..controls.basic import Section, ask_for_folder, row, tip
from ..controls.composites import composite_of
from ..controls.jobs import BackgroundJob
from ..controls.listing import TEXT_ROW, Listing
from ..controls.opening import add_layers, read_layers
from ..controls.results import remove_results
from ..controls.status import Status, present
from .bank_panel import BankPanel
from .batch_run import (
    BatchReport,
    WindowListener,
    images_in,
    is_in_the_way,
    problem_of,
)
from .dock import LabellingDock
from .probability_panel import ProbabilityPanel
from .restoring import StrokeRestorer

_NAME, _STATE = range(2)
_TROUBLE = "#e3aa17"
# More notes on a batch say more, and push its list out of sight.
_MOST_NOTES = 2


class FolderPanel(Section):
    """One image of the folder is open at a time. Leaving it puts its strokes into the bank."""

    def __init__(
        self, dock: LabellingDock, bank: BankPanel, restorer: StrokeRestorer, probabilities: ProbabilityPanel
    ) -> None:
        self._probabilities = probabilities
        self._dock, self._inputs, self._bank, self._restorer = dock, dock.teaching, bank, restorer
        self.open_button = dock.button(
            "Open a folder…", "Step through its images, with one bank for all.", self._ask_to_open
        )
        self.previous_button = dock.button(
            "◂ Previous", "Open the image above in the list.", partial(self.step, -1)
        )
        self.next_button = dock.button("Next ▸", "Open the next image in the list.", partial(self.step, 1))
        self.batch_button = dock.button(
            f"{dock.title} them all…",
            "Label every image into a folder, as the command line does, and list first those that need a look.",
            self._ask_to_label,
        )
        self.listing = Listing(2, _NAME, "Click an image to open it.", TEXT_ROW)
        # It may take hours, so neither painting nor saving waits for it. The widget keeps it in sight.
        self.batch = Status()
        # For the widget's footer too, where no warning moves them from under the pointer.
        self.steps = row(self.previous_button, self.next_button)
        about = "Work through a folder of images, and label them all."
        super().__init__("Many images", about, row(self.open_button, self.batch_button))
        self.body.native.layout().insertWidget(0, self.listing)
        self.files: list[Path] = []
        self.results: dict[Path, ImageResult] = {}
        self._output: Path | None = None
        self._shown: object = None
        dock.queues.append(self.batch.jobs)
        dock.wiring.on(self.listing.itemClicked, self._on_click, told=True)
        dock.wiring.on(self._inputs.changed, self._show)
        self._show()

    @property
    def current(self) -> Path | None:
        """The listed file that is the chosen image."""
        path = self._dock.subject and origin_of(self._dock.subject).path
        return Path(path).absolute() if path and Path(path).absolute() in self.files else None

    def list_folder(self, folder: Path, then: Callable[[], object] = lambda: None) -> None:
        def done(found: tuple[list[Path], Sequence[str]]) -> None:
            self.files, self.results, self._dock.shared.folder = found[0], {}, folder
            self.batch.say(" ".join(found[1]), "hint")
            self.unfold()
            self._show()
            then()

        folder = folder.absolute()
        self._dock.run_to_end("Listing the images", partial(images_in, folder), done)

    def open(self, folder: Path) -> None:
        """List a folder, and open its first image unless one of them is open."""
        self.list_folder(folder, lambda: self.go_to(self.current or self.files[0]))

    def step(self, by: int) -> None:
        place = self.files.index(self.current) + by if self.current else 0
        self.go_to(self.files[place % len(self.files)])

    def go_to(self, path: Path) -> None:
        def done(layers: list[LayerData]) -> None:
            if self.current is None:
                self._swap(layers)
            else:
                self._bank.add_strokes(partial(self._swap, layers))

        if path != self.current:
            self._dock.run_to_end(f"Opening {path.name}", lambda job: read_layers(path), done)

    def label_all(self, output: Path, *, overwrite: bool = False) -> None:
        """Label every file into a folder. What is there already from this bank and these settings is kept."""

        def start() -> None:
            dock, files = self._dock, list(self.files)
            if self._inputs.entry is None:
                raise TextureError("Paint a few strokes on one of the images first, or open a bank.")
            bank, painting = self._inputs.entry.bank, self._inputs.painting
            reading = painting.record.reading if painting and painting.record else self._inputs.reading
            if reading.plane is not None:
                raise TextureError("A batch labels each file in its own slices. Paint in those.")
            self._inputs.check()
            # A mask is one image's, and the bank's own strokes may have made a volume of a stack.
            volume = True if self._inputs.takes_volume(bank) and not is_measured(bank) else reading.volume
            run = replace(
                dock.settings(), reading=replace(reading, volume=volume), within=None, within_label=None
            )
            maps: dict[str, Any] = {"with_maps": dock.show_maps.value}
            maps["with_probabilities"] = self._probabilities.wanted.value
            notes = (
                []
                if self._inputs.mask is None
                else ["Each is labelled everywhere: Only within is for one image."]
            )
            destination = Destination(folder=output, overwrite=overwrite)

            def work(job: BackgroundJob) -> BatchReport:
                listener = WindowListener(job)
                for note in notes:
                    listener.note(note)
                Batch(run, files, bank, destination, listener=listener, **maps).label()
                return listener.report

            self._output, self.results = output, {}
            self.batch.start(f"Labelling {len(files)} images", work, self._finish, self._take)

        self._dock.questions.withdraw("batch")
        self._dock.downloads.when_ready(self._dock.methods.method, partial(self._bank.add_strokes, start))

    def _swap(self, layers: list[LayerData]) -> None:
        dock, inputs, viewer = self._dock, self._inputs, self._dock.viewer
        leaving, strokes, reading = self.current, inputs.strokes.layer, inputs.image.reading
        mask = inputs.within.layer if inputs.painting and inputs.painting.own else None  # the bank has it
        wants_result = dock.result is not None or bool(self.results)
        old = [
            e
            for e in viewer.layers
            if leaving and origin_of(e).path and Path(origin_of(e).path or "").absolute() == leaving
        ]
        dock.status.cancel()
        if not self.batch.busy:
            self.batch.say("")
        added = add_layers(viewer, layers)
        inputs.image.choose(added[:1], reading if leaving else inputs.image.reading)
        for image in old:
            remove_results(viewer, image)
            kept = [e.strokes() for e in (inputs.entry.sources if inputs.entry else ()) if e.image() is image]
            for layer in dict.fromkeys([composite_of(viewer, image), strokes, mask, *kept, image]):
                if layer in viewer.layers:
                    viewer.layers.remove(layer)
        viewer.reset_view()

        def go_on() -> None:
            if leaving and isinstance(strokes, Labels):
                if inputs.strokes.layer is None:
                    inputs.strokes.add_new()
                if isinstance(own := inputs.strokes.layer, Labels):
                    own.brush_size, own.selected_label = strokes.brush_size, strokes.selected_label
            if wants_result and inputs.entry is not None:
                dock.run(unasked=True)

        self._restorer.restore(then=go_on)

    def _take(self, report: BatchReport) -> None:
        # Of a file's several images, the one that most needs a look stands for it.
        self.results = {each.source: each for each in reversed(ranked(report.results))}
        self._show()

    def _finish(self, report: BatchReport) -> None:
        self.files = list(dict.fromkeys([*(each.source for each in ranked(report.results)), *self.files]))
        self._take(report)
        output, failed = present(self._output, "folder"), [each for each in report.results if each.error]
        if in_the_way := [each for each in failed if is_in_the_way(each)]:
            text = f"{output.name} has {len(in_the_way)} result(s) from other strokes or settings."
            answers = {"Replace them": partial(self.label_all, output, overwrite=True), "Keep them": None}
            self._dock.questions.ask("batch", text, answers, "warning")
        doubtful = sum(is_unfamiliar(each) for each in report.results)
        words = [
            f"{len(report.results) - len(failed)} of {len(report.results)} are labelled, in {output.name}."
        ]
        words += [f"{doubtful} look unlike the bank."] if doubtful else []
        words += ["Those that most need a look are now first.", *report.notes[:_MOST_NOTES]]
        words += [problem_of(each) for each in failed if each not in in_the_way][:1]
        self.batch.say(" ".join(words), "warning" if failed or doubtful else "plain")
        self.listing.scrollToTop()

    def _ask_to_open(self) -> None:
        if folder := ask_for_folder(self, "Open a folder of images", self._dock.folder):
            self.open(folder)

    def _ask_to_label(self) -> None:
        if output := ask_for_folder(
            self, "Choose a folder for the results", self._output or self._dock.shared.folder
        ):
            self.label_all(output)

    def _on_click(self, item: Any) -> None:
        self.go_to(self.files[self.listing.indexOfTopLevelItem(item)])

    def _show(self) -> None:
        entry, current = self._inputs.entry, self.current
        state = self.files, self.results, entry and entry.bank, current
        if state == self._shown:
            return
        self._shown = state
        sources = set() if entry is None else {example.source for example in entry.bank.examples}
        painted = {
            str(e.get("path"))
            for e in (entry.bank.images if entry else ())
            if str(e.get("source")) in sources
        }
        for item, path in zip(self.listing.resized(len(self.files)), self.files, strict=True):
            result = self.results.get(path)
            words = ["painted"] if str(path) in painted else []
            item.setText(_NAME, path.name)
            item.setText(_STATE, ", ".join(words + ([] if result is None else [_state_of(result)])))
            is_trouble = result is not None and (result.error is not None or is_unfamiliar(result))
            item.setData(_STATE, Qt.ItemDataRole.ForegroundRole, QColor(_TROUBLE) if is_trouble else None)
            about = tip(
                " ".join([str(path), *([] if result is None else [problem_of(result), *result.warnings])])
            )
            for column in (_NAME, _STATE):
                item.setToolTip(column, about)
            item.setSelected(path == current)
            if path == current:
                self.listing.scrollToItem(item)
        self.steps.visible = self.batch_button.enabled = bool(self.files)
        place = f"{self.files.index(current) + 1} of " if current else ""
        self.retitle(f"Many images: {place}{len(self.files)}" if self.files else "Many images")


def _state_of(result: ImageResult) -> str:
    if result.error is not None:
        return "other result kept" if is_in_the_way(result) else "failed"
    if is_unfamiliar(result):
        return "unlike the bank"
    return "done" if result.confidence is None else f"{result.confidence:.0%} sure"
