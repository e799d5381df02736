"""What the widgets of one viewer share. It outlives them, so closing one loses nothing."""

from collections.abc import Hashable, Mapping
from pathlib import Path
from typing import Any
from weakref import WeakKeyDictionary, WeakSet, ref

from psygnal import Signal

from ..bank import TextureBank, changed
from ..core.cache import FeatureCache
from .project.banks import OpenBank, OpenBanks, Painting, content, joined
from .project.following import Followers
from .project.recovery import LostWork, RecoveryWriter, Work


class ViewerState:
    outdated_changed = Signal()

    def __init__(self) -> None:
        self.banks = OpenBanks()
        self.paintings: list[Painting] = []
        # The run last used with each verb, as JSON. The latest comes last.
        self.settings: dict[str, Any] = {}
        # The folder of images that is being stepped through.
        self.folder: Path | None = None
        self.recovery = RecoveryWriter()
        self.followers = Followers()
        # One for all the widgets, so that its budget holds however many are open.
        self.cache = FeatureCache()
        # The layers that widgets made, by the layer that they were made from and by a key.
        self.results: WeakKeyDictionary[Any, dict[tuple[str, Hashable], Any]] = WeakKeyDictionary()
        # The layers that a rerun may overwrite, and that are therefore not offered as an image or as strokes.
        self.replaceable: WeakSet[Any] = WeakSet()
        # The results whose strokes, image or settings have changed since they were made.
        self.outdated: WeakSet[Any] = WeakSet()
        # The colour composite of each image that has had one.
        self.composites: WeakKeyDictionary[Any, ref[Any]] = WeakKeyDictionary()
        # The image that each layer of strokes was last used on.
        self.used_on: WeakKeyDictionary[Any, ref[Any]] = WeakKeyDictionary()

    @classmethod
    def of(cls, viewer: Any) -> "ViewerState":
        """It is kept on the viewer's list of layers, since the viewer itself refuses new attributes."""
        own = vars(viewer.layers)
        return own.get("_texture_state") or own.setdefault("_texture_state", cls())

    def painting(self, strokes: Any, image: Any) -> Painting:
        found = next((e for e in self.paintings if e.strokes() is strokes and e.image() is image), None)
        if found is None:
            self.paintings.append(found := Painting(ref(strokes), ref(image)))
        return found

    def note_settings(self, verb: str, run: dict[str, Any]) -> None:
        self.settings = {**{key: each for key, each in self.settings.items() if key != verb}, verb: run}

    def as_project(self, bank: TextureBank, sources: Mapping[Painting, str]) -> TextureBank:
        """A bank with the settings last used, and with the images marked that are open now."""
        others = {verb: run for verb, run in bank.settings.items() if verb not in self.settings}
        shown = {source for painting, source in sources.items() if painting.is_open}
        painted = {example.source for example in bank.examples}
        images = [
            {**e, "open": e.get("source") in shown} for e in bank.images if str(e.get("source")) in painted
        ]
        return changed(bank, settings=others | self.settings, images=images)

    def forget_closed(self, image: Any = None) -> None:
        """Let go of the strokes that were deleted from an image, or from any."""
        self.paintings = [e for e in self.paintings if e.is_open or image not in (None, e.image())]

    def mark_outdated(self, layer: Any, is_outdated: bool) -> None:
        if is_outdated != (layer in self.outdated):
            (self.outdated.add if is_outdated else self.outdated.discard)(layer)
            self.outdated_changed.emit()

    def caveat(self, layer: Any) -> str:
        """Why a result is not the whole and present answer, if it is not."""
        words = (
            ["covers only the part of the image that was in view"] if layer.metadata.get("partial") else []
        )
        words += ["is out of date: its strokes or settings have changed"] if layer in self.outdated else []
        words += ["may be wrong: its image is unlike the bank's examples"] * bool(
            layer.metadata.get("unfamiliar")
        )
        return f"The result {', and '.join(words)}." if words else ""

    def unsaved(self) -> dict[str, Work]:
        """Each bank with what was painted with it, unless a file holds that; and all other painting."""
        loose = [each for each in self.paintings if each.is_edited]
        work: dict[OpenBank | Painting, Work] = {}
        for entry in self.banks.entries:
            own = [
                e for e in loose if e.entry is entry and (e.own or entry.bank).channels == entry.bank.channels
            ]
            loose = [each for each in loose if each not in own]
            bank, sources = entry.including(own)
            if bank is not None and content(bank) != entry.saved:
                title = entry.name if entry.file else bank.examples[0].source
                work[entry] = Work(title, self.as_project(bank, sources), entry.file)
        for painting in loose:
            bank, sources = joined(None, [painting], {})
            if bank is not None:
                work[painting] = Work(sources[painting], self.as_project(bank, sources))
        return {f"{id(key):x}": each for key, each in work.items()}

    def protect(self, instead_of: LostWork | None = None) -> None:
        """Have what is unsaved kept for recovery."""
        self.recovery.keep(self.unsaved(), instead_of)
