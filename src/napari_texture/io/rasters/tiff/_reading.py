"""The pixels of a TIFF without a map."""

import math
from dataclasses import dataclass, replace
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np
import tifffile
from PIL import Image
from tifffile import EXTRASAMPLE, PHOTOMETRIC

from ....core.boxes import Box
from ....core.errors import TextureError, require
from ... import reading
from ...grid import Grid
from ...raster import Raster, name_of, with_channel_names, with_legend, without_channels
from ...reading import check_length, check_real, pixels_of, stamp
from ..axes import grid_axes, joined
from ..samples import (
    COLORS,
    full_scale,
    is_opacity,
    mirrored_greys,
    palette_colors,
    rescaled,
    sample_windows,
    shown_palette,
    upright,
    with_missing,
)
from ._file import COMPANION, files_of, opening_options
from ._levels import Level, as_slices, stored_level
from ._metadata import describe, image_indices

# Pillow's names of the colour spaces that it turns into RGB.
_SPACES = {PHOTOMETRIC.SEPARATED: "CMYK", PHOTOMETRIC.YCBCR: "YCbCr", PHOTOMETRIC.CIELAB: "LAB"}
_LOSSY = (tifffile.COMPRESSION.OJPEG, tifffile.COMPRESSION.JPEG)
# tifffile's letters for axes that hold channels: samples, channels, and the wavelengths of OME's extensions.
_CHANNELS = "SCE"
# A lookup table has at most this many steps of more than this many levels: ImageJ's coarsest has 16 colours.
_MOST_JUMPS, _JUMP = 20, 16
# The share of steps from pixel to pixel at which a picture's index changes. Less would take cells' labels for one.
_DITHERED = 0.3


@dataclass(frozen=True)
class _Decoding:
    """From stored samples to values. `inverted_bits` is the depth of greys of which the lowest is white."""

    space: str | None
    palette: np.ndarray | None
    alpha: bool
    premultiplied: bool
    inverted_bits: int
    line: tuple[float, float] | None
    nodata: float | None

    def __call__(self, samples: np.ndarray) -> np.ndarray:
        opacity, missing = samples[..., -1:], np.ma.getmask(samples)
        pixels = np.ma.getdata(samples[..., :-1] if self.alpha else samples)
        blank = None if self.nodata is None else (pixels == self.nodata).all(axis=-1, keepdims=True)
        if self.alpha and self.premultiplied:
            white = float(full_scale(pixels.dtype))
            straight = pixels * (white / np.where(opacity == 0, white, opacity))
            pixels = (straight if pixels.dtype.kind == "f" else straight.round().clip(0, white)).astype(
                pixels.dtype
            )
        if self.space:
            lines = Image.frombytes(
                self.space, (pixels.shape[-2], math.prod(pixels.shape[:-2])), pixels.tobytes()
            )
            pixels = np.array(lines.convert("RGB")).reshape(*pixels.shape[:-1], 3)
        elif self.palette is not None:
            pixels = self.palette.take(pixels[..., 0], axis=0, mode="clip")
        elif self.inverted_bits:
            pixels = mirrored_greys(pixels, self.inverted_bits)
        elif self.line == (1, -(2**15)) and pixels.dtype == np.uint16:  # how ImageJ stores signed values
            pixels = (pixels ^ np.uint16(2**15)).view(np.int16)
        elif self.line:
            pixels = rescaled(pixels, *self.line)
        if blank is not None:
            pixels = with_missing(pixels.copy(), np.asarray(blank))
        if self.alpha:
            pixels = with_missing(pixels.copy(), np.ma.getdata(opacity) == 0)
        return with_missing(pixels, np.asarray(missing)[..., :1]) if np.ndim(missing) else pixels


def read(path: Path, as_labels: bool) -> list[Raster]:
    name = name_of(path)
    if path.name.lower().endswith(COMPANION):
        path = files_of(path)[0]
    options = opening_options(path)
    with tifffile.TiffFile(path, **options) as tiff:
        wanted = image_indices(tiff)
        names = [name + f" {n + 1}" * (len(wanted) > 1) for n in range(len(wanted))]
        return [
            replace(_read_series(path, tiff, options, index, as_labels), name=name)
            for index, name in zip(wanted, names, strict=True)
        ]


def _read_series(path: Path, tiff: Any, options: dict[str, Any], index: int, as_labels: bool) -> Raster:
    series = tiff.series[index]
    page = series.keyframe
    _check_layout(path, series, as_labels)
    about = describe(path, tiff, index)
    if options.get("is_ome") is False:
        with tifffile.TiffFile(path) as paged:
            about = describe(path, paged, 0)
    as_labels = as_labels or about.legend is not None
    source = stamp(path), tuple(options.items()), index
    levels = [stored_level(path, (*source, n), level, as_labels) for n, level in enumerate(series.levels)]
    if as_labels and series.kind == "shaped" and series.axes.startswith("S"):
        # Left to itself, tifffile writes three or four slices as the colours of one.
        levels = [as_slices(level) for level in levels]
    # tifffile calls any array of truth values white at 0.
    is_array = series.dtype == bool and series.kind == "shaped"
    table, shown_inverted = None, page.photometric == PHOTOMETRIC.MINISWHITE and not is_array
    if page.photometric == PHOTOMETRIC.PALETTE or (tiff.is_imagej and page.colormap is not None):
        # The table should have 16 bits, but some programs fill in only the lower 8.
        table = (page.colormap >> (8 if page.colormap.max() > 255 else 0)).astype(np.uint8).T
    # ImageJ's palettes, the inverting one too, are only how it shows its values, except in "8-bit Color".
    is_picture = not as_labels and (
        not tiff.is_imagej or (table is not None and _is_dithered(table, levels[0]))
    )
    decoding = _Decoding(
        _space_of(page),
        # Where there are channels, a palette is only the colour that one is shown in.
        shown_palette(table) if table is not None and is_picture and "C" not in series.axes else None,
        _has_alpha(path, page, levels[0], as_labels),
        EXTRASAMPLE.ASSOCALPHA in page.extrasamples[-1:],
        page.bitspersample if shown_inverted and is_picture else 0,
        None if as_labels or about.line == (1, 0) else about.line,
        float(page.tags["GDAL_NODATA"].value) if "GDAL_NODATA" in page.tags else None,
    )
    count = decoding(np.zeros((1, 1, levels[0].shape[-1]), series.dtype)).shape[-1]
    has_colors = count == 3 and page.photometric > PHOTOMETRIC.MINISBLACK
    rgb = has_colors and not {*levels[0].axes[:-1]} & {*_CHANNELS}
    order = _order_of(series, levels[0], count, has_colors)
    pixels = tuple(
        pixels_of(
            path,
            partial(_read_box, each.fetch, decoding),
            (*each.shape[:-1], count),
            (*each.chunks[:-1], count),
            order,
        )
        for each in levels
    )
    axes = "".join(levels[0].axes[n] for n in order)
    channels = [n for n, letter in enumerate(axes) if letter in _CHANNELS]
    pixels = tuple(joined(path, level, channels) for level in pixels)
    channel_axis = -1 if rgb else next(iter(channels), None)
    letters = tuple(letter.lower() for letter in axes if letter not in _CHANNELS)
    if about.is_film and "t" not in letters:
        letters = tuple(letter.replace("z", "t") for letter in letters)
    grid = Grid.of(without_channels(pixels[0].shape, channel_axis), _named(letters), about.steps)
    raster = Raster(
        pixels, grid, channel_axis, "", rgb, decoding.alpha, shown_inverted and not (is_picture or as_labels)
    )
    if decoding.alpha:
        finest, kept = levels[0], [n for n in order if levels[0].axes[n] not in _CHANNELS]
        alpha = pixels_of(
            path, partial(_last_sample, finest.fetch), finest.shape[:-1], finest.chunks[:-1], kept
        )
        raster = replace(raster, alpha=alpha)
    if as_labels and table is not None and not tiff.is_imagej:
        raster = replace(raster, class_colors=palette_colors(table))
    names = about.channel_names
    if has_colors and not rgb and len(names) * count == pixels[0].shape[channels[0]]:
        names = [f"{name or f'channel {n}'} {color}" for n, name in enumerate(names, 1) for color in COLORS]
    raster = with_legend(with_channel_names(raster, names), about.legend)
    return upright(raster, path, page.tags.valueof("Orientation"))


def _is_dithered(table: np.ndarray, level: Level) -> bool:
    """Whether a palette was fitted to its picture: it is no ramp, and its indices are not in patches as labels are."""
    if (np.abs(np.diff(table.astype(int), axis=0)).max(axis=1) > _JUMP).sum() <= _MOST_JUMPS:
        return False
    first = [slice(0, 1)] * (len(level.shape) - 3)
    pieces = [level.fetch((*first, *window)) for window in sample_windows(level.shape[-3:-1])]
    changes = np.mean([np.mean(np.diff(piece, axis=-2) != 0) for piece in pieces])
    return bool(pieces[0].dtype == np.uint8 and changes > _DITHERED)


def _order_of(series: Any, level: Level, count: int, rgb: bool) -> list[int]:
    """The axes to keep, with the samples back where the file has them, unless they are colours."""
    *order, samples = range(len(level.axes))
    if len(order) > 2 and level.shape[order[-1]] == 1:  # an array that was saved with one channel last
        order.pop()
    if count > 1:
        order.insert(series.axes.index("S") if "S" in series.axes and not rgb else len(order), samples)
    return order


def _named(letters: tuple[str, ...]) -> tuple[str, ...] | None:
    """The file's names of the axes. None leaves them to `Grid.of`, which takes a plain stack for depth."""
    if letters[-2:] != ("y", "x") or not {"t", "z"} & set(letters):
        return None
    return grid_axes(letters)


def _has_alpha(path: Path, page: Any, level: Level, as_labels: bool) -> bool:
    if level.shape[-1] == 1 or not {EXTRASAMPLE.ASSOCALPHA, EXTRASAMPLE.UNASSALPHA} & {
        *page.extrasamples[-1:]
    }:
        return False
    middle = tuple(slice(size // 2, size // 2 + 1) for size in level.shape[:-3])
    return as_labels or is_opacity(
        path, lambda window: _last_sample(level.fetch, (*middle, *window)), level.shape[-3:-1]
    )


def _check_layout(path: Path, series: Any, as_labels: bool) -> None:
    page = series.keyframe
    check_real(path, series.dtype)
    if page.compression not in tifffile.TIFF.DECOMPRESSORS:
        require("imagecodecs", "medical", f"The compression of {path}")
        raise TextureError(f"There is no decoder for the compression of {path}, {page.compression!r}.")
    if as_labels and page.compression in _LOSSY:
        raise reading.lossy_labels(path)
    if (space := _space_of(page)) and (
        page.dtype != np.uint8 or page.samplesperpixel != Image.getmodebands(space)
    ):
        raise TextureError(f"{path} is {space} with more than 8 bits or with extra channels. Save it as RGB.")
    if series.dataoffset is not None and not series.is_multifile:
        check_length(path, series.dataoffset + series.nbytes)
    elif any(each is None for each in series):
        raise TextureError(
            f"Some planes of {path} are missing. Keep all the files of an OME-TIFF in one folder."
        )


def _space_of(page: Any) -> str | None:
    """The colour space of a page's decoded samples, unless it is grey or RGB. Image codecs undo YCbCr themselves."""
    space = _SPACES.get(page.photometric)
    return None if space == "YCbCr" and page.compression in tifffile.TIFF.IMAGE_COMPRESSIONS else space


def _read_box(fetch: Any, decoding: _Decoding, box: Box) -> np.ndarray:
    return decoding(fetch(box[:-1]))[..., box[-1]]


def _last_sample(fetch: Any, box: Box) -> np.ndarray:
    return np.ma.getdata(fetch(box))[..., -1]
