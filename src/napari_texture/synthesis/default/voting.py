"""Mending seams: small overlapping patches are matched again, and vote on every pixel."""

from typing import NamedTuple

import numpy as np

from ...core.jit import kernel
from ...core.search.patchmatch import MatchField, Query, Target, improve, sample_offsets
from ...core.threads import spread_range
from .._method import FillTask, copied
from .._source import squares

_SAMPLES = 10  # pixels compared along a patch's side: accuracy against time
_BAND = (
    16  # rows of patches that one thread searches; matches spread only within it, so threads change nothing
)
_KNOWN_WEIGHT = 4.0  # of a known pixel, against 1 for a made one, which is itself a guess
# A patch votes only at under this share of the cost of carrying one side of a seam on: higher mends more seams,
# and breaks more structure. In a hole any clear gain will do, since its edge is a seam that no cut could move.
_BRIDGE, _BRIDGE_IN_HOLE = 0.6, 0.9


class _AxisCover(NamedTuple):
    """For each row (or column), the few rows of patches over it: which, how far in, and their vote's weight."""

    patches: np.ndarray
    depths: np.ndarray
    weights: np.ndarray


def mend_seams(task: FillTask, origins: np.ndarray, side: int) -> None:
    """Improve `origins` in place, with patches of `side`. Those that lie within one piece stay as they are."""
    source, canvas, rng = task.source, task.canvas, task.rng
    fits = squares(source.valid, side)
    (tops, down), (lefts, across) = (_grid(size, side, canvas.wraps) for size in canvas.shape)
    grid = len(tops), len(lefts)
    field = MatchField(tops, lefts, np.empty(grid, np.int32), np.ones(grid, np.float32))
    pixels = copied(source.pixels, origins)
    task.progress(0)
    weights = canvas.wanted.astype(np.float32)
    np.copyto(pixels, canvas.pixels, where=canvas.known)
    weights[canvas.known] = _KNOWN_WEIGHT
    target = Target(pixels, weights, canvas.wraps)
    offsets = sample_offsets(side, _SAMPLES, rng)

    chances = rng.uniform(-1, 1, (4093, 2)).astype(np.float32)

    def search(start: int, stop: int) -> None:
        query = Query.sized(len(offsets) * len(pixels))
        improve(source.pixels, fits.ravel(), target, field, offsets, query, chances, start, stop)

    _start(origins, canvas.wanted, fits, side, field)
    if not canvas.known.any():
        field.ratios[_within_one_piece(origins, field, side, source.shape[1])] = 2
    spread_range(search, len(tops), grain=_BAND, progress=task.progress.part(0, 0.7))
    field.places[field.ratios > (_BRIDGE_IN_HOLE if canvas.known.any() else _BRIDGE)] = -1
    arguments = (source.pixels, field.places, down, across, origins)
    spread_range(_vote, len(origins), *arguments, grain=128, progress=task.progress.part(0.7, 1))


def _within_one_piece(origins: np.ndarray, field: MatchField, side: int, width: int) -> np.ndarray:
    """The patches whose corners and mid-sides all come from their own place, and so need no search."""
    whole = np.ones(field.places.shape, bool)
    for down in (0, side // 2, side - 1):
        rows = origins.take(field.tops + down, 0, mode="wrap")
        for across in (0, side // 2, side - 1):
            whole &= rows.take(field.lefts + across, 1, mode="wrap") == field.places + down * width + across
    return whole


def _grid(size: int, side: int, wraps: bool) -> tuple[np.ndarray, _AxisCover]:
    """Where patches start along one axis, each half over the last, and how they cover it."""
    count = -(-size // (side // 2))
    starts = np.arange(count) * size // count - side // 4
    positions = np.arange(size)[:, None]
    patches = np.searchsorted(starts, positions, "right") - 1 + np.arange(-2, 2)
    depths = positions - starts[patches % count] - patches // count * size
    weights = (np.minimum(depths + 0.5, side - 0.5 - depths).clip(0) / side) ** 2
    weights *= wraps | (patches // count == 0)
    strongest = np.argsort(-weights, 1, kind="stable")[:, :2]
    parts = zip((patches % count, depths, weights), (np.int32, np.int32, np.float32), strict=True)
    return starts.astype(np.int32), _AxisCover(
        *(np.take_along_axis(a, strongest, 1).astype(t) for a, t in parts)
    )


@kernel
def _start(origins: np.ndarray, wanted: np.ndarray, fits: np.ndarray, side: int, field: MatchField) -> None:
    """Give each patch that holds a wanted pixel the place that its most central such pixel came from."""
    rows, columns = origins.shape
    flat = fits.reshape(-1)
    anywhere = 0
    while not flat[anywhere]:
        anywhere += 1
    for i, top in enumerate(field.tops):
        for j, left in enumerate(field.lefts):
            best = -1
            for step in range(side * side):
                y, x = (step // side + side // 2) % side, (step + side // 2) % side
                if 0 <= top + y < rows and 0 <= left + x < columns and wanted[top + y, left + x]:
                    best, place = anywhere, origins[top + y, left + x] - y * fits.shape[1] - x
                    if place >= 0 and flat[place]:
                        best = place
                        break
            field.places[i, j] = best


@kernel
def _vote(
    source: np.ndarray,
    places: np.ndarray,
    down: _AxisCover,
    across: _AxisCover,
    origins: np.ndarray,
    start: int,
    stop: int,
) -> None:
    """Give each pixel the origin of the voter nearest the mean of the patches over it, so that nothing is blurred.

    A patch with no place votes for what is there.
    """
    channels, width = len(source), source.shape[2]
    flat = source.reshape(channels, -1)
    voters, weights, mean = np.empty(5, np.int32), np.empty(5, np.float32), np.empty(channels, np.float32)
    for row in range(start, stop):
        for column in range(origins.shape[1]):
            count, total, abstained = 0, 0.0, 0.0
            for a in range(2):
                for b in range(2):
                    place = places[down.patches[row, a], across.patches[column, b]]
                    weight = down.weights[row, a] * across.weights[column, b]
                    if place >= 0 and weight > 0:
                        voters[count] = place + down.depths[row, a] * width + across.depths[column, b]
                        weights[count] = weight
                        count, total = count + 1, total + weight
                    else:
                        abstained += weight
            if count == 0:
                continue
            if abstained > 0 and origins[row, column] >= 0:
                voters[count], weights[count] = origins[row, column], abstained
                count, total = count + 1, total + abstained
            for channel in range(channels):
                value = 0.0
                for k in range(count):
                    value += weights[k] * flat[channel, voters[k]]
                mean[channel] = value / total
            least = np.inf
            for k in range(count):
                gap = 0.02
                for channel in range(channels):
                    gap += (flat[channel, voters[k]] - mean[channel]) ** 2
                if gap / weights[k] < least:
                    least, origins[row, column] = gap / weights[k], voters[k]
