import dask.array as da
import numpy as np
import pytest
import zarr
from hypothesis import given
from hypothesis import strategies as st
from napari.components import ViewerModel
from napari.layers import Image, Labels, Points, Shapes
from napari.utils._proxies import PublicOnlyProxy

import napari_texture as nt
from napari_texture import layers
from napari_texture.layers.image import ImageSnapshot
from napari_texture.layers.labelling import make_bank
from napari_texture.layers.paint import PaintSnapshot
from tests.layers.scenes import SCENE, paint_in, pair, slide


def test_a_bank_from_layers_is_the_bank_from_their_arrays():
    image = np.tile(SCENE.image, (12, 9))
    strokes = np.zeros(image.shape, np.int32)
    strokes[1000:1050, 1010:1040], strokes[0, 0], strokes[-1, -1] = 70000, -3, 5
    expected, found = nt.TextureBank.from_labels(image, strokes), layers.bank(Image(image), Labels(strokes))
    assert [e.origin for e in found.examples] == [e.origin for e in expected.examples]
    for ours, theirs in zip(found.examples, expected.examples, strict=True):
        assert np.array_equal(ours.pixels, theirs.pixels)
        assert np.array_equal(ours.labels, theirs.labels)


@given(
    scale=st.tuples(st.sampled_from([0.4, 1, 2.7, -1.3]), st.sampled_from([0.6, 1, 3.1])),
    translate=st.tuples(st.integers(-9, 9), st.integers(-9, 9)),
    rotate=st.sampled_from([0, 17, 90, 180]),
)
def test_labels_are_read_where_napari_shows_them(scale, translate, rotate):
    image = Image(SCENE.image[:20, :20], scale=(1.5, 1.5), translate=(-15.123, -15.0457), rotate=5)
    labels = Labels(np.arange(1, 226).reshape(15, 15), scale=scale, translate=translate, rotate=rotate)
    found = paint_in(layers.bank(image, labels))
    for index in np.ndindex(20, 20):
        place = np.round(labels.world_to_data(image.data_to_world(index))).astype(int)
        if (place >= 0).all() and (place < 15).all():
            assert found[index] == labels.data[tuple(place)]


def test_labels_that_napari_sized_to_all_layers_are_read_in_the_right_place():
    viewer = ViewerModel()
    viewer.add_image(np.zeros((50, 50)), translate=(-40, -30))
    image = viewer.add_image(SCENE.image, scale=(2, 2), translate=(11, 7))
    strokes = viewer.add_labels(np.zeros((300, 320), np.uint8), translate=(-40.5, -30.5))
    row, column = strokes.world_to_data(image.data_to_world((30, 50))).astype(int)
    strokes.data[row : row + 2, column : column + 2] = 4
    assert np.argwhere(paint_in(layers.bank(image, strokes))).tolist() == [[30, 50]]


def test_layers_in_different_units_meet():
    image = Image(SCENE.image, scale=(500, 500), translate=(1000, 0), units="um")
    strokes = Labels(SCENE.strokes, scale=(0.5, 0.5), translate=(1, 0), units="mm")
    bank = layers.bank(image, strokes)
    assert np.array_equal(paint_in(bank), SCENE.strokes)
    assert bank.pixel_size == nt.PixelSize(500, 500, "µm")


def test_a_thin_stroke_survives_at_a_coarse_level():
    image = Image([SCENE.image, SCENE.image[::8, ::8]], multiscale=True)
    strokes = np.zeros_like(SCENE.strokes)
    strokes[17, 41] = 1
    assert np.argwhere(paint_in(layers.bank(image, Labels(strokes), level=1))).tolist() == [[2, 5]]


@pytest.mark.parametrize("wrap", [da.from_array, zarr.array, lambda labels: [labels, labels[::2, ::2]]])
def test_strokes_may_be_lazy_or_multiscale(wrap):
    assert np.array_equal(paint_in(layers.bank(pair()[0], Labels(wrap(SCENE.strokes)))), SCENE.strokes)


def test_later_layers_paint_over_earlier_ones():
    image, strokes = pair()
    over = Labels(np.full((10, 128), 9, np.uint8), translate=(40, 0))
    expected = SCENE.strokes.copy()
    expected[40:50] = 9
    assert np.array_equal(paint_in(layers.bank(image, [strokes, over])), expected)


def test_strokes_on_any_channel_count():
    strokes = np.zeros((2, 96, 128), np.uint8)
    strokes[0], strokes[1] = SCENE.strokes == 1, 2 * (SCENE.strokes == 2)
    bank = layers.bank(Image(np.stack([SCENE.image] * 2)), Labels(strokes), channel_axis=0)
    assert bank.channels == 2
    assert np.array_equal(paint_in(bank), SCENE.strokes)


def test_flat_strokes_count_on_every_slice_as_napari_shows_them():
    for said in [{"scale": (5, 1, 1)}, {"axis_labels": ("t", "y", "x")}]:
        bank = layers.bank(Image(np.stack([SCENE.image] * 2), **said), pair()[1])
        assert np.array_equal(paint_in(bank), [SCENE.strokes] * 2)


def test_strokes_with_more_axes_than_their_image_count_from_any_slice():
    strokes = np.zeros((5, 96, 128), np.uint8)
    strokes[3] = SCENE.strokes
    assert np.array_equal(paint_in(layers.bank(pair()[0], Labels(strokes))), SCENE.strokes)


def test_strokes_painted_in_a_rolled_view_land_on_their_voxels():
    viewer = ViewerModel()
    image = viewer.add_image(np.random.default_rng(0).random((12, 20, 30)), scale=(3, 1, 1))
    strokes = viewer.add_layer(layers.new_strokes(image))
    viewer.dims.roll()
    strokes.brush_size = 9
    strokes.paint((6, 10, 15), 2)
    assert strokes.data.any(axis=(1, 2)).sum() > 1
    assert np.array_equal(paint_in(layers.bank(image, strokes)), strokes.data)


@pytest.mark.parametrize("kind", ["labels", "shapes"])
def test_a_huge_multiscale_layer_is_read_only_where_it_is_painted(kind):
    image, finest = slide(scale=(0.25, 0.25), translate=(100, -7))
    strokes = layers.new_strokes(image, kind=kind)
    for top in (64, 128000):
        if kind == "shapes":
            strokes.add_rectangles(np.array([[top, top], [top + 64, top + 64]]))
        else:
            step = finest.shape[0] // strokes.data.shape[0]
            strokes.data[top // step : (top + 64) // step, top // step : (top + 64) // step] = 1
    bank = layers.bank(image, strokes)
    assert bank.painted == {1: 2 * 64 * 64}
    assert [example.origin for example in bank.examples] == [(0, 0), (127936, 127936)]
    assert finest.read < 1e5


def test_a_shape_round_a_whole_slide_is_refused_before_anything_is_read():
    image, finest = slide()
    with pytest.raises(nt.TextureError, match="limit for a bank"):
        layers.bank(image, Shapes([[[0, 0], [1e5, 1e5]]], shape_type="rectangle"))
    assert finest.read == 0


def test_a_snapshot_outlives_painting_renaming_and_deleting():
    viewer = ViewerModel()
    image, strokes = (viewer.add_layer(layer) for layer in pair())
    picture, paint = ImageSnapshot.of(PublicOnlyProxy(image)), PaintSnapshot.of(PublicOnlyProxy(strokes))
    strokes.data[:] = 0
    image.name, image.scale = "renamed", (9, 9)
    viewer.layers.clear()
    bank = make_bank(picture, paint)
    assert np.array_equal(paint_in(bank), SCENE.strokes)
    assert bank.examples[0].source == "scene"


def test_colours_are_kept_even_while_napari_shows_one_label():
    image, strokes = pair()
    shown = [strokes.get_color(value)[:3] * 255 for value in (1, 2)]
    strokes.show_selected_label = True
    colors = layers.bank(image, strokes).colors
    assert np.allclose([list(bytes.fromhex(colors[value][1:])) for value in (1, 2)], shown, atol=0.51)


def test_making_a_bank_can_be_cancelled():
    def cancel(fraction):
        raise KeyboardInterrupt

    with pytest.raises(KeyboardInterrupt):
        layers.bank(*pair(), progress=cancel)


@pytest.mark.parametrize(
    ("image", "strokes", "options", "message"),
    [
        (None, lambda: Labels(0 * SCENE.strokes, name="blank"), {}, "Nothing is painted in 'blank'"),
        (None, lambda: Shapes(), {}, "Nothing is painted"),
        (None, lambda: Labels(SCENE.strokes, translate=(500, 0)), {}, "misses the image"),
        (None, lambda: Points(), {}, "Labels or Shapes layers, not the Points"),
        (None, list, {}, "one or more"),
        (lambda: SCENE.image, None, {}, "not ndarray"),
        (lambda: [Image(SCENE.image), Image(SCENE.image[1:])], None, {}, r"\(96, 128\) and \(95, 128\)"),
        (lambda: [Image(SCENE.image), Image(SCENE.image, scale=(2, 2))], None, {}, "same place"),
        (None, None, {"level": 1}, "no level 1"),
        (None, None, {"channel_axis": 0}, "two others"),
        (None, None, {"plane": (0, 0)}, "two of the axes"),
    ],
)
def test_bad_input_is_named(image, strokes, options, message):
    with pytest.raises(nt.TextureError, match=message):
        layers.bank(image() if image else pair()[0], strokes() if strokes else pair()[1], **options)
