"""The energy of a hidden Markov measure field under a mixture of Gaussians over its cliques, and its descent."""

from typing import NamedTuple

import numpy as np

from ....core.density import decay
from ....core.jit import kernel
from ....core.progress import Progress
from ....core.simplex import project_rows
from ....core.threads import spread

_BATCH = 256  # cliques in one piece of work: longer vectors against the cache
# Multiples of the step that the potentials' curvature guarantees, in the order that they are tried.
_STEPS = (3, 1)


class Mixture(NamedTuple):
    """Gaussians over a clique's probabilities, whose means are certain of the labels in `patterns`.

    `patterns` is int32 (components, sites); `shares` is how much of the example each stands for. `noise`
    is how likely a drawn label is under another label, compared with its own. A simple mixture has few patterns.
    """

    patterns: np.ndarray
    shares: np.ndarray
    variance: float
    noise: float
    is_simple: bool


class Energy:
    """The part of the energy that depends on the probabilities at `sites`, given the labels `drawn` there.

    `field` is float32 (rows, columns, labels), and is 0 at pixels that do not exist. `weights` are the logarithms
    of the components' constants.
    """

    def __init__(
        self,
        mixture: Mixture,
        weights: np.ndarray,
        field: np.ndarray,
        wraps: bool,
        sites: np.ndarray,
        drawn: np.ndarray,
        offsets: np.ndarray,
    ) -> None:
        self._mixture, self._weights = mixture, weights.astype(np.float32)
        self._field, self._sites = field, sites
        is_drawn = np.arange(field.shape[2]) == drawn[:, None]
        self._fits = np.where(is_drawn, np.float32(1), np.float32(mixture.noise))
        shape = field.shape[:2]
        self._own = np.ravel_multi_index(tuple(sites.T), shape)
        around = _around(self._own, offsets, shape, wraps)
        self._cliques = _around(np.unique(around[around >= 0]), offsets, shape, wraps)

    def evaluate(self, progress: Progress, slopes: bool = True) -> tuple[float, np.ndarray, np.ndarray]:
        """The energy; and if `slopes`, its gradient (sites, labels) and how many cliques each component explains."""
        flat = self._field.reshape(-1, self._field.shape[2])
        patterns, _, variance, _, is_simple = self._mixture

        def work(cliques: np.ndarray) -> tuple[float, np.ndarray, np.ndarray]:
            pulls = np.zeros((len(patterns[0]), flat.shape[1], len(cliques) * slopes), np.float32)
            usage = np.zeros(len(patterns))
            total = _potentials(flat, cliques, patterns, self._weights, variance, not is_simple, pulls, usage)
            return total, pulls, usage

        batches = [self._cliques[start : start + _BATCH] for start in range(0, len(self._cliques), _BATCH)]
        results = spread(work, batches, progress)
        likelihoods = (self._fits * flat[self._own]).sum(1, keepdims=True)
        total = sum(result[0] for result in results) - np.log(likelihoods).sum(dtype=np.float64)
        gradient = np.zeros((len(flat) * slopes, flat.shape[1]), np.float32)
        if slopes:
            for cliques, (_, pulls, _) in zip(batches, results, strict=True):
                _add_pulls(cliques, pulls, gradient)
            gradient = gradient[self._own] - self._fits / likelihoods
        return float(total), gradient, np.sum([result[2] for result in results], 0)

    def descend(self, freedom: np.ndarray, progress: Progress) -> np.ndarray:
        """Take one projected step, a long one if that lowers the energy. Returns the components' use before it.

        Each site's probabilities sum to its `freedom`; the rest is held at the priors, and favours no component.
        """
        before, gradient, usage = self.evaluate(progress.part(0, 0.6))
        start = self._field[*self._sites.T]
        for factor in _STEPS:
            step = factor * self._mixture.variance / self._cliques.shape[1]
            moved = np.ascontiguousarray((start - step * gradient) / freedom, np.float32)
            project_rows(moved)
            self._field[*self._sites.T] = freedom * moved
            if factor == 1 or self.evaluate(progress.part(0.6, 1), slopes=False)[0] < before:
                break
        return usage


def _around(places: np.ndarray, offsets: np.ndarray, shape: tuple[int, ...], wraps: bool) -> np.ndarray:
    """The flat index of each place's neighbours, int32 (places, offsets), and -1 outside."""
    rows, columns = (
        along[:, None] + offsets[:, axis] for axis, along in enumerate(np.divmod(places, shape[1]))
    )
    inside = wraps | ((rows >= 0) & (rows < shape[0]) & (columns >= 0) & (columns < shape[1]))
    return np.where(inside, rows % shape[0] * shape[1] + columns % shape[1], -1).astype(np.int32)


@kernel
def _potentials(
    field: np.ndarray,
    cliques: np.ndarray,
    patterns: np.ndarray,
    weights: np.ndarray,
    variance: float,
    partial: bool,
    pulls: np.ndarray,
    usage: np.ndarray,
) -> float:
    """The cliques' summed potential, up to a constant. If `pulls` has room, it gets their gradients.

    A clique that is partly unformed can hide a lone pattern there, so it adds to `usage` only if `partial`. Among
    many clusters that is harmless, and waiting for whole cliques would make their weights swing.
    """
    (count, sites), labels, sharpness = cliques.shape, field.shape[1], np.float32(1 / variance)
    scaled, total = np.zeros((sites, labels, count), np.float32), 0.0
    whole = np.ones(count, np.float32)
    for clique in range(count):
        for site in range(sites):
            mass = 0.0
            for label in range(labels if cliques[clique, site] >= 0 else 0):
                probability = field[cliques[clique, site], label]
                scaled[site, label, clique] = probability * sharpness
                total += 0.5 * probability * probability * sharpness
                mass += probability
            whole[clique] *= partial or mass > 0
    terms, best = np.empty((len(patterns), count), np.float32), np.full(count, -1e30, np.float32)
    for component in range(len(patterns)):
        term, pattern = terms[component], patterns[component]
        for clique in range(count):
            term[clique] = weights[component] + scaled[0, np.uint32(pattern[0]), clique]
        for site in range(1, sites, 4):  # an odd square is one more than a multiple of four
            a, b = scaled[site, pattern[site]], scaled[site + 1, pattern[site + 1]]
            c, d = scaled[site + 2, pattern[site + 2]], scaled[site + 3, pattern[site + 3]]
            for clique in range(count):
                term[clique] += a[clique] + b[clique] + c[clique] + d[clique]
        for clique in range(count):
            best[clique] = max(best[clique], term[clique])
    sums = np.zeros(count, np.float32)
    for component in range(len(patterns)):
        for clique in range(count):
            terms[component, clique] = decay(best[clique] - terms[component, clique])
            sums[clique] += terms[component, clique]
    for clique in range(count):
        total -= best[clique] + np.log(sums[clique])
    if pulls.size:
        for component in range(len(patterns)):
            term, explained = terms[component], np.float32(0)
            for clique in range(count):
                term[clique] /= sums[clique]
                explained += term[clique] * whole[clique]
            usage[component] = explained
            for site in range(sites):
                pull = pulls[site, patterns[component, site]]
                for clique in range(count):
                    pull[clique] += term[clique]
        for site in range(sites):
            for label in range(labels):
                for clique in range(count):
                    at = site, label, clique
                    pulls[at] = scaled[at] - pulls[at] * sharpness
    return total


@kernel
def _add_pulls(cliques: np.ndarray, pulls: np.ndarray, gradient: np.ndarray) -> None:
    for clique in range(len(cliques)):
        for site in range(cliques.shape[1]):
            for label in range(gradient.shape[1] if cliques[clique, site] >= 0 else 0):
                gradient[cliques[clique, site], label] += pulls[site, label, clique]
