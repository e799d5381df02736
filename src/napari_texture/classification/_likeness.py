"""How far each place's wide features are from an example's, judged locally and over its region."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from ..core.features import WIDE, FeatureExtractor, Features
from ..core.filters import blur, down, gaussian, sliding, through, transposed
from ..core.intensity import ScaledImage
from ..core.learning.samples import at_cells
from ..core.pyramid import expand
from ._evidence import Described, grow, painted_cells
from ._mahalanobis import MahalanobisDistance, held_out, places_of, sites_of, take

# True members are at about 0. Past this distance a place is something else.
FOREIGN = 1.0

_SHRINKAGE = 0.03
# The halves of a varied example can be very far apart. What that excuses is softly limited to this.
_MOST_DOUBT = 1.5
# A little paint shows less than the texture's whole variety: it is excused this, over its number of pixels.
_SCANT = 600
_MOST_SCANT = 1.3
# Strokes in several places show more variety together than either half of them does, and are excused less.
# This is piecewise linear, as (from, to). Cells within `_AROUND` of each other are one place.
_DOUBT_BY_SCATTER = (1.1, 2.0), (1.0, 0.5)
_AROUND = 12

# Regional means are taken for blocks of this many cells each way, with these weights: a Gaussian of 5 cells.
_BLOCK = 4
_WINDOW = tuple(np.convolve(gaussian(5.0), (0.5, 0.5)))
_THROUGH = 1.0  # in cells: the same through a volume's slices, where blocks overlap less
# A mean over this share of its Gaussian is trusted in full.
_SUPPORT = 0.8
# Averaging removes noise but not a texture's slow drift, which so weighs more in a regional distance.
_DRIFT = 0.3


class Likeness(NamedTuple):
    """`gain` is how much nearer than single places the regional means of true members are."""

    extractor: FeatureExtractor
    mahalanobis: MahalanobisDistance
    gain: float

    @classmethod
    def learn(cls, examples: Sequence[Described], extractor: FeatureExtractor) -> "Likeness":
        cells = painted_cells(examples, WIDE)
        sites = sites_of(cells)
        places = places_of(sites, cells)
        samples = take([example.features.wide for example in examples], sites)
        pooled = take([_pooled(example.image, example.features, extractor) for example in examples], sites)
        means = np.concatenate(
            [
                at_cells(_means_within(own, example.features.wide, example.image)[0], at.T, _BLOCK)
                for own, example, at in zip(cells, examples, places, strict=True)
            ]
        )
        halves = held_out(samples, np.stack([pooled, means]), places, _SHRINKAGE)
        local, regional = np.mean([np.median(half, 1) for half in halves], 0)
        scant = min(_SCANT / sum(int(example.painted.sum()) for example in examples), _MOST_SCANT)
        zero = _MOST_DOUBT * np.tanh(local / _MOST_DOUBT) + scant
        zero *= np.interp(_scatter(cells), *_DOUBT_BY_SCATTER)
        return cls(
            extractor,
            MahalanobisDistance.fit(samples, _SHRINKAGE)._replace(zero=float(zero)),
            float(local - regional),
        )

    def distance(self, plane: ScaledImage, features: Features, valid: np.ndarray) -> np.ndarray:
        """Each wide cell's distance: its own or, if that is greater, that of the like cells round it together.

        A similar texture may pass place by place, and yet differ steadily. Taking the mean of like cells only
        shows that, without mixing in what lies beyond a region's border.
        """
        local = blur(self.mahalanobis.distance(_pooled(plane, features, self.extractor)), 1.0)
        alike = (local < FOREIGN) & valid
        means, support = _means_within(alike, features.wide, plane)
        regional = self.mahalanobis.distance(means) + self.gain * np.minimum(support / _SUPPORT, 1) - _DRIFT
        return np.where(alike, np.maximum(local, expand(regional, local.shape, _BLOCK)), local)


def _scatter(cells: Sequence[np.ndarray]) -> float:
    """How much more ground lies near the painted cells than would if they formed one square."""
    near = sum(int(grow(own, _AROUND).sum()) for own in cells)
    return near / (sum(int(own.sum()) for own in cells) ** 0.5 + 2 * _AROUND) ** 2


def _pooled(plane: ScaledImage, features: Features, extractor: FeatureExtractor) -> np.ndarray:
    return plane.derived(("pooled", extractor.key), lambda: blur(features.wide, 1.0))


def _means_within(mask: np.ndarray, wide: np.ndarray, image: ScaledImage) -> tuple[np.ndarray, np.ndarray]:
    """For each block, the mean features of the masked cells round it, and the share of cells that those are."""
    totals = np.concatenate([wide, np.ones_like(wide[:1])])
    totals *= mask
    for _ in range(2):  # the last axis is pooled for all features at once, and becomes the first
        *others, size = totals.shape
        totals = down(transposed(totals.reshape(-1, size)), sliding(_WINDOW, size, _BLOCK)).reshape(
            -1, *others
        )
    totals = np.moveaxis(totals, (0, 1), (-2, -1))
    if depth := image.depth(WIDE):
        # Only the support within a slice counts, since one painted slice is all that an example may have.
        totals, support = through(totals, gaussian(_THROUGH / depth)), totals[-1]
        return totals[:-1] / (totals[-1] + np.float32(1e-9)), support
    return totals[:-1] / (totals[-1] + np.float32(1e-9)), totals[-1]
