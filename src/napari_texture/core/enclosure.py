"""Noticing that one stroke was drawn round all the others, which says that what they mark lies inside it."""

import numpy as np

_DIRECTIONS = 48
_VIEWPOINTS = 24
# Piecewise linear, from 0 to 1. The share of directions in which the other strokes see the outline; and the share of
# the image inside it, since an outline round one of many small things is only an example of their surroundings.
_CLOSED = (0.65, 0.85)
_LARGE = (0.004, 0.015)
# An outline covers no more than this of what it encloses. More is a part of the image that was painted in full.
_THIN = 0.4


def enclosure(seeds: np.ndarray) -> float:
    """From 0 to 1, how plainly one of the masks (classes, ...) is an outline round the others.

    A volume is judged on its most painted plane across each axis.
    """
    if seeds.ndim > 3:
        views = (np.moveaxis(seeds, axis, 0) for axis in (1, 2, 3))
        return max(enclosure(view[view.sum((1, 2, 3)).argmax()]) for view in views)
    classes, rows, columns = np.unravel_index(np.flatnonzero(seeds), seeds.shape)
    places, best = columns + 1j * rows, 0.0
    for label in np.unique(classes):
        own, others = places[classes == label], places[classes != label]
        # An outline's box holds the others', which rules out most classes at once.
        if len(others) and _spans(own.real, others.real) and _spans(own.imag, others.imag):
            viewpoints = others[:: len(others) // _VIEWPOINTS + 1]
            if _seen(own, viewpoints) > _CLOSED[0]:
                best = max(best, _outline(seeds[label], viewpoints))
    return best


def _spans(own: np.ndarray, others: np.ndarray) -> bool:
    slack = 0.1 * np.ptp(own)
    return bool(
        own.min() - slack <= np.quantile(others, 0.1) and np.quantile(others, 0.9) <= own.max() + slack
    )


def _seen(outline: np.ndarray, viewpoints: np.ndarray) -> float:
    """The share of directions from the viewpoints in which there is some of the outline."""
    angles = np.angle(outline[:: len(outline) // 1024 + 1] - viewpoints[:, None])
    hit = np.zeros((len(viewpoints), _DIRECTIONS), bool)
    np.put_along_axis(
        hit, (angles / (2 * np.pi) * _DIRECTIONS % _DIRECTIONS).astype(int) % _DIRECTIONS, True, 1
    )
    return float(hit.mean())


def _outline(mask: np.ndarray, viewpoints: np.ndarray) -> float:
    """Judge the mask's longest stroke."""
    from scipy.ndimage import label  # slow to import, and most strokes never get this far

    strokes = label(mask, np.ones((3, 3)))[0]
    rows, columns = np.nonzero(strokes == np.bincount(strokes[mask]).argmax())
    area = np.pi / 4 * (np.ptp(rows) + 1) * (np.ptp(columns) + 1)
    if len(rows) > _THIN * area:
        return 0.0
    closed = np.interp(_seen(columns + 1j * rows, viewpoints), _CLOSED, (0, 1))
    return float(closed * np.interp(area / mask.size, _LARGE, (0, 1)))
