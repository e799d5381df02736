"""Layers with known answers."""

import numpy as np
from napari.layers import Image, Labels
from scipy.ndimage import gaussian_filter

from napari_texture.bank import place_of
from tests.pictures import two_textures

SCENE = two_textures()

# Fine grain on the left, and coarse on the right.
_NOISE = np.random.default_rng(0).normal(size=(16, 40, 64)).astype(np.float32)
VOLUME_TRUTH = np.broadcast_to(np.repeat(np.uint8([1, 2]), 32), _NOISE.shape).copy()
VOLUME = np.where(VOLUME_TRUTH == 1, _NOISE, 2 * gaussian_filter(_NOISE, 0.8))


def volume_strokes(crossed=False):
    """On one slice, and if `crossed` in a side plane too."""
    strokes = np.zeros(VOLUME.shape, np.uint8)
    strokes[8, 4:36, 8:18], strokes[8, 4:36, 46:56] = 1, 2
    strokes[1:6, 20, 4:24] = crossed
    return strokes


def pair(**placement):
    """The two-texture scene and its strokes, placed alike."""
    return (
        Image(SCENE.image, name="scene", **placement),
        Labels(SCENE.strokes.copy(), name="strokes", **placement),
    )


def paint_in(bank):
    """A bank's labels, put back in their image's shape."""
    labels = np.zeros(bank.examples[0].source_shape, np.int64)
    for example in bank.examples:
        place = labels[place_of(example)]
        np.copyto(place, example.labels, where=example.labels != 0)
    return labels


def agreement(layer, truth=SCENE.truth):
    return np.mean(np.asarray(layer.data) == truth)


class Slide:
    """A huge image that repeats the scene, and counts the pixels that are read."""

    dtype = SCENE.image.dtype
    ndim = 2

    def __init__(self, side):
        self.shape = (side, side)
        self.size = side * side
        self.read = 0

    def __getitem__(self, key):
        key = key if isinstance(key, tuple) else (key, slice(None))
        rows, columns = (np.arange(size)[span] for size, span in zip(self.shape, key, strict=True))
        self.read += rows.size * columns.size
        assert self.read < 5e7, "far more was read than the paint needs"
        return SCENE.image[rows % 96][..., columns % 128]


def slide(**placement):
    """A multiscale layer of 17 gigapixels, and its finest level."""
    levels = [Slide(2**17), Slide(2**13), SCENE.image[:64, :64]]
    layer = Image(levels, name="slide", multiscale=True, contrast_limits=(0, 255), **placement)
    levels[0].read = 0
    return layer, levels[0]
