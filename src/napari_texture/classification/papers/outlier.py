"""Patch segmentation with an extra class for whatever is far from every example."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Literal

import numpy as np

from ...core.intensity import ScaledImage
from ...core.model import TrainingPatch
from ...core.options import option
from ...core.potts import Prior, icm
from ...core.progress import Progress
from ...core.search import PATCHES, ClassPatches, SearchIndex, painted_sites
from .._method import ClassificationMethod, Detector

_PAIRS, _QUERIES = 2**15, 512  # measured within the example: a steadier scale against time
_SWEEPS = 10
_LEAST_VARIANCE = 1e-6
# The fit of a pixel that is not missing stays above 0, so that its cost can be read back from it.
_LEAST_FIT = 2.0**-100


@dataclass(frozen=True, kw_only=True)
class OutlierClassification(ClassificationMethod):
    """Gives each pixel the class of its nearest example patch, or none if even that is too far away.

    A class costs ``D / 2σ²``, where D is the squared distance to its nearest patch and σ is a distance measured
    between its own patches. The outlier class costs ``γ² / 2`` (equations 6.21 and 6.22), so that with no prior a
    patch is accepted within γσ. Checkerboard ICM lowers the sum of these and a distance-weighted Potts prior.

    The thesis takes σ from the distances between all pairs of a class's patches, which is ``distances="pairs"``.
    That says little of how near the nearest patch will be, and rejects fine random textures whole. The default
    measures the example as it will measure the image (equation 6.17): patches from each end find their nearest
    in the other half, and σ is the mean of those distances plus their standard deviation. That
    estimates the upper limit of a class's distances, for which section 6.7 asks.

    Decided here, where the thesis is silent or at odds with itself:

    - Equation 6.16 centres D on the mean distance between all pairs of patches, which would reject the best
      matches most. Equation 6.21, which does not, is followed.
    - With "pairs", σ is the standard deviation of distances, not of their squares, over 32,768 pairs drawn with a
      fixed seed.
    - The thesis tries γ from 0.2 to 3 and mostly takes 2, which accepts most foreign textures; here it is 1.
    - The fit is ``2 ** (-D / σ²)``, and γ is `gamma` times ``sqrt(-log2(strictness))``.
    - A class keeps up to 16,384 patches, drawn at random. More than eight channels are reduced to eight
      principal components.
    - Patches are mirrored at the border, and a missing pixel has no say in its neighbours' labels.

    References
    ----------
    A thesis on example-based image processing (our copy has no title, author or date), sections 6.6 and 6.7.
    """

    name = "outlier"

    size: int = option(9, "The width of the patches that are compared.", low=1, high=31)
    gamma: float = option(
        1.0,
        "How far away a patch may be at strictness 0.5, in units of the example's own distances.",
        low=0.01,
        high=5,
    )
    alpha: float = option(1.0, "The weight of the Potts prior. 0 labels each pixel alone.", low=0, high=100)
    prior_radius: int = option(2, "How far the prior looks: 1 is 3 × 3, and 2 is 5 × 5.", low=1, high=4)
    exact: bool = option(False, "Compare with every patch that is kept, which is far slower.")
    distances: Literal["nearest", "pairs"] = option(
        "nearest",
        "Which of the example's own distances set the scale: to the nearest patch, or between all pairs.",
    )

    def _learn(self, training: Sequence[TrainingPatch], progress: Progress) -> Detector[np.ndarray]:
        patches = ClassPatches.learn(training, 1, self.size, exact=self.exact, progress=progress.part(0, 0.5))
        own, report = patches.sets.indexes[0].examples, progress.part(0.5, 1)
        if self.distances == "pairs":
            variance = _distance_variance(own, report)
        else:
            variance = _upper_distance(own, _positions(training), self.exact, report) ** 2
        return _NearestPatch(patches, max(variance / self.size**2, _LEAST_VARIANCE))

    @property
    def _choice_reach(self) -> int:
        return _SWEEPS * self.prior_radius

    def _choose(self, fit: np.ndarray, strictness: float) -> np.ndarray:
        present = fit.any(0)
        costs = np.empty((1 + len(fit), *present.shape), np.float32)
        costs[0] = -0.5 * self.gamma**2 * math.log2(max(strictness, _LEAST_FIT))
        costs[1:] = -0.5 * np.log2(np.maximum(fit, _LEAST_FIT))
        prior = Prior.square(self.alpha, self.prior_radius)
        if not present.all():
            linked = [present & np.roll(present, (-down, -right), (0, 1)) for down, right in prior.offsets]
            prior = prior._replace(edges=np.array(linked, np.float32))
        return np.where(present, icm(costs, prior, _SWEEPS) - 1, -1)


@dataclass(frozen=True)
class _NearestPatch(Detector[np.ndarray]):
    patches: ClassPatches
    variance: float

    @property
    def reach(self) -> int:
        return self.patches.sets.size // 2

    def describe(self, plane: ScaledImage, progress: Progress) -> np.ndarray:
        return self.patches.distances(plane, progress)[0]

    def fit(self, evidence: np.ndarray, progress: Progress) -> np.ndarray:
        return np.exp2(np.maximum(-evidence / self.variance, math.log2(_LEAST_FIT)))


def _distance_variance(patches: np.ndarray, progress: Progress) -> float:
    """The variance of the distance between two of `patches` (equation 6.15)."""
    pairs = np.random.default_rng(0).integers(len(patches), size=(32, 2, _PAIRS // 32))
    rows = np.ascontiguousarray(patches)  # an exact index holds them by columns, which are slow to pick from
    distances = [np.linalg.norm(rows[a] - rows[b], axis=1) for (a, b), _ in progress.each(list(pairs))]
    return float(np.var(distances))


def _positions(training: Sequence[TrainingPatch]) -> np.ndarray:
    """The (row, column) of each patch that is kept, with the examples laid one below another."""
    sites = painted_sites([each.classes for each in training], 0, PATCHES)
    tops = np.cumsum([0, *(len(each.classes) for each in training[:-1])])
    return np.concatenate([own + np.array([top, 0]) for own, top in zip(sites, tops, strict=True)])


def _upper_distance(patches: np.ndarray, positions: np.ndarray, exact: bool, progress: Progress) -> float:
    """The mean plus the standard deviation of the distance from one of `patches` to the nearest in the other half.

    Only the outer quarters ask, since a patch near the middle overlaps those beyond it.
    """
    order = np.argsort(positions[:, np.ptp(positions, axis=0).argmax()], kind="stable")
    half, quarter, least = len(order) // 2, len(order) // 4, []
    for own, _ in progress.each([order, order[::-1]]):
        index = SearchIndex(patches[own[half:]], exact=exact)
        least.append(index.nearest(patches[own[: quarter + 1 : quarter // _QUERIES + 1]]).distance)
    distances = np.sqrt(least)
    return float(distances.mean() + distances.std())
