"""What it counts that a cell is near a texture's strokes, when there is no other class to be nearer."""

from typing import NamedTuple

import numpy as np

# Distances along the image are in colour steps. Nearer than this, being nearer still says nothing more.
_CLOSE = 0.5
# As `nearby` rises to `_RECURRING`, the log of the distance comes to weigh `_LOG_WEIGHT`, which settles doubts and
# overrules no sure texture. From there to 1, each multiple of the strokes' reach comes to cost `_LINEAR_WEIGHT`.
_RECURRING = 0.3
_LOG_WEIGHT = 1.0
_LINEAR_WEIGHT = 16.0
_MOST_REWARD = 0.1  # in multiples of the reach: more lets a stroke spill over faint borders
# How much nearer to its strokes, in log distance, the texture must lie than the image does, for nearness to be
# worth nothing, and to be worth `_RECURRING`.
_GATHERED = (0.05, 0.35)
_LEAST_TRUST = 0.3  # more holds a lone stroke's own patch together better, and loses other patches


def log_distance(distances: np.ndarray) -> np.ndarray:
    return np.log(distances + np.float32(_CLOSE))


class Nearness(NamedTuple):
    """`nearby` is what nearness is worth. At the log distance `neutral` it says nothing either way.

    Within the distance `reach`, most cells are the texture.
    """

    nearby: float
    neutral: float
    reach: float

    @classmethod
    def learn(cls, odds: np.ndarray, distances: np.ndarray, trust: float) -> "Nearness | None":
        """Compare where texture alone finds the class with where its strokes are, in a sample of cells.

        `trust`, from 0 to 1, is how far the strokes are a fair sample of where the texture is.
        """
        if not len(odds):
            return None
        order = distances.argsort()
        found, far = 1 / (1 + np.exp(-odds[order])), log_distance(distances[order])
        nearby = np.interp(far.mean() - np.average(far, weights=found), _GATHERED, (0, _RECURRING))
        nearby *= max(trust, _LEAST_TRUST)
        reach = distances[order[np.cumsum(found - 0.5).argmax()]]
        return cls(float(nearby), float(np.average(far, weights=found * found * (1 - found))), float(reach))

    def odds(self, distances: np.ndarray, nearby: float | None) -> np.ndarray:
        """The term, at a strength that was chosen by other means or, if that is None, at its own."""
        nearby = self.nearby if nearby is None else nearby
        odds = (self.neutral - log_distance(distances)) * np.float32(
            _LOG_WEIGHT * min(nearby / _RECURRING, 1)
        )
        if nearby > _RECURRING:
            within = np.minimum((self.reach - distances) / np.float32(self.reach + _CLOSE), _MOST_REWARD)
            odds += within * np.float32(_LINEAR_WEIGHT * ((nearby - _RECURRING) / (1 - _RECURRING)) ** 2)
        return odds
