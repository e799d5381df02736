"""What an array's axes count, going by their names, and making one axis of channels out of several."""

import re
from collections.abc import Sequence
from functools import partial
from itertools import pairwise
from pathlib import Path
from typing import Any

import numpy as np

from ...core.boxes import Box
from ..reading import pixels_of

_WORDS = {
    "c": r"c|s|rgba?|colou?rs?|samples?|wl|wvl|n?(band|chan|channel|wavelength|wavenumber)s?|spectral",
    "t": r"t|n?times?|date|days?|months?|years?|frames?",
    "z": r"z|depth|height|altitude|p?lev|levels?|slices?",
    "y": r"y|lat|latitude|rows?",
    "x": r"x|lon|longitude|cols?|columns?",
}


def axis_letter(name: object) -> str:
    """Which of "c", "t", "z", "y" and "x" a name such as "valid_time" stands for, or "" if none."""
    words = re.findall("[a-z]+", str(name).lower())
    return next((key for key, known in _WORDS.items() if any(re.fullmatch(known, w) for w in words)), "")


def grid_axes(letters: Sequence[str]) -> tuple[str, ...]:
    """A grid's names for these axes. One that is unknown, or whose letter comes again, is only numbered."""
    return tuple(
        letter if letter in tuple("tzyx") and letter not in letters[n + 1 :] else f"axis {n}"
        for n, letter in enumerate(letters)
    )


def joined(path: Path, level: Any, axes: Sequence[int]) -> Any:
    """An array in memory or `OnDisk` with these rising axes as one, in the first one's place. The last runs fastest."""
    for first, second in reversed(list(pairwise(axes))):
        shape, chunks = list(level.shape), list(getattr(level, "chunks", level.shape))
        count = shape.pop(second)
        del chunks[second]
        shape[first], chunks[first] = shape[first] * count, chunks[first] * count
        level = pixels_of(path, partial(_joined_box, level, first, second), shape, chunks)
    return level


def _joined_box(level: Any, first: int, second: int, box: Box) -> np.ndarray:
    count, span, spans = level.shape[second], box[first], list(box)
    spans[first] = slice(span.start // count, -(-span.stop // count))
    spans.insert(second, slice(0, count))
    piece = np.moveaxis(level[tuple(spans)], second, first + 1)
    piece = piece.reshape(*piece.shape[:first], -1, *piece.shape[first + 2 :])
    start = span.start % count
    return piece[(*[slice(None)] * first, slice(start, start + span.stop - span.start))]
