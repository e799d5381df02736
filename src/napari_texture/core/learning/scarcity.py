"""Allowing for what a few strokes do not show of their textures."""

from collections.abc import Sequence

import numpy as np

from .samples import Samples

# A stroke shows one value of a feature that changes slowly, and many of one that changes fast. So up to this much more
# of a slow feature's variance counts as noise, and half as much once the classes have `_AMPLE` painted pixels each.
_SLOW = 15.0
_AMPLE = 12_000
# This many painted pixels show about half of a texture's variety. What they miss is made up from that of all
# classes, and by `_STRANGENESS` from that of their surroundings.
_SCANT = 250
_STRANGENESS = 0.7
_SCANT_IF_POOLED = 6000  # the same for wide features, of which neighbouring pixels all have one value


def slow_noise(context: Samples, paint: np.ndarray) -> np.ndarray:
    """For each fine feature, the share of its variance to count as noise, given each class's painted pixels."""
    change = np.square(context.fine - context.beside).mean(0) / (2 * context.fine.var(0) + 1e-9)
    return float(_SLOW / (1 + (paint.mean() / _AMPLE) ** 4)) * (1 - change).clip(0, 1) ** 4


def scatter(
    pools: Sequence[np.ndarray], context: np.ndarray, paint: np.ndarray, *, is_pooled: bool
) -> dict[int, np.ndarray]:
    """What to add to the (samples, features) of each class that has far less paint than the best-painted one.

    A dab shows next to nothing of its texture's variety, so its class would lose every place that is not just
    like it.
    """
    unseen, unpooled = _unseen(paint, _SCANT, 2), _unseen(paint, _SCANT_IF_POOLED, 3) * is_pooled
    if not (scant := np.flatnonzero(unseen + unpooled).tolist()):
        return {}
    best = pools[int(paint.argmax())]
    best = best - best.mean(0)
    within = np.random.default_rng(0).choice(np.concatenate([own - own.mean(0) for own in pools]), len(best))
    variety = within + _STRANGENESS * np.resize(context - context.mean(0), within.shape)
    return {k: float(unseen[k]) ** 0.5 * variety + float(unpooled[k]) ** 0.5 * best[::-1] for k in scant}


def _unseen(paint: np.ndarray, scant: float, margin: float) -> np.ndarray:
    """The share of its variety that each class shows less than a class with the most paint over `margin` would."""
    shares = 1 / (1 + (np.append(paint, paint.max() / margin) / scant) ** 2)
    return np.where(shares[:-1] - shares[-1] > 0.02, shares[:-1] - shares[-1], 0)
