"""What every segmentation method must do. test_deep.py puts "deep" through it, where its extra is installed."""

from functools import cache

import numpy as np
import pytest

import napari_texture as nt
from napari_texture.segmentation import METHODS
from tests.pictures import two_textures

SCENE = two_textures()

pytestmark = pytest.mark.parametrize("method", [name for name in METHODS if name != "deep"])


def run(method, image=SCENE.image, strokes=SCENE.strokes, channel_axis=None, **options):
    bank = nt.TextureBank.from_labels(image, strokes, channel_axis=channel_axis)
    return nt.segment(image, bank, channel_axis=channel_axis, method=method, **options)


@cache
def usual(method):
    return run(method)


def test_two_textures_are_told_apart(method):
    result = usual(method)
    assert (result.labels == SCENE.truth).mean() > 0.85
    assert result.confidence.dtype == np.float32
    assert 0 <= result.confidence.min() <= result.confidence.max() <= 1


@pytest.mark.parametrize(
    "convert",
    [
        lambda image: (image.astype(np.uint16) * 257).astype(">u2"),
        lambda image: image.astype(np.float32) / 255,
        lambda image: image.astype(np.int64) - 1000,
        lambda image: image * 1e-200,
        lambda image: image + 1e9,
    ],
    ids=["big-endian", "float32", "negative", "minute", "offset"],
)
def test_labels_do_not_depend_on_dtype_or_units(method, convert):
    assert (run(method, convert(SCENE.image)).labels == usual(method).labels).mean() > 0.99


def test_a_bank_serves_the_same_picture_in_another_dtype(method):
    bank = nt.TextureBank.from_labels(SCENE.image, SCENE.strokes)
    for image in (SCENE.image / 255, SCENE.image.astype(float)):
        assert (nt.segment(image, bank, method=method).labels == usual(method).labels).mean() > 0.99


def test_label_values_come_back(method):
    values = np.array([0, -7, 2**40])
    np.testing.assert_array_equal(
        run(method, strokes=values[SCENE.strokes]).labels, values[usual(method).labels]
    )


@pytest.mark.parametrize(("channels", "axis"), [(1, 0), (3, -1), (11, 1)])
def test_any_channels_on_any_axis_with_a_constant_one(method, channels, axis):
    planes = [np.full_like(SCENE.image, 9) if index == 1 else SCENE.image for index in range(channels)]
    assert (run(method, np.stack(planes, axis), channel_axis=axis).labels == SCENE.truth).mean() > 0.85


@pytest.mark.parametrize("shape", [(1, 2), (2, 1), (3, 5), (1, 40), (33, 47)])
def test_tiny_and_odd_sizes_with_one_pixel_strokes_in_the_corners(method, shape):
    strokes = np.zeros(shape, np.uint8)
    strokes[0, 0], strokes[-1, -1] = 1, 2
    result = run(method, np.random.default_rng(0).random(shape), strokes)
    assert result.labels.shape == result.confidence.shape == shape
    assert set(np.unique(result.labels)) <= {1, 2}
    assert np.isfinite(result.confidence).all()


def test_a_constant_image_gets_labels(method):
    result = run(method, np.zeros(SCENE.image.shape, bool))
    assert result.labels.all()
    assert np.isfinite(result.confidence).all()


def test_missing_pixels_get_zero_and_leave_their_neighbours_alone(method):
    missing = np.random.default_rng(0).random(SCENE.image.shape) < 0.002
    missing[40:52, 26:40] = missing[70:80, 100:] = True
    result = run(method, np.where(missing, np.where(SCENE.truth == 1, np.nan, np.inf), SCENE.image))
    np.testing.assert_array_equal(result.labels == 0, missing)
    assert not result.confidence[missing].any()
    assert (result.labels == usual(method).labels)[~missing].mean() > 0.93
    masked = run(method, np.ma.masked_array(np.where(missing, 255, SCENE.image), missing))
    np.testing.assert_array_equal(masked.labels, result.labels)


def test_a_stack_learns_from_any_slice(method):
    strokes = np.stack(
        [SCENE.strokes * (SCENE.strokes == 1), (SCENE.strokes * (SCENE.strokes == 2))[:, ::-1]]
    )
    labels = run(method, np.stack([SCENE.image, SCENE.image[:, ::-1]]), strokes).labels
    assert (labels == [SCENE.truth, SCENE.truth[:, ::-1]]).mean() > 0.8


@pytest.mark.parametrize("threads", [1, 5])
def test_any_number_of_threads_gives_the_same_result(method, threads):
    with nt.use_threads(threads):
        result = run(method)
    np.testing.assert_array_equal(result.labels, usual(method).labels)
    np.testing.assert_array_equal(result.confidence, usual(method).confidence)


def test_inputs_are_not_changed(method):
    image, strokes = SCENE.image.astype(np.float32), SCENE.strokes.copy()
    run(method, image, strokes)
    np.testing.assert_array_equal(image, SCENE.image)
    np.testing.assert_array_equal(strokes, SCENE.strokes)


def test_progress_rises_to_one_and_can_cancel(method):
    fractions = []
    run(method, progress=fractions.append)
    assert fractions == sorted(fractions)
    assert fractions[-1] == pytest.approx(1)
    assert len(set(fractions)) > 5

    def cancel(fraction):
        if fraction > 0.4:
            raise InterruptedError

    with pytest.raises(InterruptedError):
        run(method, progress=cancel)


def test_more_smoothness_means_shorter_borders(method):
    noisy = SCENE.image + np.random.default_rng(0).normal(0, 200, SCENE.image.shape)
    results = (run(method, noisy, smoothness=s, nearby=0) for s in (0, 1))
    rough, smooth = (np.count_nonzero(np.diff(each.labels)) for each in results)
    assert smooth < rough
