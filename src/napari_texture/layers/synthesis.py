"""Synthesis and inpainting on snapshots. Nothing here touches a layer, so it may run on any thread."""

import math
from collections.abc import Callable, Sequence
from dataclasses import asdict, dataclass
from typing import Any

import numpy as np
from napari.layers import Labels, Shapes

from .. import synthesis
from ..bank import TextureBank, check_bank
from ..core.boxes import Box, hull, relative
from ..core.errors import TextureError
from ..core.images import Window, load
from ..core.options import resolve
from ._grid import LayerGrid
from ._marks import bounds
from .geometry import Placement
from .image import ImageSnapshot, LayerPixels, as_layers
from .paint import KnownClasses, PaintSnapshot, PlacedPaint
from .results import LayerSpec, ResultLayers, inherited

# On an image that is too large to copy, the result holds the holes and this many pixels round them.
_SURROUNDINGS = 256


@dataclass(frozen=True, eq=False)
class LayoutSnapshot:
    """A snapshot of a layer that says which texture goes where."""

    name: str
    grid: LayerGrid
    paint: PaintSnapshot

    @classmethod
    def of(cls, layout: Labels | Shapes, *, class_field: str | None = None) -> "LayoutSnapshot":
        layer, *others = as_layers(layout, (Labels, Shapes), "layout")
        if others:
            raise TextureError(f"The layout must be one layer, not {len(others) + 1}.")
        if isinstance(layer, Labels):
            return cls(layer.name, ImageSnapshot.of(layer).whole, PaintSnapshot.of(layer))
        vertices = np.concatenate([np.zeros((0, layer.ndim)), *layer.data])
        if not len(vertices):
            raise TextureError(f"The layout {layer.name!r} is empty. Draw a shape for each texture.")
        low, high = np.ceil(vertices.min(axis=0)), np.ceil(vertices.max(axis=0))
        high[:-2] += 1
        shape = tuple(max(int(size), 1) for size in high - low)
        grid = LayerGrid(shape, tuple(range(layer.ndim)), Placement.of(layer).resampled(1, low))
        return cls(layer.name, grid, PaintSnapshot.of(layer, class_field=class_field))


def run_synthesize(
    picture: ImageSnapshot, example: PaintSnapshot | None, shape: tuple[int, int], **options: Any
) -> ResultLayers:
    mask = None
    if example is not None:
        picture = picture.uncropped()
        placed = _area(picture, example, "Draw a shape round the texture, or paint over it.")
        picture = picture.within(bounds(placed.marks))
        mask = placed.labels(picture.region) != 0
    mark = _synthetic("synthesize", options)

    def made(pixels: Any) -> ResultLayers:
        grid = picture.grid.plane(pixels.shape[:2])
        return _images(picture.parts, grid, load(pixels), "synthetic", mark)

    return _carry_out(
        synthesis.synthesize, made, picture.pixels(), shape, channel_axis=-1, mask=mask, **options
    )


def run_inpaint(
    picture: ImageSnapshot, hole: PaintSnapshot, source: PaintSnapshot | None = None, **options: Any
) -> ResultLayers:
    holes = hole.unclassed().placed_on(picture.whole)
    if holes.values or not picture.fits_in_memory:
        hole.require(holes, picture.name, "Paint over what is to be filled in.")
    texture = None if source is None else _area(picture, source, "Paint over the texture that may be copied.")
    shown = picture.region
    if not picture.fits_in_memory:
        shown = _with_surroundings(bounds(holes.marks), picture.whole.shape)
    # The source may lie outside what is shown, and then the image is read lazily.
    box = shown if texture is None else hull([shown, bounds(texture.marks)])
    picture, worked_on = picture.within(shown), picture.within(box)
    mark = inherited(picture, None) | _synthetic("inpaint", options)

    def made(pixels: Any) -> ResultLayers:
        pixels = pixels[relative(shown, box)]
        pixels = load(pixels) if picture.fits_in_memory else pixels
        return _images(picture.parts, picture.grid, pixels, "inpainted, synthetic", mark)

    if not picture.fits_in_memory:
        options["preview"] = None
    pixels = worked_on.for_verb(lazy=not worked_on.fits_in_memory)
    taken = None if texture is None else texture.labels(box) != 0
    return _carry_out(
        synthesis.inpaint, made, pixels, holes.labels(box) != 0, channel_axis=-1, source=taken, **options
    )


def run_texture_by_numbers(bank: TextureBank, layout: LayoutSnapshot, **options: Any) -> ResultLayers:
    channels = check_bank(bank).channels
    if math.prod(layout.grid.shape) > synthesis.MAX_PIXELS:
        raise TextureError(
            f"The layout {layout.name!r} has shape {layout.grid.shape}, more than the limit of "
            f"{synthesis.MAX_PIXELS:,} pixels. Use a smaller one."
        )
    placed = layout.paint.placed_on(layout.grid, KnownClasses.of(bank))
    labels = placed.labels(layout.grid.everything, lazy=False)
    grid = LayerGrid(layout.grid.shape, tuple(range(labels.ndim)), layout.grid.spatial)
    if channels not in (1, 3):
        grid = LayerGrid(grid.shape, tuple(axis + 1 for axis in grid.axes), grid.placement.with_channels())
    mark = _synthetic("texture_by_numbers", options)

    def made(pixels: np.ndarray) -> ResultLayers:
        part = LayerPixels(layout.name, pixels, channels, channels == 3, {})
        return _images([part], grid, pixels.reshape(*grid.shape, channels), "textured, synthetic", mark)

    return _carry_out(synthesis.texture_by_numbers, made, bank, labels, **options)


def _carry_out(
    verb: Callable[..., Any], made: Callable[[Any], ResultLayers], *given: Any, **options: Any
) -> Any:
    """Call a verb. Its result, and each picture that its `preview` is shown, is `made` into layers."""
    if preview := options.pop("preview", None):
        options["preview"] = lambda pixels: preview(made(pixels))
    return made(verb(*given, **options))


def _area(picture: ImageSnapshot, paint: PaintSnapshot, advice: str) -> PlacedPaint:
    placed = paint.unclassed().placed_on(picture.whole)
    paint.require(placed, picture.name, advice)
    return placed


def _with_surroundings(box: Box, shape: tuple[int, ...]) -> Box:
    window = Window((), *box[-2:]).grown(_SURROUNDINGS, shape)
    return (*box[:-2], window.rows, window.columns)


def _synthetic(verb: str, options: dict[str, Any]) -> dict[str, Any]:
    """The metadata that says how a picture was made."""
    method, seed = resolve(options.get("method"), synthesis.METHODS, verb), options.get("seed", 0)
    return {"synthetic": True, "verb": verb, "method": method.name, "options": asdict(method), "seed": seed}


def _images(
    parts: Sequence[LayerPixels], grid: LayerGrid, pixels: Any, done: str, metadata: dict[str, Any]
) -> ResultLayers:
    """Give (*grid.shape, channels) back to layers that hold channels as the image's did."""
    specs, first = [], 0
    for part in parts:
        data = pixels[..., first : first + part.channels].astype(part.data.dtype, copy=False)
        first += part.channels
        if grid.channel_axis is not None:
            data = data.transpose(np.argsort([*grid.axes, grid.channel_axis]).tolist())
        else:
            data = data.transpose([*np.argsort(grid.axes).tolist(), len(grid.axes)])
            data = data if part.rgb else data[..., 0]
        name = f"{part.name} ({done}: {metadata['method']}, seed {metadata['seed']})"
        own = metadata if grid.channel_axis is None else metadata | {"channel_axis": grid.channel_axis}
        specs.append(LayerSpec(name, data, grid.placement, own, {**part.display, "rgb": part.rgb}))
    return ResultLayers(specs[0], specs[1:])
