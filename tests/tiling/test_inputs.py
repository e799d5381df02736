"""Masks, channels, and what is in an image's pixels but not in its subject."""

import dask.array as da
import numpy as np
import pytest

import napari_texture as nt
from tests.pictures import texture, two_textures

SCENE = two_textures()


def accuracy(labels):
    return (np.asarray(labels) == SCENE.truth).mean()


def noise(seed):
    return np.random.default_rng(seed).normal(120, 30, SCENE.truth.shape)


@pytest.mark.parametrize("verb", [nt.segment, nt.classify])
@pytest.mark.parametrize("kind", [np.asarray, lambda array: da.from_array(array, 64)])
def test_outside_the_mask_the_label_is_0(verb, kind):
    mask = np.hypot(*(np.indices(SCENE.truth.shape) - [[[48]], [[64]]])) < 44
    bank = nt.TextureBank.from_labels(SCENE.image, SCENE.strokes)
    labels = np.asarray(verb(kind(SCENE.image), bank, within=kind(mask)).labels)
    assert not labels[~mask].any() and (labels == SCENE.truth)[mask].mean() > 0.75


def test_tiles_outside_the_mask_are_never_read():
    image, read = np.tile(SCENE.image, (8, 8)), []

    def note(block, block_id=None):
        read.append(block_id)
        return block

    mask = np.zeros(image.shape, bool)
    mask[:96, :128] = True
    lazy = da.from_array(image, 128).map_blocks(note, meta=image[:0, :0])
    bank = nt.TextureBank.from_labels(SCENE.image, SCENE.strokes)
    assert accuracy(nt.segment(lazy, bank, within=mask, tile=128).labels.compute()[:96, :128]) > 0.9
    assert set(read) == {(0, 0)}


@pytest.mark.parametrize(
    ("mask", "message"), [(np.zeros((96, 128)), "empty"), (np.ones((9, 9)), r"\(9, 9\)")]
)
def test_a_bad_mask_is_refused(mask, message):
    with pytest.raises(nt.TextureError, match=message):
        nt.segment(SCENE.image, nt.TextureBank.from_labels(SCENE.image, SCENE.strokes), within=mask)


@pytest.fixture(scope="module")
def named():
    image = np.stack([noise(0), SCENE.image, noise(1) / 9])
    return image, nt.TextureBank.from_labels(
        image, SCENE.strokes, channel_axis=0, channel_names=["a", "b", "c"]
    )


@pytest.mark.parametrize("channels", [[1], ["b"], "b", [-2]])
def test_a_chosen_channel_is_labelled_as_if_it_were_alone(named, channels):
    image, bank = named
    alone = nt.segment(image[1], nt.TextureBank.from_labels(image[1], SCENE.strokes)).labels
    np.testing.assert_array_equal(nt.segment(image, bank, channel_axis=0, channels=channels).labels, alone)


def test_named_channels_are_matched_in_any_order(named):
    image, bank = named
    turned = nt.segment(image[[2, 0, 1]], bank, channel_axis=0, channel_names=["c", "a", "b"]).labels
    np.testing.assert_array_equal(turned, nt.segment(image, bank, channel_axis=0).labels)


@pytest.mark.parametrize("channels", [[3], ["d"], [], [1, 1], [True]])
def test_channels_that_are_not_there_are_refused(named, channels):
    with pytest.raises(nt.TextureError, match="channels"):
        nt.segment(*named, channel_axis=0, channels=channels)


def test_an_empty_channel_is_left_out_with_a_word(named):
    image, bank = named
    with pytest.warns(UserWarning, match="no data in channel c"):
        labels = nt.segment(image * [[[1]], [[1]], [[np.nan]]], bank, channel_axis=0).labels
    assert accuracy(labels) > 0.9


@pytest.mark.parametrize("kind", ["opposed", "among noise"])
def test_texture_is_taken_from_the_band_that_has_it(kind):
    others = [255.0 - SCENE.image] if kind == "opposed" else [noise(seed) for seed in range(4)]
    image = np.stack([*others, SCENE.image])
    bank = nt.TextureBank.from_labels(image, SCENE.strokes, channel_axis=0)
    assert accuracy(nt.segment(image[:, ::-1], bank, channel_axis=0).labels) > 0.93


@pytest.mark.parametrize("value", [-9999, 0, 65535])
def test_padding_that_nothing_declares_gets_no_class(value):
    image = SCENE.image + 300.0
    bank = nt.TextureBank.from_labels(image, SCENE.strokes)
    with pytest.warns(UserWarning, match="padded"):
        labels = nt.segment(np.pad(image, 20, constant_values=value), bank).labels
    assert accuracy(labels[20:-20, 20:-20]) > 0.95 and not labels[:20].any()


def test_hot_pixels_change_next_to_nothing():
    image = SCENE.image.astype(np.uint16)
    bank = nt.TextureBank.from_labels(image, SCENE.strokes)
    hot = np.where(np.random.default_rng(0).random(image.shape) < 0.002, 65535, image[::-1]).astype(np.uint16)
    assert (nt.segment(hot, bank).labels == nt.segment(image[::-1], bank).labels).mean() > 0.99


def test_forty_classes_are_all_found():
    truth = 1 + np.arange(40).reshape(5, 8).repeat(48, 0).repeat(48, 1)
    colours = np.random.default_rng(0).permutation(np.indices((4, 4, 4)).reshape(3, -1).T)[:41] * 50.0
    image = colours[truth] + texture("grass")[:240, :384, None] / 8
    strokes = truth * (np.abs(np.indices(truth.shape) % 48 - 24).max(0) < 6)
    labels = nt.segment(
        image, nt.TextureBank.from_labels(image, strokes, channel_axis=-1), channel_axis=-1
    ).labels
    assert min((labels[truth == k] == k).mean() for k in range(1, 41)) > 0.8
