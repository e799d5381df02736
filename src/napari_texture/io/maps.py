"""Coordinate reference systems, and the way between a map's coordinates and its pixels, through rasterio."""

from functools import cache
from typing import Any

import numpy as np

from ..core.errors import TextureError, require
from ..core.polygons import transformed
from .grid import Grid
from .units import unit_symbol

LONGITUDE_LATITUDE = "OGC:CRS84"


def map_grid(
    shape: tuple[int, int], transform: np.ndarray, crs: str | None, nodata: np.generic | None = None
) -> Grid:
    unit = crs and require("rasterio", "geo", "A map").CRS.from_user_input(crs).units_factor[0]
    width, height = np.linalg.norm(transform[:2, :2], axis=0)
    steps = {"y": (height, unit_symbol(unit or "")), "x": (width, unit_symbol(unit or ""))}
    return Grid.of(shape, None, steps, transform=transform, crs=crs, nodata=nodata)


def control_points(grid: Grid) -> list[Any]:
    """The grid's control points, as rasterio takes them."""
    point = require("rasterio.control", "geo", "An image with control points").GroundControlPoint
    return [point(*row, id=str(n + 1)) for n, row in enumerate(np.asarray(grid.control_points).tolist())]


def same_crs(one: str | None, other: str | None) -> bool:
    if one == other or not (one and other):
        return one == other
    crs = require("rasterio", "geo", "Reprojecting shapes").CRS
    # These two differ only in the order of their axes, and ours is always east first.
    first, second = (crs.from_user_input(each) for each in (one, other))
    geographic = [crs.from_user_input(name) for name in (LONGITUDE_LATITUDE, "EPSG:4326")]
    return first == second or (first in geographic and second in geographic)


@cache
def is_geographic(crs: str | None) -> bool:
    return bool(crs and require("rasterio", "geo", "A map").CRS.from_user_input(crs).is_geographic)


def reproject(points: np.ndarray, source: str | None, target: str | None) -> np.ndarray:
    """Points in another CRS, always as (east, north). They stay as they are if either CRS is unknown."""
    if not source or not target or source == target:
        return points
    warp = require("rasterio.warp", "geo", "Reprojecting shapes")
    try:
        moved = np.column_stack(warp.transform(source, target, points[:, 0], points[:, 1]))
    except require("rasterio.errors", "geo", "Reprojecting shapes").CRSError as error:
        raise TextureError(
            f"The coordinate reference system of the shapes is not known: {source}."
        ) from error
    except Exception:
        # One point outside the projection's domain fails them all, with an error class that rasterio keeps private.
        if len(points) == 1:
            return np.full((1, 2), np.nan)
        return np.concatenate([reproject(half, source, target) for half in np.array_split(points, 2)])
    return np.where(np.isfinite(moved), moved, np.nan)


def through_grid(points: np.ndarray, grid: Grid, inverse: bool) -> np.ndarray:
    if grid.transform is not None:
        return transformed(np.linalg.inv(grid.transform) if inverse else grid.transform, points)
    transform = require("rasterio.transform", "geo", "An image with control points")
    # A thin-plate spline passes through every control point; a polynomial misses them by pixels in hilly country.
    with transform.GCPTransformer(control_points(grid), tps=True) as transformer:
        if inverse:
            return np.column_stack(transformer.rowcol(*points.T, op=np.positive)[::-1])
        return np.column_stack(transformer.xy(*points.T[::-1], offset="ul"))
