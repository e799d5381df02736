"""Work that is done box by box."""

from abc import ABC, abstractmethod
from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import numpy as np

from ..core.boxes import Box
from ..core.images import Stack
from ..core.progress import Progress


@dataclass(frozen=True)
class Plan(ABC):
    """How to compute arrays of `dtypes` from some images. It may be sent to other processes."""

    dtypes: tuple[np.dtype, ...]

    @abstractmethod
    def needs(self, stack: Stack, box: Box) -> list[Box]:
        """What is read of the images for a box of results."""

    @abstractmethod
    def run(
        self, stacks: Sequence[Stack], box: Box, progress: Progress
    ) -> Iterator[tuple[Box, Sequence[np.ndarray]]]:
        """Yield the results for the frames of a box. Those of a frame that is left out are 0."""
