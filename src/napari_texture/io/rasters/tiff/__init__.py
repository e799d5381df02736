"""TIFF without a map, through tifffile: plain, ImageJ, OME, and tiled or pyramidal slides."""

from ._reading import count_planes, is_grey_or_rgb, is_map, open_whole, read
from ._writing import write

__all__ = ["count_planes", "is_grey_or_rgb", "is_map", "open_whole", "read", "write"]
