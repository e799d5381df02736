"""PNG and JPEG, through Pillow."""

from pathlib import Path

import numpy as np
from PIL import ExifTags, Image, PngImagePlugin

from ...core.errors import TextureError, require
from ...core.images import Stack
from ..classes import LEGEND_KEY, Legend
from ..grid import Grid
from ..raster import Raster, name_of, with_legend, with_missing
from ..reading import check_upright

# Where a PNG's header gives the bits of each sample and the colour type, of which 0 is plain grey.
_DEPTH_AND_TYPE = slice(24, 26)


def read(path: Path, as_labels: bool) -> list[Raster]:
    try:
        opened = Image.open(path, formats=["PNG", "JPEG"])
    except Image.DecompressionBombError as error:
        raise TextureError(f"{path} is too large to read whole. Save it as a tiled TIFF.") from error
    with opened as picture, path.open("rb") as file:
        if picture.format == "JPEG" and as_labels:
            raise TextureError(
                f"{path} is a JPEG, whose compression changes labels. Save them as PNG or TIFF."
            )
        if picture.format == "PNG" and getattr(picture, "n_frames", 1) > 1:
            raise TextureError(f"{path} is an animation. Save its frames as a TIFF stack.")
        picture.load()
        check_upright(path, picture.getexif().get(ExifTags.Base.Orientation))
        legend = Legend.parse(picture.info.get(LEGEND_KEY))
        depth, kind = file.read(32)[_DEPTH_AND_TYPE]
        if picture.format == "PNG" and depth == 16 and kind != 0:
            # Pillow would keep only the upper 8 bits.
            pixels = require("imagecodecs", "medical", "A 16-bit colour PNG").png_decode(path.read_bytes())
        elif picture.mode == "CMYK" or (picture.mode == "P" and not as_labels):
            pixels = np.array(picture.convert("RGBA" if picture.has_transparency_data else "RGB"))
            if picture.mode == "P" and not np.ptp(pixels[..., :3], axis=-1).any():
                pixels = pixels[..., 2:]
        else:
            pixels = np.array(picture)
            if picture.mode in ("L", "I;16", "RGB") and "transparency" in picture.info:
                # One colour may stand for "transparent", instead of an alpha channel.
                opaque = (np.atleast_3d(pixels) != picture.info["transparency"]).any(axis=-1)
                pixels = np.dstack([pixels, opaque])
    pixels = np.atleast_3d(pixels)
    if transparent := pixels.shape[2] in (2, 4):
        pixels, missing = pixels[..., :-1], pixels[..., -1:] == 0
        pixels = with_missing(pixels, missing) if missing.any() else pixels
    rgb = pixels.shape[2] == 3
    pixels, axis = (pixels, -1) if rgb else (pixels[..., 0], None)
    raster = Raster((pixels,), Grid.of(pixels.shape[:2]), axis, name_of(path), rgb, transparent)
    return [with_legend(raster, legend)]


def write(path: Path, stack: Stack, grid: Grid, legend: Legend | None) -> None:
    """Labels are written as grey values, since most programs turn a palette into RGB as they read it."""
    holds = stack.dtype.name in ("bool", "uint8") or (stack.dtype == np.uint16 and stack.channels == 1)
    if len(stack.shape) > 2 or stack.channels not in (1, 3) or not holds:
        raise TextureError(
            "A PNG holds one plane of 8-bit grey or RGB, or 16-bit grey, but this is "
            f"{stack.dtype} of shape {tuple(stack.data.shape)}. Write a .tif instead."
        )
    pixels, valid = stack.read(next(stack.planes()))
    pixels = pixels.astype(np.uint8) if stack.dtype == bool else pixels
    if not valid.all():
        opacity = valid.astype(np.uint8) * 255
        pixels = np.dstack([pixels, opacity]) if pixels.dtype == np.uint8 else pixels * valid[..., None]
    notes = PngImagePlugin.PngInfo()
    if legend:
        notes.add_text(LEGEND_KEY, legend.text())
    Image.fromarray(pixels[..., 0] if pixels.shape[2] == 1 else pixels).save(path, "PNG", pnginfo=notes)
