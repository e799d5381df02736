"""The project: adding strokes to its bank, saving it, and saying what is not saved."""

from collections.abc import Callable, Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any

from ...bank import TextureBank, changed
from ...core.errors import TextureError
from ..controls.basic import Note, Section, form, row
from ..controls.jobs import BackgroundJob
from ..controls.status import present
from ..project.banks import SUFFIX, OpenBank, Painting, content, unused
from ..project.records import ImageRecord, for_file
from .bank_examples import ExampleList
from .class_panel import ClassPanel
from .dock import LabellingDock
from .restoring import StrokeRestorer

_KINDS = {SUFFIX: "Texture bank"}
_SETTINGS = ("method", "method_options", "options", "rescale", "channels")


class BankPanel(Section):
    """Its jobs go to the dock's `errands`, where no later stroke or run cancels them."""

    def __init__(self, dock: LabellingDock, classes: ClassPanel, restorer: StrokeRestorer) -> None:
        self._dock, self._inputs = dock, dock.teaching
        self.add_button = dock.button(
            "Add these strokes",
            "Keep this image's strokes in the bank, to use on the next image. Adding them again updates them.",
            self._add,
        )
        self.quick_save_button = dock.button(
            "Save", "Save the strokes, classes and settings, and where the images are.", self._save_again
        )
        self.save_button = dock.button(
            "Save as…",
            "Save the project as a .textures file: strokes, classes, settings, and where the images are. "
            "It holds the painted pieces of your images.",
            self._ask_to_save,
        )
        self.share_button = dock.button(
            "Export for sharing…",
            "Save a copy without the images' names and paths. It still holds their painted pieces.",
            self._ask_to_share,
        )
        self.restore_button = dock.button(
            "Put strokes back",
            "If the bank has strokes from this very image, make a layer of them to go on with.",
            lambda: restorer.restore(asked=True),
        )
        self.remove_button = dock.button(
            "Remove example", "Take the examples that are selected above out of the bank.", self._remove
        )
        self.listing = ExampleList(dock)
        self.warning = Note()
        self._with_bank = row(self.restore_button, self.remove_button)
        super().__init__(
            "Project",
            "Save your work, open it again, and keep examples from several images.",
            form(self._inputs.bank_row),
            row(self.save_button, self.share_button),
            self.add_button,
            self._with_bank,
            beside=self.quick_save_button,
        )
        self.append(self.warning)
        self.body.native.layout().insertWidget(3, self.listing)
        for signal in (self._inputs.changed, self.listing.itemSelectionChanged, self.heading.clicked):
            dock.wiring.on(signal, self._show)
        dock.wiring.on(classes.summarised, self._on_summary)
        dock.releases.append(self._on_close)

    def add_strokes(self, then: Callable[[], object] | None = None) -> None:
        """Read the strokes, and keep them in the chosen bank or a new one. `then` finds them as they are kept."""
        inputs = self._inputs
        if (painting := inputs.painting) is None:
            if then is not None:
                then()
            return
        snapshot = inputs.snapshot()

        def done(found: tuple[TextureBank | None, ImageRecord]) -> None:
            if painting is inputs.painting and inputs.latest is None:  # painted on meanwhile
                self.add_strokes(then)
                return
            painting.own, painting.record = found
            self.keep([painting])
            if then is not None:
                then()

        self._dock.run_to_end(
            "Adding the strokes", lambda job: (snapshot.own(job.progress), snapshot.record), done
        )

    def keep(self, paintings: Sequence[Painting]) -> None:
        if (entry := self._inputs.banks.keep(self._inputs.entry, paintings)) is not None:
            self._inputs.use(entry)

    def left_behind(self) -> list[Painting]:
        """Strokes on other images that the bank does not have as they are. Of those that are closed, the last."""
        inputs, entry = self._inputs, self._inputs.entry
        if inputs.image.layer is None:
            return []
        channels = inputs.image.picture().channels if entry is None else entry.bank.channels
        others = [e for e in self._dock.shared.paintings if e.own and e.image() is not inputs.image.layer]
        closed = [each for each in others if not each.is_open]
        return [
            each
            for each in others
            if each not in closed[:-1] and each.own and each.own.channels == channels
            if entry is None or not entry.holds(each)
        ]

    def save(self, path: Path) -> None:
        """Save the project with this image's strokes in it."""
        self.add_strokes(lambda: self._write(path))

    def share(self, path: Path) -> None:
        """Write the bank and this image's strokes without paths or names. The project stays as it is."""
        dock, inputs = self._dock, self._inputs
        dock.note_settings()
        snapshot, entry = inputs.snapshot() if inputs.image.layer is not None else None, inputs.entry
        settings = dock.shared.settings

        def work(job: BackgroundJob) -> None:
            bank = snapshot.bank(job.progress) if snapshot else present(entry, "bank").bank
            changed(bank, settings=bank.settings | settings).for_sharing().save(path)

        words = f"Saved {path.name} without names or paths. It still holds the painted pieces of the images."
        dock.run_to_end("Saving a copy", work, lambda _: dock.errands.say(words))

    def _add(self) -> None:
        def tell() -> None:
            self._entry("keep")
            self._dock.errands.say("The strokes are in the bank. Save the project to keep them.")

        self.add_strokes(tell)

    def _entry(self, purpose: str) -> OpenBank:
        if self._inputs.entry is None:
            raise TextureError(f"Nothing is painted yet, so there is nothing to {purpose}.")
        return self._inputs.entry

    def _write(self, path: Path) -> None:
        dock, inputs, entry = self._dock, self._inputs, self._entry("save")
        if corrected := [each for each in self.left_behind() if each in entry.sources]:
            self.keep([*corrected, *filter(None, [inputs.painting])])
        dock.note_settings()
        bank, earlier = dock.shared.as_project(entry.bank, entry.sources), entry.file
        snapshot = None if inputs.image.layer is None or entry.copies(inputs.painting) else inputs.snapshot()

        def work(job: BackgroundJob) -> TextureBank:
            project = bank
            if snapshot is not None:  # the image in view has no strokes, and is opened again all the same
                source = unused(snapshot.record.source, {example.source for example in bank.examples})
                project = changed(
                    bank, images=[replace(snapshot.record, source=source).to_json(), *bank.images]
                )
            (project := for_file(project, path, earlier)).save(path)
            return project

        def done(project: TextureBank) -> None:
            inputs.banks.note_saved(entry, project, path.resolve())
            is_unchanged = entry.bank.examples == project.examples and content(entry.bank) == entry.saved
            inputs.banks.update(entry, project if is_unchanged else entry.bank)
            dock.errands.say(f"Saved the project as {path.name}.")
            self._ask_about_others(path)
            dock.shared.forget_closed()
            dock.shared.protect()

        dock.run_to_end("Saving the project", work, done)

    def _ask_about_others(self, path: Path) -> None:
        def add() -> None:
            self.keep(others)
            self.save(path)

        if others := [each for each in self.left_behind() if each.is_edited or each.is_open]:
            names = ", ".join(repr(each.record.source) for each in others if each.record)
            answers = {"Add them and save": add, "Leave them out": None}
            self._dock.questions.ask(
                "others", f"The strokes on {names} are not in the project.", answers, "warning"
            )

    def _save_again(self) -> None:
        entry = self._inputs.entry
        if entry is not None and entry.file is not None:
            self.save(entry.file)
        else:
            self._ask_to_save()

    def _ask_to_save(self) -> None:
        entry = self._inputs.entry
        has_name = entry is not None and (entry.file is not None or self._inputs.image.layer is None)
        name = entry.name if entry and has_name else self._inputs.image.layers[0].name
        if path := self._dock.ask_to_save("Save the project", name, _KINDS):
            self.save(path)

    def _ask_to_share(self) -> None:
        if path := self._dock.ask_to_save("Export for sharing", "shared", _KINDS):
            self.share(path)

    def _remove(self) -> None:
        entry, bad = present(self._inputs.entry, "bank"), self.listing.selected
        if {example for example, _ in bad} & set(entry.copies(self._inputs.painting)):
            self._dock.errands.say(
                "That example is still painted in the strokes. Erase it there too.", "hint"
            )
        self._inputs.banks.drop(entry, bad)

    def _on_summary(self) -> None:
        dock = self._dock
        if self._inputs.painting is not None and self._inputs.painting.is_edited:
            dock.note_settings()
        dock.shared.protect()
        error = dock.shared.recovery.error
        self.warning.say(
            f"Unsaved strokes cannot be kept for recovery ({error}). Save often." if error else "", "warning"
        )
        self._show_title()

    def _on_close(self) -> None:
        """With its layers gone, the window is closing, and the next one is to offer what was not saved."""
        recovery = self._dock.shared.recovery
        (recovery.flush if self._dock.viewer.layers else recovery.release)()

    def _show_title(self) -> None:
        entry, painting = self._inputs.entry, self._inputs.painting
        paintings = [] if painting is None or painting.record is None else [painting]
        if entry is None:
            is_unsaved = any(each.own for each in paintings)
            title = "Project: unsaved strokes" if is_unsaved else "Project"
        else:
            is_unsaved = self._differs(entry, paintings)
            title = f"Project: {entry.name[:20]}" + (", unsaved changes" if is_unsaved else ", saved")
            title = title if entry.file else "Project: unsaved strokes"
        self.retitle(title)
        self.quick_save_button.visible = is_unsaved

    def _differs(self, entry: OpenBank, paintings: Sequence[Painting]) -> bool:
        """Whether saving would change the file."""
        if any(each.own and each.own.channels != entry.bank.channels for each in paintings):
            return True
        bank, saved = entry.including(paintings)[0], entry.bank.settings.get(self._dock.verb)
        now = self._dock.settings().to_json()
        if saved is not None and (
            any(saved.get(key) != now[key] for key in _SETTINGS) or _volume(saved) != _volume(now)
        ):
            return True
        return bank is None or content(bank) != entry.saved or _masks(bank) != _masks(entry.bank)

    def _show(self) -> None:
        inputs = self._inputs
        bank = None if inputs.entry is None else inputs.entry.bank
        self.listing.show_bank(None if self.body.native.isHidden() else bank)
        self._with_bank.visible = bank is not None
        self.add_button.enabled = inputs.painting is not None
        self.save_button.enabled = self.share_button.enabled = inputs.painting is not None or bank is not None
        self.restore_button.enabled = inputs.image.layer is not None
        self.remove_button.enabled = bool(self.listing.selectedItems())


def _volume(run: dict[str, Any]) -> object:
    return run["reading"].get("volume") if isinstance(run.get("reading"), dict) else None


def _masks(bank: TextureBank) -> set[str]:
    return {str(each["within"]) for each in bank.images if each.get("within")}
