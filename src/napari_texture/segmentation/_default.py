"""The default segmentation: two small learned experts, and edge-aware smoothing that sets its own strength."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any, NamedTuple

import numpy as np

from ..core.exponentials import softmax
from ..core.features import FeatureExtractor, PlaneFeatures, colour_basis
from ..core.filters import blur
from ..core.intensity import ScaledImage
from ..core.learning.experts import Experts
from ..core.model import Model, Prediction, TrainingPatch
from ..core.potts import Contrast, Prior, beliefs, cheapest, local_beliefs
from ..core.progress import Progress
from ..core.pyramid import decimate, expand, reduce
from ._method import SegmentationMethod
from ._pixels import decide_pixels

_FULL_STRENGTH = 8.0  # the Potts weight between 4×4 cells at a smoothness of 1
_LEAST_STRENGTH = 1.5  # added between 2×2 cells, where it removes specks and spares thin structures
_NEIGHBOURS = Prior.square(1).offsets
_DOUBT = np.float32(0.01)  # caps what one pixel can cost, so that a confident mistake can be smoothed away
_RAREST = 0.015  # added to each class's share, so that a class which the sample misses can still be found
_SURE = 0.8

# Piecewise linear functions, as (from, to).
_SMOOTHNESS_BY_DETAIL = (0.01, 0.03, 0.06, 0.10, 0.14), (1.0, 0.5, 0.38, 0.125, 0.0)
_FINE_WEIGHT_BY_SMOOTHNESS = (0.0, 0.125, 0.6), (0.75, 0.7, 0.5)
# Strong smoothing favours common classes already; weighing in their shares as well would erase the rare ones.
_SHARE_WEIGHT_BY_SMOOTHNESS = (0.5, 1.0), (1.0, 0.0)


class _Opinions(NamedTuple):
    """The experts' log probabilities and the colour components, all at half resolution."""

    plane: ScaledImage
    fine: np.ndarray
    wide: np.ndarray
    colours: np.ndarray


class _Setting(NamedTuple):
    """What is chosen once for a whole image."""

    coarse_strength: float
    fine_strength: float
    fine_weight: float
    bias: np.ndarray
    coarse_contrast: Contrast
    fine_contrast: Contrast


@dataclass(frozen=True)
class _Learned(Model[_Opinions]):
    extractor: FeatureExtractor
    experts: Experts
    smoothness: float | None
    setting: _Setting | None = None

    @property
    def reach(self) -> int:
        return 96

    def describe(self, plane: ScaledImage, progress: Progress) -> _Opinions:
        features = self.extractor.describe(plane, progress.part(0, 0.5))
        fine = self.experts.fine.opinion(features.fine, progress.part(0.5, 0.8))
        wide = self.experts.wide.opinion(features.wide, progress.part(0.8, 1))
        return _Opinions(plane, fine, expand(wide, fine.shape), features.fine[: len(self.extractor.basis)])

    def settle(self, sample: Sequence[_Opinions], progress: Progress) -> "_Learned":
        maps = [softmax((decimate(each.fine) + decimate(each.wide)) / 2) for each in sample]
        valid = [decimate(each.plane.valid, 4) for each in sample]
        smoothness = _choose_smoothness(maps, valid) if self.smoothness is None else self.smoothness
        totals = sum(np.einsum("kyx,yx->k", own, mask) for own, mask in zip(maps, valid, strict=True))
        shares = totals / max(np.sum(totals), 1) + _RAREST
        guides = [each.colours for each in sample]
        setting = _Setting(
            coarse_strength=_FULL_STRENGTH * smoothness,
            fine_strength=_FULL_STRENGTH * smoothness + (0 if self.smoothness == 0 else _LEAST_STRENGTH),
            fine_weight=float(np.interp(smoothness, *_FINE_WEIGHT_BY_SMOOTHNESS)),
            bias=(np.interp(smoothness, *_SHARE_WEIGHT_BY_SMOOTHNESS) * np.log(shares)).astype(np.float32),
            coarse_contrast=Contrast.learn([reduce(guide) for guide in guides], _NEIGHBOURS, 3, 0.08),
            fine_contrast=Contrast.learn(guides, _NEIGHBOURS, 6, 0.03),
        )
        return replace(self, setting=setting)

    def decide(self, evidence: _Opinions, progress: Progress) -> Prediction:
        setting, colours = self.setting, evidence.colours
        assert setting is not None, "settle comes before decide"
        logits = evidence.fine - evidence.wide
        logits *= setting.fine_weight
        logits += evidence.wide
        logits += setting.bias[:, None, None]
        probabilities = softmax(logits)
        costs = -np.log(probabilities + _DOUBT)
        if setting.coarse_strength:
            prior = setting.coarse_contrast.prior(reduce(colours), setting.coarse_strength)
            coarse = reduce(costs)
            coarse -= setting.coarse_strength * _consensus(coarse)
            regions = beliefs(coarse, prior, 4, progress.part(0, 0.3))
            regions -= regions.min(0)
            costs += expand(np.minimum(regions, 6 * setting.coarse_strength) / 4, costs.shape)
        if setting.fine_strength:
            prior = setting.fine_contrast.prior(colours, setting.fine_strength)
            costs = local_beliefs(costs, prior, 2, progress.part(0.3, 0.7))
        return decide_pixels(
            costs,
            probabilities,
            evidence.plane.pixels,
            self.extractor.basis,
            self.experts.colours,
            progress.part(0.7, 1),
        )


def _consensus(costs: np.ndarray) -> np.ndarray:
    """A reward for a class where all the cells nearby agree on it, which mistakes seldom do.

    It lets a plain island stand under smoothing that is strong enough to remove patchy mistakes of its size.
    """
    return 2 * np.maximum(blur(np.exp(-costs), 2.5) - 0.6, 0)


def _choose_smoothness(maps: Sequence[np.ndarray], valid: Sequence[np.ndarray]) -> float:
    """The more of what the experts are sure of comes in small pieces, the less the image may be smoothed.

    `maps` are class probabilities for 4×4 cells. A class's detail is the share of its sure cells that would lose
    a vote among their surroundings, over 16 and over 32 pixels.
    """
    count = len(maps[0])
    sure, lost = np.zeros(count), np.zeros(count)
    for own, mask in zip(maps, valid, strict=True):
        cells = (own.max(0) > _SURE) & mask
        best = cheapest(-own)[cells]
        sure += np.bincount(best, minlength=count)
        coarse = reduce(own)
        for sigma, weight in ((2.0, 1 / 2), (4.0, 1 / 6)):
            voted = cheapest(expand(-blur(coarse, sigma), own.shape))[cells]
            lost += weight * np.bincount(best[voted != best], minlength=count)
    # A few stray cells of a class that is not in the image must not pass for fine structure.
    detail = np.mean(lost / (sure + 1 + 0.001 * sum(mask.sum() for mask in valid)))
    # The full strength can erase a region 50 pixels across, which in a small image is any region.
    ceiling = max(np.sqrt(mask.sum()) for mask in valid) / 64
    return float(min(np.interp(detail, *_SMOOTHNESS_BY_DETAIL), ceiling))


@dataclass(frozen=True, kw_only=True)
class LearnedSegmentation(SegmentationMethod):
    """Wavelet features, a small learned model and edge-aware smoothing: the most accurate and the fastest.

    One expert learns from fine features and one from wide ones. Their log probabilities, and the share of the
    image that each class seems to have, are the costs of a Potts model whose borders are cheap along the image's
    edges. It is solved at a quarter, then at half resolution, and the borders are then placed pixel by pixel.
    """

    name = "default"

    def _learn(
        self, training: Sequence[TrainingPatch], count: int, smoothness: float | None, progress: Progress
    ) -> Model[Any]:
        extractor = PlaneFeatures(colour_basis(training))
        return _Learned(extractor, Experts.learn(training, count, extractor, progress), smoothness)
