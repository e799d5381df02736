"""Telling what format an image is in, and reading it."""

import os
import re
from collections.abc import Callable, Mapping, Sequence
from contextlib import suppress
from functools import partial
from pathlib import Path

import numpy as np

from ...core.boxes import Box
from ...core.errors import TextureError, require
from ...core.images import load
from ..classes import Legend
from ..raster import Raster, with_legend, without_channels
from ..reading import SIGNATURE, OnDisk, lossy_labels, pixels_of, reading, start_of, truncated, warn
from . import dicom, folders, gdal, itksnap, metaimage, mgh, nifti, nrrd, omezarr, picture, tiff
from .paintings import as_classes, is_paper, with_known_labels
from .samples import missing_in

Reader = Callable[[Path, bool], list[Raster]]

# What GDAL opens by other endings is read when it is named, but not looked for in a folder.
_MAP_ENDINGS = r"jp2|j2[kc]|jpx|img|vrt|bsq|bil|bip|nc4?|asc|hgt|ntf|nitf|ers|sdat|rst|pix|gri?b2?"
_ENDINGS = re.compile(
    r"\.(g?tiff?|btf|tf[28]|qptiff|svs|ndpi|scn|bif|lsm|stk|png|jpe?g|bmp|gif|webp|p[bgp]m|dcm|nii(\.gz)?|nrrd|nhdr"
    rf"|mh[ad]|mgz|mgh(\.gz)?|ozx|{_MAP_ENDINGS})$",
    re.IGNORECASE,
)


def read_images(path: str | os.PathLike[str]) -> list[Raster]:
    """Read every image in a file or folder: one for each DICOM series, scene or variable, and otherwise just one.

    Parameters
    ----------
    path
        A file in any of the formats in the manual's "Files", or a folder: OME-Zarr, DICOM, numbered slices, or
        a scene's bands.

    Returns
    -------
    list of Raster
        Large ones stay on disk.
    """
    return _read(Path(path), False)


def read_image(path: str | os.PathLike[str]) -> Raster:
    """Read the one image in a file or folder. See `read_images`.

    Returns
    -------
    Raster
        The image.
    """
    return _only(read_images(path), path)


def read_labels(
    path: str | os.PathLike[str],
    *,
    names: Mapping[int, str] | None = None,
    colors: Mapping[int, str] | None = None,
) -> Raster:
    """Read labels, or strokes from a paint program, as whole numbers. What is unpainted or missing is 0.

    Parameters
    ----------
    path
        As for `read_images`. Of an OME-Zarr or a DICOM study that has labels with its image, those are read.
    names, colors
        Classes that already have labels, such as those of a bank that these labels will join. A class of
        the same name, or a painting's colour, takes its label from here.

    Returns
    -------
    Raster
        The labels, with the classes' names and colours if the file has them. `place_labels` puts them on an image.
    """
    raster = _only(_read(Path(path), True), path)
    if raster.grid.patient is not None and not raster.class_names:
        raster = with_legend(raster, itksnap.read_descriptions(Path(path).absolute()))
    known = Legend(names or {}, colors or {})
    return with_known_labels(as_classes(raster, Path(path), known), known, Path(path))


def read_mask(path: Path) -> Raster:
    """Read where a file is not 0, in any channel. On a layer that is mostly transparent, black marks too."""
    raster = _only(_read(path, True), path)
    pixels, axis, shape = raster.stored[0], raster.channel_axis, raster.grid.shape
    if isinstance(pixels, OnDisk) and not raster.transparent:
        read = partial(_marked_box, pixels, axis)
        marked = pixels_of(path, read, shape, without_channels(pixels.chunks, axis))
    else:
        pixels = load(raster.data)
        shown = ~missing_in(pixels)
        marked = _marked(shown if raster.transparent and shown.mean() < 0.5 else pixels, axis)
        if marked.all() and pixels.dtype.kind == "u" and is_paper(~(ink := _marked(~pixels, axis))):
            warn(f"{path} is mostly white and nowhere black, so it marks whatever is not white.")
            marked = ink
    return Raster((marked,), raster.grid, name=raster.name, orientation=raster.orientation)


def _marked(pixels: np.ndarray, channel_axis: int | None) -> np.ndarray:
    marked = ~missing_in(pixels) & (np.ma.getdata(pixels) != 0)
    return marked if channel_axis is None else np.asarray(marked.any(channel_axis))


def _marked_box(pixels: OnDisk, channel_axis: int | None, box: Box) -> np.ndarray:
    spans = list(box)
    if channel_axis is not None:
        spans.insert(channel_axis % pixels.ndim, slice(None))
    return _marked(pixels[tuple(spans)], channel_axis)


def read_series(path: Path) -> Sequence[Raster | TextureError]:
    """As `read_images`, but with the reason in the place of a DICOM series that is refused."""
    with reading(path):
        return dicom.series_at(path.absolute()) if reader_for(path) is dicom.read else read_images(path)


def read_files(files: Sequence[Path], as_labels: bool = False) -> list[Raster]:
    """The images that several files make together: DICOM series, a stack of slices, or a scene's bands."""
    files = [file.absolute() for file in files]
    if all(map(dicom.is_dicom_file, files)):
        return dicom.read_files(files, files[0].parent)
    return folders.combine(files, _read_one, as_labels)


def is_image(path: Path) -> bool:
    """Whether a file or folder is meant to be an image that `read_images` reads, though it may be damaged."""
    if path.is_dir():
        return reader_for(path) is not None
    return not path.name.startswith("._") and (
        _has_image_ending(path) or dicom.is_dicom_file(path) or omezarr.is_zarr(path) or gdal.has_header(path)
    )


def holds_scene(folder: Path) -> bool:
    """Whether a folder holds the bands of a satellite product, which are one image however they are asked for."""
    with suppress(TextureError, OSError):
        return bool(folders.scenes_among(folders.files_in(folder, _has_image_ending), _read_one))
    return False


def _has_image_ending(path: Path) -> bool:
    return _ENDINGS.search(path.name) is not None


def labels_within(path: Path) -> list[Raster]:
    """The labels that are stored with an OME-Zarr's image."""
    with reading(path):
        return omezarr.read_labels_within(path.absolute()) if omezarr.is_zarr(path) else []


def files_of(path: Path) -> list[Path]:
    """The files that an image's pixels are read from: its own first, and then any that it points to."""
    if path.is_dir() and omezarr.is_zarr(path):
        return sorted(each for each in path.rglob("*") if each.is_file())
    if path.is_dir():
        return list(dicom.files_in(path)) or folders.files_in(path, is_image)
    with suppress(TextureError), reading(path):  # a damaged file is reported when it is read
        for module in (tiff, gdal, nrrd, metaimage):
            if reader_for(path) is module.read:
                return list(dict.fromkeys([path, *filter(Path.is_file, module.files_of(path))]))
    return [path]


def reader_for(path: Path) -> Reader | None:
    """The reader of a file, going by its content wherever the format has a signature."""
    if omezarr.is_zarr(path):
        return omezarr.read
    if path.is_dir():
        return (
            dicom.read
            if any(dicom.files_in(path))
            else _read_folder
            if folders.files_in(path, is_image)
            else None
        )
    start, name = start_of(path), path.name.lower()
    if name.endswith((".nii", ".nii.gz")):
        return nifti.read
    if name.endswith(mgh.ENDINGS):
        return mgh.read
    # A DICOM preamble may itself be a TIFF header, and bare samples may begin like anything.
    if gdal.has_header(path):
        return gdal.read
    if dicom.is_dicom(start):
        return dicom.read
    if tiff.SIGNATURE.match(start):
        return gdal.read if tiff.is_map(path) or gdal.has_sidecar(path) else tiff.read
    if picture.SIGNATURE.match(start):
        return gdal.read if gdal.has_sidecar(path) else picture.read
    if start.startswith(b"NRRD"):
        return nrrd.read
    if name.endswith(metaimage.ENDINGS) or metaimage.is_analyze(path):
        return metaimage.read
    if name.endswith(tiff.COMPANION):
        return tiff.read
    return gdal.read if re.search(rf"\.({_MAP_ENDINGS})$", name) or gdal.can_open(path) else None


def _read(path: Path, as_labels: bool) -> list[Raster]:
    # Lazy pixels are read later, perhaps from another working directory.
    path = path.absolute()
    with reading(path):
        if reader := reader_for(path):
            if as_labels and path.is_file() and picture.is_lossy(path):
                raise lossy_labels(path)
            return reader(path, as_labels)
        if path.is_dir():
            raise TextureError(
                f"The folder {path} is not OME-Zarr and holds no DICOM files, slices or bands."
            )
        if is_image(path) and (size := path.stat().st_size) < SIGNATURE:
            raise truncated(path, f"only {size} bytes")
    require("rasterio", "geo", f"{path} is not an image in a format that is known without GDAL. Trying those")
    raise TextureError(f"{path} is not an image in a known format. Convert it to OME-TIFF, GeoTIFF or NIfTI.")


def _read_one(path: Path, as_labels: bool) -> Raster:
    return _only(_read(path, as_labels), path)


def _read_folder(path: Path, as_labels: bool) -> list[Raster]:
    return folders.combine(folders.files_in(path, is_image), _read_one, as_labels)


def _only(rasters: list[Raster], path: str | os.PathLike[str]) -> Raster:
    if len(rasters) > 1:
        names = ", ".join(raster.name for raster in rasters)
        raise TextureError(f"{path} holds {len(rasters)} images ({names}), where one is needed.")
    return rasters[0]
