"""napari's readers: of medical and remote-sensing images, of training shapes, and of banks."""

from collections.abc import Callable, Sequence
from pathlib import Path
from typing import Any

from napari.layers import Image
from napari.utils.notifications import show_info

from .. import io
from ..bank import TextureBank
from ..core.errors import TextureError
from ..io.raster import with_legend
from ..io.rasters import is_image, itksnap, labels_within, looks_like_photograph, read_files, reader_for
from ..io.shapes import is_shapes, read_features
from ..layers.files import LayerData, raster_layer
from ..layers.shape_files import shapes_layer, source_of
from ..layers.sources import calling_viewer, living
from .project.banks import SUFFIX, OpenBank
from .viewer_state import ViewerState


def get_reader(path: str | Sequence[str]) -> Callable[..., list[LayerData]] | None:
    """The function that reads `path`, or None if it is nothing that we read."""
    paths = _paths(path)
    try:
        if len(paths) > 1:
            return _read_together if all(map(is_image, paths)) else None
        if is_shapes(paths[0]):
            return _read_shapes
        return _read_images if reader_for(paths[0]) or is_image(paths[0]) else None
    except TextureError:
        # Reading it again shows the reason.
        return _read_together if paths[1:] else _read_images


def get_bank_reader(path: str | Sequence[str]) -> Callable[..., list[tuple[None]]] | None:
    """The function that opens ``.textures`` files, in the viewer that asks."""
    return _read_banks if all(each.name.lower().endswith(SUFFIX) for each in _paths(path)) else None


def _read_images(path: str | Sequence[str]) -> list[LayerData]:
    (file,) = _paths(path)
    rasters = [_with_descriptions(file, raster) for raster in io.read_images(file)]
    return _layers([*rasters, *labels_within(file)])


def _with_descriptions(path: Path, raster: io.Raster) -> io.Raster:
    """A segmentation from ITK-SNAP is known as one by the label descriptions that have its name."""
    if (
        raster.grid.patient is None
        or raster.is_labels
        or raster.channel_axis is not None
        or not path.is_file()
    ):
        return raster
    legend = itksnap.read_descriptions(path, any_name=False)
    return with_legend(raster, legend) if legend and not looks_like_photograph(raster) else raster


def _read_together(path: Sequence[str]) -> list[LayerData]:
    return _layers(read_files(_paths(path)))


def _layers(rasters: Sequence[io.Raster]) -> list[LayerData]:
    if any(each.channel_axis is not None and not each.rgb for each in rasters) and _has_window(
        viewer := calling_viewer()
    ):
        from .controls.composites import (
            show_composites_soon,  # Qt, which a viewer without a window may not have
        )

        show_composites_soon(viewer)
    return [raster_layer(raster) for raster in rasters]


def _read_shapes(path: str | Sequence[str]) -> list[LayerData]:
    features = read_features(_paths(path)[0])
    if (viewer := calling_viewer()) is None:
        # With no list of layers, a map still tells by itself which shapes belong on it.
        return [shapes_layer(features, [each for each in living() if each.grid.is_map and features.crs])]
    images = [layer for layer in reversed(viewer.layers) if isinstance(layer, Image)]
    images.sort(key=lambda layer: layer not in viewer.layers.selection)
    return [shapes_layer(features, [source_of(layer) for layer in images])]


def _read_banks(path: str | Sequence[str]) -> list[tuple[None]]:
    """A bank makes no layer: one would change the viewer's extent, units and first view."""
    is_resumed = False
    for each in _paths(path):
        bank = TextureBank.load(each)
        if (viewer := calling_viewer()) is not None:
            banks = ViewerState.of(viewer).banks
            banks.opened.emit(entry := banks.add(bank, each.resolve()))
            if is_resumed := bool(bank.images) and _has_window(viewer):
                _resume(viewer, entry)
    if not is_resumed:
        show_info("The bank is open. Find it under Project in Layers > Segment > Segment (Texture).")
    return [(None,)]


def _resume(viewer: Any, entry: OpenBank) -> None:
    """Go on with a project, in the widget that it was last used in."""
    from .labelling.classify import ClassifyWidget
    from .labelling.segment import SegmentWidget

    kind = ClassifyWidget if list(entry.bank.settings)[-1:] == ["classify"] else SegmentWidget
    kind.docked(viewer).project.resume(entry)


def _has_window(viewer: Any) -> bool:
    return getattr(viewer, "window", None) is not None


def _paths(path: str | Sequence[str]) -> list[Path]:
    return [Path(each).absolute() for each in ([path] if isinstance(path, str | Path) else path)]
