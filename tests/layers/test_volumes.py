"""Stacks as volumes, and slice by slice."""

import dask.array as da
import numpy as np
import pytest
from napari.layers import Image, Labels, Shapes

import napari_texture as nt
from napari_texture import layers
from napari_texture.layers.image import ImageSnapshot
from napari_texture.layers.volumes import stacking_of
from tests.layers.scenes import VOLUME, VOLUME_TRUTH, volume_strokes

PLACED = {"scale": (2000, 1000, 1000), "units": "um"}


@pytest.mark.parametrize(
    ("placement", "spacing", "words"),
    [
        (PLACED, (2, 1, 1), "2 × 1 × 1 mm"),
        ({"scale": (2, 500, 500), "units": ("mm", "um", "um")}, (2, 0.5, 0.5), "as a volume"),
        ({"scale": (5, 1, 1)}, (5, 1, 1), "5 × 1 × 1 along"),
        ({"scale": (1, 0.5, 0.5), "axis_labels": ("z", "y", "x")}, (1, 0.5, 0.5), "as a volume"),
        ({}, None, "distance between"),
        ({"scale": (1, 0.5, 0.5)}, None, "distance between"),
        ({"scale": (1, 0.5, 0.5), "units": ("pixel", "um", "um")}, None, "distance between"),
        ({"scale": (5, 1, 1), "units": ("s", "um", "um")}, None, "in time"),
        ({"scale": (5, 1, 1), "axis_labels": ("T", "y", "x")}, None, "in time"),
    ],
)
def test_a_stack_is_a_volume_if_its_scale_says_so(placement, spacing, words):
    found = stacking_of(ImageSnapshot.of(Image(VOLUME, **placement)), None)
    assert found.spacing == (spacing and pytest.approx(spacing)) and words in found.how


def test_a_coarse_level_does_not_make_a_volume_of_a_stack():
    image = Image([VOLUME, VOLUME[::2, ::2, ::2]], multiscale=True)
    assert stacking_of(ImageSnapshot.of(image, level=1), None).spacing is None
    assert stacking_of(ImageSnapshot.of(image, level=1), True).spacing == (2, 2, 2)


def test_time_is_never_a_volumes_axis():
    film = Image(VOLUME, axis_labels=("time", "y", "x"))
    assert layers.bank(film, Labels(volume_strokes(crossed=True))).examples[0].spacing is None
    with pytest.raises(nt.TextureError, match="in time"):
        layers.bank(film, Labels(volume_strokes()), volume=True)


@pytest.mark.parametrize("verb", ["segment", "classify"])
def test_a_volumes_labels_are_the_verbs_at_its_spacing(verb):
    image, strokes = Image(VOLUME, **PLACED), volume_strokes(crossed=True)
    result = getattr(layers, verb)(image, layers.bank(image, Labels(strokes, **PLACED)))
    bank = nt.TextureBank.from_labels(VOLUME, strokes, spacing=(2, 1, 1))
    assert np.array_equal(result.data, getattr(nt, verb)(VOLUME, bank, spacing=(2, 1, 1)).labels)
    assert result.metadata["labelled"].startswith("as a volume")


@pytest.mark.parametrize("asked", [{"volume": False}, {"plane": (0, 2)}])
def test_slice_by_slice_on_request(asked):
    image, strokes = Image(VOLUME, **PLACED), Labels(volume_strokes(), **PLACED)
    bank = layers.bank(image, strokes, **asked)
    assert {example.spacing for example in bank.examples} == {None}
    assert layers.segment(image, bank, **asked).metadata["labelled"] == "slice by slice"


@pytest.mark.filterwarnings("ignore::napari_texture.UnfamiliarImageWarning")
def test_slice_smoothing_and_banks_of_pictures_still_work_on_a_scaled_stack():
    image = Image(VOLUME, **PLACED)
    blocks = layers.bank(image, Labels(volume_strokes(), **PLACED), volume="auto")
    flat = nt.TextureBank.from_labels(VOLUME[8], volume_strokes()[8])
    for bank, options, reason in ((blocks, {"slice_smoothing": 1}, "smoothing"), (flat, {}, "single slices")):
        result = layers.segment(image, bank, **options)
        assert reason in result.metadata["labelled"]
        assert np.array_equal(result.data, nt.segment(VOLUME, bank, **options).labels)


def test_strokes_in_two_planes_make_a_volume_and_come_back_whole():
    image, strokes = Image(da.from_array(VOLUME, 16)), volume_strokes(crossed=True)
    bank = layers.bank(image, Labels(strokes))
    assert len(bank.examples) == 1 and bank.examples[0].spacing == (1, 1, 1)
    assert np.array_equal(layers.restore_strokes(image, bank).data, strokes)


def test_a_shape_in_a_side_plane_teaches_as_the_same_paint_does():
    image, painted = Image(VOLUME, **PLACED), np.zeros(VOLUME.shape, np.uint8)
    painted[3:12, 20, 5:15], painted[3:12, 10:30, 50] = 1, 2
    first = [(2.5, 20, 4.5), (2.5, 20, 14.5), (11.5, 20, 14.5), (11.5, 20, 4.5)]
    second = [(2.5, 9.5, 50), (2.5, 29.5, 50), (11.5, 29.5, 50), (11.5, 9.5, 50)]
    shapes = Shapes([first, second], shape_type="polygon", features={"class": [1, 2]}, **PLACED)
    assert np.array_equal(layers.restore_strokes(image, layers.bank(image, shapes)).data, painted)


@pytest.mark.parametrize("region", [np.s_[8:9, :, :], np.s_[:, 20:21, :]])
def test_one_slice_of_a_volume_in_any_plane_sees_its_neighbours_and_keeps_its_paint(region):
    image, strokes = Image(VOLUME, **PLACED), volume_strokes(crossed=True)
    strokes[8, 20, 44] = 1
    result = layers.segment(image, layers.bank(image, Labels(strokes, **PLACED)), region=region)
    own = strokes[region]
    assert np.array_equal(result.data[own != 0], own[own != 0])
    assert np.mean(result.data == VOLUME_TRUTH[region]) > 0.9
    assert np.allclose(result.data_to_world((0, 0, 0)), image.data_to_world([s.start or 0 for s in region]))


def test_volumes_are_measured_in_millilitres_too():
    table = layers.measure(Labels(VOLUME_TRUTH, scale=(2, 1, 1), units="mm")).table()
    assert table["volume (ml)"] == pytest.approx([VOLUME.size / 1000] * 2)


def test_a_script_that_does_not_ask_for_a_volume_gets_slices_as_in_the_first_release():
    image, strokes = Image(VOLUME, **PLACED), volume_strokes()
    bank = layers.bank(image, Labels(strokes, **PLACED))
    assert {example.labels.ndim for example in bank.examples} == {2}
    expected = nt.segment(VOLUME, nt.TextureBank.from_labels(VOLUME, strokes)).labels
    assert np.array_equal(layers.segment(image, bank).data, expected)
