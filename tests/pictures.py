"""Small images with known answers."""

from functools import cache
from typing import NamedTuple

import numpy as np
from skimage import data


class Scene(NamedTuple):
    image: np.ndarray
    truth: np.ndarray
    strokes: np.ndarray


@cache
def texture(name):
    """A 512² uint8 photograph: "brick", "grass" or "gravel"."""
    picture = getattr(data, name)()
    picture.flags.writeable = False
    return picture


def two_textures(shape=(96, 128)):
    """Brick (label 1) on the left and grass (label 2) on the right, with a stroke on each."""
    rows, columns = shape
    truth = np.where(np.arange(columns) < columns // 2, 1, 2).astype(np.uint8)[None].repeat(rows, 0)
    brick, grass = (
        np.pad(texture(n), (0, max(shape)), "symmetric")[:rows, :columns] for n in ("brick", "grass")
    )
    strokes = np.zeros_like(truth)
    for centre in (columns // 4, 3 * columns // 4):
        place = np.s_[rows // 8 : rows - rows // 8, centre - columns // 16 : centre + columns // 16 + 1]
        strokes[place] = truth[place]
    return Scene(np.where(truth == 1, brick, grass), truth, strokes)


def stripes(degrees, period):
    """128² waves in one direction, always under the same noise."""
    rows, columns = np.indices((128, 128))
    angle, noise = np.radians(degrees), np.random.default_rng(0).normal(0, 12, (128, 128))
    return 120 + 40 * np.sin((rows * np.cos(angle) + columns * np.sin(angle)) * 2 * np.pi / period) + noise
