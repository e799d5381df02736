"""`TextureBank`: what the user has shown us."""

import json
import os
from collections import Counter
from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import replace
from itertools import groupby
from types import MappingProxyType
from typing import Any

import numpy as np

from ..core.errors import TextureError
from ..core.images import check_image, check_overlay, label_dtype
from . import _file
from ._checks import (
    Names,
    check_channel_names,
    check_color,
    check_names,
    check_value,
    project_text,
    spelled_like,
)
from ._cutting import Piece, cut, place, recut
from ._example import MAX_CLASSES, Example, PixelSize, check_size, slices_of, zoomed

# Pixel sizes closer than this count as the same.
SAME_SCALE = 1.05
# The settings that can hold no path, and no name of a layer.
_SHARED_SETTINGS = ("verb", "method", "method_options", "options", "rescale", "reading", "channels")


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
    hidden : frozenset of int
        The classes that are background: taught and labelled, but left out of areas and exports.
    channel_names : tuple of str or None
        The channels' names, if they were given. An image's channels are matched to them by name.
    settings, images
        What makes the bank a project: the settings last used with each verb, and where each painted image was
        opened from. Both are plain JSON values, which `for_sharing` strips of paths and names.

    Examples
    --------
    >>> import napari_texture as nt
    >>> from skimage import data
    >>> bank = nt.TextureBank.from_images({1: data.brick(), 2: data.grass()}, names={1: "brick"})
    >>> bank.classes, bank.name_of(1), bank.name_of(2)
    ((1, 2), 'brick', 'class 2')
    """

    def __init__(
        self,
        examples: Iterable[Example],
        *,
        names: Names = None,
        colors: Mapping[int, str] | None = None,
        hidden: Iterable[int] = (),
        channel_names: Sequence[str] | None = None,
        settings: Mapping[str, Any] | None = None,
        images: Sequence[Mapping[str, Any]] = (),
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
        if len(counts := sorted({example.pixels.shape[-1] for example in self.examples})) > 1:
            raise TextureError(
                f"The examples have different numbers of channels ({' and '.join(map(str, counts))}), "
                "so they cannot share a bank."
            )
        label_dtype(self.classes)
        check_size(sum(example.nbytes for example in self.examples), "These examples")
        self._names = check_names(names, self.classes)
        self._colors = {check_value(value): check_color(color) for value, color in (colors or {}).items()}
        self.hidden = frozenset(map(check_value, hidden))
        self.channel_names = check_channel_names(channel_names, self.channels)
        self._project = project_text(dict(settings or {}), list(images))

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
        spacing: Sequence[float] | None = None,
        channel_names: Sequence[str] | None = None,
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
        spacing
            The size of a voxel along (z, y, x), which makes the last three axes a volume. The strokes may then
            lie in any plane. Use one unit for the bank and for the volumes that it is applied to.
        channel_names
            A name for each channel.

        Returns
        -------
        TextureBank
            With an example for each group of strokes.
        """
        stack = check_image(image, channel_axis, spacing=spacing)
        labels = check_overlay(labels, stack, "labels")
        frames = np.ndindex(stack.shape[: -stack.ndim])
        pieces = (((*frame, *[0] * stack.ndim), labels[frame] if frame else labels) for frame in frames)
        return cls(
            cut(stack, pieces, source, pixel_size), names=names, colors=colors, channel_names=channel_names
        )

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
        spacing: Sequence[float] | None = None,
        channel_names: Sequence[str] | None = None,
    ) -> "TextureBank":
        """Like `from_labels`, for an image too large to hold labels for.

        Each of `pieces` is ``(origin, labels)``: 2-D labels, and the index of their first pixel in the image
        (leading indices, row, column). With `spacing` the labels may be 3-D.
        """
        examples = cut(check_image(image, channel_axis, spacing=spacing), pieces, source, pixel_size)
        return cls(examples, names=names, colors=colors, channel_names=channel_names)

    @classmethod
    def from_images(
        cls,
        images: Mapping[int, Any],
        *,
        channel_axis: int | None = None,
        names: Names = None,
        colors: Mapping[int, str] | None = None,
        pixel_size: PixelSize | None = None,
        channel_names: Sequence[str] | None = None,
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
        return cls(examples, names=names, colors=colors, channel_names=channel_names)

    @classmethod
    def load(cls, path: str | os.PathLike[str]) -> "TextureBank":
        """Read a ``.textures`` file. Nothing in it is executed."""
        examples, details = _file.read(path)
        return cls(examples, **details)

    def save(self, path: str | os.PathLike[str]) -> None:
        """Write a ``.textures`` file, atomically. It holds pieces of the images that were painted on."""
        _file.write(path, self.examples, self._details)

    @property
    def names(self) -> Mapping[int, str]:
        return MappingProxyType(self._names)

    @property
    def colors(self) -> Mapping[int, str]:
        return MappingProxyType(self._colors)

    @property
    def settings(self) -> dict[str, Any]:
        return json.loads(self._project)[0]

    @property
    def images(self) -> list[dict[str, Any]]:
        return json.loads(self._project)[1]

    @property
    def channels(self) -> int:
        """The number of channels in every example."""
        return int(self.examples[0].pixels.shape[-1])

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
        names = self._names | check_names(names, self.classes)
        return changed(self, names=names, colors=self._colors | dict(colors or {}))

    def hiding(self, *values: int) -> "TextureBank":
        """This bank with these classes, and no others, `hidden`."""
        return changed(self, hidden=values)

    def merged(self, value: int, *, into: int) -> "TextureBank":
        """This bank with one class's paint given to another, whose name and colour stand."""
        self._check_classes(value, into)
        if value == into:
            return self
        dtype = label_dtype(self.classes)
        examples = [
            replace(each, labels=np.where(each.labels == value, dtype.type(into), each.labels.astype(dtype)))
            if value in each.painted
            else each
            for each in self.examples
        ]
        return self._keeping(examples, lambda kept: kept != value)

    def for_sharing(self) -> "TextureBank":
        """This bank without its images' paths and names. It still holds pieces of their pixels."""
        sources = list(dict.fromkeys(example.source for example in self.examples))
        examples = [replace(each, source=f"image {sources.index(each.source) + 1}") for each in self.examples]
        settings = {
            verb: {key: run[key] for key in _SHARED_SETTINGS if key in run}
            for verb, run in self.settings.items()
        }
        return changed(self, examples, settings=settings, images=())

    def select(self, *values: int) -> "TextureBank":
        """The bank that painting only these classes would have made."""
        self._check_classes(*values)
        examples = []
        for _, group in groupby(self.examples, lambda example: (example.source, example.source_shape)):
            examples += sorted((part for example in group for part in recut(example, values)), key=place)
        return self._keeping(examples, values.__contains__)

    def without(self, *examples: Example) -> "TextureBank":
        """This bank less some of its `examples`."""
        return changed(self, [example for example in self.examples if example not in examples])

    def matches_scale(self, pixel_size: PixelSize | None) -> bool:
        """False if some example is known to have pixels more than 5 % larger or smaller than `pixel_size`."""
        return pixel_size is None or all(_zoom(example, pixel_size) is None for example in self.examples)

    def rescaled(self, pixel_size: PixelSize) -> "TextureBank":
        """This bank with its examples resampled to `pixel_size`, to apply it to an image of that size."""
        zooms = [(example, _zoom(example, pixel_size)) for example in self.examples]
        check_size(sum(e.nbytes * np.prod(zoom or 1) for e, zoom in zooms), f"At {pixel_size}, the examples")
        return changed(
            self, [replace(zoomed(e, zoom), pixel_size=pixel_size) if zoom else e for e, zoom in zooms]
        )

    def __add__(self, other: "TextureBank") -> "TextureBank":
        """Join two banks. Classes join by label value; where both name or colour one, the first bank's stands."""
        if not isinstance(other, TextureBank):
            return NotImplemented
        own = self.channel_names
        theirs = other.channel_names and spelled_like(other.channel_names, own or ())
        if own and theirs and own != theirs and sorted(own) == sorted(set(theirs)):
            other = with_channels(other, [theirs.index(name) for name in own])
        return TextureBank(
            self.examples + other.examples,
            names=other._names | self._names,
            colors=other._colors | self._colors,
            hidden=self.hidden | other.hidden,
            channel_names=own or theirs,
            settings=other.settings | self.settings,
            images=self.images + [image for image in other.images if image not in self.images],
        )

    def __repr__(self) -> str:
        classes = ", ".join(f"{v}: {self.name_of(v)!r} ({n} px)" for v, n in self.painted.items())
        return f"<TextureBank of {self.channels}-channel examples; {classes}>"

    @property
    def _details(self) -> dict[str, Any]:
        """All but the examples, as keywords."""
        keys = ("names", "colors", "hidden", "channel_names", "settings", "images")
        return {key: getattr(self, key) for key in keys}

    def _check_classes(self, *values: int) -> None:
        if missing := [value for value in values if value not in self.classes]:
            raise TextureError(f"The bank has no class {missing[0]}; it has {list(self.classes)}.")

    def _keeping(self, examples: Iterable[Example], is_kept: Callable[[int], bool]) -> "TextureBank":
        names, colors = ({v: each[v] for v in filter(is_kept, each)} for each in (self._names, self._colors))
        return changed(self, examples, names=names, colors=colors, hidden=filter(is_kept, self.hidden))


def changed(bank: TextureBank, examples: Iterable[Example] | None = None, **details: Any) -> TextureBank:
    """The bank with other examples, or with other values for some of its constructor's keywords."""
    return TextureBank(bank.examples if examples is None else examples, **bank._details | details)


def with_channels(bank: TextureBank, channels: Sequence[int]) -> TextureBank:
    """The bank with only these channels, in this order."""
    if list(channels) == list(range(bank.channels)):
        return bank
    examples = [replace(each, pixels=each.pixels[..., list(channels)]) for each in bank.examples]
    return changed(
        bank, examples, channel_names=bank.channel_names and [bank.channel_names[k] for k in channels]
    )


def as_planes(bank: TextureBank) -> TextureBank:
    """The bank with its blocks of volumes cut into slices, for whatever knows only planes."""
    if not any(example.spacing for example in bank.examples):
        return bank
    return changed(bank, [plane for example in bank.examples for plane in slices_of(example)])


def _zoom(example: Example, pixel_size: PixelSize) -> tuple[float, float] | None:
    ratio = example.pixel_size.ratio_to(pixel_size) if example.pixel_size else None
    return None if ratio is None or all(1 / SAME_SCALE <= r <= SAME_SCALE for r in ratio) else ratio
