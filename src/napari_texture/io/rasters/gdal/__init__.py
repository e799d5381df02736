"""GeoTIFF and other maps, through rasterio."""

from ._reading import read
from ._sidecars import is_placed_by_sidecar, remove_sidecars, write_category_names
from ._writing import write

__all__ = ["is_placed_by_sidecar", "read", "remove_sidecars", "write", "write_category_names"]
