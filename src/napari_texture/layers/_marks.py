"""Drawing labels and shapes on an image's grid, only where there is something to draw."""

import math
from collections import defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from itertools import product
from typing import Any, Protocol

import numpy as np

from ..core.boxes import Box, box_of, hull, is_empty, overlap, relative, shape_of, windows_of
from ..core.images import Window, label_dtype
from ..core.polygons import cells, fill, transformed
from ..core.progress import SILENT, Progress

# Keeps a pixel centre that lies exactly between two labels from falling to either side by rounding error.
_HALF = 0.5 + 1e-6
# Labels of more pixels than `_HELD` are drawn on demand, in chunks of this side: slower, but in little memory.
_CHUNK, _HELD = 2048, 2**27


class Mark(Protocol):
    """Something to draw. `box` is the part of the grid that it may touch, and may be empty."""

    @property
    def box(self) -> Box: ...

    def area(self) -> float:
        """Roughly how many pixels it covers."""

    def draw(self, window: Window, canvas: np.ndarray) -> None:
        """Draw on `canvas`, which covers `window`, a part of `box`."""


@dataclass(frozen=True, eq=False)
class PolygonMark:
    """A filled polygon in the grid's plane, as (row, column) vertices."""

    box: Box
    ring: np.ndarray
    value: int

    def area(self) -> float:
        rows, columns = self.ring.T
        inside = abs(rows @ np.roll(columns, 1) - columns @ np.roll(rows, 1)) / 2
        return min(inside * math.prod(shape_of(self.box)[:-2]), math.prod(shape_of(self.box)))

    def draw(self, window: Window, canvas: np.ndarray) -> None:
        canvas[fill([self.ring], window)] = self.value


@dataclass(frozen=True, eq=False)
class LabelsMark:
    """Labels with a grid of their own. `matrix` takes indices along the image grid's `axes` to theirs.

    With `keep_thin`, paint that is finer than the image's pixels marks the pixel that it lies in.
    """

    box: Box
    labels: np.ndarray
    axes: Sequence[int]
    matrix: np.ndarray
    keep_thin: bool = False

    @classmethod
    def on(
        cls,
        shape: Sequence[int],
        labels: np.ndarray,
        axes: Sequence[int],
        matrix: np.ndarray,
        keep_thin: bool,
    ) -> "LabelsMark":
        corners = np.array(list(product(*((-0.499, size - 0.501) for size in labels.shape))))
        box = box_round(transformed(np.linalg.inv(matrix), corners), axes, shape)
        return cls(box, labels, axes, matrix, keep_thin and bool(np.abs(matrix[:-1, :-1]).max() > 1.001))

    def area(self) -> float:
        repeats = math.prod(size for axis, size in enumerate(shape_of(self.box)) if axis not in self.axes)
        covered = np.count_nonzero(self.labels) / abs(np.linalg.det(self.matrix))
        return min(covered * repeats, math.prod(shape_of(self.box)))

    def draw(self, window: Window, canvas: np.ndarray) -> None:
        place = [*window.plane, *np.ogrid[window.rows, window.columns]]
        if self.keep_thin:
            self._scatter(window, canvas)
        indices, inside = [], np.ones((1, 1), bool)
        for row, size in zip(self.matrix[:-1], self.labels.shape, strict=True):
            # Leaving out the zero terms keeps the indices one-dimensional unless the grids are rotated.
            terms = (f * place[axis] for f, axis in zip(row[:-1], self.axes, strict=True) if abs(f) > 1e-12)
            index = np.floor(sum(terms, row[-1] + _HALF)).astype(np.intp)
            inside = inside & (index >= 0) & (index < size)
            indices.append(index.clip(0, size - 1))
        labels = self.labels[tuple(indices)]
        np.copyto(canvas, labels, where=inside & (labels != 0), casting="unsafe")

    def _scatter(self, window: Window, canvas: np.ndarray) -> None:
        painted = np.argwhere(self.labels)
        places = np.floor(transformed(np.linalg.inv(self.matrix), painted) + _HALF).astype(np.intp)
        places -= np.array([*window.plane, window.rows.start, window.columns.start])[list(self.axes)]
        sizes = [1] * (len(self.axes) - 2) + list(window.shape)
        here = ((places >= 0) & (places < sizes)).all(axis=1)
        canvas[places[here, -2], places[here, -1]] = self.labels[tuple(painted[here].T)]


def box_round(points: np.ndarray, axes: Sequence[int], shape: Sequence[int]) -> Box:
    """The pixels of a grid that hold `points`, which run along `axes`; along the others, all of them."""
    box = [slice(0, size) for size in shape]
    for axis, low, high in zip(axes, points.min(axis=0), points.max(axis=0), strict=True):
        start, stop = np.floor([low + _HALF, high + _HALF + 1]).clip(0, shape[axis]).astype(int).tolist()
        box[axis] = slice(start, stop)
    return tuple(box)


def bounds(marks: Sequence[Mark]) -> Box:
    return hull(mark.box for mark in marks)


def pieces(
    marks: Sequence[Mark], values: Sequence[int], shape: tuple[int, ...], progress: Progress = SILENT
) -> Iterator[tuple[Window, np.ndarray]]:
    """Draw the marks, later ones on top, a cell of the grid at a time. They hold only these `values`."""
    touching: dict[tuple[int, ...], list[Mark]] = defaultdict(list)
    windows = {}
    for mark in marks:
        *leading, rows, columns = mark.box
        corners = np.array(list(product((rows.start, rows.stop - 1), (columns.start, columns.stop - 1))))
        for cell in cells([corners[[0, 1, 3, 2]].astype(float)], shape[-2:]):
            for plane in product(*(range(span.start, span.stop) for span in leading)):
                key = (*plane, cell.rows.start, cell.columns.start)
                touching[key].append(mark)
                windows[key] = Window(plane, cell.rows, cell.columns)
    for key, _ in progress.each(sorted(touching)):
        box = overlap(box_of(windows[key]), bounds(touching[key]))
        if is_empty(box):
            continue
        canvas = drawn(touching[key], values, box).reshape(shape_of(box)[-2:])
        window = Window(windows[key].plane, *box[-2:])
        if canvas.any():
            yield window, canvas


def drawn(marks: Sequence[Mark], values: Sequence[int], box: Box, *, lazy: bool | None = False) -> Any:
    """The marks in one box of their grid: as a NumPy array, or as a dask array that is drawn on demand.

    If `lazy` is None, the size decides.
    """
    if lazy or (lazy is None and math.prod(shape_of(box)) > _HELD):
        import dask.array as da

        def draw_block(block_info: Any) -> np.ndarray:
            spans = zip(box, block_info[None]["array-location"], strict=True)
            return drawn(marks, values, tuple(slice(s.start + a, s.start + b) for s, (a, b) in spans))

        sizes = (*[1] * (len(box) - 2), _CHUNK, _CHUNK)
        chunks = da.core.normalize_chunks(sizes, shape_of(box))
        return da.map_blocks(draw_block, chunks=chunks, meta=np.empty((0,) * len(box), label_dtype(values)))
    labels = np.zeros(shape_of(box), label_dtype(values))
    for mark in marks:
        if is_empty(part := overlap(mark.box, box)):
            continue
        for window in windows_of(part):
            mark.draw(window, labels[relative(box_of(window), box)][(0,) * len(window.plane)])
    return labels
