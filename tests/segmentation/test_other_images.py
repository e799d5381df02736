"""A bank on an image that was not painted: adaptation, the warning, probabilities, and direction."""

import warnings

import dask.array as da
import numpy as np
import pytest
from scipy import ndimage

import napari_texture as nt
from tests.pictures import stripes, texture, two_textures

STAINS = np.array([[200, 150, 190], [165, 115, 175]])


def slide(seed, stain=lambda pixels: pixels):
    """Two tissues that differ in colour alone, and their truth."""
    rng = np.random.default_rng(seed)
    field = ndimage.gaussian_filter(rng.normal(size=(160, 160)), 14, mode="wrap")
    truth = 1 + (field > np.median(field))
    pixels = STAINS[truth - 1] + ndimage.gaussian_filter(rng.normal(0, 20, (160, 160, 3)), (1, 1, 0))
    return stain(pixels).clip(0, 255).astype(np.uint8), truth


def darker(pixels):
    return pixels * [0.75, 0.7, 0.9] - 10


@pytest.fixture(scope="module")
def bank():
    image, truth = slide(0)
    return nt.TextureBank.from_labels(image, truth * (np.arange(160) % 40 < 5), channel_axis=-1)


def segment(image, bank, **options):
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        result = nt.segment(image, bank, channel_axis=-1, **options)
    return result, [str(each.message) for each in caught if each.category is nt.UnfamiliarImageWarning]


@pytest.mark.parametrize("kind", [np.asarray, lambda image: da.from_array(image, (64, 64, 3))])
def test_examples_are_carried_over_to_another_stain(bank, kind):
    image, truth = slide(1, darker)
    assert (np.asarray(segment(kind(image), bank)[0].labels) == truth).mean() > 0.95


def test_without_adapting_it_says_what_differs_and_is_not_confident(bank):
    image, truth = slide(1, darker)
    result, (message,) = segment(image, bank, adapt=False)
    assert (result.labels == truth).mean() < 0.7
    assert "darker" in message and "turn adapt on" in message
    assert result.unfamiliarity > 1 and result.confidence.mean() < 0.8


@pytest.mark.parametrize("seed", [0, 1])
def test_the_painted_image_and_its_like_draw_no_warning(bank, seed):
    result, messages = segment(slide(seed)[0], bank)
    assert not messages and result.unfamiliarity < (1 if seed else 1e-9)


@pytest.mark.parametrize("label", [1, 2])
def test_a_field_of_one_class_is_not_split(bank, label):
    noise = ndimage.gaussian_filter(np.random.default_rng(3).normal(0, 20, (96, 96, 3)), (1, 1, 0))
    assert (segment((STAINS[label - 1] + noise).astype(np.uint8), bank)[0].labels == label).mean() > 0.98


@pytest.mark.parametrize("verb", [nt.segment, nt.classify])
def test_frames_that_fade_are_labelled_like_the_painted_one(verb):
    image, truth = slide(0)
    series = np.stack([image * gain for gain in (1.0, 0.8, 0.55)])
    strokes = np.zeros(series.shape[:3], int)
    strokes[0] = truth * (np.arange(160) % 40 < 5)
    labels = verb(
        series, nt.TextureBank.from_labels(series, strokes, channel_axis=-1), channel_axis=-1
    ).labels
    assert (labels[2] == truth).mean() > (labels[0] == truth).mean() - 0.05 > 0.75


@pytest.mark.parametrize("kind", [np.asarray, lambda image: da.from_array(image, 64)])
def test_probabilities_add_up_and_give_the_confidence(kind):
    image, _, strokes = two_textures()
    result = nt.segment(kind(image), nt.TextureBank.from_labels(image, 3 * strokes))
    assert list(result.probabilities) == [3, 6]
    three, six, labels = map(np.asarray, (*result.probabilities.values(), result.labels))
    np.testing.assert_allclose(three + six, 1, atol=1e-4)
    np.testing.assert_allclose(np.where(labels == 3, three, six), result.confidence, atol=1e-5)


def test_any_direction_finds_a_texture_that_is_turned():
    bank = nt.TextureBank.from_images(
        {1: stripes(0, 8), 2: stripes(60, 10), 3: texture("grass")[:128, :128] * 1.0}
    )
    image = np.hstack([stripes(60, 8), stripes(0, 10)])
    truth = 1 + (np.arange(256) >= 128)
    assert (nt.segment(image, bank).labels == truth).mean() < 0.5
    assert (nt.segment(image, bank, any_direction=True).labels == truth).mean() > 0.93
