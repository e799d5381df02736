"""A prior that gives way where the image has an edge, so that borders between labels fall on it."""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from ..filters import as_float32
from ..geodesics import add_squared_steps
from ..jit import kernel
from .prior import Offsets, Prior, pairs

_SAMPLE = 2**13  # about this many pairs of an image tell how large its steps are


class Contrast(NamedTuple):
    """For each offset, a pair whose colours differ by d weighs ``gain * (floor + 1 / (1 + steepness * d²))``."""

    offsets: Offsets
    steepness: tuple[float, ...]
    floor: float
    gain: float

    @classmethod
    def learn(
        cls,
        guides: Sequence[np.ndarray],
        offsets: Offsets,
        sharpness: float,
        floor: float,
    ) -> "Contrast":
        """Fit to images (channels, ...): the mean d² counts as `sharpness`, and the mean weight is 1."""
        steepness, weights = [], []
        for offset in offsets:
            squares = np.concatenate([[0.0], *(_sample_squares(guide, offset) for guide in guides)])
            steepness.append(sharpness / (float(squares.mean()) + 1e-6))
            weights.append(np.mean(floor + 1 / (1 + steepness[-1] * squares)))
        return cls(offsets, tuple(steepness), floor, 1 / float(np.mean(weights)))

    def prior(self, guide: np.ndarray, strength: float, depth: float = 1.0) -> Prior:
        """The prior for one image. As in `Prior.square`, a pair weighs `strength` over its distance, on average.

        The slices of a volume lie `depth` pixels apart.
        """
        flat = as_float32(guide).reshape(len(guide), -1, guide.shape[-1])  # the next slice is further down
        edges, weights = np.zeros((len(self.offsets), *guide.shape[1:]), np.float32), []
        for (*deeper, down, right), steepness, out in zip(self.offsets, self.steepness, edges, strict=True):
            add_squared_steps(flat, down + sum(deeper) * guide.shape[-2], right, out.reshape(flat.shape[1:]))
            _weigh(out.ravel(), np.float32(steepness), np.float32(self.floor))
            weights.append(self.gain * strength / math.hypot(sum(deeper) * depth, down, right))
        return Prior(self.offsets, tuple(weights), edges)


def _sample_squares(guide: np.ndarray, offset: tuple[int, ...]) -> np.ndarray:
    every = max(guide[0].size // _SAMPLE, 1)
    here, there = (guide[:, *part][..., ::every, :] for part in pairs(offset, guide.shape))
    return np.square(here - there).sum(0).ravel()


@kernel
def _weigh(squares: np.ndarray, steepness: np.float32, floor: np.float32) -> None:
    for x in range(len(squares)):
        squares[x] = floor + np.float32(1) / (np.float32(1) + steepness * squares[x])
