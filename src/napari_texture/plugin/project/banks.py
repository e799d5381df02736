"""A viewer's open banks, and the strokes that they hold copies of."""

from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any
from weakref import WeakKeyDictionary, ref

import numpy as np
from psygnal import Signal

from ...bank import Example, TextureBank, changed, check_bank
from ...layers.classes import class_colors
from .records import ImageRecord

SUFFIX = ".textures"

# What the user sees as one example: the paint of one class in one piece of an image.
ClassExample = tuple[Example, int]


@dataclass(eq=False)
class Painting:
    """A layer of strokes on an image, as it was last read. It outlives both, so that deleting them loses nothing."""

    strokes: ref[Any]
    image: ref[Any]
    own: TextureBank | None = None
    record: ImageRecord | None = None
    # The bank that it was last used with.
    entry: "OpenBank | None" = None
    # Strokes that came from a file or a sample, and were left as they came, need no recovery.
    is_edited: bool = False
    # Whether both layers are in the viewer.
    is_open: bool = True


@dataclass(eq=False)
class OpenBank:
    """A bank as it is being grown. `file` is where it was saved or opened, and `saved` the `content` of that."""

    name: str
    bank: TextureBank
    file: Path | None = None
    saved: object = None
    # The source of the examples that are a copy of each painting. No other examples have it.
    sources: WeakKeyDictionary[Painting, str] = field(default_factory=WeakKeyDictionary)

    @property
    def path(self) -> Path | None:
        """A file that holds these very examples and classes, if there is one."""
        return self.file if content(self.bank) == self.saved else None

    def copies(self, painting: Painting | None) -> list[Example]:
        """The bank's examples that were taken from a painting."""
        source = None if painting is None else self.sources.get(painting)
        return [example for example in self.bank.examples if example.source == source]

    def holds(self, painting: Painting) -> bool:
        """Whether the bank has a painting as it is now."""
        return paint_of(self.copies(painting)) == paint_of(painting.own.examples if painting.own else ())

    def besides(self, painting: Painting | None) -> TextureBank | None:
        """The bank less its copy of a painting, which may since have been corrected."""
        return _without(self.bank, None if painting is None else self.sources.get(painting))

    def including(self, paintings: Sequence[Painting]) -> tuple[TextureBank | None, dict[Painting, str]]:
        """The bank with these paintings as they are now, and the source that each has in it."""
        return joined(self.bank, paintings, dict(self.sources))

    def claim(self, painting: Painting, examples: Sequence[Example], name: str) -> None:
        """Note that these examples are the bank's copy of a painting."""
        sources = {example.source for example in examples}
        others = [example for example in self.bank.examples if example not in examples]
        source = unused(name if len(sources) > 1 else min(sources), {example.source for example in others})
        if sources != {source}:
            renamed = (replace(e, source=source) if e in examples else e for e in self.bank.examples)
            gone = sources - {source} - {example.source for example in others}
            self.bank = changed(
                self.bank, renamed, images=[e for e in self.bank.images if e.get("source") not in gone]
            )
        self.sources[painting], painting.entry = source, self


class OpenBanks:
    """Use it on the GUI thread."""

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
        elif content(bank) != entry.saved:
            entry.sources.clear()
        else:
            bank = changed(bank, entry.bank.examples)
        if path is not None:
            self.note_saved(entry, bank, path)
        self.update(entry, bank)
        return entry

    def note_saved(self, entry: OpenBank, bank: TextureBank, path: Path) -> None:
        """The file at `path` now holds `bank`, and is `entry`'s."""
        for other in self.entries:
            if other.file == path:
                other.file = other.saved = None
        entry.file, entry.saved = path, content(bank)
        entry.name = unused(path.stem, {other.name for other in self.entries if other is not entry})

    def update(self, entry: OpenBank, bank: TextureBank | None) -> None:
        """Give `entry` new contents. With none, it is closed."""
        if bank is None:
            self.entries.remove(entry)
        else:
            entry.bank, entry.name = (
                bank,
                entry.name or unused("new bank", {each.name for each in self.entries}),
            )
        self.changed.emit()

    def keep(self, entry: OpenBank | None, paintings: Sequence[Painting]) -> OpenBank | None:
        """Put paintings into a bank, or a new one, in place of its earlier copies of them."""
        bank, sources = joined(None, paintings, {}) if entry is None else entry.including(paintings)
        if entry is None and bank is not None:
            self.entries.append(entry := OpenBank("", bank))
        if entry is not None:
            entry.sources.update(sources)
            for painting in paintings:
                painting.entry = entry
            self.update(entry, bank)
        return None if bank is None else entry

    def drop(self, entry: OpenBank, bad: Sequence[ClassExample]) -> None:
        """Take bad examples out of a bank. With its last, the bank is closed."""
        examples: list[Example] = []
        for example in entry.bank.examples:
            good = [value for value in example.painted if (example, value) not in bad]
            if len(good) == len(example.painted):
                examples.append(example)
            elif good:
                examples += TextureBank([example]).select(*good).examples
        self.update(entry, changed(entry.bank, examples) if examples else None)


def grown(bank: TextureBank | None, own: TextureBank) -> TextureBank:
    """A bank with the examples of some strokes, whose names and colours stand."""
    advice = "Choose the same channels, or none as the Bank under Project."
    return own if bank is None else own + check_bank(bank, own.channels, "this image", advice)


def joined(
    bank: TextureBank | None, paintings: Sequence[Painting], sources: dict[Painting, str]
) -> tuple[TextureBank | None, dict[Painting, str]]:
    """A bank with some paintings, each in place of the examples of its source. Those that have none get one."""
    for painting in paintings:
        bank, own, record = _without(bank, sources.get(painting)), painting.own, painting.record
        if own is None or record is None:
            continue
        taken = {*(example.source for example in (bank.examples if bank else ())), *sources.values()}
        source = sources[painting] = sources.get(painting) or unused(record.source, taken)
        examples = [each if each.source == source else replace(each, source=source) for each in own.examples]
        bank = grown(bank, changed(own, examples, images=[replace(record, source=source).to_json()]))
    return bank, sources


def relabelled(bank: TextureBank, value: int, into: int) -> TextureBank | None:
    """The bank with a class given to another or, with 0, deleted. None if nothing is left."""
    examples = list(bank.examples)
    if value in bank.classes and into:
        examples = [
            replace(e, labels=_replaced(e.labels, value, into)) if value in e.painted else e for e in examples
        ]
    elif value in bank.classes:
        others = [each for each in bank.classes if each != value]
        examples = list(bank.select(*others).examples) if others else []
    names, colors = ({v: each[v] for v in each if v != value} for each in (bank.names, bank.colors))
    return (
        changed(bank, examples, names=names, colors=colors, hidden=bank.hidden - {value})
        if examples
        else None
    )


def content(bank: TextureBank) -> object:
    """Equal for two banks with the same paint and classes, however they were cut up and named."""
    colors = class_colors(bank)
    return paint_of(bank.examples), dict(bank.names), [colors[value] for value in bank.classes], bank.hidden


def paint_of(examples: Sequence[Example]) -> int:
    """A checksum of what is painted where."""
    return sum(map(_checksum, examples)) % 2**64


def unused(name: str, taken: set[str]) -> str:
    names = (f"{name} [{count}]" if count else name for count in range(len(taken) + 1))
    return next(each for each in names if each not in taken)


def _checksum(example: Example) -> int:
    """An example never changes, so it keeps this as it does its count of painted pixels."""
    if "_checksum" not in vars(example):
        places = np.unravel_index(np.flatnonzero(example.labels.ravel() != 0), example.labels.shape)
        mixed = example.labels[places].astype(np.uint64)
        indices: list[Any] = [*[0] * (len(example.origin) - len(places)), *places]
        for start, index in zip(example.origin, indices, strict=True):
            mixed = (mixed + np.asarray(start + index, np.uint64)) * np.uint64(0x9E3779B97F4A7C15)
            mixed ^= mixed >> np.uint64(29)
        vars(example)["_checksum"] = int(mixed.sum())
    return vars(example)["_checksum"]


def _replaced(labels: np.ndarray, value: int, into: int) -> np.ndarray:
    dtype = np.result_type(labels.dtype, np.min_scalar_type(into))
    return np.where(labels == value, dtype.type(into), labels.astype(dtype))


def _without(bank: TextureBank | None, source: str | None) -> TextureBank | None:
    if bank is None or source is None:
        return bank
    examples = [example for example in bank.examples if example.source != source]
    images = [image for image in bank.images if image.get("source") != source]
    return changed(bank, examples, images=images) if examples else None
