"""Images and labels as pixels: a file or folder for each format, and the choice among them."""

from ._formats import (
    files_of,
    holds_scene,
    is_image,
    labels_within,
    read_files,
    read_image,
    read_images,
    read_labels,
    read_mask,
    read_series,
    reader_for,
)
from .paintings import as_label_raster, looks_like_photograph

__all__ = [
    "as_label_raster",
    "files_of",
    "holds_scene",
    "is_image",
    "labels_within",
    "looks_like_photograph",
    "read_files",
    "read_image",
    "read_images",
    "read_labels",
    "read_mask",
    "read_series",
    "reader_for",
]
