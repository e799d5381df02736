"""The one input check: any array a user passes becomes a `Stack` of planes that is read piece by piece."""

import numbers
from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass, replace
from itertools import product
from typing import Any, NamedTuple

import numpy as np

from .errors import TextureError
from .spacing import check_spacing

# A slice, with a start and a stop, along every axis of an array.
Box = tuple[slice, ...]


class Block(NamedTuple):
    """Pixels in the user's dtype and units, with the channels last, and which are not missing."""

    pixels: np.ndarray
    valid: np.ndarray


class Window(NamedTuple):
    """A rectangle of one plane. `index` picks the plane from a stack, and is empty for a lone plane."""

    plane: tuple[int, ...]
    rows: slice
    columns: slice

    @property
    def shape(self) -> tuple[int, int]:
        return self.rows.stop - self.rows.start, self.columns.stop - self.columns.start

    @property
    def key(self) -> tuple[int | slice, ...]:
        """The window as an index into an array without channels."""
        return (*self.plane, self.rows, self.columns)

    def grown(self, margin: int, shape: tuple[int, ...]) -> "Window":
        """This window with `margin` more on every side, as far as a plane of `shape` goes."""
        rows = slice(max(self.rows.start - margin, 0), min(self.rows.stop + margin, shape[-2]))
        columns = slice(max(self.columns.start - margin, 0), min(self.columns.stop + margin, shape[-1]))
        return Window(self.plane, rows, columns)

    def inside(self, outer: "Window") -> tuple[slice, slice]:
        """Where this window lies in an array that covers `outer`."""
        top, left = self.rows.start - outer.rows.start, self.columns.start - outer.columns.start
        return slice(top, top + self.shape[0]), slice(left, left + self.shape[1])


@dataclass(frozen=True)
class Stack:
    """A checked image: NumPy, masked, dask, zarr or anything else that slices like them.

    It is a stack of frames along its leading axes. A frame is a plane or, given its voxels' `spacing`, a volume.
    Only the channels in `picks` are read, if that is given, and each block goes through `repair`. What lies outside
    the mask `within` is missing, and `bounds` is a box round the rest.
    """

    data: Any
    channel_axis: int | None
    spacing: tuple[float, ...] | None = None
    picks: tuple[int, ...] | None = None
    repair: Callable[[Block], Block] | None = None
    within: Any = None
    bounds: Box | None = None

    @property
    def ndim(self) -> int:
        """The number of a frame's axes."""
        return 2 if self.spacing is None else len(self.spacing)

    @property
    def shape(self) -> tuple[int, ...]:
        """The shape without the channel axis: any leading axes, then the plane."""
        return tuple(int(n) for axis, n in enumerate(self.data.shape) if axis != self.channel_axis)

    @property
    def channels(self) -> int:
        if self.picks is not None:
            return len(self.picks)
        return 1 if self.channel_axis is None else int(self.data.shape[self.channel_axis])

    @property
    def dtype(self) -> np.dtype:
        return np.dtype(self.data.dtype).newbyteorder("=")

    @property
    def is_lazy(self) -> bool:
        return not isinstance(self.data, np.ndarray)

    def planes(self) -> Iterator[Window]:
        """Every plane, whole."""
        *leading, rows, columns = self.shape
        return (Window(index, slice(0, rows), slice(0, columns)) for index in np.ndindex(*leading))

    @property
    def extent(self) -> Box:
        """The part of the image that is worked on."""
        return self.bounds or tuple(slice(0, size) for size in self.shape)

    def frames(self, box: Box | None = None) -> list[Box]:
        """A box, or else the `extent`, frame by frame."""
        box = box or self.extent
        leading = ([slice(at, at + 1) for at in range(span.start, span.stop)] for span in box[: -self.ndim])
        return [(*frame, *box[-self.ndim :]) for frame in product(*leading)]

    def with_channels(self, box: Box) -> Box:
        """A box as an index into `data`."""
        axis = self.channel_axis
        return box if axis is None else (*box[:axis], slice(0, self.data.shape[axis]), *box[axis:])

    def read(self, place: Window | Box) -> Block:
        """Read a window, or a box of one frame. The pixels may be a view of the user's array: never write to them."""
        block = as_block(self.read_array(place))
        if self.within is not None:
            block = Block(block.pixels, block.valid & as_mask(self.within[self._key(place)]))
        return block if self.repair is None else self.repair(block)

    def read_array(self, place: Window | Box) -> np.ndarray:
        """The image's own values there, with the channels last and its mask if it has one."""
        key = list(self._key(place))
        if self.channel_axis is None:
            return load(self.data[tuple(key)])[..., None]
        key.insert(self.channel_axis, slice(None))
        position = sum(isinstance(each, slice) for each in key[: self.channel_axis])
        array = np.moveaxis(load(self.data[tuple(key)]), position, -1)
        return array if self.picks is None else array[..., list(self.picks)]

    def _key(self, place: Window | Box) -> tuple[int | slice, ...]:
        if isinstance(place, Window):
            return place.key
        return (*(span.start for span in place[: -self.ndim]), *place[-self.ndim :])


def load(piece: Any) -> np.ndarray:
    """Bring a piece of any kind of array into memory, with its mask if it has one."""
    return np.asanyarray(piece.compute() if hasattr(piece, "compute") else piece)


def as_mask(piece: Any) -> np.ndarray:
    """Where a piece of a mask is true. Masked and NaN values are not."""
    values = np.ma.filled(load(piece), 0)
    return np.abs(values) > 0 if values.dtype.kind == "f" else values.astype(bool, copy=False)


def as_block(array: np.ndarray) -> Block:
    """Split an array with its channels last into pixels and validity. A pixel is missing if any channel is."""
    pixels = np.asarray(np.ma.getdata(array) if hasattr(array, "mask") else array)
    pixels = pixels.astype(pixels.dtype.newbyteorder("="), copy=False)
    valid = np.ones(pixels.shape[:-1], bool)
    for channel in range(pixels.shape[-1]):
        if hasattr(array, "mask") and array.mask.ndim:
            valid &= ~array.mask[..., channel]
        if pixels.dtype.kind == "f":
            valid &= np.isfinite(pixels[..., channel])
    return Block(pixels, valid)


def empty_channels(arrays: Iterable[np.ndarray]) -> list[int]:
    """The channels, on the arrays' last axis, that are missing throughout while some other is not."""
    present = np.any(
        [np.ma.filled(np.isfinite(each), False).reshape(-1, each.shape[-1]).any(0) for each in arrays], 0
    )
    return np.flatnonzero(~present).tolist() if present.any() else []


def as_array(data: Any, what: str) -> Any:
    """Return `data` as a numeric array, without reading a lazy one."""
    if type(data).__module__.startswith("xarray"):
        data = data.data
    if not (hasattr(data, "shape") and isinstance(getattr(data, "dtype", None), np.dtype)):
        try:
            data = np.asarray(data)
        except (TypeError, ValueError) as error:
            raise TextureError(f"The {what} is not an array: {error}") from error
    if data.dtype.kind not in "biuf":
        raise TextureError(f"The {what} must be an array of integers, floats or booleans, not {data.dtype}.")
    return data


def check_image(image: Any, channel_axis: int | None, what: str = "image", spacing: Any = None) -> Stack:
    """Check an image, its `channel_axis` and its `spacing`, without reading any pixel."""
    data = as_array(image, what)
    shape = tuple(data.shape)
    if any(n != n for n in shape):
        raise TextureError(f"The {what} has chunks of unknown size. Call its compute_chunk_sizes() first.")
    if channel_axis is None:
        if len(shape) > 2 and shape[-1] in (3, 4) and (spacing is None or len(shape) > 3):
            raise TextureError(
                f"The {what} has shape {shape}, which looks like RGB. Pass channel_axis=-1. If it really is a "
                f"stack {shape[-1]} pixels wide, add a last axis of length 1 as its channel axis."
            )
    elif not isinstance(channel_axis, numbers.Integral) or not -len(shape) <= channel_axis < len(shape):
        raise TextureError(f"channel_axis={channel_axis!r} is not an axis of the {what}, of shape {shape}.")
    stack = Stack(data, None if channel_axis is None else int(channel_axis) % len(shape))
    if len(stack.shape) < 2:
        besides = "" if channel_axis is None else f" besides channel_axis={channel_axis}"
        raise TextureError(f"The {what} has shape {shape}, but needs two axes{besides}.")
    if 0 in shape:
        raise TextureError(f"The {what} is empty: its shape is {shape}.")
    return replace(stack, spacing=check_spacing(spacing, stack.shape))


def check_overlay(overlay: Any, stack: Stack, what: str) -> Any:
    """Check that labels or a mask have one value for each of the image's pixels."""
    data = as_array(overlay, what)
    if tuple(data.shape) != stack.shape:
        could_be_channels = stack.channel_axis is None and len(data.shape) == len(stack.shape) - 1
        raise TextureError(
            f"The shape of the {what}, {tuple(data.shape)}, does not match the image's, {stack.shape}"
            + ("" if stack.channel_axis is None else " without its channel axis")
            + (
                ". If one of the image's axes holds channels, pass channel_axis."
                if could_be_channels
                else "."
            )
        )
    return data


def as_labels(piece: Any) -> np.ndarray:
    """Read labels as integers. Masked and NaN pixels are unpainted."""
    labels = np.ma.filled(load(piece), 0)
    if labels.dtype.kind == "b":
        return labels.astype(np.uint8)
    if labels.dtype.kind != "f":
        return labels
    labels = np.where(np.isnan(labels), 0, labels).astype(np.float64)
    wrong = (labels != np.round(labels)) | (np.abs(labels) >= 2.0**63)
    if wrong.any():
        raise TextureError(f"Labels must be whole numbers, but they hold {labels[wrong][0]:g}.")
    return labels.astype(np.int64)


def label_dtype(values: Iterable[int]) -> np.dtype:
    """The smallest integer type that holds 0 and these label values."""
    every = [0, *values]
    for name in ("uint8", "uint16", "int16", "int32", "uint32", "int64", "uint64"):
        if np.iinfo(name).min <= min(every) and max(every) <= np.iinfo(name).max:
            return np.dtype(name)
    raise TextureError(f"No integer type holds label values from {min(every)} to {max(every)}.")
