"""Carrying out a plan, and the plainest one: the same work on overlapping tiles of some arrays."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from ..core.boxes import Box, grown, relative
from ..core.images import Stack
from ..core.progress import SILENT, Progress
from ..core.threads import spread_jobs
from ._grid import TileGrid, aligned
from ._plan import Plan

# Turns the same piece of some planes into results of that shape. It must pickle.
TileWork = Callable[[Sequence[np.ndarray], Progress], Sequence[np.ndarray]]


def carry_out(plan: Plan, stacks: Sequence[Stack], grid: TileGrid, progress: Progress) -> list[Any]:
    """The plan's results: lazy if any of the images is."""
    if any(stack.is_lazy for stack in stacks):
        from ._graph import compute_lazily  # dask is slow to import

        lazy = compute_lazily(plan, stacks, grid)
        progress(1)
        return lazy
    results = [np.zeros(grid.shape, dtype) for dtype in plan.dtypes]

    def fill(box: Box, part: Progress) -> None:
        for frame, pieces in plan.run(stacks, box, part):
            for result, piece in zip(results, pieces, strict=True):
                result[frame] = piece

    spread_jobs(fill, [box for _, box in grid.boxes()], progress)
    return results


def map_tiles(
    work: TileWork,
    arrays: Sequence[Any],
    dtypes: Sequence[np.dtype],
    *,
    reach: int,
    tile: int | str = "auto",
    progress: Progress = SILENT,
) -> list[Any]:
    """Apply `work` to the planes of arrays of one shape, in tiles that overlap by `reach` pixels."""
    stacks = [Stack(array, None) for array in arrays]
    grid = TileGrid.of(stacks[0].shape, tile, 1)
    return carry_out(_Mapping(tuple(dtypes), work, reach), stacks, grid, progress)


@dataclass(frozen=True)
class _Mapping(Plan):
    work: TileWork
    reach: int

    def needs(self, stack: Stack, box: Box) -> list[Box]:
        return [grown(box, (0,) * (len(box) - 2) + (aligned(self.reach),) * 2, stack.shape)]

    def run(
        self, stacks: Sequence[Stack], box: Box, progress: Progress
    ) -> Iterator[tuple[Box, Sequence[np.ndarray]]]:
        for frame, part in progress.each(stacks[0].frames(box)):
            (outer,) = self.needs(stacks[0], frame)
            results = self.work([stack.read(outer).pixels[..., 0] for stack in stacks], part)
            yield frame, [result[relative(frame, outer)[-2:]] for result in results]
