"""napari's readers: of medical and remote-sensing images, of training shapes, and of banks."""

from collections.abc import Callable, Sequence
from pathlib import Path

import numpy as np
from napari.layers import Image
from napari.utils.notifications import show_info

from .. import io
from ..bank import TextureBank
from ..core.errors import TextureError
from ..io.rasters import dicom, is_image, reader_for, tiff
from ..io.shapes import is_shapes, read_features
from ..layers.files import LayerData, raster_layer
from ..layers.shape_files import shapes_layer, source_of
from ..layers.sources import calling_viewer, living
from .viewer_state import SUFFIX, ViewerState


def get_reader(path: str | Sequence[str]) -> Callable[..., list[LayerData]] | None:
    """The function that reads `path`, or None if napari's own reader does as well."""
    paths = _paths(path)
    try:
        readers = {reader_for(each) for each in paths}
        if len(paths) > 1:
            return _read_series if readers == {dicom.read} else None
        if is_shapes(paths[0]):
            return _read_shapes
        if readers == {tiff.read} and _is_plain_tiff(paths[0]):
            return None
    except TextureError:
        # Reading it again shows the reason.
        return _read_images
    return _read_images if readers != {None} or is_image(paths[0]) else None


def get_bank_reader(path: str | Sequence[str]) -> Callable[..., list[tuple[None]]] | None:
    """The function that opens ``.textures`` files, in the viewer that asks."""
    return _read_banks if all(each.name.lower().endswith(SUFFIX) for each in _paths(path)) else None


def _is_plain_tiff(path: Path) -> bool:
    return tiff.is_grey_or_rgb(path) and all(map(_is_plain, io.read_images(path)))


def _is_plain(raster: io.Raster) -> bool:
    """Whether the file has nothing to say but its pixels."""
    says_more = raster.pixel_size or raster.class_names or raster.transparent or raster.inverted
    has_bands = raster.channel_axis is not None and not raster.rgb
    return (
        len(raster.stored) == 1 and isinstance(raster.stored[0], np.ndarray) and not (says_more or has_bands)
    )


def _read_images(path: str | Sequence[str]) -> list[LayerData]:
    return [raster_layer(raster) for each in _paths(path) for raster in io.read_images(each)]


def _read_series(path: Sequence[str]) -> list[LayerData]:
    files = _paths(path)
    return [raster_layer(raster) for raster in dicom.read_files(files, files[0].parent)]


def _read_shapes(path: str | Sequence[str]) -> list[LayerData]:
    features = read_features(_paths(path)[0])
    if (viewer := calling_viewer()) is None:
        # With no list of layers, a map still tells by itself which shapes belong on it.
        return [shapes_layer(features, [each for each in living() if each.grid.is_map and features.crs])]
    images = [layer for layer in reversed(viewer.layers) if isinstance(layer, Image)]
    images.sort(key=lambda layer: layer not in viewer.layers.selection)
    return [shapes_layer(features, [source_of(layer) for layer in images])]


def _read_banks(path: str | Sequence[str]) -> list[tuple[None]]:
    """They make no layer: one would change the viewer's extent, units and first view."""
    for each in _paths(path):
        bank = TextureBank.load(each)
        if (viewer := calling_viewer()) is not None:
            banks = ViewerState.of(viewer).banks
            banks.opened.emit(banks.add(bank, each.resolve()))
    show_info("The bank is open. Find it under Bank in Layers > Segment > Segment (Texture).")
    return [(None,)]


def _paths(path: str | Sequence[str]) -> list[Path]:
    return [Path(each).absolute() for each in ([path] if isinstance(path, str | Path) else path)]
