"""Reading GeoTIFF, and whatever else GDAL opens."""

from contextlib import suppress
from dataclasses import dataclass, replace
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
from ...reading import check_length, check_real, chunks_for, lossy_labels, pixels_of, quietly
from ..samples import (
    in_tiles,
    is_opacity,
    mirrored_greys,
    palette_colors,
    rescaled,
    sample_windows,
    shown_palette,
    with_missing,
)
from ..tiff import count_planes, steps_of, tiles_left_out
from ._products import product_defaults
from ._sidecars import class_names, data_file, projection_beside, world_file

_COLORS = ["red", "green", "blue"]


def open_dataset(path: Path | str, mode: str = "r", **options: Any) -> Any:
    """``rasterio.open``, without its warning about an image that has no transform."""
    rasterio = require("rasterio", "geo", "GeoTIFF, or a map in any other format,")
    with quietly(rasterio.errors.NotGeoreferencedWarning):
        return rasterio.open(path, mode, **options)


def can_open(path: Path) -> bool:
    """Whether GDAL is there and knows the file. It would take a table of numbers for a grid."""
    with suppress(TextureError, OSError), open_dataset(data_file(path)) as dataset:
        return bool(dataset.driver != "XYZ" or path.suffix.lower() == ".xyz")
    return False


def files_of(path: Path) -> list[Path]:
    """The other files that GDAL reads with this one: a header, sidecars, or the sources of a VRT."""
    with open_dataset(data_file(path)) as dataset:
        return [Path(name) for name in dataset.files]


@dataclass(frozen=True)
class _Bands:
    """Which of a dataset's bands are the image, and what their values mean.

    `alone` are the bands in which a nodata value is missing whatever the others hold, and `bad` those that the
    file declares unusable. `absent` are the tiles that a sparse file leaves out at its finest level.
    """

    source: Path | str
    indexes: list[int]
    dtype: np.dtype
    nodata: list[float | None]
    alone: list[bool]
    bad: list[bool]
    alpha: int | None
    palette: np.ndarray | None
    inverted_bits: int
    line: np.ndarray | None
    absent: np.ndarray | None

    def read(self, level: dict[str, Any], window: tuple[slice, ...]) -> np.ndarray:
        """As (bands, rows, columns)."""
        spans = tuple((span.start, span.stop) for span in window)
        with open_dataset(self.source, "r", **level) as dataset:
            if len({dataset.dtypes[band - 1] for band in self.indexes}) == 1:
                pixels = dataset.read(self.indexes, window=spans)
            else:
                pixels = np.stack(
                    [dataset.read(band, window=spans) for band in self.indexes], dtype=self.dtype
                )
            missing = self._missing(dataset, pixels, spans)
            if self.absent is not None and not level:
                missing = in_tiles(self.absent, dataset.block_shapes[0], window) | (
                    missing is not None and missing
                )
        if self.palette is not None:
            pixels = self.palette.T.take(pixels[0], axis=1, mode="clip")
        elif self.inverted_bits:
            pixels = mirrored_greys(pixels, self.inverted_bits)
        if missing is not None:
            pixels = with_missing(pixels, missing)
        return pixels if self.line is None else rescaled(pixels, *self.line[..., None, None])

    def _missing(self, dataset: Any, pixels: np.ndarray, spans: Any) -> np.ndarray | None:
        """GDAL takes alpha for the mask only in some layouts, and a mask hides nodata; any of them counts here."""
        reasons = [np.array(self.bad)[:, None, None]] if any(self.bad) else []
        flags = {flag.name for flag in dataset.mask_flag_enums[self.indexes[0] - 1]}
        if self.palette is not None and (clear := [n for n, c in dataset.colormap(1).items() if not c[3]]):
            reasons.append(np.isin(pixels, clear))
        if self.alpha is not None:
            reasons.append(dataset.read([self.alpha], window=spans) == 0)
        if "per_dataset" in flags and "alpha" not in flags:
            reasons.append(dataset.read_masks(self.indexes[:1], window=spans) == 0)
        if any(value is not None for value in self.nodata):
            blank = np.array([_is_nodata(*each) for each in zip(pixels, self.nodata, strict=True)])
            reasons.append(blank & (blank.all(axis=0) | np.array(self.alone)[:, None, None]))
        return np.any(np.broadcast_arrays(*reasons), axis=0) if reasons else None


def _is_nodata(band: np.ndarray, nodata: float | None) -> np.ndarray:
    if nodata is None:
        return np.zeros(band.shape, bool)
    # Headers round the lowest float32, to -3.402823e38 and the like.
    return (
        np.isclose(band, np.float64(nodata), rtol=1e-6, atol=0) if band.dtype.kind == "f" else band == nodata
    )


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
        table = _palette(dataset) if roles[1] == "palette" and not _inverted_bits(dataset) else None
        legend = _legend(path, dataset, table)
        bands = _bands(path, source, dataset, roles, table, as_labels or legend is not None)
        colors = [roles[band] for band in bands.indexes]
        count = len(bands.indexes) if bands.palette is None else bands.palette.shape[1]
        rgb = colors == _COLORS or (bands.palette is not None and count == 3)
        names = [dataset.descriptions[band - 1] for band in bands.indexes]
        if not any(names) and not rgb and set(_COLORS) <= set(colors) and colors[:3] != _COLORS:
            names = [color if color in _COLORS else "" for color in colors]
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
            alpha = pixels_of(path, partial(_read_band, source, bands.alpha), shape, chunks)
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


def _bands(
    path: Path,
    source: Path | str,
    dataset: Any,
    roles: dict[int, str],
    table: np.ndarray | None,
    as_labels: bool,
) -> _Bands:
    alpha = next((band for band in roles if roles[band] == "alpha" and len(roles) > 1), None)
    if alpha and not (
        as_labels
        or dataset.driver == "PNG"
        or is_opacity(path, partial(_read_band, source, alpha), dataset.shape)
    ):
        alpha = None
    indexes = [band for band in roles if band != alpha]
    if rgb := sorted(roles[band] for band in indexes) == sorted(_COLORS):
        indexes.sort(key=lambda band: _COLORS.index(roles[band]))
    own = np.subtract(indexes, 1)
    dtype = np.result_type(*(dataset.dtypes[n] for n in own))
    fill, shift = product_defaults(path)
    nodata = [fill if dataset.nodatavals[n] is None else dataset.nodatavals[n] for n in own]
    line = np.array([dataset.scales, np.add(dataset.offsets, shift)])[:, own]
    usable = dataset.tags(ns="ENVI").get("bbl", "").strip("{} ").split(",")
    bad = [len(usable) == dataset.count > 1 and float(usable[n]) == 0 for n in own]
    # A measurement that is clipped to an end of the range equals such a nodata value, as deep water does in red.
    alone = [value != 0 and (dtype.kind != "u" or value != np.iinfo(dtype).max) for value in nodata]
    if len(indexes) > 1 and not rgb and not all(alone):
        windows = (
            tuple((span.start, span.stop) for span in window) for window in sample_windows(dataset.shape)
        )
        sample = [
            np.concatenate(each, axis=None)
            for each in zip(*([dataset.read(b, window=w) for b in indexes] for w in windows), strict=True)
        ]
        alone = [
            was or bool((band == value).all()) for was, band, value in zip(alone, sample, nodata, strict=True)
        ]
    return _Bands(
        source,
        indexes,
        dtype,
        nodata,
        alone,
        bad,
        alpha,
        shown_palette(table) if table is not None and len(indexes) == 1 and not as_labels else None,
        0 if as_labels else _inverted_bits(dataset),
        None if as_labels or (line.T == (1, 0)).all() else line,
        tiles_left_out(path) if source == path and dataset.driver == "GTiff" and not as_labels else None,
    )


def _palette(dataset: Any) -> np.ndarray | None:
    with suppress(ValueError):  # some formats promise a table that they do not have
        return np.array([color[:3] for _, color in sorted(dataset.colormap(1).items())], np.uint8)
    return None


def _inverted_bits(dataset: Any) -> int:
    if dataset.tags(ns="IMAGE_STRUCTURE").get("MINISWHITE") != "YES":
        return 0
    return int(dataset.tags(1, ns="IMAGE_STRUCTURE").get("NBITS", 8 * np.dtype(dataset.dtypes[0]).itemsize))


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


def _read_box(bands: _Bands, level: dict[str, Any], box: Box) -> np.ndarray:
    return bands.read(level, box[1:])[box[0]]


def _read_band(source: Path | str, band: int, box: Box) -> np.ndarray:
    with open_dataset(source) as dataset:
        return dataset.read(band, window=tuple((span.start, span.stop) for span in box))


def _grid_of(path: Path, dataset: Any, bands: _Bands) -> Grid:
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
