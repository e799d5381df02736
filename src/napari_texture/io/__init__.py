"""Medical and remote-sensing files: images with their geometry, training shapes, and results that line up."""

from .grid import Grid
from .placement import place_labels
from .raster import Raster
from .rasters import read_image, read_images, read_labels
from .shapes import TrainingShapes, read_shapes
from .streaming import stream_labels
from .writing import write_image, write_labels, write_polygons

__all__ = [
    "Grid",
    "Raster",
    "TrainingShapes",
    "place_labels",
    "read_image",
    "read_images",
    "read_labels",
    "read_shapes",
    "stream_labels",
    "write_image",
    "write_labels",
    "write_polygons",
]
