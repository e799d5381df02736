"""A neighbourhood's density from the densities of its cliques: the three estimates of the strong MRF.

Section and equation numbers are those of the thesis on nonparametric Markov random field texture models.
"""

from collections.abc import Sequence
from functools import cache
from itertools import combinations
from typing import Literal, NamedTuple

import numpy as np

from .density import decay
from .errors import TextureError
from .jit import kernel
from .neighbourhoods import Clique, local_cliques, major_cliques

Estimate = Literal["simple", "direct", "iterative"]
ESTIMATE = (
    "How the cliques' densities are combined: the product of the largest; the product of all, with the powers that "
    "cancel their overlaps; or iterative proportional fitting, which needs an order of 1 or 2."
)
LARGEST_FITTED_ORDER = (
    2  # the fitted table has a cell for each subset of the neighbours: 256 here, and 4096 next
)

_CYCLES = 12  # of proportional fitting over all cliques: exactness against time
_LANES = 32  # tables that are fitted side by side, which fill the vector registers and stay in the cache
_TINY = 1e-30  # the least share of a margin, so that no cell of the table underflows


def check_estimate(estimate: Estimate, order: int, size: int) -> None:
    """Refuse a model that is too large to estimate in this way."""
    if estimate == "iterative" and order > LARGEST_FITTED_ORDER:
        raise TextureError(
            f"Iterative proportional fitting needs an order of at most {LARGEST_FITTED_ORDER}, not {order}: its "
            "table doubles with each neighbour. Choose a lower order, or another estimate."
        )
    local_cliques(order, size)  # raises if there are too many


@cache
def clique_powers(order: int, size: int, estimate: Estimate) -> dict[Clique, int]:
    """The power of each clique's density in the simple estimate (equation 6.49) or the direct one (6.10, 6.11)."""
    if estimate == "simple":
        return dict.fromkeys(major_cliques(order, size), 1)
    powers = dict.fromkeys(local_cliques(order, size), 0)
    for clique in powers:
        for count in range(len(clique)):
            for others in combinations(clique[1:], count):
                powers[0, *others] += (-1) ** (len(clique) - 1 - count)
    return {clique: power for clique, power in powers.items() if power}


class CliqueSamples(NamedTuple):
    """Groups of sample neighbourhoods, as float32 `columns` (groups, channels × sites, samples).

    `outside`, of the same shape, is the least that each value differs from any other: 0 unless it is missing.
    """

    columns: np.ndarray
    outside: np.ndarray
    channels: int

    def sums(
        self,
        cliques: Sequence[Clique],
        points: np.ndarray,
        weights: np.ndarray,
        left_out: np.ndarray | None = None,
    ) -> np.ndarray:
        """The sum in equation 6.48 for each clique, as float32 (cliques, points, groups).

        `weights`, like `points`, multiply the squared differences. One sample may be `left_out` for each point.
        """
        members = np.array(
            [(len(c), *c, *[0] * (max(map(len, cliques)) - len(c))) for c in cliques], np.uint32
        )
        skipped = np.full(len(points), -1, np.int64) if left_out is None else left_out.astype(np.int64)
        found = np.empty((len(cliques), len(points), len(self.columns)), np.float32)
        _sum_cliques(self, members, points, weights, skipped, found)
        return found


def log_fitted(order: int, size: int, sums: np.ndarray) -> np.ndarray:
    """The log of the iterative estimate (section 6.6), from the `sums` (cliques, ...) of all `local_cliques`.

    Each site is reduced to whether it equals the value asked about, and the sums count the samples in which all of
    a clique's do. Every clique holds the centre, so only the half of the table in which that is equal need be fitted.
    """
    shares = (sums / sums[0].astype(np.float64)).reshape(len(sums), -1)
    signs, cells, bounds = _margins(order, size)
    found = np.empty(shares.shape[1])
    _fit(np.einsum("mc,cp->mp", signs, shares).clip(_TINY), cells, bounds, found)
    return np.log(sums[0] * found.clip(1e-300).reshape(sums.shape[1:]))


@cache
def _margins(order: int, size: int) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """The major cliques' margins: each of their cells as a signed sum of the cliques' shares; the margin's cell that
    each cell of the table falls in; and where each margin's cells start. Bit k of a cell is whether site k is equal."""
    cliques, majors = local_cliques(order, size), major_cliques(order, size)
    table = np.arange(2 ** max(map(max, cliques)))
    signs: list[list[int]] = []
    cells = []
    for _, *sites in majors:
        cells.append(len(signs) + sum((table >> site - 1 & 1) << bit for bit, site in enumerate(sites)))
        for cell in range(2 ** len(sites)):
            equal = {0, *(site for bit, site in enumerate(sites) if cell >> bit & 1)}
            signs.append([(-1) ** (len(c) - len(equal)) * (equal <= set(c) <= {0, *sites}) for c in cliques])
    bounds = np.cumsum([0, *(2 ** (len(clique) - 1) for clique in majors)])
    return np.array(signs, np.float64), np.array(cells, np.uint32), bounds


@kernel
def _fit(margins: np.ndarray, cells: np.ndarray, bounds: np.ndarray, found: np.ndarray) -> None:
    """Scale a flat table to each margin in turn, for each column of `margins`, and note its last cell in `found`."""
    table, ratios = np.empty((cells.shape[1], _LANES)), np.ones((len(margins), _LANES))
    for first in range(0, len(found), _LANES):
        count = min(_LANES, len(found) - first)
        table[:] = 1
        for turn in range(_CYCLES * len(cells)):
            clique = turn % len(cells)
            ratios[bounds[clique] : bounds[clique + 1]] = 1e-300
            for cell in range(len(table)):
                row = cells[clique, cell]
                for lane in range(table.shape[1]):
                    ratios[row, lane] += table[cell, lane]
            for row in range(bounds[clique], bounds[clique + 1]):
                for lane in range(table.shape[1]):
                    ratios[row, lane] = margins[row, first + min(lane, count - 1)] / ratios[row, lane]
            for cell in range(len(table)):
                row = cells[clique, cell]
                for lane in range(table.shape[1]):
                    table[cell, lane] *= ratios[row, lane]
        for lane in range(count):
            found[first + lane] = table[-1, lane]


@kernel
def _sum_cliques(
    samples: CliqueSamples,
    members: np.ndarray,
    points: np.ndarray,
    weights: np.ndarray,
    skipped: np.ndarray,
    found: np.ndarray,
) -> None:
    """A Gaussian window is a product over sites, so these are shared. `members` rows are a length, then sites."""
    columns, outside, channels = samples
    groups, dimensions, count = columns.shape
    sites = dimensions // channels
    windows, ones, partial = np.ones((sites + 2, count), np.float32), np.uint32(sites), np.uint32(sites + 1)
    for group in range(groups):
        for point in range(len(points)):
            for site in range(sites):
                for sample in range(count):
                    windows[site, sample] = 0
                for channel in range(channels):
                    row = channel * sites + site
                    value, weight = points[point, row], weights[point, row]
                    for sample in range(count):
                        gap = max(abs(columns[group, row, sample] - value), outside[group, row, sample])
                        windows[site, sample] += weight * gap * gap
                for sample in range(count):
                    windows[site, sample] = decay(windows[site, sample])
                if skipped[point] >= 0:
                    windows[site, skipped[point]] = 0
            for clique in range(len(members)):
                length = np.int64(members[clique, 0])
                first = members[clique, 1] if length else ones
                last = members[clique, length] if length > 1 else ones
                for middle in range(2, length):
                    other = members[clique, middle]
                    for sample in range(count):
                        windows[partial, sample] = max(
                            windows[first, sample] * windows[other, sample], np.float32(1e-24)
                        )
                    first = partial
                total = np.float32(0)
                for sample in range(count):
                    total += windows[first, sample] * windows[last, sample]
                found[clique, point, group] = total
