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

    `origin` is where it lay in its image. If the survey holds that very place, that is `host`, and `corner` is where
    in it: a method may then take the example's features from the host's. `is_own` says that it lies on the image,
    and `is_adapted` that its colours were matched to the image's. It may repeat another patch: `is_turned` in another
    direction, `is_variant` in less likely colours.
    """

    plane: ScaledImage
    classes: np.ndarray
    host: ScaledImage | None = None
    corner: tuple[int, ...] = ()
    origin: tuple[int, ...] = ()
    is_own: bool = False
    is_adapted: bool = False
    is_turned: bool = False
    is_variant: bool = False


class Strokes(NamedTuple):
    """What the strokes that lie on an image say of one piece of it.

    `paint` (int16) is each pixel's class index, or -1. `distances` (classes, ...) say how far each fine cell is from
    each class's strokes, along the image. Either is None if there is nothing to say. `nearby` is how much those
    count, from 0 to 1; None leaves that to the model.
    """

    paint: np.ndarray | None = None
    distances: np.ndarray | None = None
    nearby: float | None = None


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

    def guided(self, evidence: Evidence, strokes: Strokes) -> Evidence:
        """The evidence with the strokes as a part of it. Painted pixels keep their paint even if it is left out."""
        return evidence

    def settle(self, sample: Sequence[Evidence], progress: Progress) -> "Model[Evidence]":
        """Return the model with whatever it learns from the image as a whole fixed, from a sample of it."""
        return self

    @abstractmethod
    def decide(self, evidence: Evidence, progress: Progress) -> Prediction:
        """Label a described plane. What it says of missing pixels is ignored."""
