"""Smoothing between the neighbouring planes of a stack."""

import math
from collections.abc import Iterable
from typing import Annotated, NamedTuple

import numpy as np

from ..core.model import Prediction
from ..core.options import About

SliceSmoothing = Annotated[
    float,
    About(
        "Over how many slices or frames of a stack a label is drawn to its neighbours'. 0 labels each alone; "
        "1 removes flicker.",
        low=0,
        high=10,
        control="folded for stacks",
        unit="slices",
    ),
]


class SlicePrediction(NamedTuple):
    """A model's decision on one plane of a tile, which of its pixels are not missing, and their paint."""

    decision: Prediction
    valid: np.ndarray
    paint: np.ndarray | None = None


def slice_reach(smoothing: float) -> int:
    """How many planes on each side have a say."""
    return math.ceil(2 * smoothing)


def blend(neighbours: Iterable[tuple[int, SlicePrediction]], smoothing: float) -> Prediction:
    """Let planes vote, each weighted by a Gaussian of its distance.

    A plane votes half with its label, which carries the smoothing within that plane, and half with its class
    probabilities, so that a sure plane outweighs an unsure one. Missing pixels do not vote.
    """
    scores: np.ndarray | float = 0.0
    votes: np.ndarray | float = 0.0
    total: np.ndarray | float = 0.0
    for distance, (decision, valid, _) in neighbours:
        spreads = distance / smoothing
        weight = valid * np.float32(math.exp(-0.5 * spreads * spreads))
        scores += np.where(valid, decision.scores, 0) * weight
        votes += (decision.choice == np.arange(len(decision.scores)).reshape(-1, *[1] * valid.ndim)) * weight
        total += weight
    choice = np.argmax(scores + votes, 0).astype(np.int16)
    return Prediction(choice, scores / np.maximum(total, np.float32(1e-6)))
