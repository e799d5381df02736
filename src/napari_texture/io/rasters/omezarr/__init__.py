"""OME-Zarr, and plain Zarr arrays."""

from ._reading import is_zarr, read, read_labels_within
from ._writing import write

__all__ = ["is_zarr", "read", "read_labels_within", "write"]
