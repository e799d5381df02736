"""PNG, JPEG, BMP, GIF, WebP and Netpbm, through Pillow."""

import json
import re
from pathlib import Path
from typing import Any

import numpy as np
from PIL import ExifTags, Image, PngImagePlugin

from ...core.errors import TextureError, require
from ..classes import LEGEND_KEY, Legend
from ..grid import Grid
from ..raster import Raster, name_of, with_legend
from ..reading import start_of
from .output import Output
from .samples import aspect_steps, palette_colors, upright, with_missing

SIGNATURE = re.compile(rb"\x89PNG|\xff\xd8\xff|GIF8[79]a|BM.{4}\0{4}|RIFF.{4}WEBP|P[1-6]\s", re.DOTALL)
# Where a PNG's header gives the bits of each sample and the colour type, of which 0 is plain grey.
_DEPTH_AND_TYPE = slice(24, 26)
_STEPS_KEY = "texture_steps"


def read(path: Path, as_labels: bool) -> list[Raster]:
    try:
        opened = Image.open(path, formats=["PNG", "JPEG", "BMP", "GIF", "WEBP", "PPM"])
    except Image.DecompressionBombError as error:
        raise TextureError(f"{path} is too large to read whole. Save it as a tiled TIFF.") from error
    with opened as picture:
        # The further frames of a camera's JPEG are previews.
        if picture.format != "MPO" and getattr(picture, "n_frames", 1) > 1:
            raise TextureError(f"{path} is an animation. Save its frames as a TIFF stack.")
        picture.load()
        legend = Legend.parse(picture.info.get(LEGEND_KEY))
        densities = (picture.info.get(key) for key in ("aspect", "jfif_density", "dpi"))
        steps = json.loads(picture.info.get(_STEPS_KEY, "{}")) or aspect_steps(
            *next(filter(None, densities), (1, 1))
        )
        orientation = picture.getexif().get(ExifTags.Base.Orientation)
        colors = {}
        if as_labels and picture.mode == "P":
            colors = palette_colors(np.reshape(picture.getpalette() or [], (-1, 3)))
            opacity = [np.array(picture.convert("RGBA"))[..., 3]] if picture.has_transparency_data else []
            pixels = np.dstack([np.array(picture), *opacity])
        else:
            pixels = np.atleast_3d(_samples(path, picture, as_labels))
    alpha = pixels[..., -1] if pixels.shape[2] in (2, 4) else None
    if alpha is not None:
        pixels = pixels[..., :-1] if alpha.all() else with_missing(pixels[..., :-1], alpha[..., None] == 0)
    rgb = pixels.shape[2] == 3
    pixels, axis = (pixels, -1) if rgb else (pixels[..., 0], None)
    grid = Grid.of(pixels.shape[:2], None, steps)
    raster = Raster(
        (pixels,), grid, axis, name_of(path), rgb, alpha is not None, class_colors=colors, alpha=alpha
    )
    return [upright(with_legend(raster, legend), path, orientation)]


def is_lossy(path: Path) -> bool:
    """Whether a file is a JPEG, or a WebP that is compressed like one."""
    start = start_of(path)
    return start.startswith(b"\xff\xd8\xff") or (start[8:12] == b"WEBP" and b"VP8L" not in path.read_bytes())


def _samples(path: Path, picture: Any, as_labels: bool) -> np.ndarray:
    """Grey or RGB, and opacity if there is any."""
    with path.open("rb") as file:
        depth, kind = file.read(32).ljust(32)[_DEPTH_AND_TYPE]
    if picture.format == "PNG" and depth == 16 and kind != 0:
        # Pillow would keep only the upper 8 bits.
        return require("imagecodecs", "medical", "A 16-bit colour PNG").png_decode(path.read_bytes())
    if picture.mode in ("CMYK", "P"):
        pixels = np.array(picture.convert("RGBA" if picture.has_transparency_data else "RGB"))
        return (
            pixels[..., 2:] if picture.mode == "P" and not np.ptp(pixels[..., :3], axis=-1).any() else pixels
        )
    if picture.format == "PPM" and picture.mode != "1":
        return _netpbm(path, picture)
    pixels = np.array(picture)
    if as_labels and picture.format == "PNG" and kind == 0 and depth in (2, 4):
        return pixels // (255 // (2**depth - 1))  # Pillow stretches the values to 8 bits
    if picture.mode in ("L", "I;16", "RGB") and "transparency" in picture.info:
        # One colour may stand for "transparent", instead of an alpha channel.
        opaque = (np.atleast_3d(pixels) != picture.info["transparency"]).any(axis=-1)
        return np.dstack([pixels, opaque.astype(pixels.dtype) * np.iinfo(pixels.dtype).max])
    return pixels


def _netpbm(path: Path, picture: Any) -> np.ndarray:
    """The values as stored. Pillow stretches them to the range of its own mode, which for colours has 8 bits."""
    content, pixels = path.read_bytes(), np.array(picture)
    header = re.match(rb"P\d(?:(?:\s|#[^\r\n]*+)++(\d+)){3}\s", content)
    if header is None:
        return pixels
    top = int(header[1])
    if content.startswith(b"P6") and top > 255:
        return (
            np.frombuffer(content, ">u2", pixels.size, header.end()).astype(np.uint16).reshape(pixels.shape)
        )
    stretch = (255 if pixels.dtype == np.uint8 else 65535) / top
    return (pixels / stretch).round().astype(np.min_scalar_type(top))


def write(path: Path, output: Output) -> None:
    """Labels are written as grey values, since most programs turn a palette into RGB as they read it."""
    stack = output.stack
    if len(stack.shape) > 2 or stack.channels not in (1, 3) or output.dtype.name not in ("uint8", "uint16"):
        raise TextureError(
            "A PNG holds one plane of grey or RGB in 8 or 16 bits, but this is "
            f"{stack.dtype} of shape {tuple(stack.data.shape)}. Write a .tif instead."
        )
    pixels = output.read_with_alpha(next(stack.planes()))
    if output.alpha is None and pixels[..., -1].all():
        pixels = pixels[..., :-1]
    if pixels.dtype == np.uint16 and pixels.shape[2] > 1:
        codecs = require("imagecodecs", "medical", "A 16-bit PNG with colours or transparency")
        path.write_bytes(codecs.png_encode(np.ascontiguousarray(pixels)))
        return
    notes = PngImagePlugin.PngInfo()
    if output.legend:
        notes.add_text(LEGEND_KEY, output.legend.text())
    if output.grid.pixel_size:
        # PNG's own field holds whole pixels to the metre, and programs fill it with a screen's.
        notes.add_text(_STEPS_KEY, json.dumps(output.grid.steps))
    Image.fromarray(pixels[..., 0] if pixels.shape[2] == 1 else pixels).save(path, "PNG", pnginfo=notes)
