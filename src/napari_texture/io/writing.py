"""Writing labels, images and polygons where the source image lies. The file's extension picks the format."""

import os
from collections.abc import Callable, Collection, Mapping, Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np

from ..core.errors import TextureError, require
from ..core.files import replacing
from ..core.images import Stack, as_array, as_labels, check_image, label_dtype
from .classes import Legend, color_in
from .grid import Grid
from .raster import Raster
from .rasters import gdal, itksnap, metaimage, nifti, nrrd, omezarr, picture, tiff
from .rasters.output import Output
from .reading import warn
from .shapes import geojson, imagej, ogr, trace
from .sizes import true_sizes

RASTER_WRITERS: dict[str, Callable[[Path, Output], None]] = {
    **dict.fromkeys((".tif", ".tiff", ".gtif"), tiff.write),
    **dict.fromkeys((".nii", ".nii.gz"), nifti.write),
    ".nrrd": nrrd.write,
    ".mha": metaimage.write,
    ".png": picture.write,
    ".zarr": omezarr.write,
}
POLYGON_WRITERS = {".geojson": geojson.write, ".gpkg": ogr.write, ".zip": imagej.write}
_SCANS = (nifti.write, nrrd.write, metaimage.write)
_LIBRARIES = (
    ((".nii", ".nii.gz"), "nibabel", "medical"),
    ((".nrrd",), "nrrd", "medical"),
    ((".mha",), "SimpleITK", "medical"),
    ((".zarr",), "zarr", "medical"),
    ((".zip",), "roifile", "medical"),
    (tuple(POLYGON_WRITERS), "rasterio", "geo"),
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
        Ends in .tif (a GeoTIFF if `like` is on a map), .ome.tif, .nii, .nii.gz, .nrrd, .seg.nrrd, .mha, .png
        or .zarr (OME-Zarr).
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
    stack = _label_stack(labels)
    _write(Path(path), writer, Output(stack, grid_for(stack.shape, like), _legend(names, colors)))


def write_image(
    path: str | os.PathLike[str],
    image: Any,
    *,
    like: Raster | Grid | None = None,
    channel_axis: int | None = None,
    overwrite: bool = False,
) -> None:
    """Write an image in its own dtype, such as a confidence map or an inpainted scene. See `write_labels`.

    An image with the channels of `like` gets their names, and its alpha where the format has that.
    """
    writer = writer_for(Path(path), RASTER_WRITERS, overwrite)
    if channel_axis is None and isinstance(like, Raster) and np.shape(image) == like.data.shape:
        channel_axis = like.channel_axis
    # With `like`, an array is known to have no channels, even if it is 3 or 4 pixels wide.
    is_plain = channel_axis is None and like is not None
    stack = Stack(as_array(image, "image"), None) if is_plain else check_image(image, channel_axis)
    output = Output(stack, grid_for(stack.shape, like))
    if isinstance(like, Raster) and tuple(stack.data.shape) == like.stored[0].shape:
        # A lone channel is as likely a confidence map, which is not the source's channel.
        is_picture = stack.channels > 1 or stack.dtype == like.stored[0].dtype
        output = replace(output, channel_names=like.channel_names, alpha=like.alpha) if is_picture else output
        if is_picture and like.inverted:
            warn(
                f"{Path(path).name} has no inverting lookup table, so ImageJ shows it as the negative of {like.name}."
            )
        if output.alpha is not None and writer in (*_SCANS, omezarr.write):
            warn(f"{Path(path).name} does not keep the transparency of {like.name}. A .tif or a .png does.")
    _write(Path(path), writer, output)


def write_polygons(
    path: str | os.PathLike[str],
    labels: Any,
    *,
    like: Raster | Grid | None = None,
    names: Mapping[int, str] | None = None,
    colors: Mapping[int, str] | None = None,
    measurements: Mapping[int, Mapping[str, float]] | None = None,
    overwrite: bool = False,
) -> None:
    """Write the outlines of labels, holes included. The arguments are those of `write_labels`.

    A .gpkg is in the CRS of `like`. A .geojson is in pixels with QuPath's classes, or, if `like` has a CRS, in
    longitude and latitude. A .zip is a set of ROIs for ImageJ. `measurements` gives, by label, numbers that
    the outlines in the other two carry as attributes.
    """
    writer = writer_for(Path(path), POLYGON_WRITERS, overwrite)
    stack, legend = _label_stack(labels), _legend(names, colors)
    grid = grid_for(stack.shape, like)
    measured = measurements or {}
    with replacing(path) as scratch:
        shapes = [
            replace(each, fields={**each.fields, **measured.get(each.fields["label"], {})})
            for each in trace(stack, grid)
        ]
        writer(scratch, shapes, grid, legend)


def write_objects(
    path: str | os.PathLike[str],
    labels: Any,
    table: Mapping[str, Sequence[Any]],
    *,
    like: Grid,
    color: str,
    overwrite: bool,
) -> None:
    """Write numbered objects: as pixels, or as polygons with the class and the measurements in their `table`."""
    if Path(path).suffix.lower() not in POLYGON_WRITERS:
        write_labels(path, labels, like=like, overwrite=overwrite)
        return
    names = dict(zip(table["object"], table["class"], strict=True))
    numbers = {key: cells for key, cells in table.items() if key not in ("object", "class", "region")}
    measured = {n: {key: float(cells[row]) for key, cells in numbers.items()} for row, n in enumerate(names)}
    colors = dict.fromkeys(names, color)
    write_polygons(
        path, labels, like=like, names=names, colors=colors, measurements=measured, overwrite=overwrite
    )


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
        if path.name.lower().endswith(ending) and not path.name.lower().endswith(".zarr.zip"):
            return ending
    raise TextureError(f"Cannot tell what format to write {path} in. End its name in {', '.join(endings)}.")


def check_installed(path: Path) -> None:
    """Say which extra a file's format needs, before hours go into computing its content."""
    for endings, module, extra in _LIBRARIES:
        if path.name.lower().endswith(endings):
            require(module, extra, f"Writing {path.name}")


def _write(path: Path, writer: Any, output: Output) -> None:
    grid, legend = output.grid, output.legend
    has_nodata = grid.nodata is not None and len(grid.shape) == 2 and not legend
    if writer is tiff.write and (grid.is_map or has_nodata):
        writer = gdal.write
    if writer not in _SCANS and grid.patient is not None and (depth := true_sizes(grid).slice_spacing):
        # Without an affine slices are stacked straight, so a tilted gantry's must lie closer to keep their volume.
        steps = (*grid.spacing[:-3], depth, *grid.spacing[-2:])
        output = (
            output
            if np.allclose(steps, grid.spacing, atol=0)
            else replace(output, grid=replace(grid, spacing=steps))
        )
    with replacing(path) as scratch:
        writer(scratch, output)
    if writer in _SCANS:
        # 3D Slicer finds the names in a .nrrd, and ITK-SNAP finds them in none.
        itksnap.write_descriptions(path, legend)
    elif writer is not omezarr.write:
        gdal.remove_sidecars(path)
        if grid.is_map:
            gdal.write_sidecar(
                path, legend.names if legend else {}, grid if writer is picture.write else None
            )
    if grid.is_map and writer in (*_SCANS, omezarr.write):
        warn(f"{path.name} keeps the pixel size but not the place on the map. A .tif keeps both.")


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
