import dask.array as da
import numpy as np
import pytest

import napari_texture as nt


def phantom(spacing=(2.0, 1.0, 1.0), extent=64, noise=0.6):
    """A noisy ball, and its truth."""
    axes = np.meshgrid(*(np.arange(0, extent, step) - extent / 2 for step in spacing), indexing="ij")
    truth = 1 + (np.linalg.norm(axes, axis=0) < 20)
    return (truth + np.random.default_rng(0).normal(0, noise, truth.shape)).astype(np.float32), truth


def painted(truth, axis=0):
    """A cross on the middle plane across an axis."""
    strokes = np.zeros_like(truth)
    own, known = (np.moveaxis(each, axis, 0)[truth.shape[axis] // 2] for each in (strokes, truth))
    row, column = (slice(size // 2 - 1, size // 2 + 2) for size in own.shape)
    own[row], own[:, column] = known[row], known[:, column]
    return strokes


def overlap(labels, truth):
    return ((labels == 2) & (truth == 2)).sum() / ((labels == 2) | (truth == 2)).sum()


@pytest.mark.parametrize("axis", [0, 1, 2])
def test_strokes_in_any_plane_give_the_whole_organ(axis):
    image, truth = phantom()
    bank = nt.TextureBank.from_labels(image, painted(truth, axis), spacing=(2, 1, 1))
    assert len(bank.examples) == 1
    assert overlap(nt.segment(image, bank, spacing=(2, 1, 1)).labels, truth) > 0.87


def test_a_volume_is_less_striped_than_its_slices():
    image, truth = phantom(noise=1.5)
    changes = []
    for spacing in ((2, 1, 1), None):
        bank = nt.TextureBank.from_labels(image, painted(truth), spacing=spacing)
        changes.append(np.count_nonzero(np.diff(nt.segment(image, bank, spacing=spacing).labels, axis=0)))
    assert changes[0] < 0.8 * changes[1]


@pytest.mark.parametrize("spacing", [(4.0, 1.0, 1.0), (1.0, 1.0, 3.0), (2.0, 0.7, 0.7)])
def test_a_bank_serves_a_volume_of_another_spacing(spacing):
    image, truth = phantom(noise=0.3)
    bank = nt.TextureBank.from_labels(image, painted(truth), spacing=(2, 1, 1))
    image, truth = phantom(spacing, noise=0.3)
    assert overlap(nt.segment(image, bank, spacing=spacing).labels, truth) > 0.8


def test_a_bank_of_one_picture_serves_a_volume():
    image, truth = phantom(noise=0.3)
    bank = nt.TextureBank.from_labels(image[16], painted(truth)[16])
    assert overlap(nt.segment(image, bank, spacing=(2, 1, 1)).labels, truth) > 0.8


def test_blocks_agree_with_the_whole():
    image, truth = phantom(extent=128)
    bank = nt.TextureBank.from_labels(image, painted(truth), spacing=(2, 1, 1))
    whole = nt.segment(image, bank, spacing=(2, 1, 1)).labels
    blocks = nt.segment(da.from_array(image, 32), bank, spacing=(2, 1, 1), tile=64).labels
    assert blocks.npartitions > 1 and overlap(blocks.compute(), whole) > 0.97


def test_time_is_not_an_axis_of_the_volume():
    image, truth = phantom()
    series = np.stack([image, np.roll(image, 20, 2)])
    bank = nt.TextureBank.from_labels(series, np.stack([painted(truth), 0 * truth]), spacing=(2, 1, 1))
    assert overlap(nt.segment(series, bank, spacing=(2, 1, 1)).labels[1], np.roll(truth, 20, 2)) > 0.8


def test_a_papers_method_says_that_it_works_slice_by_slice():
    image, truth = phantom((16, 1, 1), noise=0.2)
    bank = nt.TextureBank.from_labels(image, painted(truth), spacing=(16, 1, 1))
    with pytest.warns(UserWarning, match="two-dimensional"):
        assert nt.segment(image, bank, spacing=(16, 1, 1), method="wavelet").labels.shape == image.shape


@pytest.mark.parametrize("spacing", [(1, 1), (0, 1, 1), (1, np.nan, 1), "abc"])
def test_a_spacing_that_is_none_is_refused(spacing):
    image, truth = phantom()
    with pytest.raises(nt.TextureError, match="spacing"):
        nt.segment(image, nt.TextureBank.from_labels(image, painted(truth)), spacing=spacing)


def test_an_organ_keeps_its_rim_where_the_background_is_both_air_and_tissue():
    z, y, x = np.indices((16, 96, 96)) - np.array([8, 48, 48])[:, None, None, None]
    organ, body = np.sqrt((3 * z) ** 2 + y**2 + x**2) < 20, np.hypot(y, x) < 42
    image = np.where(organ, 105, np.where(body, 35, -1000)) + np.random.default_rng(0).normal(0, 12, z.shape)
    strokes = np.zeros(z.shape, np.uint8)
    strokes[8, 1:4], strokes[8, 15:18, 36:60], strokes[8, 46:50, 38:58] = 1, 1, 2
    bank = nt.TextureBank.from_labels(image, strokes, spacing=(3, 1, 1))
    found = nt.segment(image, bank, spacing=(3, 1, 1)).labels == 2
    assert (found & organ).sum() / (found | organ).sum() > 0.85
