"""How strongly an image may be smoothed."""

from collections.abc import Sequence

import numpy as np

from ...core.filters import blur
from ...core.potts import cheapest
from ...core.pyramid import expand, reduce

_SURE = 0.8
# Piecewise linear functions, as (from, to). More smoothness removes more mistakes, and more small things.
_SMOOTHNESS_BY_DETAIL = (0.01, 0.03, 0.06, 0.10, 0.14), (1.0, 0.55, 0.22, 0.08, 0.0)
# Where the steps between neighbours are all alike, as in speckle, small pieces are more often noise than things.
_DETAIL_BY_NOISINESS = (0.55, 0.85), (1.0, 0.45)
# The full strength can erase a region 50 pixels across, which in an image of fewer wide cells than this is any region.
_SMALL_SIDE = 64


def choose_smoothness(
    maps: Sequence[np.ndarray], valid: Sequence[np.ndarray], guides: Sequence[np.ndarray]
) -> float:
    """The more of what the experts are sure of comes in small pieces, the less the image may be smoothed.

    `maps` are class probabilities for wide cells, and `guides` the colours. A class's detail is the share of its sure
    cells that would lose a vote among their surroundings, over 16 and over 32 pixels.
    """
    count = len(maps[0])
    sure, lost = np.zeros(count), np.zeros(count)
    for own, mask in zip(maps, valid, strict=True):
        # Among many classes the runners-up add up, though each is far behind.
        cells = (own.max(0) > _SURE * min(1, (8 / count) ** 0.25)) & mask
        best = cheapest(-own)[cells]
        sure += np.bincount(best, minlength=count)
        coarse = reduce(own)
        for sigma, weight in ((2.0, 1 / 2), (4.0, 1 / 6)):
            voted = cheapest(expand(-blur(coarse, sigma), own.shape))[cells]
            lost += weight * np.bincount(best[voted != best], minlength=count)
    # A few stray cells of a class that is not in the image must not pass for fine structure.
    stray = 0.001 * min(1, 8 / count) * sum(mask.sum() for mask in valid)
    detail = np.mean(lost / (sure + 1 + stray)) * np.interp(_noisiness(guides), *_DETAIL_BY_NOISINESS)
    ceiling = max(np.sqrt(mask.sum((-2, -1)).max()) for mask in valid) / _SMALL_SIDE
    return float(min(np.interp(detail, *_SMOOTHNESS_BY_DETAIL), ceiling))


def _noisiness(guides: Sequence[np.ndarray]) -> float:
    """The median step between neighbours over the mean one: about 0.9 for noise, and 0.5 or less for sparse edges."""
    rows = (guide[..., :: guide[0].size // 4096 + 1, :] for guide in guides)
    steps = np.concatenate([[0.0], *(np.sqrt(np.square(np.diff(each)).sum(0)).ravel() for each in rows)])
    return float(np.median(steps) / (steps.mean() + 1e-9))
