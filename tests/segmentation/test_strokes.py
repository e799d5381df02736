"""Strokes that lie on the image: fixed paint, nearness, and a result that moves little when they do."""

import dask.array as da
import numpy as np
import pytest

import napari_texture as nt
from napari_texture.segmentation import METHODS
from tests.pictures import texture, two_textures


def twins():
    """Two like discs, of which only the left one is meant, and a stroke that is drawn round it."""
    left, right = (np.hypot(*(np.indices((128, 256)) - [[[64]], [[x]]])) for x in (64, 192))
    image = np.random.default_rng(0).normal(0, 0.1, left.shape) + (left < 25) + (right < 25)
    return image, (np.abs(left - 42) < 2) + 2 * (left < 6), left < 22, right < 22


@pytest.mark.parametrize("method", [name for name in METHODS if name != "deep"])
def test_painted_pixels_keep_their_paint_whatever_the_method(method):
    image, _, strokes = two_textures((48, 64))
    strokes[2:4, 2:4] = 2
    result = nt.segment(image, nt.TextureBank.from_labels(image, strokes), method=method)
    np.testing.assert_array_equal(result.labels[strokes > 0], strokes[strokes > 0])
    assert (result.confidence[strokes > 0] == 1).all()


@pytest.mark.parametrize(("nearby", "twin"), [(0, 2), (1, 1), ("auto", 1)])
def test_nearness_tells_an_organ_from_its_twin(nearby, twin):
    image, strokes, meant, other = twins()
    labels = nt.segment(image, nt.TextureBank.from_labels(image, strokes), nearby=nearby).labels
    assert (labels[meant] == 2).all() and (labels[other] == twin).mean() > 0.98


def test_strokes_count_after_saving_and_in_tiles_but_not_on_another_image(tmp_path):
    image, strokes, _, other = twins()
    nt.TextureBank.from_labels(image, strokes).save(tmp_path / "a.textures")
    bank = nt.TextureBank.load(tmp_path / "a.textures")
    whole = nt.segment(image, bank, nearby=1).labels
    assert (whole[other] == 1).all()
    tiled = nt.segment(da.from_array(image, 64), bank, nearby=1, tile=64).labels.compute()
    assert (tiled == whole).mean() > 0.995
    assert (nt.segment(image[::-1], bank, nearby=1).labels[other] == 2).mean() > 0.98


def test_the_order_of_examples_does_not_matter():
    image, _, strokes = two_textures((128, 512))
    first, second = (nt.TextureBank.from_labels(image, strokes * (strokes == k)) for k in (1, 2))
    np.testing.assert_array_equal(
        nt.segment(image, first + second).confidence, nt.segment(image, second + first).confidence
    )


def test_a_stroke_that_agrees_with_the_result_changes_next_to_nothing():
    image, _, strokes = two_textures((192, 256))
    before = nt.segment(image, nt.TextureBank.from_labels(image, strokes)).labels
    strokes[4:8, 10:30] = 1
    assert (nt.segment(image, nt.TextureBank.from_labels(image, strokes)).labels != before).mean() < 0.005


@pytest.mark.parametrize("convert", [lambda image: image / 255, lambda image: image * np.uint16(257)])
def test_strokes_lie_on_the_same_picture_in_other_units(convert):
    image, _, strokes = two_textures()
    bank = nt.TextureBank.from_labels(image, strokes)
    assert (nt.segment(convert(image), bank).confidence[strokes > 0] == 1).all()


def test_much_paint_on_the_background_leaves_a_class_that_was_painted_once():
    islands = np.zeros((384, 384), bool)
    islands[30:110, 30:110] = islands[30:110, 274:354] = islands[274:354, 150:230] = True
    image, strokes = (
        np.where(islands, texture("grass")[:384, :384], texture("gravel")[:384, :384]),
        0 * islands,
    )
    strokes[120:260], strokes[40:100, 40:100] = 1, 2
    labels = nt.segment(image, nt.TextureBank.from_labels(image, strokes)).labels
    assert (labels[islands] == 2).mean() > 0.6 and (labels[~islands] == 1).mean() > 0.95
