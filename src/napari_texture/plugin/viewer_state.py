"""What the widgets of one viewer share. It outlives them, so closing one loses nothing."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any
from weakref import WeakKeyDictionary, WeakSet, ref

from psygnal import Signal

from ..bank import Example, TextureBank
from ..core.cache import FeatureCache

SUFFIX = ".textures"

# What the user sees as one example: the paint of one class in one piece of an image.
ClassExample = tuple[Example, int]


@dataclass(eq=False)
class OpenBank:
    """A bank as it is being grown. `path` is a file that holds exactly this, if there is one."""

    name: str
    bank: TextureBank
    path: Path | None = None
    # For each strokes layer and image, the examples that are copies of those strokes.
    _copies: WeakKeyDictionary[Any, WeakKeyDictionary[Any, tuple[Example, ...]]] = field(
        default_factory=WeakKeyDictionary
    )

    def copies(self, strokes: Any, image: Any) -> list[Example]:
        """The bank's examples that were taken from these strokes."""
        taken = set() if None in (strokes, image) else set(self._copies.get(strokes, {}).get(image, ()))
        return [example for example in self.bank.examples if example in taken]

    def besides(self, strokes: Any, image: Any) -> TextureBank | None:
        """The bank less its copy of these strokes, which may since have been corrected."""
        if not (copies := self.copies(strokes, image)):
            return self.bank
        return self.bank.without(*copies) if len(copies) < len(self.bank.examples) else None

    def remember(self, strokes: Any, image: Any, examples: Sequence[Example]) -> None:
        """Note that these examples are the bank's copy of `strokes` on `image`."""
        self._copies.setdefault(strokes, WeakKeyDictionary())[image] = tuple(examples)

    def forget(self, image: Any) -> None:
        """The layer shows other pixels now, so its strokes no longer stand for what the bank took from it."""
        for copies in self._copies.values():
            copies.pop(image, None)


class OpenBanks:
    """A viewer's banks. Use it on the GUI thread."""

    changed = Signal()
    opened = Signal(OpenBank)

    def __init__(self) -> None:
        self.entries: list[OpenBank] = []

    def add(self, bank: TextureBank, path: Path | None = None) -> OpenBank:
        """Open a bank. A file that is open already, and has no unsaved changes, is read anew."""
        entry = next((each for each in self.entries if path is not None and each.path == path), None)
        if entry is None:
            entry = OpenBank("", bank)
            self.entries.append(entry)
        entry._copies.clear()
        self.update(entry, bank, path)
        return entry

    def update(self, entry: OpenBank, bank: TextureBank, path: Path | None = None) -> None:
        """Give `entry` new contents, which are those of the file at `path` if one is given."""
        for other in self.entries:
            if other.path == path:
                other.path = None
        entry.bank, entry.path = bank, path
        if path is not None or not entry.name:
            stem = "new bank" if path is None else path.stem
            taken = {other.name for other in self.entries if other is not entry}
            names = [stem, *(f"{stem} [{count}]" for count in range(1, len(taken) + 1))]
            entry.name = next(name for name in names if name not in taken)
        self.changed.emit()

    def drop(self, entry: OpenBank, bad: Sequence[ClassExample]) -> None:
        """Take bad examples out of a bank. With its last, the bank is closed."""
        left = {example: [example] for example in entry.bank.examples}
        for example in {example for example, _ in bad}:
            good = [value for value in example.painted if (example, value) not in bad]
            left[example] = list(TextureBank([example]).select(*good).examples) if good else []
        for copies in entry._copies.values():
            for image, examples in list(copies.items()):
                copies[image] = tuple(part for example in examples for part in left.get(example, ()))
        if examples := tuple(part for parts in left.values() for part in parts):
            self.update(entry, TextureBank(examples, names=entry.bank.names, colors=entry.bank.colors))
        else:
            self.entries.remove(entry)
            self.changed.emit()


class ViewerState:
    def __init__(self) -> None:
        self.banks = OpenBanks()
        # One for all the widgets, so that its budget holds however many are open.
        self.cache = FeatureCache()
        # The layers that a rerun may overwrite, and that are therefore not offered as an image or as strokes.
        self.replaceable: WeakSet[Any] = WeakSet()
        # The image that each layer of strokes was last used on.
        self.used_on: WeakKeyDictionary[Any, ref[Any]] = WeakKeyDictionary()

    @classmethod
    def of(cls, viewer: Any) -> "ViewerState":
        """It is kept on the viewer's list of layers, since the viewer itself refuses new attributes."""
        return vars(viewer.layers).setdefault("_texture_state", cls())
