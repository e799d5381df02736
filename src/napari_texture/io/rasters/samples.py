"""What stored samples mean, in any format: scales, palettes, opacity, missing data and orientation."""

from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import replace
from functools import partial
from itertools import product
from pathlib import Path
from typing import Any

import numpy as np

from ...core.boxes import Box
from ..classes import hex_color
from ..raster import Raster, without_channels
from ..reading import OnDisk, pixels_of, warn

COLORS = ("red", "green", "blue")
# A large file is judged by this many windows a side, of this many pixels a side: the time to open it against what
# can be overlooked.
_WINDOWS, _WINDOW_SIDE = 4, 128
# A band is opacity if this share of its pixels is opaque, or lies on an even slope. Less would take a saturated
# or hazy band for one, and more a ragged cut-out for a measurement.
_OPAQUE_SHARE, _SMOOTH_SHARE = 0.5, 0.9
# Densities that differ by less than this share were only rounded otherwise.
_SQUARE = 0.02
# By EXIF orientation: whether the stored rows and columns are swapped, and then which of the two run backwards.
_TURNS = {2: (0, (1,)), 3: (0, (0, 1)), 4: (0, (0,)), 5: (1, ()), 6: (1, (1,)), 7: (1, (0, 1)), 8: (1, (0,))}


def with_missing(pixels: np.ndarray, missing: np.ndarray) -> np.ndarray:
    """`pixels`, which this may change, with NaN or a mask where `missing`."""
    if pixels.dtype.kind == "f":
        pixels[np.broadcast_to(missing, pixels.shape)] = np.nan
        return pixels
    return np.ma.MaskedArray(np.ma.getdata(pixels), np.ma.getmaskarray(pixels) | missing)


def missing_in(pixels: np.ndarray) -> np.ndarray:
    """Where single samples are masked or NaN."""
    mask = np.ma.getmaskarray(pixels)
    return mask | np.isnan(np.ma.getdata(pixels)) if pixels.dtype.kind == "f" else mask


def full_scale(dtype: np.dtype) -> Any:
    """The value of white, and of full opacity."""
    return dtype.type(np.iinfo(dtype).max if dtype.kind in "iu" else 1)


def rescaled(pixels: np.ndarray, slope: Any, intercept: Any) -> np.ndarray:
    """Stored values in their units, with NaN where they were masked."""
    values = np.ma.filled(pixels.astype(np.float64), np.nan) * slope + intercept
    # float32 holds any 16-bit value, but not any 32-bit one.
    return values.astype(np.promote_types(pixels.dtype, np.float32))


def mirrored_greys(pixels: np.ndarray, bits: int) -> np.ndarray:
    """Samples in which the lowest value is white, with the highest as white."""
    if pixels.dtype == bool:
        return ~pixels
    ends = {"u": 2**bits - 1, "i": -1, "f": 1}[pixels.dtype.kind]
    return pixels.dtype.type(ends) - pixels


def shown_palette(table: np.ndarray) -> np.ndarray:
    """A palette of RGB rows, or of one column if all are grey: a picture of greys has one channel."""
    return table if np.ptp(table, axis=1).any() else table[:, :1]


def palette_colors(table: np.ndarray) -> dict[int, str]:
    """A bare palette as a raster's `class_colors`. Unlike a legend, it has a colour for 0."""
    return dict(enumerate(map(hex_color, table)))


def absent_tiles(pages: Iterable[Any]) -> np.ndarray:
    """Which tiles the pages of a TIFF leave out, as a scanner does those it never scanned: (pages, rows, columns)."""
    absent = []
    for page in pages:
        first = page.keyframe
        counts = -(-first.imagelength // first.tilelength), -(-first.imagewidth // first.tilewidth)
        absent.append(np.equal(page.databytecounts, 0).reshape(-1, *counts).all(axis=0))
    return np.array(absent)


def in_tiles(tiles: np.ndarray, size: Sequence[int], window: Sequence[slice]) -> np.ndarray:
    """For each pixel of a window, its tile's entry."""
    rows, columns = (
        np.arange(span.start, span.stop) // side for span, side in zip(window, size, strict=True)
    )
    return tiles[..., rows[:, None], columns]


def sample_windows(shape: Sequence[int]) -> Iterator[tuple[slice, ...]]:
    """Windows that are spread over a plane, and all of a small one."""
    spans = []
    for size in shape:
        starts = np.linspace(0, size - _WINDOW_SIDE, _WINDOWS).astype(int).tolist()
        whole = size <= _WINDOWS * _WINDOW_SIDE
        spans.append([slice(0, size)] if whole else [slice(at, at + _WINDOW_SIDE) for at in starts])
    return product(*spans)


def is_opacity(path: Path, read: Callable[[tuple[slice, ...]], np.ndarray], shape: Sequence[int]) -> bool:
    """Whether a band that is marked as alpha looks like it. GDAL and tifffile mark any fourth band so, unasked."""
    samples = [read(window) for window in sample_windows(shape)]
    windows = [np.asarray(each, np.float64) for each in samples]
    shown = np.concatenate([window[window != 0] for window in windows])
    if not shown.size or shown.min() == shown.max():
        return True
    # Some programs fill 16 bits of alpha as if they were 8.
    if shown.max() == 255 or shown.max() >= _SMOOTH_SHARE * full_scale(samples[0].dtype):
        bends = np.concatenate([np.diff(window, 2)[window[..., 1:-1] != 0] for window in windows])
        if np.mean(shown == shown.max()) >= _OPAQUE_SHARE:
            return True
        if not bends.size or np.mean(np.abs(bends) <= shown.max() / 128) >= _SMOOTH_SHARE:
            warn(
                f"The last band of {path} is taken for transparency, as the file says, and not for a channel."
            )
            return True
    warn(
        f"{path} marks its last band as alpha, but it varies like a measurement, so it is read as a channel."
    )
    return False


def aspect_steps(across: float, down: float) -> dict[str, tuple[float, str]]:
    """The shape of a pixel, from densities that are in no unit or in a printer's, and so do not give its size."""
    is_square = not (across > 0 and down > 0) or abs(across / down - 1) < _SQUARE
    return {} if is_square else {"y": (float(across / down), ""), "x": (1.0, "")}


def upright(raster: Raster, path: Path, orientation: object) -> Raster:
    """The raster as viewers show it, given its EXIF or TIFF orientation."""
    if not isinstance(orientation, int) or orientation not in _TURNS:
        return raster
    rows, columns = without_channels(tuple(range(raster.stored[0].ndim)), raster.channel_axis)[-2:]
    levels = tuple(_turned(level, path, orientation, (rows, columns)) for level in raster.stored)
    grid, alpha = raster.grid, raster.alpha
    if alpha is not None:
        alpha = _turned(alpha, path, orientation, (alpha.ndim - 2, alpha.ndim - 1))
    if _TURNS[orientation][0]:
        swapped: Any = {
            name: (*each[:-2], *each[:-3:-1])
            for name, each in (("shape", grid.shape), ("spacing", grid.spacing))
        }
        grid = replace(grid, **swapped)
    return replace(raster, stored=levels, grid=grid, alpha=alpha, orientation=int(orientation))


def _turned(level: Any, path: Path, orientation: int, plane: tuple[int, int]) -> Any:
    swapped, backwards = _TURNS[orientation]
    order = list(range(level.ndim))
    if swapped:
        order[plane[0]], order[plane[1]] = plane[::-1]
    shape = [level.shape[axis] for axis in order]
    chunks = [level.chunks[axis] for axis in order] if isinstance(level, OnDisk) else shape
    read = partial(_turned_box, level, order, tuple(plane[each] for each in backwards))
    return (
        pixels_of(path, read, shape, chunks)
        if isinstance(level, OnDisk)
        else read(tuple(slice(0, n) for n in shape))
    )


def _turned_box(level: Any, order: list[int], backwards: tuple[int, ...], box: Box) -> np.ndarray:
    spans = list(box)
    for axis in backwards:
        size = level.shape[order[axis]]
        spans[axis] = slice(size - box[axis].stop, size - box[axis].start)
    return np.flip(level[tuple(spans[axis] for axis in order)].transpose(order), backwards)
