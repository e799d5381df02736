"""Reading GeoTIFF, and whatever else GDAL opens."""

from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np

from ....core.boxes import Box
from ....core.errors import TextureError, require
from ...classes import LEGEND_KEY, Legend
from ...grid import Grid
from ...maps import map_grid
from ...raster import Raster, name_of, with_channel_names, with_legend
from ...reading import check_length, check_real, chunks_for, lossy_labels, pixels_of, warn
from ..axes import grid_axes, joined
from ..samples import (
    COLORS,
    palette_colors,
)
from ..tiff import count_planes, steps_of
from ._bands import Bands, bands_of, inverted_bits_of, palette_of, read_band
from ._dimensions import Dimension, dimensions_of, has_deep_array
from ._opening import open_dataset
from ._sidecars import class_names, data_file, projection_beside, world_file


def read(path: Path, as_labels: bool) -> list[Raster]:
    path = data_file(path)
    with open_dataset(path) as dataset:
        _check_whole(path, dataset)
        # netCDF, HDF and the like hold an image for each variable.
        parts = (
            {}
            if dataset.count
            else {name: name.rpartition(":")[2].strip('/"') for name in dataset.subdatasets}
        )
        if dataset.driver.startswith("HDF5") and has_deep_array(path):
            problem = (
                f"{path} holds an array of more than three axes, which is not read. Save it as OME-TIFF."
            )
            if not (dataset.count or parts):
                raise TextureError(problem)
            warn(problem)
        if not (dataset.count or parts):
            raise TextureError(f"{path} holds no raster.")
    named = {
        name: f"{name_of(path)} {part}"
        for name, part in parts.items()
        if not part.endswith(("_bnds", "_bounds"))
    }
    return [_read_dataset(path, *each, as_labels) for each in named.items()] or [
        _read_dataset(path, path, name_of(path), as_labels)
    ]


def _read_dataset(path: Path, source: Path | str, name: str, as_labels: bool) -> Raster:
    with open_dataset(source) as dataset:
        check_real(path, dataset.dtypes)
        if as_labels and getattr(dataset.compression, "value", None) == "JPEG":
            raise lossy_labels(path)
        roles = {band: role.name for band, role in zip(dataset.indexes, dataset.colorinterp, strict=True)}
        table = palette_of(dataset) if roles[1] == "palette" and not inverted_bits_of(dataset) else None
        legend = _legend(path, dataset, table)
        if dimensions := dimensions_of(path, dataset):
            bands = bands_of(
                path, source, dataset, dict.fromkeys(roles, ""), None, as_labels or legend is not None, True
            )
            return with_legend(_read_stack(path, dataset, bands, dimensions, name), legend)
        bands = bands_of(path, source, dataset, roles, table, as_labels or legend is not None, False)
        colors = tuple(roles[band] for band in bands.indexes)
        count = len(bands.indexes) if bands.palette is None else bands.palette.shape[1]
        rgb = colors == COLORS or (bands.palette is not None and count == 3)
        names = [dataset.descriptions[band - 1] for band in bands.indexes]
        if not any(names) and not rgb and set(COLORS) <= set(colors) and colors[:3] != COLORS:
            names = [color if color in COLORS else "" for color in colors]
        grid = _grid_of(path, dataset, bands)
        overviews = [{}, *({"overview_level": n} for n in range(len(dataset.overviews(1))))]
    levels, alpha = [], None
    for level in overviews:
        with open_dataset(source, "r", **level) as dataset:
            shape, chunks = dataset.shape, chunks_for(dataset.block_shapes[0])
        order = (1, 2, 0) if rgb else (0, 1, 2) if count > 1 else (1, 2)
        levels.append(
            pixels_of(path, partial(_read_box, bands, level), (count, *shape), (count, *chunks), order)
        )
        if bands.alpha and not level:
            alpha = pixels_of(path, partial(read_band, source, bands.alpha), shape, chunks)
    raster = Raster(
        tuple(levels),
        grid,
        -1 if rgb else 0 if count > 1 else None,
        name,
        rgb,
        alpha is not None,
        alpha=alpha,
    )
    if as_labels and table is not None:
        raster = replace(raster, class_colors=palette_colors(table))
    return with_legend(with_channel_names(raster, names), legend)


def _read_stack(path: Path, dataset: Any, bands: Bands, dimensions: list[Dimension], name: str) -> Raster:
    letters, shape = [each.letter for each in dimensions], [each.size for each in dimensions]
    rgb = (letters[-1], shape[-1]) == ("c", 3)
    ranks = {"z": 1, "y": 2, "x": 3, "c": 4 if rgb else 0}
    order = [n for n, letter in enumerate(letters) if shape[n] > 1 or letter in ("y", "x")]
    order.sort(key=lambda n: ranks.get(letters[n], 0))
    sides = chunks_for(dataset.block_shapes[0] if letters[-2:] == ["y", "x"] else (1, 1))
    chunks = [{"y": sides[0], "x": sides[1], "c": each.size}.get(each.letter, 1) for each in dimensions]
    channels = [place for place, n in enumerate(order) if letters[n] == "c"]
    data = joined(
        path, pixels_of(path, partial(_read_planes, bands, shape[:-2]), shape, chunks, order), channels
    )
    kept, plane = [dimensions[n] for n in order if letters[n] != "c"], _grid_of(path, dataset, bands)
    # Like any plain stack, a lone dimension that is unknown counts as depth.
    axes = grid_axes([each.letter or "z" * (len(kept) == 3) for each in kept])
    steps = {axis: (each.step, each.unit) for axis, each in zip(axes, kept, strict=True) if each.step}
    grid = Grid.of(
        tuple(each.size for each in kept),
        axes,
        plane.steps | steps,
        transform=plane.transform,
        control_points=plane.control_points,
        crs=plane.crs,
        nodata=plane.nodata,
    )
    return Raster((data,), grid, -1 if rgb else next(iter(channels), None), name, rgb)


def _read_planes(bands: Bands, sizes: list[int], box: Box) -> np.ndarray:
    places = np.arange(len(bands.indexes)).reshape(sizes)[box[:-2]]
    planes = bands.picked(places.ravel().tolist()).read({}, box[-2:])
    return planes.reshape(*places.shape, *planes.shape[1:])


def _legend(path: Path, dataset: Any, table: np.ndarray | None) -> Legend | None:
    ours = Legend.parse((dataset.tags() | dataset.tags(1)).get(LEGEND_KEY))
    names = (ours and ours.names) or (class_names(path, dataset) if dataset.count == 1 else {})
    if not names:
        return ours
    shown = {} if table is None else palette_colors(table)
    return Legend(names, (ours and ours.colors) or {value: shown[value] for value in names if value in shown})


def _check_whole(path: Path, dataset: Any) -> None:
    """GDAL passes over a TIFF's further pages, and over a world file that it cannot read."""
    if dataset.driver == "GTiff" and dataset.subdatasets and (planes := count_planes(path)) > 1:
        raise TextureError(
            f"{path} is a stack of {planes} pages on a map. Save them as bands, or as separate files."
        )
    if dataset.transform.is_identity and not dataset.gcps[0] and (world := world_file(path)):
        raise TextureError(
            f"{world} gives no place on a map: a world file holds six numbers. Mend or remove it."
        )
    if dataset.driver == "ENVI" and "file_compression" not in dataset.tags(
        ns="ENVI"
    ):  # or fills it up with zeros
        size = dataset.count * dataset.height * dataset.width * np.dtype(dataset.dtypes[0]).itemsize
        check_length(path, size + int(dataset.tags(ns="ENVI").get("header_offset", 0)))


def _read_box(bands: Bands, level: dict[str, Any], box: Box) -> np.ndarray:
    return bands.read(level, box[1:])[box[0]]


def _grid_of(path: Path, dataset: Any, bands: Bands) -> Grid:
    dtype, nodata = bands.dtype, bands.nodata[0]
    limits = np.finfo(dtype) if dtype.kind == "f" else np.iinfo(dtype)
    holds = nodata is not None and float(limits.min) <= nodata <= float(limits.max)  # type: ignore[type-var]
    is_raw = bands.palette is None and bands.line is None and not bands.inverted_bits
    fill = dtype.type(nodata) if holds and is_raw else None
    points, points_crs = dataset.gcps
    if points and dataset.transform.is_identity:
        table = np.array([(p.row, p.col, p.x, p.y, p.z or 0) for p in points], np.float64)
        crs = points_crs.to_wkt() if points_crs else None
        return Grid.of(dataset.shape, control_points=table, crs=crs, nodata=fill)
    if dataset.transform.is_degenerate or (dataset.transform.is_identity and not dataset.crs):
        return Grid.of(
            dataset.shape, None, steps_of(path) if dataset.driver == "GTiff" else None, nodata=fill
        )
    transform = np.array(tuple(dataset.transform), np.float64).reshape(3, 3)
    crs = dataset.crs.to_wkt() if dataset.crs else projection_beside(path)
    # In netCDF, the units of the coordinates are enough to make them longitude and latitude.
    if not crs and {"degrees_north", "degrees_east"} <= set(dataset.tags().values()):
        crs = require("rasterio", "geo", "A map").CRS.from_epsg(4326).to_wkt()
    return map_grid(dataset.shape, transform, crs, fill)
