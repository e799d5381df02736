"""Polygons, lines and points with classes: a file for each format, and their way to an image's pixels and back."""

from ._features import Features, Shape, from_pixels, lies_on_map, oriented_rings, overlaps, settled, to_pixels
from ._formats import is_shapes, read_features
from ._tracing import trace
from ._training import (
    PIXEL_OUTLINE,
    TrainingShapes,
    covered,
    outside_image_error,
    pixel_of,
    plane_of,
    read_area,
    read_shapes,
)

__all__ = [
    "PIXEL_OUTLINE",
    "Features",
    "Shape",
    "TrainingShapes",
    "covered",
    "from_pixels",
    "is_shapes",
    "lies_on_map",
    "oriented_rings",
    "outside_image_error",
    "overlaps",
    "pixel_of",
    "plane_of",
    "read_area",
    "read_features",
    "read_shapes",
    "settled",
    "to_pixels",
    "trace",
]
