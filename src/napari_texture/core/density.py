"""Parzen estimates of a density, and the distance to the nearest sample that can stand in for one.

Every estimate leaves out one sample that equals the point asked about, if there is one. At the samples
themselves that is leaving one out, and it stays fair where an example was cut from the image that is tested.
"""

import math
from dataclasses import dataclass

import numpy as np

from .filters import as_float32, convolve
from .jit import inlined, kernel
from .progress import SILENT, Progress
from .search import as_columns, distances_from, least_of
from .threads import spread_range

# Squared distances below this are between copies of one point.
SAME = 1e-10
_CELLS_PER_WIDTH = 3  # of a table, to the window's width: accuracy against size
_MAX_CELLS = 256  # along a table's side, so that it stays in the cache
# In widths: how far a table goes past the samples, and how far a sample counts.
_MARGIN = 4
_TAIL = 5


def log_parzen(
    samples: np.ndarray, points: np.ndarray, width: float, progress: Progress = SILENT
) -> np.ndarray:
    """The log density at `points` of `samples`, both (count, dimensions), under a Gaussian window."""
    scale = 0.5 / width**2
    least, total, used = _compare(samples, points, scale, progress)
    return np.log(total / used) - scale * least - samples.shape[1] * math.log(width * math.sqrt(2 * math.pi))


def least_distance(samples: np.ndarray, points: np.ndarray, progress: Progress = SILENT) -> np.ndarray:
    """The squared distance from each of `points` to the sample that adds most to its Parzen density."""
    return _compare(samples, points, 0.0, progress)[0]


@dataclass(frozen=True)
class PairDensity:
    """A Parzen density in two dimensions as a table: a blurred histogram, with cells `step` wide from `low`."""

    low: float
    step: float
    table: np.ndarray

    @classmethod
    def learn(cls, samples: np.ndarray, width: float) -> "PairDensity":
        """Estimate from (count, 2) `samples`. Values in one cell count as equal."""
        low, high = float(samples.min()) - _MARGIN * width, float(samples.max()) + _MARGIN * width
        step = max(width / _CELLS_PER_WIDTH, (high - low) / _MAX_CELLS)
        size = math.ceil((high - low) / step)
        cells = _cells(samples[:, 0], samples[:, 1], low, step, size)
        counts = np.bincount(cells, minlength=size**2).reshape(size, size)
        reach = math.ceil(_TAIL * width / step)
        window = np.exp(-0.5 * (np.arange(-reach, reach + 1) * step / width) ** 2)
        own = counts > 0
        total = convolve(np.pad(counts, reach), tuple(window))[reach:-reach, reach:-reach] - own
        total = total.clip(math.exp(-0.5 * _TAIL**2))
        table = np.log(total / ((len(samples) - own) * 2 * math.pi * width**2))
        return cls(low, step, table.astype(np.float32))

    def log_density(self, first: np.ndarray, second: np.ndarray) -> np.ndarray:
        """The log density of each pair of values from two arrays of one shape."""
        return self.table.take(_cells(first, second, self.low, self.step, len(self.table)))


def _cells(first: np.ndarray, second: np.ndarray, low: float, step: float, size: int) -> np.ndarray:
    """The index of each pair's cell in a flattened table."""
    cells = np.empty(first.shape, np.intp)
    first, second = (as_float32(each).reshape(-1) for each in (first, second))
    _find_cells(first, second, np.float32(low), np.float32(1 / step), size, cells.reshape(-1))
    return cells


@kernel
def _find_cells(
    first: np.ndarray, second: np.ndarray, low: np.float32, scale: np.float32, size: int, out: np.ndarray
) -> None:
    zero, last = np.float32(0), np.float32(size - 1)
    for index in range(len(out)):
        row = np.int32(min(max((first[index] - low) * scale, zero), last))
        column = np.int32(min(max((second[index] - low) * scale, zero), last))
        out[index] = row * size + column


def _compare(samples: np.ndarray, points: np.ndarray, scale: float, progress: Progress) -> np.ndarray:
    columns = as_columns(samples)
    points = np.ascontiguousarray(points, np.float32)
    found = np.empty((3, len(points)), np.float32)
    grain = max(2**27 // columns.size, 1)
    spread_range(
        _sum_windows, len(points), columns, points, np.float32(scale), found, grain=grain, progress=progress
    )
    return found


@inlined
def decay(exponent: np.float32) -> np.float32:
    """``exp(-exponent)`` for a float32 from 0 on, in a form that vectorises. It goes no lower than ``exp(-25)``."""
    x = (exponent if exponent < 25 else np.float32(25)) * np.float32(1 / 128)
    y = np.float32(1) - x * (
        np.float32(1) - x * (np.float32(1 / 2) - x * (np.float32(1 / 6) - x * np.float32(1 / 24)))
    )
    for _ in range(7):
        y *= y
    return y


@kernel
def _sum_windows(
    columns: np.ndarray, points: np.ndarray, scale: float, found: np.ndarray, start: int, stop: int
) -> None:
    """For each point: the least squared distance, the windows' sum relative to the nearest's, and their number."""
    dimensions, count = columns.shape
    distances, weights = np.empty(count, np.float32), np.ones(dimensions, np.float32)
    for point in range(start, stop):
        distances_from(columns, points[point], weights, distances)
        least, used = least_of(distances), count
        if least < SAME:
            distances[_first(distances, least)] = np.inf
            least, used = least_of(distances), count - 1
        total = np.float32(0)
        if scale > 0:
            for sample in range(count):
                total += decay((distances[sample] - least) * scale)
        found[0, point], found[1, point], found[2, point] = least, total, used


@inlined
def _first(values: np.ndarray, wanted: np.float32) -> np.int32:
    """Where a value first occurs, as a minimum of integers, which vectorises."""
    first = none = np.int32(len(values))
    for index in range(len(values)):
        first = min(first, np.int32(index) if values[index] == wanted else none)
    return first
