"""The verbs on napari layers, for scripts that drive napari. The widgets run the same code.

Layers meet in world coordinates, and results lie exactly on their image. Nothing here needs a window.
"""

from ._scripting import (
    bank,
    classify,
    in_view,
    inpaint,
    maps,
    pixel_size,
    probabilities,
    segment,
    synthesize,
    texture_by_numbers,
)
from .analysis import Place, suggest
from .files import write_layer
from .measuring import find_objects, measure, measure_regions
from .strokes import class_names, name_classes, new_strokes, restore_strokes

__all__ = [
    "Place",
    "bank",
    "class_names",
    "classify",
    "find_objects",
    "in_view",
    "inpaint",
    "maps",
    "measure",
    "measure_regions",
    "name_classes",
    "new_strokes",
    "pixel_size",
    "probabilities",
    "restore_strokes",
    "segment",
    "suggest",
    "synthesize",
    "texture_by_numbers",
    "write_layer",
]
