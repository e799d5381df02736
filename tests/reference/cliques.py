"""The strong MRF's cliques and estimates, from chapter 6 of the MRF thesis.

A clique is a frozen set of offsets. Every local clique holds the centre, which is left out of the set.
"""

from itertools import combinations, product

import numpy as np


def neighbours(order):
    """Equation 3.9."""
    span = range(-order, order + 1)
    return [(y, x) for y, x in product(span, span) if 0 < y * y + x * x <= order]


def local(order, size):
    """The sets of up to ``size - 1`` neighbours that are all each other's neighbours too."""
    return [
        frozenset(sites)
        for count in range(size)
        for sites in combinations(neighbours(order), count)
        if all((a[0] - b[0]) ** 2 + (a[1] - b[1]) ** 2 <= order for a, b in combinations(sites, 2))
    ]


def major(order, size):
    every = local(order, size)
    return [clique for clique in every if not any(clique < other for other in every)]


def powers(order, size, estimate):
    """The power of each clique's density: equation 6.49 if "simple", and else 6.11."""
    if estimate == "simple":
        return dict.fromkeys(major(order, size), 1)
    every = local(order, size)
    return {c: (-1) ** len(c) * sum((-1) ** len(other) for other in every if c <= other) for c in every}


def fitted(matches, order, size, centres=None, cycles=100):
    """Iterative proportional fitting on section 6.6's binary space: the chance that every site is as asked.

    `matches` has, for each sample, the Parzen window between each neighbour and the value asked about, which is
    the share of the sample that counts as equal. `centres` has the same for the centre; left out, all are equal.
    """
    sites = [*neighbours(order), (0, 0)]
    centres = np.ones(len(matches)) if centres is None else centres
    seen = np.zeros((2,) * len(sites))
    for match, centre in zip(matches, centres, strict=True):
        cells = np.ones(())
        for share in (*(match[site] for site in sites[:-1]), centre):
            cells = np.multiply.outer(cells, [1 - share, share])
        seen += cells / len(matches)
    table = np.full(seen.shape, 1 / seen.size)
    for clique in major(order, size) * cycles:
        others = tuple(axis for axis, site in enumerate(sites[:-1]) if site not in clique)
        table *= seen.sum(others, keepdims=True) / np.maximum(table.sum(others, keepdims=True), 1e-300)
    return table.flat[-1]
