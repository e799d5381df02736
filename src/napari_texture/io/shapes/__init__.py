"""Polygons, lines and points with classes: a file for each format, and their way to an image's pixels and back."""

from ._features import Features, Shape, exported, lies_on_map, meets, placed, wound
from ._tracing import trace
from ._training import (
    PIXEL,
    TrainingShapes,
    is_shapes,
    missed,
    plane_of,
    read_area,
    read_features,
    read_shapes,
)

__all__ = [
    "PIXEL",
    "Features",
    "Shape",
    "TrainingShapes",
    "exported",
    "is_shapes",
    "lies_on_map",
    "meets",
    "missed",
    "placed",
    "plane_of",
    "read_area",
    "read_features",
    "read_shapes",
    "trace",
    "wound",
]
