"""Opening a TIFF: whether it is whole, which library should read it, and which other files belong to it."""

import re
import struct
from collections.abc import Iterator
from contextlib import contextmanager
from importlib.util import find_spec
from pathlib import Path
from typing import Any
from xml.etree import ElementTree

import numpy as np
import tifffile

from ....core.errors import TextureError
from ...reading import check_length, truncated
from ..samples import absent_tiles

SIGNATURE = re.compile(rb"II[*+]\0|MM\0[*+]")
COMPANION = ".companion.ome"
# ModelPixelScale, ModelTiepoint, ModelTransformation and GeoKeyDirectory.
_MAP_TAGS = (33550, 33922, 34264, 34735)

# tifffile objects to the usual nodata of float32, in files whose pixels it is not asked to read.
tifffile.logger().addFilter(lambda record: "GDAL_NODATA" not in record.getMessage())


@contextmanager
def open_whole(path: Path) -> Iterator[Any]:
    """Open a TIFF, and refuse it if it is cut short: the libraries would read the part that is there."""
    with tifffile.TiffFile(path) as tiff:
        if not len(tiff.pages):
            raise truncated(path, "its directory of images is missing")
        for page in tiff.pages:
            check_length(path, _end_of_tags(tiff, page))
            ends = map(sum, zip(page.dataoffsets, page.databytecounts, strict=False))
            check_length(path, max(ends, default=0))
        tiff.filehandle.seek(tiff.pages.next_page_offset or 0)
        (following,) = struct.unpack(tiff.tiff.offsetformat, tiff.filehandle.read(tiff.tiff.offsetsize))
        check_length(path, following + 2)
        yield tiff


def _end_of_tags(tiff: Any, page: Any) -> int:
    """Where the last of a page's tag values ends. tifffile drops those that are cut off, the map's among them."""
    layout, end = tiff.tiff, 0
    if not page.offset or page.is_virtual or tiff.is_ndpi:
        return end
    tiff.filehandle.seek(page.offset)
    (count,) = struct.unpack(layout.tagnoformat, tiff.filehandle.read(layout.tagnosize))
    entry = layout.byteorder + ("HHQQ" if tiff.is_bigtiff else "HHII")
    for _, kind, items, offset in struct.iter_unpack(entry, tiff.filehandle.read(count * layout.tagsize)):
        size = items * struct.calcsize("<" + tifffile.TIFF.DATA_FORMATS.get(kind, "0x"))
        end = max(end, offset + size if size > layout.offsetsize else 0)
    return end


def is_map(path: Path) -> bool:
    """Whether a TIFF has what GDAL reads best: a place on a map, a nodata value, a mask, or its notes on bands."""
    with open_whole(path) as tiff:
        tags = tiff.pages.first.tags
        if any(map(_is_mask, tiff.pages[:2])) or any(tag in tags for tag in _MAP_TAGS):
            return True
        # GDAL would read only the first page of a stack.
        has_notes = "GDAL_METADATA" in tags or "GDAL_NODATA" in tags
        return has_notes and find_spec("rasterio") is not None and _count_planes(tiff) == 1


def tiles_left_out(path: Path) -> np.ndarray | None:
    """Which tiles the first page leaves out, if any."""
    with tifffile.TiffFile(path) as tiff:
        page = tiff.pages.first
        return absent_tiles([page])[0] if page.is_tiled and not all(page.databytecounts) else None


def count_planes(path: Path) -> int:
    """How many pages are as large as the first, masks aside."""
    with tifffile.TiffFile(path) as tiff:
        return _count_planes(tiff)


def _count_planes(tiff: Any) -> int:
    return sum(page.shape == tiff.pages.first.shape and not _is_mask(page) for page in tiff.pages)


def _is_mask(page: Any) -> bool:
    return getattr(page, "is_mask", False)


def opening_options(path: Path) -> dict[str, Any]:
    """The arguments with which tifffile finds a file's images as they are meant."""
    with tifffile.TiffFile(path) as tiff:
        if companion := _companion(path, tiff):
            return {"omexml": _described_for(companion, str(tiff.ome_metadata))}
        series = tiff.series
        if tiff.imagej_metadata and series[0].kind != "imagej":
            promised = tiff.imagej_metadata.get("images", 1)
            if promised > len(tiff.pages):
                raise truncated(path, f"{len(tiff.pages)} of {promised} planes")
        # A stack that was written a page at a time has a description for each page, or for the first alone.
        kinds = {(each.shape, each.dtype, each.name if each.kind != "imagej" else "") for each in series}
        single = all(each.size == each.keyframe.size for each in series) and len(kinds) == 1
        unlisted = series[0].kind in ("ome", "imagej") and len(series) == 1
        if single and (series[0].kind == "shaped" or unlisted) and count_planes(path) == len(tiff.pages) > 1:
            return {"is_shaped": False, "is_ome": False, "is_imagej": False}
    return {}


def _companion(path: Path, tiff: Any) -> Path | None:
    """The file that holds the metadata of an OME-TIFF that has none of its own."""
    if "BinaryOnly" not in (tiff.ome_metadata or ""):
        return None
    pointer = ElementTree.fromstring(tiff.ome_metadata).find("{*}BinaryOnly")
    companion = None if pointer is None else path.parent / pointer.attrib["MetadataFile"]
    if companion and not companion.is_file():
        raise TextureError(
            f"The channels and sizes of {path} are in its companion {companion.name}, which is missing."
        )
    return companion


def _ome_of(path: Path) -> ElementTree.Element:
    if path.name.lower().endswith(COMPANION):
        return ElementTree.parse(path).getroot()
    with tifffile.TiffFile(path) as tiff:
        return ElementTree.fromstring(tiff.ome_metadata or "<OME/>")


def _described_for(companion: Path, own: str) -> str:
    """A companion's XML as if it stood in the file whose own is given: tifffile knows the open file by that UUID."""
    root = _ome_of(companion)
    root.attrib["UUID"] = ElementTree.fromstring(own).get("UUID", "")
    return ElementTree.tostring(root, "unicode")


def files_of(path: Path) -> list[Path]:
    """The files that hold the planes of an OME-TIFF or of its companion, and that companion last."""
    root, companions = _ome_of(path), []
    if (pointer := root.find("{*}BinaryOnly")) is not None:
        companions = [path.parent / pointer.attrib["MetadataFile"]]
        root = _ome_of(companions[0])
    # A file that was renamed still calls itself by its old name.
    others = (
        each for each in root.iterfind(".//{*}UUID[@FileName]") if each.text != root.get("UUID") or companions
    )
    return [*dict.fromkeys(path.parent / each.attrib["FileName"] for each in others), *companions]
