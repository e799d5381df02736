"""What the methods that make one pixel at a time share: reading neighbourhoods, and sorting values into states."""

import heapq

import numpy as np

from ...core.jit import kernel
from ...core.search.patchmatch import Target, folded


def neighbourhoods(target: Target, sites: np.ndarray, offsets: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Each site's neighbours and their weights, both laid out as by `gather`. Outside, the weight is 0."""
    values, weights = np.zeros((2, len(sites), len(target.pixels) * len(offsets)), np.float32)
    sites, offsets = (np.array(pairs, np.int32, order="C") for pairs in (sites, offsets))
    _read(target, sites, offsets, values, weights)
    return values, weights


@kernel
def _read(
    target: Target, sites: np.ndarray, offsets: np.ndarray, values: np.ndarray, weights: np.ndarray
) -> None:
    channels, rows, columns = target.pixels.shape
    for site in range(len(sites)):
        for k in range(len(offsets)):
            row = folded(sites[site, 0] + offsets[k, 0], rows, target.wraps)
            column = folded(sites[site, 1] + offsets[k, 1], columns, target.wraps)
            if row >= 0 and column >= 0:
                for channel in range(channels):
                    values[site, channel * len(offsets) + k] = target.pixels[channel, row, column]
                    weights[site, channel * len(offsets) + k] = target.weights[row, column]


def palette(values: np.ndarray, most: int, *, even: bool) -> np.ndarray:
    """Sort (samples, channels) into at most `most` classes of like value, and return each sample's class.

    Classes are split along their widest channel: the fullest at its median if they are to be `even` in size,
    else the most varied at its mean. Equal values are never parted, and few enough values get a class each.
    """

    def entry(members: np.ndarray) -> tuple[float, int, np.ndarray, np.ndarray]:
        own = values[members]
        along = own[:, own.var(0).argmax()].astype(np.float64)
        need = 0.0 if along.min() == along.max() else len(along) * (1 if even else along.var())
        return -need, int(members[0]), members, along

    heap = [entry(np.arange(len(values)))]
    while len(heap) < most and heap[0][0] < 0:
        *_, members, along = heapq.heappop(heap)
        middle = np.median(along) if even else along.mean()
        lower = min(along < middle, along <= middle, key=lambda side: abs(side.mean() - 0.5))
        for part in (members[lower], members[~lower]):
            heapq.heappush(heap, entry(part))
    classes = np.empty(len(values), np.int32)
    for number, members in enumerate(sorted((each[2] for each in heap), key=lambda m: values[m].mean())):
        classes[members] = number
    return classes
