"""A display shutter, outside which a radiograph shows only its collimator (PS3.3, C.7.6.11)."""

from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np

from ....core.images import Window
from ....core.polygons import fill

_EDGES = ("UpperHorizontal", "LowerHorizontal", "LeftVertical", "RightVertical")


class Shutter(NamedTuple):
    """The numbers of each shape that it has, in rows and columns that count from 1. What all of them hold is open."""

    rectangle: tuple[int, ...]
    circle: tuple[int, ...]
    polygon: tuple[int, ...]

    def hides(self, rows: slice, columns: slice) -> np.ndarray:
        row, column = (each + 1 for each in np.ogrid[rows, columns])
        hidden = np.zeros((row.size, column.size), bool)
        if len(self.rectangle) == 4:
            top, bottom, left, right = self.rectangle
            hidden |= (row < top) | (row > bottom) | (column < left) | (column > right)
        if len(self.circle) == 3:
            hidden |= np.hypot(row - self.circle[0], column - self.circle[1]) > self.circle[2]
        if len(self.polygon) >= 6:
            hidden |= ~fill([np.reshape(self.polygon, (-1, 2)) - 1], Window((), rows, columns))
        return hidden


def shutter_of(find: Callable[[str], Any]) -> Shutter | None:
    """From a function that gives an element's value by its keyword."""
    if not (stated := find("ShutterShape")):
        return None

    def numbers(shape: str, *keywords: str) -> tuple[int, ...]:
        values = [find(keyword) for keyword in keywords if shape in stated]
        found = tuple(int(n) for value in values if value not in (None, "") for n in np.ravel(value))
        return found if any(found) else ()  # some devices fill in zeros for no shutter

    return Shutter(
        numbers("RECTANGULAR", *(f"Shutter{edge}Edge" for edge in _EDGES)),
        numbers("CIRCULAR", "CenterOfCircularShutter", "RadiusOfCircularShutter"),
        numbers("POLYGONAL", "VerticesOfThePolygonalShutter"),
    )
