import dask.array as da
import numpy as np
import pytest
import zarr
from hypothesis import given
from hypothesis import strategies as st
from napari.components import ViewerModel
from napari.layers import Image, Labels

import napari_texture as nt
from napari_texture import layers
from napari_texture.layers.geometry import Placement
from napari_texture.layers.image import ImageSnapshot
from napari_texture.layers.labelling import run_labelling
from tests.layers.scenes import SCENE, agreement, pair, slide

CORNERS = [(0, 0), (95, 0), (40, 127)]
THREE = np.stack([SCENE.image, SCENE.image[::-1], 255 - SCENE.image])


@pytest.fixture(scope="module")
def bank():
    return layers.bank(*pair())


def assert_same_place(result, image, points=CORNERS):
    for point in points:
        assert np.allclose(result.data_to_world(point), image.data_to_world(point), rtol=0, atol=1e-6)


def test_the_result_is_the_verbs_on_its_image_in_the_classes_colours():
    placement = {"scale": (2, 0.5), "translate": (7, -3), "rotate": 30, "shear": [0.2], "units": "um"}
    placement |= {"affine": [[0, 1, 5e6], [-1, 0, 3e5], [0, 0, 1]], "axis_labels": ("y", "x")}
    viewer = ViewerModel()
    image, strokes = (viewer.add_layer(layer) for layer in pair(**placement))
    layers.name_classes(strokes, {1: "brick"}, colors={2: "#102030"})
    bank = layers.bank(image, strokes)
    result = viewer.add_layer(layers.segment(image, bank))
    assert np.array_equal(result.data, nt.segment(SCENE.image, bank).labels)
    assert_same_place(result, image)
    assert (result.units, result.axis_labels) == (image.units, image.axis_labels)
    assert np.allclose(result.scale, image.scale)
    assert all(np.allclose(result.get_color(v), strokes.get_color(v), atol=0.003) for v in (1, 2))
    assert layers.class_names(result)[1] == "brick"


@given(
    scale=st.tuples(*[st.sampled_from([1e-9, 0.3, 1, -2, 30])] * 2),
    rotate=st.sampled_from([None, 10, 90, 180, -135]),
    shear=st.sampled_from([None, [0.4], [[1, 0], [0.3, 1]]]),
)
def test_any_placement_is_copied_exactly(scale, rotate, shear):
    image = Image(SCENE.image, scale=scale, rotate=rotate, shear=shear, translate=(3, 4))
    assert_same_place(layers.new_strokes(image), image)


@pytest.mark.parametrize("verb", [layers.segment, layers.classify])
def test_painted_pixels_keep_their_label(verb):
    image, strokes = pair()
    strokes.data[50, 100] = 1
    result = verb(image, layers.bank(image, strokes))
    assert np.array_equal(result.data[strokes.data != 0], strokes.data[strokes.data != 0])


def test_strokes_are_not_stamped_on_another_image_of_the_same_name_and_shape(bank):
    result = layers.segment(Image(SCENE.image[:, ::-1], name="scene"), bank)
    assert agreement(result, SCENE.truth[:, ::-1]) > 0.85


def test_channels_as_rgb_an_axis_or_separate_layers_give_one_result():
    strokes = pair()[1]
    readings = [
        (Image(np.moveaxis(THREE, 0, -1)), {}),
        (Image(THREE, rgb=False), {"channel_axis": 0}),
        (Image(THREE, rgb=False), {}),
        (Image(THREE, rgb=False, axis_labels=("channel", "y", "x")), {}),
        (Image(da.from_array(THREE, 50), rgb=False, metadata={"channel_axis": 0}), {}),
        (Image(np.dstack([*THREE, THREE[0]]), metadata={"alpha": True}), {}),
        (ViewerModel().add_image(THREE, channel_axis=0), {}),
        ([Image(THREE[0]), Image(zarr.array(THREE[1])), Image(da.from_array(THREE[2]))], {}),
    ]
    results = [layers.segment(im, layers.bank(im, strokes, **how), **how) for im, how in readings]
    assert agreement(results[0]) > 0.85
    assert all(np.array_equal(result.data, results[0].data) for result in results)


def test_a_fourth_band_is_a_channel_although_napari_shows_it_as_transparency():
    image = Image(np.dstack([np.full((96, 128, 3), 9, np.uint8), SCENE.image]))
    bank = layers.bank(image, pair()[1])
    assert bank.channels == 4
    assert agreement(layers.segment(image, bank)) > 0.85


def test_the_bank_says_which_axis_holds_the_channels():
    image = Image(THREE, rgb=False, scale=(5, 2, 3))
    result = layers.segment(image, layers.bank(image, Labels(SCENE.strokes, scale=(2, 3)), channel_axis=0))
    assert result.data.shape == (96, 128)
    assert result.scale.tolist() == [2, 3]


def test_a_result_follows_the_slices_when_channels_are_a_middle_axis():
    viewer = ViewerModel()
    image = viewer.add_image(np.stack([THREE, THREE[..., ::-1]]), scale=(4, 1, 1, 1), rgb=False)
    strokes = viewer.add_layer(layers.new_strokes(image, channel_axis=1))
    strokes.data[0, 0] = SCENE.strokes
    result = viewer.add_layer(layers.segment(image, layers.bank(image, strokes, channel_axis=1)))
    for channel in range(3):
        seen = []
        for depth in (0, 4):
            viewer.dims.point = (depth, channel, 0, 0)
            seen.append(result.get_value((depth, channel, 48, 20), world=True))
        assert seen == [1, 2]


def test_the_plane_may_be_any_two_axes():
    image = Image(np.dstack([SCENE.image] * 2), scale=(1, 2, 7))
    strokes = layers.new_strokes(image, plane=(0, 1))
    strokes.data[..., 0] = SCENE.strokes
    result = layers.segment(image, layers.bank(image, strokes, plane=(0, 1)), plane=(0, 1))
    assert agreement(result, np.dstack([SCENE.truth] * 2)) > 0.85
    assert result.scale.tolist() == [1, 2, 7]


def test_missing_data_get_no_label_and_sixteen_bits_are_not_clipped():
    pixels = np.ma.masked_array(SCENE.image[:95, :127].astype(np.uint16) + 40000, False)
    pixels[:5] = np.ma.masked
    image = Image(pixels)
    result = layers.segment(image, layers.bank(image, pair()[1]))
    assert not result.data[:5].any()
    assert np.mean(result.data[5:] == SCENE.truth[5:95, :127]) > 0.85


def test_a_coarse_level_covers_the_same_ground():
    fine = SCENE.image.repeat(4, 0).repeat(4, 1)
    image = Image([fine, SCENE.image], multiscale=True, scale=(2, 3), translate=(10, 20), rotate=40)
    strokes = layers.new_strokes(image)
    strokes.data[:] = SCENE.strokes.repeat(4, 0).repeat(4, 1)
    result = layers.segment(image, layers.bank(image, strokes, level=1), level=1)
    assert agreement(result) > 0.85
    assert np.allclose(result.data_to_world((-0.5, -0.5)), image.data_to_world((-0.5, -0.5)))
    assert np.allclose(result.data_to_world((95.5, 127.5)), image.data_to_world((383.5, 511.5)))


def test_a_region_of_a_slide_reads_little_and_lands_in_place(bank):
    image, finest = slide()
    result = layers.segment(image, bank, region=np.s_[96000:96096, 64000:64128])
    assert agreement(result) > 0.85
    assert np.allclose(result.data_to_world((0, 0)), (96000, 64000))
    assert finest.read == 96 * 128


def test_a_whole_slide_gives_a_lazy_hidden_layer_and_the_widgets_are_told_what_to_do(bank):
    image, finest = slide()
    with pytest.raises(nt.TextureError, match="coarser level"):
        run_labelling("segment", ImageSnapshot.of(image), bank)
    assert finest.read == 0
    result = ViewerModel().add_layer(layers.segment(image, bank))
    assert not result.visible
    assert np.mean(result.data[960:1056, 1280:1408].compute() == SCENE.truth) > 0.8


def test_a_lazy_stack_gives_a_lazy_layer_that_is_shown(bank):
    result = layers.segment(Image(da.from_array(np.stack([SCENE.image] * 2), (1, 50, 50))), bank)
    assert isinstance(result.data, da.Array) and result.visible
    assert agreement(result) > 0.85


def test_a_lazy_region_keeps_its_paint_too():
    image, strokes = pair()
    strokes.data[50, 100] = 1
    picture = ImageSnapshot.of(image, region=np.s_[10:, 30:])
    lazy = run_labelling("segment", picture, layers.bank(image, strokes), lazy=True, tile=64).main.data
    assert isinstance(lazy, da.Array)
    painted = strokes.data[10:, 30:]
    assert np.array_equal(lazy.compute()[painted != 0], painted[painted != 0])


def test_what_is_in_view_is_the_slice_and_rectangle_on_screen():
    viewer = ViewerModel()
    image = viewer.add_image(np.zeros((5, 2, 96, 128)), scale=(3, 1, 2, 2))
    viewer.dims.set_point(0, 9)
    viewer.canvas.size = (400, 800)
    viewer.scene.camera.center, viewer.scene.camera.zoom = (60, 220), 5
    assert layers.in_view(viewer, image, channel_axis=1) == np.s_[3:4, 0:2, 10:51, 70:128]
    viewer.dims.transpose()
    viewer.scene.camera.center, viewer.scene.camera.zoom = (60, 220), 5
    assert layers.in_view(viewer, image, channel_axis=1) == np.s_[3:4, 0:2, 70:96, 10:51]
    viewer.scene.camera.center = (60, 2000)
    with pytest.raises(nt.TextureError, match="in view"):
        layers.in_view(viewer, image, channel_axis=1)


def test_confidence_and_fit_come_as_image_layers_on_the_image(bank):
    image = pair(translate=(5, 5))[0]
    (confidence,) = layers.maps(layers.segment(image, bank))
    assert (confidence.data[SCENE.strokes != 0] == 1).all()
    assert_same_place(confidence, image)
    fit = layers.maps(layers.classify(image, bank.renamed({2: "grass"})))
    assert [layer.name for layer in fit] == ["scene fit: class 1", "scene fit: grass"]
    assert fit[1].data[:, 80:].mean() > fit[1].data[:, :48].mean()
    with pytest.raises(nt.TextureError, match="not a result"):
        layers.maps(pair()[1])


def test_changing_the_strictness_equals_a_fresh_run(bank):
    image = pair()[0]
    moved = (
        run_labelling("classify", ImageSnapshot.of(image), bank.select(2))
        .with_strictness(0.1)
        .with_strictness(0.95)
    )
    assert np.array_equal(moved.main.data, layers.classify(image, bank.select(2), strictness=0.95).data)


@pytest.mark.filterwarnings("ignore::napari_texture.UnfamiliarImageWarning")
def test_another_pixel_size_is_noticed_and_can_be_made_good():
    bank = layers.bank(*pair(scale=(1, 1), units="mm"))
    image = Image(SCENE.image, scale=(500, 500), units="um")
    with pytest.warns(UserWarning, match="1 mm, but .* is 500 µm"):
        layers.segment(image, bank)
    expected = nt.segment(SCENE.image, bank.rescaled(layers.pixel_size(image))).labels
    result = layers.segment(image, bank, rescale=True)
    assert np.array_equal(result.data, expected)


def test_a_rerun_updates_the_layer_wherever_it_now_lies(bank):
    image = pair(scale=(2, 2))[0]
    result = layers.segment(image, bank)
    result.name, result.opacity = "mine", 0.2
    spec = run_labelling(
        "segment", ImageSnapshot.of(image, region=np.s_[10:60, 20:]), bank.renamed({1: "wall"})
    ).main
    assert spec.update(result)
    assert (result.name, result.opacity, result.data.shape) == ("mine", 0.2, (50, 108))
    assert Placement.of(result).coincides_with(spec.placement)
    assert layers.class_names(result)[1] == "wall"
    assert not spec.update(image)


@pytest.mark.parametrize("values", [(-3, 70000), (255, 2**40)])
def test_any_label_values_keep_their_names_and_colours(values):
    image = pair()[0]
    strokes = Labels(np.array([0, *values])[SCENE.strokes])
    layers.name_classes(strokes, {values[1]: "grass"}, colors={values[1]: "#00ff00"})
    result = layers.segment(image, layers.bank(image, strokes))
    assert agreement(result, np.array([0, *values])[SCENE.truth]) > 0.85
    assert result.get_color(values[1]).tolist() == [0, 1, 0, 1]
    assert layers.class_names(result)[values[1]] == "grass"


def test_a_bank_finds_its_channels_on_the_last_axis_or_names_the_layer_that_lacks_them():
    bands = Image(np.dstack([SCENE.image] * 5), name="bands")
    bank = layers.bank(bands, Labels(SCENE.strokes), channel_axis=-1)
    found = layers.segment(bands, bank).data
    assert np.array_equal(found, layers.segment(bands, bank, channel_axis=-1).data)
    assert (found[..., 0] == SCENE.truth).mean() > 0.85
    with pytest.raises(nt.TextureError, match=r"5 channel\(s\), but 'grey' has 1"):
        layers.segment(Image(SCENE.image, name="grey"), bank)


def test_strokes_from_one_level_keep_their_paint_on_another():
    image = Image([SCENE.image.repeat(2, 0).repeat(2, 1), SCENE.image], multiscale=True)
    strokes = SCENE.strokes.copy()
    strokes[50:53, 110:113] = 1
    bank = layers.bank(image, Labels(strokes.repeat(2, 0).repeat(2, 1)))
    result = layers.segment(image, bank, level=1)
    assert np.array_equal(
        result.data, nt.segment(SCENE.image, nt.TextureBank.from_labels(SCENE.image, strokes)).labels
    )


def test_only_one_class_of_a_mask_is_labelled(bank):
    mask = Labels(np.repeat([[1], [2]], 48, axis=0).repeat(64, axis=1), scale=(1, 2), translate=(0, 0.5))
    layers.name_classes(mask, {2: "lower"})
    result = layers.segment(pair()[0], bank, within=mask, within_label="lower")
    assert np.array_equal(
        result.data, nt.segment(SCENE.image, bank, within=np.indices((96, 128))[0] >= 48).labels
    )
    with pytest.raises(nt.TextureError, match=r"no class 'upper'\. It has: lower"):
        layers.segment(pair()[0], bank, within=mask, within_label="upper")


def test_channels_are_chosen_and_matched_by_name():
    first = Image(THREE, rgb=False, metadata={"channel_axis": 0, "channel_names": ("a", "b", "c")})
    other = Image(THREE[::-1], rgb=False, metadata={"channel_axis": 0, "channel_names": ("c", "b", "a")})
    bank = layers.bank(first, pair()[1])
    alone = nt.segment(SCENE.image, nt.TextureBank.from_labels(SCENE.image, SCENE.strokes)).labels
    assert np.array_equal(layers.segment(other, bank, channels=["a"]).data, alone)
    assert np.array_equal(layers.restore_strokes(other, bank).data, SCENE.strokes)


def test_probabilities_come_as_a_layer_for_each_class(bank):
    image = pair(translate=(5, 5))[0]
    first, second = layers.probabilities(
        layers.segment(image, bank.renamed({2: "grass"}), region=np.s_[8:, :])
    )
    assert second.name == "scene probability: grass" and np.allclose(first.data + second.data, 1, atol=1e-4)
    assert np.allclose(second.data_to_world((0, 0)), (13, 5)) and second.data[:, 80:].mean() > 0.7
    with pytest.raises(nt.TextureError, match="Only a result of segment"):
        layers.probabilities(layers.classify(image, bank))


def test_an_unfamiliar_image_is_warned_of_as_one(bank):
    stripes = np.indices(SCENE.image.shape)[1] % 2 * np.uint8(255)
    with pytest.warns(nt.UnfamiliarImageWarning):
        assert layers.segment(Image(stripes.astype(np.uint8)), bank).metadata["unfamiliar"]
