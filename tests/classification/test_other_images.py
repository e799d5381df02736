"""A bank on images that were not painted: series, other exposures, other directions, and damaged pixels."""

import warnings

import dask.array as da
import numpy as np
import pytest

import napari_texture as nt
from tests.pictures import stripes, texture, two_textures


def quietly(image, bank, **options):
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        labels = np.asarray(nt.classify(image, bank, **options).labels)
    return labels, any(each.category is nt.UnfamiliarImageWarning for each in caught)


def brick_strokes():
    image, truth, strokes = two_textures((128, 256))
    return image.astype(np.float32), truth == 1, strokes == 1


@pytest.mark.parametrize("kind", [np.asarray, lambda series: da.from_array(series, (1, 64, 128))])
def test_frames_that_fade_and_drift_are_matched_and_one_without_the_class_gets_none(kind):
    image, truth, strokes = brick_strokes()
    grass = texture("grass")[256:384, :256]
    series = np.stack([image, 0.75 * np.roll(image, 5, 0), 0.5 * image + 10, 0.5 * grass + 10])
    bank = nt.TextureBank.from_labels(series, np.stack([strokes, *[0 * strokes] * 3]))
    labels, _ = quietly(kind(series), bank)
    assert min((each == truth).mean() for each in labels[:3]) > 0.93
    assert labels[3].mean() < 0.02
    assert quietly(series, bank, adapt=False)[0][2][truth].mean() < 0.5


def test_the_same_scene_at_another_exposure_is_adapted():
    image, truth, strokes = two_textures((128, 256))
    labels, _ = quietly(0.5 * np.roll(image, 9, 0) + 10, nt.TextureBank.from_labels(image, strokes))
    assert (labels == truth).mean() > 0.9


@pytest.mark.parametrize("painted", [False, True])
@pytest.mark.parametrize("other", ["brick", "gravel"])
def test_a_texture_that_is_none_of_the_classes_is_not_adapted_into_one(painted, other):
    grass, strokes = texture("grass")[:160, :256], np.zeros((160, 256), bool)
    strokes[40:120, 40:200] = True
    bank = nt.TextureBank.from_labels(grass, strokes) if painted else nt.TextureBank.from_images({1: grass})
    assert quietly(texture(other)[:160, :256] // 2, bank)[0].mean() < 0.02


def test_any_direction_finds_a_texture_that_is_turned_and_nothing_else():
    bank = nt.TextureBank.from_images({1: stripes(0, 8)})
    image = np.hstack([stripes(55, 8), stripes(0, 20), texture("grass")[:128, :128]])
    assert not quietly(image, bank)[0].any()
    assert (quietly(image, bank, any_direction=True)[0] == (np.arange(384) < 128)).mean() > 0.93


def test_hot_pixels_and_undeclared_padding_hardly_change_the_labels():
    image, truth, strokes = brick_strokes()
    bank = nt.TextureBank.from_labels(image, strokes)
    hot = np.where(np.random.default_rng(0).random(image.shape) < 0.001, 65535, image)
    assert (quietly(hot, bank)[0] == truth).mean() > 0.95
    padded, _ = quietly(np.pad(image, 64, constant_values=-9999), bank)
    assert (padded[64:-64, 64:-64] == truth).mean() > 0.95 and not padded[:64].any()
