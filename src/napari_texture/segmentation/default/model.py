"""The default's steps, from an image's features to its labels."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import partial
from typing import Any, NamedTuple

import numpy as np

from ...core.edges import EdgeFilter
from ...core.exponentials import softmax
from ...core.features import FINE, WIDE, FeatureExtractor, extractor_for
from ...core.filters import blur
from ...core.intensity import ScaledImage
from ...core.learning.experts import Experts
from ...core.model import Model, Prediction, Strokes, TrainingPatch
from ...core.potts import Contrast, beliefs, local_beliefs, neighbours
from ...core.progress import Progress
from ...core.pyramid import decimate, expand, reduce
from ...core.threads import in_background
from .._method import SegmentationMethod
from .costs import Nearness, colour_costs, colour_weight, overruling, painted_cells, per_class
from .pixels import decide_pixels
from .smoothness import choose_smoothness

_FULL_STRENGTH = 8.0  # the Potts weight between wide cells at a smoothness of 1
_IN_VOLUMES = (
    0.25  # of a given smoothness: a ball has more border than a disc, so the same weight would erase it
)
_LEAST_STRENGTH = 0.3  # added between fine cells, where it removes specks and spares thin structures
_DOUBT = 0.01  # caps what one cell can cost, so that a confident mistake can be smoothed away
_RAREST = 0.035  # added to each class's share, so that a class which the sample misses can still be found
# Probabilities are first averaged within edges, over about this many fine cells. Unlike the Potts step, that never
# flips a region for a small change in the evidence. Steeper edges keep more small things, and more noise.
_AVERAGING = 16.0
_EDGE_STEEPNESS = 1.5

# Piecewise linear functions, as (from, to).
_FINE_WEIGHT_BY_SMOOTHNESS = (0.0, 0.125, 0.6), (0.75, 0.7, 0.5)
# An expert that cannot tell even the paint apart only dilutes the other.
_FINE_WEIGHT_BY_ERROR = (0.06, 0.14), (0.75, 0.25)
# Strong smoothing favours common classes already; weighing in their shares as well would erase the rare ones.
_SHARE_WEIGHT_BY_SMOOTHNESS = (0.5, 1.0), (1.15, 0.0)


class Opinions(NamedTuple):
    """The experts' log probabilities and the colour components, all for fine cells."""

    image: ScaledImage
    fine: np.ndarray
    wide: np.ndarray
    colours: np.ndarray
    strokes: Strokes = Strokes()


class _Setting(NamedTuple):
    """What is chosen once for a whole image."""

    smoothness: float
    fine_weight: float
    bias: np.ndarray
    nearness: Nearness
    coarse_contrast: Contrast
    fine_contrast: Contrast


@dataclass(frozen=True)
class LearnedModel(Model[Opinions]):
    extractor: FeatureExtractor
    experts: Experts
    smoothness: float | None
    is_adapted: bool
    setting: _Setting | None = None

    @property
    def reach(self) -> int:
        return 96

    def describe(self, plane: ScaledImage, progress: Progress) -> Opinions:
        features = self.extractor.describe(plane, progress.part(0, 0.5))
        opinion = partial(self.experts.wide.opinion, features.wide, is_smooth=plane.spacing is None)
        wide = in_background(lambda: expand(opinion(), features.fine.shape))
        colours = features.fine[: len(self.extractor.basis)].copy()
        fine = self.experts.fine.opinion(features.fine, progress.part(0.5, 1))
        return Opinions(plane, fine, wide(), colours)

    def guided(self, evidence: Opinions, strokes: Strokes) -> Opinions:
        return evidence._replace(strokes=strokes)

    def settle(self, sample: Sequence[Opinions], progress: Progress) -> "LearnedModel":
        guides, offsets = [each.colours for each in sample], neighbours(sample[0].image.valid.ndim)
        coarse_contrast = in_background(
            lambda: Contrast.learn([reduce(guide) for guide in guides], offsets, 3, 0.08)
        )
        fine_contrast = in_background(lambda: Contrast.learn(guides, offsets, 6, 0.03))
        maps = [softmax((decimate(each.fine) + decimate(each.wide)) / 2) for each in sample]
        valid = [decimate(each.image.valid, WIDE) for each in sample]
        smoothness = (
            choose_smoothness(maps, valid, guides)
            if self.smoothness is None
            else self.smoothness * (1 if valid[0].ndim == 2 else _IN_VOLUMES)
        )
        totals = sum((own * mask).reshape(len(own), -1).sum(1) for own, mask in zip(maps, valid, strict=True))
        shares = totals / max(np.sum(totals), 1) + _RAREST
        # Examples from another image err in one direction, which their classes' shares would confirm.
        weight = 0 if self.is_adapted else np.interp(smoothness, *_SHARE_WEIGHT_BY_SMOOTHNESS)
        bias = (weight * np.log(shares)).astype(np.float32)
        found, distances = [], []
        for each, own, mask in zip(sample, maps, valid, strict=True):
            if each.strokes.distances is not None:
                cells = decimate(mask)
                found.append(softmax(np.log(decimate(own)[:, cells]) + bias[:, None]))
                distances.append(decimate(each.strokes.distances, 4)[:, cells])
        setting = _Setting(
            smoothness,
            fine_weight=min(
                float(np.interp(smoothness, *_FINE_WEIGHT_BY_SMOOTHNESS)),
                float(np.interp(self.experts.fine_error, *_FINE_WEIGHT_BY_ERROR)),
            ),
            bias=bias,
            nearness=Nearness.learn(found, distances, len(bias)),
            coarse_contrast=coarse_contrast(),
            fine_contrast=fine_contrast(),
        )
        return replace(self, setting=setting)

    def decide(self, evidence: Opinions, progress: Progress) -> Prediction:
        assert self.setting is not None, "settle comes before decide"
        paint = evidence.strokes.paint
        fixed = None if paint is None else painted_cells(paint, evidence.fine.shape[1:])
        probabilities = self._probabilities(evidence, fixed)
        costs = probabilities + np.float32(_DOUBT)
        np.negative(np.log(costs, out=costs), out=costs)
        costs = self._smoothed(costs, evidence, fixed, progress.part(0.1, 0.7))
        pixels, basis = evidence.image.pixels, self.extractor.basis
        overruled = 0.0 if evidence.strokes.distances is None else overruling(evidence.strokes.nearby or 0)
        smoothness, last = self.setting.smoothness, progress.part(0.7, 1)
        return decide_pixels(
            costs,
            probabilities,
            pixels,
            basis,
            self.experts,
            last,
            smoothness=smoothness,
            overruled=overruled,
        )

    def _probabilities(self, evidence: Opinions, fixed: np.ndarray | None) -> np.ndarray:
        """From the sum of all terms, averaged within edges."""
        assert self.setting is not None
        averaging, depth = _AVERAGING ** (1 / evidence.image.valid.ndim), evidence.image.depth(FINE)
        edges = None
        if self.smoothness != 0:
            edges = in_background(partial(EdgeFilter.of, evidence.colours, averaging, _EDGE_STEEPNESS, depth))
        logits = evidence.fine - evidence.wide
        logits *= self.setting.fine_weight
        logits += evidence.wide
        _, distances, nearby = evidence.strokes
        if distances is not None:
            logits *= np.float32(self.setting.nearness.texture_weight(nearby))
            logits -= self.setting.nearness.costs(distances, nearby)
        logits += per_class(self.setting.bias, logits)
        if self.experts.cell_colours is not None and (
            weight := colour_weight(self.setting.smoothness, nearby)
        ):
            logits -= colour_costs(self.experts.cell_colours.logits(evidence.colours), weight)
        probabilities = softmax(logits)
        if fixed is not None:
            flat, cells = probabilities.reshape(len(logits), -1), np.flatnonzero(fixed >= 0)
            flat[:, cells] = 0
            flat[fixed.ravel()[cells], cells] = 1
        return probabilities if edges is None else edges().apply(probabilities)

    def _smoothed(
        self, costs: np.ndarray, evidence: Opinions, fixed: np.ndarray | None, progress: Progress
    ) -> np.ndarray:
        """The costs once the Potts prior has had its say: between wide cells, and then between fine ones."""
        assert self.setting is not None
        strength, depth = _FULL_STRENGTH * self.setting.smoothness, evidence.image.depth(FINE) or 1.0
        if self.smoothness == 0:
            return costs
        setting = self.setting
        prior = in_background(
            lambda: setting.fine_contrast.prior(evidence.colours, strength + _LEAST_STRENGTH, depth)
        )
        if strength:
            wide_prior = in_background(
                lambda: setting.coarse_contrast.prior(reduce(evidence.colours), strength, depth / 2)
            )
            coarse = reduce(costs)
            coarse -= strength * _consensus(coarse)
            # The costs are averaged already, so fewer rounds settle them.
            regions = beliefs(
                coarse,
                wide_prior(),
                3,
                progress.part(0, 0.4),
                coarse_rounds=5,
                fixed=None if fixed is None else decimate(fixed),
            )
            regions -= regions.min(0)
            costs += expand(np.minimum(regions, 6 * strength) / 4, costs.shape)
        return local_beliefs(costs, prior(), 2, progress.part(0.4, 1), fixed=fixed)


def _consensus(costs: np.ndarray) -> np.ndarray:
    """A reward for a class where all the cells nearby agree on it, which mistakes seldom do.

    It lets a plain island stand under smoothing that is strong enough to remove patchy mistakes of its size.
    """
    return 2 * np.maximum(blur(np.exp(-costs), 2.5) - 0.6, 0)


@dataclass(frozen=True, kw_only=True)
class LearnedSegmentation(SegmentationMethod):
    """Wavelet features, a small learned model and edge-aware smoothing: the fastest, and very accurate.

    One expert learns from fine features and one from wide ones. Their log probabilities, the share of the image that
    each class seems to have, its colours and the nearness of its strokes are the costs of a Potts model whose borders
    are cheap along the image's edges, and in which painted cells are fixed. It is solved at a quarter, then at half
    resolution, and the borders are then placed pixel by pixel.
    """

    name = "default"
    _knows_volumes = True
    _learns_from_itself = True

    def _learn(
        self, training: Sequence[TrainingPatch], count: int, smoothness: float | None, progress: Progress
    ) -> Model[Any]:
        extractor = extractor_for(training, count, is_broad=True)
        experts = Experts.learn(training, count, extractor, progress)
        return LearnedModel(extractor, experts, smoothness, any(patch.is_adapted for patch in training))
