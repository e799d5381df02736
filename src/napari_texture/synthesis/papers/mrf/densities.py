"""The nonparametric local conditional densities of the MRF thesis: over a whole neighbourhood, or its cliques.

Both make the approximation of section 7.6.1: a state's density comes from the samples in that state alone.
"""

from itertools import groupby

import numpy as np

from ....core.cliques import CliqueSamples, Estimate, clique_powers, log_fitted
from ....core.density import decay
from ....core.jit import kernel
from ....core.neighbourhoods import local_cliques, neighbourhood, parzen_width
from ....core.progress import Progress
from ....core.search import as_columns, distances_from, fitting, gather, least_of, sites_of
from ....core.threads import spread_range
from ..pixelwise import palette
from .relaxation import LevelExample

_FEWEST = 256  # a level with fewer whole neighbourhoods takes samples at its edges too (section 7.5)
_PIECE = 2**26  # multiplications in one piece of work: less overhead against prompt cancelling


class _StateSamples:
    """The example's neighbourhoods in the order of their centres' states; `bounds` says where each state starts.

    `colours` (channels, states) are the states' means.
    """

    def __init__(self, grid: LevelExample, order: int, states: int, even: bool) -> None:
        example, offsets = grid.example, neighbourhood(order)[1:] * grid.step
        whole = fitting(example.valid, offsets) & grid.sites
        sites = sites_of(whole if whole.sum() >= _FEWEST else grid.sites)
        classes = palette(example.pixels[:, *sites.T].T, states, even=even)
        self.sites = sites[np.argsort(classes, kind="stable")]
        self.bounds = np.r_[0, np.bincount(classes).cumsum()]
        totals = np.add.reduceat(example.pixels[:, *self.sites.T], self.bounds[:-1], 1)
        self.colours = totals / np.diff(self.bounds)
        margin = int(offsets.max())
        missing = np.pad(~example.valid, margin, constant_values=True)[None].repeat(len(example.pixels), 0)
        self.outside = as_columns(gather(missing, self.sites + margin, offsets))
        self.columns = as_columns(gather(example.pixels, self.sites, offsets)) * (1 - self.outside)
        values = example.pixels[:, grid.sites]
        self.spread = max(float(np.sqrt(values.var(1).mean())), 1e-3)
        self.span = max(float(np.ptp(values)), 1e-3)

    def members(self, states: np.ndarray, values: np.ndarray, confidences: np.ndarray) -> np.ndarray:
        """A state may hold several values, as colours must; of its samples, the nearest neighbourhood gives one."""
        chosen = np.empty(len(states), np.int64)
        _nearest_in_state(self.columns, self.bounds, states, values, confidences**2, chosen)
        return self.sites[chosen]


class ParzenDensity(_StateSamples):
    """Equation 7.18, with the pixel temperatures of equation 7.21."""

    def __init__(self, grid: LevelExample, order: int, states: int, smoothing: float) -> None:
        super().__init__(grid, order, states, even=False)
        self.width = smoothing * parzen_width(self.spread, len(self.sites), len(self.columns))
        self._searched = np.vstack([self.columns, self.outside]) if self.outside.any() else self.columns

    def scores(
        self, sites: np.ndarray, values: np.ndarray, confidences: np.ndarray, progress: Progress
    ) -> np.ndarray:
        weights = confidences**2 / np.float32(2 * self.width**2)
        if self._searched is not self.columns:
            # A neighbour outside the example reads as 0; this tops its squared difference up to the span's.
            weights = np.hstack([weights, weights * np.maximum(self.span**2 - values**2, 0)])
            values = np.hstack([values, np.zeros_like(values)])
        scores = np.empty((len(values), len(self.bounds) - 1), np.float32)
        arguments = (self._searched, self.bounds, values, weights, scores)
        grain = min(_PIECE // self._searched.size + 1, 128)
        spread_range(_parzen, len(values), *arguments, grain=grain, progress=progress)
        return scores


class CliqueDensity(_StateSamples):
    """An `estimate` of section 6.6, from each state's Parzen density over each clique (equation 6.48).

    Each state has the same number of samples, taken evenly from its own.
    """

    def __init__(
        self,
        grid: LevelExample,
        order: int,
        size: int,
        estimate: Estimate,
        states: int,
        samples: int,
        smoothing: float,
    ) -> None:
        super().__init__(grid, order, states, even=True)
        counts, channels = np.diff(self.bounds), len(grid.example.pixels)
        self.shares = counts / counts.sum()
        each = -(-min(samples // len(counts), counts.max()) // 32) * 32
        self.taken = self.bounds[:-1, None] + np.arange(each) * counts[:, None] // each
        columns, outside = (
            np.ascontiguousarray(rows[:, self.taken].swapaxes(0, 1)) for rows in (self.columns, self.outside)
        )
        self._samples = CliqueSamples(columns, outside * np.float32(self.span), channels)
        self._fitted = (order, size) if estimate == "iterative" else None
        powers = clique_powers(order, size, estimate)
        # Cliques that share a window's width. Margins that are fitted to must agree, so theirs is one.
        groups = [local_cliques(order, size)] if self._fitted else [tuple(g) for _, g in groupby(powers, len)]
        self._groups = []
        for group in groups:
            others = [tuple(site - 1 for site in clique[1:]) for clique in group]
            width = smoothing * parzen_width(self.spread, min(each, counts.max()), len(others[-1]) * channels)
            self._groups.append((others, np.array([powers.get(c, 0) for c in group], np.float32), width))

    def log_likelihoods(self, values: np.ndarray, confidences: np.ndarray, progress: Progress) -> np.ndarray:
        """The log density of each neighbourhood given each state, less that given the likeliest: (sites, states)."""
        logs = np.zeros((len(values), len(self.shares)))

        def estimate(start: int, stop: int) -> None:
            for others, powers, width in self._groups:
                weights = confidences[start:stop] ** 2 / np.float32(2 * width**2)
                sums = self._samples.sums(others, values[start:stop], weights)
                if self._fitted:
                    logs[start:stop] = log_fitted(*self._fitted, sums)
                else:
                    logs[start:stop] += np.einsum("c,cps->ps", powers, np.log(sums))

        work = self.taken.size * sum(len(others) + 8 * len(self.columns) for others, _, _ in self._groups)
        spread_range(estimate, len(values), grain=_PIECE // work + 1, progress=progress)
        return logs - logs.max(1, keepdims=True)


@kernel
def _parzen(
    columns: np.ndarray,
    bounds: np.ndarray,
    values: np.ndarray,
    weights: np.ndarray,
    scores: np.ndarray,
    start: int,
    stop: int,
) -> None:
    terms = np.empty(columns.shape[1], np.float32)
    for site in range(start, stop):
        distances_from(columns, values[site], weights[site], terms)
        least = least_of(terms)
        for sample in range(len(terms)):
            terms[sample] = decay(terms[sample] - least)
        for state in range(len(bounds) - 1):
            own, total = terms[bounds[state] : bounds[state + 1]], np.float32(0)
            for sample in range(len(own)):
                total += own[sample]
            scores[site, state] = total


@kernel
def _nearest_in_state(
    columns: np.ndarray,
    bounds: np.ndarray,
    states: np.ndarray,
    values: np.ndarray,
    weights: np.ndarray,
    chosen: np.ndarray,
) -> None:
    distances = np.empty(columns.shape[1], np.float32)
    for site in range(len(states)):
        first, stop = bounds[states[site]], bounds[states[site] + 1]
        for sample in range(stop - first):
            distances[sample] = 0
        for row in range(len(columns)):
            own, value, weight = columns[row, first:stop], values[site, row], weights[site, row]
            for sample in range(len(own)):
                distances[sample] += weight * (own[sample] - value) ** 2
        best = 0
        for sample in range(stop - first):
            if distances[sample] < distances[best]:
                best = sample
        chosen[site] = first + best
