"""Polygons in longitude and latitude, cut where the globe's two ends meet (RFC 7946, 3.1.9)."""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from ...core.errors import require
from ..grid import Grid
from ..maps import LONGITUDE_LATITUDE, is_geographic
from ._features import Shape, from_pixels

# Pixels along an edge between two vertices. A longer one bends in longitude and latitude; shorter ones swell the file.
_LONGEST_EDGE = 64


def on_globe(shapes: Sequence[Shape], grid: Grid) -> Iterator[Shape]:
    """Polygons that are in pixels from a map's corner, with longitudes from -180 to 180."""
    shapes = [replace(shape, rings=[_divided(ring) for ring in shape.rings]) for shape in shapes]
    for shape in from_pixels(shapes, grid, True, LONGITUDE_LATITUDE):
        rings = [ring if is_geographic(grid.crs) else _continuous(ring) for ring in shape.rings]
        if all(np.abs(ring[:, 0]).max() <= 180 for ring in rings):
            yield replace(shape, rings=rings)
            continue
        shapely: Any = require("shapely", "geo", "Writing polygons")
        outside, *holes = (_folded(shapely, ring) for ring in rings)
        for part in shapely.get_parts(outside.difference(shapely.union_all(holes))):
            if part.geom_type == "Polygon" and not part.is_empty:
                yield replace(
                    shape, rings=[shapely.get_coordinates(ring) for ring in shapely.get_rings(part)]
                )


def _divided(ring: np.ndarray) -> np.ndarray:
    pieces = np.ceil(np.abs(np.diff(ring, axis=0)).max(axis=1) / _LONGEST_EDGE).clip(1).astype(int)
    places = np.concatenate([[0], np.cumsum(pieces)])
    return np.column_stack([np.interp(np.arange(places[-1] + 1), places, each) for each in ring.T])


def _continuous(ring: np.ndarray) -> np.ndarray:
    """A ring whose longitudes run on past 180. One that goes round a pole is closed through it."""
    ring = np.column_stack([np.unwrap(ring[:, 0], period=360), ring[:, 1]])
    if abs(ring[-1, 0] - ring[0, 0]) < 180:
        return np.vstack([ring[:-1], ring[:1]])
    pole = np.copysign(90, ring[:, 1].mean())
    return np.vstack([ring, (ring[-1, 0], pole), (ring[0, 0], pole), ring[0]])


def _folded(shapely: Any, ring: np.ndarray) -> Any:
    turned = (shapely.Polygon(np.add(ring, (turn, 0))).buffer(0) for turn in (-360, 0, 360))
    return shapely.union_all([each.intersection(shapely.box(-180, -90, 180, 90)) for each in turned])
