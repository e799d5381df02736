"""Finding a texture that fills regions much wider than its grain."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import ClassVar, NamedTuple

import numpy as np

from ..core.features import FINE, REACH, WIDE, FeatureExtractor, Features
from ..core.filters import blur
from ..core.intensity import ScaledImage
from ..core.learning.network import Network, TrainingSettings, train
from ..core.progress import Progress
from ..core.pyramid import decimate, expand, replicate
from ..core.threads import spread
from ._evidence import (
    SUREST,
    Described,
    Evidence,
    enough,
    even_prior,
    grow,
    log_odds,
    painted_cells,
    share,
    shrink,
    smooth,
)
from ._likeness import FOREIGN, Likeness
from ._mahalanobis import SAMPLES, draw, evenly

# Distances, where 0 is that of a true member. What lies within `_BAND` of the image's best match is surely the
# texture; that bound stays between `_NEAR` and `_FAR`. What lies `_UNSURE` beyond it, or is `FOREIGN`, surely is
# not. The networks decide the rest, as long as it is near some place within `_UNLIKE`.
_BAND = 0.65
_NEAR = 0.05
_FAR = 0.85
_UNSURE = 0.45
_UNLIKE = 1.15
# A distance this far to either side of a bound counts in full.
_DECISIVE = 0.4
# The distances at which a member's fit is 0.75, and another place's is 0.25.
_FAIR_MEMBER = 0.45
_NEAR_MISS = 1.5

# In wide cells: how far the mirrored border disturbs features, and how far two textures mix where they meet.
_RIM = 3
_MIXING = 3
_RATIO = WIDE // FINE

# Potts weights between wide cells: for distances, and for the wide network's odds.
_SEED_SMOOTHING = 4.0
_WIDE_SMOOTHING = 1.5

_WIDE_TRAINING = TrainingSettings(hidden=32, steps=80, rate=0.02, noise=0.5, blend=0.5)
_FINE_TRAINING = TrainingSettings(hidden=32, steps=80, rate=0.02, noise=0.3)
_EXAMPLE_SHARE = 0.3
_FINE_SHARE = 0.6


class _Borders(NamedTuple):
    """What tells the texture from the others in one image."""

    wide: Network
    fine: Network


@dataclass(frozen=True)
class RegionFinder:
    """`example` holds the paint's (samples, features). `settle` sets `limit` and, if it finds others, `borders`."""

    reach: ClassVar[int] = REACH + 64
    smoothing: ClassVar[float] = 4.5  # the Potts weight between fine cells

    likeness: Likeness
    example: Features
    limit: float = FOREIGN
    borders: _Borders | None = None

    @classmethod
    def learn(cls, examples: Sequence[Described], extractor: FeatureExtractor) -> "RegionFinder":
        fine = draw([example.features.fine for example in examples], painted_cells(examples, FINE))
        wide = draw([example.features.wide for example in examples], painted_cells(examples, WIDE))
        return cls(Likeness.learn(examples, extractor), Features(fine, wide))

    def describe(self, image: ScaledImage, features: Features) -> Evidence:
        valid = share(image.valid, WIDE)
        return Evidence(image, features, self.likeness.distance(image, features, valid > 0.5), valid)

    def settle(self, sample: Sequence[Evidence], progress: Progress) -> "RegionFinder":
        """Find the regions that surely are the texture and surely are not, and learn what tells them apart."""
        valid = [each.valid > 0.5 for each in sample]
        if not any(own.any() for own in valid):
            return self
        best = np.quantile(
            np.concatenate([each.distance[own] for each, own in zip(sample, valid, strict=True)]), 0.01
        )
        near = float(np.clip(best + _BAND, _NEAR, _FAR))
        limit = min(near + _UNSURE, FOREIGN)
        members, others = zip(*(_seeds(each, near, limit) for each in sample), strict=True)
        if not enough(others):
            return replace(self, limit=limit)
        progress(0.2)

        wide, depth = [each.features.wide for each in sample], sample[0].image.depth(WIDE)
        first = _train(self.example.wide, wide, members, others, _WIDE_TRAINING)
        found = [
            smooth(_wide_odds(first, each) * each.valid, even_prior(_WIDE_SMOOTHING, depth))
            for each in sample
        ]
        inside = [shrink(own, 2) & mask for own, mask in zip(found, valid, strict=True)]

        def beyond(gap: int) -> Sequence[np.ndarray]:
            cells = [~grow(own, gap, depth) & mask for own, mask in zip(found, valid, strict=True)]
            return cells if enough(cells) else others

        fine = [each.features.fine for each in sample]

        def finer(masks: Sequence[np.ndarray]) -> list[np.ndarray]:
            return [replicate(own, each.shape, _RATIO) for own, each in zip(masks, fine, strict=True)]

        # Wide features take the calm side of a border for the busy one. The fine network is not taught that strip.
        courses = [
            (self.example.wide, wide, inside, beyond(2), _WIDE_TRAINING),
            (self.example.fine, fine, finer(inside), finer(beyond(2 * _MIXING)), _FINE_TRAINING),
        ]
        second, third = spread(lambda course: _train(*course), courses, progress.part(0.5, 1))
        return replace(self, limit=limit, borders=_Borders(second, third))

    def odds(self, evidence: Evidence) -> np.ndarray:
        """The log odds that each fine cell is the texture."""
        fine = evidence.features.fine
        if self.borders is None:
            return expand(np.where(_within(evidence, self.limit), SUREST, -SUREST), fine.shape, _RATIO)
        wide = expand(_wide_odds(self.borders.wide, evidence), fine.shape, _RATIO)
        return (1 - _FINE_SHARE) * wide + _FINE_SHARE * log_odds(self.borders.fine, fine)

    def misfits(self, evidence: Evidence, member: np.ndarray) -> np.ndarray:
        """For each fine cell, how poorly it fits if it is a member, and if it is not. 0 is middling."""
        # A member is graded by the distance of its region's interior, or every border would seem a poor fit.
        weight = shrink(decimate(member, _RATIO), _MIXING) + np.float32(0.01)
        interior = blur(evidence.distance * weight, 4) / blur(weight, 4)
        return expand(
            np.stack([interior - _FAIR_MEMBER, evidence.distance - _NEAR_MISS]), member.shape, _RATIO
        )


def _clear(evidence: Evidence) -> np.ndarray:
    """The cells that see neither missing pixels nor the mirrored border."""
    rim = [(0, 0)] * (evidence.valid.ndim - 2) + [(1, 1)] * 2
    return shrink(np.pad(evidence.valid > 0.5, rim), _RIM)[..., 1:-1, 1:-1]


def _within(evidence: Evidence, limit: float) -> np.ndarray:
    """The regions whose distance is mostly under `limit`."""
    trust = np.where(_clear(evidence), 1, evidence.valid / 4)
    prior = even_prior(_SEED_SMOOTHING, evidence.image.depth(WIDE))
    return smooth(((limit - evidence.distance) / _DECISIVE).clip(-1, 1) * trust, prior)


def _seeds(evidence: Evidence, near: float, limit: float) -> tuple[np.ndarray, np.ndarray]:
    """The cells that surely are the texture, and those that surely are not."""
    members = _within(evidence, near) & (evidence.valid > 0.5)
    others = (
        (evidence.distance > limit)
        & ~_within(evidence, limit)
        & ~grow(members, _MIXING, evidence.image.depth(WIDE))
    )
    return members, others & _clear(evidence)


def _wide_odds(network: Network, evidence: Evidence) -> np.ndarray:
    """The network's odds, overruled far from anything like the example: it may never have seen what is there."""
    plausible = grow(evidence.distance < _UNLIKE, 3 * _MIXING)
    return np.where(plausible, log_odds(network, evidence.features.wide), np.float32(-3 * SUREST))


def _train(
    example: np.ndarray,
    maps: Sequence[np.ndarray],
    members: Sequence[np.ndarray],
    others: Sequence[np.ndarray],
    settings: TrainingSettings,
) -> Network:
    """Learn the `others` against the example together with the `members` that were found in the image."""
    texture = example
    if len(found := draw(maps, members)):
        own = int(_EXAMPLE_SHARE * SAMPLES)
        texture = np.concatenate([evenly(example, own), evenly(found, SAMPLES - own)])
    return train([draw(maps, others), texture], settings)
