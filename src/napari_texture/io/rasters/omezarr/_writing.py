"""Writing multiscale OME-Zarr. It is version 0.4, which more programs read than any later one."""

import math
from pathlib import Path
from typing import Any

import numpy as np

from ....core.errors import TextureError, require
from ...classes import Legend
from ...grid import Grid
from ...raster import window_at
from ...units import unit_name
from ..output import Output
from ..samples import full_scale
from ._reading import RGB_COLORS

# Sides in pixels, of what a viewer fetches and of what is computed at once: memory against the number of steps.
_CHUNK, _BLOCK = 512, 1024
_TYPES = {"t": "time", "c": "channel"}


def write(path: Path, output: Output) -> None:
    """Write every level in one pass over the image, holding only a few blocks of each."""
    zarr = require("zarr", "medical", "OME-Zarr")
    stack, grid, legend = output.stack, output.grid, output.legend
    leading = grid.axes[:-2]
    if len(leading) > 2:
        raise TextureError(
            f"OME-Zarr holds space and time, but the image has shape {stack.shape}. Write a .tif."
        )
    if leading == ("z", "t"):
        raise TextureError(
            "OME-Zarr puts time before depth, but the image has them the other way. Write a .tif."
        )
    if leading not in (("t",), ("z",)):
        leading = ("t", "z")[2 - len(leading) :]
    own = (*leading, "y", "x")
    axes = [axis for axis in "tczyx" if axis in own or (axis == "c" and stack.channels > 1)]
    sizes = dict(zip(own, stack.shape, strict=True), c=stack.channels)
    count = math.ceil(math.log2(max(max(stack.shape[-2:]) / _BLOCK, 1))) + 1

    root = zarr.create_group(path, zarr_format=2)
    levels = [
        root.create_array(
            str(level),
            shape=[-(-sizes[axis] // 2**level) if axis in "yx" else sizes[axis] for axis in axes],
            chunks=[min(_CHUNK, sizes[axis]) if axis in "yx" else 1 for axis in axes],
            dtype=output.dtype,
            fill_value=0,
            chunk_key_encoding={"name": "v2", "separator": "/"},
        )
        for level in range(count)
    ]

    def fill(level: int, plane: tuple[int, ...], top: int, left: int) -> np.ndarray:
        """Write one block of a level and all the finer ones under it, and return it with channels first."""
        window = window_at(plane, top, left, (_BLOCK, _BLOCK), levels[level].shape)
        if level == 0:
            block = np.moveaxis(output.read(window)[0], -1, 0)
        else:
            rows, columns = levels[level - 1].shape[-2:]
            tops, lefts = range(2 * top, rows, _BLOCK)[:2], range(2 * left, columns, _BLOCK)[:2]
            block = np.block([[_halved(fill(level - 1, plane, t, x), legend) for x in lefts] for t in tops])
        key = dict(zip(own, window.key, strict=True), c=slice(None))
        levels[level][tuple(key[axis] for axis in axes)] = block if "c" in axes else block[0]
        return block

    for whole in stack.planes():
        fill(count - 1, whole.plane, 0, 0)
    # Last, so that a store without them is never taken for an image.
    notes = {"multiscales": [_multiscale(axes, own, grid, count, averaged=legend is None)]}
    root.attrs.update(notes | _display(output))


def _halved(block: np.ndarray, legend: Legend | None) -> np.ndarray:
    """Labels keep every second pixel, and images the mean of four."""
    if legend:
        return block[:, ::2, ::2]
    even = np.pad(block, [(0, 0), (0, block.shape[1] % 2), (0, block.shape[2] % 2)], "edge")
    mean = np.mean([even[:, row::2, column::2] for row, column in np.ndindex(2, 2)], 0, np.float64)
    return (mean if block.dtype.kind == "f" else mean.round()).astype(block.dtype)


def _multiscale(
    axes: list[str], own: tuple[str, ...], grid: Grid, count: int, averaged: bool
) -> dict[str, Any]:
    spacing, offset = (dict(zip(own, each, strict=True)) for each in (grid.spacing, grid.offset))
    units = {axis: name for axis, unit in zip(own, grid.units, strict=True) if (name := unit_name(unit))}
    steps = np.array([spacing.get(axis, 1.0) for axis in axes])
    start = np.array([offset.get(axis, 0.0) for axis in axes])
    datasets = []
    for level in range(count):
        scale = steps * [2**level if axis in "yx" else 1 for axis in axes]
        moves = [
            {"type": "scale", "scale": scale.tolist()},
            {"type": "translation", "translation": (start + averaged * (scale - steps) / 2).tolist()},
        ]
        datasets.append({"path": str(level), "coordinateTransformations": moves})
    described = [
        {"name": axis, "type": _TYPES.get(axis, "space")} | ({"unit": units[axis]} if axis in units else {})
        for axis in axes
    ]
    return {"version": "0.4", "axes": described, "datasets": datasets}


def _display(output: Output) -> dict[str, Any]:
    """The attributes that name and colour classes or channels, or that say an image is RGB."""
    if legend := output.legend:
        values = legend.values
        colors = [{"label-value": int(value), "rgba": [*legend.rgb(value), 255]} for value in values]
        names = [{"label-value": int(value), "name": legend.name(value)} for value in values]
        return {
            "image-label": {"version": "0.4"} | ({"colors": colors, "properties": names} if values else {})
        }
    is_photo = output.is_rgb and output.dtype == np.uint8
    if not (is_photo or output.channel_names):
        return {}
    top = float(full_scale(output.dtype))
    shown = {"active": True, "window": {"min": 0, "max": top, "start": 0, "end": top}}
    hues = RGB_COLORS if is_photo else ["FFFFFF"] * output.stack.channels
    labels = [{"label": name} for name in output.channel_names] or [{}] * 3
    return {
        "omero": {"channels": [shown | {"color": c} | label for c, label in zip(hues, labels, strict=True)]}
    }
