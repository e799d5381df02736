"""Distances along an image, on which crossing an edge is a long way."""

import math

import numpy as np

from .filters import as_float32
from .jit import kernel

# Each round sweeps the image down and up, and lets a shortest path turn back twice more.
_ROUNDS = 2
# Steps as (slices, rows, columns), in the order that `_sweep` takes them.
_STEPS = ((0, 0, 1), (0, 1, -1), (0, 1, 0), (0, 1, 1), (1, 0, 0))
_UNREACHED = 1e4
# In colour steps. A stroke that is further away than this is not near at all.
FAR = 8.0


def geodesic_distances(seeds: np.ndarray, guide: np.ndarray, flat: float, depth: float = 1.0) -> np.ndarray:
    """The distance from each of some masks, (classes, ...), across a plane or volume (channels, ...).

    A step is as long as its change of colour, and `flat` more for each pixel. Slices lie `depth` pixels apart.
    """
    guide = as_float32(guide).reshape(len(guide), -1, guide.shape[-1])
    rows, is_volume = seeds.shape[-2], seeds.ndim == 4
    lengths = np.zeros((4 + is_volume, *guide.shape[1:]), np.float32)
    for (deeper, down, right), out in zip(_STEPS, lengths, strict=False):
        add_squared_steps(guide, deeper * rows + down, right, out)
        np.sqrt(out, out=out)
        out += np.float32(flat * math.hypot(deeper * depth, down, right))
    distances = np.where(seeds, np.float32(0), np.float32(_UNREACHED))
    for sweep in range(2 * _ROUNDS):
        _sweep(distances.reshape(len(seeds), *guide.shape[1:]), lengths, rows, sweep % 2 == 0)
    return distances


@kernel
def add_squared_steps(guide: np.ndarray, down: int, right: int, out: np.ndarray) -> None:
    """Add the squared change of colour from each pixel to the one at an offset, where there is one."""
    width, start, end = guide.shape[2] - abs(right), max(-right, 0), max(right, 0)
    for y in range(guide.shape[1] - down):
        result = out[y, start:]
        for channel in range(len(guide)):
            here, there = guide[channel, y, start:], guide[channel, y + down, end:]
            for x in range(width):
                result[x] += (here[x] - there[x]) * (here[x] - there[x])


@kernel
def _shorten(own: np.ndarray, known: np.ndarray, lengths: np.ndarray, count: int) -> None:
    for x in range(count):
        way = known[x] + lengths[x]
        own[x] = way if way < own[x] else own[x]


@kernel
def _sweep(distances: np.ndarray, lengths: np.ndarray, rows: int, forward: bool) -> None:
    """One pass over the rows of all slices, which lie one below another, `rows` to a slice."""
    classes, height, width = distances.shape
    sign = 1 if forward else -1
    for step in range(height):
        y = step if forward else height - 1 - step
        for label in range(classes):
            own = distances[label, y]
            if step >= rows:
                _shorten(own, distances[label, y - sign * rows], lengths[4, min(y, y - sign * rows)], width)
            if step % rows:
                known, upper = distances[label, y - sign], min(y, y - sign)
                falling, rising = lengths[3, upper], lengths[1, upper, 1:]
                _shorten(own, known, lengths[2, upper], width)
                _shorten(own[1:], known, falling if forward else rising, width - 1)
                _shorten(own, known[1:], rising if forward else falling, width - 1)
            along, left, right = lengths[0, y], own[0], own[width - 1]
            for x in range(1, width):  # both ways at once, since each waits on its last step
                left += along[x - 1]
                own[x] = left = left if left < own[x] else own[x]
                back = np.uint64(width - 1 - x)
                right += along[back]
                own[back] = right = right if right < own[back] else own[back]
