"""Inpainting of real images: two scratches and a square are cut out, filled, and compared with what was there."""

from collections.abc import Callable, Iterable
from itertools import product

import numpy as np
from scipy.spatial import KDTree

from .likeness import distance

SUITES = ("aerial", "em", "histology", "tissue")
SIDE = 192
_MIDDLE = np.s_[72:120, 72:120]
_NEW_COLOUR = 8  # grey levels from every colour outside the hole


def _masks() -> tuple[np.ndarray, np.ndarray]:
    square = np.zeros((SIDE, SIDE), bool)
    square[_MIDDLE] = True
    row, column = np.indices(square.shape)
    shallow, steep = row - 0.6 * column - 30, 0.3 * row + column - 130
    return square, np.minimum(abs(shallow), abs(steep)) < 1.6


SQUARE, SCRATCHES = _masks()

# Takes an image that is black in the hole, and the hole.
Fill = Callable[[np.ndarray, np.ndarray], np.ndarray]


def crop(image: np.ndarray) -> np.ndarray:
    """Of the squares that tile the image, the one with most contrast where the square hole will be."""
    corners = product(*(range(0, length // SIDE * SIDE, SIDE) for length in image.shape[:2]))
    tiles = (image[top : top + SIDE, left : left + SIDE] for top, left in corners)
    return max(tiles, key=lambda tile: np.std(tile[_MIDDLE], (0, 1)).sum())


def measure(crops: Iterable[np.ndarray], fill: Fill) -> dict[str, float]:
    """Means over the crops, all better when lower. The errors are root mean squares."""
    names = ("scratch error", "square error", "square distance", "invented colours, %")
    return dict(zip(names, np.mean([_measure(each, fill) for each in crops], 0).tolist(), strict=True))


def _measure(image: np.ndarray, fill: Fill) -> list[float]:
    whole, errors = image.reshape(SIDE, SIDE, -1).astype(float), []
    for hole in (SCRATCHES, SQUARE):
        damaged = image.copy()
        damaged[hole] = 0
        mended = np.asarray(fill(damaged, hole), float).reshape(whole.shape)
        errors.append(np.sqrt(np.square(mended - whole)[hole].mean()))
    novelty, _ = KDTree(whole[~SQUARE]).query(mended[SQUARE])
    unlikeness = distance(whole[_MIDDLE].mean(2), mended[_MIDDLE].mean(2))
    return [*errors, unlikeness, 100 * np.mean(novelty > _NEW_COLOUR)]
