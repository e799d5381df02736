"""Strokes that lie on the image: fixed paint, nearness, and learning from what lies round them."""

import dask.array as da
import numpy as np
import pytest
from scipy import ndimage

import napari_texture as nt
from napari_texture import sample_data
from tests.pictures import texture


def overlap(found, truth):
    return (found & truth).sum() / (found | truth).sum()


def twins():
    """Two like discs, of which only the left one is painted."""
    left, right = (np.hypot(*(np.indices((128, 320)) - [[[64]], [[x]]])) for x in (64, 256))
    image = np.random.default_rng(0).normal(0, 0.1, left.shape) + (left < 44) + (right < 44)
    return image, nt.TextureBank.from_labels(image, left < 24), left < 38, right < 38


def glands(seed):
    """Two tissues that are both varied, and differ only a little; and eight strokes on one."""
    rng = np.random.default_rng(seed)
    field, mottle = (ndimage.gaussian_filter(rng.normal(size=(256, 256)), s) for s in (14, 1.5))
    truth = field > np.median(field)
    image = 1.2 * truth + mottle / mottle.std()
    strokes = np.zeros_like(truth)
    for row, column in rng.choice(np.argwhere(ndimage.binary_erosion(truth, iterations=8)), 8):
        strokes[row - 3 : row + 3, max(column - 20, 0) : column + 20] = True
    return image, strokes & truth, truth


def test_paint_on_another_texture_is_kept_at_any_strictness_and_takes_its_neighbours_along():
    image = np.hstack([texture("brick")[:128, :192], texture("grass")[:128, :128]])
    strokes = np.zeros(image.shape, bool)
    strokes[40:70:3, 230:260] = True
    bank = nt.TextureBank.from_images({1: texture("brick")[256:]}) + nt.TextureBank.from_labels(
        image, strokes
    )
    result = nt.classify(image, bank, nearby=0)
    np.testing.assert_array_equal(result.with_strictness(1).labels == 1, strokes)
    assert result.labels[41:68:3, 232:258].mean() > 0.5
    assert result.labels[:, 220:].mean() < 0.3


@pytest.mark.parametrize(("nearby", "twin"), [(0, 1), ("auto", 1), (1, 0)])
def test_only_a_high_nearby_leaves_out_the_twin_of_what_was_painted(nearby, twin):
    image, bank, meant, other = twins()
    labels = nt.classify(image, bank, nearby=nearby).labels
    assert labels[meant].mean() > 0.98 and (labels[other] == twin).mean() > 0.98
    assert not labels[:, 130:190].any()


def test_nearness_counts_in_tiles_as_on_one_array_but_not_on_another_image():
    image, bank, _, other = twins()
    whole = nt.classify(image, bank, nearby=1)
    tiled = nt.classify(da.from_array(image, 64), bank, nearby=1, tile=64)
    labels, fit = da.compute(tiled.labels, tiled.fit[1])
    assert (labels == whole.labels).mean() > 0.995 and np.abs(fit - whole.fit[1]).mean() < 0.01
    assert nt.classify(image[::-1], bank, nearby=1).labels[other].mean() > 0.98


@pytest.mark.parametrize("any_direction", [False, True])
def test_strokes_in_several_places_tell_a_tissue_from_its_like(any_direction):
    image, strokes, truth = glands(0)
    bank = nt.TextureBank.from_labels(image, strokes)
    assert overlap(nt.classify(image, bank, any_direction=any_direction).labels == 1, truth) > 0.7


def test_what_sets_a_tissue_apart_carries_over_to_the_next_image():
    image, strokes, _ = glands(0)
    other, _, truth = glands(1)
    assert overlap(nt.classify(other, nt.TextureBank.from_labels(image, strokes)).labels == 1, truth) > 0.65


def test_such_a_bank_still_rejects_what_never_lay_round_its_strokes():
    image, strokes, _ = glands(0)
    other = glands(1)[0]
    other[:, 128:] = 1.2 + 2 * np.sin(np.arange(128))
    assert nt.classify(other, nt.TextureBank.from_labels(image, strokes)).labels[:, 150:].mean() < 0.02


def test_strokes_all_over_one_texture_do_not_split_it():
    image, strokes = texture("grass")[:256, :256], glands(0)[1]
    assert nt.classify(image, nt.TextureBank.from_labels(image, strokes)).labels.mean() > 0.9


def test_tiles_agree_with_the_whole_where_the_surroundings_teach():
    image, strokes, _ = glands(0)
    image, strokes = np.hstack([image, glands(1)[0]]), np.hstack([strokes, 0 * strokes])
    bank = nt.TextureBank.from_labels(image, strokes)
    tiled = nt.classify(da.from_array(image, 100), bank, tile=256).labels.compute()
    assert (tiled == nt.classify(image, bank).labels).mean() > 0.99


def test_a_large_slide_is_learned_from_beyond_the_margins_of_its_strokes(shared):
    """Those margins are mostly gland here, and alone would have nearly everything accepted."""
    from benchmarks import common

    case = common.load("tissue")[4]
    padding = [(0, 1400 - size) for size in case.truth.shape]
    image, strokes = np.pad(case.image, [*padding, (0, 0)], "symmetric"), np.pad(case.scribbles == 2, padding)
    labels = nt.classify(
        image, nt.TextureBank.from_labels(image, strokes, channel_axis=-1), channel_axis=-1
    ).labels
    assert overlap(labels[*map(slice, case.truth.shape)] == 1, case.truth == 2) > 0.6


def test_one_large_stroke_on_one_island_finds_the_other_islands():
    sample = sample_data.load("islands")
    assert overlap(nt.classify(sample.image, sample.bank()).labels == 1, sample.truth == 1) > 0.8
