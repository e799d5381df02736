"""What every segmentation and classification method learns from, and what it gives back."""

from abc import ABC, abstractmethod
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Generic, NamedTuple, TypeVar

import numpy as np

from .intensity import ScaledImage
from .progress import Progress

Evidence = TypeVar("Evidence")


@dataclass(frozen=True)
class TrainingPatch:
    """One example. `classes` is int16 and holds each painted pixel's class index, and -1 elsewhere.

    If the example was cut from the very plane that is being labelled, that is `host`, and `corner` is where:
    a method may then take the example's features from the host's.
    """

    plane: ScaledImage
    classes: np.ndarray
    host: ScaledImage | None = None
    corner: tuple[int, ...] = (0, 0)


class Prediction(NamedTuple):
    """`choice` (int16) is each pixel's class index, or -1 for none; `scores` (classes, ...) is 0..1."""

    choice: np.ndarray
    scores: np.ndarray


class Model(ABC, Generic[Evidence]):
    """A method that has learned its examples. It is never changed, and may be sent to other processes."""

    @property
    @abstractmethod
    def reach(self) -> int:
        """How far away pixels can matter to a decision: the overlap that tiles need."""

    @abstractmethod
    def describe(self, plane: ScaledImage, progress: Progress) -> Evidence:
        """Do the work on a plane that does not depend on anything `settle` chooses."""

    def settle(self, sample: Sequence[Evidence], progress: Progress) -> "Model[Evidence]":
        """Return the model with whatever it learns from the image as a whole fixed, from a sample of it."""
        return self

    @abstractmethod
    def decide(self, evidence: Evidence, progress: Progress) -> Prediction:
        """Label a described plane. What it says of missing pixels is ignored."""
