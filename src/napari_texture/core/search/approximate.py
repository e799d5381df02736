"""Approximate nearest neighbours: each query looks into the few cells of examples whose centres are nearest."""

import math
from typing import NamedTuple

import numpy as np

from ..filters import as_float32
from ..jit import inlined, kernel
from ..matrices import COLUMNS, ROWS, multiply, padded
from ..progress import SILENT, Progress
from ..threads import spread
from .exact import Match, as_columns, nearest
from .projection import Projection

_AXES = 32  # principal axes kept: recall against time
_CELL = 128  # examples in a cell: larger cells are slower to search, and miss less
_PROBES = 4  # cells that a query looks into: recall against time
_BATCH = 4096  # queries in one piece of work
# A score's lowest bits hold its position, so that one vectorised minimum finds both.
_POSITION = 2**12 - 1


class _Cells(NamedTuple):
    """Cells of equal size. A query on the `axes`, followed by a 1, times `centres` or ``contents[cell]`` gives its
    squared distance to each centre or each of the cell's `members`, less its own squared length."""

    axes: Projection
    centres: np.ndarray
    contents: np.ndarray
    members: np.ndarray


class SearchIndex:
    """Nearest neighbours among `examples`, (vectors, dimensions): approximate unless `exact`.

    Examples are reduced to their principal axes and halved again and again into cells. A query takes the best
    example, as the axes see it, from each of the nearest cells, and keeps the one that is truly nearest. Its
    answer never depends on the other queries.
    """

    def __init__(self, examples: np.ndarray, *, exact: bool = False) -> None:
        self._cells: _Cells | None
        if exact or len(examples) <= _CELL:
            self.examples, self._cells = as_columns(examples).T, None  # as the exact search reads them
        else:
            self.examples = as_float32(examples)
            self._cells = _cells(self.examples)

    @property
    def batch(self) -> int:
        """A number of queries that is answered in a small part of a second."""
        return _BATCH if self._cells else min(max(2**29 // self.examples.size, 16), _BATCH)

    def nearest(
        self, queries: np.ndarray, progress: Progress = SILENT, *, weights: np.ndarray | None = None
    ) -> Match:
        """Find a near example for each query, and the true squared distance to it.

        `weights` (queries, parts) splits the dimensions into equal parts, and multiplies each one's distance.
        """
        queries = as_float32(queries)
        if self._cells is None:
            each = None if weights is None else weights.repeat(queries.shape[1] // weights.shape[1], 1)
            return nearest(self.examples, queries, each, progress=progress)
        axes, centres, contents, members = self._cells
        shares = as_float32(np.ones((len(queries), 1)) if weights is None else weights)
        match = Match(np.empty(len(queries), np.int32), np.empty(len(queries), np.float32))

        def search(start: int) -> None:
            batch = slice(start, start + _BATCH)
            reduced = axes.apply(queries[batch])
            lengths = np.einsum("ij,ij->i", reduced, reduced)
            found = np.empty((len(reduced), min(_PROBES, len(members))), np.int32)
            _nearest_cells(reduced, lengths, centres, len(members), found)
            _best_members(reduced, lengths, contents, members, found)
            _truly_nearest(self.examples, queries[batch], shares[batch], found, *(m[batch] for m in match))

        spread(search, range(0, len(queries), _BATCH), progress)
        return match


def _cells(examples: np.ndarray) -> _Cells:
    axes = Projection.principal(examples, _AXES)
    reduced = axes.apply(examples)
    members = _halve(reduced)
    points = reduced[members]
    centres = np.pad(points.mean(1), ((0, -len(members) % COLUMNS), (0, 0)))
    # What the axes miss of an example adds to its distance from any query, so its whole length counts.
    centred = examples - examples.mean(0)
    missed = np.einsum("ij,ij->i", centred, centred) - ((reduced - reduced.mean(0)) ** 2).sum(1)

    def scorer(vectors: np.ndarray, extra: np.ndarray | float) -> np.ndarray:
        lengths = np.einsum("...j,...j->...", vectors, vectors) + extra
        return as_float32(np.concatenate([-2 * vectors, lengths[..., None]], -1).mT)

    return _Cells(axes, scorer(centres, 0), scorer(points, missed[members]), members)


def _halve(vectors: np.ndarray) -> np.ndarray:
    """Split vectors into (cells, members), each time at the median along a cell's longest axis."""
    depth = math.ceil(math.log2(len(vectors) / max(_CELL, math.sqrt(len(vectors)) / 2)))
    total = padded(len(vectors), COLUMNS << depth)  # a few vectors are listed twice, to fill the cells
    members = (np.arange(total) * len(vectors) // total)[None]
    for _ in range(depth):
        sample = vectors[members[:, :: max(members.shape[1] // _CELL, 1)]]
        sample -= sample.mean(1, keepdims=True)
        axis = sample[:, 0]
        for _ in range(4):
            axis = np.einsum("cm,cmj->cj", np.einsum("cmj,cj->cm", sample, axis), sample)
            axis /= np.abs(axis).max(1, keepdims=True) + np.float32(1e-30)
        order = np.einsum("cmj,cj->cm", vectors.take(members, 0), axis).argsort(1)
        members = np.take_along_axis(members, order, 1).reshape(2 * len(members), -1)
    return members.astype(np.int32)


@inlined
def _least_from(floor: int, scores: np.ndarray, row: int, count: int, length: float) -> int:
    """The least key from `floor` up. Keys sort as the distances ``scores + length`` do, and end in a position."""
    least, lowest = np.uint32(0xFFFFFFFF), np.uint32(floor)
    for position in range(count):
        bits = np.float32(abs(scores[row, position] + length)).view(np.uint32)
        key = np.uint32(np.uint32(bits & np.uint32(0xFFFFFFFF - _POSITION)) | np.uint32(position))
        least = min(least, np.uint32(key - lowest))  # a lower key wraps round
    return np.int64(least) + floor  # type: ignore[return-value]


@inlined
def _enlist(queries: np.ndarray, query: int, group: np.ndarray, row: int) -> None:
    for axis in range(_AXES):
        group[row, axis] = queries[query, axis]
    group[row, _AXES] = 1


@kernel
def _nearest_cells(
    queries: np.ndarray, lengths: np.ndarray, centres: np.ndarray, count: int, found: np.ndarray
) -> None:
    group = np.empty((ROWS, _AXES + 1), np.float32)
    scores = np.empty((ROWS, centres.shape[1]), np.float32)
    for first in range(0, len(queries), ROWS):
        for row in range(ROWS):
            _enlist(queries, min(first + row, len(queries) - 1), group, row)
        multiply(group, centres, scores)
        for row in range(min(ROWS, len(queries) - first)):
            key = -1
            for probe in range(found.shape[1]):
                key = _least_from(key + 1, scores, row, count, lengths[first + row])
                found[first + row, probe] = key & _POSITION


@kernel
def _best_members(
    queries: np.ndarray, lengths: np.ndarray, contents: np.ndarray, members: np.ndarray, found: np.ndarray
) -> None:
    """Replace each cell in `found` by its best member. A cell serves all its visitors while it is in the cache."""
    cells, size = members.shape
    latest = np.empty(cells, np.int32)
    for cell in range(cells):
        latest[cell] = -1
    earlier = np.empty(found.shape, np.int32)
    for query in range(len(queries)):
        for probe in range(found.shape[1]):
            cell = found[query, probe]
            earlier[query, probe], latest[cell] = latest[cell], query * _PROBES + probe
    visits = np.empty(ROWS, np.int32)
    group = np.empty((ROWS, _AXES + 1), np.float32)
    scores = np.empty((ROWS, size), np.float32)
    for cell in range(cells):
        waiting = visit = latest[cell]
        content = contents[cell]
        while waiting >= 0:
            for row in range(ROWS):
                if waiting >= 0:
                    visit, waiting = waiting, earlier[waiting // _PROBES, waiting % _PROBES]
                visits[row] = visit
                _enlist(queries, visit // _PROBES, group, row)
            multiply(group, content, scores)
            for row in range(ROWS):
                query, probe = visits[row] // _PROBES, visits[row] % _PROBES
                member = _least_from(0, scores, row, size, lengths[query]) & _POSITION
                found[query, probe] = members[cell, member]


@kernel
def _truly_nearest(
    examples: np.ndarray,
    queries: np.ndarray,
    weights: np.ndarray,
    found: np.ndarray,
    index: np.ndarray,
    distance: np.ndarray,
) -> None:
    length = queries.shape[1] // weights.shape[1]
    for query in range(len(queries)):
        best, least = np.uint32(found[query, 0]), np.float32(np.inf)
        for probe in range(found.shape[1]):
            example, total = np.uint32(found[query, probe]), np.float32(0)
            for part in range(weights.shape[1]):
                squares = np.float32(0)
                for step in range(length):
                    dimension = np.uint64(part * length + step)
                    gap = examples[example, dimension] - queries[query, dimension]
                    squares += gap * gap
                total += weights[query, part] * squares
            best, least = (example if total < least else best), min(total, least)
        index[query], distance[query] = best, least
