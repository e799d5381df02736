"""Open-ended classification by the strong nonparametric Markov random field."""

from collections import defaultdict
from dataclasses import dataclass

import numpy as np

from ...core.density import PairDensity
from ...core.neighbourhoods import Clique, major_cliques, neighbourhood, parzen_width, radius
from ...core.options import option
from ...core.progress import Progress
from .mrf import JointDensity
from .rank_test import Likelihood, RankTestMethod, marginal_spread

# A table costs the same to look into however many samples made it, so it takes this many times more.
_TABLED_SAMPLES = 5


@dataclass(frozen=True, kw_only=True)
class StrongMRFClassification(RankTestMethod):
    """The test of "mrf" with each neighbourhood's density as a product over its cliques; fast for pairs.

    The density is the simple estimate (equation 8.6) over the largest cliques of up to `clique_size` sites in the
    clique tree. The defaults are the thesis's best: 3 × 3, pairs and two levels.

    What `MRFClassification` decides holds here too. Besides:

    - Cliques of one shape share one density, since the field is homogeneous.
    - Parzen densities of pairs are tables, with three cells to the window's width, and five times `samples`.
      The channels are turned to the example's principal axes, and each has its own tables. Other densities are
      summed directly, over all channels at once.
    - A table has at most 256 cells a side, and counts no pair as farther than five widths from a sample.
    - With "least-distance", a clique's density is the largest term of its Parzen sum.

    References
    ----------
    R. D. Paget, *Nonparametric Markov Random Field Models for Natural Texture Images*, PhD thesis, The University of
    Queensland, 1999, sections 6.6 and 8.3 to 8.6, and appendix A.
    """

    name = "strong-mrf"

    clique_size: int = option(2, "The most sites in a clique: 2 for pairs.", low=2, high=9)

    @property
    def _is_tabled(self) -> bool:
        return self.density == "parzen" and max(map(len, major_cliques(self.order, self.clique_size))) == 2

    @property
    def _most_samples(self) -> int:
        return self.samples * (_TABLED_SAMPLES if self._is_tabled else 1)

    def _estimate(self, vectors: np.ndarray, progress: Progress) -> tuple[Likelihood, np.ndarray]:
        offsets = neighbourhood(self.order)
        shapes = _by_shape(self.order, self.clique_size)
        tabled = self._is_tabled
        axes = _principal_axes(vectors[:, :, 0]) if tabled else None
        vectors = _turned(vectors.swapaxes(0, 1), axes).swapaxes(0, 1)
        factors, own = [], np.zeros(len(vectors), np.float32)
        for cliques, report in progress.each(shapes):
            # Each clique's sites are in reading order, so its first is where the shape's density is looked up.
            first = next(clique for clique in cliques if clique[0] == 0)
            samples, shape = vectors[:, :, first], offsets[list(first)]
            factor = (
                _Pairs.learn(samples, shape)
                if tabled
                else JointDensity.learn(samples, shape, self.density == "parzen")
            )
            factors.append((factor, offsets[[clique[0] for clique in cliques]]))
            for clique, part in report.each(cliques):
                own += factor.at(vectors[:, :, clique].reshape(len(vectors), -1), part)
        return _Product(factors, axes, radius(self.order)), own


@dataclass(frozen=True)
class _Pairs:
    """A table for each channel of the density of a site and the one at `offset` from it."""

    tables: list[PairDensity]
    offset: tuple[int, int]

    @classmethod
    def learn(cls, vectors: np.ndarray, offsets: np.ndarray) -> "_Pairs":
        tables = [
            PairDensity.learn(pairs, parzen_width(marginal_spread(pairs[:, None]), *pairs.shape))
            for pairs in vectors.swapaxes(0, 1)
        ]
        return cls(tables, tuple(offsets[1]))

    def at(self, points: np.ndarray, progress: Progress) -> np.ndarray:
        return self._sum(points[:, ::2].T, points[:, 1::2].T)

    def __call__(self, pixels: np.ndarray, progress: Progress) -> np.ndarray:
        """What wraps round lies in the margin that `_Product` adds and does not read."""
        return self._sum(pixels, np.roll(pixels, (-self.offset[0], -self.offset[1]), (1, 2)))

    def _sum(self, first: np.ndarray, second: np.ndarray) -> np.ndarray:
        channels = zip(self.tables, first, second, strict=True)
        return np.add.reduce([table.log_density(a, b) for table, a, b in channels])


@dataclass(frozen=True)
class _Product:
    """`factors` holds the density of each shape of clique, and where its copies start, from the centre."""

    factors: list[tuple[JointDensity | _Pairs, np.ndarray]]
    axes: np.ndarray | None
    margin: int

    def __call__(self, pixels: np.ndarray, progress: Progress) -> np.ndarray:
        rows, columns = pixels.shape[1:]
        padded = np.pad(_turned(pixels, self.axes), [(0, 0), *[(self.margin, self.margin)] * 2], "symmetric")
        total = np.zeros((rows, columns), np.float32)
        for (factor, starts), part in progress.each(self.factors):
            values = factor(padded, part)
            for top, left in starts + self.margin:
                total += values[top : top + rows, left : left + columns]
        return total


def _by_shape(order: int, size: int) -> list[list[Clique]]:
    """The major cliques, each with its sites in reading order, in groups that are shifts of one another."""
    offsets = neighbourhood(order)
    groups = defaultdict(list)
    for clique in major_cliques(order, size):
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
