"""Writing GeoTIFF, through rasterio."""

import json
import math
import struct
from contextlib import suppress
from pathlib import Path
from typing import Any

import numpy as np

from ....core.errors import TextureError, require
from ....core.images import Stack
from ...classes import LEGEND_KEY, Legend, one_line
from ...grid import Grid
from ...maps import control_points
from ...raster import window_at
from ...units import unit_ratio
from ..output import Output
from ..tiff import open_whole
from ._dimensions import DIMENSIONS_KEY, Dimension
from ._opening import open_dataset

# In pixels, a tile's side and the rows that are written at once: memory against the number of steps.
_TILE, _STRIP = 256, 1024
_CACHE_BYTES = 2**26
_MOST_BANDS = 2**16 - 1
_CENTIMETRES = 3  # TIFF's code


def write(path: Path, output: Output) -> None:
    """The planes of a stack become bands, which is how QGIS shows a series."""
    stack, grid, legend = output.stack, output.grid, output.legend
    planes = list(np.ndindex(stack.shape[:-2]))
    if len(planes) * stack.channels > _MOST_BANDS:
        raise TextureError(
            f"A GeoTIFF holds {_MOST_BANDS:,} bands, too few for a stack of shape {stack.shape}."
        )
    rasterio = require("rasterio", "geo", "GeoTIFF")
    dtype, alpha = output.wide_dtype, output.alpha is not None and len(planes) == 1
    nodata = 0 if legend else _nodata_for(stack, grid, dtype)
    count = stack.channels + alpha
    options = _profile(grid) | {"count": len(planes) * count, "dtype": dtype.name, "nodata": nodata}
    if len(planes) > 1:
        options |= {"photometric": "MINISBLACK", "interleave": "band"}
    elif not legend:
        # Left to itself, GDAL calls the fourth of four bytes alpha.
        options["photometric"] = "RGB" if output.is_rgb else "MINISBLACK"
    needs_mask = nodata is None and not alpha and output.has_mask
    settings = rasterio.Env(GDAL_TIFF_INTERNAL_MASK=True, GDAL_CACHEMAX=_CACHE_BYTES)
    with settings, open_dataset(path, "w", **options) as dataset:
        if legend:
            _name_classes(dataset, legend)
        if len(planes) > 1:
            leading = list(map(Dimension, grid.axes, grid.shape, grid.spacing, grid.units))[:-2]
            dataset.update_tags(**{DIMENSIONS_KEY: json.dumps([*leading, Dimension("c", count)])})
        if not grid.is_map and (per_cm := unit_ratio("cm", grid.units[-1])):
            down, across = per_cm / np.array(grid.spacing[-2:])
            dataset.update_tags(
                TIFFTAG_XRESOLUTION=across, TIFFTAG_YRESOLUTION=down, TIFFTAG_RESOLUTIONUNIT=_CENTIMETRES
            )
        if alpha:
            dataset.colorinterp = [*dataset.colorinterp[:-1], rasterio.enums.ColorInterp.alpha]
        for band, name in enumerate(output.channel_names * len(planes), 1):
            dataset.set_band_description(band, one_line(name))
        for top in range(0, stack.shape[-2], _STRIP):
            strip = window_at((), top, 0, (_STRIP, stack.shape[-1]), stack.shape)
            window, shown = (
                rasterio.windows.Window.from_slices(strip.rows, strip.columns),
                np.ones(strip.shape, bool),
            )
            for number, plane in enumerate(planes):
                pixels, missing = output.read(strip._replace(plane=plane))
                if alpha:
                    pixels = output.read_with_alpha(strip._replace(plane=plane))
                if nodata is not None:
                    pixels[..., : stack.channels][missing] = nodata
                bands = [number * count + n + 1 for n in range(count)]
                dataset.write(np.moveaxis(pixels, -1, 0).astype(dtype), bands, window=window)
                shown &= ~missing.any(axis=-1)
            if needs_mask:
                dataset.write_mask(shown, window=window)
        if (side := max(stack.shape[-2:])) > 2 * _STRIP:
            factors = [2**level for level in range(1, math.ceil(math.log2(side / _STRIP)) + 1)]
            dataset.build_overviews(factors, rasterio.enums.Resampling["nearest" if legend else "average"])
    _check_written(path)


def _profile(grid: Grid) -> dict[str, Any]:
    """The arguments of ``rasterio.open`` for a tiled GeoTIFF on `grid`, but for count, dtype and nodata."""
    rasterio = require("rasterio", "geo", "GeoTIFF")
    rows, columns = grid.shape[-2:]
    options = {"driver": "GTiff", "height": rows, "width": columns, "crs": grid.crs, "BIGTIFF": "IF_SAFER"}
    options |= {"tiled": True, "blockxsize": _TILE, "blockysize": _TILE, "compress": "deflate"}
    if grid.transform is not None:
        options["transform"] = rasterio.Affine(*grid.transform[:2].ravel().tolist())
    elif grid.control_points is not None:
        options |= {"gcps": control_points(grid), "crs": grid.crs or rasterio.CRS()}
    return options


def _name_classes(dataset: Any, legend: Legend) -> None:
    """Put the classes' names and colours into a dataset of labels that is open for writing."""
    dataset.update_tags(1, **{LEGEND_KEY: legend.text()})
    if dataset.count == 1 and dataset.dtypes[0] in ("uint8", "uint16"):
        palette = legend.palette(np.iinfo(dataset.dtypes[0]).max + 1)
        dataset.write_colormap(1, {value: (*color, 255) for value, color in enumerate(palette.tolist())})


def _nodata_for(stack: Stack, grid: Grid, dtype: np.dtype) -> float | None:
    """The source's value for missing pixels, unless it may be an ordinary value in this image."""
    if grid.nodata is not None and grid.nodata.dtype == dtype:
        ordinary = dtype.kind == "f" and (
            stack.is_lazy or np.ma.filled(stack.data == grid.nodata, False).any()
        )
        if not ordinary:
            return grid.nodata.item()
    return math.nan if dtype.kind == "f" else None


def _check_written(path: Path) -> None:
    """GDAL writes the last tiles as it closes a file, and rasterio raises nothing if the disk is full by then."""
    with suppress(ValueError, struct.error), open_whole(path) as tiff:
        if all(all(page.databytecounts) for page in tiff.pages):
            return
    raise OSError("the file came out incomplete; the disk may be full")
