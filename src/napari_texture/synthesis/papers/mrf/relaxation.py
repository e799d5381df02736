"""Multiscale relaxation of a Markov random field, with a temperature for each pixel (MRF thesis, figure 7.4)."""

from collections.abc import Callable, Iterator
from functools import partial
from typing import NamedTuple, Protocol

import numpy as np

from ....core.intensity import ScaledImage
from ....core.neighbourhoods import neighbourhood, radius
from ....core.progress import Progress
from ....core.pyramid import decimate, replicate
from ....core.search.patchmatch import Target
from ..._method import FillResult, FillTask, copied
from ..pixelwise import neighbourhoods

_BATCH = 2048  # sites relaxed at once: less overhead against memory


class LevelExample(NamedTuple):
    """What one level learns from: the example's `sites` (a mask), whose neighbours lie `step` pixels apart."""

    example: ScaledImage
    sites: np.ndarray
    step: int


class Density(Protocol):
    """The local conditional density of one level, over states that are classes of pixel values."""

    def scores(
        self, sites: np.ndarray, values: np.ndarray, confidences: np.ndarray, progress: Progress
    ) -> np.ndarray:
        """Each state's probability, up to a factor, at `sites`, given what `neighbourhoods` reads there."""

    def members(self, states: np.ndarray, values: np.ndarray, confidences: np.ndarray) -> np.ndarray:
        """The (row, column) of an example pixel in each state."""


def relax(
    task: FillTask, order: int, levels: int, gibbs: bool, learn: Callable[[LevelExample, Target], Density]
) -> FillResult:
    """Fill the canvas from the coarsest of `levels` grids to the finest, with the density that each level learns."""
    source, canvas, rng, progress, show = task
    origins, settled = np.zeros(canvas.shape, np.int32), np.zeros(canvas.shape, bool)
    for level in reversed(range(levels)):
        step = 2**level
        grid = np.s_[..., ::step, ::step]
        sampled = np.zeros_like(source.valid)
        sampled[grid] = source.valid[grid]
        free = canvas.wanted[grid] & ~settled[grid]
        pixels = np.where(canvas.known[grid], canvas.pixels[grid], copied(source.pixels, origins[grid]))
        target = Target(pixels, (canvas.known[grid] | settled[grid]).astype(np.float32), canvas.wraps)
        # A hole's grid may fall on any phase of the texture, so it learns from the grid at every shift.
        density = learn(LevelExample(source, source.valid if canvas.known.any() else sampled, step), target)
        present = canvas.known[grid] | canvas.wanted[grid]
        report = progress.part(4.0 ** -(level + 1) if level < levels - 1 else 0, 4.0**-level)
        for sites, confidence, part in schedule(target, free, present, order, rng, report):
            values, confidences = neighbourhoods(target, sites, neighbourhood(order)[1:])
            scores = density.scores(sites, values, confidences, part)
            # With nothing to go by, the mode would be the same at every site, so the first values are drawn.
            drawn = np.ones(len(sites), bool) if gibbs else ~confidences.any(1)
            states = scores.argmax(1)
            totals = scores[drawn].cumsum(1, np.float64)
            states[drawn] = (totals < rng.random((len(totals), 1)) * totals[:, -1:]).sum(1)
            rows, columns = density.members(states, values, confidences).T
            origins[grid][*sites.T] = rows * source.shape[1] + columns
            pixels[:, *sites.T] = source.pixels[:, rows, columns]
            target.weights[*sites.T] = confidence
        settled[grid] = canvas.wanted[grid]
        if level:
            show(partial(_coarse_picture, origins, step))
    return FillResult(origins)


def _coarse_picture(origins: np.ndarray, step: int) -> FillResult:
    return FillResult(replicate(decimate(origins, step), origins.shape, step))


def schedule(
    target: Target,
    free: np.ndarray,
    present: np.ndarray,
    order: int,
    rng: np.random.Generator,
    progress: Progress,
) -> Iterator[tuple[np.ndarray, np.ndarray, Progress]]:
    """Yield sites that may be relaxed at once and their confidence afterwards, until every free site is cold.

    The target's weights are the confidences, one less the temperatures, and the caller keeps them up to date.
    Equation 7.25 is taken over the neighbours that are `present`, or pixels at a border would never cool.
    """
    offsets = neighbourhood(order)[1:]
    heat = Target(target.weights[None], present.astype(np.float32), target.wraps)
    sets = coding_sets(free, radius(order) + 1, target.wraps)
    total, cooled = max(int(free.sum()), 1), 0.0
    while sets := [warm for sites in sets if len(warm := sites[target.weights[*sites.T] < 1])]:
        for index in rng.permutation(len(sets)):
            for sites in np.array_split(sets[index], len(sets[index]) // _BATCH + 1):
                confidences, counted = neighbourhoods(heat, sites, offsets)
                warmth = ((1 - confidences) * counted).sum(1) - 1
                confidence = 1 - np.maximum(warmth, 0) / np.maximum(counted.sum(1), 1)
                # Confidence rises fast at first, so its cube follows the time better.
                gained = float((confidence**3 - target.weights[*sites.T] ** 3).sum()) / total
                yield sites, confidence, progress.part(cooled, cooled + gained)
                cooled += gained


def coding_sets(free: np.ndarray, period: int, wraps: bool) -> list[np.ndarray]:
    """The free sites in sets whose members are at least `period` apart in rows or in columns (equation 7.26)."""
    spans = []
    for size in free.shape:
        whole = size - size % period if wraps else size  # the rows left over would meet the first ones
        regular = [np.arange(first, whole, period) for first in range(period)]
        spans.append(regular + list(np.arange(whole, size)[:, None]))
    sets = []
    for rows in spans[0]:
        for columns in spans[1]:
            down, across = np.nonzero(free[np.ix_(rows, columns)])
            sets.append(np.column_stack([rows[down], columns[across]]).astype(np.int32))
    return [sites for sites in sets if len(sites)]
