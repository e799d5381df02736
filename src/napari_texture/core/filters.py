"""Separable linear filters on float32 arrays (..., rows, columns), mirrored at the border.

A filter down the rows is a `Taps` table, which vectorises along them. Kernels take all the planes at once, so that
threads seldom wait for the GIL.
"""

from functools import lru_cache
from typing import NamedTuple

import numpy as np

from .jit import kernel
from .vectors import SQUARE, transpose_square


class Taps(NamedTuple):
    """A sparse linear map along one axis: output ``i`` is the sum of ``weights[i] * input[sources[i]]``."""

    sources: np.ndarray
    weights: np.ndarray


def mirrored(positions: np.ndarray, size: int) -> np.ndarray:
    """Fold positions into ``range(size)``, repeating the edge pixel."""
    folded = positions % (2 * size)
    return np.minimum(folded, 2 * size - 1 - folded)


def taps(positions: np.ndarray, weights: np.ndarray, size: int) -> Taps:
    """A table that reads `positions` (outputs, taps), which may lie outside an axis of `size`."""
    outputs, count = positions.shape
    shape = outputs, count + -count % 4  # the kernel takes four taps at a time
    table = Taps(np.empty(shape, np.int32), np.zeros(shape, np.float32))
    table.sources[:, :count], table.weights[:, :count] = mirrored(positions, size), weights
    table.sources[:, count:] = table.sources[:, count - 1 : count]
    return table


@lru_cache(512)
def sliding(weights: tuple[float, ...], size: int, step: int = 1) -> Taps:
    """A table that centres `weights` on each run of `step` pixels. Their number and `step` are both odd or even."""
    first = np.arange(0, size, step) - (len(weights) - step) // 2
    return taps(first[:, None] + np.arange(len(weights)), np.array(weights), size)


def planes(array: np.ndarray) -> np.ndarray:
    """A contiguous array as (planes, rows, columns)."""
    assert array.flags.c_contiguous
    return array.reshape(-1, *array.shape[-2:])


def down(pixels: np.ndarray, table: Taps, out: np.ndarray | None = None) -> np.ndarray:
    """Apply a table down the rows."""
    if out is None:
        out = np.empty((*pixels.shape[:-2], len(table.sources), pixels.shape[-1]), np.float32)
    _down(planes(as_float32(pixels)), *table, planes(out))
    return out


def through(pixels: np.ndarray, weights: tuple[float, ...]) -> np.ndarray:
    """Slide an odd number of weights through the slices of (..., slices, rows, columns)."""
    flat = as_float32(pixels).reshape(*pixels.shape[:-2], -1)
    return down(flat, sliding(weights, flat.shape[-2])).reshape(pixels.shape)


def separable(
    pixels: np.ndarray,
    vertical: tuple[float, ...],
    horizontal: tuple[float, ...],
    out: np.ndarray | None = None,
) -> np.ndarray:
    """Slide an odd number of weights along each axis of the plane. `out` must not be `pixels`."""
    if out is None:
        out = np.empty(pixels.shape, np.float32)
    weights = np.array([*horizontal, *[0] * (-len(horizontal) % 4)], np.float32)
    table = sliding(vertical, pixels.shape[-2])
    _separable(planes(as_float32(pixels)), *table, weights, len(horizontal) // 2, planes(out))
    return out


def transposed(pixels: np.ndarray, out: np.ndarray | None = None) -> np.ndarray:
    """Each plane's transpose, contiguous, several times faster than NumPy's."""
    shape = pixels.swapaxes(-1, -2).shape
    out = np.empty(shape, np.float32) if out is None else out
    assert out.shape == shape and out.dtype == np.float32
    _transpose_planes(planes(as_float32(pixels)), planes(out))
    return out


def as_float32(pixels: np.ndarray) -> np.ndarray:
    """The one array type that kernels are compiled for: contiguous, writable float32."""
    pixels = np.ascontiguousarray(pixels, np.float32)
    return pixels if pixels.flags.writeable else pixels.copy()


def resample(pixels: np.ndarray, rows: Taps, columns: Taps, out: np.ndarray | None = None) -> np.ndarray:
    """Apply one table to each axis of the plane, transposing where the data are smallest."""
    if len(rows.sources) <= pixels.shape[-2]:
        return transposed(down(transposed(down(pixels, rows)), columns), out)
    return down(transposed(down(transposed(pixels), columns)), rows, out)


def convolve(pixels: np.ndarray, weights: tuple[float, ...], out: np.ndarray | None = None) -> np.ndarray:
    """Slide an odd number of symmetric weights along both axes of the plane."""
    return separable(pixels, weights, weights, out)


@lru_cache(64)
def gaussian(sigma: float) -> tuple[float, ...]:
    """The weights of a Gaussian, cut off at three times `sigma`."""
    radius = int(3 * sigma + 0.5)
    weights = np.exp(-0.5 * (np.arange(-radius, radius + 1) / max(sigma, 1e-6)) ** 2)
    return tuple(weights / weights.sum())


def blur(pixels: np.ndarray, sigma: float, out: np.ndarray | None = None) -> np.ndarray:
    """Gaussian blur. `out` must not be `pixels`."""
    return convolve(pixels, gaussian(sigma), out)


def box(pixels: np.ndarray, radius: int) -> np.ndarray:
    """The mean over a square of side ``2 * radius + 1``."""
    return convolve(pixels, (1 / (2 * radius + 1),) * (2 * radius + 1))


@kernel
def _mix_rows(plane: np.ndarray, sources: np.ndarray, weights: np.ndarray, row: int, out: np.ndarray) -> None:
    for tap in range(0, sources.shape[1], 4):
        a, b, c, d = sources[row, tap], sources[row, tap + 1], sources[row, tap + 2], sources[row, tap + 3]
        p, q, r, s = weights[row, tap], weights[row, tap + 1], weights[row, tap + 2], weights[row, tap + 3]
        if tap == 0:
            for x in range(plane.shape[1]):
                out[x] = p * plane[a, x] + q * plane[b, x] + r * plane[c, x] + s * plane[d, x]
        else:
            for x in range(plane.shape[1]):
                out[x] += p * plane[a, x] + q * plane[b, x] + r * plane[c, x] + s * plane[d, x]


@kernel
def _down(pixels: np.ndarray, sources: np.ndarray, weights: np.ndarray, out: np.ndarray) -> None:
    for index in range(len(pixels)):
        plane = pixels[index]
        for row in range(out.shape[1]):
            _mix_rows(plane, sources, weights, row, out[index, row])


@kernel
def _separable(
    pixels: np.ndarray,
    sources: np.ndarray,
    vertical: np.ndarray,
    weights: np.ndarray,
    radius: int,
    out: np.ndarray,
) -> None:
    width = pixels.shape[2]
    line = np.empty(width + len(weights), np.float32)
    middle = line[radius:]
    for index in range(len(pixels)):
        plane = pixels[index]
        for row in range(len(plane)):
            _mix_rows(plane, sources, vertical, row, middle)
            for edge in range(len(weights)):
                position = edge if edge < radius else edge + width
                source = position - radius
                while source < 0 or source >= width:
                    source = -1 - source if source < 0 else 2 * width - 1 - source
                line[position] = middle[source]
            for x in range(width):
                out[index, row, x] = 0
            for tap in range(0, len(weights), 4):
                p, q, r, s = weights[tap], weights[tap + 1], weights[tap + 2], weights[tap + 3]
                a, b, c, d = np.uint64(tap), np.uint64(tap + 1), np.uint64(tap + 2), np.uint64(tap + 3)
                for x in range(np.uint64(width)):  # unsigned, or each index would be checked for a sign
                    out[index, row, x] += (
                        p * line[x + a] + q * line[x + b] + r * line[x + c] + s * line[x + d]
                    )


@kernel
def _transpose_planes(pixels: np.ndarray, out: np.ndarray) -> None:
    for index in range(len(pixels)):
        transpose(pixels[index], out[index])


@kernel
def transpose(plane: np.ndarray, out: np.ndarray) -> None:
    """`transposed`, for kernels. Both arrays are C-contiguous."""
    rows, columns = plane.shape
    if rows < SQUARE or columns < SQUARE:
        for y in range(rows):
            for x in range(columns):
                out[x, y] = plane[y, x]
        return
    for top in range(
        0, rows, 4 * SQUARE
    ):  # a band of squares at a time, so that whole cache lines are written
        for left in range(0, columns, SQUARE):
            for row in range(top, min(top + 4 * SQUARE, rows), SQUARE):
                transpose_square(plane, out, min(row, rows - SQUARE), min(left, columns - SQUARE))
