"""`TextureBank`: what the user has shown us."""

import numbers
import os
import re
from collections import Counter
from collections.abc import Iterable, Mapping, Sequence
from itertools import groupby
from types import MappingProxyType
from typing import Any

import numpy as np

from ..core.errors import TextureError
from ..core.images import check_image, check_overlay, label_dtype
from . import _file
from ._cutting import Piece, cut, place, recut
from ._example import MAX_CLASSES, Example, PixelSize, check_size, zoomed

Names = Mapping[int, str] | Sequence[str] | None

# Pixel sizes closer than this count as the same.
_SAME_SCALE = 1.05


class TextureBank:
    """Examples of each class of texture. A bank is never changed: its methods return new banks.

    Make one with `from_labels`, `from_images` or `load`, and join banks with ``+``.

    Attributes
    ----------
    examples : tuple of Example
        The painted pieces of images.
    classes : tuple of int
        The label values that have examples, in rising order.
    names : mapping of int to str
        The names that were given. A class may be named and not yet painted.
    colors : mapping of int to str
        The colours that were given, as "#rrggbb".

    Examples
    --------
    >>> import napari_texture as nt
    >>> from skimage import data
    >>> bank = nt.TextureBank.from_images({1: data.brick(), 2: data.grass()}, names={1: "brick"})
    >>> bank.classes, bank.name_of(1), bank.name_of(2)
    ((1, 2), 'brick', 'class 2')
    """

    def __init__(
        self, examples: Iterable[Example], *, names: Names = None, colors: Mapping[int, str] | None = None
    ) -> None:
        self.examples = tuple(examples)
        self.classes = tuple(sorted({value for example in self.examples for value in example.painted}))
        if not self.classes:
            raise TextureError("A bank needs at least one painted example.")
        if len(self.classes) > MAX_CLASSES:
            raise TextureError(
                f"The labels hold {len(self.classes)} classes; the limit is {MAX_CLASSES}. "
                "Use one label value for each texture, not for each object."
            )
        if len(counts := sorted({example.pixels.shape[2] for example in self.examples})) > 1:
            raise TextureError(
                f"The examples have different numbers of channels ({' and '.join(map(str, counts))}), "
                "so they cannot share a bank."
            )
        label_dtype(self.classes)
        check_size(sum(example.nbytes for example in self.examples), "These examples")
        self._names = _check_names(names, self.classes)
        self._colors = {check_value(value): check_color(color) for value, color in (colors or {}).items()}

    @classmethod
    def from_labels(
        cls,
        image: Any,
        labels: Any,
        *,
        channel_axis: int | None = None,
        names: Names = None,
        colors: Mapping[int, str] | None = None,
        pixel_size: PixelSize | None = None,
        source: str = "",
    ) -> "TextureBank":
        """Make a bank from an image and what was painted on it. Only the painted places are read.

        Parameters
        ----------
        image
            A plane or a stack of planes: NumPy, dask or zarr.
        labels
            Whole numbers in the image's shape without its channel axis. 0 is unpainted.
        channel_axis
            The image's axis of channels, if it has one.
        names, colors
            Names and "#rrggbb" colours by label value. `names` may also list one for each class, in order.
        pixel_size
            The image's pixel size, so that a mismatch can be noticed later.
        source
            A name for the image, by which its examples can be listed and removed.
        """
        stack = check_image(image, channel_axis)
        labels = check_overlay(labels, stack, "labels")
        pieces = (((*w.plane, 0, 0), labels[w.plane] if w.plane else labels) for w in stack.planes())
        return cls(cut(stack, pieces, source, pixel_size), names=names, colors=colors)

    @classmethod
    def from_pieces(
        cls,
        image: Any,
        pieces: Iterable[Piece],
        *,
        channel_axis: int | None = None,
        names: Names = None,
        colors: Mapping[int, str] | None = None,
        pixel_size: PixelSize | None = None,
        source: str = "",
    ) -> "TextureBank":
        """Like `from_labels`, for an image too large to hold labels for.

        Each of `pieces` is ``(origin, labels)``: 2-D labels, and the index of their first pixel in the image
        (leading indices, row, column).
        """
        return cls(
            cut(check_image(image, channel_axis), pieces, source, pixel_size), names=names, colors=colors
        )

    @classmethod
    def from_images(
        cls,
        images: Mapping[int, Any],
        *,
        channel_axis: int | None = None,
        names: Names = None,
        colors: Mapping[int, str] | None = None,
        pixel_size: PixelSize | None = None,
    ) -> "TextureBank":
        """Make a bank from images that each show one texture, given by label value."""
        if not isinstance(images, Mapping) or not images:
            raise TextureError(
                "from_images needs example images by label value, such as {1: brick, 2: grass}."
            )
        examples = []
        for key, image in images.items():
            value = check_value(key)
            if value == 0:
                raise TextureError("Label 0 means unpainted, so it cannot have an example. Count from 1.")
            stack = check_image(image, channel_axis, f"example of class {value}")
            check_size(np.prod(stack.data.shape, dtype=float) * stack.dtype.itemsize, f"Example {value}")
            labels = np.broadcast_to(np.array(value, label_dtype([value])), stack.shape[-2:])
            pieces = (((*window.plane, 0, 0), labels) for window in stack.planes())
            examples += cut(stack, pieces, f"example {value}", pixel_size)
        return cls(examples, names=names, colors=colors)

    @classmethod
    def load(cls, path: str | os.PathLike[str]) -> "TextureBank":
        """Read a ``.textures`` file. Nothing in it is executed."""
        examples, names, colors = _file.read(path)
        return cls(examples, names=names, colors=colors)

    def save(self, path: str | os.PathLike[str]) -> None:
        """Write a ``.textures`` file, atomically. It holds pieces of the images that were painted on."""
        _file.write(path, self.examples, self.names, self.colors)

    @property
    def names(self) -> Mapping[int, str]:
        return MappingProxyType(self._names)

    @property
    def colors(self) -> Mapping[int, str]:
        return MappingProxyType(self._colors)

    @property
    def channels(self) -> int:
        """The number of channels in every example."""
        return int(self.examples[0].pixels.shape[2])

    @property
    def painted(self) -> dict[int, int]:
        """The number of painted pixels of each class."""
        total = sum((Counter(example.painted) for example in self.examples), Counter())
        return {value: total[value] for value in self.classes}

    @property
    def pixel_size(self) -> PixelSize | None:
        """The pixel size of the first example that has one."""
        return next((example.pixel_size for example in self.examples if example.pixel_size), None)

    def name_of(self, value: int) -> str:
        """A class's name, or "class N" if it has none."""
        return self._names.get(value) or f"class {value}"

    def renamed(self, names: Names = None, colors: Mapping[int, str] | None = None) -> "TextureBank":
        """This bank with some names or colours changed."""
        names = self._names | _check_names(names, self.classes)
        return TextureBank(self.examples, names=names, colors=self._colors | dict(colors or {}))

    def select(self, *values: int) -> "TextureBank":
        """The bank that painting only these classes would have made."""
        if missing := [value for value in values if value not in self.classes]:
            raise TextureError(f"The bank has no class {missing[0]}; it has {list(self.classes)}.")
        examples = []
        for _, group in groupby(self.examples, lambda example: (example.source, example.source_shape)):
            examples += sorted((part for example in group for part in recut(example, values)), key=place)
        names, colors = ({v: d[v] for v in values if v in d} for d in (self._names, self._colors))
        return TextureBank(examples, names=names, colors=colors)

    def without(self, *examples: Example) -> "TextureBank":
        """This bank less some of its `examples`."""
        return self._with([example for example in self.examples if example not in examples])

    def matches_scale(self, pixel_size: PixelSize | None) -> bool:
        """False if some example is known to have pixels more than 5 % larger or smaller than `pixel_size`."""
        return pixel_size is None or all(_zoom(example, pixel_size) is None for example in self.examples)

    def rescaled(self, pixel_size: PixelSize) -> "TextureBank":
        """This bank with its examples resampled to `pixel_size`, to apply it to an image of that size."""
        zooms = [(example, _zoom(example, pixel_size)) for example in self.examples]
        check_size(sum(e.nbytes * np.prod(zoom or 1) for e, zoom in zooms), f"At {pixel_size}, the examples")
        return self._with([zoomed(e, zoom, pixel_size) if zoom else e for e, zoom in zooms])

    def __add__(self, other: "TextureBank") -> "TextureBank":
        """Join two banks. Classes join by label value; where both name or colour one, the first bank's stands."""
        if not isinstance(other, TextureBank):
            return NotImplemented
        names, colors = other._names | self._names, other._colors | self._colors
        return TextureBank(self.examples + other.examples, names=names, colors=colors)

    def __repr__(self) -> str:
        classes = ", ".join(f"{v}: {self.name_of(v)!r} ({n} px)" for v, n in self.painted.items())
        return f"<TextureBank of {self.channels}-channel examples; {classes}>"

    def _with(self, examples: Iterable[Example]) -> "TextureBank":
        return TextureBank(examples, names=self._names, colors=self._colors)


def _zoom(example: Example, pixel_size: PixelSize) -> tuple[float, float] | None:
    ratio = example.pixel_size.ratio_to(pixel_size) if example.pixel_size else None
    return None if ratio is None or all(1 / _SAME_SCALE <= r <= _SAME_SCALE for r in ratio) else ratio


def check_value(value: Any) -> int:
    if not isinstance(value, numbers.Integral):
        raise TextureError(f"A class is given by its label value, a whole number, not {value!r}.")
    return int(value)


def check_color(color: Any) -> str:
    if not (isinstance(color, str) and re.fullmatch("#[0-9a-fA-F]{6}", color)):
        raise TextureError(f'A colour is written "#rrggbb", not {color!r}.')
    return color.lower()


def _check_names(names: Names, classes: tuple[int, ...]) -> dict[int, str]:
    if names is None:
        return {}
    if not isinstance(names, Mapping):
        if isinstance(names, str) or len(names) != len(classes):
            raise TextureError(f"names={names!r} does not give one name for each of classes {list(classes)}.")
        names = dict(zip(classes, names, strict=True))
    return {check_value(value): str(name) for value, name in names.items() if name != ""}
