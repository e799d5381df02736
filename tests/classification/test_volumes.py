"""The default with a spacing."""

import dask.array as da
import numpy as np
import pytest

import napari_texture as nt
from tests.pictures import two_textures
from tests.tiling.test_volumes import phantom

SPACING = (2, 1, 1)


def painted(truth, axis=0):
    """The middle of the ball, on one plane across an axis."""
    strokes = np.zeros(truth.shape, bool)
    middle = [
        slice(size // 2 - 12 // step, size // 2 + 12 // step)
        for size, step in zip(truth.shape, SPACING, strict=True)
    ]
    middle[axis] = truth.shape[axis] // 2
    strokes[*middle] = True
    return strokes


def overlap(labels, truth):
    return ((labels == 1) & truth).sum() / ((labels == 1) | truth).sum()


@pytest.mark.parametrize("axis", [0, 1, 2])
def test_paint_in_any_plane_finds_the_whole_organ(axis):
    image, truth = phantom(noise=0.4)
    bank = nt.TextureBank.from_labels(image, painted(truth, axis), spacing=SPACING)
    assert overlap(nt.classify(image, bank, spacing=SPACING).labels, truth == 2) > 0.75


def test_a_texture_that_only_shows_through_the_slices_is_found():
    noise = np.random.default_rng(0).normal(size=(24, 64, 128))
    fibres = np.arange(128) < 64
    image = np.where(fibres, noise[0], noise)
    strokes = np.zeros(image.shape, bool)
    strokes[12, 10:54, 10:44] = True
    found = [
        nt.classify(
            image, nt.TextureBank.from_labels(image, strokes, spacing=spacing), spacing=spacing
        ).labels
        for spacing in ((1, 1, 1), None)
    ]
    assert (found[0] == fibres).mean() > 0.9 and (found[1] == fibres).mean() < 0.8


def test_a_bank_of_one_picture_serves_a_volume():
    image, truth, strokes = two_textures((96, 192))
    volume = np.stack([np.roll(image, step, 0) for step in range(6)])
    labels = nt.classify(volume, nt.TextureBank.from_labels(image, strokes == 2), spacing=SPACING).labels
    assert overlap(labels, np.broadcast_to(truth == 2, volume.shape)) > 0.85


def test_blocks_agree_with_the_whole():
    image, truth = phantom(extent=128, noise=0.4)
    bank = nt.TextureBank.from_labels(image, painted(truth), spacing=SPACING)
    whole = nt.classify(image, bank, spacing=SPACING).labels
    blocks = nt.classify(da.from_array(image, 32), bank, spacing=SPACING, tile=64).labels
    assert blocks.npartitions > 1 and overlap(blocks.compute(), whole == 1) > 0.97
