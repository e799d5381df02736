"""What users of such plugins trip over, in a real window."""

import threading

import dask
import dask.array as da
import numpy as np
import pytest
from qtpy.QtCore import QEvent
from qtpy.QtWidgets import QApplication

from napari_texture.plugin.labelling.classify import ClassifyWidget
from napari_texture.plugin.labelling.segment import SegmentWidget
from tests.layers.scenes import SCENE, Slide, agreement
from tests.plugin.user import add_scene, click, click_row, drag, press, said, settle, wait_until


def paint_both(viewer, segment, on_screen=tuple):
    """Paint each texture with the mouse, on a layer from Start painting. `on_screen` places a pixel of the scene."""
    press(segment, segment.guide.start_button)
    segment.teaching.strokes.layer.brush_size = 12
    for row, column in enumerate((30, 96)):
        click_row(segment.classes.listing, row)
        drag(viewer, *(on_screen(index) for index in ((15, column), (80, column))))


def test_the_result_lands_on_a_scaled_turned_and_moved_image(viewer, segment):
    placement = {
        "scale": (0.5, 0.8),
        "translate": (300, -40),
        "rotate": 30,
        "units": "um",
        "axis_labels": ("y", "x"),
    }
    image = viewer.add_image(SCENE.image, **placement)
    paint_both(viewer, segment, image.data_to_world)
    press(segment)
    result = segment.result
    assert agreement(result) > 0.85 and (result.units, result.axis_labels) == (image.units, image.axis_labels)
    assert np.allclose(result.data_to_world((95, 127)), image.data_to_world((95, 127)))


def test_transposed_axes(viewer, segment):
    viewer.add_image(SCENE.image)
    viewer.dims.transpose()
    viewer.reset_view()
    paint_both(viewer, segment, lambda index: index[::-1])
    press(segment)
    assert agreement(segment.result) > 0.85


def test_a_rolled_volume_is_labelled_in_the_plane_that_was_painted(viewer, segment):
    viewer.add_image(np.stack([SCENE.image] * 2, axis=1))
    viewer.dims.order = (1, 0, 2)
    viewer.reset_view()
    paint_both(viewer, segment)
    viewer.dims.order = (0, 1, 2)
    press(segment)
    assert (segment.result.data == SCENE.truth[:, None]).mean() > 0.85


def test_naparis_own_labels_layer_has_the_size_of_all_the_layers(viewer, segment):
    viewer.add_image(SCENE.image, translate=(20, 30))
    viewer.add_points([(0, 0), (150, 200)])
    viewer.layers.selection.clear()
    viewer._new_labels()
    strokes = viewer.layers[-1]
    assert strokes.data.shape != SCENE.image.shape
    strokes.data[20:116, 30:158] = SCENE.strokes
    press(segment)
    assert agreement(segment.result) > 0.85


@pytest.mark.parametrize("arrival", ["rgb and infrared", "leading axis", "a layer each"])
def test_channels_arrive_in_three_ways(viewer, segment, arrival):
    bands = np.stack(
        [np.full_like(SCENE.image, 100)] * (3 if arrival == "rgb and infrared" else 1) + [SCENE.image]
    )
    if arrival == "rgb and infrared":
        viewer.add_image(np.moveaxis(bands, 0, -1))
    elif arrival == "leading axis":
        viewer.add_image(bands)
        segment.teaching.image.channels.value = 0
    else:
        viewer.add_image(bands, channel_axis=0)
    viewer.add_labels(SCENE.strokes.copy())
    press(segment)
    assert segment.last.bank.channels == len(bands) and segment.result.data.shape == SCENE.truth.shape
    assert agreement(segment.result) > 0.85


def test_a_slide_is_read_neither_whole_nor_on_the_gui_thread(viewer, segment, monkeypatch):
    class Watched(Slide):
        def __getitem__(self, key):
            readers.add(threading.current_thread())
            return super().__getitem__(key)

    readers = set()
    finest = Watched(2**14)
    levels = [da.from_array(finest, 256, name=False, meta=np.ndarray), np.zeros((2048, 2048), np.uint8)]
    monkeypatch.setitem(dask.config.config, "scheduler", "synchronous")
    viewer.add_image(levels, multiscale=True, contrast_limits=(0, 255), locked_data_level=1)
    assert segment.teaching.image.level.value == 1
    viewer.add_shapes([[(10, 20), (85, 40)], [(10, 85), (85, 105)]], face_color=["red", "blue"])
    readers.clear()
    finest.read = 0
    segment.teaching.image.level.value = 0
    settle(segment)
    assert segment.in_view.value and len(segment.classes.taught) == 2
    press(segment)
    assert "too many to hold in memory" in said(segment) and segment.takeaway.stream_button.visible
    assert readers and threading.main_thread() not in readers and finest.read < 4 * 10**6
    segment.teaching.image.level.value = 1
    assert not segment.in_view.value


def test_an_odd_size_sixteen_bits_and_a_nan(viewer, segment):
    image = SCENE.image[:95, :127] * np.float32(257)
    image[50, 50] = np.nan
    add_scene(viewer, image=image, strokes=SCENE.strokes[:95, :127].astype(np.uint16) * 700)
    press(segment)
    labels = segment.result.data
    assert np.argwhere(labels == 0).tolist() == [[50, 50]]
    assert (labels == SCENE.truth[:95, :127].astype(int) * 700).mean() > 0.85


def test_layers_renamed_or_deleted_during_a_job(viewer, segment, gate):
    image, strokes = add_scene(viewer)
    click(segment.run_button)
    wait_until(lambda: gate.entered)
    image.name = "renamed"
    viewer.layers.remove(strokes)
    gate.opened.set()
    settle(segment)
    assert agreement(segment.result) > 0.85 and segment.teaching.image.choice.current_choice == "renamed"

    press(segment, segment.guide.rescue_button)
    gate.opened.clear()
    click(segment.run_button)
    viewer.layers.remove(segment.result)
    gate.opened.set()
    settle(segment)
    assert segment.result in viewer.layers

    gate.opened.clear()
    click(segment.run_button)
    wait_until(lambda: len(gate.entered) == 3)
    viewer.layers.remove(image)
    wait_until(lambda: len(gate.left) == 3)
    assert "image was removed" in said(segment) and strokes in viewer.layers


def test_a_result_that_arrives_in_the_middle_of_a_stroke_does_not_break_it(viewer, segment):
    _, strokes = add_scene(viewer)
    settle(segment)
    click_row(segment.classes.listing, 0)
    drag(viewer, (4, 4), (4, 50), meanwhile=lambda: press(segment))
    assert (strokes.data[4, 5:50] == 1).all()
    strokes.undo()
    assert np.array_equal(strokes.data, SCENE.strokes)


def test_closing_the_widget_during_a_job_stops_it_and_its_live_mode(viewer, segment, gate):
    _, strokes = add_scene(viewer)
    click(segment.live)
    wait_until(lambda: gate.entered)
    segment.native.parent().title.close_button.click()
    strokes.paint((4, 4), 2)
    wait_until(lambda: gate.left and segment.is_idle)
    assert len(gate.entered) == 1 and len(viewer.layers) == 2


def test_closing_the_window_during_a_job_stops_it(viewer, open_window, gate):
    doomed = open_window()
    widget = SegmentWidget.docked(doomed)
    _, strokes = add_scene(doomed)
    click(widget.live)
    wait_until(lambda: gate.entered)
    doomed.window.close()
    QApplication.sendPostedEvents(None, QEvent.Type.DeferredDelete)
    wait_until(lambda: gate.left)
    strokes.paint((4, 4), 2)
    assert len(gate.entered) == 1 and len(doomed.layers) == 2


def test_two_widgets_run_at_once(viewer, segment, gate):
    add_scene(viewer)
    classify = ClassifyWidget.docked(viewer)
    classify.show_maps.value = False
    segment.run()
    classify.run()
    wait_until(lambda: len(gate.entered) == 2)
    gate.opened.set()
    settle(segment, classify)
    assert agreement(segment.result) > 0.85 and agreement(classify.result) > 0.5
    assert segment.teaching.strokes.candidates == [viewer.layers["scene strokes"]]


def test_choosing_the_last_axis_as_channels_turns_the_view_to_the_plane(viewer, segment):
    viewer.add_image(np.dstack([SCENE.image] * 5))
    segment.teaching.image.channels.value = 2
    assert viewer.dims.displayed == (0, 1)
    paint_both(viewer, segment)
    press(segment)
    assert segment.last.bank.channels == 5 and (segment.result.data[..., 0] == SCENE.truth).mean() > 0.85
