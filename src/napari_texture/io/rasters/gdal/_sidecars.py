"""The files that GDAL looks for beside an image: world files, class names, overviews and masks."""

from collections.abc import Mapping
from pathlib import Path
from xml.etree import ElementTree

from ....core.files import replacing

# Category names are a list that is indexed by value.
_MAX_CATEGORY = 65535


def world_file(path: Path) -> Path | None:
    """The .tfw, .tifw or .wld beside a .tif, and so on, in lower or upper case."""
    ending = path.suffix
    endings = (f"{ending[:2]}{ending[-1:]}w", f"{ending}w", ".wld") if ending else ()
    names = (path.with_suffix(case(each)) for each in endings for case in (str.lower, str.upper))
    return next((name for name in names if name.is_file()), None)


def is_placed_by_sidecar(path: Path) -> bool:
    """Whether a world file or GDAL's own sidecar gives a map."""
    notes = _notes(path)
    return any(
        each is not None for each in (notes.find("GeoTransform"), notes.find("GCPList"), world_file(path))
    )


def category_names(path: Path) -> dict[int, str]:
    categories = _notes(path).iterfind("PAMRasterBand[@band='1']/CategoryNames/Category")
    return {value: category.text for value, category in enumerate(categories) if value and category.text}


def _notes(path: Path) -> ElementTree.Element:
    try:
        return ElementTree.parse(f"{path}.aux.xml").getroot()
    except (OSError, ElementTree.ParseError):
        return ElementTree.Element("PAMDataset")


def remove_sidecars(path: Path) -> None:
    """Remove what would lend an earlier file's class names, overviews or mask to a new one of its name."""
    for ending in (".aux.xml", ".ovr", ".msk"):
        Path(f"{path}{ending}").unlink(missing_ok=True)


def write_category_names(path: Path, names: Mapping[int, str]) -> None:
    """Write the sidecar in which GDAL and QGIS look for class names."""
    if values := [value for value in names if 0 < value <= _MAX_CATEGORY]:
        root = ElementTree.Element("PAMDataset")
        categories = ElementTree.SubElement(
            ElementTree.SubElement(root, "PAMRasterBand", band="1"), "CategoryNames"
        )
        for value in range(max(values) + 1):
            ElementTree.SubElement(categories, "Category").text = names.get(value, "")
        with replacing(f"{path}.aux.xml") as scratch:
            ElementTree.ElementTree(root).write(scratch, "utf-8")
