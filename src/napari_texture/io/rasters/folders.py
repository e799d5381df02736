"""One image in several files: a stack with a file for each slice, or a scene with a file for each band."""

import math
import os
import re
from collections import Counter, defaultdict
from collections.abc import Callable, Sequence
from dataclasses import replace
from functools import lru_cache, partial
from pathlib import Path
from typing import Any

import numpy as np

from ...core.boxes import Box
from ...core.errors import TextureError
from ..classes import Legend
from ..grid import Grid
from ..maps import same_crs
from ..raster import Raster, name_of, with_channel_names
from ..reading import chunks_for, pixels_of, stamp, warn
from .gdal import PRODUCT_DEPTH, band_name
from .samples import with_missing

ReadOne = Callable[[Path, bool], Raster]

# The letters before a number that say what it counts.
_COUNTERS = {"c": "c|ch|chan|channel|w", "t": "t|tp|time|frame", "z": "z|slice|plane"}


def files_in(folder: Path, is_image: Callable[[Path], bool]) -> list[Path]:
    """The images in a folder, or the bands that lie deep in a Sentinel-2 product's."""
    if (folder / "GRANULE").is_dir() or folder.name == "IMG_DATA":
        found = (each for depth in range(PRODUCT_DEPTH + 1) for each in folder.glob("*/" * depth + "*.jp2"))
        return sorted(each for each in found if band_name(each))
    return sorted(
        each for each in folder.glob("*") if each.is_file() and each.name[0] != "." and is_image(each)
    )


def combine(files: Sequence[Path], read: ReadOne, as_labels: bool) -> list[Raster]:
    if len(files) == 1:
        return [read(files[0], as_labels)]
    if scenes := scenes_among(files, read):
        return [_scene(name, bands, read) for name, bands in scenes.items()]
    if read(files[0], as_labels).grid.is_map:
        stems = [name_of(file) for file in files]
        shared = re.sub(r"[^_. -]*$", "", os.path.commonprefix(stems))  # noqa: RUF071, as they are no paths
        bands = [(stem.removeprefix(shared), file) for stem, file in zip(stems, files, strict=True)]
        return [_scene(files[0].parent.name, sorted(bands, key=lambda band: _natural(band[0])), read)]
    return [_stack(files, read, as_labels)]


def scenes_among(files: Sequence[Path], read: ReadOne) -> dict[str, list[tuple[str, Path]]]:
    """The files that are named as a product's bands and lie on one piece of a map: by scene, (band, file) in order."""
    named = sorted((name, file) for file in files if (name := band_name(file)))
    scenes = defaultdict(list)
    for name, file in named:
        scenes[name.scene or file.parent.name].append((name.band, file))
    # The wells of a plate and the sheets of a map have such names too.
    return {
        scene: bands
        for scene, bands in scenes.items()
        if len(bands) > 1 and _same_ground(*(read(file, False).grid for _, file in (bands[0], bands[-1])))
    }


def _natural(name: str) -> list[Any]:
    return [int(part) if n % 2 else part for n, part in enumerate(re.split(r"(\d+)", name))]


def _same_ground(one: Grid, other: Grid) -> bool:
    if one.transform is None or other.transform is None or not same_crs(one.crs, other.crs):
        return False
    first, second = (
        np.asarray(g.transform) @ [[0, g.shape[-1]], [0, g.shape[-2]], [1, 1]] for g in (one, other)
    )
    return bool(np.abs(first - second).max() <= max(*one.spacing[-2:], *other.spacing[-2:]) / 2)


def _scene(name: str, files: Sequence[tuple[str, Path]], read: ReadOne) -> Raster:
    """On the finest grid that two bands share. A coarser band's pixels are repeated."""
    bands: dict[str, Raster] = {}
    for band, file in files:  # a product may hold a band at several resolutions
        raster = read(file, False)
        if raster.stored[0].ndim > 2 or not _same_ground(
            raster.grid, next(iter(bands.values()), raster).grid
        ):
            raise TextureError(
                f"{file} is not one band on the same ground as {files[0][1].name}, so they are no scene."
            )
        bands[band] = max(bands.get(band, raster), raster, key=lambda each: each.grid.shape)
    shapes = Counter(raster.grid.shape for raster in bands.values())
    shape = max(shapes, key=lambda shape: (shapes[shape] > 1, shape))
    for band in [band for band, raster in bands.items() if raster.grid.shape > shape]:
        warn(
            f"The band {band} of {name} is left out, as it is finer than the others. Open its file by itself."
        )
        del bands[band]
    finest = next(raster for raster in bands.values() if raster.grid.shape == shape)
    levels = []
    for level in finest.stored:
        # Of each band, the coarsest level that is fine enough.
        sources = [
            [each.stored[0], *(s for s in each.stored if s.shape >= level.shape)][-1]
            for each in bands.values()
        ]
        chunks = getattr(level, "chunks", None) or chunks_for((1, 1))
        read_box = partial(_read_bands, sources, level.shape)
        levels.append(pixels_of(files[0][1], read_box, (len(bands), *level.shape), (len(bands), *chunks)))
    grid = (
        finest.grid
        if len({each.grid.nodata for each in bands.values()}) == 1
        else replace(finest.grid, nodata=None)
    )
    return with_channel_names(Raster(tuple(levels), grid, 0, name), list(bands))


def _read_bands(sources: list[Any], shape: tuple[int, ...], box: Box) -> np.ndarray:
    planes = []
    for source in sources[box[0]]:
        rows, columns = (
            ((np.arange(span.start, span.stop) + 0.5) * own / size).astype(int)
            for span, own, size in zip(box[1:], source.shape, shape, strict=True)
        )
        piece = source[rows[0] : rows[-1] + 1, columns[0] : columns[-1] + 1]
        planes.append(piece if source.shape == shape else piece[np.ix_(rows - rows[0], columns - columns[0])])
    masked = any(getattr(source, "masked", np.ma.is_masked(source)) for source in sources)
    return _joined(planes, np.result_type(*(source.dtype for source in sources)), masked)


def _joined(planes: list[np.ndarray], dtype: np.dtype, masked: bool) -> np.ndarray:
    pixels = np.stack([np.ma.getdata(plane) for plane in planes], dtype=dtype)
    return (
        with_missing(pixels, np.stack([np.ma.getmaskarray(plane) for plane in planes])) if masked else pixels
    )


def _stack(files: Sequence[Path], read: ReadOne, as_labels: bool) -> Raster:
    table, axes = _arranged(files)
    start = table.flat[0]
    first = read(start, as_labels)
    if as_labels and 0 in first.class_colors and _palettes_differ(list(table.flat), read):
        read = partial(_in_colors, read)
        first = read(start, as_labels)
    plane = first.stored[0]
    if "c" in axes and first.channel_axis is not None:
        raise TextureError(
            f"The files in {start.parent} are numbered by channel, but each has channels of its own."
        )
    own = [axis for axis in axes if axis != "c"]
    if own == ["z"] and "z" in first.grid.axes:  # a volume for each time
        own = ["t"]
    if set(own) & set(first.grid.axes):
        raise TextureError(f"{start} is itself a stack, so the files beside it do not make one with it.")
    masked = first.transparent or getattr(plane, "masked", np.ma.is_masked(plane))
    read_box = partial(_read_slices, table, read, as_labels, plane.shape, plane.dtype, masked)
    chunks = (*[1] * table.ndim, *getattr(plane, "chunks", plane.shape))
    pixels = pixels_of(start, read_box, (*table.shape, *plane.shape), chunks)
    shape = (*table.shape[len(axes) - len(own) :], *first.grid.shape)
    # A slice's own file may give the step to the next, but none gives where a stack of them lies.
    grid = Grid.of(shape, (*own, *first.grid.axes), first.grid.steps)
    axis = (
        0
        if "c" in axes
        else first.channel_axis
        if first.channel_axis in (None, -1)
        else first.channel_axis + table.ndim
    )  # type: ignore[operator]
    return replace(
        first,
        stored=(pixels,),
        grid=grid,
        channel_axis=axis,
        name=start.parent.name,
        alpha=None,
        transparent=False,
    )


def _palettes_differ(files: Sequence[Path], read: ReadOne) -> bool:
    """Whether an index is one colour in one slice and another in the next, as when each got its own palette."""
    first = read(files[0], True).class_colors
    rasters = (read(file, True) for file in files[1:])
    return any(
        0 in each.class_colors and each.class_colors.get(index) != first.get(index)
        for each in rasters
        for index in np.unique(np.ma.compressed(each.stored[0][:])).tolist()
    )


def _in_colors(read: ReadOne, path: Path, as_labels: bool) -> Raster:
    raster = read(path, as_labels)
    if 0 not in raster.class_colors:
        return raster
    indices = raster.stored[0][:]
    colors = Legend(colors=raster.class_colors).palette(256).take(np.ma.getdata(indices), axis=0, mode="clip")
    if raster.transparent:
        colors = with_missing(colors, np.ma.getmaskarray(indices)[..., None])
    return replace(raster, stored=(colors,), channel_axis=-1, rgb=True, class_colors={})


def _arranged(files: Sequence[Path]) -> tuple[np.ndarray, list[str]]:
    """The files as an array over those of channel, time and depth that the numbers in their names count."""
    folder, groups = files[0].parent, defaultdict(list)
    for file in files:
        groups[tuple(_natural(file.name.lower())[::2])].append(file)
    words, members = max(groups.items(), key=lambda group: len(group[1]))
    if len(members) <= max(len(files) // 2, 1):
        raise TextureError(
            f"The images in {folder} are not numbered as the slices of one stack are. Open them singly."
        )
    if others := [file for file in files if tuple(_natural(file.name.lower())[::2]) != words]:
        warn(
            f"{len(others)} file(s) in {folder}, such as {others[0].name}, are named otherwise and left out."
        )
    numbers = np.array([_natural(file.name.lower())[1::2] for file in members], object).T
    counters = {
        next(
            (
                axis
                for axis, letters in _COUNTERS.items()
                if re.search(rf"(?i)(?<![a-z])({letters})[_ =-]?$", word)
            ),
            f"?{n}",
        ): column
        for n, (word, column) in enumerate(zip(words, numbers, strict=False))
        if len(set(column)) > 1
    }
    # One that differs in every file orders them all, whatever else changes with it.
    unique = [axis for axis, column in counters.items() if len(set(column)) == len(members)]
    counters = {unique[0]: counters[unique[0]]} if unique else counters
    if "z" not in counters and (unnamed := [axis for axis in counters if axis[0] == "?"]):
        counters["z"] = counters.pop(unnamed[0])
    axes = [axis for axis in "ctz" if axis in counters]
    counted = [sorted(set(counters[axis])) for axis in axes]
    if len(axes) < len(counters) or math.prod(map(len, counted)) != len(members):
        raise TextureError(
            f"The numbers in the names in {folder} do not count whole channels, times and slices."
        )
    for axis, values in zip(axes, counted, strict=True):
        if axis != "c" and len(set(gaps := np.diff(values).tolist())) > 1:
            after = values[int(np.argmax(gaps))]
            warn(f"The numbers of the files in {folder} jump after {after}, so some may be missing.")
    order = sorted(range(len(members)), key=lambda n: [counters[axis][n] for axis in axes])
    return np.array(members, object)[order].reshape([len(values) for values in counted]), axes


def _read_slices(
    table: np.ndarray,
    read: ReadOne,
    as_labels: bool,
    shape: tuple[int, ...],
    dtype: np.dtype,
    masked: bool,
    box: Box,
) -> np.ndarray:
    chosen, planes = table[box[: table.ndim]], []
    for file in chosen.flat:
        plane = _opened(read, stamp(file), as_labels)
        if (plane.shape, plane.dtype) != (shape, dtype):
            raise TextureError(
                f"{file} is {plane.dtype} of shape {plane.shape}, but {table.flat[0].name} is {dtype} of "
                f"shape {shape}. They are not slices of one stack."
            )
        planes.append(plane[box[table.ndim :]])
    return _joined(planes, dtype, masked or any(map(np.ma.is_masked, planes))).reshape(
        *chosen.shape, *planes[0].shape
    )


@lru_cache(maxsize=4)
def _opened(read: ReadOne, state: tuple[str, int, int], as_labels: bool) -> Any:
    """Kept for the next tile, since a slice may have to be decoded whole."""
    return read(Path(state[0]), as_labels).stored[0]
