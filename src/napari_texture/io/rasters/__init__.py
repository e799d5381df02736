"""Images and labels as pixels: a file or folder for each format, and the choice among them."""

from ._formats import (
    as_label_raster,
    is_image,
    read_image,
    read_images,
    read_labels,
    read_mask,
    read_series,
    reader_for,
)

__all__ = [
    "as_label_raster",
    "is_image",
    "read_image",
    "read_images",
    "read_labels",
    "read_mask",
    "read_series",
    "reader_for",
]
