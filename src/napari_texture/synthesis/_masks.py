"""Finding the marked places of a mask, so that nothing else of the image is read."""

from collections.abc import Iterator
from typing import Any

import numpy as np

from ..core.images import Stack, Window, load
from ..core.progress import Progress

_CELL = 16  # pixels: marks in cells that touch are one place; smaller cells part more places, in more memory
_STRIDE = 2048  # the side of the squares that are read at once
# A place longer than this is halved while under this share of it is marked, so that a scratch does not cost its
# bounding box. Cells are counted, and above `_STRIDE` pixels, or dust all over a slide would be one huge hole.
_LONGEST, _SPARSE = 256, 0.4


def read_marks(mask: Any, window: Window) -> np.ndarray:
    """Which pixels of a window are marked: not zero, NaN or masked. A 2-D mask serves every plane."""
    values = np.ma.filled(load(mask[window.key[-len(mask.shape) :]]), 0)
    return values if values.dtype == bool else (values != 0) & (values == values)


def marked_places(mask: Any, stack: Stack, progress: Progress) -> list[Window]:
    """Tight windows that hold all the marks of every plane, with marks that lie apart in different windows."""
    planes = list(stack.planes())
    return [place for plane, part in progress.each(planes) for place in _places_in(mask, plane, part)]


def _places_in(mask: Any, plane: Window, progress: Progress) -> list[Window]:
    from scipy import ndimage

    cells = np.zeros([-(-size // _CELL) for size in plane.shape], np.uint16)
    for part, _ in progress.part(0, 0.5).each(list(cut_up(plane, _STRIDE))):
        if (marks := read_marks(mask, part)).any():
            for axis in (1, 0):
                marks = np.add.reduceat(marks, np.arange(0, marks.shape[axis], _CELL), axis, np.uint16)
            top, left = part.rows.start // _CELL, part.columns.start // _CELL
            cells[top : top + marks.shape[0], left : left + marks.shape[1]] = marks
    groups, _ = ndimage.label(cells, np.ones((3, 3)))
    parts = [
        part
        for number, box in enumerate(ndimage.find_objects(groups), 1)
        for part in _halved(cells[box] * (groups[box] == number), Window(plane.plane, *box))
    ]
    places = []
    for part, _ in progress.part(0.5, 1).each(parts):
        spans = (slice(span.start * _CELL, span.stop * _CELL) for span in (part.rows, part.columns))
        window = Window(plane.plane, *spans).grown(0, plane.shape)
        if max(window.shape) <= _STRIDE:
            window = _part(window, *bounds(read_marks(mask, window)))
        places.append(window)
    return places


def cut_up(window: Window, side: int) -> Iterator[Window]:
    """The window in squares of `side`, smaller at the bottom and right."""
    for top in range(window.rows.start, window.rows.stop, side):
        for left in range(window.columns.start, window.columns.stop, side):
            rows = slice(top, min(top + side, window.rows.stop))
            yield Window(window.plane, rows, slice(left, min(left + side, window.columns.stop)))


def bounds(marks: np.ndarray) -> tuple[slice, slice]:
    """The smallest rectangle that holds the marks, of which there is at least one."""
    rows, columns = np.flatnonzero(marks.any(1)), np.flatnonzero(marks.any(0))
    return slice(int(rows[0]), int(rows[-1]) + 1), slice(int(columns[0]), int(columns[-1]) + 1)


def _part(window: Window, rows: slice, columns: slice) -> Window:
    top, left = window.rows.start, window.columns.start
    rows, columns = slice(top + rows.start, top + rows.stop), slice(left + columns.start, left + columns.stop)
    return Window(window.plane, rows, columns)


def _halved(cells: np.ndarray, window: Window) -> Iterator[Window]:
    """Split a window of `cells`, which count their marks, until each part is small or well filled."""
    if not cells.any():
        return
    window, cells = _part(window, *bounds(cells)), cells[bounds(cells)]
    side = max(cells.shape) * _CELL
    filled = (cells > 0).mean() if side <= _STRIDE else cells.mean() / _CELL**2
    if side <= _LONGEST or filled > _SPARSE:
        yield window
        return
    axis = int(np.argmax(cells.shape))
    for half in (slice(0, cells.shape[axis] // 2), slice(cells.shape[axis] // 2, cells.shape[axis])):
        spans = [half if each == axis else slice(0, size) for each, size in enumerate(cells.shape)]
        yield from _halved(cells[spans[0], spans[1]], _part(window, *spans))
