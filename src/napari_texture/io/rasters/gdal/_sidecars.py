"""The files that GDAL looks for beside an image: headers, world files, class names, overviews and masks."""

import json
from collections.abc import Mapping
from pathlib import Path
from typing import Any
from xml.etree import ElementTree

from ....core.errors import require
from ....core.files import replacing
from ...classes import one_line
from ...grid import Grid
from ...reading import start_of, warn

# Category names are a list that is indexed by value.
_MAX_CATEGORY = 65535
_NAME, _VALUE = "2", "5"  # GDAL's codes for what a column of an attribute table holds
_ENVI_ENDINGS = ("", ".img", ".dat", ".raw", ".bsq", ".bil", ".bip", ".bin", ".envi", ".cls")


def world_file(path: Path) -> Path | None:
    """The .tfw, .tifw or .wld beside a .tif, and so on, in lower or upper case."""
    ending = path.suffix
    endings = (f"{ending[:2]}{ending[-1:]}w", f"{ending}w", ".wld") if ending else ()
    names = (path.with_suffix(case(each)) for each in endings for case in (str.lower, str.upper))
    return next((name for name in names if name.is_file()), None)


def has_sidecar(path: Path) -> bool:
    """Whether files beside a picture give it a place on a map, missing pixels, a scale or classes."""
    notes = _notes(path)
    stated = (
        notes.find(f".//{tag}")
        for tag in ("GeoTransform", "GCPList", "NoDataValue", "Scale", "CategoryNames")
    )
    return any(each is not None for each in (*stated, world_file(path))) or Path(f"{path}.msk").is_file()


def projection_beside(path: Path) -> str | None:
    """The CRS in the .prj that goes with a world file, which GDAL does not look at."""
    for name in filter(
        Path.is_file, (path.with_suffix(".prj"), path.with_suffix(".PRJ"), Path(f"{path}.prj"))
    ):
        rasterio, content = require("rasterio", "geo", "A map"), name.read_bytes()
        try:
            return str(
                rasterio.CRS.from_user_input(
                    content.decode(json.detect_encoding(content), "replace").strip()
                ).to_wkt()
            )
        except rasterio.errors.CRSError:
            warn(f"{name} names no known coordinate reference system, so {path.name} has none.")
    return None


def has_header(path: Path) -> bool:
    """Whether a file is the data that the ENVI header beside it describes. It may have any ending, or none."""
    headers = (
        (Path(f"{path}.hdr"), path.with_suffix(".hdr"))
        if path.suffix.lower() in _ENVI_ENDINGS
        else [Path(f"{path}.hdr")]
    )
    return any(header.is_file() and start_of(header).startswith(b"ENVI") for header in headers)


def data_file(path: Path) -> Path:
    """The file itself, or the one that it is the header of."""
    if path.suffix.lower() != ".hdr":
        return path
    return next(
        filter(Path.is_file, (Path(f"{path.with_suffix('')}{ending}") for ending in _ENVI_ENDINGS)), path
    )


def class_names(path: Path, dataset: Any) -> dict[int, str]:
    """The first band's category names or attribute table. rasterio has no call for those, but a VRT lists them."""
    if dataset.driver in ("GTiff", "PNG"):
        band = _notes(path).find("PAMRasterBand[@band='1']")
    else:
        with require("rasterio.io", "geo", "A map").MemoryFile(ext=".vrt") as copy:
            require("rasterio.shutil", "geo", "A map").copy(dataset, copy.name, driver="VRT")
            band = ElementTree.fromstring(copy.read().decode(errors="replace")).find("VRTRasterBand")
    if band is None:
        return {}
    names = dict(enumerate(category.text for category in band.iterfind("CategoryNames/Category")))
    usages = [column.findtext("Usage") for column in band.iterfind("GDALRasterAttributeTable/FieldDefn")]
    if _NAME in usages:
        for number, row in enumerate(band.iterfind("GDALRasterAttributeTable/Row")):
            cells = dict(zip(usages, (cell.text for cell in row), strict=False))
            names[int(float(cells.get(_VALUE) or number))] = cells.get(_NAME)
    return {value: name for value, name in names.items() if value and name}


def _notes(path: Path) -> ElementTree.Element:
    try:
        return ElementTree.parse(f"{path}.aux.xml").getroot()
    except (OSError, ElementTree.ParseError):
        return ElementTree.Element("PAMDataset")


def remove_sidecars(path: Path) -> None:
    """Remove what would lend an earlier file's class names, overviews or mask to a new one of its name."""
    for ending in (".aux.xml", ".ovr", ".msk"):
        Path(f"{path}{ending}").unlink(missing_ok=True)


def write_sidecar(path: Path, names: Mapping[int, str], place: Grid | None) -> None:
    """Write the file in which GDAL and QGIS look for class names, and for the `place` of a picture."""
    root = ElementTree.Element("PAMDataset")
    if place and place.transform is not None:
        ElementTree.SubElement(root, "SRS").text = place.crs
        numbers = place.transform[:2, [2, 0, 1]].ravel().tolist()
        ElementTree.SubElement(root, "GeoTransform").text = ", ".join(map(repr, numbers))
    elif place and place.control_points is not None:
        points = ElementTree.SubElement(root, "GCPList", Projection=place.crs or "")
        for point in place.control_points.tolist():
            ElementTree.SubElement(
                points, "GCP", dict(zip(("Line", "Pixel", "X", "Y", "Z"), map(repr, point), strict=True))
            )
    if values := [value for value in names if 0 < value <= _MAX_CATEGORY]:
        band = ElementTree.SubElement(root, "PAMRasterBand", band="1")
        categories = ElementTree.SubElement(band, "CategoryNames")
        for value in range(max(values) + 1):
            ElementTree.SubElement(categories, "Category").text = one_line(names.get(value, ""))
    if len(root):
        with replacing(f"{path}.aux.xml") as scratch:
            ElementTree.ElementTree(root).write(scratch, "utf-8")
