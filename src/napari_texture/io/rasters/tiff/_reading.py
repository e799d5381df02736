"""Reading TIFF without a map, through tifffile: plain, ImageJ, OME, and tiled or pyramidal slides."""

import math
import re
import struct
from collections.abc import Iterator
from contextlib import contextmanager
from functools import lru_cache, partial
from pathlib import Path
from typing import Any
from xml.etree import ElementTree

import numpy as np
import tifffile
from PIL import Image
from tifffile import PHOTOMETRIC, RESUNIT

from ....core.boxes import Box
from ....core.errors import TextureError, require
from ... import reading
from ...classes import LEGEND_KEY, Legend
from ...grid import Grid, unit_symbol
from ...raster import Raster, name_of, with_missing, without_channels
from ...reading import check_length, check_real, check_upright, chunks_for, pixels_of, stamp, truncated

# A slide's label and overview photographs show the patient's name, and no tissue.
_NOT_THE_SLIDE = re.compile(r"(label|macro|thumbnail|overview|map)( image)?", re.IGNORECASE)
# ModelPixelScale, ModelTiepoint, ModelTransformation, GeoKeyDirectory and GDAL_NODATA.
_MAP_TAGS = (33550, 33922, 34264, 34735, 42113)
_MICRONS = {RESUNIT.CENTIMETER: 1e4, RESUNIT.MILLIMETER: 1e3, RESUNIT.MICROMETER: 1.0}
_ALPHA = (tifffile.EXTRASAMPLE.ASSOCALPHA, tifffile.EXTRASAMPLE.UNASSALPHA)
# Pillow's names of the colour spaces that it turns into RGB.
_SPACES = {PHOTOMETRIC.SEPARATED: "CMYK", PHOTOMETRIC.YCBCR: "YCbCr", PHOTOMETRIC.CIELAB: "LAB"}
# The dots per inch that programs write when they know no better.
_SCREEN_DPI = (72, 96)

# tifffile objects to the usual nodata of float32, in files whose pixels it is not asked to read.
tifffile.logger().addFilter(lambda record: "GDAL_NODATA" not in record.getMessage())


@contextmanager
def open_whole(path: Path) -> Iterator[Any]:
    """Open a TIFF, and refuse it if it is cut short: the libraries would read the part that is there."""
    with tifffile.TiffFile(path) as tiff:
        if not len(tiff.pages):
            raise truncated(path, "its directory of images is missing")
        for page in tiff.pages:
            check_length(path, _end_of_tags(tiff, page))
            ends = map(sum, zip(page.dataoffsets, page.databytecounts, strict=False))
            check_length(path, max(ends, default=0))
        tiff.filehandle.seek(tiff.pages.next_page_offset or 0)
        (following,) = struct.unpack(tiff.tiff.offsetformat, tiff.filehandle.read(tiff.tiff.offsetsize))
        check_length(path, following + 2)
        yield tiff


def _end_of_tags(tiff: Any, page: Any) -> int:
    """Where the last of a page's tag values ends. tifffile drops those that are cut off, the map's among them."""
    layout, end = tiff.tiff, 0
    if not page.offset or page.is_virtual or tiff.is_ndpi:
        return end
    tiff.filehandle.seek(page.offset)
    (count,) = struct.unpack(layout.tagnoformat, tiff.filehandle.read(layout.tagnosize))
    entry = layout.byteorder + ("HHQQ" if tiff.is_bigtiff else "HHII")
    for _, kind, items, offset in struct.iter_unpack(entry, tiff.filehandle.read(count * layout.tagsize)):
        size = items * struct.calcsize("<" + tifffile.TIFF.DATA_FORMATS.get(kind, "0x"))
        end = max(end, offset + size if size > layout.offsetsize else 0)
    return end


def is_map(path: Path) -> bool:
    """Whether a TIFF has what only GDAL reads: a place on a map, a nodata value or a mask."""
    with open_whole(path) as tiff:
        has_mask = any(map(_is_mask, tiff.pages[:2]))
        return has_mask or any(tag in tiff.pages.first.tags for tag in _MAP_TAGS)


def is_grey_or_rgb(path: Path) -> bool:
    """Whether the stored samples are the picture itself, and no inks, palette indices or the like."""
    with tifffile.TiffFile(path) as tiff:
        return tiff.pages.first.photometric in (PHOTOMETRIC.MINISBLACK, PHOTOMETRIC.RGB)


def count_planes(path: Path) -> int:
    """How many pages are as large as the first, masks aside."""
    with tifffile.TiffFile(path) as tiff:
        return sum(page.shape == tiff.pages.first.shape and not _is_mask(page) for page in tiff.pages)


def _is_mask(page: Any) -> bool:
    return getattr(page, "is_mask", False)


def read(path: Path, as_labels: bool) -> list[Raster]:
    with tifffile.TiffFile(path) as tiff:
        wanted = [
            index
            for index, series in enumerate(tiff.series)
            if index == 0 or not (_NOT_THE_SLIDE.fullmatch(series.name) or series.keyframe.is_reduced)
        ]
        if tiff.imagej_metadata and tiff.series[0].kind != "imagej":
            promised = tiff.imagej_metadata.get("images", 1)
            if promised > len(tiff.pages):
                raise truncated(path, f"{len(tiff.pages)} of {promised} planes")
        names = [name_of(path) + (f" {n + 1}" if len(wanted) > 1 else "") for n in range(len(wanted))]
        return [_read_series(path, tiff, *each, as_labels) for each in zip(wanted, names, strict=True)]


def _read_series(path: Path, tiff: Any, index: int, name: str, as_labels: bool) -> Raster:
    series = tiff.series[index]
    page, axes = series.keyframe, series.axes
    check_real(path, series.dtype)
    _check_layout(path, series)
    check_upright(path, page.tags.valueof("Orientation"))
    notes = tiff.shaped_metadata[index] if series.kind == "shaped" else {}
    legend = Legend.parse(notes.get(LEGEND_KEY))
    palette = None
    if page.photometric == PHOTOMETRIC.PALETTE and not (as_labels or LEGEND_KEY in notes or tiff.is_imagej):
        # The table should have 16 bits, but some programs fill in only the lower 8.
        palette = (page.colormap >> (8 if page.colormap.max() > 255 else 0)).astype(np.uint8).T
        axes += "S"
    alpha = "S" in series.axes and any(kind in _ALPHA for kind in page.extrasamples[-1:])
    samples = 3 if palette is not None or _space_of(page) else page.samplesperpixel - alpha
    rgb = samples == 3 and page.photometric > PHOTOMETRIC.MINISBLACK
    order = [n for n, axis in enumerate(axes) if axis != "S" or samples > 1]
    order.sort(key=lambda n: rgb and axes[n] == "S")
    axes = "".join(axes[n] for n in order)
    levels = [
        _read_level(path, (index, n), level, palette, alpha, order) for n, level in enumerate(series.levels)
    ]
    channel_axis = -1 if rgb else next((axes.index(letter) for letter in "SC" if letter in axes), None)
    letters = without_channels(tuple(axes.lower()), channel_axis)
    named = letters if set(letters) <= set("tzyx") else None
    grid = Grid.of(without_channels(levels[0].shape, channel_axis), named, _steps(tiff, index, notes))
    inverted = page.photometric == PHOTOMETRIC.MINISWHITE and series.dtype != bool
    return Raster(tuple(levels), grid, channel_axis, name, rgb, alpha, inverted, legend.names, legend.colors)


def _check_layout(path: Path, series: Any) -> None:
    page = series.keyframe
    if page.compression not in tifffile.TIFF.DECOMPRESSORS:
        require("imagecodecs", "medical", f"The compression of {path}")
        raise TextureError(f"There is no decoder for the compression of {path}, {page.compression!r}.")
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


def _read_level(
    path: Path, key: tuple[int, int], level: Any, palette: np.ndarray | None, alpha: bool, order: list[int]
) -> Any:
    page = level.keyframe
    mappable = level.dataoffset is not None and page.is_memmappable and not level.is_multifile
    block = (page.tilelength, page.tilewidth) if page.is_tiled else (page.rowsperstrip, page.imagewidth)
    sizes = dict(zip("YX", chunks_for((1, 1) if mappable else block), strict=True))
    shape = [n - (alpha and axis == "S") for axis, n in zip(level.axes, level.shape, strict=True)]
    chunks = [sizes.get(axis, n if axis == "S" else 1) for axis, n in zip(level.axes, shape, strict=True)]
    if palette is not None:
        shape, chunks = [*shape, 3], [*chunks, 3]
    if level.nbytes * (1 if palette is None else 3) <= reading.SMALL:
        fetch = level.asarray().__getitem__
    elif mappable:
        dtype = level.dtype.newbyteorder(level.parent.byteorder)
        fetch = partial(_from_memory_map, path, dtype, level.dataoffset, level.shape)
    else:
        fetch = partial(_from_segments, stamp(path), *key)
    if space := _space_of(page):
        axis = level.axes.index("S")
        fetch, shape[axis], chunks[axis] = partial(_as_rgb, fetch, axis, space), 3, 3
    read_box = partial(_read_box, fetch, level.axes.index("S") if alpha else None, palette)
    return pixels_of(path, read_box, shape, chunks, order)


def _read_box(fetch: Any, alpha_axis: int | None, palette: np.ndarray | None, box: Box) -> np.ndarray:
    if palette is not None:
        return palette.take(fetch(box[:-1]), axis=0, mode="clip")[..., box[-1]]
    if alpha_axis is None:
        return fetch(box)
    samples = _all_samples(fetch, alpha_axis, box)
    return np.moveaxis(with_missing(samples[..., box[alpha_axis]], samples[..., -1:] == 0), -1, alpha_axis)


def _as_rgb(fetch: Any, axis: int, space: str, box: Box) -> np.ndarray:
    samples = _all_samples(fetch, axis, box)
    lines = Image.frombytes(space, (samples.shape[-2], math.prod(samples.shape[:-2])), samples.tobytes())
    colors = np.array(lines.convert("RGB")).reshape(*samples.shape[:-1], 3)
    return np.moveaxis(colors[..., box[axis]], -1, axis)


def _all_samples(fetch: Any, axis: int, box: Box) -> np.ndarray:
    """A box's pixels with every sample, on the last axis."""
    return np.moveaxis(fetch((*box[:axis], slice(None), *box[axis + 1 :])), axis, -1)


def _from_memory_map(
    path: Path, dtype: np.dtype, offset: int, shape: tuple[int, ...], box: Box
) -> np.ndarray:
    # Mapped anew for each box, so that the pages that were read do not stay in the process's memory.
    return np.array(np.memmap(path, dtype, "r", offset, shape)[box], dtype.newbyteorder("="))


def _from_segments(state: tuple[str, int, int], index: int, level: int, box: Box) -> np.ndarray:
    return _as_zarr(state, index, level)[box]


@lru_cache(maxsize=8)
def _as_zarr(state: tuple[str, int, int], index: int, level: int) -> Any:
    """Kept for each process, since a slide's table of tiles takes longer to parse than a tile to decode."""
    zarr = require("zarr", "medical", "Reading a large TIFF piece by piece")
    with tifffile.TiffFile(state[0]) as tiff:
        return zarr.open(tiff.series[index].aszarr(level=level), mode="r")


def _steps(tiff: Any, index: int, notes: dict[str, Any]) -> dict[str, tuple[float, str]]:
    """The spacing along each axis, from wherever this kind of TIFF keeps it."""
    page = tiff.series[index].keyframe
    if "steps" in notes:
        return {axis: (step, unit) for axis, (step, unit) in notes["steps"].items()}
    if tiff.series[index].kind == "ome":
        pixels = ElementTree.fromstring(tiff.ome_metadata).findall("{*}Image/{*}Pixels")[index].attrib
        keys = {"x": "PhysicalSizeX", "y": "PhysicalSizeY", "z": "PhysicalSizeZ", "t": "TimeIncrement"}
        return {
            axis: (float(pixels[key]), unit_symbol(pixels.get(f"{key}Unit", "s" if axis == "t" else "µm")))
            for axis, key in keys.items()
            if key in pixels
        }
    if tiff.is_svs and (found := re.search(r"\|\s*MPP\s*=\s*([\d.]+)", page.description)):
        return dict.fromkeys("yx", (float(found[1]), "µm"))
    if "XResolution" not in page.tags or not all(page.resolution):
        return {}
    sizes = {"x": 1 / page.resolution[0], "y": 1 / page.resolution[1]}
    if "unit" in (imagej := tiff.imagej_metadata or {}):
        sizes["z"] = imagej.get("spacing", 1)
        return {a: (size, unit_symbol(imagej.get(f"{a}unit", imagej["unit"]))) for a, size in sizes.items()}
    # Dots per inch are a printer's, and say nothing about the subject.
    microns = _MICRONS.get(page.resolutionunit)
    if not microns or round(25400 / (sizes["x"] * microns)) in _SCREEN_DPI:
        return {}
    return {axis: (size * microns, "µm") for axis, size in sizes.items()}
