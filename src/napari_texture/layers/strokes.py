"""Layers to paint on, and the classes that they keep."""

import math
from collections.abc import Mapping, Sequence
from typing import Any, Literal

import numpy as np
from napari.layers import Image, Labels, Shapes
from napari.utils.colormaps.standardize_color import transform_color

from ..bank import Example, TextureBank, check_color, check_value
from ..core.colors import default_color
from ..core.errors import TextureError
from ..io.raster import without_channels
from ._grid import LayerGrid
from ._marks import drawn
from ._shapes import ShapesSnapshot
from .classes import class_colors, class_column, colors_of, label_colormap, name_table, stored_names
from .examples import painted_on
from .image import ImageLayers, ImageSnapshot, as_layers
from .results import LayerSpec, inherited, overlay

# napari holds a Labels layer's plane in memory and on the graphics card, and cannot paint on a multiscale one.
# The most pixels along a side, in a plane and in a stack: more give a finer brush, and slower painting.
_SIDE, _PLANE, _STACK = 8192, 2**25, 2**30


def new_strokes(
    image: ImageLayers,
    *,
    channel_axis: int | None = None,
    plane: Sequence[int] | None = None,
    kind: Literal["labels", "shapes"] = "labels",
) -> Labels | Shapes:
    """Make an empty layer to paint on, lying exactly on an image.

    On an image more than 8192 pixels wide, or of more than 32 megapixels a plane, each pixel of a Labels layer
    covers several of the image's, so that napari stays quick. Shapes are exact at any size.

    Parameters
    ----------
    image, channel_axis, plane
        As for `bank`.
    kind
        "labels" for a brush, or "shapes" for polygons and paths.

    Returns
    -------
    Labels or Shapes
        Not yet in any viewer.
    """
    picture = ImageSnapshot.of(image, channel_axis=channel_axis, plane=plane)
    if kind == "shapes":
        _, placement, axis = picture.whole.spanning(picture.channels).overlay(
            np.broadcast_to(0, picture.shape)
        )
        return Shapes(
            ndim=placement.ndim,
            name=f"{picture.name} shapes",
            face_color=default_color(1),
            edge_color=default_color(1),
            opacity=0.5,
            metadata=inherited(picture, axis),
            **placement.keywords(),
        )
    if kind != "labels":
        raise TextureError(f'kind must be "labels" or "shapes", not {kind!r}.')
    grid = paintable(picture.whole)
    return with_brush(
        overlay(picture, np.zeros(grid.shape, np.uint8), "strokes", grid, {"names": {}}, colors={})
    )


def restore_strokes(
    image: ImageLayers,
    bank: TextureBank,
    *,
    channel_axis: int | None = None,
    plane: Sequence[int] | None = None,
) -> Labels:
    """Put a bank's strokes back on the image that they were painted on, with their names and colours.

    The image is recognised by its pixels, at any of its levels and in any plane. On another image the layer is
    empty, and has the bank's classes ready to paint with.

    Parameters
    ----------
    image, channel_axis, plane
        As for `bank`.
    bank
        A bank, such as one that was saved earlier.

    Returns
    -------
    Labels
        Placed as one from `new_strokes` is.
    """
    return with_brush(restored(levels_of(image, channel_axis=channel_axis, plane=plane), bank)[0])


def levels_of(image: ImageLayers, **reading: Any) -> list[ImageSnapshot]:
    """A snapshot of each level of an image, finest first."""
    finest = ImageSnapshot.of(image, **reading)
    first = as_layers(image, (Image, Labels), "image")[0]
    return [finest, *(ImageSnapshot.of(image, level=k, **reading) for k in range(1, len(first.level_shapes)))]


def restored(levels: Sequence[ImageSnapshot], bank: TextureBank) -> tuple[LayerSpec, list[Example]]:
    """The layer of `restore_strokes`, and the examples that it is drawn from, on any thread."""
    levels = [picture.for_bank(bank) for picture in levels]
    grid = paintable(levels[0].whole)
    marks, found = painted_on(levels, bank, grid)
    labels = drawn(marks, [*bank.classes, *bank.names], grid.everything)
    metadata = {"names": dict(bank.names), "hidden": sorted(bank.hidden)}
    return overlay(levels[0], labels, "strokes", grid, metadata, colors=class_colors(bank)), found


def class_names(strokes: Labels | Shapes) -> dict[int, str]:
    """Read the names of a layer's classes.

    Returns
    -------
    dict
        Names by label value. A class without a name is left out.
    """
    (layer,) = as_layers([strokes], (Labels, Shapes), "strokes")
    return (
        stored_names(layer) if isinstance(layer, Labels) else ShapesSnapshot.of(layer).numbered({}, {}).names
    )


def name_classes(
    strokes: Labels | Shapes, names: Mapping[int, str], *, colors: Mapping[int, str] | None = None
) -> None:
    """Name a layer's classes, and colour them. Banks made from the layer carry both.

    Parameters
    ----------
    strokes
        The layer, which is changed.
    names
        Names by label value. Other classes keep theirs, and an empty name removes one.
    colors
        Colours by label value, as "#rrggbb".
    """
    before = class_names(strokes)
    names = {check_value(value): str(name) for value, name in names.items()}
    colors = {check_value(value): check_color(color) for value, color in (colors or {}).items()}
    after = {value: name for value, name in (before | names).items() if name}
    if isinstance(strokes, Shapes):
        _rename_shapes(strokes, after, colors)
    else:
        _rename_labels(strokes, after, colors)
    strokes.metadata = {**strokes.metadata, "names": after}


def _rename_labels(layer: Labels, names: dict[int, str], colors: Mapping[int, str]) -> None:
    table = layer.features
    if len(table.columns) == 0 or set(table.columns) == {"index", "name"}:
        layer.features = name_table(names)
    else:  # the user's own columns stay
        table = table.set_index("index") if "index" in table else table.rename_axis("index")
        table = table.reindex(table.index.union(list(names)))
        layer.features = table.assign(name=[names.get(v, "") for v in table.index]).reset_index(names="index")
    if colors:
        values = {*range(1, 256), *names, *getattr(layer.colormap, "color_dict", ())} - {None, 0}
        layer.colormap = label_colormap(colors_of(layer.colormap, values) | dict(colors))


def _rename_shapes(layer: Shapes, names: dict[int, str], colors: Mapping[int, str]) -> None:
    numbering = ShapesSnapshot.of(layer).numbered({}, {})
    if (column := class_column(layer, None)) is not None:
        # A class that is given as text is its own name.
        keys = zip(layer.features[column], numbering.values, strict=True)
        renamed = [names.get(v, key) if key == numbering.names.get(v) else key for key, v in keys]
        layer.features = layer.features.assign(**{column: renamed})
    if colors and layer.nshapes:
        for part in ("face_color", "edge_color"):
            old = zip(numbering.values, getattr(layer, part), strict=True)
            setattr(layer, part, np.array([transform_color(colors.get(v, color))[0] for v, color in old]))
    # From now on a colour keeps its label value, whichever shapes are deleted.
    layer.metadata["colors"] = {**layer.metadata.get("colors", {}), **numbering.colors, **colors}


def paintable(grid: LayerGrid) -> LayerGrid:
    *leading, rows, columns = grid.shape
    while max(rows, columns) > _SIDE or rows * columns > min(_PLANE, max(_STACK // math.prod(leading), 1)):
        rows, columns = -(-rows // 2), -(-columns // 2)
    return grid.resized((*leading, rows, columns))


def with_brush(spec: LayerSpec) -> Labels:
    layer = spec.make()
    plane = without_channels(layer.data.shape, layer.metadata.get("channel_axis"))[-2:]
    layer.brush_size = int(np.clip(min(plane) // 32, 3, 20))
    return layer
