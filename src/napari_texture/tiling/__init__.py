"""Applying a model to stacks, volumes and images of any size, tile by tile. Private."""

from ._adaptation import Adapt
from ._cluster import Watch
from ._grid import Mosaic, TileGrid, TileSide
from ._inputs import Channels, chosen_channels
from ._mapping import map_tiles
from ._slices import SliceSmoothing
from ._task import Again, LabellingTask, Nearby
from ._turning import AnyDirection

__all__ = [
    "Adapt",
    "Again",
    "AnyDirection",
    "Channels",
    "LabellingTask",
    "Mosaic",
    "Nearby",
    "SliceSmoothing",
    "TileGrid",
    "TileSide",
    "Watch",
    "chosen_channels",
    "map_tiles",
]
