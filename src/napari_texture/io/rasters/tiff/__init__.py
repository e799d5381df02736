"""TIFF without a map, through tifffile: plain, ImageJ, OME, and tiled or pyramidal slides."""

from ._file import COMPANION, SIGNATURE, count_planes, files_of, is_map, open_whole, tiles_left_out
from ._metadata import steps_of
from ._reading import read
from ._writing import write

__all__ = [
    "COMPANION",
    "SIGNATURE",
    "count_planes",
    "files_of",
    "is_map",
    "open_whole",
    "read",
    "steps_of",
    "tiles_left_out",
    "write",
]
