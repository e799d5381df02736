"""The one image pyramid, on float32 arrays (..., rows, columns).

A coarse pixel covers a square of fine ones, counted from the top left; an odd last row or column gets its own.
"""

from functools import lru_cache

import numpy as np

from .filters import Taps, as_float32, planes, resample, sliding, taps
from .jit import kernel


@lru_cache(16)
def _tent(factor: int) -> tuple[float, ...]:
    reach = factor - 0.5 if factor % 2 == 0 else factor - 1
    weights = 1 - np.abs(np.arange(-reach, reach + 1)) / factor
    return tuple(weights / weights.sum())


@lru_cache(256)
def interpolation(coarse: int, fine: int, factor: int) -> Taps:
    """The table that interpolates linearly from `coarse` pixels to `fine` ones, `factor` times smaller."""
    position = (np.arange(fine) + 0.5) / factor - 0.5
    before = np.floor(position).astype(int)
    beyond = position - before
    return taps(before[:, None] + np.arange(2), np.stack([1 - beyond, beyond], 1), coarse)


def reduce(pixels: np.ndarray, factor: int = 2, out: np.ndarray | None = None) -> np.ndarray:
    """Smooth and keep one pixel in `factor` each way. For a factor of 2 the filter is the binomial 1 3 3 1."""
    if factor == 2:
        out = (
            np.empty((*pixels.shape[:-2], *(-(-n // 2) for n in pixels.shape[-2:])), np.float32)
            if out is None
            else out
        )
        _halve(planes(as_float32(pixels)), planes(out))
        return out
    rows, columns = (sliding(_tent(factor), size, factor) for size in pixels.shape[-2:])
    return resample(pixels, rows, columns, out)


def expand(
    pixels: np.ndarray, shape: tuple[int, ...], factor: int = 2, out: np.ndarray | None = None
) -> np.ndarray:
    """Interpolate linearly back to the plane of `shape` that `reduce` started from."""
    if factor == 2 and all(size <= 2 * n for n, size in zip(pixels.shape[-2:], shape[-2:], strict=True)):
        out = np.empty((*pixels.shape[:-2], *shape[-2:]), np.float32) if out is None else out
        _double(planes(as_float32(pixels)), planes(out))
        return out
    rows, columns = (
        interpolation(n, size, factor) for n, size in zip(pixels.shape[-2:], shape[-2:], strict=True)
    )
    return resample(pixels, rows, columns, out)


def gaussian_pyramid(pixels: np.ndarray, levels: int) -> list[np.ndarray]:
    """`levels` images, from `pixels` itself to the coarsest."""
    pyramid = [as_float32(pixels)]
    while len(pyramid) < levels:
        pyramid.append(reduce(pyramid[-1]))
    return pyramid


def decimate(array: np.ndarray, factor: int = 2) -> np.ndarray:
    """Keep the top-left pixel of each square, unsmoothed. For labels, masks and multigrid methods; any dtype."""
    return np.ascontiguousarray(array[..., ::factor, ::factor])


def replicate(array: np.ndarray, shape: tuple[int, ...], factor: int = 2) -> np.ndarray:
    """Repeat each pixel over its square, back to the plane of `shape`. Any dtype."""
    rows, columns = shape[-2:]
    out = np.empty((*array.shape[:-2], rows, columns), array.dtype)
    # Plain copies, since ``repeat`` holds the GIL.
    for first in range(min(factor, columns)):
        part = out[..., ::factor, first::factor]
        part[...] = array[..., : part.shape[-2], : part.shape[-1]]
    for first in range(1, min(factor, rows)):
        part = out[..., first::factor, :]
        part[...] = out[..., ::factor, :][..., : part.shape[-2], :]
    return out


@kernel
def _halve(pixels: np.ndarray, out: np.ndarray) -> None:
    _, rows, columns = pixels.shape
    line, three = np.empty(columns + 3, np.float32), np.float32(3)
    for index in range(len(pixels)):
        for y in range(out.shape[1]):
            a, b, c = max(2 * y - 1, 0), 2 * y, min(2 * y + 1, rows - 1)
            d = 2 * y + 2 if 2 * y + 2 < rows else max(2 * rows - 2 * y - 3, 0)
            for x in range(columns):
                line[x + 1] = (
                    pixels[index, a, x]
                    + pixels[index, d, x]
                    + three * (pixels[index, b, x] + pixels[index, c, x])
                )
            line[0], line[columns + 1] = line[1], line[columns]
            line[columns + 2] = line[columns - 1]
            for x in range(out.shape[2]):
                total = line[2 * x] + line[2 * x + 3] + three * (line[2 * x + 1] + line[2 * x + 2])
                out[index, y, x] = total / np.float32(64)


@kernel
def _double(pixels: np.ndarray, out: np.ndarray) -> None:
    line = np.empty(pixels.shape[2] + 2, np.float32)
    for index in range(len(pixels)):
        plane = pixels[index]
        for y in range(out.shape[1]):
            doubled_row(plane, y, line, out[index, y])


@kernel
def doubled_row(plane: np.ndarray, y: int, line: np.ndarray, out: np.ndarray) -> None:
    """One row of a plane's `expand`, for kernels. `line` is scratch, two longer than the plane's rows."""
    rows, columns = plane.shape
    near, far, three = y // 2, min(max(y // 2 + 2 * (y % 2) - 1, 0), rows - 1), np.float32(3)
    for x in range(columns):
        line[x + 1] = (three * plane[near, x] + plane[far, x]) / np.float32(16)
    line[0], line[columns + 1] = line[1], line[columns]
    for x in range(len(out) // 2):
        out[2 * x], out[2 * x + 1] = three * line[x + 1] + line[x], three * line[x + 1] + line[x + 2]
    if len(out) % 2:
        out[-1] = three * line[len(out) // 2 + 1] + line[len(out) // 2]
