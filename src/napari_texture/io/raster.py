"""`Raster`: an image as a file holds it."""

import os
import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property
from pathlib import Path
from typing import Any

from ..bank import PixelSize
from ..core.errors import TextureError
from ..core.images import Window
from .classes import Legend
from .grid import Grid
from .reading import OnDisk, warn

_BESIDE_SLIDE = re.compile(
    r"(.*[\[ _-])?(label|macro|overview|thumbnail|preview)[ _]?image]?|map|probability"
    r"|(slide[ _]?|.* - |.*\[)?(label|macro|thumbnail|overview|preview)]?",
    re.IGNORECASE,
)
_UNNAMED = re.compile(r"((channel|band|layer)[ :_#]*\d[\d:]*|\d\d?)?", re.IGNORECASE)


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
        Low values are meant to be shown white, by ImageJ's inverting lookup table. A file that merely stores its
        greys the other way round is read with white as the highest value, like any other.
    class_names, class_colors
        If the file says that it holds labels: their names and "#rrggbb" colours by value. Otherwise empty.
    channel_names
        One for each channel, if the file names them. Otherwise empty.
    is_labels
        The file says that it holds labels.
    alpha
        With `transparent`, the opacity of each pixel of `data`. An image that is written like this one gets it.
    orientation
        The EXIF or TIFF orientation, from 1 to 8, by which the stored pixels were turned upright.
    is_reversed
        The slices of this DICOM series, which are in the order of their positions, are numbered the other way.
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
    channel_names: tuple[str, ...] = ()
    is_labels: bool = False
    alpha: Any = field(default=None, repr=False)
    orientation: int = 1
    is_reversed: bool = False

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
        if index == 0:
            return self
        shape = without_channels(self.stored[index].shape, self.channel_axis)
        return replace(self, stored=self.stored[index:], grid=self.grid.resampled(shape), alpha=None)


def without_channels(items: tuple[Any, ...], channel_axis: int | None) -> tuple[Any, ...]:
    """A shape, or anything else that is given axis by axis, less the channel axis."""
    return tuple(
        item for n, item in enumerate(items) if channel_axis is None or n != channel_axis % len(items)
    )


def channel_count(raster: Raster) -> int:
    return 1 if raster.channel_axis is None else int(raster.stored[0].shape[raster.channel_axis])


def with_legend(raster: Raster, legend: Legend | None) -> Raster:
    """The raster as labels, if its file has a legend."""
    if legend is None:
        return raster
    return replace(raster, class_names=legend.names, class_colors=legend.colors, is_labels=True)


def with_channel_names(raster: Raster, names: Sequence[object]) -> Raster:
    """The raster with these names, if they tell its channels apart by more than a program's numbering."""
    words = [" ".join(str(name or "").split()) for name in names]
    given = [word for word in words if not _UNNAMED.fullmatch(word)]
    if not given or len(set(given)) < len(given) or len(words) != channel_count(raster):
        return raster
    filled = (word or f"channel {number}" for number, word in enumerate(words, 1))
    return replace(raster, channel_names=tuple(filled))


def warn_of_slice_order(image: Raster, marks: str) -> None:
    """For marks that give their slices by index alone."""
    if image.is_reversed:
        warn(
            f"{marks} does not say where its slices lie, and is taken to count those of {image.name} by position, as "
            "napari and 3D Slicer do. ImageJ goes by their numbers, which run the other way."
        )


def is_beside_slide(name: object) -> bool:
    """Whether an image's name is that of a slide's label or overview, which show the patient's name and no tissue."""
    return _BESIDE_SLIDE.fullmatch(str(name)) is not None


def name_of(path: str | os.PathLike[str]) -> str:
    """A file's name without its extension, which may be double."""
    stem = Path(Path(path).absolute().stem)
    while stem.suffix.lower() in (".nii", ".mgh", ".ome", ".seg", ".seq", ".zarr", ".companion"):
        stem = Path(stem.stem)
    return stem.name


def window_at(
    plane: tuple[int, ...], top: int, left: int, size: Sequence[int], shape: tuple[int, ...]
) -> Window:
    """The window of `size` from this corner, as far as a plane of `shape` goes."""
    return Window(plane, slice(top, top + size[0]), slice(left, left + size[1])).grown(0, shape)
