"""Applying a model to stacks and to images of any size, tile by tile. Private."""

from ._cluster import Watch
from ._grid import Mosaic, TileGrid, TileSide
from ._mapping import map_tiles
from ._slices import SliceSmoothing
from ._task import LabellingTask

__all__ = [
    "LabellingTask",
    "Mosaic",
    "SliceSmoothing",
    "TileGrid",
    "TileSide",
    "Watch",
    "map_tiles",
]
