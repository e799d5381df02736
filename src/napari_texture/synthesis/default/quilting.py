"""Laying large overlapping patches one after another, each cut in along the line where it differs least."""

from itertools import pairwise
from typing import NamedTuple

import numpy as np

from ...core.jit import kernel
from ...core.search.patchmatch import Query, Target, folded, read_query, sample_offsets, scan
from .._method import FillResult, FillTask
from .._source import squares

_OVERLAP = 0.3  # of a patch's side: more gives a cut more room, and takes more patches
_SAMPLES, _GUIDE_SAMPLES = (
    28,
    192,
)  # pixels compared, along a patch's side and with a guide: accuracy against time
_LONGEST_RUN = 256  # places scanned in a row: longer vectorises better, and spreads the search less
# Each patch tries this many places for each of its pixels, so that time goes with the canvas's area alone.
_PLACES_PER_PIXEL, _FEWEST_PLACES = 6, 1024
_HOLE_EFFORT = 4  # a hole's edge cannot give way, so its patches try this many times more places
_JITTER = 0.1  # scores vary at random by this share: variety between seeds against fit
_BATCH, _OVERHEAD = (
    2**26,
    200,
)  # samples compared between two reports of progress, and a place's own cost in them
_PREVIEWS = 4
_SLOPE = 2  # pixels that a cut may move sideways in a step: steeper dodges more, and is more ragged


class _SourcePatches(NamedTuple):
    """Where patches of `side` may be taken: `runs` of (first place, length); and how `used` each place is."""

    pixels: np.ndarray
    runs: np.ndarray
    used: np.ndarray
    side: int
    overlap: int
    budget: int
    varied: bool


class _Comparison(NamedTuple):
    """A patch is compared at `offsets`, and with a `guide` by the weight `guidance`. The rest is room to work in."""

    offsets: np.ndarray
    guide: Target
    guidance: float
    chances: np.ndarray
    query: Query
    costs: np.ndarray


def quilt(task: FillTask, side: int, guide: np.ndarray | None, guidance: float) -> np.ndarray:
    """Cover the wanted pixels with patches, and return each pixel's origin, or -1 where no patch lies.

    Each patch is the one that best fits what is there already, and by the weight `guidance` any `guide` picture.
    Except in a hole, places that have been used count as worse, so that all of the source appears.
    """
    source, canvas, rng = task.source, task.canvas, task.rng
    overlap = max(round(side * _OVERLAP), 2)
    fits = squares(source.valid, side)
    is_hole = bool(canvas.known.any())
    budget = max(_PLACES_PER_PIXEL * side**2, _FEWEST_PLACES) * (_HOLE_EFFORT if is_hole else 1)
    runs, used = rng.permutation(_runs(fits)), np.zeros(fits.size, np.float32)
    patches = _SourcePatches(source.pixels, runs, used, side, overlap, budget, varied=not is_hole)
    target = Target(canvas.pixels.copy(), canvas.known.astype(np.float32), canvas.wraps)
    ideal = target if guide is None else Target(guide, np.ones(canvas.shape, np.float32), canvas.wraps)
    origins = np.full(canvas.shape, -1, np.int32)
    offsets = rng.permutation(sample_offsets(side, _SAMPLES, rng))
    query = Query.sized(len(offsets) * len(source.pixels))
    costs = np.empty((2, budget + _LONGEST_RUN), np.float32)
    chances = rng.random(4093, np.float32)
    search = _Comparison(offsets, ideal, 0.0 if guide is None else guidance, chances, query, costs)
    corners = _corners(task, side, overlap)
    work = budget * (len(query.steps) + _OVERHEAD)
    batches = np.array_split(corners, min(len(corners) * work // _BATCH + 1, len(corners)))
    for number, (batch, _) in enumerate(task.progress.each(batches)):
        for top, left, draw in batch.tolist():
            place = _choose(patches, target, search, origins, top, left, draw)
            _paste(patches, target, canvas.known, origins, top, left, place)
        if number % -(-len(batches) // _PREVIEWS) == 0:
            task.show(lambda: FillResult(origins))
    return origins


def _runs(fits: np.ndarray) -> np.ndarray:
    """The stretches of rows where `fits` holds, as int32 (first flat index, length)."""
    joined = np.zeros(fits.size + 1, bool)
    joined[:-1].reshape(fits.shape)[:, 1:] = fits[:, 1:] & fits[:, :-1]
    joined[:-1].reshape(fits.shape)[:, ::_LONGEST_RUN] = False
    firsts, lasts = (np.flatnonzero(fits.ravel() & ~link) for link in (joined[:-1], joined[1:]))
    return np.stack([firsts, lasts - firsts + 1], 1).astype(np.int32)


def _corners(task: FillTask, side: int, overlap: int) -> np.ndarray:
    """The top, the left and a random number of each patch that is needed, in the order of laying.

    Rows are staggered like brickwork, so that seams do not line up. A hole is filled from its edge inwards.
    """
    canvas, step = task.canvas, side - overlap
    spans = [np.flatnonzero(canvas.wanted.any(axis))[[0, -1]] for axis in (1, 0)]
    tops, lefts = (
        np.linspace(first, last + 1, -(-(last + 1 - first) // step) + 1).astype(int) for first, last in spans
    )
    corners = []
    for row, (top, bottom) in enumerate(pairwise(tops)):
        edges = lefts
        if row % 2 and len(lefts) > 3:
            middles = (lefts[:-1] + lefts[1:]) // 2
            if canvas.wraps:
                edges = np.r_[middles, middles[0] + canvas.shape[1]]
            else:
                edges = np.r_[lefts[0], middles, lefts[-1]]
        needed = np.logical_or.reduceat(canvas.wanted[top:bottom, : edges[-1]].any(0), edges[:-1])
        starts = (edges[:-1] + edges[1:] - side) // 2
        corners += [((top + bottom - side) // 2, left) for left in starts[needed]]
    found = np.array(corners)
    if canvas.known.any():
        from scipy.ndimage import distance_transform_cdt

        centres = (found + side // 2).clip(0, np.array(canvas.shape) - 1)
        found = found[np.argsort(distance_transform_cdt(~canvas.known, "taxicab")[*centres.T], kind="stable")]
    return np.column_stack([found, task.rng.integers(2**30, size=len(found))])


@kernel
def _choose(
    patches: _SourcePatches,
    target: Target,
    search: _Comparison,
    origins: np.ndarray,
    top: int,
    left: int,
    draw: int,
) -> int:
    """The best place for the patch at this corner, among some of the runs."""
    offsets, guide, guidance, chances, query, costs = search
    flat, width = patches.pixels.reshape(-1), patches.pixels.shape[2]
    places = np.empty(costs.shape[1], np.int32)
    tried = 0
    for which in range(2 if guidance else 1):
        samples = offsets[:_GUIDE_SAMPLES] if which else offsets
        count = read_query(patches.pixels, guide if which else target, top, left, samples, query)
        tried = 0
        for run in range(len(patches.runs)):
            first, length = patches.runs[(draw + run) % len(patches.runs)]
            scan(flat, query, count, first, costs[which, tried : tried + length])
            for step in range(length):
                places[tried + step] = first + step
            tried += length
            if tried >= patches.budget:
                break
    nearest, used = np.inf, 0.0
    for k in range(tried):
        nearest, used = min(nearest, costs[1, k]), used + patches.used[places[k]]
    if guidance:
        for k in range(tried):
            costs[0, k] += guidance * (costs[1, k] - nearest)

    # Carrying straight on from a neighbour costs nothing and would copy the example whole, so it is charged as
    # much as the best of the other places.
    onward = np.full(4, -4 * width)
    for k, (down, across) in enumerate(((1, 2), (2, 1), (3, 2), (2, 3))):
        down, across = ((down - 1) * (patches.side - 1)) // 2, ((across - 1) * (patches.side - 1)) // 2
        row = folded(top + down, origins.shape[0], target.wraps)
        column = folded(left + across, origins.shape[1], target.wraps)
        if row >= 0 and column >= 0 and origins[row, column] >= 0:
            onward[k] = origins[row, column] - down * width - across
    floor = np.inf
    for k in range(tried):
        if costs[0, k] < floor:
            is_onward = False
            for place in onward:
                gap = places[k] - place + 2 * width + 2
                is_onward |= 0 <= gap < 5 * width and gap % width < 5
            floor = floor if is_onward else costs[0, k]
    floor = floor if floor < np.inf else 0.0

    best, least = places[0], np.inf
    for k in range(tried):
        score = costs[0, k] + 1e-4
        if patches.varied:
            score = max(score, floor) * (1 + patches.used[places[k]] / (used / tried + 0.5))
        if score < least:
            score *= 1 + _JITTER * chances[(draw + k) % len(chances)]
            if score < least:
                best, least = places[k], score
    return best


@kernel
def _paste(
    patches: _SourcePatches,
    target: Target,
    known: np.ndarray,
    origins: np.ndarray,
    top: int,
    left: int,
    place: int,
) -> None:
    """Put a patch on the target, and leave what was there outside the best cut along each of its four sides."""
    side, (channels, height, width) = patches.side, patches.pixels.shape
    first_row, first_column = divmod(place, width)
    errors = np.zeros((side, side), np.float32)  # -1 where there is nothing yet
    for y in range(side):
        row = folded(top + y, origins.shape[0], target.wraps)
        for x in range(side):
            column = folded(left + x, origins.shape[1], target.wraps)
            if row < 0 or column < 0 or target.weights[row, column] == 0:
                errors[y, x] = -1
                continue
            for channel in range(channels):
                new = patches.pixels[channel, first_row + y, first_column + x]
                errors[y, x] += (target.pixels[channel, row, column] - new) ** 2
    cuts = np.empty((4, side), np.int32)
    for edge in range(4):
        _cut(errors, edge, patches.overlap, cuts[edge])
    for y in range(side):
        row = folded(top + y, origins.shape[0], target.wraps)
        for x in range(side):
            column = folded(left + x, origins.shape[1], target.wraps)
            if row < 0 or column < 0:
                continue
            inside = cuts[0, x] <= y < side - cuts[1, x] and cuts[2, y] <= x < side - cuts[3, y]
            if inside or origins[row, column] < 0:
                origins[row, column] = place + y * width + x
                if not known[row, column]:
                    target.weights[row, column] = 1
                    for channel in range(channels):
                        new = patches.pixels[channel, first_row + y, first_column + x]
                        target.pixels[channel, row, column] = new
    reach = side - patches.overlap
    for y in range(max(first_row - reach, 0), min(first_row + reach, height)):
        for x in range(max(first_column - reach, 0), min(first_column + reach, width)):
            down, across = abs(y - first_row) / reach, abs(x - first_column) / reach
            patches.used[y * width + x] += (1 - down) * (1 - across)


@kernel
def _cut(errors: np.ndarray, edge: int, depth: int, cut: np.ndarray) -> None:
    """Fill `cut` with the cheapest path along the top, bottom, left or right `edge`, as depths into the patch."""
    side = len(errors)
    totals = np.zeros((side + 1, depth), np.float32)
    for along in range(side):
        uncovered, outer = 0.0, 0.0
        for deep in range(depth):
            across = side - 1 - deep if edge % 2 else deep
            found = errors[across, along] if edge < 2 else errors[along, across]
            error, before = max(found, 0.0), totals[along, deep]
            for near in range(max(deep - _SLOPE, 0), min(deep + _SLOPE + 1, depth)):
                before = min(before, totals[along, near] + abs(near - deep) * error)
            totals[along + 1, deep] = before + error + (outer if deep else error) + uncovered
            uncovered, outer = uncovered + (found < 0), error
    low, high = 0, depth
    for along in range(side - 1, -1, -1):
        best = low
        for deep in range(low, high):
            if totals[along + 1, deep] < totals[along + 1, best]:
                best = deep
        cut[along], low, high = best, max(best - _SLOPE, 0), min(best + _SLOPE + 1, depth)
