"""Writing labels, images and polygons where the source image lies. The file's extension picks the format."""

import os
from collections.abc import Callable, Collection, Mapping
from pathlib import Path
from typing import Any

import numpy as np

from ..core.errors import TextureError, require
from ..core.files import replacing
from ..core.images import Stack, as_array, as_labels, check_image, label_dtype
from .classes import Legend, color_in
from .grid import Grid
from .raster import Raster
from .rasters import gdal, nifti, omezarr, picture, tiff
from .rasters.gdal import remove_sidecars, write_category_names
from .shapes import geojson, ogr, trace

RASTER_WRITERS: dict[str, Callable[[Path, Stack, Grid, Legend | None], None]] = {
    **dict.fromkeys((".tif", ".tiff", ".gtif"), tiff.write),
    **dict.fromkeys((".nii", ".nii.gz"), nifti.write),
    ".png": picture.write,
    ".zarr": omezarr.write,
}
POLYGON_WRITERS = {".geojson": geojson.write, ".gpkg": ogr.write}
_LIBRARIES = (
    ((".nii", ".nii.gz"), "nibabel", "medical"),
    ((".zarr",), "zarr", "medical"),
    ((".geojson", ".gpkg"), "rasterio", "geo"),
    ((".gpkg",), "pyogrio", "geo"),
)


def write_labels(
    path: str | os.PathLike[str],
    labels: Any,
    *,
    like: Raster | Grid | None = None,
    names: Mapping[int, str] | None = None,
    colors: Mapping[int, str] | None = None,
    overwrite: bool = False,
) -> None:
    """Write labels, with their classes. A write that fails leaves an earlier file as it was.

    Parameters
    ----------
    path
        Ends in .tif (a GeoTIFF if `like` is on a map), .nii, .nii.gz, .png or .zarr (OME-Zarr).
    labels
        Whole numbers; 0 is no class.
    like
        The image that the labels belong to, or its grid. The file gets its geometry.
    names, colors
        The classes' names and "#rrggbb" colours by label value, such as a bank's.
    overwrite
        Replace a file that is already there.
    """
    writer = writer_for(Path(path), RASTER_WRITERS, overwrite)
    _write(Path(path), writer, _label_stack(labels), like, _legend(names, colors))


def write_image(
    path: str | os.PathLike[str],
    image: Any,
    *,
    like: Raster | Grid | None = None,
    channel_axis: int | None = None,
    overwrite: bool = False,
) -> None:
    """Write an image in its own dtype, such as a confidence map or an inpainted scene. See `write_labels`."""
    writer = writer_for(Path(path), RASTER_WRITERS, overwrite)
    if channel_axis is None and isinstance(like, Raster) and np.shape(image) == like.data.shape:
        channel_axis = like.channel_axis
    # With `like`, an array is known to have no channels, even if it is 3 or 4 pixels wide.
    is_plain = channel_axis is None and like is not None
    stack = Stack(as_array(image, "image"), None) if is_plain else check_image(image, channel_axis)
    _write(Path(path), writer, stack, like, None)


def write_polygons(
    path: str | os.PathLike[str],
    labels: Any,
    *,
    like: Raster | Grid | None = None,
    names: Mapping[int, str] | None = None,
    colors: Mapping[int, str] | None = None,
    overwrite: bool = False,
) -> None:
    """Write the outlines of labels, holes included. The arguments are those of `write_labels`.

    A .gpkg is in the CRS of `like`. A .geojson is in pixels with QuPath's classes, or, if `like` has a CRS, in
    longitude and latitude.
    """
    writer = writer_for(Path(path), POLYGON_WRITERS, overwrite)
    stack, legend = _label_stack(labels), _legend(names, colors)
    grid = grid_for(stack.shape, like)
    with replacing(path) as scratch:
        writer(scratch, list(trace(stack, grid)), grid, legend)


def writer_for(path: Path, writers: Mapping[str, Any], overwrite: bool) -> Any:
    """The writer that the file's ending asks for, if the file may be written."""
    suffix = ending_of(path, writers)
    check_installed(path)
    if path.exists() and not overwrite:
        raise TextureError(f"{path} already exists. Choose another name, or allow it to be overwritten.")
    if path.is_dir() and not (suffix == ".zarr" and omezarr.is_zarr(path)):
        raise TextureError(f"{path} is a folder, and is never overwritten. Choose another name.")
    return writers[suffix]


def ending_of(path: Path, endings: Collection[str]) -> str:
    """Which of the endings a file that is to be written has."""
    for ending in endings:
        if path.name.lower().endswith(ending):
            return ending
    raise TextureError(f"Cannot tell what format to write {path} in. End its name in {', '.join(endings)}.")


def check_installed(path: Path) -> None:
    """Say which extra a file's format needs, before hours go into computing its content."""
    for endings, module, extra in _LIBRARIES:
        if path.name.lower().endswith(endings):
            require(module, extra, f"Writing {path.name}")


def _write(path: Path, writer: Any, stack: Stack, like: Raster | Grid | None, legend: Legend | None) -> None:
    grid = grid_for(stack.shape, like)
    if writer is tiff.write and grid.is_map:
        writer = gdal.write
    with replacing(path) as scratch:
        writer(scratch, stack, grid, legend)
    if writer is gdal.write:
        remove_sidecars(path)
        write_category_names(path, legend.names if legend else {})


def _label_stack(labels: Any) -> Stack:
    data = as_array(labels, "labels")
    if isinstance(data, np.ndarray):
        data = as_labels(data)
        return Stack(
            data.astype(label_dtype([int(data.min(initial=0)), int(data.max(initial=0))]), copy=False), None
        )
    # Finding the smallest dtype would compute lazy labels twice.
    if data.dtype.kind in "iu" and not hasattr(data, "dask"):
        return Stack(data, None)
    import dask.array as da

    return Stack(da.asanyarray(data).map_blocks(as_labels), None)


def grid_for(shape: tuple[int, ...], like: Raster | Grid | None) -> Grid:
    """The grid to write an array of `shape` on."""
    if len(shape) < 2 or 0 in shape:
        raise TextureError(f"Cannot write an array of shape {shape}: that is not a plane or a stack.")
    grid = Grid.of(shape) if like is None else like.grid if isinstance(like, Raster) else like
    if grid.shape != shape:
        raise TextureError(
            f"Cannot write an array of shape {shape} on the grid of an image of shape {grid.shape}."
        )
    return grid


def _legend(names: Mapping[int, str] | None, colors: Mapping[int, str] | None) -> Legend:
    for color in (colors or {}).values():
        if not (isinstance(color, str) and color_in(color)):
            raise TextureError(f'A colour is written "#rrggbb", not {color!r}.')
    return Legend({int(value): str(name) for value, name in (names or {}).items()}, dict(colors or {}))
