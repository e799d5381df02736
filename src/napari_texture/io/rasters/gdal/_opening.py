"""Opening a file with GDAL, and which other files belong to it."""

from contextlib import suppress
from pathlib import Path
from typing import Any

from ....core.errors import TextureError, require
from ...reading import quietly
from ._sidecars import data_file


def open_dataset(path: Path | str, mode: str = "r", **options: Any) -> Any:
    """``rasterio.open``, without its warning about an image that has no transform."""
    rasterio = require("rasterio", "geo", "GeoTIFF, or a map in any other format,")
    with quietly(rasterio.errors.NotGeoreferencedWarning):
        return rasterio.open(path, mode, **options)


def can_open(path: Path) -> bool:
    """Whether GDAL is there and knows the file. It would take a table of numbers for a grid."""
    with suppress(TextureError, OSError), open_dataset(data_file(path)) as dataset:
        return bool(dataset.driver != "XYZ" or path.suffix.lower() == ".xyz")
    return False


def files_of(path: Path) -> list[Path]:
    """The other files that GDAL reads with this one: a header, sidecars, or the sources of a VRT."""
    with open_dataset(data_file(path)) as dataset:
        return [Path(name) for name in dataset.files]
