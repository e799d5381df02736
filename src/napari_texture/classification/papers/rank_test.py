"""The test that both MRF methods make: is a window's sample of densities like the example's own?"""

from abc import ABC, abstractmethod
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Literal

import numpy as np

from ...core.filters import as_float32
from ...core.intensity import ScaledImage
from ...core.jit import kernel
from ...core.model import TrainingPatch
from ...core.neighbourhoods import neighbourhood, radius
from ...core.options import option
from ...core.progress import Progress
from ...core.pyramid import replicate
from ...core.search import fitting, gather_all, sample_sites
from .._method import ClassificationMethod, Detector, TooLittlePaintError

# The log density, up to a rising function, of each pixel's neighbourhood in (channels, rows, columns).
Likelihood = Callable[[np.ndarray, Progress], np.ndarray]

_LEAST_SITES = 12  # samples at every level: with fewer, no window could be rejected
# Past this K the confidence is too small for float32.
_HOPELESS = 160
# Keeps the window of a constant example from having no width.
_LEAST_SPREAD = 1e-3


@dataclass(frozen=True, kw_only=True)
class RankTestMethod(ClassificationMethod, ABC):
    """Algorithm 2 of the thesis, for any estimate of a neighbourhood's density."""

    order: int = option(2, "The neighbourhood's squared radius: 2 is 3 × 3, and 8 is 5 × 5.", low=1, high=32)
    levels: int = option(2, "The number of pyramid levels whose fits are multiplied.", low=1, high=5)
    window: int = option(21, "The width of the window that is tested, at each level.", low=3, high=101)
    density: Literal["parzen", "least-distance"] = option(
        "parzen", "A sum over every sample of the example, or the distance to the nearest alone."
    )
    boundary_correction: bool = option(True, "Give each pixel the best fit of any window that holds it.")
    samples: int = option(
        8192, "The most samples of the example that each pixel is compared with.", low=16, high=2**20
    )

    @abstractmethod
    def _estimate(self, vectors: np.ndarray, progress: Progress) -> tuple[Likelihood, np.ndarray]:
        """Learn from (sites, channels, offsets) neighbourhoods; also rate those, leaving each out."""

    def _learn(self, training: Sequence[TrainingPatch], progress: Progress) -> Detector[np.ndarray]:
        offsets = neighbourhood(self.order)
        grids = [(patch.plane.pixels, patch.classes == 0, patch.plane.valid) for patch in training]
        pyramid = []
        for _ in range(self.levels):
            images = [pixels for pixels, _, _ in grids]
            masks = [painted & fitting(valid, offsets) for _, painted, valid in grids]
            found = gather_all(images, sample_sites(masks, self._most_samples), offsets)
            pyramid.append(found.reshape(-1, len(images[0]), len(offsets)))
            grids = [
                (halve(pixels), halve(painted) > 0, halve(valid) == 1) for pixels, painted, valid in grids
            ]
        if (sites := min(map(len, pyramid))) < _LEAST_SITES:
            side = (np.sqrt(_LEAST_SITES) + 2 * radius(self.order) + 1) * 2 ** (self.levels - 1)
            painted = sum(int((patch.classes == 0).sum()) for patch in training)
            factor = max(_LEAST_SITES / sites if sites else 2, side**2 / painted)
            raise TooLittlePaintError(factor, "Or choose fewer levels or a lower order.")
        estimates = [self._estimate(vectors, part) for vectors, part in progress.each(pyramid)]
        return _RankTest(self, [(likelihood, np.sort(own)) for likelihood, own in estimates])

    def _least_fit(self, strictness: float) -> float:
        """The significance level, from 0, through 1 % at the default strictness, to 1."""
        return float(strictness ** np.log2(100))

    @property
    def _most_samples(self) -> int:
        return self.samples


@dataclass(frozen=True)
class _RankTest(Detector[np.ndarray]):
    """`levels` holds each level's likelihood, and the example's own values of it in rising order."""

    options: RankTestMethod
    levels: list[tuple[Likelihood, np.ndarray]]

    @property
    def reach(self) -> int:
        return (self.options.window + radius(self.options.order)) * 2 ** (len(self.levels) - 1)

    def describe(self, plane: ScaledImage, progress: Progress) -> np.ndarray:
        fit = np.ones(plane.shape, np.float32)
        pixels, valid = plane.pixels, plane.valid
        for level, (likelihood, own) in enumerate(self.levels):
            values = likelihood(pixels, progress.part(1 - 4.0**-level, 1 - 4.0 ** -(level + 1)))
            found = window_fit(values, valid, own, self.options.window, self.options.boundary_correction)
            fit *= replicate(found, fit.shape, 2**level)
            pixels, valid = halve(pixels), halve(valid) > 0
        return fit

    def fit(self, evidence: np.ndarray, progress: Progress) -> np.ndarray:
        return evidence


def halve(array: np.ndarray) -> np.ndarray:
    """The next level by local averaging (equation 8.17). An odd last row or column counts twice."""
    odd = [(0, 0)] * (array.ndim - 2) + [(0, size % 2) for size in array.shape[-2:]]
    even = np.pad(array.astype(np.float32, copy=False), odd, "edge")
    rows = even[..., ::2, :] + even[..., 1::2, :]
    return (rows[..., ::2] + rows[..., 1::2]) / 4


def marginal_spread(vectors: np.ndarray) -> float:
    """The root of the mean variance of the channels of (sites, channels, offsets) neighbourhoods."""
    return max(float(np.sqrt(vectors[:, :, 0].var(0, np.float64).mean())), _LEAST_SPREAD)


def kruskal_wallis(values: np.ndarray, valid: np.ndarray, own: np.ndarray, size: Sequence[int]) -> np.ndarray:
    """The statistic K (equation 8.9) of every window of `size` inside `values`, against the sorted `own`.

    With two populations K needs only the pairs that the window's values win, which add up pixel by pixel.
    A window that is more than half missing gets infinity, unless every window is.
    """
    lead = np.empty(values.shape, np.int32)
    _count_leads(as_float32(own), as_float32(values), lead)
    count = np.asarray(size[0] * size[1] if valid.all() else _window_sums(valid, size), np.float64)
    enough = count >= max(count.max() / 2, 1)
    scale = count * len(own) * (count + len(own) + 1) / 3
    squares = _window_sums(lead * valid, size).astype(np.float64) ** 2
    return np.divide(squares, scale, out=np.full(squares.shape, np.inf), where=enough)


def window_fit(values: np.ndarray, valid: np.ndarray, own: np.ndarray, window: int, best: bool) -> np.ndarray:
    """The confidence (equation 8.10) of the `best` window over each pixel, or else of the most central one."""
    from scipy.ndimage import minimum_filter
    from scipy.special import erfc

    size = [min(window, length) for length in values.shape]
    statistic = kruskal_wallis(values, valid, own, size).astype(np.float32)
    statistic = np.pad(statistic, [(n // 2, (n - 1) // 2) for n in size], "edge")
    if best:
        statistic = minimum_filter(statistic, size, mode="nearest", origin=[n % 2 - 1 for n in size])
    hopeful, fit = statistic < _HOPELESS, np.zeros_like(statistic)
    fit[hopeful] = erfc(np.sqrt(statistic[hopeful] / 2))
    return fit


@kernel
def _count_leads(own: np.ndarray, values: np.ndarray, lead: np.ndarray) -> None:
    """How many more of the sorted `own` lie below each value than above it."""
    below, within = np.empty(values.shape[1], np.uint32), np.empty(values.shape[1], np.uint32)
    for y in range(len(values)):
        row = values[y]
        for x in range(len(row)):
            below[x] = within[x] = 0
        # A whole row's binary searches advance together and without branches, so that none waits for another.
        span = len(own)
        while span > 1:
            half = np.uint32(span // 2)
            for x in range(len(row)):
                below[x] += half * np.uint32(own[below[x] + half] < row[x])
                within[x] += half * np.uint32(own[within[x] + half] <= row[x])
            span -= span // 2
        for x in range(len(row)):
            last = int(own[below[x]] < row[x]) + int(own[within[x]] <= row[x])
            lead[y, x] = np.int64(below[x]) + np.int64(within[x]) + last - len(own)


def _window_sums(values: np.ndarray, size: Sequence[int]) -> np.ndarray:
    totals = np.pad(values, (1, 0)).cumsum(0, np.int64).cumsum(1)
    down = totals[size[0] :] - totals[: -size[0]]
    return down[:, size[1] :] - down[:, : -size[1]]
