"""What the parts of the default share: their evidence, masks of cells, and smoothing."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from ..core.features import Features
from ..core.filters import box, through
from ..core.intensity import ScaledImage
from ..core.learning.network import Network
from ..core.model import Strokes
from ..core.potts import Prior, beliefs, cheapest, neighbours
from ..core.pyramid import reduce

# No cell counts for more than this against its neighbours, in log odds.
SUREST = 3.0
# Fewer cells than this are too few to learn what is not the texture.
_LEAST_OTHERS = 20


class Described(NamedTuple):
    """A plane or volume, its features, and what is painted on it. The rest is as for a `TrainingPatch`."""

    image: ScaledImage
    features: Features
    painted: np.ndarray
    origin: tuple[int, ...]
    is_own: bool
    is_turned: bool


class Evidence(NamedTuple):
    """A plane or volume and its features; each cell's distance from the example, and its valid share."""

    image: ScaledImage
    features: Features
    distance: np.ndarray
    valid: np.ndarray
    strokes: Strokes = Strokes()


def share(mask: np.ndarray, cell: int) -> np.ndarray:
    """How much of each cell, `cell` pixels wide, a mask covers."""
    if mask.all():
        return np.ones(mask[..., ::cell, ::cell].shape, np.float32)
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


def grow(mask: np.ndarray, radius: int, depth: float | None = None) -> np.ndarray:
    """By `radius` cells, and as far through the slices of a volume if they lie `depth` cells apart."""
    near = box(mask, radius)
    return (near if depth is None else through(near, (1.0,) * (2 * int(radius / depth) + 1))) > 0


def shrink(mask: np.ndarray, radius: int, depth: float | None = None) -> np.ndarray:
    return ~grow(~mask, radius, depth)


def log_odds(network: Network, features: np.ndarray, surest: float = SUREST) -> np.ndarray:
    """The odds of the texture, by a network that learned the others first and the texture second."""
    others, texture = network.logits(features)
    return (texture - others).clip(-surest, surest)


def even_prior(strength: float, depth: float | None) -> Prior:
    """A Potts prior that is blind to edges, for a plane or for slices `depth` cells apart."""
    within = Prior.square(strength)
    return within if depth is None else Prior(neighbours(3), (*within.weights, strength / depth))


def smooth(odds: np.ndarray, prior: Prior, painted: np.ndarray | None = None) -> np.ndarray:
    """Where `odds` are positive, once a Potts prior has had its say. `painted` cells are, and pull on the others."""
    fixed = None if painted is None else np.where(painted, np.int16(1), np.int16(-1))
    return cheapest(beliefs(np.stack([np.zeros_like(odds), -odds]), prior, 3, coarser=1, fixed=fixed)) == 1
