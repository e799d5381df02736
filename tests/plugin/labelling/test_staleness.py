"""Strokes and results stay on their image, and nothing is stale or partial without saying so."""

import numpy as np
import pytest

from napari_texture.plugin.measure.widget import MeasureWidget
from tests.layers.scenes import agreement
from tests.plugin.user import add_scene, press, settle


@pytest.mark.parametrize(
    "change", [{"scale": (2, 3)}, {"translate": (40, -9)}, {"rotate": 30}, {"scale": (5, 5), "units": "um"}]
)
def test_strokes_and_results_follow_their_image(viewer, segment, change):
    image, strokes = add_scene(viewer)
    press(segment)
    for name, value in change.items():
        setattr(image, name, value)
    for layer in (strokes, segment.result):
        assert np.allclose(layer.data_to_world((9, 70)), image.data_to_world((9, 70)))
        assert layer.units == image.units
    press(segment)
    assert agreement(segment.result) > 0.85 and not segment.guide.slipped.value


def test_strokes_that_are_moved_off_their_image_are_warned_of(viewer, segment):
    _, strokes = add_scene(viewer)
    strokes.translate = (0, 20)
    assert "have moved" in segment.guide.slipped.value


def test_a_result_is_out_of_date_until_the_stroke_is_undone(viewer, segment):
    _, strokes = add_scene(viewer)
    press(segment)
    measure = MeasureWidget.docked(viewer)
    strokes.paint((4, 4), 2)
    settle(segment, measure)
    assert "out of date" in segment.guide.note.value and "out of date" in measure.warning.value
    strokes.undo()
    settle(segment, measure)
    assert "out of date" not in segment.guide.note.value and not measure.warning.value


def test_a_preview_is_measured_as_one_in_the_table_and_in_its_file(viewer, segment, tmp_path):
    add_scene(viewer)
    viewer.scene.camera.zoom, segment.in_view.value = 20, True
    press(segment)
    settle(measure := MeasureWidget.docked(viewer))
    measure.save(tmp_path / "areas.csv")
    settle(measure)
    assert "in view" in measure.warning.value and "in view" in (tmp_path / "areas.csv").read_text("utf-8-sig")
