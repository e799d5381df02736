"""The nonparametric local conditional densities of the MRF thesis: over a whole neighbourhood, or its cliques.

Both make the approximation of section 7.6.1: a state's density comes from the samples in that state alone.
"""

import numpy as np

from ....core.density import decay
from ....core.jit import kernel
from ....core.neighbourhoods import major_cliques, neighbourhood, parzen_width
from ....core.progress import Progress
from ....core.search import as_columns, distances_from, fitting, gather, least_of, sites_of
from ....core.threads import spread_range
from ..pixelwise import palette
from .relaxation import LevelExample

_FEWEST = 256  # a level with fewer whole neighbourhoods takes samples at its edges too (section 7.5)
_PIECE = 2**26  # multiplications in one piece of work: less overhead against prompt cancelling
_BALANCING = 10  # rounds that fit the bias to the states' shares: exactness against time


class _StateSamples:
    """The example's neighbourhoods in the order of their centres' states; `bounds` says where each state starts."""

    def __init__(self, grid: LevelExample, order: int, states: int, even: bool) -> None:
        example, offsets = grid.example, neighbourhood(order)[1:] * grid.step
        whole = fitting(example.valid, offsets) & grid.sites
        sites = sites_of(whole if whole.sum() >= _FEWEST else grid.sites)
        classes = palette(example.pixels[:, *sites.T].T, states, even=even)
        self.sites = sites[np.argsort(classes, kind="stable")]
        self.bounds = np.r_[0, np.bincount(classes).cumsum()]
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

    def scores(self, values: np.ndarray, confidences: np.ndarray, progress: Progress) -> np.ndarray:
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
    """The simple estimate of equation 6.49: the product of the major cliques' densities (equation 6.48).

    Each state has the same number of samples, taken evenly from its own.
    """

    def __init__(
        self, grid: LevelExample, order: int, clique_size: int, states: int, samples: int, smoothing: float
    ) -> None:
        super().__init__(grid, order, states, even=True)
        counts = np.diff(self.bounds)
        self.shares = counts / counts.sum()
        each = -(-min(samples // len(counts), counts.max()) // 32) * 32
        self.taken = self.bounds[:-1, None] + np.arange(each) * counts[:, None] // each
        columns, outside = (
            np.ascontiguousarray(rows[:, self.taken].swapaxes(0, 1)) for rows in (self.columns, self.outside)
        )
        channels = len(grid.example.pixels)
        self._samples = (columns, outside, self.span, channels)
        self.groups = []
        cliques = major_cliques(order, clique_size)
        for size in sorted({len(clique) for clique in cliques}):
            others = np.array([clique[1:] for clique in cliques if len(clique) == size], np.int64) - 1
            width = parzen_width(self.spread, min(each, counts.max()), (size - 1) * channels)
            self.groups.append((others, smoothing * width))

    def scores(self, values: np.ndarray, confidences: np.ndarray, progress: Progress) -> np.ndarray:
        logs = np.tile(np.log(self.shares), (len(values), 1))
        for (others, width), report in progress.each(self.groups):
            weights = confidences**2 / np.float32(2 * width**2)
            arguments = (*self._samples, others, values, weights, logs)
            grain = _PIECE // (others.size * self.taken.size + 8 * self.taken.size * len(self.columns)) + 1
            spread_range(_cliques, len(values), *arguments, grain=grain, progress=report)
        return np.exp(logs - logs.max(1, keepdims=True))


class TemperedDensity:
    """A clique density for sampling: raised to a power, and biased so that its states keep their shares if `held`.

    Overlapping cliques count the same evidence many times, which drives a picture to its extremes. The bias plays
    the part of the penalty on proportions in section 7.4.1.
    """

    def __init__(self, density: CliqueDensity, power: float, held: bool) -> None:
        self._density, self._power, self._held = density, power, held
        self._bias = density.shares ** (1 - power)

    def scores(self, values: np.ndarray, confidences: np.ndarray, progress: Progress) -> np.ndarray:
        scores = self._density.scores(values, confidences, progress) ** self._power + 1e-30
        for _ in range(_BALANCING if self._held else 0):
            biased = scores * self._bias
            expected = (biased / biased.sum(1, keepdims=True)).sum(0)
            self._bias = self._bias * (self._density.shares * len(scores) + 1) / (expected + 1)
            self._bias = (self._bias / self._bias.max()).clip(1e-6)
        return scores * self._bias

    def members(self, states: np.ndarray, values: np.ndarray, confidences: np.ndarray) -> np.ndarray:
        return self._density.members(states, values, confidences)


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
def _cliques(
    columns: np.ndarray,
    outside: np.ndarray,
    span: float,
    channels: int,
    others: np.ndarray,
    values: np.ndarray,
    weights: np.ndarray,
    logs: np.ndarray,
    start: int,
    stop: int,
) -> None:
    """Add each clique's log density to `logs`. A Gaussian window is a product over sites, so these are shared."""
    states, dimensions, samples = columns.shape
    neighbours, far = dimensions // channels, np.float32(span)
    windows, partial = np.empty((neighbours + 1, samples), np.float32), neighbours
    for state in range(states):
        for site in range(start, stop):
            for neighbour in range(neighbours):
                for sample in range(samples):
                    windows[neighbour, sample] = 0
                for channel in range(channels):
                    row = channel * neighbours + neighbour
                    value, weight = values[site, row], weights[site, row]
                    for sample in range(samples):
                        gap = max(abs(columns[state, row, sample] - value), outside[state, row, sample] * far)
                        windows[neighbour, sample] += weight * gap * gap
                for sample in range(samples):
                    windows[neighbour, sample] = decay(windows[neighbour, sample])
            product = 1.0
            for clique in range(len(others)):
                first, last = np.uint32(others[clique, 0]), np.uint32(others[clique, others.shape[1] - 1])
                for middle in range(1, others.shape[1] - 1):
                    other = np.uint32(others[clique, middle])
                    for sample in range(samples):
                        both = windows[first, sample] * windows[other, sample]
                        windows[partial, sample] = max(both, np.float32(1e-24))
                    first = np.uint32(partial)
                total = np.float32(0)
                if others.shape[1] == 1:
                    for sample in range(samples):
                        total += windows[first, sample]
                else:
                    for sample in range(samples):
                        total += windows[first, sample] * windows[last, sample]
                product *= np.float64(total)
                if not 1e-200 < product < 1e200:
                    logs[site, state] += np.log(product)
                    product = 1.0
            logs[site, state] += np.log(product)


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
