"""A colour picture of three of an image's bands. It is only for looking at: the verbs read the bands themselves."""

import math
import re
import weakref
from collections.abc import Sequence
from functools import partial
from typing import Any

import numpy as np
from napari.layers import Image

from ..core.images import Window
from .image import ImageSnapshot
from .results import inherited
from .strokes import levels_of

Bands = tuple[int | None, ...]

# What red, green and blue are called: by their colour, as Sentinel-2 and Landsat 8 number them, or by a usual dye.
_NAMES = (r"red|r|(sr_)?b0?4|cy3|tritc", r"green|g|(sr_)?b0?3|gfp|fitc", r"blue|b|(sr_)?b0?2|dapi|hoechst")
# The share of each band's pixels that is shown black, and white. More gives more contrast, and hides more.
_SATURATED = 0.01
# The side in pixels of the sample that sets the contrast.
_SAMPLED_SIDE = 1024
# A composite of more pixels is drawn as it is shown, and not kept.
_HELD = 2**24


def default_bands(picture: ImageSnapshot) -> Bands:
    """The bands for red, green and blue: by their names, or else by how such images are usually ordered."""
    count, names = picture.channels, picture.channel_names or ()
    named = [
        next((k for k, name in enumerate(names) if re.fullmatch(each, name, re.I)), None) for each in _NAMES
    ]
    if any(band is not None for band in named):
        others = (band for band in range(count) if band not in named)
        return tuple(next(others, None) if band is None else band for band in named)
    if count == 2:
        return 0, 1, 0  # magenta and green
    on_map = picture.source is not None and picture.source.grid.is_map
    if count > 16:
        return 3 * count // 4, count // 2, count // 4
    # Satellites count up from blue, or from a coastal band if they have eight or more. Aerial cameras start at red.
    if on_map and count > 3 and not (count == 4 and picture.parts[0].data.dtype == np.uint8):
        return (2, 1, 0) if count < 8 else (3, 2, 1)
    return 0, 1, 2


def composite(image: Image, bands: Bands | None = None, channel_axis: int | None = None) -> Image:
    """An RGB layer that lies on the image, and that stands for it wherever `layers` takes an image."""
    levels = levels_of(image, channel_axis=channel_axis)
    picture, bands = levels[0], bands or default_bands(levels[0])
    limits = _limits(levels[-1], bands)
    data = [_colored(level, bands, limits) for level in levels]
    _, placement, axis = picture.whole.spanning(picture.channels).overlay(np.broadcast_to(0, picture.shape))
    return Image(
        data if data[1:] else data[0],
        name=f"{image.name} in colour",
        rgb=True,
        multiscale=len(data) > 1,
        contrast_limits=(0, 255),
        metadata=inherited(picture, axis)
        | {"composite_of": weakref.ref(image), "bands": bands, "alpha": True},
        **placement.keywords(),
    )


def _limits(picture: ImageSnapshot, bands: Bands) -> np.ndarray:
    """Each band's black and white, from the middle plane."""
    *leading, rows, columns = picture.shape
    side = max(rows, columns) if picture.is_loaded else _SAMPLED_SIDE
    middle = [slice(max(size - side, 0) // 2, min((size + side) // 2, size)) for size in (rows, columns)]
    array = picture.stack().read_array(Window(tuple(size // 2 for size in leading), *middle))
    step, limits = max(max(array.shape[:2]) // _SAMPLED_SIDE, 1), []
    for band in bands:
        values = np.ma.masked_invalid(array[::step, ::step, band or 0].astype(float)).compressed()
        ranges = (np.quantile(values, [share, 1 - share]) for share in (_SATURATED, 0) if values.size)
        limits.append(
            next((each for each in ranges if each[0] < each[1]), (0, max(values.max(initial=0), 1)))
        )
    return np.array(limits)


def _colored(picture: ImageSnapshot, bands: Bands, limits: np.ndarray) -> Any:
    pixels, draw = picture.pixels(), partial(_stretched, bands, limits)
    if isinstance(pixels, np.ndarray) and math.prod(picture.shape) <= _HELD:
        colors = draw([pixels[..., band or 0] for band in bands])
    else:
        import dask.array as da

        chunks = (*[1] * (len(picture.shape) - 2), _SAMPLED_SIDE, _SAMPLED_SIDE, -1)
        lazy = pixels if hasattr(pixels, "dask") else da.from_array(pixels, chunks, name=False, asarray=False)
        planes = [lazy[..., band or 0] for band in bands]
        colors = da.map_blocks(
            lambda *blocks: draw(blocks),
            *planes,
            new_axis=-1 % lazy.ndim,
            chunks=(*planes[0].chunks, (4,)),
            meta=np.empty((0,) * lazy.ndim, np.uint8),
        )
    axis = picture.whole.channel_axis
    return colors[(slice(None),) * axis + (None,)] if axis else colors


def _stretched(bands: Bands, limits: np.ndarray, planes: Sequence[np.ndarray]) -> np.ndarray:
    """Red, green, blue, and an opacity that is 0 where all three are missing."""
    colors = np.zeros((*planes[0].shape, 4), np.uint8)
    for index, (band, (low, high), plane) in enumerate(zip(bands, limits, planes, strict=True)):
        if band is not None:
            values = np.ma.filled(plane.astype(np.float32), np.nan)
            colors[..., index] = np.nan_to_num((values - low) * (255 / (high - low))).clip(0, 255)
            colors[..., 3][np.isfinite(values)] = 255
    return colors
