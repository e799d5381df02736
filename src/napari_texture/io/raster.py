"""`Raster`: an image as a file holds it."""

import os
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property
from pathlib import Path
from typing import Any

import numpy as np

from ..bank import PixelSize
from ..core.errors import TextureError
from ..core.images import Stack, Window
from .classes import Legend
from .grid import Grid
from .reading import OnDisk


@dataclass(frozen=True, eq=False)
class Raster:
    """An image with its geometry. Pass ``data`` and ``channel_axis`` to a verb, and the raster to a writer.

    Attributes
    ----------
    stored
        `levels` without dask: a large one reads from the file exactly the part that it is indexed with.
    grid
        Where the finest level's pixels lie.
    channel_axis
        The axis of channels, if there is one.
    name
        The file's name without its extension; for DICOM, the modality and the series' number.
    rgb
        The last axis is red, green and blue.
    transparent
        The file has an alpha channel. It is not among the channels: pixels where it is 0 are missing.
    inverted
        Low values are meant to be shown white.
    class_names, class_colors
        If the file says that it holds labels: their names and "#rrggbb" colours by value. Otherwise empty.
    """

    stored: tuple[Any, ...] = field(repr=False)
    grid: Grid
    channel_axis: int | None = None
    name: str = ""
    rgb: bool = False
    transparent: bool = False
    inverted: bool = False
    class_names: Mapping[int, str] = field(default_factory=dict)
    class_colors: Mapping[int, str] = field(default_factory=dict)

    @cached_property
    def levels(self) -> tuple[Any, ...]:
        """The pixels at each resolution, finest first: NumPy, or dask where large. Missing data are masked or NaN."""
        return tuple(level.as_dask() if isinstance(level, OnDisk) else level for level in self.stored)

    @property
    def data(self) -> Any:
        """The pixels at full resolution."""
        return self.levels[0]

    @property
    def pixel_size(self) -> PixelSize | None:
        """The size of a pixel of `data`, if the file gives one."""
        return self.grid.pixel_size

    def level(self, index: int) -> "Raster":
        """This image from one of its `levels` down, with that level's geometry."""
        if not 0 <= index < len(self.levels):
            raise TextureError(
                f"{self.name} has no level {index}: its levels are 0 to {len(self.stored) - 1}."
            )
        shape = without_channels(self.levels[index].shape, self.channel_axis)
        return replace(self, stored=self.stored[index:], grid=self.grid.resampled(shape)) if index else self


def without_channels(items: tuple[Any, ...], channel_axis: int | None) -> tuple[Any, ...]:
    """A shape, or anything else that is given axis by axis, less the channel axis."""
    return tuple(
        item for n, item in enumerate(items) if channel_axis is None or n != channel_axis % len(items)
    )


def with_legend(raster: Raster, legend: Legend) -> Raster:
    return replace(raster, class_names=legend.names, class_colors=legend.colors)


def name_of(path: str | os.PathLike[str]) -> str:
    """A file's name without its extension, which may be double."""
    stem = Path(Path(path).absolute().stem)
    return stem.stem if stem.suffix.lower() in (".nii", ".ome") else stem.name


def with_missing(pixels: np.ndarray, missing: np.ndarray) -> np.ndarray:
    """`pixels`, which this may change, with NaN or a mask where `missing`."""
    if pixels.dtype.kind == "f":
        pixels[np.broadcast_to(missing, pixels.shape)] = np.nan
        return pixels
    return np.ma.MaskedArray(pixels, np.broadcast_to(missing, pixels.shape).copy())


def has_colors(stack: Stack) -> bool:
    """Whether an image is written as RGB: it has three channels, on its last axis."""
    return stack.channels == 3 and stack.channel_axis == len(stack.shape)


def widened_dtype(stack: Stack) -> np.dtype:
    """The dtype to write in a format that has no booleans and no half floats."""
    return np.dtype({"bool": "uint8", "float16": "float32"}.get(stack.dtype.name, stack.dtype))


def window_at(
    plane: tuple[int, ...], top: int, left: int, size: Sequence[int], shape: tuple[int, ...]
) -> Window:
    """The window of `size` from this corner, as far as a plane of `shape` goes."""
    return Window(plane, slice(top, top + size[0]), slice(left, left + size[1])).grown(0, shape)


def filled(stack: Stack, window: Window) -> np.ndarray:
    """(rows, columns, channels) for a format without a mask: missing pixels are NaN, or 0 among integers."""
    pixels, valid = stack.read(window)
    blank = pixels.dtype.type(np.nan if pixels.dtype.kind == "f" else 0)
    return pixels if valid.all() else np.where(valid[..., None], pixels, blank)
