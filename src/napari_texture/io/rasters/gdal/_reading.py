"""Reading GeoTIFF, through rasterio."""

from functools import partial
from pathlib import Path
from typing import Any

import numpy as np

from ....core.boxes import Box
from ....core.errors import TextureError, require
from ...classes import LEGEND_KEY, Legend, hex_color
from ...grid import Grid
from ...maps import map_grid
from ...raster import Raster, name_of, with_legend, with_missing
from ...reading import check_real, chunks_for, pixels_of, quietly
from ..tiff import count_planes
from ._sidecars import category_names, world_file

_COLORS = ["red", "green", "blue"]


def open_dataset(path: Path, mode: str = "r", **options: Any) -> Any:
    """``rasterio.open``, without its warning about an image that has no transform."""
    rasterio = require("rasterio", "geo", "GeoTIFF")
    with quietly(rasterio.errors.NotGeoreferencedWarning):
        return rasterio.open(path, mode, **options)


def read(path: Path, as_labels: bool) -> list[Raster]:
    with open_dataset(path) as dataset:
        check_real(path, dataset.dtypes[0])
        _check_whole(path, dataset)
        roles = {band: role.name for band, role in zip(dataset.indexes, dataset.colorinterp, strict=True)}
        alpha = next((band for band in roles if roles[band] == "alpha" and len(roles) > 1), None)
        bands = [band for band in roles if band != alpha]
        if rgb := sorted(roles[band] for band in bands) == sorted(_COLORS):
            bands.sort(key=lambda band: _COLORS.index(roles[band]))
        legend = Legend.parse(dataset.tags(1).get(LEGEND_KEY))
        legend = Legend(legend.names or category_names(path), legend.colors)
        palette = None
        if roles[bands[0]] == "palette" and len(bands) == 1:
            table = np.array([color for _, color in sorted(dataset.colormap(bands[0]).items())], np.uint8)
            if not (as_labels or legend.names or LEGEND_KEY in dataset.tags(1)):
                palette, rgb = table, True
            elif not legend.colors:
                named = [value for value in legend.names or range(1, 256) if value < len(table)]
                legend = Legend(legend.names, {value: hex_color(table[value]) for value in named})
        grid = _grid_of(dataset)
        overviews = [{}, *({"overview_level": n} for n in range(len(dataset.overviews(1))))]
    levels = []
    for level in overviews:
        with open_dataset(path, "r", **level) as dataset:
            shape, chunks = list(dataset.shape), list(chunks_for(dataset.block_shapes[0]))
        if rgb:
            shape, chunks = [*shape, 3], [*chunks, 3]
        elif len(bands) > 1:
            shape, chunks = [len(bands), *shape], [len(bands), *chunks]
        read_box = partial(_read_box, path, level, bands, alpha, palette, rgb)
        levels.append(pixels_of(path, read_box, shape, chunks))
    axis = -1 if rgb else 0 if len(bands) > 1 else None
    return [with_legend(Raster(tuple(levels), grid, axis, name_of(path), rgb, alpha is not None), legend)]


def _check_whole(path: Path, dataset: Any) -> None:
    """GDAL passes over a TIFF's further pages, and over a world file that it cannot read."""
    if dataset.driver == "GTiff" and dataset.subdatasets and (planes := count_planes(path)) > 1:
        raise TextureError(
            f"{path} is a stack of {planes} pages with a map or a nodata value. "
            "Save them as bands, or as separate files."
        )
    if dataset.transform.is_identity and not dataset.gcps[0] and (world := world_file(path)):
        raise TextureError(
            f"{world} gives no place on a map: a world file holds six numbers. Mend or remove it."
        )


def _read_box(
    path: Path,
    level: dict[str, Any],
    bands: list[int],
    alpha: int | None,
    palette: np.ndarray | None,
    rgb: bool,
    box: Box,
) -> np.ndarray:
    window = tuple((span.start, span.stop) for span in (box[:2] if rgb else box[-2:]))
    if not rgb and len(bands) > 1:
        bands = bands[box[0]]
    with open_dataset(path, **level) as dataset:
        pixels = dataset.read(bands, window=window)
        missing = None
        # GDAL takes alpha for the mask only in some layouts, and a mask hides nodata; any of them counts here.
        if alpha is not None:
            missing = dataset.read([alpha], window=window) == 0
        flags = {flag.name for flag in dataset.mask_flag_enums[bands[0] - 1]}
        if not flags & {"all_valid", "alpha"} and not (alpha and "nodata" in flags):
            masked = dataset.read_masks(bands, window=window) == 0
            missing = masked if missing is None else masked | missing
        if dataset.nodata is not None and missing is not None:
            with np.errstate(over="ignore"):
                missing = missing | (pixels == dataset.nodata)
    if palette is not None:
        pixels = palette.T[:3].take(pixels[0], axis=1, mode="clip")
    if missing is not None:
        pixels = with_missing(pixels, missing)
    return pixels.transpose(1, 2, 0)[..., box[2]] if rgb else pixels if len(box) == 3 else pixels[0]


def _grid_of(dataset: Any) -> Grid:
    dtype, nodata = np.dtype(dataset.dtypes[0]), dataset.nodata
    if nodata is not None:
        limits = np.finfo(dtype) if dtype.kind == "f" else np.iinfo(dtype)
        nodata = dtype.type(nodata) if float(limits.min) <= nodata <= float(limits.max) else None
    points, points_crs = dataset.gcps
    if points and dataset.transform.is_identity:
        table = np.array([(p.row, p.col, p.x, p.y, p.z or 0) for p in points], np.float64)
        crs = points_crs.to_wkt() if points_crs else None
        return Grid.of(dataset.shape, control_points=table, crs=crs, nodata=nodata)
    if dataset.transform.is_degenerate or (dataset.transform.is_identity and not dataset.crs):
        return Grid.of(dataset.shape, nodata=nodata)
    transform = np.array(tuple(dataset.transform), np.float64).reshape(3, 3)
    return map_grid(dataset.shape, transform, dataset.crs.to_wkt() if dataset.crs else None, nodata)
