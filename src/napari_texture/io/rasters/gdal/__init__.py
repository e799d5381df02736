"""GeoTIFF, and the other formats that GDAL opens, through rasterio."""

from ._opening import can_open, files_of
from ._products import PRODUCT_DEPTH, band_name
from ._reading import read
from ._sidecars import has_header, has_sidecar, remove_sidecars, write_sidecar
from ._writing import write

__all__ = [
    "PRODUCT_DEPTH",
    "band_name",
    "can_open",
    "files_of",
    "has_header",
    "has_sidecar",
    "read",
    "remove_sidecars",
    "write",
    "write_sidecar",
]
