"""A plan as lazy dask arrays: one task a box, and one key for all that the tasks share."""

import itertools
import operator
import uuid
from bisect import bisect_left, bisect_right
from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any

import dask.array as da
import numpy as np
from dask.highlevelgraph import HighLevelGraph
from dask.task_spec import DataNode, Task, TaskRef

from ..core.boxes import Box, relative, shape_of
from ..core.images import Stack
from ..core.progress import SILENT
from ..core.threads import use_threads
from ._grid import Mosaic, TileGrid
from ._plan import Plan

# Begins the name of the key that holds the fitted model.
SHARED = "texture-model"

# Where a chunk of a dask array begins.
_Origin = tuple[int, ...]


def compute_lazily(plan: Plan, stacks: Sequence[Stack], grid: TileGrid) -> list[da.Array]:
    """Return the plan's results, chunked as `grid`.

    A task is given the chunks of a dask array that it overlaps. From any other array, such as zarr's, it reads
    just its own window, so that nothing is held for its neighbours.
    """
    token = uuid.uuid4().hex
    shared, name = f"{SHARED}-{token}", f"texture-tile-{token}"
    chunked = {
        index: _Chunks(stack) for index, stack in enumerate(stacks) if isinstance(stack.data, da.Array)
    }
    hollow = [
        replace(stack, data=Mosaic(stack.data.shape, stack.data.dtype, ())) if index in chunked else stack
        for index, stack in enumerate(stacks)
    ]
    tasks: dict[Any, Task] = {}
    for position, box in grid.boxes():
        boxes = plan.needs(stacks[0], box)
        needs = {index: chunks.under(boxes) for index, chunks in chunked.items()}
        place = _Place(box, {index: list(found) for index, found in needs.items()})
        given = (reference for found in needs.values() for reference in found.values())
        tasks[name, *position] = Task((name, *position), _compute, TaskRef(shared), place, *given)

    sources = [chunks.array for chunks in chunked.values()]
    model = HighLevelGraph({shared: {shared: DataNode(shared, _Shared(plan, hollow))}}, {shared: set()})
    before = HighLevelGraph.merge(model, *(source.dask for source in sources))
    graph = HighLevelGraph(
        {**before.layers, name: tasks},
        {**before.dependencies, name: {shared, *(source.name for source in sources)}},
    )
    together = da.Array(graph, name, grid.chunks, dtype=object)
    return [
        together.map_blocks(
            operator.itemgetter(index),
            name=f"texture-result-{index}-{token}",
            meta=np.empty((0,) * together.ndim, dtype),
        )
        for index, dtype in enumerate(plan.dtypes)
    ]


class _Chunks:
    """Finds the chunks of a dask array that boxes overlap."""

    def __init__(self, stack: Stack) -> None:
        self.array = stack.data
        self._stack = stack
        self._edges = [np.cumsum([0, *lengths]).tolist() for lengths in self.array.chunks]
        self._references: dict[tuple[int, ...], TaskRef] = {}

    def under(self, boxes: Sequence[Box]) -> dict[_Origin, TaskRef]:
        found = {}
        for box in boxes:
            numbers = (
                range(bisect_right(edges, span.start) - 1, bisect_left(edges, span.stop))
                for edges, span in zip(self._edges, self._stack.with_channels(box), strict=True)
            )
            for position in itertools.product(*numbers):
                origin = tuple(edges[at] for edges, at in zip(self._edges, position, strict=True))
                found[origin] = self._reference(position)
        return found

    def _reference(self, position: tuple[int, ...]) -> TaskRef:
        if position not in self._references:
            self._references[position] = TaskRef((self.array.name, *position))
        return self._references[position]


# These two are classes, as dask would search a tuple or a dict for keys.
@dataclass(frozen=True)
class _Shared:
    plan: Plan
    stacks: Sequence[Stack]


@dataclass(frozen=True)
class _Place:
    box: Box
    origins: dict[int, list[_Origin]]


def _compute(shared: _Shared, place: _Place, *chunks: Any) -> list[np.ndarray]:
    stacks, given = list(shared.stacks), iter(chunks)
    for index, origins in place.origins.items():
        pieces = [(origin, next(given)) for origin in origins]
        stacks[index] = replace(stacks[index], data=replace(stacks[index].data, pieces=pieces))
    results = [np.zeros(shape_of(place.box), dtype) for dtype in shared.plan.dtypes]
    with use_threads(1):  # dask already runs one task on each core
        for frame, arrays in shared.plan.run(stacks, place.box, SILENT):
            for result, array in zip(results, arrays, strict=True):
                result[relative(frame, place.box)] = array
    return results
