"""Making a bank from whatever the command line names: banks, labels, shapes and example images."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from pathlib import Path

from ..bank import TextureBank
from ..core.errors import TextureError
from ..core.progress import Progress
from ..io.classes import number_classes
from ..io.rasters import is_image
from ..io.shapes import is_shapes
from .console import bar, note
from .inputs import expand, expand_all, pair
from .methods import split_setting
from .reading import Reader


@dataclass(frozen=True)
class Training:
    """The options that give examples, as they were typed."""

    banks: Sequence[Path] | None
    labels: Sequence[str] | None
    shapes: Sequence[str] | None
    class_field: str | None
    examples: Sequence[str] | None
    names: Sequence[str] | None

    @property
    def is_drawn(self) -> bool:
        """Whether there are labels or shapes, which need the images that they were drawn on."""
        return bool(self.labels or self.shapes)

    @property
    def marks(self) -> list[Path]:
        """The files of labels and shapes."""
        return expand_all(self.labels or (), results=True) + expand_all(
            self.shapes or (), is_shapes, results=True
        )

    @property
    def files(self) -> list[Path]:
        """Every file that is read, but for the images that were drawn on."""
        return [*(self.banks or ()), *self.marks, *expand_all(where for _, where in self._examples)]

    @property
    def _examples(self) -> list[tuple[str, str]]:
        return [split_setting(example, "--example takes CLASS=PATH") for example in self.examples or ()]

    def without_marks(self, images: Sequence[Path]) -> list[Path]:
        """A folder of images may hold their labels too."""
        marks = {mark.resolve() for mark in self.marks}
        return [image for image in images if image.resolve() not in marks]

    def bank(self, images: Sequence[Path], reader: Reader) -> TextureBank:
        if not (self.banks or self.is_drawn or self.examples):
            raise TextureError(
                "There is nothing to learn from. Give --bank, --labels, --shapes or --example."
            )
        images = self.without_marks(images)
        if self.is_drawn and not images:
            raise TextureError("Name the image that the labels or shapes were drawn on.")
        names = dict(map(_parse_name, self.names or ()))
        known = dict(names)
        stated: dict[int, str] = {}
        parts = []
        with bar("Reading examples") as report:
            for part in self._parts(images, reader, known, Progress(report)):
                parts.append(part)
                for value in part.classes:
                    known.setdefault(value, part.name_of(value))
                for value, name in part.names.items():
                    if (
                        value in part.classes
                        and value not in names
                        and stated.setdefault(value, name) != name
                    ):
                        note(f"Classes join by label, and {value} is both {stated[value]!r} and {name!r}.")
        return sum(parts[1:], parts[0]).renamed(names)

    def _parts(
        self, images: Sequence[Path], reader: Reader, known: dict[int, str], progress: Progress
    ) -> Iterator[TextureBank]:
        """A bank from each file. A class that has only a name gets its label from `known`, which grows meanwhile."""
        yield from map(TextureBank.load, self.banks or ())
        outlined = pair(images, self.shapes or (), is_shapes)
        drawn = pair(images, self.labels or (), is_image) + outlined
        for (path, marks), _ in progress.part(0, 0.5 if self.examples else 1).each(drawn):
            image = reader.image(path)
            if (path, marks) in outlined or is_shapes(marks):
                yield reader.shapes(marks, image, self.class_field, known).bank()
                continue
            labels, image = reader.labels(marks, image), image.level(reader.level)
            try:
                yield TextureBank.from_labels(
                    image.data,
                    labels.data,
                    channel_axis=image.channel_axis,
                    names=labels.class_names,
                    colors=labels.class_colors,
                    pixel_size=image.pixel_size,
                    source=image.name,
                )
            except TextureError as error:
                raise TextureError(f"{marks} on {path}: {error}") from error
        settings = self._examples
        values, names = number_classes([name for name, _ in settings], known)
        files = [
            (value, path)
            for value, (_, where) in zip(values, settings, strict=True)
            for path in expand(where)
        ]
        for (value, path), _ in progress.part(0.5 if drawn else 0, 1).each(files):
            image = reader.image(path).level(reader.level)
            yield TextureBank.from_images(
                {value: image.data}, channel_axis=image.channel_axis, names=names, pixel_size=image.pixel_size
            )


def _parse_name(setting: str) -> tuple[int, str]:
    label, name = split_setting(setting, "--name takes LABEL=NAME")
    try:
        return int(label), name
    except ValueError:
        raise TextureError(
            f"--name takes a whole number before the name, as in 1=tumour, not {setting!r}."
        ) from None
