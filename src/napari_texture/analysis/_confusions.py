"""Which classes cannot be told apart, judged on strokes that were held out of training."""

from collections.abc import Sequence
from dataclasses import replace
from itertools import combinations
from typing import NamedTuple

import numpy as np

from ..bank import Example, TextureBank, as_planes, block_of, check_bank, in_units_of, training_patches
from ..core.intensity import IntensityScale
from ..core.model import TrainingPatch
from ..core.options import Method, resolve
from ..core.progress import Callback, Progress
from ..segmentation import METHODS

# Each class is judged on about this many pixels of its examples, so that a large bank takes no longer.
_AREA = 2**19
_LEAST = 32
# Features are pooled, so a held-out pixel right beside a trained one would be no test.
_GAP = 6


class Confusion(NamedTuple):
    """Two label values, and how often one is taken for the other: 0 is never, and 0.5 is as bad as guessing."""

    first: int
    second: int
    error: float


def confusions(
    bank: TextureBank,
    *,
    above: float = 0.25,
    method: str | Method | None = None,
    progress: Callback | None = None,
) -> list[Confusion]:
    """Find the pairs of classes that `segment` cannot tell apart, worst first.

    Each class's strokes are dealt into two halves; a class with one stroke has it cut across. The method learns
    from one half and labels the other, without smoothing, and then the other way round. A class with under 64
    painted pixels is not judged.

    Parameters
    ----------
    bank
        The examples.
    above
        The least error to report. With 0, every pair is listed.
    method
        A method of `segment`. Left out, the default is used.
    progress
        Called with the fraction done. It may cancel the job by raising.

    Examples
    --------
    >>> import napari_texture as nt
    >>> from skimage import data
    >>> grass = data.grass()
    >>> bank = nt.TextureBank.from_images({1: data.brick()[:128], 2: grass[:128], 3: grass[128:256]})
    >>> [(pair.first, pair.second) for pair in nt.confusions(bank)]
    [(2, 3)]
    """
    bank = as_planes(check_bank(bank))
    chosen = resolve(method, METHODS, "segment")
    judged = [value for value, count in bank.painted.items() if count >= 2 * _LEAST]
    if len(judged) < 2:
        return []
    bank = TextureBank(_sample(bank if len(judged) == len(bank.classes) else bank.select(*judged)))
    bank = in_units_of(bank, [block_of(bank.examples[0])])
    taught = training_patches(bank, IntensityScale.learn([block_of(example) for example in bank.examples]))
    count = len(bank.classes)
    halves = _halves(taught, count)
    counts = np.zeros((count, count))
    for (trained, held), report in Progress(progress).each([halves, halves[::-1]]):
        model = chosen._learn(
            [each for each in trained if (each.classes >= 0).any()], count, 0.0, report.part(0, 0.4)
        )
        tests = [each for each in held if (each.classes >= 0).any()]
        evidence = [model.describe(each.plane, part) for each, part in report.part(0.4, 0.8).each(tests)]
        model = model.settle(evidence, report.part(0.8, 0.85))
        for (patch, seen), part in report.part(0.85, 1).each(list(zip(tests, evidence, strict=True))):
            painted = patch.classes >= 0
            np.add.at(counts, (patch.classes[painted], model.decide(seen, part).choice[painted]), 1)
    # Of the pixels that went to either of two classes, those that went to the wrong one.
    either = np.maximum(counts + counts.diagonal()[:, None], 0.2 * counts.sum(axis=1, keepdims=True))
    wrong = counts / np.maximum(either, 1)
    pairs = [
        Confusion(bank.classes[a], bank.classes[b], float(wrong[a, b] + wrong[b, a]) / 2)
        for a, b in combinations(range(count), 2)
    ]
    return sorted((pair for pair in pairs if pair.error >= above), key=lambda pair: -pair.error)


def _sample(bank: TextureBank) -> list[Example]:
    """Each class's most painted examples."""
    kept = set()
    for value in bank.classes:
        own = sorted((e for e in bank.examples if value in e.painted), key=lambda e: -e.painted[value])
        before = np.cumsum([0, *(example.labels.size for example in own)])
        kept |= {example for example, area in zip(own, before, strict=False) if area < _AREA}
    return [example for example in bank.examples if example in kept]


def _halves(taught: Sequence[TrainingPatch], count: int) -> tuple[list[TrainingPatch], ...]:
    """The patches twice over, each with half of every class's paint."""
    from scipy import ndimage

    halves = [[np.full_like(patch.classes, -1) for patch in taught] for _ in range(2)]
    for index in range(count):
        strokes = [
            (number, rows, columns)
            for number, patch in enumerate(taught)
            for parts in [ndimage.label(patch.classes == index, np.ones((3, 3)))[0]]
            for rows, columns in ndimage.value_indices(parts, ignore_value=0).values()
        ]
        strokes.sort(key=lambda stroke: -len(stroke[1]))
        if 4 * len(strokes[0][1]) > 3 * sum(len(stroke[1]) for stroke in strokes):
            strokes[:1] = _cut(*strokes[0])
        sizes = [0, 0]
        for number, rows, columns in strokes:
            lighter = int(sizes[1] < sizes[0])
            halves[lighter][number][rows, columns] = index
            sizes[lighter] += len(rows)
    return tuple(
        [replace(patch, classes=classes) for patch, classes in zip(taught, half, strict=True)]
        for half in halves
    )


def _cut(number: int, rows: np.ndarray, columns: np.ndarray) -> list[tuple[int, np.ndarray, np.ndarray]]:
    """The two ends of a stroke."""
    along = rows if np.ptp(rows) > np.ptp(columns) else columns
    order = np.argsort(along, kind="stable")
    ends = np.array_split(order, 2)
    middle, gap = np.median(along), min(_GAP, np.ptp(along) // 8)
    apart = [end[abs(along[end] - middle) >= gap] for end in ends]
    return [(number, rows[end], columns[end]) for end in (apart if all(map(len, apart)) else ends)]
