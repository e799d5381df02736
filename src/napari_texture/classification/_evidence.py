"""What the default's two detectors share: their evidence, and the steps from scores to a fit map."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from ..core.features import Features
from ..core.filters import box
from ..core.intensity import ScaledImage
from ..core.learning.network import Network
from ..core.potts import Contrast, Prior, propagate
from ..core.pyramid import reduce

# No cell counts for more than this against its neighbours, in log odds.
SUREST = 3.0
# Fewer cells than this are too few to learn what is not the texture.
_LEAST_OTHERS = 20


class Described(NamedTuple):
    """A plane, its features, and what is painted on it."""

    plane: ScaledImage
    features: Features
    painted: np.ndarray


class Evidence(NamedTuple):
    """A plane's features, fine colours and shape; each cell's distance from the example, and its valid share."""

    features: Features
    colours: np.ndarray
    shape: tuple[int, ...]
    distance: np.ndarray
    valid: np.ndarray


def share(mask: np.ndarray, cell: int) -> np.ndarray:
    """How much of each cell, `cell` pixels wide, a mask covers."""
    if mask.all():
        return np.ones([-(-size // cell) for size in mask.shape], np.float32)
    return reduce(mask, cell)


def painted_cells(examples: Sequence[Described], cell: int) -> list[np.ndarray]:
    """The cells that are mostly painted or, where strokes are thin, those that come nearest."""
    if all(example.painted.all() for example in examples):
        return [share(example.painted, cell) > 0 for example in examples]
    shares = [share(example.painted, cell) for example in examples]
    fullest = np.quantile(np.concatenate([each[each > 0] for each in shares]), 0.7)
    return [each >= min(0.5, 0.99 * fullest) for each in shares]


def enough(others: Sequence[np.ndarray]) -> bool:
    return sum(int(mask.sum()) for mask in others) >= _LEAST_OTHERS


def grow(mask: np.ndarray, radius: int) -> np.ndarray:
    return box(mask, radius) > 0


def shrink(mask: np.ndarray, radius: int) -> np.ndarray:
    return ~grow(~mask, radius)


def log_odds(network: Network, features: np.ndarray) -> np.ndarray:
    """The odds of the texture, by a network that learned the others first and the texture second."""
    others, texture = network.logits(features)
    return (texture - others).clip(-SUREST, SUREST)


def smooth(scores: np.ndarray, prior: Prior) -> np.ndarray:
    """Where `scores` are positive, once a Potts prior has had its say."""
    return propagate(np.stack([np.zeros_like(scores), -scores]), prior, 3, coarser=1) == 1


def learn_contrast(sample: Sequence[Evidence]) -> Contrast:
    """What draws borders to the edges in an image's `colours`."""
    return Contrast.learn([each.colours for each in sample], Prior.square(1).offsets, sharpness=6, floor=0.03)


def grade(member: np.ndarray, inside: np.ndarray, outside: np.ndarray) -> np.ndarray:
    """The fit: over a half for a `member` and under it elsewhere, and within each half the higher the closer.

    `inside` and `outside` are distances that are 0 in the middle of their half.
    """
    return member * (1 + _falling(inside)) / 2 + (1 - member) * _falling(outside) / 2


def _falling(distance: np.ndarray) -> np.ndarray:
    """From 1 to 0, and never quite either, so that distances far from 0 still differ in float32."""
    return 0.5 - 0.5 * distance / np.sqrt(distance * distance + np.float32(0.5))
