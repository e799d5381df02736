"""Joining a filling to its rim by autoregressive interpolation, which also fills a hole too thin for texture.

A linear prediction of each pixel from its neighbours is learned round the hole. Pixels near the rim are then set so
that their errors of prediction are those of the copied texture, which carries levels and slopes across the rim. In
a thin hole the rim says more than a copy can, so the copy's errors count only as far as they are right beside it.
"""

from typing import NamedTuple

import numpy as np

from ...core.jit import kernel
from ...core.progress import Progress
from ...core.search import fitting, gather, sample_sites, square
from .._method import FillTask

_MARGIN = 2  # how far a prediction looks, in pixels: farther follows finer directions, and needs more samples
# The neighbours before a pixel in reading order, then the pixel itself.
_OFFSETS = square(2 * _MARGIN + 1)[: 2 * _MARGIN * (_MARGIN + 1) + 1]
_SAMPLES = 4096  # known pixels that the prediction is learned from: steadiness against time
_NEAR = 8  # they lie within this many pixels of the hole: more is steadier, and less local
_BAND = 4  # pixels from the rim that are solved for: wider hides a step better, and is slower
# A hole is all interpolated up to the first depth in pixels, and all texture from the second: accuracy against grain.
_THIN, _THICK = 2.0, 5.0
_STEPS = 24  # of conjugate gradients: exactness against time
_ANCHOR = 1e-3  # the weight that holds a pixel to its copy, for those that no prediction reaches


class _Predictions(NamedTuple):
    """The flat indices of `sites`, the `steps` to their neighbours, and those neighbours' `weights` in a prediction.

    A neighbour that is not `present` counts as equal to the site.
    """

    sites: np.ndarray
    steps: np.ndarray
    weights: np.ndarray
    present: np.ndarray

    @classmethod
    def at(cls, places: np.ndarray, weights: np.ndarray, present: np.ndarray) -> "_Predictions":
        """Predict these flat `places` of the plane `present`. Values are then given flat, with a margin."""
        padded, (rows, columns) = (
            np.pad(present, _MARGIN),
            np.divmod(places.astype(np.int64), present.shape[1]),
        )
        sites = (rows + _MARGIN) * padded.shape[1] + columns + _MARGIN
        return cls(sites, _OFFSETS[:-1] @ (padded.shape[1], 1), weights, padded.ravel())

    def errors(self, values: np.ndarray) -> np.ndarray:
        found = np.empty(len(self.sites), np.float32)
        _errors(self, values, found)
        return found

    def slopes(self, errors: np.ndarray, at: np.ndarray, room: np.ndarray) -> np.ndarray:
        """The gradient of half the squared `errors`, `at` these pixels. `room` is a flat picture to work in."""
        room[at] = 0
        _spread_errors(self, errors, room)
        return room[at]


def blend(task: FillTask, origins: np.ndarray, pixels: np.ndarray) -> None:
    """Change the wanted `pixels` (channels, rows, columns) near the known ones, in place."""
    from scipy import ndimage

    source, canvas = task.source, task.canvas
    depths = ndimage.distance_transform_cdt(~canvas.known, "taxicab") * canvas.wanted
    free, present = canvas.wanted & (depths <= _BAND), canvas.known | canvas.wanted
    near = ndimage.maximum_filter(free, 2 * _NEAR + 1) & fitting(canvas.known, _OFFSETS)
    weights = _prediction_weights(canvas.pixels, near)
    affected = ndimage.maximum_filter(free, 2 * _MARGIN + 1) & present
    masks = affected, near & (origins >= 0)
    solved, beside = (_Predictions.at(np.flatnonzero(each), weights, present) for each in masks)
    copies, copies_beside = (_Predictions.at(origins[each].clip(0), weights, source.valid) for each in masks)
    thickness = ndimage.maximum_filter(depths, 2 * _BAND + 1)[affected]
    grain = ((thickness - _THIN) / (_THICK - _THIN)).clip(0, 1).astype(np.float32)
    at = np.flatnonzero(np.pad(free, _MARGIN))
    for channel, report in task.progress.each(range(len(pixels))):
        texture = np.pad(source.pixels[channel], _MARGIN).ravel()
        picture = np.pad(np.where(canvas.known, canvas.pixels[channel], pixels[channel]), _MARGIN)
        trust = _agreement(copies_beside.errors(texture), beside.errors(picture.ravel()))
        goal = np.maximum(grain, trust) * copies.errors(texture) * (origins[affected] >= 0)
        _solve(solved, picture.ravel(), at, goal, report)
        pixels[channel] = picture[_MARGIN:-_MARGIN, _MARGIN:-_MARGIN]


def _prediction_weights(pixels: np.ndarray, usable: np.ndarray) -> np.ndarray:
    """Least-squares weights of the differences from each neighbour. They sum to 1, and serve every channel."""
    (sites,) = sample_sites([usable], _SAMPLES // len(pixels) + 1)
    windows = gather(pixels, sites, _OFFSETS).reshape(-1, len(_OFFSETS))
    gaps = (windows[:, -1:] - windows[:, :-1]).astype(np.float64)
    products = np.einsum("ni,nj->ij", gaps, gaps)
    # As if there were a few more samples, of a texture in which far neighbours say little.
    prior = np.diag(np.square(_OFFSETS[:-1]).sum(1) ** 2) * (
        np.trace(products) / max(len(gaps), 1) / gaps.shape[1] + 1e-6
    )
    weights = np.linalg.solve(products + prior, np.ones(len(prior)))
    return (weights / weights.sum()).astype(np.float32)


def _agreement(ours: np.ndarray, theirs: np.ndarray) -> np.float32:
    """The share of one's variance that the other explains. Unlike their correlation, it discounts a lucky match."""
    both, own, other = (
        np.sum(a * b, dtype=float) for a, b in ((ours, theirs), (ours, ours), (theirs, theirs))
    )
    return np.float32((max(both, 0) / (np.sqrt(own * other) + 1e-12)) ** 2)


def _solve(
    predictions: _Predictions, values: np.ndarray, at: np.ndarray, goal: np.ndarray, progress: Progress
) -> None:
    """Move the flat `values` `at` these pixels, by conjugate gradients, until their errors are nearest the `goal`."""
    spread, room = np.zeros((2, len(values)), np.float32)
    way = residual = predictions.slopes(goal - predictions.errors(values), at, room)
    size = np.square(residual).sum()
    for _ in progress.each(range(_STEPS)):
        if size < 1e-8 * len(at):
            break
        spread[at] = way
        bent = predictions.slopes(predictions.errors(spread), at, room) + np.float32(_ANCHOR) * way
        pace = size / (way * bent).sum()
        values[at] += pace * way
        residual = residual - pace * bent
        size, before = np.square(residual).sum(), size
        way = residual + size / before * way


@kernel
def _errors(predictions: _Predictions, values: np.ndarray, errors: np.ndarray) -> None:
    sites, steps, weights, present = predictions
    for index, site in enumerate(sites):
        error = np.float32(0)
        for k in range(len(steps)):
            other = np.uint64(site + steps[k])
            error += weights[k] * present[other] * (values[site] - values[other])
        errors[index] = error


@kernel
def _spread_errors(predictions: _Predictions, errors: np.ndarray, slopes: np.ndarray) -> None:
    """The transpose of `_errors`, added to `slopes`."""
    sites, steps, weights, present = predictions
    for index, site in enumerate(sites):
        total = np.float32(0)
        for k in range(len(steps)):
            other = np.uint64(site + steps[k])
            share = weights[k] * present[other] * errors[index]
            slopes[other] -= share
            total += share
        slopes[site] += total
