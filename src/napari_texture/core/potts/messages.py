"""A near-global Potts solver: tree-reweighted min-sum messages, passed along every scan line at once.

Each offset's scan lines are a set of chains. A sweep along them is exact for those chains and carries evidence
across the whole plane, so a few rounds remove regions that pixel-by-pixel solvers never leave.
"""

from typing import NamedTuple

import numpy as np

from ..filters import transposed
from ..jit import kernel
from ..progress import SILENT, Progress
from ..pyramid import reduce, replicate
from ..threads import spread_range
from .prior import Offsets, Prior, cheapest

_COARSE_ROUNDS = 8  # more settle the coarse messages better, at a quarter of a fine round's time each
_SMALLEST = 8  # pixels: a plane narrower than this is not halved
# In rows. Taller strips repeat less work in their overlap, until they no longer fit the cache.
_STRIP = 64
_OVERLAP = 4


class _Chains(NamedTuple):
    """The scan lines of one offset, transposed if they run along the rows, since the kernel vectorises along those."""

    messages: np.ndarray
    edges: np.ndarray
    offset: tuple[int, ...]

    def sweep(self, belief: np.ndarray, share: float) -> None:
        """There and back. A volume is swept as one tall plane, or through its slices as one wide plane."""
        through = any(self.offset[:-2])
        plane = (belief.shape[1], -1) if through else (-1, belief.shape[-1])
        flat, messages, edges = (
            each.reshape(*each.shape[: -len(self.offset)], *plane)
            for each in (belief, self.messages, self.edges)
        )
        down, right = (1, 0) if through else self.offset[-2:]
        for direction in (0, 1):
            _sweep(flat, messages, edges, down, right, direction, np.float32(share))


def propagate(costs: np.ndarray, prior: Prior, rounds: int = 4, *, coarser: int = 3) -> np.ndarray:
    """Return labels of low energy."""
    return cheapest(beliefs(costs, prior, rounds, coarser=coarser))


def beliefs(
    costs: np.ndarray,
    prior: Prior,
    rounds: int = 4,
    progress: Progress = SILENT,
    *,
    coarser: int = 3,
    coarse_rounds: int = _COARSE_ROUNDS,
    fixed: np.ndarray | None = None,
) -> np.ndarray:
    """Return each label's cost at each pixel once its neighbours have had their say, up to a constant per pixel.

    Under a strong prior messages take dozens of rounds to settle, so they start from those of up to `coarser`
    halvings of the problem. Where `fixed` holds a label and not -1, that label wins, and pulls on its neighbours.
    """
    weights = np.array(prior.weights, np.float32).reshape(-1, *[1] * (costs.ndim - 1))
    edges = weights * (np.ones(costs.shape[1:], np.float32) if prior.edges is None else prior.edges)
    if fixed is not None:
        costs, places = costs.copy(), np.flatnonzero(fixed >= 0)
        flat = costs.reshape(len(costs), -1)
        flat[:, places] = 2 * sum(map(np.max, edges)) + 1  # more than all its neighbours can offer
        flat[fixed.ravel()[places], places] = 0
    # Each set of chains gets an equal share of a pixel's belief; towards the end, twice that makes it decide.
    shares = np.minimum(np.linspace(1, 2, rounds + 1)[1:] / max(len(edges), 1), 1)
    return _solve(costs, prior.offsets, edges, shares, (coarse_rounds,) * coarser, progress)[0]


def local_beliefs(
    costs: np.ndarray,
    prior: Prior,
    rounds: int,
    progress: Progress = SILENT,
    *,
    fixed: np.ndarray | None = None,
) -> np.ndarray:
    """`beliefs` for a prior too weak to carry far: solved in overlapping strips, which fit the processor's cache."""
    result = np.empty(costs.shape, np.float32)

    def solve(start: int, stop: int) -> None:
        first = max(start - _OVERLAP, 0)
        rows = np.s_[..., first : stop + _OVERLAP, :]
        own = prior if prior.edges is None else prior._replace(edges=prior.edges[rows])
        solved = beliefs(costs[rows], own, rounds, coarser=0, fixed=None if fixed is None else fixed[rows])
        result[..., start:stop, :] = solved[..., start - first : stop - first, :]

    spread_range(solve, costs.shape[-2], grain=_STRIP, progress=progress)
    return result


def _solve(
    costs: np.ndarray,
    offsets: Offsets,
    edges: np.ndarray,
    shares: np.ndarray,
    coarser: tuple[int, ...],
    progress: Progress,
) -> tuple[np.ndarray, list[_Chains]]:
    belief = np.array(costs, np.float32, order="C")
    flipped = np.empty(belief.swapaxes(-1, -2).shape, np.float32)
    # Only the plane is halved. Costs are then averaged over four pixels, and borders within it are half as long.
    gains = [1 if any(offset[:-2]) else 2 for offset in offsets]
    start = None
    if coarser and offsets and min(belief.shape[-2:]) >= _SMALLEST:
        even = np.full(coarser[0], 1 / len(offsets))
        weaker = np.stack([reduce(own) / gain for own, gain in zip(edges, gains, strict=True)])
        _, start = _solve(reduce(belief), offsets, weaker, even, coarser[1:], progress.part(0, 0.4))
    sets = []
    for index, offset in enumerate(offsets):
        along_rows = not any(offset[:-1])
        shape = flipped.shape if along_rows else belief.shape
        if start is None:
            messages = np.zeros((2, *shape), np.float32)
        else:
            messages = replicate(gains[index] * start[index].messages, shape)
            belief += messages.sum(0).swapaxes(-1, -2) if along_rows else messages.sum(0)
        own = transposed(edges[index]) if along_rows else edges[index]
        if not any(offset[:-2]):
            own[..., -1, :] = 0  # no chain goes on into the next slice
        sets.append(_Chains(messages, own, (*offset[:-2], 1, 0) if along_rows else offset))
    for share, _ in progress.part(0.4, 1).each(list(shares)):
        for offset, chains in zip(offsets, sets, strict=True):
            if any(offset[:-1]):
                chains.sweep(belief, share)
            else:
                chains.sweep(transposed(belief, flipped), share)
                transposed(flipped, belief)
    return belief, sets


@kernel
def _sweep(
    belief: np.ndarray,
    messages: np.ndarray,
    edges: np.ndarray,
    down: int,
    right: int,
    direction: int,
    share: np.float32,
) -> None:
    """Pass messages along the offset (direction 0) or against it (1), keeping `belief` their sum with the costs."""
    classes, rows, columns = belief.shape
    if direction:
        down, right = -down, -right
    width = columns - abs(right)
    start, end = max(-right, 0), max(right, 0)
    offer = np.empty((classes, columns), np.float32)
    least = np.empty(columns, np.float32)
    for step in range(rows - abs(down)):
        source = step if down > 0 else rows - 1 - step
        target = source + down
        weight = edges[target, end:] if direction else edges[source, start:]
        for x in range(width):
            least[x] = np.inf
        for label in range(classes):
            own, returned = belief[label, source, start:], messages[1 - direction, label, source, start:]
            for x in range(width):
                value = share * own[x] - returned[x]
                offer[label, x] = value
                least[x] = value if value < least[x] else least[x]
        for label in range(classes):
            theirs, sent = belief[label, target, end:], messages[direction, label, target, end:]
            for x in range(width):
                value, limit = offer[label, x] - least[x], weight[x]
                message = value if value < limit else limit
                theirs[x] += message - sent[x]
                sent[x] = message
