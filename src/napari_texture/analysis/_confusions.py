"""Which classes cannot be told apart, judged on strokes that were held out of training."""

from collections.abc import Sequence
from dataclasses import replace
from itertools import combinations
from typing import NamedTuple

import numpy as np

from ..bank import (
    Example,
    TextureBank,
    as_planes,
    block_of,
    check_bank,
    in_units_of,
    training_patches,
    with_channels,
)
from ..core.intensity import IntensityScale
from ..core.model import TrainingPatch
from ..core.options import Method, resolve
from ..core.progress import Callback, Progress
from ..segmentation import METHODS, SegmentationMethod
from ..tiling import Channels, chosen_channels

# Each class is judged on about this many pixels of its examples, so that a large bank takes no longer.
_AREA = 2**19
_LEAST = 32
# Features are pooled, so a held-out pixel right beside a trained one would be no test.
_GAP = 6
# Between two classes of one texture, about this share of the labels changes when half the paint is left out. More
# clears the warning sooner.
_UNSETTLED = 0.33
_FIRST_STROKES = 4  # a pair of classes with no more strokes than this has not been corrected yet

_Stroke = tuple[int, np.ndarray, np.ndarray]  # the index of its patch, and its rows and columns there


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
    channels: Channels = None,
    progress: Callback | None = None,
) -> list[Confusion]:
    """Find the pairs of classes that `segment` cannot tell apart, worst first.

    Each class's strokes are dealt into two halves; a class with one stroke has it cut across. The method learns
    from one half and labels the other, and then the other way round. Corrections are painted where the method was
    wrong, so they fail that test even once it is right. Beyond a pair's first four strokes, its error therefore
    counts only as far as the labels round them still change when half the paint is left out. A class with under 64
    painted pixels is not judged.

    Parameters
    ----------
    bank
        The examples.
    above
        The least error to report. With 0, every pair is listed.
    method
        A method of `segment`. Left out, the default is used.
    channels
        The bank's channels to use, by index or name. Left out, all are.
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
    if channels is not None:
        bank = with_channels(bank, chosen_channels(channels, bank.channel_names, bank.channels))
    chosen = resolve(method, METHODS, "segment")
    judged = [value for value, count in bank.painted.items() if count >= 2 * _LEAST]
    if len(judged) < 2:
        return []
    bank = TextureBank(_sample(bank if len(judged) == len(bank.classes) else bank.select(*judged)))
    bank = in_units_of(bank, [block_of(bank.examples[0])])
    taught = training_patches(bank, IntensityScale.learn([block_of(example) for example in bank.examples]))
    count = len(bank.classes)
    strokes = [_strokes(taught, index) for index in range(count)]
    halves, report = _halves(taught, strokes), Progress(progress)
    first, second = (_labelled(chosen, half, count, part) for half, part in report.part(0, 0.67).each(halves))
    mistakes = sum(
        _table(patch.classes, choice, patch.classes >= 0, count)
        for held, choices in zip(halves, (second, first), strict=True)
        for patch, choice in zip(held, choices, strict=True)
    )
    wrong = _errors(np.asarray(mistakes))
    around = [(patch.classes < 0) & patch.plane.valid for patch in taught]
    numbers = [len(own) for own in strokes]
    is_corrected = np.add.outer(numbers, numbers) > _FIRST_STROKES
    if (is_corrected & (wrong >= above)).any():
        whole = _labelled(chosen, taught, count, report.part(0.67, 1))
        changes = np.sum(
            [
                _table(*each, count)
                for half in (first, second)
                for each in zip(whole, half, around, strict=True)
            ],
            0,
        )
        # A class that is hardly found round the strokes has had no chance to show that it is settled.
        is_found = changes.sum(1) >= 2 * _LEAST
        wrong *= np.where(
            is_corrected & np.outer(is_found, is_found), np.minimum(_errors(changes) / _UNSETTLED, 1) ** 2, 1
        )
    report(1)
    pairs = [
        Confusion(bank.classes[a], bank.classes[b], float(wrong[a, b]))
        for a, b in combinations(range(count), 2)
    ]
    return sorted((pair for pair in pairs if pair.error >= above), key=lambda pair: -pair.error)


def _labelled(
    method: SegmentationMethod, patches: Sequence[TrainingPatch], count: int, progress: Progress
) -> list[np.ndarray]:
    """Each patch's class indices, by a model that learned from their paint."""
    painted = [patch for patch in patches if (patch.classes >= 0).any()]
    model = method._learn(painted, count, 0.0, progress.part(0, 0.4))
    evidence = [model.describe(patch.plane, part) for patch, part in progress.part(0.4, 0.7).each(patches)]
    model = model.settle(evidence, progress.part(0.7, 0.8))
    return [model.decide(seen, part).choice for seen, part in progress.part(0.8, 1).each(evidence)]


def _table(rows: np.ndarray, columns: np.ndarray, mask: np.ndarray, count: int) -> np.ndarray:
    """How many pixels of a mask have each pair of class indices."""
    pairs = rows[mask].astype(np.intp) * count + columns[mask]
    return np.bincount(pairs, minlength=count * count).reshape(count, count)


def _errors(table: np.ndarray) -> np.ndarray:
    """For each pair, of the pixels that went to either class, the share that went to the wrong one."""
    either = np.maximum(table + table.diagonal()[:, None], 0.2 * table.sum(axis=1, keepdims=True))
    wrong = table / np.maximum(either, 1)
    np.fill_diagonal(wrong, 0)
    return (wrong + wrong.T) / 2


def _sample(bank: TextureBank) -> list[Example]:
    """Each class's most painted examples."""
    kept = set()
    for value in bank.classes:
        own = sorted((e for e in bank.examples if value in e.painted), key=lambda e: -e.painted[value])
        before = np.cumsum([0, *(example.labels.size for example in own)])
        kept |= {example for example, area in zip(own, before, strict=False) if area < _AREA}
    return [example for example in bank.examples if example in kept]


def _strokes(taught: Sequence[TrainingPatch], index: int) -> list[_Stroke]:
    """A class's strokes, the largest first."""
    from scipy import ndimage

    strokes = [
        (number, rows, columns)
        for number, patch in enumerate(taught)
        for parts in [ndimage.label(patch.classes == index, np.ones((3, 3)))[0]]
        for rows, columns in ndimage.value_indices(parts, ignore_value=0).values()
    ]
    return sorted(strokes, key=lambda stroke: -len(stroke[1]))


def _halves(
    taught: Sequence[TrainingPatch], by_class: Sequence[list[_Stroke]]
) -> tuple[list[TrainingPatch], ...]:
    """The patches twice over, each with half of every class's paint."""
    halves = [[np.full_like(patch.classes, -1) for patch in taught] for _ in range(2)]
    for index, strokes in enumerate(by_class):
        if 4 * len(strokes[0][1]) > 3 * sum(len(stroke[1]) for stroke in strokes):
            strokes = [*_cut(*strokes[0]), *strokes[1:]]
        sizes = [0, 0]
        for number, rows, columns in strokes:
            lighter = int(sizes[1] < sizes[0])
            halves[lighter][number][rows, columns] = index
            sizes[lighter] += len(rows)
    return tuple(
        [replace(patch, classes=classes) for patch, classes in zip(taught, half, strict=True)]
        for half in halves
    )


def _cut(number: int, rows: np.ndarray, columns: np.ndarray) -> list[_Stroke]:
    """The two ends of a stroke."""
    along = rows if np.ptp(rows) > np.ptp(columns) else columns
    order = np.argsort(along, kind="stable")
    ends = np.array_split(order, 2)
    middle, gap = np.median(along), min(_GAP, np.ptp(along) // 8)
    apart = [end[abs(along[end] - middle) >= gap] for end in ends]
    return [(number, rows[end], columns[end]) for end in (apart if all(map(len, apart)) else ends)]
