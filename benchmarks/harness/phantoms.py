"""Cases that anyone can make: mosaics of scikit-image's CC0 photographs, and images drawn from random numbers."""

import numpy as np
from scipy.ndimage import distance_transform_edt, gaussian_filter
from skimage import data

from .cases import UNSCORED, Case

_STROKES = 4  # of each class
_HALF_LENGTH, _HALF_WIDTH = 24, 4


def photographs(seed: int, side: int = 512) -> Case:
    """Brick, grass and gravel, brought to one mean and contrast."""
    rng = np.random.default_rng(seed)
    plates = [
        np.roll(np.rot90(plate(), rng.integers(4)), rng.integers(512), 0)[:side, :side]
        for plate in (data.brick, data.grass, data.gravel)
    ]
    truth = _regions(rng, side, len(plates))
    image = np.choose(truth - 1, [128 + 32 * _standard(plate) for plate in plates])
    return _painted(f"{seed:02}", image, truth, rng)


def speckle(seed: int, side: int = 512) -> Case:
    """Like radar: four covers that differ a little in colour and in grain, under the speckle of four looks."""
    rng = np.random.default_rng(seed)
    truth, image = _regions(rng, side, 4), np.zeros((side, side, 3))
    for value, grain in enumerate([(1, 1), (4, 4), (1, 5), (5, 1)], 1):
        cover = np.exp(0.3 * _noise(rng, side, grain))[..., None] * rng.uniform(60, 90, 3)
        image[truth == value] = cover[truth == value]
    return _painted(f"{seed:02}", image * rng.gamma(4, 1 / 4, image.shape), truth, rng)


def cells(seed: int, side: int = 512) -> Case:
    """Like a stained section: small dark nuclei and thin fibres on a mottled ground. Smoothing does harm here."""
    rng = np.random.default_rng(seed)
    truth = np.ones((side, side), np.uint8)
    truth[abs(_noise(rng, side, 14)) < 0.12] = 3
    truth[_noise(rng, side, 4) > 1.1] = 2
    colours = np.array([(215, 165, 195), (140, 100, 165), (200, 125, 160)], float)[truth - 1]
    mottle = 12 * _noise(rng, side, 6) + 10 * _noise(rng, side, 1)
    image = gaussian_filter(colours, (1, 1, 0)) + mottle[..., None] + rng.normal(0, 8, colours.shape)
    return _painted(f"{seed:02}", image, truth, rng)


def body(shape: tuple[int, int, int], seed: int = 0) -> Case:
    """Like a CT, in Hounsfield units: air, a trunk, a mottled organ and a spine, with three slices painted.

    It is made a slice at a time, so that making it takes less memory than labelling it.
    """
    rng, (depth, side, _) = np.random.default_rng(seed), shape
    image, truth, strokes = np.empty(shape, np.int16), np.empty(shape, np.uint8), np.zeros(shape, np.uint8)
    y, x = np.meshgrid(*[np.linspace(-1, 1, side)] * 2, indexing="ij", sparse=True)
    down, right = rng.uniform(-0.1, 0.1, 2)
    for index, z in enumerate(np.linspace(-1, 1, depth)):
        plane = truth[index]
        plane[:] = 1 + (np.hypot(y / 0.75, x / 0.9) < 1)
        plane[np.hypot(np.hypot(y + 0.15 + down, x - right - 0.2 * z), z / 2) < 0.4] = 3
        plane[np.hypot(y - 0.5, x - 0.05 * np.sin(3 * z)) < 0.13] = 4
        mottle = np.array([0, 4, 20, 60])[plane - 1] * _noise(rng, side, 1.5)
        image[index] = np.array([-1000, 40, 60, 500])[plane - 1] + mottle + rng.normal(0, 25, plane.shape)
    for index in (depth // 3, depth // 2, 2 * depth // 3):
        strokes[index] = _strokes(truth[index], rng)
        truth[index][strokes[index] > 0] = UNSCORED
    return Case(f"{seed:02}", image, truth, scribbles=strokes, spacing=(1.5, 0.8, 0.8))


def _standard(values: np.ndarray) -> np.ndarray:
    return (values - values.mean()) / values.std()


def _noise(rng: np.random.Generator, side: int, grain: float | tuple[float, float]) -> np.ndarray:
    return _standard(gaussian_filter(rng.normal(size=(side, side)), grain, mode="wrap"))


def _regions(rng: np.random.Generator, side: int, count: int) -> np.ndarray:
    return (np.argmax([_noise(rng, side, side / 10) for _ in range(count)], 0) + 1).astype(np.uint8)


def _strokes(truth: np.ndarray, rng: np.random.Generator) -> np.ndarray:
    """Straight strokes at random places and angles, cut off short of their class's edge."""
    strokes, (rows, columns) = np.zeros_like(truth), np.indices(truth.shape)
    for value in np.unique(truth):
        depth = distance_transform_edt(truth == value)
        inside = depth >= min(3, np.median(depth[depth > 0]))
        for row, column in rng.choice(np.argwhere(inside), _STROKES):
            offset = (columns - column + 1j * (rows - row)) * np.exp(1j * rng.uniform(0, np.pi))
            strokes[inside & (abs(offset.real) <= _HALF_LENGTH) & (abs(offset.imag) <= _HALF_WIDTH)] = value
    return strokes


def _painted(name: str, image: np.ndarray, truth: np.ndarray, rng: np.random.Generator) -> Case:
    strokes = _strokes(truth, rng)
    scored = np.where(strokes > 0, np.uint8(UNSCORED), truth)
    return Case(name, image.round().clip(0, 255).astype(np.uint8), scored, scribbles=strokes)
