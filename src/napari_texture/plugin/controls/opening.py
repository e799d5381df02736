"""Opening an image for a project or a folder, as the batch reads it."""

from pathlib import Path
from typing import Any

from napari.layers import Image, Layer

from ... import io
from ...core.errors import TextureError
from ...layers.files import LayerData, raster_layer
from ...run import Origin
from ..project.records import OUR_READER
from .composites import show_composites


def read_layers(path: Path) -> list[LayerData]:
    """The images in a file, on any thread."""
    layers = [each for each in map(raster_layer, io.read_images(path)) if each[2] == "image"]
    if not layers:
        raise TextureError(f"{path} holds labels, and no image.")
    # napari offers this plugin no plain picture, so a script must leave those to napari's own reader.
    is_plain = path.suffix.lower() in (".png", ".jpg", ".jpeg", ".bmp", ".gif", ".webp")
    for _, keywords, _ in layers:
        keywords["metadata"]["origin"] = Origin(keywords["name"], str(path), None if is_plain else OUR_READER)
    return layers


def add_layers(viewer: Any, layers: list[LayerData]) -> list[Image]:
    added = [viewer.add_layer(Layer.create(*each)) for each in layers]
    show_composites(viewer)
    return added
