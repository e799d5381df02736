"""Objects, regions and hidden classes, on layers."""

import json

import numpy as np
import pytest
from napari.layers import Image, Labels, Shapes

from napari_texture import io, layers
from tests.layers.scenes import SCENE, pair


def test_regions_and_objects_are_measured_through_world_coordinates(tmp_path):
    data = np.full((2, 40, 60), 2, np.uint8)
    data[0, 5:15, 5:15] = data[1, 5:15, 5:25] = data[1, 25:30, 40:50] = 1
    labels = Labels(data, scale=(1, 2, 2), units=("s", "um", "um"), metadata={"names": {1: "cell"}})
    boxes = np.array([[(0, 0), (20, 30)], [(20, 0), (40, 30)], [(0, 30), (40, 60)]]) * 2 - 1
    regions = Shapes(list(boxes), features={"name": ["left", "left", "right"]}, units="um")
    found = layers.measure_regions(labels, regions, per_frame=True)
    assert [found[name, t][1].area for name in ("left", "right") for t in (0, 1)] == [400, 800, 0, 200]
    objects = layers.find_objects(labels, 1, regions=regions, min_size=300)
    assert objects.features[["frame", "region", "area (µm²)"]].values.tolist() == [
        [0, "left", 400],
        [1, "left", 800],
    ]
    assert np.array_equal(objects.extent.world, labels.extent.world)


def test_objects_go_to_qupath_with_their_class_and_measurements(tmp_path):
    labels = Labels(np.array([[1, 1, 0, 1]] * 2), metadata={"names": {1: "cell"}})
    layers.write_layer(tmp_path / "cells.geojson", layers.find_objects(labels, 1))
    written = [
        each["properties"] for each in json.loads((tmp_path / "cells.geojson").read_text())["features"]
    ]
    assert [(e["classification"]["name"], e["measurements"]["pixels"]) for e in written] == [
        ("cell", 4),
        ("cell", 2),
    ]


def test_a_hidden_class_is_labelled_but_not_shown_measured_or_exported(tmp_path):
    image, strokes = pair()
    bank = layers.bank(image, strokes).hiding(2)
    result = layers.segment(image, bank)
    assert (result.data == 2).any() and result.get_color(2)[3] == 0
    assert [(row.value, row.share) for row in layers.measure(result).rows] == [(1, 1)]
    layers.write_layer(tmp_path / "result.tif", result)
    written = io.read_labels(tmp_path / "result.tif")
    assert np.array_equal(written.data, result.data == 1) and list(written.class_names) == [1]
    back = layers.restore_strokes(image, bank)
    layers.write_layer(tmp_path / "strokes.tif", back)
    assert np.array_equal(io.read_labels(tmp_path / "strokes.tif").data, SCENE.strokes)
    assert layers.bank(image, back).hidden == {2} and back.get_color(2)[3] == 1


def test_measuring_the_result_of_a_region_warns():
    image, strokes = pair()
    with pytest.warns(UserWarning, match="only a region"):
        layers.measure(layers.segment(image, layers.bank(image, strokes), region=(slice(40), slice(None))))


@pytest.mark.parametrize("features", [{}, {"class": ["wall"]}])
def test_a_shape_in_naparis_default_colours_gives_a_result_in_colour(features):
    image = Image(SCENE.image)
    result = layers.classify(image, layers.bank(image, Shapes([[(10, 10), (80, 50)]], features=features)))
    assert np.ptp(result.get_color(1)[:3]) > 0.5
