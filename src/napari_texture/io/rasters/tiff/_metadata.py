"""What each kind of TIFF says of its images: which they are, their steps, their channels and their values."""

import json
import re
from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any
from xml.etree import ElementTree

import numpy as np
import tifffile
from tifffile import RESUNIT

from ...classes import LEGEND_KEY, Legend
from ...raster import is_beside_slide
from ...reading import warn
from ...units import unit_symbol
from ..samples import aspect_steps

Steps = dict[str, tuple[float, str]]

NOTES_KEY = "texture"
_MICRONS = {RESUNIT.INCH: 25400.0, RESUNIT.CENTIMETER: 1e4, RESUNIT.MILLIMETER: 1e3, RESUNIT.MICROMETER: 1.0}
# The dots per inch that programs write for a screen or a printer, when they know nothing of the subject.
_DEFAULT_DPI = (25, 72, 96, 150, 300)
# Above this, dots per inch come from a microscope. A lower limit would take a printer's for the subject's.
_FINEST_PRINT_DPI = 2400


@dataclass
class Description:
    """Of one image. `line` is the slope and intercept that turn stored values into measured ones.

    `is_film` says that what the file calls slices follow in time.
    """

    steps: Steps = field(default_factory=dict)
    channel_names: list[Any] = field(default_factory=list)
    legend: Legend | None = None
    line: tuple[float, float] | None = None
    is_film: bool = False


def image_indices(tiff: Any) -> list[int]:
    """The series that are images of their own, and no photograph of a slide's label or of all of it."""
    every = range(len(tiff.series))
    if tiff.is_scn:
        return [index for index in every if not _is_leica_overview(tiff, index)] or [0]
    # Cameras and scanners put a thumbnail first.
    main = next((index for index in every if not tiff.series[index].keyframe.is_reduced), 0)
    first = tiff.series[main].keyframe
    wanted = [
        index
        for index, series in enumerate(tiff.series)
        if not (is_beside_slide(series.name) or (index != main and _is_attachment(series.keyframe, first)))
    ]
    return wanted or [0]


def _is_attachment(page: Any, first: Any) -> bool:
    """Converters write a slide's photographs in strips, after the tiled slide, and may name them in a word."""
    named = re.match(r"(?i)(label|macro|thumbnail|overview)\b", page.description)
    return bool(
        page.is_reduced
        or named
        or (first.is_tiled and not page.is_tiled and not first.parent.is_ome and page.size < first.size)
    )


def _leica_view(tiff: Any, index: int) -> tuple[Any, Any]:
    collection = ElementTree.fromstring(tiff.pages.first.description).find("{*}collection")
    return collection, collection.findall("{*}image/{*}view")[index]  # type: ignore[union-attr]


def _is_leica_overview(tiff: Any, index: int) -> bool:
    collection, view = _leica_view(tiff, index)
    return all(view.get(size) == collection.get(size) for size in ("sizeX", "sizeY"))


def describe(path: Path, tiff: Any, index: int) -> Description:
    series, found = tiff.series[index], Description()
    notes = tiff.shaped_metadata[index] if series.kind == "shaped" else {}
    if series.kind == "ome":
        notes = _from_ome(tiff, index, found)
    elif tiff.is_imagej:
        notes = _from_imagej(path, tiff, series, found)
    elif tiff.is_qpi:
        found.channel_names = [_tag_text(page.aspage().description, "Name") for page in series.pages]
    found.steps = (
        notes.get("steps") or found.steps or _vendor_steps(tiff, index) or _resolution(series.keyframe)
    )
    found.channel_names = notes.get("channels") or found.channel_names
    found.legend = Legend.parse(notes.get(LEGEND_KEY))
    return found


def steps_of(path: Path) -> Steps:
    with tifffile.TiffFile(path) as tiff:
        return describe(path, tiff, 0).steps


def _tag_text(xml: str, tag: str) -> str | None:
    return ElementTree.fromstring(xml.encode("ascii", "xmlcharrefreplace").split(b"?>")[-1]).findtext(tag)


def _our_notes(text: object) -> dict[str, Any]:
    with suppress(ValueError, KeyError, TypeError):
        return dict(json.loads(str(text))[NOTES_KEY])
    return {}


def _from_ome(tiff: Any, index: int, found: Description) -> dict[str, Any]:
    images = ElementTree.fromstring(tiff.ome_metadata).findall("{*}Image")
    # tifffile passes over an image that has no planes, such as a plate's empty well.
    stored = [image for image in images if image.find("{*}Pixels/{*}TiffData") is not None]
    image = (stored if len(stored) == len(tiff.series) else images)[index]
    pixels = image.findall("{*}Pixels")[0]
    keys = {"x": "PhysicalSizeX", "y": "PhysicalSizeY", "z": "PhysicalSizeZ", "t": "TimeIncrement"}
    found.steps = {
        axis: (float(pixels.attrib[key]), unit_symbol(pixels.get(f"{key}Unit", "s" if axis == "t" else "µm")))
        for axis, key in keys.items()
        if key in pixels.attrib
    }
    for axis, key, other, unit in (("t", "DeltaT", "TheZ", "s"), ("z", "PositionZ", "TheT", "")):
        planes = [
            p
            for p in pixels.iterfind(f"{{*}}Plane[@{key}]")
            if p.get(other, "0") == p.get("TheC", "0") == "0"
        ]
        if len(planes) > 1 and not found.steps.get(axis, (0,))[0]:
            gaps = np.diff(np.sort([float(plane.attrib[key]) for plane in planes]))
            if unit := unit_symbol(planes[0].get(f"{key}Unit", unit)):
                found.steps[axis] = float(np.median(gaps)), unit
    found.channel_names = [each.get("Name") or each.get("Fluor") for each in pixels.iterfind("{*}Channel")]
    return _our_notes(image.findtext("{*}Description"))


def _from_imagej(path: Path, tiff: Any, series: Any, found: Description) -> dict[str, Any]:
    notes, page = tiff.imagej_metadata or {}, series.keyframe
    is_printed = unit_symbol(notes.get("unit")) == "in" and round(page.resolution[0]) in _DEFAULT_DPI
    if "unit" in notes and all(page.resolution) and not is_printed:
        sizes = {"x": 1 / page.resolution[0], "y": 1 / page.resolution[1], "z": abs(notes.get("spacing", 1))}
        found.steps = {
            a: (size, unit_symbol(notes.get(f"{a}unit", notes["unit"]))) for a, size in sizes.items()
        }
    if "finterval" in notes:
        found.is_film = bool(notes["finterval"]) and "spacing" not in notes
        found.steps = (found.steps or _resolution(page)) | {
            "t": (notes["finterval"], unit_symbol(notes.get("tunit", "s")))
        }
    labels, count = notes.get("Labels"), notes.get("channels", 1)
    # A label for each plane names the channels only if every slice has the same ones.
    if isinstance(labels, list) and count > 1 and labels == labels[:count] * (len(labels) // count):
        found.channel_names = labels[:count]
    if notes.get("cf") == 0:  # a straight line
        found.line = notes.get("c1", 1), notes.get("c0", 0)
    elif "c0" in notes:
        warn(f"{path} has a curved calibration from ImageJ. It is not applied: the values are as stored.")
    return _our_notes(notes.get(NOTES_KEY))


def _philips(tiff: Any, index: int) -> Steps:
    root = ElementTree.fromstring(tiff.philips_metadata)
    # The levels' own come after the scan's, which may be the scanner's nominal one.
    level = ".//DataObject[@ObjectType='PixelDataRepresentation']/"
    texts = (root.findtext(f"{place}Attribute[@Name='DICOM_PIXEL_SPACING']") for place in (level, ".//"))
    sizes = next(filter(None, texts)).replace('"', " ").split()
    return {axis: (float(size) * 1000, "µm") for axis, size in zip("yx", sizes, strict=True)}


def _leica(tiff: Any, index: int) -> Steps:
    view, page = _leica_view(tiff, index)[1], tiff.series[index].keyframe
    return {
        a: (float(view.get(f"size{a.upper()}")) / n / 1000, "µm")
        for a, n in (("y", page.imagelength), ("x", page.imagewidth))
    }


def _square(size: Any, factor: float = 1) -> Steps:
    return dict.fromkeys("yx", (float(str(size).replace(",", ".")) * factor, "µm"))


def _zeiss(tiff: Any, index: int) -> Steps:
    _, size, unit = tiff.sem_metadata.get("ap_image_pixel_size") or tiff.sem_metadata["ap_pixel_size"]
    return dict.fromkeys("yx", (size, unit_symbol(unit)))


def _lsm(tiff: Any, index: int) -> Steps:
    steps = {axis: (tiff.lsm_metadata[f"VoxelSize{axis.upper()}"] * 1e6, "µm") for axis in "zyx"}
    return steps | {"t": (tiff.lsm_metadata.get("TimeIntervall", 0), "s")}


# By tifffile's flag for a maker's files.
_VENDORS: dict[str, Callable[[Any, int], Steps]] = {
    "is_svs": lambda tiff, _: _square(
        re.findall(r"\|\s*MPP\s*=\s*([\d.,]+)", tiff.pages.first.description)[0]
    ),
    "is_bif": lambda tiff, _: _square(
        re.findall(rb'ScanRes="([\d.]+)', tiff.pages.first.tags["XMP"].value)[0].decode()
    ),
    "is_fei": lambda tiff, _: _square(tiff.fei_metadata["Scan"]["PixelWidth"], 1e6),
    "is_philips": _philips,
    "is_scn": _leica,
    "is_sem": _zeiss,
    "is_lsm": _lsm,
}


def _vendor_steps(tiff: Any, index: int) -> Steps:
    for flag, steps in _VENDORS.items():
        with suppress(LookupError, StopIteration, TypeError, ValueError):  # a file that leaves its size out
            # Newer releases of tifffile flag only the page of an Aperio file that has no tiles.
            if getattr(tiff, flag) or getattr(tiff.pages.first, flag, False):
                return steps(tiff, index)
    return {}


def _resolution(page: Any) -> Steps:
    microns = _MICRONS.get(page.resolutionunit)
    if "XResolution" not in page.tags or not all(page.resolution):
        return {}
    dpi = page.resolution[0] * 25400 / (microns or 1)
    is_printed = page.resolutionunit == RESUNIT.INCH and dpi <= _FINEST_PRINT_DPI
    if not microns or round(dpi) in _DEFAULT_DPI or is_printed:
        return aspect_steps(*page.resolution) if "YResolution" in page.tags else {}
    return {axis: (microns / count, "µm") for axis, count in zip("xy", page.resolution, strict=True)}
