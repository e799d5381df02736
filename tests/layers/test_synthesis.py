import numpy as np
import pytest
from napari.layers import Image, Labels, Shapes

import napari_texture as nt
from napari_texture import layers
from napari_texture.layers.image import ImageSnapshot
from napari_texture.layers.synthesis import run_synthesize
from tests.layers.scenes import SCENE, pair, slide

# The halves share no value, so every pixel of a result tells where it was taken from.
HALVES = np.where(SCENE.truth == 1, SCENE.image // 4, SCENE.image // 4 + 190).astype(np.uint8)


def box(top, left, bottom, right, **options):
    return Shapes([[[top, left], [bottom, right]]], shape_type="rectangle", **options)


def test_a_shape_chooses_the_example_and_the_result_says_how_it_was_made():
    image = Image(HALVES, name="scene", scale=(2, 2), units="mm", metadata={"source": "a file"})
    result = layers.synthesize(image, (40, 50), example=box(0, 140, 190, 250), seed=3)
    assert result.data.shape == (40, 50) and result.data.min() >= 190
    assert (result.scale.tolist(), result.units) == ([2, 2], image.units)
    assert result.name == "scene (synthetic: default, seed 3)"
    assert (result.metadata["synthetic"], result.metadata["method"], result.metadata["seed"]) == (
        True,
        "default",
        3,
    )
    assert "source" not in result.metadata


def test_a_label_chooses_the_example():
    assert layers.synthesize(Image(HALVES), (32, 32), example=Labels(SCENE.truth), label=1).data.max() < 64


def test_channels_come_back_as_they_were_given():
    two = np.stack([SCENE.image, 255 - SCENE.image])
    stacked = layers.synthesize(Image(two), (24, 30), channel_axis=0)
    apart = layers.synthesize([Image(two[0], colormap="red"), Image(two[1])], (24, 30))
    assert np.array_equal(stacked.data, [layer.data for layer in apart])
    assert apart[0].colormap.name == "red"
    rgb = layers.synthesize(Image(np.dstack([*two, two[0]])), (24, 30))
    assert rgb.rgb and rgb.data.shape == (24, 30, 3)


def test_previews_are_placed_like_the_result():
    seen = []
    result = run_synthesize(ImageSnapshot.of(pair(scale=(3, 3))[0]), None, (48, 48), preview=seen.append)
    layer = seen[0].main.make()
    assert result.main.update(layer)
    assert np.array_equal(layer.data, result.main.data) and layer.scale.tolist() == [3, 3]


def test_inpainting_changes_only_the_hole_in_a_new_layer_and_uses_the_source():
    image, marks = Image(HALVES.copy(), translate=(100, 0)), np.zeros_like(SCENE.strokes)
    marks[30:40, 20:30], marks[:, 70:] = 1, 2
    marked = Labels(marks, translate=(100, 0))
    result = layers.inpaint(image, marked, label=1, source=marked, source_label=2)
    assert np.array_equal(result.data[marks != 1], HALVES[marks != 1])
    assert result.data[marks == 1].min() >= 190
    assert np.array_equal(image.data, HALVES) and result.translate.tolist() == [100, 0]
    assert "synthetic" in result.name and result.metadata["synthetic"]


def test_an_empty_hole_gives_a_copy_and_one_that_covers_everything_an_error():
    image = pair()[0]
    assert np.array_equal(layers.inpaint(image, Shapes()).data, SCENE.image)
    with pytest.raises(nt.TextureError, match="nothing to copy"):
        layers.inpaint(image, box(-5, -5, 200, 200))
    with pytest.raises(nt.TextureError, match="Nothing is painted with label 9"):
        layers.synthesize(image, (32, 32), example=pair()[1], label=9)


def test_inpainting_a_slide_gives_the_holes_surroundings():
    image, finest = slide()
    result = layers.inpaint(image, box(50000, 60000, 50020, 60020))
    top, left = result.translate.astype(int)
    changed = np.argwhere(
        result.data != finest[top : top + len(result.data), left : left + result.data.shape[1]]
    )
    in_hole = changed - np.array([50000 - top, 60000 - left])
    assert len(in_hole) > 100 and in_hole.min() >= 0 and in_hole.max() < 20
    assert finest.read < 5e6


@pytest.mark.parametrize("channels", [1, 2, 3])
def test_texture_by_numbers_lies_on_its_layout(channels):
    bank = nt.TextureBank.from_labels(np.dstack([HALVES] * channels), SCENE.truth, channel_axis=-1)
    layout = Labels(1 + np.tri(40, dtype=np.uint8), scale=(2, 2), translate=(5, 6))
    result = layers.texture_by_numbers(bank, layout)
    first = {1: lambda a: a, 2: lambda a: a[0], 3: lambda a: a[..., 0]}[channels](result.data)
    assert np.array_equal(first >= 190, layout.data == 2)
    assert result.scale[-2:].tolist() == [2, 2] and result.translate[-2:].tolist() == [5, 6]


def test_a_layout_of_shapes_names_its_classes():
    bank = nt.TextureBank.from_labels(HALVES, SCENE.truth, names={1: "dark", 2: "bright"})
    result = layers.texture_by_numbers(bank, box(10, 20, 40, 60, features={"class": ["bright"]}))
    assert result.data.shape == (30, 40) and result.data.min() >= 190
    assert result.translate.tolist() == [10, 20]
