import dask.array as da
import numpy as np
import pytest
from napari.layers import Image, Labels, Shapes

import napari_texture as nt
from napari_texture import layers
from napari_texture.layers import _marks
from napari_texture.layers.analysis import run_suggest
from napari_texture.layers.image import ImageSnapshot
from napari_texture.layers.labelling import run_labelling
from tests.layers.scenes import SCENE, pair

HALF = 96 * 64


def test_areas_are_in_the_layers_units_whatever_its_rotation_and_shear():
    found = layers.measure(
        Labels(da.from_array(SCENE.truth), scale=(2, 3), rotate=30, shear=[0.7], units="um")
    )
    assert (found.unit, found[1].area) == ("µm", pytest.approx(6 * HALF))
    assert layers.measure(Labels(SCENE.truth))[1].area is None


@pytest.mark.parametrize(("unit", "volume"), [("mm", 2 * HALF * 3000), ("s", None), ("pixel", None)])
def test_a_stack_has_volumes_only_if_its_slices_are_a_length_apart(unit, volume):
    found = layers.measure(Labels(np.stack([SCENE.truth] * 2), scale=(3, 1, 1), units=(unit, "um", "um")))
    assert found[1].volume == (volume and pytest.approx(volume))


def test_a_truth_at_another_scale_is_compared_through_the_world():
    coarse = Labels(SCENE.truth[::2, ::2], scale=(2, 2), translate=(0.5, 0.5))
    assert layers.measure(coarse, truth=Labels(SCENE.truth)).mean_iou == 1
    assert layers.measure(Labels(SCENE.truth), truth=coarse).confusion.tolist() == [[HALF, 0], [0, HALF]]


def test_shapes_as_truth_are_matched_by_class_name():
    result = Labels(SCENE.truth)
    layers.name_classes(result, {1: "wall", 2: "lawn"})
    truth = Shapes([[[0, 54], [10, 74]]], shape_type="rectangle", features={"class": ["lawn"]})
    found = layers.measure(result, truth=truth)
    assert found.confusion.tolist() == [[0, 0], [100, 100]]
    assert found[2].name == "lawn"


def test_a_result_that_kept_a_channel_axis_is_measured_without_it():
    strokes = layers.new_strokes(
        Image(np.zeros((2, 5, 8, 8)), scale=(4, 1, 1, 1), units="mm"), channel_axis=1
    )
    strokes.data[0] = 1
    assert layers.measure(strokes)[1].volume == 256


@pytest.mark.parametrize("verb", [layers.segment, layers.classify])
def test_suggestions_are_places_in_the_world(verb):
    image, strokes = pair(scale=(2, 2), translate=(1000, -500))
    places = layers.suggest(verb(image, layers.bank(image, strokes), region=np.s_[8:, 16:]), count=2)
    assert places and places[0].size == 64
    for place in places:
        row, column = image.world_to_data(place.position).round().astype(int)
        assert 8 <= row < 96 and 16 <= column < 128


def test_only_a_result_can_suggest():
    with pytest.raises(nt.TextureError, match="not a result"):
        layers.suggest(pair()[1])


def test_a_truth_too_large_to_hold_is_drawn_piece_by_piece(monkeypatch):
    result = Labels(da.from_array(SCENE.truth, 40))
    truth = Shapes([[[5, 5], [90, 30], [40, 120]]], shape_type="polygon", features={"class": [2]})
    expected = layers.measure(result, truth=truth)
    monkeypatch.setattr(_marks, "_HELD", 0)
    monkeypatch.setattr(_marks, "_CHUNK", 25)
    assert layers.measure(result, truth=truth).rows == expected.rows
    assert expected.confusion[1].all()


def test_a_lazy_result_suggests_places_too():
    image, strokes = pair()
    made = run_labelling("segment", ImageSnapshot.of(image), layers.bank(image, strokes), lazy=True)
    (place,) = run_suggest(made, count=1)
    assert place.doubt > 0 and image.get_value(place.position, world=True) is not None


def test_no_place_is_suggested_outside_the_mask():
    image, strokes = pair()
    lower = Labels((np.indices(SCENE.image.shape)[0] >= 48).astype(np.uint8))
    places = layers.suggest(layers.segment(image, layers.bank(image, strokes), within=lower))
    assert places and all(place.position[0] >= 48 for place in places)
