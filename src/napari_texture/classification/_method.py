"""What a classification method must provide."""

from abc import ABC, abstractmethod
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Any, Generic, TypeVar

import numpy as np

from ..core.intensity import ScaledImage
from ..core.model import Evidence, Model, Prediction, Strokes, TrainingPatch
from ..core.options import Method
from ..core.progress import SILENT, Progress
from ..core.threads import spread

_Result = TypeVar("_Result")


class Detector(ABC, Generic[Evidence]):
    """Knows one texture, and nothing of the bank's others. Its steps are those of a `Model`."""

    @property
    @abstractmethod
    def reach(self) -> int:
        """How far away pixels can matter to a pixel's fit."""

    @abstractmethod
    def describe(self, plane: ScaledImage, progress: Progress) -> Evidence:
        """Do the work on a plane that does not depend on anything `settle` chooses."""

    def guided(self, evidence: Evidence, strokes: Strokes) -> Evidence:
        """The evidence with the strokes of this texture, whose index is 0, as a part of it."""
        return evidence

    def settle(self, sample: Sequence[Evidence], progress: Progress) -> "Detector[Evidence]":
        """Return the detector with whatever it learns from the image as a whole fixed."""
        return self

    @abstractmethod
    def fit(self, evidence: Evidence, progress: Progress) -> np.ndarray:
        """How well each pixel of a described plane fits the texture, from 0 to 1."""


class TooLittlePaintError(Exception):
    """A class needs about `factor` times as many painted pixels; `hint` may name another way out."""

    def __init__(self, factor: float, hint: str = "") -> None:
        super().__init__(factor, hint)
        self.factor, self.hint = factor, hint


@dataclass(frozen=True, kw_only=True)
class ClassificationMethod(Method, ABC):
    """A method for `classify`. Its labels follow from its fit maps and the strictness, and nothing else."""

    @abstractmethod
    def _learn(self, training: Sequence[TrainingPatch], progress: Progress) -> Detector[Any]:
        """Learn the one class of `training`, whose index is 0."""

    @property
    def _choice_reach(self) -> int:
        """How far away fits can matter to `_choose`."""
        return 0

    def _least_fit(self, strictness: float) -> float:
        """The fit that a pixel must exceed to be accepted."""
        return strictness

    def _choose(self, fit: np.ndarray, strictness: float) -> np.ndarray:
        """Each pixel's class index, or -1, from (classes, rows, columns) fits that are 0 at missing pixels."""
        choice = np.full(fit.shape[1:], -1, np.int16)
        best = np.full(fit.shape[1:], self._least_fit(strictness), np.float32)
        for index, own in enumerate(fit):
            np.copyto(choice, index, where=own > best)
            np.maximum(best, own, out=best)
        return choice


@dataclass(frozen=True)
class DetectorSet(Model[list[Any]]):
    """A detector for each class, side by side. Its scores are their fit maps."""

    detectors: Sequence[Detector[Any]]

    @property
    def reach(self) -> int:
        return max(detector.reach for detector in self.detectors)

    def describe(self, plane: ScaledImage, progress: Progress) -> list[Any]:
        return [detector.describe(plane, part) for detector, part in progress.each(self.detectors)]

    def guided(self, evidence: list[Any], strokes: Strokes) -> list[Any]:
        paint, distances, nearby = strokes
        return [
            detector.guided(
                own,
                Strokes(
                    None if paint is None else (paint == index) - np.int16(1),
                    None if distances is None else distances[index : index + 1],
                    nearby,
                ),
            )
            for index, (detector, own) in enumerate(zip(self.detectors, evidence, strict=True))
        ]

    def settle(self, sample: Sequence[list[Any]], progress: Progress) -> "DetectorSet":
        def settle(index: int, part: Progress) -> Detector[Any]:
            return self.detectors[index].settle([each[index] for each in sample], part)

        return DetectorSet(self._for_each(settle, progress))

    def decide(self, evidence: list[Any], progress: Progress) -> Prediction:
        maps = self._for_each(lambda index, part: self.detectors[index].fit(evidence[index], part), progress)
        fit = np.stack(maps, dtype=np.float32)
        # Labels are chosen later, from the fit maps and a strictness.
        return Prediction(np.full(fit.shape[1:], -1, np.int16), fit)

    def _for_each(self, work: Callable[[int, Progress], _Result], progress: Progress) -> list[_Result]:
        """Several detectors share the threads; a lone one has them all, and reports its own progress."""
        if len(self.detectors) == 1:
            return [work(0, progress)]
        return spread(lambda index: work(index, SILENT), range(len(self.detectors)), progress)
