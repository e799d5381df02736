"""Work that is done box by box, and doing it now for arrays in memory."""

from abc import ABC, abstractmethod
from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import numpy as np

from ..core.boxes import Box
from ..core.images import Stack, Window
from ..core.progress import Progress
from ..core.threads import spread_jobs
from ._grid import TileGrid


@dataclass(frozen=True)
class Plan(ABC):
    """How to compute arrays of `dtypes` from some images. It may be sent to other processes."""

    dtypes: tuple[np.dtype, ...]

    @abstractmethod
    def margins(self, shape: tuple[int, ...]) -> tuple[int, ...]:
        """How far beyond a box the images are read, along each axis."""

    @abstractmethod
    def run(
        self, stacks: Sequence[Stack], box: Box, progress: Progress
    ) -> Iterator[tuple[Window, Sequence[np.ndarray]]]:
        """Yield the results for the planes of a box. Those of a plane that is left out are 0."""


def compute_now(plan: Plan, stacks: Sequence[Stack], grid: TileGrid, progress: Progress) -> list[np.ndarray]:
    """Carry out a plan for arrays in memory."""
    results = [np.zeros(grid.shape, dtype) for dtype in plan.dtypes]

    def fill(box: Box, part: Progress) -> None:
        for window, pieces in plan.run(stacks, box, part):
            for result, piece in zip(results, pieces, strict=True):
                result[window.key] = piece

    spread_jobs(fill, [box for _, box in grid.boxes()], progress)
    return results
