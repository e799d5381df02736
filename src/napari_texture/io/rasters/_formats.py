"""Telling what format an image is in, and reading it."""

import os
import re
from collections.abc import Callable, Sequence
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np

from ...core.boxes import Box
from ...core.errors import TextureError
from ...core.images import as_labels, load
from ..raster import Raster
from ..reading import SIGNATURE, OnDisk, reading, start_of, truncated
from . import dicom, gdal, nifti, omezarr, picture, tiff
from .gdal import is_placed_by_sidecar

Reader = Callable[[Path, bool], list[Raster]]

_TIFF_STARTS = (b"II*\0", b"MM\0*", b"II+\0", b"MM\0+")
_PICTURE_STARTS = (b"\x89PNG", b"\xff\xd8\xff")
_ENDINGS = re.compile(r"\.(g?tiff?|btf|tf[28]|qptiff|svs|png|jpe?g|dcm|nii(\.gz)?)$", re.IGNORECASE)


def read_images(path: str | os.PathLike[str]) -> list[Raster]:
    """Read every image in a file or folder: one for each DICOM series or OME scene, and otherwise just one.

    Parameters
    ----------
    path
        A GeoTIFF, TIFF, OME-TIFF, SVS, NIfTI, DICOM, PNG or JPEG file, or an OME-Zarr or DICOM folder.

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


def read_labels(path: str | os.PathLike[str]) -> Raster:
    """Read a file of labels as whole numbers: a palette is not applied, and missing pixels are 0.

    Returns
    -------
    Raster
        The labels, with the classes' names and colours if the file has them.
    """
    raster = _only(_read(Path(path), True), path)
    if raster.channel_axis is None:
        return as_label_raster(raster)
    pixels = raster.stored[0]
    # Paint programs save grey as RGB.
    if raster.rgb and isinstance(pixels, np.ndarray) and not np.ptp(np.ma.filled(pixels, 0), axis=-1).any():
        return as_label_raster(replace(raster, stored=(pixels[..., 0],), channel_axis=None, rgb=False))
    raise TextureError(
        f"{path} has {pixels.shape[raster.channel_axis]} channels, but labels are one whole number for each pixel. "
        "Save them as grey values or with a palette."
    )


def read_mask(path: Path) -> Raster:
    """Read where a file is not 0, in any channel."""
    raster = _only(_read(path, True), path)
    marked = np.nan_to_num(np.ma.filled(load(raster.data), 0)) != 0
    return Raster((marked if raster.channel_axis is None else marked.any(raster.channel_axis),), raster.grid)


def read_series(path: Path) -> Sequence[Raster | TextureError]:
    """As `read_images`, but with the reason in the place of a DICOM series that is refused."""
    with reading(path):
        return dicom.series_at(path.absolute()) if reader_for(path) is dicom.read else read_images(path)


def as_label_raster(raster: Raster) -> Raster:
    return replace(raster, stored=tuple(map(_as_label_level, raster.stored)))


def _as_label_level(level: Any) -> Any:
    if not isinstance(level, OnDisk):
        return as_labels(level)
    dtype = as_labels(np.empty(0, level.dtype)).dtype
    return replace(level, read=partial(_read_labels, level.read), dtype=dtype, masked=False)


def _read_labels(read: Callable[[Box], np.ndarray], box: Box) -> np.ndarray:
    return as_labels(read(box))


def is_image(path: Path) -> bool:
    """Whether a file or folder is meant to be an image that `read_images` reads, though it may be damaged."""
    if path.is_dir():
        return reader_for(path) is not None
    return not path.name.startswith("._") and (
        _ENDINGS.search(path.name) is not None or dicom.is_dicom_file(path)
    )


def reader_for(path: Path) -> Reader | None:
    """The reader of a file, going by its content wherever the format has a signature."""
    if path.is_dir():
        if omezarr.is_zarr(path):
            return omezarr.read
        return dicom.read if any(dicom.files_in(path)) else None
    start = start_of(path)
    if path.name.lower().endswith((".nii", ".nii.gz")):
        return nifti.read
    # A DICOM preamble may itself be a TIFF header.
    if dicom.is_dicom(start):
        return dicom.read
    if start.startswith(_TIFF_STARTS):
        return gdal.read if tiff.is_map(path) or is_placed_by_sidecar(path) else tiff.read
    if start.startswith(_PICTURE_STARTS):
        return gdal.read if is_placed_by_sidecar(path) else picture.read
    return None


def _read(path: Path, as_labels: bool) -> list[Raster]:
    # Lazy pixels are read later, perhaps from another working directory.
    path = path.absolute()
    with reading(path):
        if reader := reader_for(path):
            return reader(path, as_labels)
        if path.is_dir():
            raise TextureError(f"The folder {path} is not OME-Zarr and holds no DICOM files.")
        if is_image(path) and (size := path.stat().st_size) < SIGNATURE:
            raise truncated(path, f"only {size} bytes")
    raise TextureError(f"{path} is not an image in a known format: GeoTIFF, TIFF, NIfTI, DICOM, PNG or JPEG.")


def _only(rasters: list[Raster], path: str | os.PathLike[str]) -> Raster:
    if len(rasters) > 1:
        names = ", ".join(raster.name for raster in rasters)
        raise TextureError(f"{path} holds {len(rasters)} images ({names}), where one is needed.")
    return rasters[0]
