"""Making a product of clique densities fit to sample from.

Overlapping cliques count the same evidence many times, which drives a picture to flat extremes. The biases here play
the part of the penalty on proportions in section 7.4.1 of the thesis.
"""

from collections.abc import Iterator

import numpy as np

from ....core.progress import Progress
from ....core.search.patchmatch import Target
from ..._method import blur_present
from .densities import CliqueDensity
from .relaxation import LevelExample

_BALANCING = 10  # rounds that fit the bias to the states' shares: exactness against time
_SCALES = (2, 4, 8, 16)  # Gaussians' sigmas in pixels, between which the contrast is held
_STIFFNESS = 16  # of that hold: stiffer follows the example more closely, and bends the texture more
_LIFT = 4  # the most that weak contrast is raised, against 1 for lowering: more is quicker, and overshoots
_REFRESHES = 8  # of the picture's contrast in a sweep: fewer is faster, and overshoots


class TemperedDensity:
    """A clique density raised to a power, and biased so that its states keep their shares if they are `held`."""

    def __init__(
        self, density: CliqueDensity, power: float, held: bool, contrast: "ScaleContrast | None" = None
    ) -> None:
        self._density, self._power, self._held, self._contrast = density, power, held, contrast
        self._bias = density.shares

    def scores(
        self, sites: np.ndarray, values: np.ndarray, confidences: np.ndarray, progress: Progress
    ) -> np.ndarray:
        logs = self._power * self._density.log_likelihoods(values, confidences, progress)
        if self._contrast is not None:
            logs += np.einsum("cp,cs->ps", self._contrast.pulls(sites), self._density.colours)
        scores = np.exp(logs - logs.max(1, keepdims=True)) + 1e-30
        for _ in range(_BALANCING if self._held else 0):
            biased = scores * self._bias
            expected = (biased / biased.sum(1, keepdims=True)).sum(0)
            self._bias = self._bias * (self._density.shares * len(scores) + 1) / (expected + 1)
            self._bias = (self._bias / self._bias.max()).clip(1e-6)
        return scores * self._bias

    def members(self, states: np.ndarray, values: np.ndarray, confidences: np.ndarray) -> np.ndarray:
        return self._density.members(states, values, confidences)


class ScaleContrast:
    """Holds a picture's contrast at each of several scales to the example's, with its mean colour."""

    def __init__(self, level: LevelExample, picture: Target) -> None:
        pixels, valid = (
            each[..., :: level.step, :: level.step] for each in (level.example.pixels, level.example.valid)
        )
        self._picture, self._stale = picture, 0
        self._sigmas = [sigma / level.step for sigma in _SCALES if 2 * sigma >= level.step]
        self._mean = level.example.pixels[:, level.example.valid].mean(1)[:, None, None]
        self._variances = [variance for _, variance in self._bands(pixels, valid)]
        self._pulls = np.zeros_like(picture.pixels)

    @staticmethod
    def suits(level: LevelExample) -> bool:
        """Whether the level's grid resolves some of the scales, and the example is wide enough to show them."""
        return level.step <= _SCALES[-2] and level.example.valid.sum() >= (2 * _SCALES[-1]) ** 2

    def pulls(self, sites: np.ndarray) -> np.ndarray:
        """What a unit of each channel adds to a log probability at these sites: (channels, sites)."""
        pixels, confidence, _ = self._picture
        if self._stale * _REFRESHES >= confidence.size:
            self._pulls[:], self._stale = 0, 0
            bands = self._bands(pixels, confidence)
            for (band, variance), due, sigma in zip(bands, self._variances, self._sigmas, strict=True):
                excess = max(1 - due / variance, -_LIFT)
                self._pulls -= _STIFFNESS * excess / (due * 4 * np.pi * sigma**2) * band
        self._stale += len(sites)
        return self._pulls[:, *sites.T]

    def _bands(self, pixels: np.ndarray, weights: np.ndarray) -> Iterator[tuple[np.ndarray, float]]:
        """What lies between each scale and the next, and its variance."""
        blurred = [blur_present(pixels - self._mean, weights, sigma) for sigma in self._sigmas]
        for finer, coarser in zip(blurred, [*blurred[1:], 0], strict=True):
            band = finer - coarser
            yield band, float((band**2 * weights).sum() / max(weights.sum(), 1)) + 1e-4
