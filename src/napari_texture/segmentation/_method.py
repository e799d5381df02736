"""What a segmentation method must provide."""

from abc import ABC, abstractmethod
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any, ClassVar

from ..core.model import Model, TrainingPatch
from ..core.options import Method
from ..core.progress import Progress


@dataclass(frozen=True, kw_only=True)
class SegmentationMethod(Method, ABC):
    """A method for `segment`."""

    # Whether it is taught again by its own labels of an image to which the examples were adapted.
    _learns_from_itself: ClassVar[bool] = False

    @abstractmethod
    def _learn(
        self, training: Sequence[TrainingPatch], count: int, smoothness: float | None, progress: Progress
    ) -> Model[Any]:
        """Learn `count` classes. The model's scores are class probabilities.

        `smoothness` multiplies the method's usual prior: 0 is none, and None leaves the choice to the method.
        """
