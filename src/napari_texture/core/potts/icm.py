"""Iterated conditional modes: each pixel in turn takes its cheapest label, given its neighbours' labels."""

import numpy as np

from ..filters import as_float32
from ..jit import kernel
from ..progress import SILENT, Progress
from .prior import Prior, cheapest

# Rows of the stencil are padded to whole vector registers.
_LANES = 8


def icm(costs: np.ndarray, prior: Prior, sweeps: int = 10) -> np.ndarray:
    """Go from the cheapest labels to a local minimum of the energy, or as far towards one as `sweeps` go."""
    field = ICM(cheapest(costs), len(costs), prior)
    field.relax(costs, sweeps)
    return field.labels


class ICM:
    """Labels that ICM is working on, with the `support` that each pixel's neighbours lend each class.

    Support is mended when a label changes, so a sweep costs little however wide the prior is.
    """

    def __init__(self, labels: np.ndarray, classes: int, prior: Prior) -> None:
        self.labels = np.array(labels, np.int16, order="C")
        rows, columns = self.labels.shape
        offsets = np.array(prior.offsets, np.int64).reshape(-1, 2)
        radius = int(np.abs(offsets).max(initial=0))
        side = 2 * radius + 1
        stencil = np.zeros((side, side + -side % _LANES), np.float32)
        weights = np.array(prior.weights, np.float32)
        for sign in (1, -1):
            np.add.at(stencil, tuple(radius + sign * offsets.T), weights)
        edges = as_float32(np.empty((0, 0, 0)) if prior.edges is None else prior.edges)
        padded = np.zeros((classes, rows + side, columns + stencil.shape[1]), np.float32)
        self.support = padded[:, radius : radius + rows, radius : radius + columns]
        self._state = (self.labels, padded, stencil, offsets, weights, edges)
        _lend_all(*self._state)

    def sweep(self, costs: np.ndarray) -> int:
        """Visit the black squares of a checkerboard, then the white ones, and return how many labels changed.

        A pixel keeps its label unless another is cheaper, so the energy never rises. Infinite costs forbid labels.
        """
        return _sweep(as_float32(costs), *self._state)

    def relax(self, costs: np.ndarray, sweeps: int, progress: Progress = SILENT) -> None:
        """Sweep until nothing changes, at most `sweeps` times."""
        for _ in progress.each(range(sweeps)):
            if not self.sweep(costs):
                break


@kernel
def _weigh_edges(
    stencil: np.ndarray, offsets: np.ndarray, weights: np.ndarray, edges: np.ndarray, y: int, x: int
) -> None:
    """Make `stencil` that of one pixel, for a prior whose weights vary from place to place."""
    radius = len(stencil) // 2
    for pair in range(len(offsets)):
        down, right = offsets[pair, 0], offsets[pair, 1]
        stencil[radius + down, radius + right] = weights[pair] * edges[pair, y, x]
        if 0 <= y - down < edges.shape[1] and 0 <= x - right < edges.shape[2]:
            stencil[radius - down, radius - right] = weights[pair] * edges[pair, y - down, x - right]


@kernel
def _lend(support: np.ndarray, stencil: np.ndarray, label: int, y: int, x: int, sign: np.float32) -> None:
    for row in range(len(stencil)):
        for column in range(stencil.shape[1]):
            place = np.uint64(label), np.uint64(y + row), np.uint64(x + column)
            support[place] += sign * stencil[row, column]


@kernel
def _lend_all(
    labels: np.ndarray,
    support: np.ndarray,
    stencil: np.ndarray,
    offsets: np.ndarray,
    weights: np.ndarray,
    edges: np.ndarray,
) -> None:
    for y in range(labels.shape[0]):
        for x in range(labels.shape[1]):
            if len(edges):
                _weigh_edges(stencil, offsets, weights, edges, y, x)
            _lend(support, stencil, labels[y, x], y, x, np.float32(1))


@kernel
def _sweep(
    costs: np.ndarray,
    labels: np.ndarray,
    support: np.ndarray,
    stencil: np.ndarray,
    offsets: np.ndarray,
    weights: np.ndarray,
    edges: np.ndarray,
) -> int:
    radius, changed = len(stencil) // 2, 0
    for colour in range(2):
        for y in range(labels.shape[0]):
            for x in range((y + colour) % 2, labels.shape[1], 2):
                own = best = labels[y, x]
                least = costs[own, y, x] - support[own, y + radius, x + radius]
                for label in range(len(costs)):
                    local = costs[label, y, x] - support[label, y + radius, x + radius]
                    if local < least:
                        best, least = np.int16(label), local
                if best != own:
                    if len(edges):
                        _weigh_edges(stencil, offsets, weights, edges, y, x)
                    _lend(support, stencil, own, y, x, np.float32(-1))
                    _lend(support, stencil, best, y, x, np.float32(1))
                    labels[y, x] = best
                    changed += 1
    return changed
