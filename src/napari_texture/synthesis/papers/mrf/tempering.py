"""Making a product of clique densities fit to sample from.

Overlapping cliques count the same evidence many times, which drives a picture to flat extremes. The biases here play
the part of the penalty on proportions in section 7.4.1 of the thesis.
"""

import numpy as np

from ....core.progress import Progress
from ....core.search.patchmatch import Target
from ..._method import blur_present
from .densities import CliqueDensity
from .relaxation import LevelExample

_BALANCING = 10  # rounds that fit the bias to the states' shares: exactness against time
_REGION = (
    6  # the Gaussian's sigma in pixels: a narrower region is held more evenly, and bends the texture more
)
_STIFFNESS = (
    3  # of that hold, where 1 would give regions the example's own variance if there were no other force
)
_REFRESHES = 8  # of the regions' colours in a sweep: fewer is faster, and overshoots


class TemperedDensity:
    """A clique density raised to a power, and biased so that its states keep their shares if they are `held`."""

    def __init__(
        self, density: CliqueDensity, power: float, held: bool, regions: "EvenRegions | None" = None
    ) -> None:
        self._density, self._power, self._held, self._regions = density, power, held, regions
        self._bias = density.shares

    def scores(
        self, sites: np.ndarray, values: np.ndarray, confidences: np.ndarray, progress: Progress
    ) -> np.ndarray:
        logs = self._power * self._density.log_likelihoods(values, confidences, progress)
        if self._regions is not None:
            logs += np.einsum("cp,cs->ps", self._regions.pulls(sites), self._density.colours)
        scores = np.exp(logs - logs.max(1, keepdims=True)) + 1e-30
        for _ in range(_BALANCING if self._held else 0):
            biased = scores * self._bias
            expected = (biased / biased.sum(1, keepdims=True)).sum(0)
            self._bias = self._bias * (self._density.shares * len(scores) + 1) / (expected + 1)
            self._bias = (self._bias / self._bias.max()).clip(1e-6)
        return scores * self._bias

    def members(self, states: np.ndarray, values: np.ndarray, confidences: np.ndarray) -> np.ndarray:
        return self._density.members(states, values, confidences)


class EvenRegions:
    """Pulls each region of a picture towards the example's mean colour: the harder, the more even the example is."""

    def __init__(self, level: LevelExample, picture: Target) -> None:
        pixels, valid = (
            each[..., :: level.step, :: level.step] for each in (level.example.pixels, level.example.valid)
        )
        self._picture, self._sigma, self._stale = picture, _REGION / level.step, 0
        self._mean = level.example.pixels[:, level.example.valid].mean(1)[:, None, None]
        variance = blur_present(pixels, valid, self._sigma)[:, valid].var(1).sum() + 1e-4
        self._gain = _STIFFNESS / (variance * 4 * np.pi * self._sigma**2)
        self._excess = np.zeros_like(picture.pixels)

    @staticmethod
    def suits(level: LevelExample) -> bool:
        """Whether a region holds several of the level's sites, and the example several regions."""
        return level.step <= 2 * _REGION and level.example.valid.sum() >= (6 * _REGION) ** 2

    def pulls(self, sites: np.ndarray) -> np.ndarray:
        """What a unit of each channel adds to a log probability at these sites: (channels, sites)."""
        pixels, confidence, _ = self._picture
        if self._stale * _REFRESHES >= confidence.size:
            self._excess, self._stale = blur_present(pixels - self._mean, confidence, self._sigma), 0
        self._stale += len(sites)
        return -self._gain * self._excess[:, *sites.T]
