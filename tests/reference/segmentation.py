"""The papers' segmentation methods, site by site from their equations.

Images are (channels, rows, columns). `painted` holds the class index of each painted pixel of `example`, or -1.
Each equation stands as its paper has it. Where a default departs from the paper, that is a step of its own.
"""

import numpy as np
from scipy.optimize import minimize
from scipy.stats import multivariate_normal

from napari_texture.core import wavelets
from napari_texture.core.pyramid import gaussian_pyramid
from tests.reference.cliques import neighbours
from tests.reference.search import patch


def sites(image):
    return list(np.ndindex(image.shape[-2:]))


def checkerboard(image):
    return [[site for site in sites(image) if sum(site) % 2 == colour] for colour in (0, 1)]


def coarse_sites(painted, label, level):
    return sorted({(y >> level, x >> level) for y, x in np.argwhere(painted == label)})


def enlarged(labels, image):
    return np.array([labels[y // 2, x // 2] for y, x in sites(image)]).reshape(image.shape[-2:])


def betas(order):
    """Equation 6.11: each neighbour's weight goes by its distance from the centre."""
    return {offset: 1 / np.hypot(*offset) for offset in neighbours(order)}


def potts(labels, y, x, label, order):
    """Equation 6.10."""
    return sum(
        beta * (labels[y + i, x + j] != label)
        for (i, j), beta in betas(order).items()
        if 0 <= y + i < labels.shape[0] and 0 <= x + j < labels.shape[1]
    )


def icm(data, alpha, labels, order, sweeps, refined=False):
    """Equation 6.12, in checkerboard order. If `refined`, only where the prior's energy is above 0 (section 6.9)."""
    labels = data.argmin(0) if labels is None else labels.copy()
    for _ in range(sweeps):
        estimated = {s for s in sites(labels) if not refined or potts(labels, *s, labels[s], order) > 0}
        for y, x in (site for colour in checkerboard(labels) for site in colour if site in estimated):
            local = [own[y, x] + alpha * potts(labels, y, x, k, order) for k, own in enumerate(data)]
            if min(local) < local[labels[y, x]]:
                labels[y, x] = np.argmin(local)
    return labels


def distance(ours, theirs):
    """The thesis's D, the sum of squared differences (section 4.2), for each band of a neighbourhood."""
    return (np.abs(ours - theirs) ** 2).sum((-2, -1))


def least_distances(image, example, painted, size, level, between):
    """Equation 6.4 for each class. ``between(ours, theirs)`` compares one neighbourhood with many."""
    found = np.zeros((painted.max() + 1, *image.shape[1:]))

    def around(bands, site):
        return patch(bands.real, *site, size) + 1j * patch(bands.imag, *site, size)

    for label, own in enumerate(found):
        theirs = np.array([around(example, site) for site in coarse_sites(painted, label, level)])
        for site in sites(image):
            own[site] = between(around(image, site), theirs).min()
    return found


def between_pixels(ours, theirs):
    """Section 6.6 adds up the channels' distances. Their mean differs only in the unit of intensity."""
    return distance(ours, theirs).mean(1)


def normalised(data, alpha, order, area):
    """Not in the thesis: the default's data term and weight of the prior."""
    return data / (data.min(0) + 0.01 * area), 8 * alpha / sum(betas(order).values())


def map_labels(data, alpha, start, method, refined=False):
    terms = normalised(data, alpha, method.order, method.size**2) if method.normalise else (data, alpha)
    return icm(*terms, start, method.order, method.sweeps, refined)


def patch_labels(image, example, painted, method, alpha):
    """Section 6.6."""
    return map_labels(
        least_distances(image, example, painted, method.size, 0, between_pixels), alpha, None, method
    )


def wavelet_labels(image, example, painted, method, alpha):
    """Sections 6.8 and 6.9, for sizes that halve evenly."""

    def bands(pixels, level):
        """The six sub-bands of brightness; at the coarsest level, also each channel's low-pass image on their grid."""
        high = wavelets.forward(pixels.mean(0), level).highpasses[-1]
        low = np.array([wavelets.forward(channel, level).lowpass for channel in pixels])
        low = low.reshape(len(low), len(high[0]), 2, -1, 2).mean((2, 4))
        if not method.phase:  # not in the thesis
            high = np.abs(high)
        if method.normalise:  # nor this
            high, low = 12 * high / 2**level, 2 * low / 2**level
        return np.concatenate([high, low]) if level == method.levels else high

    def between(ours, theirs):
        omega = np.abs(ours[:6]).sum((1, 2)) / np.abs(ours[:6]).sum()  # 6.25
        each = distance(ours, theirs)
        return each[:, :6] @ omega + method.lowpass * each[:, 6:].sum(1) / len(image)  # 6.24 and 6.27

    labels = None
    for level in range(method.levels, -1, -1):
        ours, theirs = (bands(each, level) if level else each for each in (image, example))
        data = least_distances(
            ours, theirs, painted, method.size, level, between if level else between_pixels
        )
        start = None if labels is None else enlarged(labels, ours)
        labels = map_labels(data, alpha, start, method, method.refined and start is not None)  # 6.28 and 6.29
    return labels


def mignotte_labels(image, example, painted, method, alpha):
    """Equations 6.8 and 6.9, for an example that is painted all over."""
    labels, size = None, method.size
    around = np.arange(size**2) != size**2 // 2
    for level in range(method.levels, -1, -1):
        ours, theirs = (gaussian_pyramid(each, level + 1)[level] for each in (image, example))
        known = [(k, site) for k in range(painted.max() + 1) for site in coarse_sites(painted, k, level)]
        centres = np.array([label for label, _ in known])
        patches = np.array([patch(theirs, *site, size) for _, site in known])
        layouts = np.array(
            [patch(painted[None, :: 2**level, :: 2**level], *site, size).ravel() for _, site in known]
        )
        data = {site: ((patches - patch(ours, *site, size)) ** 2).mean((1, 2, 3)) / 2 for site in sites(ours)}
        if labels is None:
            labels = np.array([centres[data[site].argmin()] for site in sites(ours)]).reshape(ours.shape[1:])
        else:
            labels = enlarged(labels, ours)
        for colour in checkerboard(ours) * method.sweeps:
            before = labels.copy()
            for site in colour:
                differing = (layouts != patch(before[None], *site, size).ravel())[:, around].sum(1)
                labels[site] = centres[(data[site] + alpha * differing / size**2).argmin()]
    return labels


def autoregressive_labels(image, example, painted, method, alpha):
    """Equations C.1 to C.3, then 6.7 or 5.10, for one channel and sizes that are whole blocks."""
    centre = method.size**2 // 2
    support = [i for i in range(method.size**2) if i < centre or (i > centre and not method.causal)]

    def equations(pixels, places):
        windows = np.array([patch(pixels, *site, method.size).ravel() for site in places])
        return np.column_stack([windows[:, support], np.ones(len(places))]), windows[:, centre]

    misfits = []
    for label in range(painted.max() + 1):
        known, wanted = equations(example, coarse_sites(painted, label, 0))
        noise = 1e-4 + wanted.var() / len(wanted)
        ridge = len(wanted) * noise * np.diag([1.0] * len(support) + [0.0])
        weights = np.linalg.solve(known.T @ known + ridge, known.T @ wanted)
        variance = ((wanted - known @ weights) ** 2).mean() + noise * (1 + (weights[:-1] ** 2).sum())
        known, wanted = equations(image, sites(image))
        errors = (wanted - known @ weights).reshape(image.shape[1:])
        misfits.append(
            abs(errors) if method.criterion == "error" else (errors**2 / variance + np.log(variance)) / 2
        )
    misfits = np.array(misfits)
    if method.blocks:
        costs = misfits.reshape(len(misfits), -1, 8, image.shape[2] // 8, 8).mean((2, 4))
    else:
        means = [patch(misfits, *site, 9).mean((1, 2)) for site in sites(image)]
        costs = np.transpose(means).reshape(misfits.shape)
    # The thesis stops at the cheapest labels, which is an `alpha` of 0.
    shares, alpha = normalised(costs, alpha, method.order, 1)
    labels = icm(
        shares if method.criterion == "error" else 4 * costs, alpha, None, method.order, method.sweeps
    )
    return labels.repeat(8, 0).repeat(8, 1) if method.blocks else labels


def hmmf_field(image, example, painted, method, alpha):
    """The field of least energy, for one channel and two classes, by a general-purpose optimiser."""
    examples = [
        np.array([patch(example, *site, method.size).ravel() for site in coarse_sites(painted, k, 0)])
        for k in (0, 1)
    ]
    variances = np.mean([own.var(0) for own in examples], 0) + np.var([own.mean(0) for own in examples], 0)
    noise = np.diag(1e-3 * variances + 1 / min(own.size for own in examples))
    logs = []
    for own in examples:
        gaussian = multivariate_normal(own.mean(0), np.cov(own.T, bias=True) + noise)
        logs.append([gaussian.logpdf(patch(image, *site, method.size).ravel()) for site in sites(image)])
    likelihoods = (0.01 + 0.99 * np.exp(logs - np.max(logs, 0))).reshape(2, *image.shape[1:])

    def field(first):
        return np.array([first, 1 - first]).reshape(likelihoods.shape)

    def energy(first):
        roughness = sum((np.diff(field(first), axis=axis) ** 2).sum() for axis in (1, 2))
        return -np.log((likelihoods * field(first)).sum(0)).sum() + 100 * alpha * roughness

    count = likelihoods[0].size
    return field(minimize(energy, np.full(count, 0.5), bounds=[(0, 1)] * count, options={"maxfun": 10**6}).x)
