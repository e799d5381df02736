"""A snapshot of image layers: taken at no cost on the GUI thread, and read on any other."""

import math
import numbers
import weakref
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any, NamedTuple, TypeAlias

import numpy as np
from napari.layers import Image, Labels, Layer

from ..bank import PixelSize, TextureBank, check_bank
from ..core.errors import TextureError
from ..core.images import Stack, as_array, load
from ._arranged import Arranged, arranged
from ._grid import LayerGrid
from .geometry import Placement

# The most pixels, and bytes, that are loaded whole. More would suit larger images, and strain a laptop's memory.
MAX_PIXELS, MAX_BYTES = 2**27, 2**31
# Up to this many unnamed planes may be channels. More would take thin stacks for channels too.
_FEW_PLANES = 16
_CHANNEL_LABELS = {"c", "ch", "channel", "channels", "band", "bands"}

ImageLayers: TypeAlias = Image | Sequence[Image]
Region = Sequence[slice]


class LayerPixels(NamedTuple):
    """One layer's share of a picture. `data` has the channel axis of the picture's grid, or RGB, or neither."""

    name: str
    data: Any
    channels: int
    rgb: bool
    display: Mapping[str, Any]


@dataclass(frozen=True, eq=False)
class ImageSnapshot:
    """One level of an image, as (*stack, rows, columns, channels), and the region of it to work on."""

    parts: tuple[LayerPixels, ...]
    whole: LayerGrid
    region: tuple[slice, ...]
    pixel_size: PixelSize
    source: Any = None
    channel_names: tuple[str, ...] | None = None
    # The layer's axes that have a scale of their own, whatever the level.
    scaled_axes: frozenset[int] = frozenset()

    @classmethod
    def of(
        cls,
        image: ImageLayers,
        *,
        channel_axis: int | None = None,
        level: int = 0,
        region: Region | None = None,
        plane: Sequence[int] | None = None,
    ) -> "ImageSnapshot":
        """Take a snapshot of one layer, or of one layer for each channel. No pixel is read."""
        layers = as_layers(image, (Image, Labels), "image")
        first = layers[0]
        for other in layers[1:]:
            _check_same_grid(first, other)
        axis = _channel_axis(first, channel_axis)
        axes = _axes(first, axis, plane)
        parts = tuple(_part(layer, axis, level) for layer in layers)
        finest, shape = (level_of(first, each).shape[: first.ndim] for each in (0, level))
        if 0 in shape:
            raise TextureError(f"The layer {first.name!r} is empty: its shape is {shape}.")
        steps = np.divide(finest, shape)
        placement = Placement.of(first)
        whole = LayerGrid(tuple(int(shape[a]) for a in axes), axes, placement.resampled(steps))
        size = whole.spatial.pixel_size()
        if placement.along(axes).pixel_size() == PixelSize(1, 1):
            # The true size is unknown, but the levels of one image still compare.
            size = replace(size, unit="px")
        spans = _spans(region, finest, steps, first.name)
        names = tuple(name for layer in layers for name in layer.metadata.get("channel_names") or ())
        named = names if len(names) == sum(part.channels for part in parts) else None
        scaled = frozenset(a for a, (step, _) in enumerate(placement.spacing()) if not math.isclose(step, 1))
        source = first.metadata.get("source")
        return cls(parts, whole, tuple(spans[a] for a in axes), size, source, named, scaled)

    @property
    def name(self) -> str:
        return self.parts[0].name

    @property
    def grid(self) -> LayerGrid:
        """The region's grid."""
        return self.whole.cropped(self.region)

    @property
    def shape(self) -> tuple[int, ...]:
        return tuple(span.stop - span.start for span in self.region)

    @property
    def channels(self) -> int:
        return sum(part.channels for part in self.parts)

    @property
    def is_loaded(self) -> bool:
        return all(isinstance(part.data, np.ndarray) for part in self.parts)

    @property
    def pixel_bytes(self) -> int:
        return sum(part.channels * part.data.dtype.itemsize for part in self.parts)

    @property
    def fits_in_memory(self) -> bool:
        return math.prod(self.shape) <= min(MAX_PIXELS, MAX_BYTES / self.pixel_bytes)

    def within(self, region: Sequence[slice]) -> "ImageSnapshot":
        """Another region, given in the indices of `whole`."""
        return replace(self, region=tuple(region))

    def uncropped(self) -> "ImageSnapshot":
        return self.within(self.whole.everything)

    def in_plane(self, plane: Sequence[int]) -> "ImageSnapshot":
        """This picture with two other axes of its layer, in rising order, as its plane."""
        grid = self.whole
        axes = (*sorted(set(grid.axes) - set(plane)), *plane)
        order = [grid.axes.index(axis) for axis in axes]
        whole = LayerGrid(tuple(grid.shape[k] for k in order), axes, grid.placement)
        size = whole.spatial.pixel_size()
        size = replace(size, unit="px") if self.pixel_size.unit == "px" else size
        return replace(self, whole=whole, region=tuple(self.region[k] for k in order), pixel_size=size)

    def upright(self) -> "ImageSnapshot":
        """This picture with its axes in the layer's order. It is this very one if they are."""
        axes = tuple(sorted(self.whole.axes))
        return self if axes == self.whole.axes else self.in_plane(axes[-2:])

    def for_bank(self, bank: TextureBank) -> "ImageSnapshot":
        """This picture with the bank's number of channels, if there is just one way of reading it so."""
        return self._with_channels(check_bank(bank).channels)

    def under_flat_strokes(self) -> "ImageSnapshot":
        """A few planes that share their strokes are channels, unless something says that they are slices."""
        (length, unit), label = self.whole.spatial.spacing()[0], self.whole.spatial.axis_labels[0]
        unnamed = label.removeprefix("axis ").lstrip("-").isdecimal()
        plain = unnamed and (length, unit) == (1, "") and self.source is None and self.channels == 1
        if plain and self.whole.axes == (0, 1, 2) and self.whole.shape[0] <= _FEW_PLANES:
            return self._with_channels(self.whole.shape[0])
        return self

    def _with_channels(self, count: int) -> "ImageSnapshot":
        if count == self.channels or len(self.parts) > 1:
            return self
        part, grid = self.parts[0], self.whole
        if part.rgb and count in (3, part.data.shape[-1]):
            return replace(self, parts=(part._replace(channels=count),), channel_names=None)
        fitting = [index for index, size in enumerate(grid.shape[:-2]) if size == count]
        if not fitting and len(grid.shape) > 2 and grid.shape[-1] == count:
            fitting = [len(grid.shape) - 1]
        if part.rgb or grid.channel_axis is not None or len(fitting) != 1:
            return self
        shape, axes, region = (
            (*each[: fitting[0]], *each[fitting[0] + 1 :]) for each in (grid.shape, grid.axes, self.region)
        )
        whole = LayerGrid(shape, axes, grid.placement)
        return replace(
            self, parts=(part._replace(channels=count),), whole=whole, region=region, channel_names=None
        )

    def pixels(self, *, lazy: bool = False) -> Any:
        """The region, unread. If `lazy`, it is never a NumPy array, so that the verbs' results are lazy too."""
        arrays = [part.data for part in self.parts]
        on_dask = all(hasattr(array, "dask") for array in arrays)
        direct = on_dask or (self.is_loaded and not lazy and len(arrays) == 1)
        channels = [part.channels for part in self.parts]
        return (arranged if direct else Arranged)(arrays, channels, self.whole.axes, self.region)

    def stack(self) -> Stack:
        return Stack(self.pixels(), len(self.shape))

    def for_verb(self, lazy: bool) -> Any:
        return self.pixels(lazy=True) if lazy else self.load()

    def load(self) -> np.ndarray:
        """The region in memory."""
        if not self.fits_in_memory and not isinstance(self.pixels(), np.ndarray):
            raise TextureError(
                f"{self.name!r} has {' × '.join(map(str, self.shape))} pixels here, too many to hold in "
                "memory. Choose a coarser level, work on what is in view, or send the result to a file."
            )
        return load(self.pixels()[:])


def as_layers(given: Any, kinds: tuple[type[Layer], ...], role: str) -> list[Any]:
    """One layer or several, as a list."""
    layers = [given] if isinstance(given, Layer) or not isinstance(given, Sequence) else list(given)
    for layer in layers or [None]:
        if not isinstance(layer, kinds):
            found = f"the {type(layer).__name__} layer {layer.name!r}" if isinstance(layer, Layer) else None
            raise TextureError(
                f"The {role} must be one or more {' or '.join(kind.__name__ for kind in kinds)} layers, "
                f"not {found or type(layer).__name__}."
            )
    return [bands_of(unwrapped(layer)) for layer in layers]


def bands_of(layer: Any) -> Any:
    """A colour composite stands for the layer that has all its bands. Any other layer stands for itself."""
    bands = layer.metadata.get("composite_of")
    return (bands() if isinstance(bands, weakref.ref) else None) or layer


def unwrapped(layer: Any) -> Any:
    """napari hands plugins proxies, whose every attribute is a proxy too, and of no use to another thread."""
    return getattr(layer, "__wrapped__", layer)


def level_of(layer: Layer, level: int) -> Any:
    """Never the layer's data as a whole: for a multiscale layer, NumPy would take its coarsest level."""
    count = len(layer.data) if layer.multiscale else 1
    if not isinstance(level, numbers.Integral) or not -count <= level < count:
        raise TextureError(f"The layer {layer.name!r} has {count} level(s), so there is no level {level!r}.")
    return layer.data[level] if layer.multiscale else layer.data


def _part(layer: Layer, channel_axis: int | None, level: int) -> LayerPixels:
    data, rgb = as_array(level_of(layer, level), f"layer {layer.name!r}"), getattr(layer, "rgb", False)
    if rgb:
        channels = 3 if layer.metadata.get("alpha") else data.shape[-1]
    else:
        channels = 1 if channel_axis is None else data.shape[channel_axis]
    shown = ("colormap", "contrast_limits", "gamma", "blending") if isinstance(layer, Image) else ()
    return LayerPixels(layer.name, data, int(channels), rgb, {key: getattr(layer, key) for key in shown})


def _check_same_grid(first: Layer, other: Layer) -> None:
    shapes = [[tuple(map(int, s[: each.ndim])) for s in each.level_shapes] for each in (first, other)]
    both = f"The layers {first.name!r} and {other.name!r} cannot be channels of one image"
    if shapes[0] != shapes[1]:
        raise TextureError(
            f"{both}: their shapes, {shapes[0][0]} and {shapes[1][0]}, or their levels differ."
        )
    if not Placement.of(first).coincides_with(Placement.of(other)):
        raise TextureError(f"{both}: they do not lie in the same place at the same scale.")


def _channel_axis(layer: Layer, given: int | None) -> int | None:
    """The layer's axis that holds channels. The colours of an RGB layer are not one of its axes."""
    if getattr(layer, "rgb", False):
        if given not in (None, -1, layer.ndim):
            raise TextureError(f"The layer {layer.name!r} is RGB, so axis {given} cannot hold its channels.")
        return None
    if given is None:
        given = layer.metadata.get("channel_axis")
    if given is None:
        labelled = [a for a, label in enumerate(layer.axis_labels) if label.lower() in _CHANNEL_LABELS]
        return labelled[0] if len(labelled) == 1 and layer.ndim > 2 else None
    if not isinstance(given, numbers.Integral) or not -layer.ndim <= given < layer.ndim or layer.ndim < 3:
        raise TextureError(
            f"The layer {layer.name!r} has {layer.ndim} axes, so axis {given!r} cannot hold its channels: "
            "two others are needed for the plane."
        )
    return int(given) % layer.ndim


def _axes(layer: Layer, channel_axis: int | None, plane: Sequence[int] | None) -> tuple[int, ...]:
    axes = [axis for axis in range(layer.ndim) if axis != channel_axis]
    if plane is None:
        return tuple(axes)
    chosen = sorted({axis + layer.ndim if axis < 0 else axis for axis in plane})
    if len(chosen) != 2 or not set(chosen) <= set(axes):
        raise TextureError(f"plane={plane!r} must be two of the axes {axes} of the layer {layer.name!r}.")
    return (*(axis for axis in axes if axis not in chosen), *chosen)


def _spans(region: Region | None, finest: tuple[int, ...], steps: np.ndarray, name: str) -> list[slice]:
    """Slices of the finest level's last axes, as slices of every axis of a level `steps` times coarser."""
    region = () if region is None else region
    if not (
        isinstance(region, Sequence)
        and len(region) <= len(finest)
        and all(isinstance(span, slice) and span.step in (None, 1) for span in region)
    ):
        raise TextureError(f"The region must be up to {len(finest)} slices with no step, not {region!r}.")
    spans = []
    padded = [slice(None)] * (len(finest) - len(region)) + list(region)
    for span, size, step in zip(padded, finest, steps, strict=True):
        start, stop, _ = span.indices(size)
        if stop <= start:
            raise TextureError(f"The region holds no pixel of the layer {name!r}, of shape {finest}.")
        spans.append(slice(math.floor(start / step + 1e-9), math.ceil(stop / step - 1e-9)))
    return spans
