"""Showing a multi-band image in colour, in a layer just above it."""

from typing import Any
from weakref import ref

from napari.layers import Image
from qtpy.QtCore import QTimer

from ...layers.composite import Bands, composite
from ...layers.image import ImageSnapshot, bands_of
from ..viewer_state import ViewerState
from .canvas import guard_canvas
from .dock import insert_quietly


def composite_of(viewer: Any, image: Image) -> Any:
    """The image's composite, if it is in the viewer."""
    made = ViewerState.of(viewer).composites.get(image)
    return made() if made is not None and made() in viewer.layers else None


def show_composite(
    viewer: Any, image: Image, bands: Bands | None = None, channel_axis: int | None = None
) -> None:
    """Add the image's composite, or give it other bands."""
    shared, made = ViewerState.of(viewer), composite(image, bands, channel_axis)
    guard_canvas(viewer)
    if (earlier := composite_of(viewer, image)) is not None:
        viewer.layers.remove(earlier)
    viewer.layers.events.removed.connect(_remove_orphans)
    shared.composites[image] = ref(made)
    shared.replaceable.add(made)
    shared.followers.tie(made, image)
    insert_quietly(viewer, made, viewer.layers.index(image) + 1)


def show_composites(viewer: Any) -> None:
    """Give one to each layer of a file's bands that has never had one."""
    for layer in list(viewer.layers):
        has_bands = isinstance(layer, Image) and {"source", "channel_axis"} <= layer.metadata.keys()
        is_new = has_bands and layer not in ViewerState.of(viewer).composites and not layer.rgb
        if is_new and "synthetic" not in layer.metadata and ImageSnapshot.of(layer).channels > 1:
            show_composite(viewer, layer)


def show_composites_soon(viewer: Any) -> None:
    """For a reader, whose layers napari has yet to add. A script still gets one layer for one image."""
    QTimer.singleShot(0, lambda: show_composites(viewer))


def _remove_orphans(event: Any) -> None:
    layers = event.source

    def remove() -> None:
        for layer in list(layers):
            if "composite_of" in layer.metadata and (
                bands_of(layer) is layer or bands_of(layer) not in layers
            ):
                layers.remove(layer)

    # Not at once: napari may be going through its layers, to remove them all.
    QTimer.singleShot(0, remove)
