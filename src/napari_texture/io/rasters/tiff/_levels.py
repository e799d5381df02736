"""Fetching a level's stored samples: from memory, through a memory map, or tile by tile."""

import math
from dataclasses import dataclass
from functools import lru_cache, partial
from pathlib import Path
from typing import Any

import numpy as np
import tifffile
from tifffile import PHOTOMETRIC

from ....core.boxes import Box
from ....core.errors import require
from ... import reading
from ...raster import without_channels
from ...reading import chunks_for
from ..samples import (
    absent_tiles,
    in_tiles,
)


@dataclass(frozen=True)
class Level:
    """One level's stored samples, which are always on the last axis."""

    fetch: Any
    axes: str
    shape: tuple[int, ...]
    chunks: tuple[int, ...]


def stored_level(path: Path, source: tuple[Any, ...], level: Any, as_labels: bool) -> Level:
    page = level.keyframe
    mappable = level.dataoffset is not None and page.is_memmappable and not level.is_multifile
    block = (page.tilelength, page.tilewidth) if page.is_tiled else (page.rowsperstrip, page.imagewidth)
    if level.nbytes <= reading.SMALL // (3 if page.photometric == PHOTOMETRIC.PALETTE else 1):
        fetch = level.asarray().__getitem__
    elif mappable:
        dtype = level.dtype.newbyteorder(level.parent.byteorder)
        fetch = partial(_from_memory_map, path, dtype, level.dataoffset, level.shape)
    else:
        fetch = partial(_from_segments, source)
    axis = level.axes.index("S") if "S" in level.axes else None
    axes, shape = level.axes.replace("S", ""), without_channels(level.shape, axis)
    sizes = dict(zip("YX", chunks_for((1, 1) if mappable else block), strict=True))
    fetch, count = partial(_all_samples, fetch, axis), 1 if axis is None else level.shape[axis]
    if not as_labels and (absent := _absent_tiles(level, axes, shape)) is not None:
        fetch = partial(_without_tiles, fetch, absent, block)
    return Level(fetch, axes + "S", (*shape, count), (*(sizes.get(letter, 1) for letter in axes), count))


def _absent_tiles(level: Any, axes: str, shape: tuple[int, ...]) -> np.ndarray | None:
    """Which tiles of each plane the file leaves out. None if it has all."""
    page = level.keyframe
    if level.dataoffset is not None or not page.is_tiled or page.tiledepth > 1 or not axes.endswith("YX"):
        return None
    absent = absent_tiles(level)
    if not absent.any() or len(absent) != math.prod(shape[:-2]):
        return None
    absent = absent.reshape(*shape[:-2], *absent.shape[1:])
    # A tile that only some channels lack is dark in those.
    return (
        np.broadcast_to(absent.all(axis=axes.index("C"), keepdims=True), absent.shape)
        if "C" in axes
        else absent
    )


def _without_tiles(fetch: Any, absent: np.ndarray, tile: tuple[int, int], box: Box) -> np.ndarray:
    samples = fetch(box)
    missing = in_tiles(absent[box[:-2]], tile, box[-2:])[..., None]
    return np.ma.MaskedArray(samples, np.broadcast_to(missing, samples.shape))


def _all_samples(fetch: Any, axis: int | None, box: Box) -> np.ndarray:
    """A box's pixels with every sample, on the last axis."""
    if axis is None:
        return fetch(box)[..., None]
    return np.moveaxis(fetch((*box[:axis], slice(None), *box[axis:])), axis, -1)


def _from_memory_map(
    path: Path, dtype: np.dtype, offset: int, shape: tuple[int, ...], box: Box
) -> np.ndarray:
    # Mapped anew for each box, so that the pages that were read do not stay in the process's memory.
    return np.array(np.memmap(path, dtype, "r", offset, shape)[box], dtype.newbyteorder("="))


def _from_segments(source: tuple[Any, ...], box: Box) -> np.ndarray:
    return _as_zarr(*source)[box]


@lru_cache(maxsize=8)
def _as_zarr(state: tuple[str, int, int], options: tuple[Any, ...], index: int, level: int) -> Any:
    """Kept for each process, since a slide's table of tiles takes longer to parse than a tile to decode."""
    zarr = require("zarr", "medical", "Reading a large TIFF piece by piece")
    with tifffile.TiffFile(state[0], **dict(options)) as tiff:
        return zarr.open(tiff.series[index].aszarr(level=level), mode="r")


def as_slices(level: Level) -> Level:
    return Level(
        partial(_samples_first, level.fetch),
        f"Z{level.axes}",
        (level.shape[-1], *level.shape[:-1], 1),
        (1, *level.chunks[:-1], 1),
    )


def _samples_first(fetch: Any, box: Box) -> np.ndarray:
    return np.moveaxis(fetch(box[1:]), -1, 0)[box[0], ..., None]
