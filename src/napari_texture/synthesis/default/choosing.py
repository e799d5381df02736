"""Choosing where in the source each large patch comes from."""

from typing import NamedTuple

import numpy as np

from ...core.jit import kernel
from ...core.search.patchmatch import Query, Target, cost_at, folded, read_query, sample_offsets, scan
from .._method import FillTask
from .._source import squares
from .jumps import JumpCosts

# Pixels compared, along a patch's side and with a guide: accuracy against time.
_SAMPLES, _GUIDE_SAMPLES = 28, 96
# Every place is judged by a few of those pixels, and a shortlist by all: more of either misses less, and is slower.
_ROUGH_SAMPLES, _SHORTLIST = 48, 64
_LONGEST_RUN = 256  # places scanned in a row: longer vectorises better, and spreads the search less
# Each patch tries this many places for each of its pixels, so that time goes with the canvas's area alone.
_PLACES_PER_PIXEL, _FEWEST_PLACES = 6, 1024
_HOLE_EFFORT = 4  # a hole's edge cannot give way, so its patches try this many times more places
_JITTER = 0.1  # scores vary at random by this share: variety between seeds against fit
_ONWARD = 2  # a place within this many pixels of a neighbour's own continuation counts as that
_LEAST_COST = np.float32(1e-4)  # so that use and chance still choose among perfect fits


class SourcePatches(NamedTuple):
    """Where patches of `side` may be taken: `runs` of (first place, length); and how `used` each place is.

    Each patch tries `budget` places.
    """

    pixels: np.ndarray
    runs: np.ndarray
    used: np.ndarray
    side: int
    budget: int

    @classmethod
    def of(cls, task: FillTask, side: int) -> "SourcePatches":
        fits = squares(task.source.valid, side)
        budget = max(_PLACES_PER_PIXEL * side**2, _FEWEST_PLACES) * (
            _HOLE_EFFORT if task.canvas.known.any() else 1
        )
        return cls(
            task.source.pixels,
            task.rng.permutation(_runs(fits)),
            np.zeros(fits.size, np.float32),
            side,
            budget,
        )


class Guide(NamedTuple):
    """A rough `picture` for patches to follow, the source as it is `compared` with that, and its `weight`.

    `regularity` is the weight of a jump's cost. Both are against 1 for the fit to what is there already.
    """

    picture: Target
    compared: np.ndarray
    weight: float
    regularity: float = 2.0  # more keeps rows straighter, and repeats more


class Comparison(NamedTuple):
    """A patch is compared at `offsets`, with its `guide`, and by the `jumps` that lead to it from its neighbours.

    The rest is room to work in.
    """

    offsets: np.ndarray
    guide: Guide
    jumps: JumpCosts
    chances: np.ndarray
    query: Query
    guide_query: Query
    places: np.ndarray
    costs: np.ndarray

    @classmethod
    def of(cls, task: FillTask, patches: SourcePatches, guide: Guide) -> "Comparison":
        offsets = task.rng.permutation(sample_offsets(patches.side, _SAMPLES, task.rng))
        query, guide_query = (Query.sized(len(offsets) * len(patches.pixels)) for _ in range(2))
        most, chances = patches.budget + _LONGEST_RUN, task.rng.random(4093, np.float32)
        places, costs = np.empty(most, np.int32), np.empty((2, most), np.float32)
        return cls(offsets, guide, JumpCosts.of(task.source), chances, query, guide_query, places, costs)


def _runs(fits: np.ndarray) -> np.ndarray:
    """The stretches of rows where `fits` holds, as int32 (first flat index, length)."""
    joined = np.zeros(fits.size + 1, bool)
    joined[:-1].reshape(fits.shape)[:, 1:] = fits[:, 1:] & fits[:, :-1]
    joined[:-1].reshape(fits.shape)[:, ::_LONGEST_RUN] = False
    firsts, lasts = (np.flatnonzero(fits.ravel() & ~link) for link in (joined[:-1], joined[1:]))
    return np.stack([firsts, lasts - firsts + 1], 1).astype(np.int32)


@kernel
def _onward(origins: np.ndarray, top: int, left: int, side: int, width: int, wraps: bool) -> np.ndarray:
    """The (row, column) of each place that would carry straight on from what lies at a patch's corners and sides."""
    found, count = np.empty((9, 2), np.int64), 0
    for point in range(9):
        down, across = point // 3 * (side - 1) // 2, point % 3 * (side - 1) // 2
        row, column = (
            folded(top + down, origins.shape[0], wraps),
            folded(left + across, origins.shape[1], wraps),
        )
        if row >= 0 and column >= 0 and origins[row, column] >= 0:
            y, x = origins[row, column] // width - down, origins[row, column] % width - across
            is_new = True
            for k in range(count):
                is_new &= found[k, 0] != y or found[k, 1] != x
            found[count, 0], found[count, 1] = y, x
            count += is_new
    return found[:count]


@kernel
def _scan_runs(
    patches: SourcePatches, search: Comparison, counts: tuple[int, int], onward: np.ndarray, draw: int
) -> int:
    """Fill the search's `places` from some of the runs, and return their number.

    Its `costs` get each one's rough fit, then its cost by the guide and the jumps. `counts` are the queries' samples.
    """
    flat, width = patches.pixels.reshape(-1), patches.pixels.shape[2]
    table, shift, _ = search.jumps
    half, tried = (1 << shift) // 2, 0
    for run in range(len(patches.runs)):
        first, length = patches.runs[(draw + run) % len(patches.runs)]
        context, places = search.costs[1, tried : tried + length], search.places[tried : tried + length]
        scan(flat, search.query, counts[0], first, search.costs[0, tried : tried + length])
        scan(search.guide.compared.reshape(-1), search.guide_query, counts[1], first, context)
        for step in range(length):
            places[step] = first + step
            context[step] *= np.float32(search.guide.weight)
        for k in range(len(onward)):
            row = ((first // width - onward[k, 0] + half) >> shift) + len(table) // 2
            start = first % width - onward[k, 1] + half + (table.shape[1] // 2 << shift)
            line, share = (
                table[min(max(row, 0), len(table) - 1)],
                np.float32(search.guide.regularity / len(onward)),
            )
            for step in range(length):
                context[step] += share * line[np.uint32(min((start + step) >> shift, len(line) - 1))]
        tried += length
        if tried >= patches.budget:
            break
    return tried


@kernel
def choose(
    patches: SourcePatches,
    target: Target,
    search: Comparison,
    origins: np.ndarray,
    top: int,
    left: int,
    draw: int,
    varied: bool,
) -> int:
    """The best place for the patch at this corner, among some of the runs.

    If it is to be `varied`, places that have been used count as worse, so that all of the source appears.
    """
    pixels, query, places, width = patches.pixels, search.query, search.places, patches.pixels.shape[2]
    count = read_query(pixels, target, top, left, search.offsets, query)
    few = search.offsets[: _GUIDE_SAMPLES if search.guide.weight else 0]
    guided = read_query(pixels, search.guide.picture, top, left, few, search.guide_query)
    rough, seen = min(count, _ROUGH_SAMPLES * len(pixels)), 1e-9
    for sample in range(rough):
        seen += query.weights[sample]
    onward = _onward(origins, top, left, patches.side, width, target.wraps)
    tried = _scan_runs(patches, search, (rough, guided), onward, draw)
    fit, context = search.costs[0], search.costs[1]
    used = np.float32(0)
    for k in range(tried):
        used += patches.used[np.uint32(places[k])]
    # A periodic texture is the same all over, so it gains little by variety and could lose its phase.
    wear = np.float32(varied * (1 - search.jumps.periodicity) / (used / tried + 0.5))
    gain = np.float32(1 / seen)

    # The shortlist holds the best of every `_SHORTLIST`th place, which needs no sorting.
    listed = min(tried, _SHORTLIST)
    shortlist, scores = np.zeros(listed, np.int64), np.full(listed, np.inf, np.float32)
    for first in range(0, tried, listed):
        for entry in range(min(listed, tried - first)):
            k = first + entry
            worn = np.float32(1) + wear * patches.used[np.uint32(places[k])]
            score = (gain * fit[k] + _LEAST_COST) * worn + context[k]
            if score < scores[entry]:
                scores[entry], shortlist[entry] = score, k

    # Carrying straight on from a neighbour costs nothing and would copy the example whole, so it is charged as
    # much as the best of the other places.
    floor = np.inf
    for entry in range(listed):
        k = shortlist[entry]
        scores[entry] = cost_at(pixels.reshape(-1), query, count, places[k], np.inf)
        is_onward = False
        for row, column in onward:
            is_onward |= max(abs(places[k] // width - row), abs(places[k] % width - column)) <= _ONWARD
        floor = floor if is_onward else min(floor, scores[entry])
    floor = floor if varied and floor < np.inf else 0.0

    best, least = places[0], np.inf
    for entry in range(listed):
        k = shortlist[entry]
        score = (max(scores[entry], floor) + _LEAST_COST) * (1 + wear * patches.used[places[k]])
        score = score * (1 + _JITTER * search.chances[(draw + k) % len(search.chances)]) + context[k]
        if score < least:
            best, least = places[k], score
    return best
