"""What a dataset's bands count. GDAL lays out times, depths and all other dimensions as bands."""

import json
import math
import re
from contextlib import suppress
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from ....core.errors import TextureError
from ...reading import warn
from ...units import unit_ratio, unit_symbol
from ..axes import axis_letter
from ._opening import open_dataset

# The tag of a GeoTIFF whose bands are the planes of a stack that we wrote.
DIMENSIONS_KEY = "texture_dimensions"
# Steps that differ by up to this share are even. It lets months pass, but not a series with one missing.
_EVEN = 0.11


class Dimension(NamedTuple):
    """`letter` is as `axis_letter` gives it, and a `step` of 0 is unknown."""

    letter: str
    size: int
    step: float = 0.0
    unit: str = ""


def dimensions_of(path: Path, dataset: Any) -> list[Dimension] | None:
    """Those that the bands run through, the last fastest, then the plane's. None if the bands are channels."""
    plane = [Dimension("y", dataset.height), Dimension("x", dataset.width)]
    if dataset.count == 1:
        return None
    if dataset.driver == "HDF5Image":
        found = _of_hdf(path, dataset)
    elif dataset.driver == "netCDF":
        found = [*_of_netcdf(path, dataset), *plane]
    elif dataset.driver == "GRIB":
        found = [*_of_grib(path, dataset), *plane]
    else:
        found = [*(Dimension(*each) for each in json.loads(dataset.tags().get(DIMENSIONS_KEY, "[]"))), *plane]
    # A program that picks some bands of a file keeps its tags.
    is_whole = math.prod(each.size for each in found[:-2]) == dataset.count
    return found if is_whole and any(each.letter != "c" and each.size > 1 for each in found[:-2]) else None


def _of_netcdf(path: Path, dataset: Any) -> list[Dimension]:
    tags, bands, found = dataset.tags(), [dataset.tags(band) for band in dataset.indexes], []
    for name in filter(None, tags.get("NETCDF_DIM_EXTRA", "").strip("{}").split(",")):
        values = list(dict.fromkeys(band.get(f"NETCDF_DIM_{name}") for band in bands))
        size = int(tags.get(f"NETCDF_DIM_{name}_DEF", str(len(values))).strip("{}").split(",")[0])
        unit, since, _ = tags.get(f"{name}#units", "").partition(" since ")
        # The CF conventions mark a time by its unit, and a height by the way that it runs.
        letter = "t" if since else "z" if f"{name}#positive" in tags else ""
        words = tags.get(f"{name}#axis"), name, tags.get(f"{name}#standard_name")
        letter = letter or next(filter(None, map(axis_letter, words)), "")
        if size > 1 and letter in ("y", "x"):
            raise TextureError(
                f"{path} has {name} among its first dimensions, so its planes would be no pictures. Save it with "
                "y and x, or latitude and longitude, last."
            )
        if size > 1 and not letter:
            warn(f"The dimension {name!r} of {path} is taken for a stack of {size} planes, not for channels.")
        found.append(Dimension(letter, size, *_step(values, unit)))
    return found


def _step(values: list[Any], unit: str) -> tuple[float, str]:
    """The step between even places in space or time. Pressures, say, are neither."""
    symbol = unit_symbol(unit)
    with suppress(TypeError, ValueError):
        gaps = np.diff(np.array(values, float))
        is_even = gaps.size and np.ptp(gaps) < _EVEN * abs(gaps.mean())
        if is_even and (unit_ratio(symbol, "m") or unit_ratio(symbol, "s")):
            return abs(float(gaps.mean())), symbol
    return 0.0, ""


def _of_grib(path: Path, dataset: Any) -> list[Dimension]:
    """Each band is a message. The same quantities, time after time, are the channels of a series."""
    bands = [dataset.tags(band) for band in dataset.indexes]
    times = [band.get("GRIB_VALID_TIME", "0").split()[0] for band in bands]
    kinds = [(band.get("GRIB_ELEMENT"), band.get("GRIB_SHORT_NAME")) for band in bands]
    moments, quantities = list(dict.fromkeys(times)), list(dict.fromkeys(kinds))
    time, channels = Dimension("t", len(moments), *_step(moments, "s")), Dimension("c", len(quantities))
    messages = list(zip(times, kinds, strict=True))
    if messages == [(moment, kind) for moment in moments for kind in quantities]:
        return [time, channels]
    if messages == [(moment, kind) for kind in quantities for moment in moments]:
        return [channels, time]
    if time.size > 1:
        warn(f"The messages of {path} are of several times but form no series, so each is read as a channel.")
    return []


def _of_hdf(path: Path, dataset: Any) -> list[Dimension]:
    """GDAL takes any array of three axes for bands, rows and columns, unless it is marked as a picture."""
    tags, sizes = dataset.tags(1), (dataset.count, *dataset.shape)
    if "IMAGE_SUBCLASS" in tags:
        return []
    names = _listed(dataset, "DIMENSION_LABELS")
    with suppress(KeyError, TypeError, ValueError):
        names = [axis["key"] for axis in json.loads(tags["axistags"])["axes"]]  # ilastik's
    letters = [axis_letter(name) for name in names]
    lengths = _listed(dataset, "element_size_um")  # Fiji's, along z, y and x
    if len(letters) != 3 or letters.count("y") != 1 or letters.count("x") != 1:
        has_channels = sizes[-1] <= 4 < sizes[0]
        letters = list("yxc" if has_channels else "zyx")
        if has_channels or not lengths:
            meaning = "rows, columns and channels" if has_channels else "slices, rows and columns"
            warn(
                f"{path} does not name the axes of its array of shape {sizes}. They are taken for {meaning}."
            )
    steps = {letter: (float(step), "µm") for letter, step in zip("xyz", lengths[::-1], strict=False)}
    return [
        Dimension(letter, size, *steps.get(letter, ())) for letter, size in zip(letters, sizes, strict=True)
    ]


def _listed(dataset: Any, key: str) -> list[str]:
    """An attribute with an item for each axis. Where there are three bands, GDAL deals them one each."""
    return " ".join(dataset.tags(band).get(key, "") for band in (1, 2, 3) if band <= dataset.count).split()[
        :3
    ]


def has_deep_array(path: Path) -> bool:
    """Whether an HDF5 file has an array of more than three axes. Only GDAL's driver for netCDF sees those."""
    with suppress(OSError), open_dataset(f'NETCDF:"{path}"') as dataset:
        listed = " ".join(dataset.tags(ns="SUBDATASETS").values())
        return "," in dataset.tags().get("NETCDF_DIM_EXTRA", "") or bool(re.search(r"\[\d+(x\d+){3}", listed))
    return False
