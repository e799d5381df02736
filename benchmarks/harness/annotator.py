"""A simulated annotator, who knows the truth and keeps painting one stroke on the worst mistake."""

import math
from collections.abc import Callable
from typing import NamedTuple

import numpy as np
from scipy import ndimage

from .cases import UNSCORED, Case
from .scoring import mean_iou

_HALF_LENGTH, _HALF_WIDTH = 30, 4  # of a stroke, in pixels
_MARGIN = 2  # pixels that a stroke keeps from its mistake's edge, where there is room
_SETBACK = 0.5  # points of mean IoU


class Corrections(NamedTuple):
    """In per cent."""

    scores: list[float]  # mean IoU at the start, and after each stroke
    fixed: float  # the mean share of a mistake that its stroke put right
    setbacks: float  # the share of strokes that lowered the score by more than `_SETBACK`


def correct(case: Case, label: Callable[[np.ndarray], np.ndarray], count: int = 20) -> Corrections:
    """Add `count` strokes to the case's own. `label` turns all strokes so far into labels."""
    strokes, scores, fixed = case.scribbles.copy(), [], []
    value, mistake = 0, None
    for added in range(count + 1):
        # With nothing left to correct, the result stands.
        if added and mistake is None:
            scores.append(scores[-1])
            continue
        if added:
            strokes[_stroke(mistake)] = value
        labels = np.where(strokes == 0, label(strokes.copy()), strokes)
        scores.append(mean_iou(labels, case.truth))
        if added:
            fixed.append(np.mean(labels[mistake] == value))
        value, mistake = _worst_mistake(labels, case.truth)
    setbacks = np.count_nonzero(np.diff(scores) < -_SETBACK)
    return Corrections(scores, 100 * float(np.mean(fixed)) if fixed else 100.0, 100 * setbacks / count)


def _worst_mistake(labels: np.ndarray, truth: np.ndarray) -> tuple[int, np.ndarray | None]:
    """The true class and the mask of the largest wrong region, with rare classes counting for more."""
    candidates = [(0.0, 0, None)]
    for value in np.unique(truth[truth != UNSCORED]).tolist():
        own = truth == value
        # Anything under three pixels wide is a border that is slightly off, which nobody would repaint.
        pieces = ndimage.label(ndimage.binary_opening(own & (labels != value), np.ones((3, 3), bool)))[0]
        areas = np.bincount(pieces[pieces > 0], minlength=1)
        candidates.append((areas.max() / math.sqrt(own.sum()), value, pieces == areas.argmax()))
    return max(candidates, key=lambda candidate: candidate[0])[1:]


def _stroke(mistake: np.ndarray) -> np.ndarray:
    """Of eight straight strokes across the mistake's innermost pixel, the one that paints most of it."""
    inwards = ndimage.distance_transform_edt(np.pad(mistake, 1))[1:-1, 1:-1]
    row, column = divmod(int(inwards.argmax()), mistake.shape[1])
    paintable = inwards >= min(_MARGIN, inwards[row, column])
    y, x = (np.argwhere(paintable) - (row, column)).T
    angles = np.arange(8)[:, None] * np.pi / 8
    along, across = y * np.sin(angles) + x * np.cos(angles), y * np.cos(angles) - x * np.sin(angles)
    covered = (abs(along) <= _HALF_LENGTH) & (abs(across) <= _HALF_WIDTH)
    stroke = np.zeros(mistake.shape, bool)
    stroke[paintable] = covered[covered.sum(1).argmax()]
    return stroke
