"""The Measure widget."""

import csv

import numpy as np

from napari_texture import layers
from napari_texture.plugin.measure.widget import MeasureWidget
from tests.layers.scenes import SCENE, agreement
from tests.plugin.user import add_scene, click, press, settle


def test_measure_follows_the_result_scores_it_and_writes_a_csv(viewer, segment, answer, tmp_path):
    _, strokes = add_scene(viewer, scale=(0.5, 0.5), units="mm")
    press(segment)
    click(segment.takeaway.measure_button)
    measure = MeasureWidget.docked(viewer)
    strokes.paint((48, 10), 2)
    segment.run()
    measure.truth.choice.value = viewer.add_labels(SCENE.truth, scale=(0.5, 0.5), units="mm")
    settle(segment, measure)
    labels = segment.result.data
    assert measure.table.column("area (mm²)") == [f"{(labels == value).sum() / 4:,.0f}" for value in (1, 2)]
    assert measure.confusion.column("class 2")[0] == f"{((SCENE.truth == 1) & (labels == 2)).sum():,}"
    assert f"{agreement(segment.result):.1%}" in measure.summary.value
    answer(tmp_path / "areas")
    press(measure, measure.save_button)
    with (tmp_path / "areas.csv").open(encoding="utf-8-sig") as file:
        assert [int(line["pixels"]) for line in csv.DictReader(file)] == np.bincount(labels.ravel())[
            1:
        ].tolist()


def test_a_long_class_name_leaves_room_for_the_other_columns(viewer):
    _, strokes = add_scene(viewer)
    layers.name_classes(strokes, {1: "a very long name " * 20})
    measure = MeasureWidget.docked(viewer)
    measure.truth.choice.value = viewer.add_labels(SCENE.truth)
    settle(measure)
    assert measure.confusion.column("a very long name " * 20)
    assert measure.confusion.view.columnWidth(1) < 250


def test_measure_takes_the_result_rather_than_the_strokes_above_it(viewer, segment):
    add_scene(viewer)
    press(segment)
    assert MeasureWidget.docked(viewer).measured.value is segment.result


def test_the_table_follows_paint_and_its_undo(viewer):
    layer = viewer.add_labels(SCENE.truth.copy())
    measure = MeasureWidget.docked(viewer)
    for edit in (lambda: layer.paint((48, 10), 2), layer.undo):
        edit()
        settle(measure)
        assert measure.measurement[2].pixels == (layer.data == 2).sum()
