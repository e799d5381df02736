"""Borders to learn from, where the examples show none."""

import math
from collections.abc import Sequence

import numpy as np

from ..filters import box
from ..intensity import ScaledImage
from ..model import TrainingPatch
from ..pyramid import decimate
from ..sampling import draws, keys_of, lowest

_RADIUS = 28  # pixels: larger discs are more like real regions, and fit into less of the paint
_WIDTH = 2 * _RADIUS + 1
_SPACING = int(_RADIUS * 2**0.5)  # discs this far apart leave no gap
_STEP = 4  # room for a disc is looked for at every so many pixels
_DISCS_A_CLASS = 16  # more show more of the pairs of classes, and take longer to describe
_MOST_DISCS = 256


def collage(training: Sequence[TrainingPatch], count: int) -> TrainingPatch | None:
    """Overlapping discs of each of `count` classes, or None unless the paint of each has room for one.

    Where two calm textures meet, the edge between them looks like a busy one. Examples of such edges keep a busy
    class from taking a strip along every border.
    """
    if training[0].classes.ndim > 2:
        return None
    rooms = []
    for label in range(count):
        rooms.append(_room(training, label))
        if not len(rooms[-1]):
            return None
    rng = np.random.default_rng(0)
    across = math.ceil(math.sqrt(max(min(_DISCS_A_CLASS * count, _MOST_DISCS), 2 * count)))
    side = (across - 1) * _SPACING + _WIDTH
    pixels = np.empty((len(training[0].plane.pixels), side, side), np.float32)
    classes = np.empty((side, side), np.int16)
    disc = np.hypot(*np.indices((_WIDTH, _WIDTH)) - _RADIUS) <= _RADIUS
    chosen = [own[draws(own[:, 0].astype(np.uint32), across**2 // count + 1), 1:] for own in rooms]
    for turn, place in enumerate(rng.permutation(across**2)):
        index, *corner = chosen[turn % count][turn // count]
        target = _square(*np.multiply(divmod(place, across), _SPACING))
        np.copyto(pixels[:, *target], training[index].plane.pixels[:, *_square(*corner)], where=disc)
        classes[target][disc] = turn % count
    covered = slice(_RADIUS - _SPACING // 2, _SPACING // 2 - _RADIUS)
    pixels, classes = pixels[:, covered, covered].copy(), classes[covered, covered].copy()
    return TrainingPatch(ScaledImage(pixels, np.ones(classes.shape, bool)), classes)


def _square(top: int, left: int) -> tuple[slice, slice]:
    return slice(top, top + _WIDTH), slice(left, left + _WIDTH)


def _room(training: Sequence[TrainingPatch], label: int) -> np.ndarray:
    """The (key, patch, top, left) of squares that hold a disc and are painted with `label` throughout."""
    found = [np.empty((0, 4), int)]
    for index, patch in enumerate(training):
        own = decimate(patch.classes, _STEP) == label
        if own.sum() > (_WIDTH / _STEP) ** 2:
            clear = box(~np.pad(own, 1), _RADIUS // _STEP)[1:-1, 1:-1] == 0
            corners = np.argwhere(clear) * _STEP - _RADIUS
            keys = keys_of(list(corners.T), patch.origin)
            found.append(
                np.column_stack([keys, np.full(len(keys), index), corners])[lowest(keys, _MOST_DISCS)]
            )
    return np.concatenate(found)
