"""The verbs on layers: each takes a snapshot, computes, and makes a layer, all on the calling thread."""

import math
from collections.abc import Sequence
from itertools import product
from typing import Any, Literal

import numpy as np
from napari.layers import Image, Labels, Shapes

from ..bank import PixelSize, TextureBank
from ..core.boxes import is_empty
from ..core.errors import TextureError, warn
from ..core.polygons import transformed
from ..core.progress import Callback
from ._marks import box_round
from .geometry import Placement
from .image import ImageLayers, ImageSnapshot, Region, as_layers
from .labelling import make_bank, run_labelling
from .paint import PaintSnapshot, StrokeLayers
from .results import ResultLayers, result_layers_of
from .strokes import class_names, levels_of
from .synthesis import LayoutSnapshot, run_inpaint, run_synthesize, run_texture_by_numbers
from .volumes import needs_volume


def bank(
    image: ImageLayers,
    strokes: StrokeLayers,
    *,
    channel_axis: int | None = None,
    level: int = 0,
    plane: Sequence[int] | None = None,
    class_field: str | None = None,
    known: TextureBank | None = None,
    volume: bool | Literal["auto"] | None = None,
    progress: Callback | None = None,
) -> TextureBank:
    """Make a bank from what is painted and drawn on an image. Only the painted places are read.

    Layers meet in world coordinates, so the strokes may have any shape, scale and position. Strokes with fewer
    axes than the image count on every slice, as napari shows them; but flat strokes on up to 16 planes, along an
    axis with no name or scale, make those the channels.

    Parameters
    ----------
    image
        An Image layer, or a list with one layer for each channel.
    strokes
        A Labels or Shapes layer, or a list of them, the later on top. A shape's class is its ``class`` feature,
        or else its colour.
    channel_axis
        The layer's axis of channels. It is not needed for RGB, for an axis labelled "channel" or "band", or for
        a file that this plugin opened.
    level
        The level of a multiscale image; 0 is the finest.
    plane
        The layer's two axes in which the texture is seen, if they are not the last two.
    class_field
        The feature that holds the shapes' classes.
    known
        A bank that this one will be added to. Shapes take the label values of its classes of the same name.
    volume
        True takes the last three axes as a volume, whose strokes may lie in any plane, and False slice by slice.
        "auto" chooses as the widgets do: a volume if the layer's scale gives the distance between slices, and no
        `plane` is given. Left out, the examples are single slices, unless the strokes lie in more than one plane
        or `known` is a volume's. An axis of time, by its label or unit, is never a volume's.
    progress
        Called with the fraction done. It may cancel the job by raising.

    Returns
    -------
    TextureBank
        With the classes' names and colours, and the image's pixel size.

    Examples
    --------
    >>> from napari.layers import Image, Shapes
    >>> from napari_texture import layers
    >>> from skimage import data
    >>> boxes = [[[10, 10], [50, 90]], [[400, 400], [440, 440]]]
    >>> strokes = Shapes(boxes, shape_type="rectangle", features={"class": ["sky", "grass"]})
    >>> layers.bank(Image(data.camera()), strokes)
    <TextureBank of 1-channel examples; 1: 'grass' (1600 px), 2: 'sky' (3200 px)>
    """
    picture = ImageSnapshot.of(image, channel_axis=channel_axis, level=level, plane=plane)
    paint = PaintSnapshot.of(strokes, class_field=class_field, image=image)
    if volume is None and not needs_volume(picture, known, paint):
        volume = False
    return make_bank(
        picture, paint, known=known, volume=None if volume == "auto" else volume, progress=progress
    )


def segment(
    image: ImageLayers,
    bank: TextureBank,
    *,
    channel_axis: int | None = None,
    level: int = 0,
    plane: Sequence[int] | None = None,
    region: Region | None = None,
    rescale: bool | None = None,
    volume: bool | None = None,
    within: StrokeLayers | None = None,
    within_label: int | str | None = None,
    **options: Any,
) -> Labels:
    """Give every pixel of an image one of the bank's classes. Painted pixels keep their label.

    Parameters
    ----------
    image, channel_axis, level, plane
        As for `bank`.
    volume
        Whether a stack is a volume. Left out, it goes slice by slice if the bank or the method knows only planes.
        The result's ``metadata["labelled"]`` says which it was.
    bank
        Examples of two or more classes. Strokes from another level of this image are taken from this one.
    region
        The part to work on, as slices of the layer's last axes at its finest level. See `in_view`.
    rescale
        Whether to resample a bank that was made at another pixel size. Left out, such a bank gives a warning.
    within
        Labels or Shapes, outside which nothing is labelled.
    within_label
        The one class of `within` that counts, by its value or name.
    **options
        Passed to `napari_texture.segment`: `method`, `nearby`, `channels`, `progress` and the rest.

    Returns
    -------
    Labels
        On the image, in the classes' colours; `maps` gives its confidence. It is lazy for a lazy stack, and
        beyond 134 megapixels or 2 GiB. A single plane that large starts hidden: showing it would compute it all.
    """
    options |= {"rescale": rescale, "volume": volume, "within": _area(within, within_label, image)}
    return _labelled("segment", image, bank, level, region, options, channel_axis=channel_axis, plane=plane)


def classify(
    image: ImageLayers,
    bank: TextureBank,
    *,
    channel_axis: int | None = None,
    level: int = 0,
    plane: Sequence[int] | None = None,
    region: Region | None = None,
    rescale: bool | None = None,
    volume: bool | None = None,
    within: StrokeLayers | None = None,
    within_label: int | str | None = None,
    **options: Any,
) -> Labels:
    """Give every pixel of an image one of the bank's classes, or 0 for none. Painted pixels keep their label.

    Parameters
    ----------
    image, channel_axis, level, plane, region, rescale, volume, within, within_label
        As for `segment`.
    bank
        Examples of one or more classes.
    **options
        Passed to `napari_texture.classify`: `method`, `strictness`, `progress` and the rest.

    Returns
    -------
    Labels
        As from `segment`; `maps` gives each class's fit.
    """
    options |= {"rescale": rescale, "volume": volume, "within": _area(within, within_label, image)}
    return _labelled("classify", image, bank, level, region, options, channel_axis=channel_axis, plane=plane)


def maps(result: Labels) -> list[Image]:
    """Make layers of what else a result of `segment` or `classify` holds.

    Returns
    -------
    list of Image
        The confidence of a segmentation, or each class's fit for a classification.
    """
    return [spec.make() for spec in result_layers_of(result).maps]


def probabilities(result: Labels) -> list[Image]:
    """Make a layer of each class's probability, from a result of `segment`. It takes about as long as that did.

    Returns
    -------
    list of Image
        From 0 to 1, in the order of the label values.
    """
    if (make := result_layers_of(result).probabilities) is None:
        raise TextureError(
            "Only a result of segment has probabilities. For one of classify, maps gives the fit."
        )
    return [spec.make() for spec in make()]


def synthesize(
    image: ImageLayers,
    shape: tuple[int, int],
    *,
    example: StrokeLayers | None = None,
    label: int | None = None,
    channel_axis: int | None = None,
    level: int = 0,
    plane: Sequence[int] | None = None,
    **options: Any,
) -> Image | list[Image]:
    """Grow a texture into a new picture, at the image's scale.

    Parameters
    ----------
    image, channel_axis, level, plane
        As for `bank`.
    shape
        The new picture's rows and columns.
    example
        Labels or Shapes that mark the texture. Left out, the whole image is the example.
    label
        The one class of `example` to use. Left out, all that is marked counts.
    **options
        Passed to `napari_texture.synthesize`: `method`, `tileable`, `seed` and `progress`.

    Returns
    -------
    Image
        Marked as synthetic, with the method and seed, in its name and metadata. A list of layers gives a list.
    """
    picture = ImageSnapshot.of(image, channel_axis=channel_axis, level=level, plane=plane)
    marked = None if example is None else PaintSnapshot.of(example, label=label, image=image)
    return _like(image, run_synthesize(picture, marked, shape, **options))


def inpaint(
    image: ImageLayers,
    hole: StrokeLayers,
    *,
    label: int | None = None,
    source: StrokeLayers | None = None,
    source_label: int | None = None,
    channel_axis: int | None = None,
    level: int = 0,
    plane: Sequence[int] | None = None,
    **options: Any,
) -> Image | list[Image]:
    """Fill what is marked on an image with texture, in a new layer.

    Parameters
    ----------
    image, channel_axis, level, plane
        As for `bank`.
    hole
        Labels or Shapes that mark what to fill.
    source
        Labels or Shapes that mark where texture may be taken from. Left out, each hole's surroundings are used.
    label, source_label
        The one class of `hole`, and of `source`, to use. Left out, all that is marked counts.
    **options
        Passed to `napari_texture.inpaint`: `method`, `seed` and `progress`.

    Returns
    -------
    Image
        As from `synthesize`, and on the image. If that is too large to copy, it holds the holes' surroundings.
    """
    picture = ImageSnapshot.of(image, channel_axis=channel_axis, level=level, plane=plane)
    texture = None if source is None else PaintSnapshot.of(source, label=source_label, image=image)
    return _like(
        image, run_inpaint(picture, PaintSnapshot.of(hole, label=label, image=image), texture, **options)
    )


def texture_by_numbers(
    bank: TextureBank, layout: Labels | Shapes, *, class_field: str | None = None, **options: Any
) -> Image:
    """Fill each region of a layout with its class's texture.

    Parameters
    ----------
    bank
        Examples of the classes.
    layout
        Labels with the bank's values, or Shapes with its classes' names, values or colours.
    class_field
        The feature that holds the shapes' classes.
    **options
        Passed to `napari_texture.texture_by_numbers`: `method`, `seed` and `progress`.

    Returns
    -------
    Image
        As from `synthesize`, and on the layout.
    """
    return _layer(run_texture_by_numbers(bank, LayoutSnapshot.of(layout, class_field=class_field), **options))


def pixel_size(
    image: ImageLayers, *, channel_axis: int | None = None, level: int = 0, plane: Sequence[int] | None = None
) -> PixelSize:
    """Find the size of an image's pixels, from its transform and units.

    Returns
    -------
    PixelSize
        An unscaled layer's is 1 "px".
    """
    return ImageSnapshot.of(image, channel_axis=channel_axis, level=level, plane=plane).pixel_size


def in_view(viewer: Any, image: ImageLayers, *, channel_axis: int | None = None) -> tuple[slice, ...]:
    """Find the part of an image that a viewer shows, in the slice on display.

    Returns
    -------
    tuple of slice
        A `region` for `segment` or `classify`.
    """
    layer = as_layers(image, (Image, Labels), "image")[0]
    grid, dims, camera = (
        ImageSnapshot.of(layer, channel_axis=channel_axis).whole,
        viewer.dims,
        viewer.scene.camera,
    )
    sizes = tuple(map(int, layer.level_shapes[0][: layer.ndim]))
    if dims.ndim < layer.ndim:
        raise TextureError(f"The layer {layer.name!r} is not in this viewer.")
    if dims.ndisplay == 3:
        return tuple(slice(0, size) for size in sizes)
    # A layer's corner_pixels will not do: they lag until the next drawing, and are too wide if it is multiscale.
    half = np.array(viewer.canvas.viewbox_size(viewer.layers)) / camera.zoom / 2
    corners = np.tile(np.array(dims.point, float), (4, 1))
    corners[:, list(dims.displayed)] = camera.center[-2:] + half * list(product((-1, 1), repeat=2))
    world = Placement.world((dims.units or layer.units)[-layer.ndim :])
    indices = transformed(world.to_indices_of(Placement.of(layer)), corners[:, -layer.ndim :])
    region = box_round(indices[:, list(grid.axes)], grid.axes, sizes)
    if is_empty(region):
        raise TextureError(f"No part of {layer.name!r} is in view. Move the view onto it.")
    return region


def _labelled(
    verb: str,
    image: ImageLayers,
    bank: TextureBank,
    level: int,
    region: Region | None,
    options: dict[str, Any],
    **reading: Any,
) -> Labels:
    picture = ImageSnapshot.of(image, level=level, region=region, **reading)
    levels = levels_of(image, **reading)
    return _layer(run_labelling(verb, picture, bank, levels=levels, lazy=_is_left_lazy(picture), **options))


def _area(marks: StrokeLayers | None, label: int | str | None, image: ImageLayers) -> PaintSnapshot | None:
    if marks is None:
        return None
    if isinstance(label, str):
        layers = as_layers(marks, (Labels, Shapes), "mask `within`")
        values = {name: value for layer in layers for value, name in class_names(layer).items()}
        if label not in values:
            raise TextureError(f"The mask has no class {label!r}. It has: {', '.join(values) or 'no names'}.")
        label = values[label]
    return PaintSnapshot.of(as_layers(marks, (Labels, Shapes), "mask `within`"), label=label, image=image)


def _is_left_lazy(picture: ImageSnapshot) -> bool:
    """napari shows a lone plane whole, so leaving that lazy would only compute it again at every refresh."""
    return not picture.fits_in_memory or (not picture.is_loaded and math.prod(picture.shape[:-2]) > 1)


def _layer(made: ResultLayers) -> Any:
    for each in made.warnings:
        warn(str(each), type(each))
    return made.make()


def _like(image: ImageLayers, made: ResultLayers) -> Any:
    layers = [spec.make() for spec in (made.main, *made.maps)]
    return layers if isinstance(image, Sequence) else layers[0]
