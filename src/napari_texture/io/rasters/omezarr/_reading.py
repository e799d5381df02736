"""OME-Zarr, versions 0.1 to 0.5, and plain Zarr arrays."""

from pathlib import Path
from typing import Any

import numpy as np

from ....core.errors import TextureError, require
from ...classes import hex_color
from ...grid import Grid, unit_symbol
from ...raster import Raster, name_of, without_channels
from ...reading import check_real, chunks_for, pixels_of

_RGB = ["FF0000", "00FF00", "0000FF"]


def is_zarr(path: Path) -> bool:
    try:
        return any((path / name).is_file() for name in ("zarr.json", ".zgroup", ".zarray"))
    except PermissionError:  # such as a drive's lost+found
        return False


def read(path: Path, as_labels: bool) -> list[Raster]:
    zarr = require("zarr", "medical", "OME-Zarr")
    root = zarr.open(path, mode="r")
    if isinstance(root, zarr.Array):
        rgb = root.ndim > 2 and root.shape[-1] == 3
        axis = -1 if rgb else None
        data = _read_level(path, root, list(range(root.ndim)), axis)
        return [Raster((data,), Grid.of(without_channels(data.shape, axis)), axis, name_of(path), rgb=rgb)]
    if "multiscales" in _notes(root):
        return [_read_image(path, root, name_of(path))]
    # bioformats2raw puts each image of a file in a numbered group.
    numbered = sorted((int(key), group) for key, group in root.groups() if key.isdecimal())
    images = [group for _, group in numbered if "multiscales" in _notes(group)]
    if not images:
        raise TextureError(
            f"{path} is a Zarr group with no image of its own. Open one of the folders inside it."
        )
    return [
        _read_image(path, g, name_of(path) + f" {n + 1}" * (len(images) > 1)) for n, g in enumerate(images)
    ]


def _notes(group: Any) -> dict[str, Any]:
    return dict(group.attrs.get("ome", group.attrs))


def _read_image(path: Path, group: Any, name: str) -> Raster:
    notes = _notes(group)
    pyramid = notes["multiscales"][0]
    arrays = [group[level["path"]] for level in pyramid["datasets"]]
    # Before 0.3 there are always these five axes, and before 0.4 they have only names.
    axes = [axis if isinstance(axis, dict) else {"name": axis} for axis in pyramid.get("axes", "tczyx")]
    scale, offset = np.ones(len(axes)), np.zeros(len(axes))
    for owner in (pyramid["datasets"][0], pyramid):
        for step in owner.get("coordinateTransformations", []):
            scale, offset = (
                scale * step.get("scale", 1),
                offset * step.get("scale", 1) + step.get("translation", 0),
            )
    is_channel = [axis.get("type", "channel" if axis["name"] == "c" else "") == "channel" for axis in axes]
    plane = [n for n in range(len(axes)) if not is_channel[n]][-2:]
    kept = [n for n, size in enumerate(arrays[0].shape) if size > 1 or n in plane]
    channel_axis = next((place for place, n in enumerate(kept) if is_channel[n]), None)
    shown = [str(channel.get("color")).upper() for channel in notes.get("omero", {}).get("channels", [])]
    if rgb := channel_axis is not None and shown == _RGB and arrays[0].dtype == np.uint8:
        kept, channel_axis = sorted(kept, key=lambda n: is_channel[n]), -1
    levels = [_read_level(path, array, kept, channel_axis) for array in arrays]
    others = without_channels(tuple(kept), channel_axis)
    grid = Grid.of(
        without_channels(levels[0].shape, channel_axis),
        tuple(axes[n]["name"].lower() for n in others),
        {axes[n]["name"].lower(): (scale[n], unit_symbol(axes[n].get("unit", ""))) for n in others},
        offset=tuple(float(offset[n]) for n in others),
    )
    label = notes.get("image-label", {})
    names = {
        entry["label-value"]: str(entry["name"]) for entry in label.get("properties", []) if "name" in entry
    }
    colors = {
        entry["label-value"]: hex_color(entry["rgba"]) for entry in label.get("colors", []) if "rgba" in entry
    }
    return Raster(tuple(levels), grid, channel_axis, name, rgb=rgb, class_names=names, class_colors=colors)


def _read_level(path: Path, array: Any, order: list[int], channel_axis: int | None) -> Any:
    check_real(path, array.dtype)
    if len(plane := without_channels(tuple(order), channel_axis)[-2:]) < 2:
        raise TextureError(f"{path} holds an array of shape {array.shape}, which is not an image.")
    chunks = list(array.chunks)
    chunks[plane[0]], chunks[plane[1]] = chunks_for((chunks[plane[0]], chunks[plane[1]]))
    return pixels_of(path, array.__getitem__, array.shape, chunks, order)
