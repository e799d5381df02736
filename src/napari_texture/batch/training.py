"""Making a bank from files: banks, labels, shapes and example images."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from functools import cache
from pathlib import Path
from typing import Any

import numpy as np

from ..bank import TextureBank, spelled_like
from ..core.errors import TextureError
from ..core.progress import Progress
from ..io import Raster
from ..io.classes import Legend, number_classes, warn_of_unlearnt
from ..io.rasters import dicom, is_image, labels_within, reader_for
from ..io.shapes import is_shapes
from ..run import Reading
from .channels import bank_with_only, for_bank, with_only
from .inputs import expand, expand_all, holds_shapes, pair
from .listener import Listener
from .reading import Reader
from .volumes import stacking


@dataclass(frozen=True)
class ExampleFiles:
    """Files, folders or globs. Each of `examples` follows its class's name or label, and `names` are by label."""

    banks: Sequence[Path] = ()
    labels: Sequence[str] = ()
    shapes: Sequence[str] = ()
    class_field: str | None = None
    examples: Sequence[tuple[str, str]] = ()
    names: Mapping[int, str] = field(default_factory=dict)
    # Each folder of labels is one stack, as its image is.
    stack: bool = False
    # The only channels of the images that are read.
    channels: Sequence[int | str] | None = None

    @property
    def is_drawn(self) -> bool:
        """Whether there are labels or shapes, which need the images that they were drawn on."""
        return bool(self.labels or self.shapes)

    @property
    def marks(self) -> list[Path]:
        """The files of labels and shapes."""
        return expand_all(self.labels, results=True, stack=self.stack) + expand_all(
            self.shapes, holds_shapes, results=True
        )

    @property
    def files(self) -> list[Path]:
        """Every file that is read, but for the images that were drawn on."""
        return [*(self.banks), *self.marks, *expand_all(where for _, where in self.examples)]

    @property
    def stated_classes(self) -> Legend:
        """The classes that have their labels before any image is read."""
        known = _Classes(dict(self.names))
        for file in self.banks:
            known.add(TextureBank.load(file), by_name=False)
        numbers = (int(name) for name, _ in self.examples if name.isdecimal())
        return Legend({value: f"class {value}" for value in numbers} | known.names, known.colors)

    def bank(self, images: Sequence[Path], reading: Reading, listener: Listener) -> TextureBank:
        if not (self.banks or self.is_drawn or self.examples):
            raise TextureError(
                "There is nothing to learn from. Give --bank, --labels, --shapes or --example."
            )
        images = without_marks(images, self.marks)
        if self.is_drawn and not images:
            raise TextureError("Name the image that the labels or shapes were drawn on.")
        reserved, reader = dict(self.names), Reader(reading, cache(listener.note))
        with listener.task("Reading examples") as report:
            while True:
                known, parts = _Classes(dict(reserved)), []
                for part, by_name in self._parts(images, reader, known, Progress(report)):
                    # A later file's own number may be one that a mere name was given. That name must take another.
                    if clashes := known.by_name & _numbers_in(part):
                        reserved |= {value: Legend().name(value) for value in clashes}
                        break
                    known.add(part, by_name=by_name)
                    parts.append(part)
                else:
                    break
        if channels := self.channels:
            fewest = min(part.channels for part in parts)
            parts = [bank_with_only(part, channels) if part.channels > fewest else part for part in parts]
        for message in _disagreements(parts, self.names):
            listener.note(message)
        return sum(parts[1:], parts[0]).renamed(self.names)

    def _parts(
        self, images: Sequence[Path], reader: Reader, known: "_Classes", progress: Progress
    ) -> Iterator[tuple[TextureBank, bool]]:
        """A bank from each file, and whether its named classes got their labels from `known`, which grows meanwhile."""
        yield from ((TextureBank.load(file), False) for file in self.banks)
        outlined = pair(images, self.shapes, holds_shapes)
        drawn = pair(images, self.labels, is_image, stack=self.stack) + outlined
        for (path, marks), _ in progress.part(0, 0.5 if self.examples else 1).each(drawn):
            image = self._image(path, reader, known)
            spacing = self._spacing(path, image, reader, known)
            if (path, marks) in outlined or is_shapes(marks):
                yield reader.shapes(marks, image, self.class_field, known.names).bank(spacing=spacing), True
                continue
            labels = reader.labels(marks, image, Legend(known.names, known.colors))
            image = image.level(reader.reading.level)
            try:
                bank = TextureBank.from_labels(
                    image.data,
                    labels.stored[0],
                    channel_axis=image.channel_axis,
                    names=labels.class_names,
                    colors=labels.class_colors,
                    pixel_size=image.pixel_size,
                    source=image.name,
                    spacing=spacing,
                    channel_names=image.channel_names or None,
                )
            except TextureError as error:
                raise TextureError(f"{marks} on {path}: {error}") from error
            if isinstance(painted := labels.stored[0], np.ndarray):
                warn_of_unlearnt(bank, np.unique(painted).tolist(), labels.class_names, image.name)
            yield bank, not labels.is_labels
        values, names = number_classes([name for name, _ in self.examples], known.names)
        places = (where for _, where in self.examples)
        files = [(value, path) for value, where in zip(values, places, strict=True) for path in expand(where)]
        for (value, path), _ in progress.part(0.5 if drawn else 0, 1).each(files):
            image = self._image(path, reader, known)
            spacing, image = self._spacing(path, image, reader, known), image.level(reader.reading.level)
            about: dict[str, Any] = {
                "channel_axis": image.channel_axis,
                "names": names,
                "pixel_size": image.pixel_size,
                "channel_names": image.channel_names or None,
            }
            if spacing is None:
                yield TextureBank.from_images({value: image.data}, **about), True
            else:
                whole, source = np.broadcast_to(value, image.grid.shape), f"example {value}"
                yield (
                    TextureBank.from_labels(image.data, whole, spacing=spacing, source=source, **about),
                    True,
                )

    def _image(self, path: Path, reader: Reader, known: "_Classes") -> Raster:
        image = reader.image(path)
        if self.channels:
            return with_only(image, self.channels)
        return image if known.first is None else for_bank(image, known.first)

    @staticmethod
    def _spacing(path: Path, image: Raster, reader: Reader, known: "_Classes") -> tuple[float, ...] | None:
        spacing, how = stacking(image, reader.reading, bank=known.flat)
        if how:
            reader.note(f"The examples in {path} are taken {how}.")
        return spacing


@dataclass
class _Classes:
    """The classes so far. `by_name` are the labels that no file stated, but that a name or a colour was given.

    `first` is the first part, and `flat` one that was learnt from planes, with which no volume's blocks are of any use.
    """

    names: dict[int, str]
    colors: dict[int, str] = field(default_factory=dict)
    by_name: set[int] = field(default_factory=set)
    first: TextureBank | None = None
    flat: TextureBank | None = None

    def add(self, bank: TextureBank, *, by_name: bool) -> None:
        self.first = self.first or bank
        self.flat = self.flat if all(each.spacing for each in bank.examples) else bank
        for value in set(bank.classes) - self.names.keys():
            self.names[value] = bank.name_of(value)
            self.by_name |= {value} if by_name and value in bank.names else set()
        self.colors = {
            value: color for value, color in bank.colors.items() if value in bank.classes
        } | self.colors


def _numbers_in(bank: TextureBank) -> set[int]:
    """The numbers by which a file knew its classes. One whose label was taken has become its name."""
    words = (bank.names.get(value, str(value)) for value in bank.classes)
    return {int(word) for word in words if word.isdecimal()}


def _disagreements(parts: Sequence[TextureBank], settled: Mapping[int, str]) -> Iterator[str]:
    """Of classes that join by label though their files call them otherwise, or with no names, colour them otherwise."""
    named = [part.channel_names for part in parts if part.channel_names and part.channels > 1]
    if other := next((each for each in named if {*spelled_like(each, named[0])} != {*named[0]}), None):
        yield (
            f"Some examples' channels are {', '.join(named[0])}, and others' are {', '.join(other)}. They join by "
            "their order. Choose those that all have with --channels."
        )
    for value in sorted({value for part in parts for value in part.classes} - settled.keys()):
        having = [part for part in parts if value in part.classes]
        names = [part.names[value] for part in having if value in part.names]
        words = list(dict.fromkeys(names or [part.colors[value] for part in having if value in part.colors]))
        if len(words) > 1:
            yield f"Classes join by label, and {value} is both {words[0]!r} and {words[1]!r}."


def without_marks(images: Sequence[Path], marks: Sequence[Path]) -> list[Path]:
    """A folder of images may hold their labels and masks too."""
    taken = {mark.resolve() for mark in marks}
    return [image for image in images if image.resolve() not in taken or _has_own_labels(image)]


def _has_own_labels(image: Path) -> bool:
    """An OME-Zarr may hold its labels, and a DICOM study its segmentation."""
    return bool(labels_within(image)) or (image.is_dir() and reader_for(image) is dicom.read)
