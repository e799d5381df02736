"""From classes to answers: objects, regions and frames."""

import csv
import json

import numpy as np
import pytest

from napari_texture.plugin.measure.widget import MeasureWidget
from tests.plugin.user import click, drag, press, settle, wait_until

CELLS = np.ones((60, 80), np.uint8)
CELLS[5:15, 5:15] = CELLS[30:50, 40:60] = CELLS[2, 70] = 2
CELLS[38:42, 48:52] = 1


@pytest.fixture
def measure(viewer):
    return MeasureWidget.docked(viewer)


def test_objects_come_as_a_table_a_layer_and_polygons_until_the_labels_change(
    viewer, measure, answer, tmp_path
):
    labels, objects = viewer.add_labels(CELLS.copy(), scale=(0.5, 0.5), units="um"), measure.objects
    settle(measure)
    click(objects.heading)
    objects.of_class.value, objects.min_size.value, objects.fill_holes.value = 2, 1, True
    press(measure, objects.find_button)
    assert objects.table.column("area (µm²)") == ["25", "100"] and objects.layer.data.max() == 2
    answer(tmp_path / "cells.geojson")
    press(measure, objects.export_button)
    features = json.loads((tmp_path / "cells.geojson").read_text("utf-8"))["features"]
    assert len(features) == 2 and measure.measured.value is labels

    labels.paint((55, 5), 2)
    assert not objects.table.visible and "out of date" in objects.summary.value
    press(measure, objects.find_button)
    assert len(viewer.layers) == 2 and objects.layer.data.max() == 3


def test_each_drawn_region_and_each_frame_has_its_shares(viewer, measure, answer, tmp_path):
    viewer.add_labels(np.stack([CELLS, 0 * CELLS + 2]))
    click(measure.by_part.heading)
    click(measure.regions.new_button)
    drag(viewer, (2, 2), (20, 20))
    click(measure.per_frame)
    settle(measure)
    answer(tmp_path / "parts.csv")
    press(measure, measure.parts_button)
    with (tmp_path / "parts.csv").open(encoding="utf-8-sig") as file:
        pixels = {(row["frame"], row["label"]): int(row["pixels"]) for row in csv.DictReader(file)}
    assert pixels["0", "2"] == 100 and pixels["1", "2"] == pixels["0", "1"] + 100 < 400


@pytest.mark.parametrize("visible", [True, False])
def test_the_table_follows_undo_and_redo(viewer, measure, visible):
    labels = viewer.add_labels(CELLS.copy(), visible=visible)
    for change in (lambda: labels.paint((20, 20), 2), labels.undo, labels.redo):
        change()
        true = np.bincount(labels.data.ravel())[1:].tolist()
        wait_until(lambda true=true: measure.measurement and measure.measurement.table()["pixels"] == true)
