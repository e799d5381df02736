"""The dual-tree complex wavelet transform (DT-CWT) of a plane of any size, in float32.

It uses dtcwt's default filter banks, near_sym_a and qshift_a, and gives the same coefficients as dtcwt's
``Transform2d``, whose own transforms do not run under NumPy 2.
"""

from functools import cache, lru_cache
from importlib.util import find_spec
from pathlib import Path
from typing import NamedTuple

import numpy as np

from .filters import Taps, as_float32, down, mirrored, separable, sliding, taps, transposed
from .jit import kernel

# Each real sub-band holds two of the six directions (15°, 45°, … 165°). In order, the sub-bands are high-pass
# down the rows, along them, and both ways.
_DIRECTIONS = ((0, 5), (2, 3), (1, 4))


class Wavelets(NamedTuple):
    """`highpasses` holds a complex64 (6, rows, columns) for each level, finest first; `shape` is the image's."""

    lowpass: np.ndarray
    highpasses: tuple[np.ndarray, ...]
    shape: tuple[int, ...]


def forward(image: np.ndarray, levels: int) -> Wavelets:
    """Transform a 2-D image. Each level has half the rows and columns of the one before, rounded up."""
    lowpass = np.pad(image, [(0, size % 2) for size in image.shape], "edge") if levels else image
    highpasses = []
    for level in range(levels):
        lowpass, bands = split(lowpass, level)
        highpass = np.empty((6, bands[0].shape[0] // 2, bands[0].shape[1] // 2), np.complex64)
        for band, (first, second) in zip(bands, _DIRECTIONS, strict=True):
            _to_complex(band, highpass[first].view(np.float32), highpass[second].view(np.float32))
        highpasses.append(highpass)
    return Wavelets(lowpass.astype(np.float32, copy=False), tuple(highpasses), image.shape)


def inverse(wavelets: Wavelets) -> np.ndarray:
    """Return the image that has these coefficients."""
    image = wavelets.lowpass
    for level in reversed(range(len(wavelets.highpasses))):
        highpass = wavelets.highpasses[level]
        bands = [_to_real(highpass[first], highpass[second]) for first, second in _DIRECTIONS]
        shape = [2 * n for n in wavelets.highpasses[level - 1].shape[1:]] if level else image.shape
        rows, columns = (_synthesis(size, level) for size in shape)
        halves = [
            transposed(down(transposed(low), columns[0]) + down(transposed(high), columns[1]))
            for low, high in ((image, bands[1]), (bands[0], bands[2]))
        ]
        image = down(halves[0], rows[0]) + down(halves[1], rows[1])
    return np.ascontiguousarray(image[: wavelets.shape[0], : wavelets.shape[1]], np.float32)


def split(lowpass: np.ndarray, level: int) -> tuple[np.ndarray, list[np.ndarray]]:
    """One level: from an even-sized low-pass, the next and three real sub-bands with the four trees interleaved."""
    if level == 0:
        filters = [_filter("near_sym_a", name) for name in ("h0o", "h1o")]
        quarters = [
            separable(lowpass, vertical, horizontal) for horizontal in filters for vertical in filters
        ]
    else:
        rows, columns = (_analysis(size) for size in lowpass.shape)
        halves = [transposed(down(lowpass, table)) for table in rows]
        quarters = [transposed(down(half, table)) for table in columns for half in halves]
    return quarters[0], quarters[1:]


def powers(bands: list[np.ndarray]) -> np.ndarray:
    """The squared magnitudes (6, rows, columns) of the coefficients in the sub-bands from `split`."""
    result = np.empty((6, bands[0].shape[0] // 2, bands[0].shape[1] // 2), np.float32)
    for band, (first, second) in zip(bands, _DIRECTIONS, strict=True):
        _to_powers(as_float32(band), result[first], result[second])
    return result


@cache
def _filter(family: str, name: str) -> tuple[float, ...]:
    """Read one of dtcwt's filters from its data, since importing the package takes a third of a second."""
    spec = find_spec("dtcwt")
    if spec is None or spec.origin is None:
        raise ModuleNotFoundError(
            "The wavelet filters come from dtcwt. Install it with: pip install dtcwt==0.13.0"
        )
    with np.load(Path(spec.origin).parent / "data" / f"{family}.npz") as filters:
        return tuple(filters[name].ravel())


def _quarter_shift(outputs: np.ndarray, band: int) -> tuple[np.ndarray, np.ndarray]:
    """The positions that each output of the low (0) or high (1) band reads, and their weights.

    The two trees are interleaved, in the input and the output. The high band swaps them.
    """
    pair = np.array([_filter("qshift_a", f"h{band}{tree}") for tree in "ab"])
    tree = outputs % 2 ^ band
    length = pair.shape[1]
    first = 4 * (outputs // 2) + tree + 2 - length
    return first[:, None] + 2 * np.arange(length), pair[tree]


@lru_cache(128)
def _analysis(size: int) -> list[Taps]:
    """The low and high tables above the first level. A size that 4 does not divide grows by a pixel at each end."""
    extra = size % 4 // 2
    tables = []
    for band in (0, 1):
        positions, weights = _quarter_shift(np.arange(size // 2 + extra), band)
        tables.append(taps(mirrored(positions, size + 2 * extra) - extra, weights, size))
    return tables


@lru_cache(128)
def _synthesis(size: int, level: int) -> list[Taps]:
    """The low and high tables that give back `size` pixels. Above the first level they are the analysis's transpose."""
    if level == 0:
        return [sliding(_filter("near_sym_a", name), size) for name in ("g0o", "g1o")]
    extra = size % 4 // 2
    pixels = np.arange(size) + extra
    nearby = 2 * (pixels[:, None] // 4) + np.arange(-6, 8)
    tables = []
    for band in (0, 1):
        positions, weights = _quarter_shift(nearby.ravel(), band)
        reads_pixel = positions == pixels.repeat(nearby.shape[1])[:, None]
        tables.append(taps(nearby, (weights * reads_pixel).sum(1).reshape(nearby.shape), size // 2 + extra))
    return tables


def _to_real(first: np.ndarray, second: np.ndarray) -> np.ndarray:
    total, difference = (first + second) * 0.5**0.5, (second - first) * 0.5**0.5
    band = np.empty((2 * first.shape[0], 2 * first.shape[1]), np.float32)
    band[::2, ::2], band[::2, 1::2] = total.real, total.imag
    band[1::2, ::2], band[1::2, 1::2] = -difference.imag, difference.real
    return band


@kernel
def _to_complex(band: np.ndarray, first: np.ndarray, second: np.ndarray) -> None:
    """Each 2×2 square of a sub-band holds the four trees; their sums and differences are two complex numbers."""
    scale = np.float32(0.5**0.5)
    for y in range(first.shape[0]):
        for x in range(first.shape[1] // 2):
            a, b, c, d = (
                band[2 * y, 2 * x],
                band[2 * y, 2 * x + 1],
                band[2 * y + 1, 2 * x],
                band[2 * y + 1, 2 * x + 1],
            )
            first[y, 2 * x], first[y, 2 * x + 1] = scale * (a - d), scale * (b + c)
            second[y, 2 * x], second[y, 2 * x + 1] = scale * (a + d), scale * (b - c)


@kernel
def _to_powers(band: np.ndarray, first: np.ndarray, second: np.ndarray) -> None:
    half = np.float32(0.5)
    for y in range(first.shape[0]):
        for x in range(first.shape[1]):
            a, b, c, d = (
                band[2 * y, 2 * x],
                band[2 * y, 2 * x + 1],
                band[2 * y + 1, 2 * x],
                band[2 * y + 1, 2 * x + 1],
            )
            first[y, x] = half * ((a - d) * (a - d) + (b + c) * (b + c))
            second[y, x] = half * ((a + d) * (a + d) + (b - c) * (b - c))
