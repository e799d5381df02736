"""Other images for a case's strokes to teach: fields of one class, and the suite's other cases."""

from collections.abc import Iterator, Sequence
from dataclasses import replace

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from .cases import UNSCORED, Case

_SIDE, _STEP = 96, 16


def pure_fields(case: Case) -> Iterator[Case]:
    """A square of each class that fills one. It is turned by 180°, so that it is no part of the painted image."""
    if min(case.truth.shape) < _SIDE:
        return
    squares = sliding_window_view(case.truth, (_SIDE, _SIDE))[::_STEP, ::_STEP]
    lowest, highest = squares.min((2, 3)), squares.max((2, 3))
    for value in np.unique(lowest[(lowest == highest) & (lowest != UNSCORED)]):
        corners = _STEP * np.argwhere((lowest == value) & (highest == value))
        top, left = corners[len(corners) // 2]
        yield replace(
            case,
            name=f"{case.name}, class {value}",
            image=np.rot90(case.image[top : top + _SIDE, left : left + _SIDE], 2).copy(),
            truth=np.full((_SIDE, _SIDE), value),
            teacher=case.painted_image,
        )


def pairs(cases: Sequence[Case]) -> Iterator[Case]:
    """Each case taught by the one before it. Classes that the teacher lacks are not scored."""
    for teacher, case in zip([cases[-1], *cases[:-1]], cases, strict=True):
        if teacher is not case:
            yield replace(
                case,
                name=f"{teacher.name} to {case.name}",
                truth=np.where(np.isin(case.truth, teacher.scribbles), case.truth, UNSCORED),
                scribbles=teacher.scribbles,
                teacher=teacher.painted_image,
            )
