"""Applying a model to stacks and to images of any size, tile by tile. Private."""

from ._cluster import Watch
from ._grid import Mosaic, TileGrid, TileSide
from ._slices import SliceSmoothing
from ._task import Finish, LabellingTask, map_tiles

__all__ = [
    "Finish",
    "LabellingTask",
    "Mosaic",
    "SliceSmoothing",
    "TileGrid",
    "TileSide",
    "Watch",
    "map_tiles",
]
