"""Open-ended classification by the strong nonparametric Markov random field."""

import math
from collections import defaultdict
from collections.abc import Iterable
from dataclasses import dataclass
from typing import Literal

import numpy as np

from ...core.cliques import ESTIMATE, CliqueSamples, check_estimate, clique_powers, log_fitted
from ...core.density import SAME, PairDensity
from ...core.errors import TextureError
from ...core.filters import as_float32
from ...core.neighbourhoods import Clique, local_cliques, major_cliques, neighbourhood, parzen_width, radius
from ...core.options import option
from ...core.progress import Progress
from ...core.search import as_columns, nearest
from ...core.threads import spread_range
from .mrf import JointDensity, SiteDensity
from .rank_test import Likelihood, RankTestMethod, marginal_spread

# A table costs the same to look into however many samples made it, so it takes this many times more.
_TABLED_SAMPLES = 5
_PIECE = 2**24  # values compared in one piece of work: less overhead against prompt cancelling


@dataclass(frozen=True, kw_only=True)
class StrongMRFClassification(RankTestMethod):
    """The test of "mrf" with each neighbourhood's density as a product over its cliques; fast for pairs.

    The density is the simple estimate (equation 8.6) over the largest cliques of up to `clique_size` sites in the
    clique tree. The defaults are the thesis's best: 3 × 3, pairs and two levels.

    The "direct" `estimate` (equation 6.10) also divides by what the cliques share; the thesis shows it to be valid
    only for pairs. The "iterative" one fits a table to the cliques' margins, over whether each site matches or not.

    What `MRFClassification` decides holds here too. Besides:

    - Cliques of one shape share one density, since the field is homogeneous.
    - Parzen densities of pairs are tables, with three cells to the window's width, and five times `samples`.
      The channels are turned to the example's principal axes, and each has its own tables. Other densities are
      summed directly, over all channels at once.
    - A table has at most 256 cells a side, and counts no pair as farther than five widths from a sample.
    - Proportional fitting takes 12 cycles, and the window's width of the largest clique for all of them.
    - With "least-distance", a clique's density is the largest term of its Parzen sum.

    References
    ----------
    R. D. Paget, *Nonparametric Markov Random Field Models for Natural Texture Images*, PhD thesis, The University of
    Queensland, 1999, sections 6.6 and 8.3 to 8.6, and appendix A.
    """

    name = "strong-mrf"

    clique_size: int = option(2, "The most sites in a clique: 2 for pairs.", low=2, high=9)
    estimate: Literal["simple", "direct", "iterative"] = option("simple", ESTIMATE)

    def __post_init__(self) -> None:
        super().__post_init__()
        check_estimate(self.estimate, self.order, self.clique_size)
        if self.estimate == "iterative" and self.density != "parzen":
            raise TextureError(
                "Iterative proportional fitting needs density='parzen': distances are no margins."
            )

    @property
    def _is_tabled(self) -> bool:
        in_pairs = max(map(len, major_cliques(self.order, self.clique_size))) == 2
        return in_pairs and self.density == "parzen" and self.estimate != "iterative"

    @property
    def _most_samples(self) -> int:
        return self.samples * (_TABLED_SAMPLES if self._is_tabled else 1)

    def _estimate(self, vectors: np.ndarray, progress: Progress) -> tuple[Likelihood, np.ndarray]:
        if self.estimate == "iterative":
            fitted = _FittedDensity.learn(vectors, self.order, self.clique_size)
            return fitted, fitted.at(vectors.reshape(len(vectors), -1), progress)
        offsets, tabled = neighbourhood(self.order), self._is_tabled
        powers = clique_powers(self.order, self.clique_size, self.estimate)
        axes = _principal_axes(vectors[:, :, 0]) if tabled else None
        vectors = _turned(vectors.swapaxes(0, 1), axes).swapaxes(0, 1)
        factors, own = [], np.zeros(len(vectors), np.float32)
        for cliques, report in progress.each(_by_shape(offsets, powers)):
            # Each clique's sites are in reading order, so its first is where the shape's density is looked up.
            first = next(clique for clique in cliques if clique[0] == 0)
            samples, shape = vectors[:, :, first], offsets[list(first)]
            factor = (
                _Pairs.learn(samples, shape)
                if tabled
                else JointDensity.learn(samples, shape, self.density == "parzen")
            )
            power = powers[tuple(sorted(first))]
            factors.append((factor, offsets[[clique[0] for clique in cliques]], power))
            for clique, part in report.each(cliques):
                own += power * factor.at(vectors[:, :, clique].reshape(len(vectors), -1), part)
        return _Product(factors, axes, radius(self.order)), own


@dataclass(frozen=True)
class _FittedDensity(SiteDensity):
    """The iterative estimate, from all `samples` (sites, channels × offsets) but one that equals the point."""

    order: int
    size: int

    @classmethod
    def learn(cls, vectors: np.ndarray, order: int, size: int) -> "_FittedDensity":
        count, channels, _ = vectors.shape
        largest = max(map(len, major_cliques(order, size)))
        width = parzen_width(marginal_spread(vectors), count, largest * channels)
        return cls(vectors.reshape(count, -1), neighbourhood(order), width, order, size)

    def at(self, points: np.ndarray, progress: Progress) -> np.ndarray:
        columns, cliques = as_columns(self.samples)[None], local_cliques(self.order, self.size)
        samples = CliqueSamples(columns, np.zeros_like(columns), points.shape[1] // len(self.offsets))
        index, distance = nearest(self.samples, points, progress=progress.part(0, 0.2))
        left_out, logs = np.where(distance < SAME, index, -1), np.empty(len(points), np.float32)

        def estimate(start: int, stop: int) -> None:
            own = as_float32(points[start:stop])
            sums = samples.sums(cliques, own, np.full_like(own, 0.5 / self.width**2), left_out[start:stop])
            logs[start:stop] = log_fitted(self.order, self.size, sums)[:, 0]

        spread_range(estimate, len(points), grain=_PIECE // columns.size + 1, progress=progress.part(0.2, 1))
        return logs - np.log(len(self.samples) - (left_out >= 0))


@dataclass(frozen=True)
class _Pairs:
    """A table for each channel of the density of a site and the one at `offset` from it."""

    tables: list[PairDensity]
    offset: tuple[int, int]

    @classmethod
    def learn(cls, vectors: np.ndarray, offsets: np.ndarray) -> "_Pairs":
        # A lone site is paired with itself. That doubles each squared difference, which a wider window undoes.
        widening, tables = math.sqrt(2 / len(offsets)), []
        for own in vectors.swapaxes(0, 1):
            width = parzen_width(marginal_spread(own[:, None]), *own.shape)
            tables.append(PairDensity.learn(own[:, [0, -1]], widening * width))
        return cls(tables, tuple(offsets[-1]))

    def at(self, points: np.ndarray, progress: Progress) -> np.ndarray:
        values = points.T.reshape(len(self.tables), -1, len(points))
        return self._sum(values[:, 0], values[:, -1])

    def __call__(self, pixels: np.ndarray, progress: Progress) -> np.ndarray:
        """What wraps round lies in the margin that `_Product` adds and does not read."""
        return self._sum(pixels, np.roll(pixels, (-self.offset[0], -self.offset[1]), (1, 2)))

    def _sum(self, first: np.ndarray, second: np.ndarray) -> np.ndarray:
        channels = zip(self.tables, first, second, strict=True)
        return np.add.reduce([table.log_density(a, b) for table, a, b in channels])


@dataclass(frozen=True)
class _Product:
    """`factors` holds the density of each shape of clique, where its copies start from the centre, and their power."""

    factors: list[tuple[JointDensity | _Pairs, np.ndarray, int]]
    axes: np.ndarray | None
    margin: int

    def __call__(self, pixels: np.ndarray, progress: Progress) -> np.ndarray:
        rows, columns = pixels.shape[1:]
        padded = np.pad(_turned(pixels, self.axes), [(0, 0), *[(self.margin, self.margin)] * 2], "symmetric")
        total = np.zeros((rows, columns), np.float32)
        for (factor, starts, power), part in progress.each(self.factors):
            values = power * factor(padded, part)
            for top, left in starts + self.margin:
                total += values[top : top + rows, left : left + columns]
        return total


def _by_shape(offsets: np.ndarray, cliques: Iterable[Clique]) -> list[list[Clique]]:
    """The cliques, each with its sites in reading order, in groups that are shifts of one another."""
    groups = defaultdict(list)
    for clique in cliques:
        sites = sorted(clique, key=lambda site: tuple(offsets[site]))
        groups[(offsets[sites] - offsets[sites[0]]).tobytes()].append(tuple(sites))
    return list(groups.values())


def _principal_axes(colours: np.ndarray) -> np.ndarray | None:
    if colours.shape[1] == 1:
        return None
    axes = np.linalg.eigh(np.cov(colours.T))[1].T
    largest = np.take_along_axis(axes, np.abs(axes).argmax(1)[:, None], 1)
    return (axes * np.sign(largest)).astype(np.float32)


def _turned(values: np.ndarray, axes: np.ndarray | None) -> np.ndarray:
    """Change the basis of the first axis."""
    return values if axes is None else np.einsum("ij,j...->i...", axes, values)
