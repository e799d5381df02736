"""Going on with earlier work: a project that is opened, or what a napari that was killed had not saved."""

import time
from collections.abc import Callable, Sequence
from functools import partial
from pathlib import Path
from typing import Any

from napari.layers import Image

from ...core.errors import TextureError
from ...layers.files import LayerData
from ...layers.script import origin_of
from ...run import Run
from ..controls.basic import ask_for_folder, ask_to_open
from ..controls.opening import add_layers, read_layers
from ..controls.questions import Answers
from ..project.banks import OpenBank
from ..project.records import OUR_READER, ImageRecord, points_elsewhere, records_of
from ..project.recovery import LostWork, Work, lost_work
from .dock import FinishedRun, LabellingDock
from .restoring import StrokeRestorer, restore_scale

# The paths that a question lists. Any more are not opened.
_MOST_IMAGES = 8


class Resumer:
    """`open_folder` lists the folder that was being stepped through."""

    def __init__(
        self, dock: LabellingDock, restorer: StrokeRestorer, open_folder: Callable[[Path], object]
    ) -> None:
        self._dock, self._inputs, self._restorer, self._open_folder = (
            dock,
            dock.teaching,
            restorer,
            open_folder,
        )
        # Where the user has found images that had moved. Others are likely to be there too.
        self._found_in: list[Path] = []
        dock.wiring.on(self._inputs.opened, self.resume, told=True)

    def offer_lost_work(self) -> None:
        for lost in reversed(lost_work()):
            when = time.strftime("%d %b at %H:%M", time.localtime(lost.time))
            answers: Answers = {
                "Recover": partial(self.recover, lost),
                "Discard": lost.discard,
                "Later": None,
            }
            self._dock.questions.ask(
                lost.listing, f"Work on {lost.title!r} from {when} was not saved.", answers
            )

    def recover(self, lost: LostWork) -> None:
        def done(work: Work) -> None:
            entry = self._inputs.banks.add(work.bank)
            entry.file, entry.name = work.file, work.title if work.file else entry.name
            self._dock.shared.protect(instead_of=lost)
            self._inputs.use(entry)
            self.resume(entry, eager=True)

        self._dock.run_to_end("Recovering", lambda job: lost.load(), done)

    def take_settings(self, entry: OpenBank) -> Run | None:
        """Set the controls as the project had them for this verb, if it was used with it."""
        if (saved := entry.bank.settings.get(self._dock.verb)) is None:
            return None
        notes: list[str] = []
        run = Run.from_json(saved | {"verb": self._dock.verb}, notes.append)
        self._dock.apply_settings(run)
        if notes:
            self._dock.questions.ask("settings", " ".join(notes), {"OK": None}, "warning")
        return run

    def resume(self, entry: OpenBank, *, eager: bool = False) -> None:
        """Open the project's images. If others are open, the bank may be meant for those, and the user is asked."""
        dock, run = self._dock, self.take_settings(entry)
        records = records_of(entry.bank)
        records = ([each for each in records if each.open] or records[:1])[:_MOST_IMAGES]
        go = partial(self._open_each, entry, run, records)
        closed = [each for each in records if each.can_open and not self._layers_of(each)]
        if not closed:
            if any(map(self._layers_of, records)):
                go()
            elif records and dock.subject is None:
                dock.errands.say(f"Open the image {records[0].source!r}, and its strokes come back.", "hint")
        elif not all(each.is_own or not each.paths for each in closed):
            paths = "\n".join(path[-200:] for each in closed for path in each.trusted().paths[:_MOST_IMAGES])
            text = (
                f"This project is from another user or computer. Open its images from this computer?\n{paths}"
            )
            dock.questions.ask("images", text, {"Open": go, "No": None}, "warning")
        elif dock.subject is None or eager:
            go()
        else:
            names = ", ".join(repr(each.source) for each in closed)
            dock.questions.ask(
                "images", f"The bank was painted on {names}.", {"Open that too": go, "No": None}
            )

    def _layers_of(self, record: ImageRecord) -> list[Image]:
        """The record's layers, if all are in the viewer."""
        images = [
            e
            for e in self._dock.viewer.layers
            if isinstance(e, Image) and e not in self._dock.shared.replaceable
        ]
        found: list[Image] = []
        for wanted in record.layers:
            alike = [each for each in images if each not in found and _same_file(origin_of(each), wanted)]
            named = [each for each in alike if each.name == wanted.name]
            found += (named or (alike if wanted.path or wanted.sample else []))[:1]
        return found if len(found) == len(record.layers) else []

    def _open_each(self, entry: OpenBank, run: Run | None, records: Sequence[ImageRecord]) -> None:
        """The image that was in view comes first in `records`, and is opened last."""
        if not records:
            self._finish(run, all(each.is_own for each in records_of(entry.bank)))
            return
        record, then = records[-1], partial(self._open_each, entry, run, records[:-1])
        folders = [*([entry.file.parent] if entry.file else []), *self._found_in]
        self._inputs.use(entry)
        if layers := self._layers_of(record):
            self._take(layers, record, then)
        elif not record.can_open:
            then()
        elif (located := record.trusted().located(folders)).is_missing:
            self._ask_where(located, then, "is no longer at")
        elif not record.is_own and any(map(points_elsewhere, located.paths)):
            self._ask_where(
                located, then, "is not opened unless you choose it, as it may point to the network from"
            )
        else:
            self._open(located, then)

    def _ask_where(self, record: ImageRecord, then: Callable[[], object], problem: str) -> None:
        def find(ask: Callable[[], Path | None]) -> None:
            if (path := ask()) is None:
                self._ask_where(record, then, problem)
                return
            self._found_in.append(path.parent)
            self._open(record.moved_to(path), then)

        dock, title = self._dock, f"Where is {Path(record.path or '').name}?"
        answers: Answers = {
            "Find the file…": partial(find, lambda: ask_to_open(dock, title, "", dock.folder)),
            "Find a folder…": partial(find, lambda: ask_for_folder(dock, title, dock.folder)),
            "Skip": then,
        }
        dock.questions.ask(
            "images", f"The image {record.source!r} {problem} {record.path}.", answers, "warning"
        )

    def _open(self, record: ImageRecord, then: Callable[[], object]) -> None:
        viewer, openers = (
            self._dock.viewer,
            dict.fromkeys((e.path, e.reader, e.sample) for e in record.layers),
        )
        ours = [path for path, reader, _ in openers if path and reader in (None, OUR_READER)]

        def done(read: list[list[LayerData]]) -> None:
            added = [layer for each in read for layer in add_layers(viewer, each)]
            for path, reader, sample in openers:
                if sample:
                    added += (opened := viewer.open_sample(*sample))
                    # The bank has the strokes as they were left, and the sample those that it comes with.
                    for layer in opened:
                        if not isinstance(layer, Image):
                            viewer.layers.remove(layer)
                elif path not in ours:
                    added += viewer.open(path, plugin=reader)
            images = [each for each in added if isinstance(each, Image)]
            if not images:
                raise TextureError(f"{record.path} holds no image.")
            if len(images) == len(record.layers) == 1:
                images[0].name = record.layers[0].name
            self._take(self._layers_of(record) or images[: len(record.layers)], record, then)

        self._dock.run_to_end(
            f"Opening {record.source}", lambda job: [read_layers(Path(e)) for e in ours], done
        )

    def _take(self, layers: Sequence[Image], record: ImageRecord, then: Callable[[], object]) -> None:
        inputs = self._inputs

        def check() -> None:
            if (
                inputs.strokes.layer is None
                and inputs.entry
                and record.source in {e.source for e in inputs.entry.bank.examples}
            ):
                text = f"{layers[0].name!r} is not the image that was painted on: its pixels differ."
                self._dock.questions.ask("other pixels", text, {"OK": None}, "warning")
            then()

        restore_scale(layers, record)
        inputs.image.choose(layers, record.reading)
        inputs.restore_mask(record)
        if record.folder and record.is_own and Path(record.folder).is_dir():
            self._open_folder(Path(record.folder))
        self._restorer.restore(then=check)

    def _finish(self, run: Run | None, is_own: bool) -> None:
        dock = self._dock

        def show(finished: FinishedRun) -> None:
            if finished.run.region is not None and dock.result is not None:
                low, high = dock.result.extent.world
                dock.viewer.dims.set_point(range(-len(low), 0), ((low + high) / 2).tolist())
                dock.viewer.scene.camera.center = ((low + high) / 2)[-2:].tolist()
                dock.viewer.scene.camera.zoom = (dock.viewer.canvas.size / (high - low + 1e-9)[-2:]).min()

        if run is not None and run.within is not None and self._inputs.mask is None:
            text = f"The project does not hold its mask {run.within.name!r}. Choose that under Options > Only within."
            dock.questions.ask("mask", text, {"OK": None}, "warning")
        # Someone else's model may be any name or path, which is not looked up until the user presses the button.
        if run is not None and self._inputs.is_ready and (is_own or dock.downloads.has(run.method)):
            dock.viewer.reset_view()
            dock.in_view.value = dock.in_view.value or run.region is not None
            dock.run(show, unasked=True, region=run.region)


def _same_file(own: Any, wanted: Any) -> bool:
    return (own.path and str(Path(own.path).absolute()), own.sample) == (wanted.path, wanted.sample)
