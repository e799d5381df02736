"""OME-Zarr, and plain Zarr arrays."""

from ._reading import is_zarr, read
from ._writing import write

__all__ = ["is_zarr", "read", "write"]
