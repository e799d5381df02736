"""The default's steps for one texture: a sum of log odds, Potts smoothing, and the fit."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from ..core.edges import EdgeFilter
from ..core.features import FINE, FeatureExtractor
from ..core.filters import blur
from ..core.intensity import ScaledImage
from ..core.model import Strokes
from ..core.potts import Contrast, neighbours
from ..core.progress import Progress
from ..core.pyramid import decimate, expand
from ._evidence import Described, Evidence, share, smooth
from ._margins import with_margins
from ._method import Detector
from ._nearness import Nearness
from ._objects import ObjectFinder
from ._regions import RegionFinder
from ._surroundings import Surroundings

# Where the surroundings are trusted in full: what the finder's odds still weigh, a handicap in log odds that trades
# false finds against misses, and the share of the finder's smoothing that is left.
_FINDER_WEIGHT = 0.25
_HANDICAP = 0.7
_SMOOTHING_SHARE = 0.6
# The odds are then averaged within edges, over this many fine cells. Steeper edges keep more small things.
_AVERAGING = 8.0
_EDGE_STEEPNESS = 1.5
# The surroundings may be sure of anything that they have not seen, so their log odds may exceed the finder's by only
# this. More finds more of a texture that has changed, and more that is new.
_LEEWAY = 2.5
_MIDDLING = 2.5  # the log odds of a member whose fit is 0.75
_SOFTENING = 0.8  # in fine cells: rounds the steps off a border


@dataclass(frozen=True)
class LearnedDetector(Detector[Evidence]):
    """The `finder` knows how like the paint a place is, and the `surroundings` what sets the paint apart.

    `settle` learns the latter from the `examples`, if they deserve any `trust`, and lets go of them. `has_seen_all`
    says that the image is one piece, and was painted.
    """

    extractor: FeatureExtractor
    finder: RegionFinder | ObjectFinder
    examples: Sequence[Described]
    trust: float
    surroundings: Surroundings | None = None
    contrast: Contrast | None = None
    nearness: Nearness | None = None
    has_seen_all: bool = False

    @property
    def reach(self) -> int:
        return self.finder.reach

    def describe(self, plane: ScaledImage, progress: Progress) -> Evidence:
        return self.finder.describe(plane, self.extractor.describe(plane, progress))

    def guided(self, evidence: Evidence, strokes: Strokes) -> Evidence:
        return evidence._replace(strokes=strokes)

    def settle(self, sample: Sequence[Evidence], progress: Progress) -> "LearnedDetector":
        offsets = neighbours(sample[0].valid.ndim)
        contrast = Contrast.learn([self._colours(each) for each in sample], offsets, sharpness=6, floor=0.03)
        unpainted = [each for each in sample if not any(each.image is own.image for own in self.examples)]
        surroundings, is_own = None, any(own.is_own for own in self.examples)
        if self.trust:
            # Another image may differ from the painted one as a whole, which would pass for a difference of texture.
            more = unpainted if is_own else []
            surroundings = Surroundings.learn(self.examples, more, self.extractor, progress.part(0, 0.5))
        settled = replace(
            self,
            finder=self.finder.settle(sample, progress.part(0.5, 0.9)),
            examples=(),
            trust=0.0 if surroundings is None else self.trust,
            surroundings=surroundings,
            contrast=contrast,
            has_seen_all=len(sample) == 1 and not unpainted,
        )
        cells = [np.empty((2, 0), np.float32)]
        for each in sample:
            if each.strokes.distances is not None:
                both = decimate(settled._texture_odds(each), 4), decimate(each.strokes.distances[0], 4)
                cells.append(np.stack(both)[:, decimate(each.image.valid, 4 * FINE)])
        odds, distances = np.hstack(cells)
        return replace(settled, nearness=Nearness.learn(odds, distances, settled.trust))

    def fit(self, evidence: Evidence, progress: Progress) -> np.ndarray:
        assert self.contrast is not None, "settle comes before fit"
        image, (paint, distances, nearby), trust = evidence.image, evidence.strokes, self.trust
        odds = self._texture_odds(evidence)
        if distances is not None and self.nearness is not None:
            odds += self.nearness.odds(distances[0], nearby)
        progress(0.5)
        strength = self.finder.smoothing * (1 - trust * (1 - _SMOOTHING_SHARE))
        prior = self.contrast.prior(self._colours(evidence), strength, image.depth(FINE) or 1.0)
        painted = None if paint is None else share(paint == 0, FINE) > 0.3
        member = smooth(odds * share(image.valid, FINE), prior, painted)
        if isinstance(self.finder, RegionFinder):
            member = with_margins(member, self.extractor.flattened(evidence.features), image.depth(FINE))
        misfits = self.finder.misfits(evidence, member)
        if trust:
            misfits += trust * (np.stack([1 - odds / _MIDDLING, -1 - odds / _MIDDLING]) - misfits)
        return expand(_grade(blur(member, _SOFTENING * min(strength, 1)), *misfits), image.shape, FINE)

    def _colours(self, evidence: Evidence) -> np.ndarray:
        return evidence.features.fine[: len(self.extractor.basis)]

    def _texture_odds(self, evidence: Evidence) -> np.ndarray:
        alike = self.finder.odds(evidence)
        if self.surroundings is None:
            return alike
        apart = self.surroundings.odds(evidence.features) + _FINDER_WEIGHT * alike - _HANDICAP
        depth = evidence.image.depth(FINE)
        EdgeFilter.of(self._colours(evidence), _AVERAGING, _EDGE_STEEPNESS, depth).apply(apart[None])
        if not self.has_seen_all:
            np.minimum(apart, alike + np.float32(_LEEWAY), out=apart)
        return alike + self.trust * (apart - alike)


def _grade(member: np.ndarray, inside: np.ndarray, outside: np.ndarray) -> np.ndarray:
    """The fit: over a half for a `member` and under it elsewhere, and within each half the lower its misfit."""
    return member * (1 + _falling(inside)) / 2 + (1 - member) * _falling(outside) / 2


def _falling(misfit: np.ndarray) -> np.ndarray:
    """From 1 to 0, and never quite either, so that misfits far from 0 still differ in float32."""
    return 0.5 - 0.5 * misfit / np.sqrt(misfit * misfit + np.float32(0.5))
