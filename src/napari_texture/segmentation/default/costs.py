"""The terms whose sum is what each class costs in each fine cell."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from ...core.features import FINE

# Distances along the image are in colour steps. Nearer than this, being nearer still says nothing more.
_CLOSE = 0.5
_BESIDE = 0.3  # a cell this near a stroke is of its class anyway, so it is no proof that nearness counts
# As `nearby` rises to `_RECURRING`, the log of the distance comes to weigh `_LOG_WEIGHT`, and texture only
# `_TEXTURE_WEIGHT`, which settles doubts and overrules no sure texture.
# From there to 1, the distance itself comes to weigh `_LINEAR_WEIGHT`, which overrules all.
_RECURRING = 0.3
_LOG_WEIGHT = 0.62
_TEXTURE_WEIGHT = 0.7
_LINEAR_WEIGHT = 4.0
# How much nearer to their own strokes, in log distance, classes must lie than the image does, for nearness to be
# worth nothing, and to be worth `_RECURRING`.
_GATHERED = (0.03, 0.22)
# A class that is mostly found far from its strokes is found too readily. This much of that distance counts against it.
_STRAYING = 0.5
_MOST_STRAYING = 1.0
# In log density. A colour within the first of its likeliest class costs nothing, and no colour more than the second.
_LIKELY_COLOUR = 2.0
_UNLIKELY_COLOUR = 2.0
# Piecewise linear, as (from, to). Small things have a colour each; large regions of texture hold all sorts.
_COLOUR_WEIGHT_BY_SMOOTHNESS = (0.04, 0.15), (1.2, 0.0)


class Nearness(NamedTuple):
    """How much it counts that a cell is near a class's strokes. `handicap` is each class's cost for straying."""

    nearby: float
    handicap: np.ndarray

    @classmethod
    def learn(
        cls, probabilities: Sequence[np.ndarray], distances: Sequence[np.ndarray], count: int
    ) -> "Nearness":
        """Compare where texture alone finds each class with where its strokes are. Both are (classes, cells)."""
        far = np.hstack([np.empty((count, 0)), *distances])
        if not (free := far.min(0) > _BESIDE).any():  # as when the survey of a very large image saw no stroke
            return cls(_RECURRING, np.zeros(count, np.float32))
        found, far = np.hstack(probabilities)[:, free], np.log(far[:, free] + _CLOSE)
        own = (found * far).sum(1) / (found.sum(1) + 1e-6)
        nearby = float(np.interp(np.mean(far.mean(1) - own), _GATHERED, (0, _RECURRING)))
        return cls(
            nearby, (_STRAYING * (own - own.mean())).clip(-_MOST_STRAYING, _MOST_STRAYING).astype(np.float32)
        )

    def texture_weight(self, nearby: float | None) -> float:
        """What is left to the experts beside this term."""
        return float(
            np.interp(self.nearby if nearby is None else nearby, (0, _RECURRING), (1, _TEXTURE_WEIGHT))
        )

    def costs(self, distances: np.ndarray, nearby: float | None) -> np.ndarray:
        """The term, at a strength that was chosen by other means or, if that is None, at its own."""
        nearby = self.nearby if nearby is None else nearby
        costs = np.log(distances + np.float32(_CLOSE))
        costs *= np.float32(_LOG_WEIGHT)
        costs += per_class(self.handicap, costs)
        if nearby > _RECURRING:
            costs += distances * np.float32(_LINEAR_WEIGHT * overruling(nearby) ** 2)
        else:
            costs *= np.float32(nearby / _RECURRING)
        return costs


def colour_weight(smoothness: float, nearby: float | None) -> float:
    """That of `colour_costs`."""
    return float(np.interp(smoothness, *_COLOUR_WEIGHT_BY_SMOOTHNESS)) * (1 - overruling(nearby or 0))


def colour_costs(logits: np.ndarray, weight: float) -> np.ndarray:
    """The term against a class at a colour that its paint lacks and another's has. It overwrites the colours' `logits`.

    Strokes seldom reach a thing's rim, so texture says little there, while its colour still holds.
    """
    logits -= logits.max(0) - np.float32(_LIKELY_COLOUR)
    logits.clip(-_UNLIKELY_COLOUR, 0, out=logits)
    return np.multiply(logits, np.float32(-weight), out=logits)


def overruling(nearby: float) -> float:
    """From 0 to 1, how far nearness at this strength overrules texture."""
    return max(nearby - _RECURRING, 0) / (1 - _RECURRING)


def per_class(values: np.ndarray, like: np.ndarray) -> np.ndarray:
    """One value for each class, shaped to be added to `like`."""
    return values.reshape(-1, *[1] * (like.ndim - 1))


def painted_cells(paint: np.ndarray, shape: tuple[int, ...]) -> np.ndarray:
    """The class of each fine cell whose paint is all of one, and -1 elsewhere."""
    places = np.unravel_index(np.flatnonzero(paint >= 0), paint.shape)
    cells, classes = (*places[:-2], places[-2] // FINE, places[-1] // FINE), paint[places]
    fixed = np.full(shape, -1, np.int16)
    fixed[cells] = classes
    disputed = fixed[cells] != classes
    fixed[*(each[disputed] for each in cells)] = -1
    return fixed
