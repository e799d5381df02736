"""The annotator's loop, in the Segment widget."""

import numpy as np
import pytest
from napari.layers import Image
from qtpy.QtGui import QColor
from qtpy.QtWidgets import QColorDialog

import napari_texture as nt
from napari_texture import layers
from tests.layers.scenes import SCENE, agreement
from tests.pictures import texture
from tests.plugin.user import (
    add_scene,
    click,
    click_row,
    drag,
    listed,
    press,
    said,
    settle,
    type_into,
    wait_until,
)


def test_a_newcomer_gets_from_an_image_to_a_result_with_the_mouse(viewer, segment):
    assert "Open an image" in segment.guide.note.value and not segment.run_button.enabled
    viewer.add_image(SCENE.image, name="scene")
    press(segment, segment.guide.start_button)
    assert listed(segment) == [("class 1", "not painted"), ("class 2", "not painted")]
    strokes = viewer.layers["scene strokes"]
    strokes.brush_size = 12
    drag(viewer, (15, 30), (80, 30))
    settle(segment)
    assert "another class" in segment.guide.note.value
    click_row(segment.classes.listing, 1)
    drag(viewer, (15, 96), (80, 96))
    press(segment)
    assert "Press Segment" in segment.guide.note.value
    assert listed(segment) == [(f"class {v}", f"{(strokes.data == v).sum():,} px") for v in (1, 2)]
    assert agreement(segment.result) > 0.85
    assert [layer.name for layer in viewer.layers] == ["scene", "scene segmented", "scene strokes"]
    assert viewer.layers.selection.active is strokes and strokes.mode == "paint"


def test_the_result_is_that_of_the_script_and_a_rerun_updates_its_layer(viewer, segment):
    image, strokes = add_scene(viewer)
    press(segment)
    result = segment.result
    result.name, result.opacity = "mine", 0.2
    strokes.paint((4, 4), 2)
    segment.smoothness.value = 0.5
    press(segment)
    assert segment.result is result and (result.name, result.opacity, len(viewer.layers)) == ("mine", 0.2, 3)
    assert result.data[4, 4] == 2
    assert np.array_equal(
        result.data, layers.segment(image, layers.bank(image, strokes), smoothness=0.5).data
    )


def test_confidence_comes_and_goes_without_a_run(viewer, segment, gate):
    add_scene(viewer)
    gate.opened.set()
    press(segment)
    click(segment.show_maps)
    confidence = viewer.layers["scene confidence"]
    assert isinstance(confidence, Image) and 0.5 < confidence.data.mean() <= 1
    assert viewer.layers.index(confidence) == viewer.layers.index(segment.result) + 1
    assert segment.teaching.image.choice.choices == (viewer.layers["scene"],)
    click(segment.show_maps)
    assert confidence not in viewer.layers and len(gate.entered) == 1


def test_classes_are_added_named_and_coloured_in_the_list(viewer, segment, monkeypatch):
    _, strokes = add_scene(viewer)
    settle(segment)
    listing = segment.classes.listing
    click_row(listing, 0, twice=True)
    type_into(listing, "<b>brick</b> & co")
    monkeypatch.setattr(QColorDialog, "getColor", lambda *_: QColor("#123456"))
    click_row(listing, 1, column=0, twice=True)
    click(segment.classes.add_button)
    type_into(listing, "never painted")
    press(segment)
    assert [name for name, _ in listed(segment)] == ["<b>brick</b> & co", "class 2", "never painted"]
    assert strokes.selected_label == 3 and listed(segment)[2][1] == "not painted"
    assert [not listing.topLevelItem(n).icon(1).isNull() for n in range(3)] == [True, True, False]
    assert layers.class_names(segment.result)[1] == "<b>brick</b> & co"
    assert np.allclose(segment.result.get_color(2)[:3] * 255, (0x12, 0x34, 0x56))
    click_row(listing, 1, twice=True)
    type_into(listing, "named after the run")
    assert layers.class_names(segment.result)[2] == "named after the run"


def test_classes_that_cannot_be_told_apart_get_a_warning_until_they_can(viewer, segment):
    image, _ = add_scene(viewer, image=np.random.default_rng(0).integers(0, 256, (96, 128), np.uint8))
    settle(segment)
    assert "'class 1' and 'class 2'" in segment.classes.warning.value
    image.data = SCENE.image
    settle(segment)
    assert not segment.classes.warning.visible


def test_live_mode_follows_strokes_and_undo_from_cached_features(viewer, segment):
    _, strokes = add_scene(viewer)
    segment.shared.cache.clear()
    press(segment, segment.live)
    assert segment.result.data[48, 10] == 1 and segment.shared.cache.nbytes > 0
    click_row(segment.classes.listing, 1)
    drag(viewer, (47, 10), (49, 10))
    settle(segment)
    assert segment.result.data[48, 10] == 2
    strokes.undo()
    settle(segment)
    assert segment.result.data[48, 10] == 1


def test_a_newer_stroke_cancels_the_older_job(viewer, segment, gate):
    _, strokes = add_scene(viewer)
    click(segment.live)
    wait_until(lambda: gate.entered)
    strokes.paint((48, 10), 2)
    wait_until(lambda: len(gate.entered) == 2)
    assert gate.left == gate.entered[:1] and segment.result is None
    gate.opened.set()
    settle(segment)
    assert segment.result.data[48, 10] == 2


def test_live_mode_waits_quietly_for_a_second_class(viewer, segment):
    add_scene(viewer, strokes=np.where(SCENE.strokes == 1, 1, 0))
    press(segment, segment.live)
    assert segment.status.message.tone == "hint" and segment.result is None


def test_corrections_painted_on_a_result_are_never_overwritten(viewer, segment):
    add_scene(viewer)
    press(segment)
    corrected = segment.result
    corrected.paint((4, 4), 2)
    press(segment)
    assert corrected in viewer.layers and corrected.data[4, 4] == 2 and segment.result.data[4, 4] == 1


def test_deleted_strokes_can_be_brought_back(viewer, segment):
    _, strokes = add_scene(viewer)
    settle(segment)
    viewer.layers.remove(strokes)
    press(segment, segment.guide.rescue_button)
    assert segment.teaching.strokes.layer is strokes and np.array_equal(strokes.data, SCENE.strokes)


def test_each_image_keeps_its_own_strokes_and_result(viewer, segment):
    first, strokes = add_scene(viewer)
    press(segment)
    result = segment.result
    viewer.open_sample("napari-texture", "mosaic")
    assert segment.teaching.strokes.layer.name == "mosaic strokes" and segment.result is None
    segment.teaching.image.choice.value = first
    assert segment.teaching.strokes.layer is strokes and segment.result is result


def test_show_me_where_to_paint_tours_the_doubtful_places(viewer, segment):
    image = np.hstack([texture(name)[:160, :96] for name in ("brick", "grass", "gravel")])
    painted = np.zeros(image.shape, np.uint8)
    painted[20:140, 40:50], painted[20:140, 140:150] = 1, 2
    image, strokes = add_scene(viewer, image=image, strokes=painted, scale=(2, 2), translate=(500, -70))
    zoom = viewer.scene.camera.zoom
    press(segment, segment.where.button)
    places = layers.suggest(layers.segment(image, layers.bank(image, strokes)))
    assert np.allclose(viewer.scene.camera.center[1:], places[0].position) and viewer.scene.camera.zoom > zoom
    press(segment, segment.where.button)
    assert np.allclose(viewer.layers["paint here"].extent.world.mean(axis=0), places[1].position)
    assert "Place 2" in said(segment)
    drag(viewer, places[1].position, np.add(places[1].position, 4))
    assert strokes.data[tuple(strokes.world_to_data(places[1].position).astype(int))] == 1
    assert "paint here" not in viewer.layers


@pytest.mark.parametrize(
    ("painted", "words"), [(0 * SCENE.strokes, "Nothing is painted"), (SCENE.strokes % 2, "classify")]
)
def test_too_little_paint_is_explained_in_place(viewer, segment, painted, words):
    add_scene(viewer, strokes=painted)
    press(segment)
    assert words in said(segment) and segment.status.message.tone == "error" and segment.result is None


def test_a_stack_painted_on_one_slice_is_labelled_on_all(viewer, segment):
    stack = np.stack([SCENE.image, SCENE.image[::-1], SCENE.image])
    painted = np.stack([0 * SCENE.strokes, SCENE.strokes, 0 * SCENE.strokes])
    add_scene(viewer, image=stack, strokes=painted)
    click(segment.methods.section.heading)
    assert segment.slice_smoothing.widget.visible
    segment.slice_smoothing.value = 1.0
    press(segment)
    direct = nt.segment(stack, nt.TextureBank.from_labels(stack, painted), slice_smoothing=1.0)
    assert np.array_equal(segment.result.data[0], direct.labels[0]) and agreement(segment.result) > 0.85


def test_a_name_that_is_being_typed_survives_an_update_of_the_list(viewer, segment):
    _, strokes = add_scene(viewer)
    settle(segment)
    click_row(segment.classes.listing, 0, twice=True)
    type_into(segment.classes.listing, "brick", meanwhile=lambda: (strokes.paint((4, 4), 1), settle(segment)))
    assert layers.class_names(strokes) == {1: "brick"}


def test_a_result_or_another_images_labels_are_not_taken_for_strokes(viewer, segment):
    image, strokes = add_scene(viewer)
    result = layers.segment(image, layers.bank(image, strokes))
    viewer.add_labels(SCENE.truth, name="cells")
    segment.teaching.image.choice.value = viewer.add_image(SCENE.image[::-1])
    assert segment.teaching.strokes.layer is None
    viewer.add_layer(result)
    assert segment.teaching.strokes.layer is None
