import dask.array as da
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import napari_texture as nt
from tests.pictures import two_textures

IMAGE, _, STROKES = two_textures()


@st.composite
def paintings(draw):
    """Labels with a few dabs of up to three classes, large enough to cross the grid that banks are cut along."""
    labels = np.zeros((draw(st.integers(1, 1300)), draw(st.integers(1, 400))), np.uint8)
    for value in draw(st.lists(st.integers(1, 3), min_size=1, max_size=6)):
        top, left = (draw(st.integers(0, size - 1)) for size in labels.shape)
        labels[top : top + draw(st.integers(1, 200)), left : left + draw(st.integers(1, 30))] = value
    return labels


def numbered(shape):
    return np.arange(np.prod(shape), dtype=np.int32).reshape(shape)


@given(paintings())
def test_every_painted_pixel_is_kept_once_with_its_surroundings(labels):
    image = numbered(labels.shape)
    restored = np.zeros_like(labels)
    for example in nt.TextureBank.from_labels(image, labels).examples:
        place = tuple(slice(s, s + n) for s, n in zip(example.origin, example.labels.shape, strict=True))
        np.testing.assert_array_equal(example.pixels[..., 0], image[place])
        restored[place] += example.labels
        for painted, span, size in zip(np.nonzero(example.labels), place, labels.shape, strict=True):
            assert span.start == 0 or painted.min() >= 64
            assert span.stop == size or span.start + painted.max() < span.stop - 64
    np.testing.assert_array_equal(restored, labels)


@given(paintings())
def test_selecting_a_class_gives_the_bank_of_that_class_alone(labels):
    image, value = numbered(labels.shape), int(labels.max())
    selected = nt.TextureBank.from_labels(image, labels).select(value)
    alone = nt.TextureBank.from_labels(image, labels * (labels == value))
    for mine, theirs in zip(selected.examples, alone.examples, strict=True):
        np.testing.assert_array_equal(mine.pixels, theirs.pixels)
        np.testing.assert_array_equal(mine.labels, theirs.labels)


def test_only_the_painted_places_of_a_lazy_image_are_read():
    read = []

    def chunk(block_id):
        read.append(block_id)
        return np.ones((256, 256))

    image = da.map_blocks(chunk, chunks=((256,) * 8,) * 2, meta=np.empty((0, 0)))
    labels = np.zeros(image.shape, np.uint8)
    labels[120:130, 120:130], labels[1900, 1900] = 1, 2
    assert nt.TextureBank.from_labels(image, labels).painted == {1: 100, 2: 1}
    assert sorted(read) == [(0, 0), (7, 7)]


def test_a_bank_does_not_change_with_the_arrays_that_it_came_from():
    image, strokes = IMAGE.copy(), STROKES.copy()
    example = nt.TextureBank.from_labels(image, strokes).examples[0]
    image[:] = strokes[:] = 0
    np.testing.assert_array_equal(example.pixels[..., 0], IMAGE)
    np.testing.assert_array_equal(example.labels, STROKES)


@pytest.mark.parametrize("dtype", [float, ">i4", np.uint64])
def test_labels_may_have_any_dtype(dtype):
    assert nt.TextureBank.from_labels(IMAGE, STROKES.astype(dtype)).classes == (1, 2)


def test_paint_on_missing_data_teaches_nothing():
    bank = nt.TextureBank.from_labels(np.where(STROKES == 2, np.nan, IMAGE), STROKES)
    assert bank.painted == {1: (STROKES == 1).sum()}


def test_banks_join_by_label_value():
    first = nt.TextureBank.from_images({1: IMAGE, 2: IMAGE[:5]}, names=["brick", "grass"])
    second = nt.TextureBank.from_images({2: IMAGE[:3], 9: IMAGE}, names={2: "lawn", 9: "sand"})
    joined = first + second
    assert joined.painted == {1: IMAGE.size, 2: 8 * 128, 9: IMAGE.size}
    assert joined.names == {1: "brick", 2: "grass", 9: "sand"}
    assert joined.without(*second.examples).painted == first.painted


def test_a_bank_is_resampled_to_another_pixel_size():
    strokes = STROKES.copy()
    strokes[0, 0] = 3
    bank = nt.TextureBank.from_labels(IMAGE, strokes, pixel_size=nt.PixelSize(500, 500, "nm"))
    assert bank.matches_scale(nt.PixelSize(0.51, 0.51, "µm"))
    assert not bank.matches_scale(nt.PixelSize(1, 1, "µm"))
    halved = bank.rescaled(nt.PixelSize(1, 1, "µm"))
    assert halved.classes == (1, 2, 3)
    assert halved.matches_scale(nt.PixelSize(1, 1, "µm"))
    assert np.abs(halved.examples[0].pixels[..., 0] - IMAGE.reshape(48, 2, 64, 2).mean((1, 3))).mean() < 4


@pytest.mark.parametrize(
    ("make", "message"),
    [
        (lambda B: B.from_labels(IMAGE, 0 * STROKES), "Nothing is painted"),
        (lambda B: B.from_labels(IMAGE * np.nan, STROKES), "missing data"),
        (lambda B: B.from_labels(IMAGE, STROKES[1:]), r"\(95, 128\).*\(96, 128\)"),
        (lambda B: B.from_labels(np.stack([IMAGE] * 2), STROKES), "pass channel_axis"),
        (lambda B: B.from_labels(IMAGE, STROKES / 4), "whole numbers.*0.25"),
        (lambda B: B.from_labels(IMAGE, numbered(IMAGE.shape) % 300), "299 classes; the limit is 255"),
        (lambda B: B.from_labels(IMAGE, STROKES, names=["one"]), "one name for each"),
        (lambda B: B.from_labels(IMAGE, STROKES, colors={1: "red"}), "#rrggbb"),
        (lambda B: B.from_pieces(IMAGE, [((1, 0), STROKES)]), "do not lie in"),
        (lambda B: B.from_images({0: IMAGE}), "0 means unpainted"),
        (lambda B: B.from_images({"brick": IMAGE}), "whole number"),
        (lambda B: B.from_images({}), "needs example images"),
        (lambda B: B.from_images({1: np.broadcast_to(0.0, (10**5, 10**5))}), "more than 2 GiB"),
        (
            lambda B: B.from_images({1: IMAGE}) + B.from_images({2: np.ones((2, 9, 9))}, channel_axis=0),
            "1 and 2",
        ),
    ],
)
def test_bad_input_is_refused_with_its_cause(make, message):
    with pytest.raises(nt.TextureError, match=message):
        make(nt.TextureBank)


@pytest.mark.parametrize("axis", range(3))
def test_strokes_in_any_plane_of_a_volume_make_one_block(axis):
    volume = np.random.default_rng(0).random((70, 150, 160))
    labels = np.zeros(volume.shape, np.uint8)
    np.moveaxis(labels, axis, 0)[30, 10:60, 20:24] = 7
    bank = nt.TextureBank.from_labels(volume, labels, spacing=(2, 1, 1))
    (block,) = bank.examples
    place = tuple(slice(at, at + size) for at, size in zip(block.origin, block.labels.shape, strict=True))
    np.testing.assert_array_equal(block.pixels[..., 0], volume[place])
    np.testing.assert_array_equal(block.labels, labels[place])
    assert (bank.painted, block.spacing) == ({7: 200}, (2, 1, 1))
    assert block.labels.size < volume.size / 2
    pieces = [((z, 0, 0), plane) for z, plane in enumerate(labels)]
    (joined,) = nt.TextureBank.from_pieces(volume, pieces, spacing=(2, 1, 1)).examples
    np.testing.assert_array_equal(joined.labels, block.labels)


@pytest.mark.parametrize("spacing", [(1, 1), (1, 0, 1), "abc", 2, (1, np.nan, 1)])
def test_a_bad_spacing_is_refused(spacing):
    with pytest.raises(nt.TextureError, match="three positive sizes"):
        nt.TextureBank.from_labels(np.ones((5, 5, 5)), np.ones((5, 5, 5)), spacing=spacing)


def test_merging_gives_one_class_the_paint_of_another():
    labels = np.array([[1, 2, 2, 300]])
    bank = nt.TextureBank.from_labels(labels, labels, names=["a", "b", "c"]).hiding(1, 2).merged(2, into=300)
    assert (bank.painted, dict(bank.names), bank.hidden) == ({1: 1, 300: 3}, {1: "a", 300: "c"}, {1})


def test_banks_join_their_channels_by_name():
    first, second = (
        nt.TextureBank.from_images({1: np.array([[values]])}, channel_axis=-1, channel_names=names)
        for values, names in (([1, 2], ["red", "nir"]), ([20, 10], ["nir", "red"]))
    )
    assert [each.pixels.ravel().tolist() for each in (first + second).examples] == [[1, 2], [10, 20]]


def test_a_band_that_is_missing_throughout_does_not_make_the_paint_missing():
    image = np.dstack([np.eye(4), np.full((4, 4), np.nan)])
    assert nt.TextureBank.from_labels(image, np.eye(4), channel_axis=-1).painted == {1: 4}
