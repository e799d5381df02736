"""Matching patches of a picture to places in a source image, without ever listing the source's patches.

`scan` tries whole runs of places, and `improve` is PatchMatch: it tries what worked for the neighbouring patches,
then places at random. The source is float32 (channels, rows, columns), and a place is the flat index in one
channel of a patch's top left corner.
"""

from typing import NamedTuple

import numpy as np

from ..jit import inlined, kernel
from .patches import sites_of

_NEIGHBOURS = ((0, -1), (-1, 0), (0, 1), (1, 0))
_RANDOM = 18  # places that a patch tries at random: better matches against time
# A patch that matches this well is left alone.
_SAME = 1e-5


class Target(NamedTuple):
    """A picture to match: float32 `pixels` (channels, rows, columns), and how much each counts (rows, columns).

    Patches may hang over its border. What lies there does not count, unless the picture `wraps`.
    """

    pixels: np.ndarray
    weights: np.ndarray
    wraps: bool

    @classmethod
    def whole(cls, pixels: np.ndarray, wraps: bool) -> "Target":
        return cls(pixels, np.ones(pixels.shape[1:], np.float32), wraps)


class Query(NamedTuple):
    """Room for one patch: each sample's distance from the place in the flat source, its value and its weight."""

    steps: np.ndarray
    values: np.ndarray
    weights: np.ndarray

    @classmethod
    def sized(cls, samples: int) -> "Query":
        return cls(np.zeros(samples + 3, np.uint32), *np.zeros((2, samples + 3), np.float32))


class MatchField(NamedTuple):
    """Patches on a grid, whose corners lie at `tops` × `lefts`, and the place that each matches or -1, all int32.

    `improve` sets `ratios` (float32) to each patch's cost as a share of what it was. It passes over a patch whose
    ratio is over 1, which still lends its place to its neighbours.
    """

    tops: np.ndarray
    lefts: np.ndarray
    places: np.ndarray
    ratios: np.ndarray


def sample_offsets(side: int, most: int, rng: np.random.Generator) -> np.ndarray:
    """Int32 offsets of at most `most` × `most` pixels of a patch: one at random in each cell, so none alias."""
    cells = sites_of(np.ones((min(side, most),) * 2, bool))
    return cells if side <= most else ((cells + rng.random(cells.shape)) * side / most).astype(np.int32)


@inlined
def folded(position: int, size: int, wraps: bool) -> int:
    """A row or column of a picture that may wrap, or -1 if it lies outside."""
    if 0 <= position < size:
        return position
    return position % size if wraps else -1


@kernel
def read_query(
    source: np.ndarray, target: Target, top: int, left: int, offsets: np.ndarray, query: Query
) -> int:
    """Read the samples that count, of those at `offsets` from a corner. Returns their number; weights sum to 1."""
    channels, rows, columns = target.pixels.shape
    count, total = 0, 0.0
    for sample in range(len(offsets)):
        down, across = offsets[sample, 0], offsets[sample, 1]
        row, column = folded(top + down, rows, target.wraps), folded(left + across, columns, target.wraps)
        if row >= 0 and column >= 0 and target.weights[row, column] > 0:
            total += target.weights[row, column]
            for channel in range(channels):
                query.steps[count] = (channel * source.shape[1] + down) * source.shape[2] + across
                query.values[count] = target.pixels[channel, row, column]
                query.weights[count] = target.weights[row, column]
                count += 1
    for sample in range(count):
        query.weights[sample] /= total
    while count % 4:  # the loops take four samples at a time
        query.steps[count], query.weights[count] = 0, 0
        count += 1
    return count


@kernel
def scan(flat: np.ndarray, query: Query, count: int, start: int, costs: np.ndarray) -> None:
    """Fill `costs` with the mean squared difference at each place from `start` on. `flat` is the raveled source."""
    steps, values, weights = query
    for place in range(len(costs)):
        costs[place] = 0
    for k in range(0, count, 4):
        a, b = flat[start + steps[k] :], flat[start + steps[k + 1] :]
        c, d = flat[start + steps[k + 2] :], flat[start + steps[k + 3] :]
        at_a, at_b, at_c, at_d = values[k], values[k + 1], values[k + 2], values[k + 3]
        by_a, by_b, by_c, by_d = weights[k], weights[k + 1], weights[k + 2], weights[k + 3]
        for place in range(len(costs)):
            gap_a, gap_b, gap_c, gap_d = a[place] - at_a, b[place] - at_b, c[place] - at_c, d[place] - at_d
            costs[place] += (
                by_a * gap_a * gap_a + by_b * gap_b * gap_b + by_c * gap_c * gap_c + by_d * gap_d * gap_d
            )


@inlined
def cost_at(flat: np.ndarray, query: Query, count: int, place: int, limit: float | np.float32) -> np.float32:
    """The mean squared difference at one place, or something over `limit` as soon as that is certain."""
    steps, values, weights = query
    total = np.float32(0)
    for first in range(0, count, 4):
        for k in range(4):
            sample = np.uint32(first + k)
            gap = flat[np.uint32(place) + steps[sample]] - values[sample]
            total += weights[sample] * gap * gap
        if total >= limit:
            break
    return total


@kernel
def improve(
    source: np.ndarray,
    fits: np.ndarray,
    target: Target,
    field: MatchField,
    offsets: np.ndarray,
    query: Query,
    chances: np.ndarray,
    start: int,
    stop: int,
) -> None:
    """Look for better places for the patches in rows `start` to `stop` of the field.

    `fits` (bool, flat) says at which places a patch may be taken. `chances` is
    float32 (any number, 2), uniform from -1 to 1. Only those rows are read and written, so bands can run at once.
    """
    tops, lefts, places, ratios = field
    flat, width = source.reshape(-1), source.shape[2]
    drawn = start * 7919
    for i in range(start, stop):
        for j in range(len(lefts)):
            best = places[i, j]
            if best < 0 or ratios[i, j] > 1:
                continue
            count = read_query(source, target, tops[i], lefts[j], offsets, query)
            least = before = cost_at(flat, query, count, best, np.inf)
            reach, attempt = float(max(source.shape[1], width)), 0
            while least > _SAME and attempt < len(_NEIGHBOURS) + _RANDOM:
                if attempt < len(_NEIGHBOURS):
                    down, across = _NEIGHBOURS[attempt]
                    a, b, place = i + down, j + across, -1
                    if start <= a < stop and 0 <= b < len(lefts) and places[a, b] >= 0:
                        place = places[a, b] + (tops[i] - tops[a]) * width + lefts[j] - lefts[b]
                else:
                    drawn = (drawn + 1) % len(chances)
                    place = best + round(chances[drawn, 0] * reach) * width + round(chances[drawn, 1] * reach)
                    reach = max(reach * 0.7, 1.4)
                attempt += 1
                if 0 <= place < len(fits) and place != best and fits[place]:
                    cost = cost_at(flat, query, count, place, least)
                    if cost < least:
                        best, least = place, cost
            places[i, j], ratios[i, j] = best, (least + _SAME) / (before + _SAME)
