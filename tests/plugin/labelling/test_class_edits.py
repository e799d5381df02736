"""Deleting, merging and hiding classes."""

import numpy as np
import pytest

from napari_texture import io
from napari_texture.plugin.labelling.class_list import MENU
from napari_texture.plugin.labelling.classify import ClassifyWidget
from napari_texture.plugin.measure.widget import MeasureWidget
from tests.layers.scenes import SCENE
from tests.plugin.user import add_scene, click_row, listed, press, reply, settle

THREE = np.where((SCENE.strokes == 2) & (np.arange(96)[:, None] > 48), 3, SCENE.strokes).astype(np.uint8)


def from_menu(widget, index, text):
    listing = widget.classes.listing
    settle(widget)
    click_row(listing, index, column=MENU)
    next(each for each in listing.menu.actions() if each.text() == text).trigger()
    listing.menu.close()
    settle(widget)


@pytest.mark.parametrize(
    ("item", "word", "into"), [("Delete", "Delete", 0), ("Merge into class 2", "Merge", 2)]
)
def test_a_class_leaves_the_strokes_the_bank_and_the_result_once_the_user_agrees(
    viewer, segment, item, word, into
):
    _, strokes = add_scene(viewer, strokes=THREE)
    segment.bank.add_strokes()
    press(segment)
    from_menu(segment, 2, item)
    reply(segment, "Keep it")
    assert np.array_equal(strokes.data, THREE)
    from_menu(segment, 2, item)
    reply(segment, word)
    assert np.array_equal(strokes.data, np.where(THREE == 3, into, THREE))
    assert segment.teaching.entry.bank.classes == (1, 2) and set(np.unique(segment.result.data)) == {1, 2}
    assert [name for name, _ in listed(segment)] == ["class 1", "class 2"]
    strokes.undo()
    assert np.array_equal(strokes.data, THREE)


def test_a_class_that_only_the_bank_has_is_deleted_there(viewer, segment):
    add_scene(viewer, strokes=THREE)
    segment.bank.add_strokes()
    settle(segment)
    viewer.layers.clear()
    add_scene(viewer, "next", SCENE.image[::-1])
    from_menu(segment, 2, "Delete")
    reply(segment, "Delete")
    assert segment.teaching.entry.bank.classes == (1, 2) and len(listed(segment)) == 2


def test_shapes_are_merged_and_deleted(viewer, segment):
    viewer.add_image(SCENE.image)
    boxes = [[[10, 10], [80, 40]], [[10, 90], [40, 120]], [[50, 90], [80, 120]]]
    shapes = viewer.add_shapes(boxes, shape_type="rectangle", features={"class": ["a", "b", "c"]})
    from_menu(segment, 2, "Merge into b")
    reply(segment, "Merge")
    assert shapes.features["class"].tolist() == ["a", "b", "b"]
    from_menu(segment, 0, "Delete")
    reply(segment, "Delete")
    assert shapes.features["class"].tolist() == ["b", "b"]


def test_background_is_taught_but_not_shown_measured_or_saved(viewer, segment, tmp_path):
    add_scene(viewer)
    press(segment)
    from_menu(segment, 0, "Hide as background")
    assert segment.result.get_color(1)[3] == 0 and listed(segment)[0][1].startswith("hidden")
    press(segment)
    assert segment.result.get_color(1)[3] == 0 and (segment.result.data == 1).any()
    segment.takeaway.save(tmp_path / "labels.tif")
    press(segment, segment.takeaway.measure_button)
    settle(measure := MeasureWidget.docked(viewer))
    assert [(row.value, row.share) for row in measure.measurement.rows] == [(2, 1)]
    saved = np.asarray(io.read_labels(tmp_path / "labels.tif").data)
    assert np.array_equal(saved, np.where(segment.result.data == 2, 2, 0))
    from_menu(segment.docked(viewer), 0, "Show and measure it again")
    settle(measure)
    assert segment.result.get_color(1)[3] == 1 and len(measure.measurement.rows) == 2


def test_shapes_in_naparis_own_colours_give_a_result_that_shows(viewer):
    viewer.add_image(SCENE.image)
    viewer.add_shapes().add_rectangles([[10, 10], [80, 50]])
    press(widget := ClassifyWidget.docked(viewer))
    assert np.ptp(widget.result.get_color(1)[:3]) > 0.3
