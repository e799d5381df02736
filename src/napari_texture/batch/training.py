"""Making a bank from files: banks, labels, shapes and example images."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from pathlib import Path

from ..bank import TextureBank
from ..core.errors import TextureError
from ..core.progress import Progress
from ..io.classes import number_classes
from ..io.rasters import is_image
from ..io.shapes import is_shapes
from ..run import Reading
from .inputs import expand, expand_all, pair
from .listener import Listener
from .reading import Reader


@dataclass(frozen=True)
class ExampleFiles:
    """Files, folders or globs. Each of `examples` follows its class's name or label, and `names` are by label."""

    banks: Sequence[Path] = ()
    labels: Sequence[str] = ()
    shapes: Sequence[str] = ()
    class_field: str | None = None
    examples: Sequence[tuple[str, str]] = ()
    names: Mapping[int, str] = field(default_factory=dict)

    @property
    def is_drawn(self) -> bool:
        """Whether there are labels or shapes, which need the images that they were drawn on."""
        return bool(self.labels or self.shapes)

    @property
    def marks(self) -> list[Path]:
        """The files of labels and shapes."""
        return expand_all(self.labels, results=True) + expand_all(self.shapes, is_shapes, results=True)

    @property
    def files(self) -> list[Path]:
        """Every file that is read, but for the images that were drawn on."""
        return [*(self.banks), *self.marks, *expand_all(where for _, where in self.examples)]

    def without_marks(self, images: Sequence[Path]) -> list[Path]:
        """A folder of images may hold their labels too."""
        marks = {mark.resolve() for mark in self.marks}
        return [image for image in images if image.resolve() not in marks]

    def bank(self, images: Sequence[Path], reading: Reading, listener: Listener) -> TextureBank:
        if not (self.banks or self.is_drawn or self.examples):
            raise TextureError(
                "There is nothing to learn from. Give --bank, --labels, --shapes or --example."
            )
        images = self.without_marks(images)
        if self.is_drawn and not images:
            raise TextureError("Name the image that the labels or shapes were drawn on.")
        known, parts = dict(self.names), []
        stated: dict[int, str] = {}
        with listener.task("Reading examples") as report:
            for part in self._parts(images, Reader(reading, listener.note), known, Progress(report)):
                parts.append(part)
                for value in part.classes:
                    known.setdefault(value, part.name_of(value))
                    name = None if value in self.names else part.names.get(value)
                    if name and (first := stated.setdefault(value, name)) != name:
                        listener.note(f"Classes join by label, and {value} is both {first!r} and {name!r}.")
        return sum(parts[1:], parts[0]).renamed(self.names)

    def _parts(
        self, images: Sequence[Path], reader: Reader, known: dict[int, str], progress: Progress
    ) -> Iterator[TextureBank]:
        """A bank from each file. A class that has only a name gets its label from `known`, which grows meanwhile."""
        yield from map(TextureBank.load, self.banks)
        outlined = pair(images, self.shapes, is_shapes)
        drawn = pair(images, self.labels, is_image) + outlined
        for (path, marks), _ in progress.part(0, 0.5 if self.examples else 1).each(drawn):
            image = reader.image(path)
            if (path, marks) in outlined or is_shapes(marks):
                yield reader.shapes(marks, image, self.class_field, known).bank()
                continue
            labels, image = reader.labels(marks, image), image.level(reader.reading.level)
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
        values, names = number_classes([name for name, _ in self.examples], known)
        places = (where for _, where in self.examples)
        files = [(value, path) for value, where in zip(values, places, strict=True) for path in expand(where)]
        for (value, path), _ in progress.part(0.5 if drawn else 0, 1).each(files):
            image = reader.image(path).level(reader.reading.level)
            yield TextureBank.from_images(
                {value: image.data}, channel_axis=image.channel_axis, names=names, pixel_size=image.pixel_size
            )
