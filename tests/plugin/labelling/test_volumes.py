"""Painting a volume in any plane, in a real window."""

import numpy as np

import napari_texture as nt
from napari_texture import layers
from napari_texture.plugin.labelling import dock
from napari_texture.plugin.labelling.segment import SegmentWidget
from tests.layers.scenes import VOLUME, VOLUME_TRUTH, volume_strokes
from tests.plugin.user import add_scene, drag, next_day, press, run_the_clipboard, said, settle, wait_until

PLACED = {"scale": (2, 1, 1), "units": "mm"}


def test_the_way_is_chosen_and_said_and_a_script_does_the_same(viewer, segment):
    add_scene(viewer, image=VOLUME, strokes=volume_strokes(), **PLACED)
    stack = segment.teaching.stack
    assert stack.visible and stack.current_choice == "automatic: as a volume"
    for choice, spacing, words in ((None, (2, 1, 1), "2 × 1 × 1 mm"), (False, None, "slice by slice")):
        stack.value = choice
        press(segment)
        bank = nt.TextureBank.from_labels(VOLUME, volume_strokes(), spacing=spacing)
        assert words in said(segment)
        assert np.array_equal(segment.result.data, nt.segment(VOLUME, bank, spacing=spacing).labels)
        press(segment, segment.takeaway.script_button)
        assert np.array_equal(run_the_clipboard(viewer).data, segment.result.data)


def test_a_film_is_offered_no_volume(viewer, segment):
    add_scene(viewer, image=VOLUME, strokes=volume_strokes(), scale=(2, 1, 1), units=("s", "mm", "mm"))
    press(segment)
    assert not segment.teaching.stack.visible and "frame by frame" in said(segment)


def test_a_film_that_is_painted_through_time_is_still_labelled_frame_by_frame(viewer, segment):
    strokes = np.zeros(VOLUME.shape, np.uint8)
    strokes[2:14, 20, 8:18], strokes[2:14, 20, 46:56] = 1, 2
    add_scene(viewer, image=VOLUME, strokes=strokes, axis_labels=("t", "y", "x"))
    press(segment)
    assert (
        segment.last.run.reading.plane is None and segment.last.bank.examples[0].source_shape == VOLUME.shape
    )


def test_a_stroke_from_the_side_and_the_3d_brush_are_kept_undone_and_put_back(viewer, segment, tmp_path):
    _, strokes = add_scene(viewer, image=VOLUME, strokes=volume_strokes())
    press(segment)
    before = segment.result.data.copy()
    viewer.dims.order = (1, 0, 2)
    viewer.reset_view()
    segment.classes.choose(2)
    strokes.brush_size = 5
    drag(viewer, (3, 4), (3, 24))
    press(segment)
    assert "as a volume" in said(segment) and (segment.result.data[strokes.data == 2] == 2).all()
    assert segment.teaching.stack.current_choice == "automatic: as a volume"
    strokes.undo()
    press(segment)
    assert np.array_equal(segment.result.data, before)

    strokes.redo()
    strokes.n_edit_dimensions = 3
    drag(viewer, (12, 40), (12, 56))
    assert strokes.data[12].any(axis=1).sum() > 2
    segment.bank.save(tmp_path / "scan.textures")
    settle(segment)
    next_day(viewer).add_image(VOLUME)
    widget = SegmentWidget.docked(viewer)
    widget.teaching.open(tmp_path / "scan.textures")
    settle(widget)
    assert np.array_equal(widget.teaching.strokes.layer.data, strokes.data)


def test_live_mode_shows_the_slice_in_view_before_the_rest(viewer, segment, gate, monkeypatch):
    def compute(*arguments, **keywords):
        gate.opened.clear()
        return whole(*arguments, **keywords)

    whole, deep = dock.compute, np.concatenate([VOLUME, VOLUME[::-1, ::-1]])
    monkeypatch.setattr(dock, "compute", compute)
    gate.opened.set()
    image, strokes = add_scene(
        viewer, image=deep, strokes=np.pad(volume_strokes(), [(0, 16), (0, 0), (0, 0)]), **PLACED
    )
    viewer.dims.set_point(0, 2 * 20)
    segment.live.value = True
    wait_until(lambda: len(gate.entered) == 2 and segment.result is not None)
    first = segment.result.data
    assert np.mean(first[20] == VOLUME_TRUTH[0]) > 0.85 and not np.delete(first, 20, axis=0).any()
    assert "in view" in segment.shared.caveat(segment.result)
    gate.opened.set()
    settle(segment)
    assert np.array_equal(
        segment.result.data, layers.segment(image, layers.bank(image, strokes, volume="auto")).data
    )
    assert not segment.shared.caveat(segment.result)
