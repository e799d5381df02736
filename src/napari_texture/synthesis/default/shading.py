"""Evening out the slow changes of brightness and colour that patches from different places bring with them."""

import math
from itertools import compress

import numpy as np

from ...core.filters import Taps, box, resample, taps
from ...core.progress import Progress
from .._method import Canvas, FillTask, copied

# Of the example's side: narrower evens out more, and flattens the texture's own features.
_SHADING_SCALE = 1 / 10
_REMOVED_SCALE = 1.4  # the same for the shading that patches bring, as a multiple of that
# In units of the example's spread: the largest change, and how near its extremes the change fades out.
_LARGEST, _FADE = 0.5, 0.3
_DISCRETE = 24  # an example with no more values is a drawing or a map, in which a new value would be wrong
_DEEP = 8  # pixels: a shallower hole has no middle that its rim does not already shade


def shaded(task: FillTask, origins: np.ndarray) -> np.ndarray | None:
    """The picture with the shading of its known surroundings; or, if it has none, the example's, stretched over it."""
    source, canvas = task.source, task.canvas
    values = np.ascontiguousarray(source.pixels[:, source.valid])
    graded = [len(np.unique(channel[:: len(channel) // 4096 | 1])) > _DISCRETE for channel in values]
    if not any(graded):
        return None
    pixels = copied(source.pixels, origins)
    # Black backgrounds and blown highlights stay as they are; in all channels alike, or their hue would change.
    freedom = np.full(canvas.shape, _FADE, np.float32)
    for own, made in compress(zip(values, pixels, strict=True), graded):
        np.minimum(freedom, np.minimum(made - own.min(), own.max() - made), out=freedom)
    freedom /= _FADE
    depth = canvas.depth if canvas.known.any() else 0
    for channel, report in task.progress.each(range(len(values))):
        if not graded[channel]:
            continue
        own, made = values[channel], pixels[channel]
        if depth:
            known, laid = canvas.pixels[channel], canvas.known & (origins >= 0)
            change = _membrane(known - made, laid, canvas.wanted, 1.2, report.part(0, 0.4))
            if depth >= _DEEP:
                smooth = _carried(known, canvas, report.part(0.4, 0.7))
                change += _inner(smooth - made - change, canvas.wanted, depth)
        else:
            change = _drift(source.pixels[channel] - own.mean(), source.valid, made - own.mean(), canvas)
        report(0.8)
        made += change * freedom
    return pixels


def smooth_fill(canvas: Canvas, progress: Progress) -> np.ndarray:
    """The known pixels' brightness and colour, carried smoothly across the hole."""
    return np.stack([_carried(known, canvas, part) for known, part in progress.each(list(canvas.pixels))])


def _carried(known: np.ndarray, canvas: Canvas, progress: Progress) -> np.ndarray:
    mean = known[canvas.known].mean()
    return mean + _membrane(known - mean, canvas.known, canvas.wanted, 4, progress)


def _drift(example: np.ndarray, valid: np.ndarray, made: np.ndarray, canvas: Canvas) -> np.ndarray:
    """The change that swaps the picture's shading for the example's, stretched at least twice."""
    sigma = max(_SHADING_SCALE * math.sqrt(valid.sum()), 4)
    change = -_fine(
        _coarse(made, canvas.wanted, _REMOVED_SCALE * sigma, canvas.wraps), canvas.shape, canvas.wraps
    )
    if not canvas.wraps:  # any shading at all would give a tile's repeats away
        slow, tables = _coarse(example, valid, sigma), []
        for cells, size, length in zip(slow.shape, valid.shape, canvas.shape, strict=True):
            along = ((np.arange(length) + 0.5) / length - 0.5) * min(length / size / 2, 1)
            tables.append(_linear((along + 0.5) * cells - 0.5, cells, False))
        change += resample(slow, tables[0], tables[1])
    return change.clip(-_LARGEST, _LARGEST, out=change)


def _membrane(
    misfit: np.ndarray, measured: np.ndarray, wanted: np.ndarray, finest: float, progress: Progress
) -> np.ndarray:
    """Carry the misfit round a hole smoothly across it: its wide part far in, its fine part a short way."""
    change = np.zeros(misfit.shape, np.float32)
    sigma = max(math.sqrt(wanted.sum()) / 3, 4)
    while sigma >= finest:
        change += _fine(_coarse(misfit - change, measured, sigma), misfit.shape)
        progress(finest / sigma)
        sigma /= 2
    return change


def _inner(misfit: np.ndarray, wanted: np.ndarray, depth: int) -> np.ndarray:
    """The hole's own wide misfit, fading out at its rim: patches chosen to fit there may be off further in."""
    inward = (2 * box(wanted, depth // 2) - 1).clip(0)
    return inward * _fine(_coarse(misfit, wanted, 2 * depth), wanted.shape)


def _coarse(values: np.ndarray, valid: np.ndarray, sigma: float, wraps: bool = False) -> np.ndarray:
    """Gaussian means of the valid values, on a grid about `sigma` apart. They fall to 0 far from any."""
    tables = []
    for size in valid.shape:
        cells = math.ceil(size / sigma)
        centres = (np.arange(cells)[:, None] + 0.5) * size / cells - 0.5
        positions = centres.round().astype(int) + np.arange(-int(2.5 * sigma), int(2.5 * sigma) + 1)
        weights = np.exp(-0.5 * ((positions - centres) / sigma) ** 2)
        weights /= weights.sum(1, keepdims=True)
        tables.append(taps(positions % size if wraps else positions, weights, size))
    rows, columns = tables
    shares = resample(valid.astype(np.float32), rows, columns)
    return resample(values * valid, rows, columns) / np.maximum(shares, 0.1)


def _fine(coarse: np.ndarray, shape: tuple[int, ...], wraps: bool = False) -> np.ndarray:
    pairs = zip(coarse.shape, shape, strict=True)
    rows, columns = (_linear((np.arange(n) + 0.5) * cells / n - 0.5, cells, wraps) for cells, n in pairs)
    return resample(coarse, rows, columns)


def _linear(positions: np.ndarray, cells: int, wraps: bool) -> Taps:
    pairs = np.floor(positions).astype(int)[:, None] + np.arange(2)
    return taps(pairs % cells if wraps else pairs, 1 - np.abs(pairs - positions[:, None]), cells)
