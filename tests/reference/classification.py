"""The papers' open-ended classifiers, straight from their equations, for one grey or colour example."""

from itertools import product

import numpy as np
from scipy import special, stats

from tests.reference import cliques


def vectors(image, sites, margin, mirrored):
    """(rows, columns, values) of `image` (channels, rows, columns) at `sites` round each pixel, or each inner one."""
    if mirrored:
        image = np.pad(image, [(0, 0), (margin, margin), (margin, margin)], "symmetric")
    rows, columns = (range(margin, size - margin) for size in image.shape[1:])
    return np.array([[np.ravel([image[:, y + a, x + b] for a, b in sites]) for x in columns] for y in rows])


def log_density(samples, point, width, parzen=True):
    """Equations 8.5 and 8.8, or the largest term alone, as in 8.18."""
    squares = np.sort(((samples - point) ** 2).sum(1))
    squares = squares[1:] if squares[0] == 0 else squares
    if not parzen:
        return -squares[0] / (2 * width**2)
    scale = len(squares) * (width * np.sqrt(2 * np.pi)) ** len(point)
    return special.logsumexp(-squares / (2 * width**2)) - np.log(scale)


def densities(image, example, powers, margin, parzen):
    """Equation 8.6 or 6.10 at each pixel of the image, and at each site of the example."""
    spread = np.sqrt(vectors(example, [(0, 0)], margin, False).var((0, 1)).mean())
    theirs = own = 0
    for others, power in powers.items():
        clique = sorted({(0, 0), *others})
        whole = len(powers) == 1
        shape = clique if whole else [(y - clique[0][0], x - clique[0][1]) for y, x in clique]
        samples = np.concatenate(vectors(example, shape, margin, False))
        count, size = samples.shape
        width = spread * (4 / (count * (2 * size + 1))) ** (1 / (size + 4))

        def rate(points, samples=samples, width=width):
            return np.array([[log_density(samples, point, width, parzen) for point in row] for row in points])

        theirs = theirs + power * rate(vectors(image, clique, margin, True))
        own = own + power * rate(vectors(example, clique, margin, False))
    return theirs, own.ravel()


def fitted_densities(image, example, order, size):
    """The same by iterative proportional fitting."""
    sites, margin = [(0, 0), *cliques.neighbours(order)], int(np.sqrt(order))
    samples = np.concatenate(vectors(example, sites, margin, False)).reshape(-1, len(example), len(sites))
    dimensions = len(example) * (1 + max(map(len, cliques.major(order, size))))
    spread = np.sqrt(samples[:, :, 0].var(0).mean())
    width = spread * (4 / (len(samples) * (2 * dimensions + 1))) ** (1 / (dimensions + 4))

    def rate(point):
        squares = ((samples - point.reshape(len(example), -1)) ** 2).sum(1)
        windows = np.exp(-squares[squares.any(1)] / (2 * width**2))
        matches = [dict(zip(sites, each, strict=True)) for each in windows]
        return cliques.fitted(matches, order, size, windows[:, 0], cycles=20)

    theirs = [[rate(point) for point in row] for row in vectors(image, sites, margin, True)]
    return np.array(theirs), np.array([rate(point) for point in samples])


def confidence(values, own, window, best):
    """Equations 8.9 to 8.14, with scipy's test."""
    rows, columns = values.shape
    fit = np.zeros(values.shape)
    for top, left in product(range(rows - window + 1), range(columns - window + 1)):
        place = np.s_[top : top + window, left : left + window]
        p = stats.kruskal(values[place].ravel(), own).pvalue
        if best:
            fit[place] = np.maximum(fit[place], p)
        else:
            fit[top + window // 2, left + window // 2] = p
    inner = fit[window // 2 : rows - (window - 1) // 2, window // 2 : columns - (window - 1) // 2]
    return fit if best else np.pad(inner, (window // 2, (window - 1) // 2), "edge")


def mrf(
    image,
    example,
    *,
    order,
    levels,
    window,
    clique_size=None,
    density="parzen",
    boundary_correction=True,
    estimate="simple",
):
    """Algorithm 2, on images (channels, rows, columns) whose sides halve evenly."""
    powers = (
        cliques.powers(order, clique_size, estimate) if clique_size else {(*cliques.neighbours(order),): 1}
    )
    fit = np.ones(image.shape[1:])
    for level in range(levels):
        if estimate == "iterative":
            theirs, own = fitted_densities(image, example, order, clique_size)
        else:
            theirs, own = densities(image, example, powers, int(np.sqrt(order)), density == "parzen")
        fit *= np.kron(confidence(theirs, own, window, boundary_correction), np.ones((2**level, 2**level)))
        image, example = (
            (x[:, ::2, ::2] + x[:, 1::2, ::2] + x[:, ::2, 1::2] + x[:, 1::2, 1::2]) / 4
            for x in (image, example)
        )
    return fit


def outlier(image, examples, *, size, gamma, alpha, radius, distances):
    """Equations 6.13 to 6.22 and checkerboard ICM. Returns the labels, from 0 for outliers, and each one's cost."""
    span = range(-(size // 2), size // 2 + 1)
    sites = list(product(span, span))
    patches = vectors(image, sites, size // 2, True)
    costs = [np.full(image.shape[1:], gamma**2 / 2)]
    for example in examples:
        own = np.concatenate(vectors(example, sites, size // 2, True))
        between = np.array([np.linalg.norm(own - patch, axis=1) for patch in own])
        variance = between.var()
        if distances == "nearest":  # not the thesis's: see the method's docstring
            half, quarter = len(own) // 2, len(own) // 4
            nearest = np.array([each[: quarter + 1, half:].min(1) for each in (between, between[::-1, ::-1])])
            variance = (nearest.mean() + nearest.std()) ** 2
        least = [[((own - patch) ** 2).sum(1).min() for patch in row] for row in patches]
        costs.append(np.array(least) / (2 * variance))
    costs = np.array(costs)
    labels = costs.argmin(0)
    around = [step for step in product(range(-radius, radius + 1), repeat=2) if step != (0, 0)]
    for _, colour, (y, x) in product(range(10), (0, 1), np.ndindex(labels.shape)):
        if (y + x) % 2 == colour:
            local = costs[:, y, x].copy()
            for a, b in around:
                if 0 <= y + a < labels.shape[0] and 0 <= x + b < labels.shape[1]:
                    local += alpha / np.hypot(a, b) * (np.arange(len(costs)) != labels[y + a, x + b])
            labels[y, x] = local.argmin()
    return labels, costs
