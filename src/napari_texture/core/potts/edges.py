"""A prior that gives way where the image has an edge, so that borders between labels fall on it."""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from ..filters import as_float32
from ..jit import kernel
from .prior import Offsets, Prior, pairs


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

    def prior(self, guide: np.ndarray, strength: float) -> Prior:
        """The prior for one image. As in `Prior.square`, a pair weighs `strength` over its distance, on average."""
        edges = np.zeros((len(self.offsets), *guide.shape[1:]), np.float32)
        for offset, steepness, out in zip(self.offsets, self.steepness, edges, strict=True):
            flat = as_float32(guide).reshape(
                len(guide), -1, guide.shape[-1]
            )  # the next slice is further down
            down = offset[-2] + sum(offset[:-2]) * guide.shape[-2]
            _weigh(
                flat,
                down,
                offset[-1],
                np.float32(steepness),
                np.float32(self.floor),
                out.reshape(flat.shape[1:]),
            )
        weights = tuple(self.gain * strength / math.hypot(*offset) for offset in self.offsets)
        return Prior(self.offsets, weights, edges)


def _sample_squares(guide: np.ndarray, offset: tuple[int, ...]) -> np.ndarray:
    here, there = (guide[:, *part][..., ::3, :] for part in pairs(offset, guide.shape))
    return np.square(here - there).sum(0).ravel()


@kernel
def _weigh(
    guide: np.ndarray, down: int, right: int, steepness: np.float32, floor: np.float32, out: np.ndarray
) -> None:
    one = np.float32(1)
    width, start, end = guide.shape[2] - abs(right), max(-right, 0), max(right, 0)
    for y in range(guide.shape[1] - down):
        result = out[y, start:]
        for channel in range(len(guide)):
            here, there = guide[channel, y, start:], guide[channel, y + down, end:]
            for x in range(width):
                result[x] += (here[x] - there[x]) * (here[x] - there[x])
        for x in range(width):
            result[x] = floor + one / (one + steepness * result[x])
