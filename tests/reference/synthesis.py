"""The papers' synthesis methods, written straight from their equations: slow, grey, in float64."""

import itertools

import numpy as np

from tests.reference import cliques


def window(width):
    return list(itertools.product(range(-(width // 2), width // 2 + 1), repeat=2))


def inside(shape, row, column):
    return 0 <= row < shape[0] and 0 <= column < shape[1]


def whole_sites(shape, offsets):
    return [p for p in np.ndindex(shape) if all(inside(shape, p[0] + a, p[1] + b) for a, b in offsets)]


def grow(example, origins, sites, draws, width, tolerance, gap, candidates=None):
    """Wavelet thesis, equations 4.4 and 4.7. `origins` maps each known site to the example's site that it copies.

    `example` is (rows, columns, ...), and ``gap(a, b, offset)`` is one neighbour's part of the distance.
    """
    everywhere = whole_sites(example.shape[:2], window(width))
    for (row, column), draw in zip(sites, draws, strict=True):
        places = everywhere if candidates is None else [p for p in candidates(row, column) if p in everywhere]
        known = [(a, b) for a, b in window(width) if (row + a, column + b) in origins]
        distances = [
            sum(gap(example[y + a, x + b], example[origins[row + a, column + b]], (a, b)) for a, b in known)
            for y, x in places
        ]
        close = [p for p, d in zip(places, distances, strict=True) if d <= (1 + tolerance) * min(distances)]
        origins[row, column] = close[int(draw * len(close))]
    return origins


def gaussian_gap(width):
    return lambda a, b, offset: np.exp(-np.sum(np.square(offset)) / (2 * (width / 6.4) ** 2)) * (a - b) ** 2


def complex_gap(a, b, offset):
    return np.abs(a - b).sum()


def parzen_width(spread, samples, dimensions):
    """MRF thesis, equation 5.11."""
    return spread * (4 / (samples * (2 * dimensions + 1))) ** (1 / (dimensions + 4))


def clique_density(example, samples, seen, clique, width):
    """MRF thesis, equations 6.48 and 7.21, and section 7.5. `seen` maps an offset to its value and temperature."""
    total = 0.0
    for y, x in samples:
        squares = 0.0
        for a, b in clique:
            value, temperature = seen[a, b]
            gap = value - example[y + a, x + b] if inside(example.shape, y + a, x + b) else np.ptp(example)
            squares += (gap * (1 - temperature)) ** 2
        total += np.exp(-squares / (2 * width**2))
    return total


def mrf_density(example, samples, seen):
    """MRF thesis, equations 7.18 and 7.27: each grey level's probability."""
    width = parzen_width(example.std(), len(samples), len(seen))
    sums = [
        clique_density(example, [p for p in samples if example[p] == level], seen, seen, width)
        for level in np.unique(example)
    ]
    return np.array(sums) / sum(sums)


def strong_density(example, samples, seen, order, size, estimate="simple"):
    """MRF thesis, equation 6.49 or 6.9, or figure 6.2. `samples` lists equally many sites for each grey level.

    The levels are equally common. Cliques are given without the centre, whose level is fixed (section 7.6.1).
    """
    found = []
    for own in samples:
        if estimate == "iterative":
            width = parzen_width(example.std(), len(own), max(map(len, cliques.major(order, size))))
            matches = [{p: clique_density(example, [site], seen, [p], width) for p in seen} for site in own]
            found.append(cliques.fitted(matches, order, size))
        else:
            factors = [
                clique_density(example, own, seen, clique, parzen_width(example.std(), len(own), len(clique)))
                ** power
                for clique, power in cliques.powers(order, size, estimate).items()
            ]
            found.append(np.prod(factors))
    return np.array(found) / sum(found)


def cooled(temperatures, row, column, order):
    """MRF thesis, equation 7.25, over the neighbours that exist."""
    near = [
        (row + a, column + b)
        for a, b in cliques.neighbours(order)
        if inside(temperatures.shape, row + a, column + b)
    ]
    return max(0, (sum(temperatures[p] for p in near) - 1) / len(near))


def hmmf_energy(field, drawn, noise, patterns, constants, variance, width):
    """The HMMF paper's U(p), with minus the logarithm of the mixture for each clique of a field that wraps."""
    rows, columns, labels = field.shape
    means = np.eye(labels)[patterns]
    energy = 0.0
    for row, column in np.ndindex(rows, columns):
        fit = np.where(np.arange(labels) == drawn[row, column], 1, noise)
        clique = np.array([field[(row + a) % rows, (column + b) % columns] for a, b in window(width)])
        energy -= np.log(fit @ field[row, column])
        energy -= np.log(np.sum(constants * np.exp(-0.5 * ((clique - means) ** 2).sum((1, 2)) / variance)))
    return energy


def patch_cost(source, place, pixels, weights, top, left, side):
    """The weighted mean squared difference of a patch, of which what hangs over the border does not count."""
    total = weight = 0.0
    for a, b in np.ndindex(side, side):
        if inside(weights.shape, top + a, left + b):
            gaps = source[:, place[0] + a, place[1] + b] - pixels[:, top + a, left + b]
            total += weights[top + a, left + b] * (gaps**2).sum()
            weight += weights[top + a, left + b]
    return total / weight
