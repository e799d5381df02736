"""Reading OME-Zarr, versions 0.1 to 0.6, and plain Zarr arrays, from a folder or a zip."""

import zipfile
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import replace
from functools import partial
from pathlib import Path, PurePosixPath
from typing import Any
from xml.etree import ElementTree

import numpy as np

from ....core.boxes import Box
from ....core.errors import TextureError, require
from ...classes import Legend, hex_color
from ...grid import Grid
from ...raster import Raster, is_beside_slide, name_of, with_channel_names, with_legend, without_channels
from ...reading import check_real, chunks_for, pixels_of, quietly, warn
from ...units import unit_symbol
from ..axes import axis_letter, grid_axes, joined
from ..samples import with_missing

RGB_COLORS = ["FF0000", "00FF00", "0000FF"]
_MARKERS = ("zarr.json", ".zgroup", ".zarray")
_ZIPS = (".zip", ".ozx")


def is_zarr(path: Path) -> bool:
    """Whether a path is a Zarr folder, a zip of one, or a folder within such a zip."""
    try:
        return any((path / name).is_file() for name in _MARKERS) or _in_zip(path) is not None
    except PermissionError:  # such as a drive's lost+found
        return False


def _in_zip(path: Path) -> tuple[Path, str] | None:
    """The zip, and the group's place in it. Zipping a folder puts the store one level down."""
    archive = next(
        (each for each in (path, *path.parents) if each.suffix.lower() in _ZIPS and each.is_file()), None
    )
    if archive is None or not zipfile.is_zipfile(archive):
        return None
    with zipfile.ZipFile(archive) as opened:
        nodes = [
            PurePosixPath(name).parent for name in opened.namelist() if name.rpartition("/")[2] in _MARKERS
        ]
    if not nodes:
        return None
    inner = min(nodes, key=lambda node: len(node.parts)) / path.relative_to(archive).as_posix()
    return archive, "/".join(inner.parts)


def _open(path: Path) -> tuple[Path, Any]:
    """The file or folder on disk, and the group or array."""
    zarr = require("zarr", "medical", "OME-Zarr")
    if zipped := _in_zip(path):
        return zipped[0], zarr.open(zarr.storage.ZipStore(zipped[0], mode="r"), path=zipped[1], mode="r")
    return path, zarr.open(path, mode="r")


def read(path: Path, as_labels: bool) -> list[Raster]:
    """An image that has labels with it gives those, when labels are asked for."""
    if as_labels and (labels := read_labels_within(path)):
        if len(labels) > 1:
            names = ", ".join(each.name for each in labels)
            raise TextureError(
                f"{path} holds several label images ({names}). Name one, as in {path}/labels/{labels[0].name}."
            )
        return labels
    stored, root = _open(path)
    if not hasattr(root, "groups"):
        return [_read_array(stored, root, name_of(path))]
    if not (images := _images_in(path, root)):
        raise TextureError(
            f"{path} is a Zarr group with no image of its own. Open one of the folders inside it."
        )
    return [
        _read_image(stored, g, name_of(path) + f" {n + 1}" * (len(images) > 1)) for n, g in enumerate(images)
    ]


def _read_array(path: Path, array: Any, name: str) -> Raster:
    """A plain array, whose axes may have names from xarray or from Zarr 3."""
    stated = array.attrs.get("_ARRAY_DIMENSIONS") or getattr(array.metadata, "dimension_names", None) or ()
    letters = [axis_letter(word) for word in stated] or [""] * array.ndim
    if array.ndim > 2 and array.shape[-1] in (1, 3) and not letters[-1] and "c" not in letters:
        letters[-1] = "c"
    is_channel = [letter == "c" and array.ndim > 2 for letter in letters]
    order = [n for n in _plane_last(letters, is_channel) if array.shape[n] > 1 or not is_channel[n]]
    channels = [place for place, n in enumerate(order) if is_channel[n]]
    rgb = channels == [len(order) - 1] and array.shape[order[-1]] == 3
    axis = -1 if rgb else next(iter(channels), None)
    data = _read_level(path, array, order, channels, rgb)
    others = [letters[n] for n in order if not is_channel[n]]
    axes = grid_axes([*others[:-2], "y", "x"]) if {"t", "z"} & {*others[:-2]} else None
    return Raster((data,), Grid.of(without_channels(data.shape, axis), axes), axis, name, rgb=rgb)


def _plane_last(letters: list[str], is_channel: list[bool]) -> list[int]:
    """The order in which to read the axes. Electron microscopists' stores often have x first."""
    order = list(range(len(letters)))
    if {"y", "x"} <= {*letters} and [letters[n] for n in order if not is_channel[n]][-2:] != ["y", "x"]:
        order.sort(key=lambda n: {"z": 1, "y": 2, "x": 3}.get(letters[n], 0))
    return order


def read_labels_within(path: Path) -> list[Raster]:
    """The label images that are stored with an image."""
    stored, root = _open(path)
    found = []
    for image in _images_in(path, root) if hasattr(root, "groups") else ():
        if "labels" in image:
            group = image["labels"]
            for name in _notes(group).get("labels") or sorted(group.group_keys()):
                found.append(replace(_read_image(stored, group[name], name), is_labels=True))
    return found


def _notes(group: Any) -> dict[str, Any]:
    return dict(group.attrs.get("ome", group.attrs))


def _images_in(path: Path, root: Any) -> list[Any]:
    if "multiscales" in _notes(root):
        return [root]
    # bioformats2raw puts each image of a file in a numbered group, and its name there or in the XML.
    with quietly(UserWarning):  # about files that are no part of the hierarchy
        numbered = sorted((int(key), group) for key, group in root.groups() if key.isdecimal())
    stated = []
    with suppress(OSError, ElementTree.ParseError):
        stated = [
            each.get("Name")
            for each in ElementTree.parse(path / "OME" / "METADATA.ome.xml").iterfind("{*}Image")
        ]
    images = [(n, group) for n, group in numbered if "multiscales" in _notes(group)]
    names = ([_notes(group)["multiscales"][0].get("name"), *stated[n : n + 1]] for n, group in images)
    return [
        group for (_, group), own in zip(images, names, strict=True) if not any(map(is_beside_slide, own))
    ]


def _read_image(path: Path, group: Any, name: str) -> Raster:
    notes = _notes(group)
    pyramid = notes["multiscales"][0]
    arrays = [group[level["path"]] for level in pyramid["datasets"]]
    axes, scale, offset = _geometry(path, pyramid, arrays[0])
    is_channel = [
        axis.get("type") == "channel"
        or (axis.get("type") not in ("space", "time") and axis_letter(axis["name"]) == "c")
        for axis in axes
    ]
    letters = ["t" if axis.get("type") == "time" else axis["name"].lower() for axis in axes]
    order = _plane_last(letters, is_channel)
    plane = [n for n in order if not is_channel[n]][-2:]
    kept = [n for n in order if arrays[0].shape[n] > 1 or n in plane]
    channels = notes.get("omero", {}).get("channels", [])
    shown = [str(channel.get("color")).upper().lstrip("#") for channel in channels]
    counts = [arrays[0].shape[n] for n in kept if is_channel[n]]
    if rgb := counts == [3] and shown == RGB_COLORS and arrays[0].dtype == np.uint8:
        kept.sort(key=lambda n: is_channel[n])
    places = [place for place, n in enumerate(kept) if is_channel[n]]
    channel_axis = -1 if rgb else next(iter(places), None)
    levels = [_read_level(path, array, kept, places, rgb) for array in arrays]
    others = [n for n in kept if not is_channel[n]]
    grid = Grid.of(
        without_channels(levels[0].shape, channel_axis),
        tuple(letters[n] for n in others),
        {letters[n]: (scale[n], unit_symbol(axes[n].get("unit") or "")) for n in others},
        offset=tuple(float(offset[n]) for n in others),
    )
    raster = Raster(tuple(levels), grid, channel_axis, name, rgb=rgb)
    raster = with_channel_names(raster, [channel.get("label") for channel in channels])
    return with_legend(raster, _legend(notes["image-label"]) if "image-label" in notes else None)


def _geometry(
    path: Path, pyramid: dict[str, Any], array: Any
) -> tuple[list[dict[str, Any]], np.ndarray, np.ndarray]:
    """The finest level's axes, with the step and offset along each."""
    moves = pyramid["datasets"][0].get("coordinateTransformations", [])
    if systems := pyramid.get("coordinateSystems"):
        # From 0.6, the levels lead to one system, and what the image itself lists leads from there to others.
        target = moves[0].get("output") if moves else None
        target = target.get("name") if isinstance(target, dict) else target
        stated = next((system for system in systems if system["name"] == target), systems[0])["axes"]
    else:
        # Before 0.3 there are always these five axes, and before 0.4 they have only names.
        stated, moves = pyramid.get("axes", "tczyx"), [*moves, *pyramid.get("coordinateTransformations", [])]
    axes = [axis if isinstance(axis, dict) else {"name": axis} for axis in stated]
    if len(axes) != array.ndim:
        raise TextureError(f"{path} describes {len(axes)} axes, but its array has shape {array.shape}.")
    scale, offset = np.ones(len(axes)), np.zeros(len(axes))
    for move in _flattened(moves):
        if move["type"] != "identity" and move["type"] not in move.keys() & {"scale", "translation"}:
            warn(f"{path} is placed by a transformation of the type {move['type']!r}, which is not applied.")
        scale, offset = (
            scale * move.get("scale", 1),
            offset * move.get("scale", 1) + move.get("translation", 0),
        )
    return axes, scale, offset


def _flattened(moves: list[dict[str, Any]]) -> Iterator[dict[str, Any]]:
    for move in moves:
        yield from _flattened(move["transformations"]) if move["type"] == "sequence" else [move]


def _legend(label: dict[str, Any]) -> Legend:
    # The standard leaves the key of a label's name open.
    named = (
        (entry, key)
        for entry in label.get("properties") or []
        for key in ("label", "class", "name")
        if key in entry
    )
    names = {int(entry["label-value"]): str(entry[key]) for entry, key in named}
    colors = {
        int(each["label-value"]): hex_color(each["rgba"])
        for each in label.get("colors") or []
        if each.get("rgba")
    }
    return Legend(*({value: text for value, text in each.items() if value} for each in (names, colors)))


def _read_level(path: Path, array: Any, order: list[int], channels: list[int], rgb: bool) -> Any:
    """The axes in `order`, of which those at the places `channels` become one."""
    check_real(path, array.dtype)
    if len(plane := [n for place, n in enumerate(order) if place not in channels][-2:]) < 2:
        raise TextureError(f"{path} holds an array of shape {array.shape}, which is not an image.")
    chunks = list(array.chunks)
    chunks[plane[0]], chunks[plane[1]] = chunks_for((chunks[plane[0]], chunks[plane[1]]))
    read_box: Any = array.__getitem__
    if isinstance(nodata := array.attrs.get("_FillValue", array.attrs.get("nodata")), int | float):
        read_box = partial(_without_value, array, nodata)
    elif rgb and not array.fill_value:
        chunks[order[-1]] = 3
        read_box = partial(_without_black_chunks, array, (*plane, order[-1]))
    return joined(path, pixels_of(path, read_box, array.shape, chunks, order), channels)


def _without_value(array: Any, nodata: float, box: Box) -> np.ndarray:
    pixels = array[box]
    return with_missing(pixels, pixels == nodata)


def _without_black_chunks(array: Any, axes: tuple[int, ...], box: Box) -> np.ndarray:
    """A colour slide's chunks that were never written are missing. Elsewhere, Zarr leaves out any that is all 0."""
    steps = [
        array.chunks[axis] if axis in axes[:2] else 3 if axis in axes else 1 for axis in range(array.ndim)
    ]
    whole = tuple(
        slice(span.start // step * step, -(-span.stop // step) * step)
        for span, step in zip(box, steps, strict=True)
    )
    pixels = array[whole]
    inner = tuple(
        slice(span.start - outer.start, span.stop - outer.start)
        for span, outer in zip(box, whole, strict=True)
    )
    written = pixels
    for axis in axes:
        written = np.maximum.reduceat(written != 0, range(0, pixels.shape[axis], steps[axis]), axis)
    if written.all():
        return np.ma.MaskedArray(pixels[inner])
    for axis in axes:
        written = written.repeat(steps[axis], axis)
    return np.ma.MaskedArray(pixels[inner], ~written[inner])
