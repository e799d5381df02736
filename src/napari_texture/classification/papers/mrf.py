"""Open-ended classification by the nonparametric Markov random field."""

from abc import ABC, abstractmethod
from dataclasses import dataclass

import numpy as np

from ...core.density import least_distance, log_parzen
from ...core.neighbourhoods import neighbourhood, parzen_width
from ...core.progress import Progress
from ...core.search import gather, sites_of
from .rank_test import Likelihood, RankTestMethod, marginal_spread

# Neighbourhoods are gathered this many at a time, so that a large order does not fill the memory.
_BATCH = 2**15


@dataclass(frozen=True, kw_only=True)
class MRFClassification(RankTestMethod):
    """Tests whether a window's neighbourhoods are as probable under the example as the example's own.

    Each neighbourhood gets its Parzen density among the example's, or its distance to the nearest. The Kruskal-Wallis
    test compares a window of those with the example's own, each found by leaving itself out. A pixel takes the best
    window that holds it, and the confidences of the pyramid's levels are multiplied.

    Decided here, where the thesis is silent:

    - The window is 21 pixels wide at every level, and shrinks to fit a smaller image. Missing pixels are left
      out of it, and neighbourhoods are mirrored at the image's border.
    - The fit is the thesis's probability map, and `strictness` sets the significance level that it must exceed:
      0 at 0, 0.01 at 0.5, and 1 at 1.
    - A painted pixel is a sample even if its neighbours are not painted, so that thin strokes teach. Channels
      lengthen the neighbourhood's vector. A larger example is thinned to `samples` at each level.
    - A neighbourhood of the image that is itself a sample is left out too, so that the example may come from
      the image; the sum is divided by the number of samples that remain.
    - Tied values share their mean rank, and K gets no correction for ties, as in equation 8.9.

    References
    ----------
    R. D. Paget, *Nonparametric Markov Random Field Models for Natural Texture Images*, PhD thesis, The University of
    Queensland, 1999, sections 5.3 and 8.3 to 8.5.
    """

    name = "mrf"

    def _estimate(self, vectors: np.ndarray, progress: Progress) -> tuple[Likelihood, np.ndarray]:
        joint = JointDensity.learn(vectors, neighbourhood(self.order), self.density == "parzen")
        return joint, joint.at(joint.samples, progress)


@dataclass(frozen=True)
class SiteDensity(ABC):
    """A density of the values at `offsets` from a site, estimated from `samples` with a window of this `width`."""

    samples: np.ndarray
    offsets: np.ndarray
    width: float

    @abstractmethod
    def at(self, points: np.ndarray, progress: Progress) -> np.ndarray:
        """The log density of flattened vectors."""

    def __call__(self, pixels: np.ndarray, progress: Progress) -> np.ndarray:
        sites = sites_of(np.ones(pixels.shape[1:], bool))
        values = [
            self.at(gather(pixels, sites[start : start + _BATCH], self.offsets), part)
            for start, part in progress.each(range(0, len(sites), _BATCH))
        ]
        return np.concatenate(values).reshape(pixels.shape[1:])


@dataclass(frozen=True)
class JointDensity(SiteDensity):
    """Parzen's density, or that of its largest term alone."""

    parzen: bool

    @classmethod
    def learn(cls, vectors: np.ndarray, offsets: np.ndarray, parzen: bool) -> "JointDensity":
        """Learn from (sites, channels, offsets) samples."""
        samples = vectors.reshape(len(vectors), -1)
        return cls(samples, offsets, parzen_width(marginal_spread(vectors), *samples.shape), parzen)

    def at(self, points: np.ndarray, progress: Progress) -> np.ndarray:
        if self.parzen:
            return log_parzen(self.samples, points, self.width, progress)
        return least_distance(self.samples, points, progress) * (-0.5 / self.width**2)
