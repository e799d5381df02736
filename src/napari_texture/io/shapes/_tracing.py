"""From labels to polygons along the pixels' edges."""

from collections import defaultdict
from collections.abc import Iterator
from typing import Any

import numpy as np

from ...core.errors import TextureError, require
from ...core.images import Stack, Window
from ..grid import Grid
from ..raster import window_at
from ._features import Shape

_TILE = 4096  # pixels a side: memory against the seams that have to be joined
_PURPOSE = "Writing polygons"


def trace(stack: Stack, grid: Grid) -> Iterator[Shape]:
    """Each connected region, in (x, y) from the image's corner, by plane and then by label."""
    if not set(grid.axes[:-2]) <= {"t", "z"}:
        raise TextureError(f"Polygons can lie in depth and time, but the labels have axes {grid.axes}.")
    for whole in stack.planes():
        plane = dict(zip(grid.axes, whole.plane, strict=False))
        for value, polygons in sorted(_regions(stack, whole).items()):
            yield from (Shape("polygon", rings, {"label": value}, plane=plane) for rings in polygons)


def _regions(stack: Stack, whole: Window) -> dict[int, list[list[np.ndarray]]]:
    """Traced a tile at a time, so that memory follows the outlines and not the pixels."""
    features = require("rasterio.features", "geo", _PURPOSE)
    regions: dict[int, list[list[np.ndarray]]] = defaultdict(list)
    cut: dict[int, list[list[np.ndarray]]] = defaultdict(list)
    rows, columns = whole.shape
    for top, left in ((top, left) for top in range(0, rows, _TILE) for left in range(0, columns, _TILE)):
        tile = window_at(whole.plane, top, left, (_TILE, _TILE), whole.shape)
        labels = stack.read(tile).pixels[..., 0]
        # GDAL traces 32-bit integers, so it is given each label's rank.
        values = np.unique(labels)
        ranks = np.searchsorted(values, labels).astype(np.int32)
        for geometry, rank in features.shapes(ranks, labels != 0, connectivity=4):
            rings = [np.add(ring, (left, top)) for ring in geometry["coordinates"]]
            on_seam = (rings[0] % _TILE == 0) & (rings[0] > 0) & (rings[0] < (columns, rows))
            (cut if on_seam.any() else regions)[int(values[int(rank)])].append(rings)
    for value, pieces in cut.items():
        regions[value] += _joined(pieces)
    return regions


def _joined(pieces: list[list[np.ndarray]]) -> list[list[np.ndarray]]:
    shapely: Any = require("shapely", "geo", _PURPOSE)
    union = shapely.union_all([shapely.Polygon(rings[0], rings[1:]) for rings in pieces])
    parts = shapely.get_parts(union)
    return [[shapely.get_coordinates(ring) for ring in shapely.get_rings(part)] for part in parts]
