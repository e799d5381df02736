import numpy as np
from napari.layers import Image, Labels

import napari_texture as nt
from napari_texture import layers
from napari_texture.layers.image import ImageSnapshot
from napari_texture.layers.paint import PaintSnapshot
from tests.layers.scenes import SCENE, pair, slide


def test_a_layer_to_paint_on_has_its_images_shape_without_channels():
    assert layers.new_strokes(Image(np.zeros((5, 31, 47, 3), np.uint8))).data.shape == (5, 31, 47)
    assert layers.new_strokes(Image(np.zeros((5, 31, 47))), channel_axis=0).data.shape == (31, 47)


def test_a_slide_gets_a_small_layer_that_can_be_painted_and_covers_it():
    image, finest = slide(scale=(0.5, 0.5))
    strokes = layers.new_strokes(image)
    strokes.paint((100, 100), 1)
    assert strokes.editable and strokes.data.any() and strokes.data.nbytes <= 2**25
    for own, theirs in [(0, 0), (strokes.data.shape[0], finest.shape[0])]:
        assert np.allclose(strokes.data_to_world([own - 0.5] * 2), image.data_to_world([theirs - 0.5] * 2))
    assert finest.read == 0


def test_strokes_names_and_colours_survive_saving_and_reopening(tmp_path):
    image, strokes = pair(scale=(2, 3))
    layers.name_classes(strokes, {1: "briques", 2: "草", 300: "not yet painted"}, colors={1: "#123456"})
    layers.bank(image, strokes).save(tmp_path / "work.textures")
    bank = nt.TextureBank.load(tmp_path / "work.textures")
    reopened = Image(SCENE.image.copy(), name="another name", scale=(2, 3))
    restored = layers.restore_strokes(reopened, bank)
    assert np.array_equal(restored.data, SCENE.strokes)
    assert layers.class_names(restored) == layers.class_names(strokes)
    assert layers.bank(reopened, restored).colors == bank.colors
    restored.paint((5, 5), 300)


def test_on_another_image_a_bank_restores_its_classes_and_no_strokes():
    restored = layers.restore_strokes(Image(SCENE.image[::-1]), layers.bank(*pair()).renamed({1: "brick"}))
    assert not restored.data.any()
    assert layers.class_names(restored) == {1: "brick"}


def test_strokes_that_taught_a_coarse_level_come_back_at_full_size():
    image = Image([SCENE.image.repeat(2, 0).repeat(2, 1), SCENE.image], multiscale=True)
    strokes = SCENE.strokes.repeat(2, 0).repeat(2, 1)
    assert np.array_equal(
        layers.restore_strokes(image, layers.bank(image, Labels(strokes), level=1)).data, strokes
    )


def test_naming_keeps_other_names_colours_and_features():
    strokes = Labels(SCENE.strokes, features={"index": [1, 2], "score": [0.5, 0.25]})
    before = strokes.get_color(2)
    layers.name_classes(strokes, {1: "a", 2: "b"})
    layers.name_classes(strokes, {1: "", 5: "e"}, colors={1: "#ff0000"})
    assert layers.class_names(strokes) == {2: "b", 5: "e"}
    assert strokes.features["score"].tolist()[:2] == [0.5, 0.25]
    assert np.allclose(strokes.get_color(2), before, atol=0.003)
    assert strokes.get_color(1).tolist() == [1, 0, 0, 1]


def test_a_class_that_is_named_but_not_painted_is_listed_and_does_no_harm():
    image, strokes = pair()
    layers.name_classes(strokes, {3: "moss"})
    listed = PaintSnapshot.of(strokes).classes(ImageSnapshot.of(image).whole)
    assert [(each.value, each.painted) for each in listed] == [
        *layers.bank(image, strokes).painted.items(),
        (3, 0),
    ]
    assert set(np.unique(layers.segment(image, layers.bank(image, strokes)).data)) == {1, 2}
