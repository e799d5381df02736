"""Satellite products that come as a file for each band, and what their names and metadata tell."""

import re
from pathlib import Path
from typing import NamedTuple
from xml.etree import ElementTree

_BAND = re.compile(
    r"(?P<scene>.*?)(?:^|[_.-])(?:S[RT]_)?(?:B|band_?)(?P<band>\d\d?A?(?:_VCID_\d)?)(?:_\d+m)?(?:_\(Raw\))?",
    re.IGNORECASE,
)
_SENTINEL = re.compile(r"(L2A_)?T\d\d[A-Z]{3}_\d{8}T\d{6}")
_LANDSAT = re.compile(r"L[CEMOT]0\d_L1\w\w_\d{6}_.*|L[CEMOT]\d{14}[A-Z]{3}\d\d")
# In the order of the "band_id" of Sentinel-2's metadata.
_SENTINEL_BANDS = ("B01", "B02", "B03", "B04", "B05", "B06", "B07", "B08", "B8A", "B09", "B10", "B11", "B12")
# From a product's folder to its bands: GRANULE, the tile, IMG_DATA and the resolution.
PRODUCT_DEPTH = 4


class BandName(NamedTuple):
    scene: str
    number: int
    band: str


def band_name(path: Path) -> BandName | None:
    """The scene and band of a file that is named as Sentinel-2's and Landsat's are. Masks have bands too."""
    found = _BAND.fullmatch(path.stem)
    if not found or path.name.startswith(("MSK_", ".")):
        return None
    return BandName(found["scene"], int(re.findall(r"\d+", found["band"])[0]), f"B{found['band'].upper()}")


def product_defaults(path: Path) -> tuple[float | None, float]:
    """The nodata value and the offset of a product's band, which the file itself leaves out."""
    name = band_name(path)
    if name is None or not _SENTINEL.fullmatch(name.scene):
        return 0 if name and _LANDSAT.fullmatch(name.scene) else None, 0
    # Since 2022 its numbers are 1000 higher, and only the product's metadata say so.
    for folder in path.parents[: PRODUCT_DEPTH + 1]:
        for notes in filter(Path.is_file, (folder / f"MTD_MSIL{level}.xml" for level in ("1C", "2A"))):
            for element in ElementTree.parse(notes).iterfind(".//*[@band_id]"):
                if (
                    element.tag.endswith("ADD_OFFSET")
                    and _SENTINEL_BANDS[int(element.attrib["band_id"])] == name.band
                ):
                    return 0, float(element.text or 0)
    return 0, 0
