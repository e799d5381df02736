"""Writing TIFF without a map, through tifffile."""

import math
from collections.abc import Iterator
from itertools import product
from pathlib import Path
from typing import Any

import numpy as np
import tifffile

from ....core.images import Stack, Window
from ...classes import LEGEND_KEY, Legend
from ...grid import Grid
from ...raster import filled, has_colors, window_at

_TILE = 512


def write(path: Path, stack: Stack, grid: Grid, legend: Legend | None) -> None:
    dtype = np.dtype(np.uint8) if stack.dtype == bool else stack.dtype
    samples = (stack.channels,) * (stack.channels > 1)
    rgb = has_colors(stack)
    letters = "".join(axis.upper() if axis in ("t", "z") else "Q" for axis in grid.axes[:-2])
    notes = {"axes": letters + "YX" + "S" * len(samples)}
    notes["steps"] = dict(zip(grid.axes, zip(grid.spacing, grid.units, strict=True), strict=True))  # type: ignore[assignment]
    options: dict[str, Any] = {"photometric": "rgb" if rgb else "minisblack"}
    if samples and not rgb:
        options |= {"planarconfig": "contig", "extrasamples": ["unspecified"] * (stack.channels - 1)}
    if legend:
        notes[LEGEND_KEY] = legend.text()
        if dtype == np.uint8:
            options |= {"photometric": "palette", "colormap": legend.palette(256).T.astype(np.uint16) * 257}
    size = grid.pixel_size
    if size and (per_cm := type(size)(1, 1, "cm").ratio_to(size)):
        options |= {"resolution": per_cm[::-1], "resolutionunit": "centimeter"}
    if max(stack.shape[-2:]) > 8 * _TILE:
        options["tile"], pieces = (_TILE, _TILE), _tiles(stack, dtype)
    else:
        pieces = (_filled(stack, window, dtype) for window in stack.planes())
    shape = (*stack.shape, *samples)
    options |= {"bigtiff": math.prod(shape) * dtype.itemsize > 2**31, "compression": "zlib", "ome": False}
    tifffile.imwrite(path, pieces, shape=shape, dtype=dtype, metadata=notes, **options)


def _tiles(stack: Stack, dtype: np.dtype) -> Iterator[np.ndarray]:
    rows, columns = stack.shape[-2:]
    for whole, top in product(stack.planes(), range(0, rows, 2 * _TILE)):
        strip = _filled(stack, window_at(whole.plane, top, 0, (2 * _TILE, columns), stack.shape), dtype)
        for row, left in product(range(0, len(strip), _TILE), range(0, columns, _TILE)):
            yield strip[row : row + _TILE, left : left + _TILE]


def _filled(stack: Stack, window: Window, dtype: np.dtype) -> np.ndarray:
    pixels = filled(stack, window).astype(dtype, copy=False)
    return pixels if stack.channels > 1 else pixels[..., 0]
