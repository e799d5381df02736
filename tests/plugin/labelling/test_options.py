"""Masks, channels, probabilities, models that are downloaded, and what the widget says of a result."""

from dataclasses import dataclass

import numpy as np
import pytest
from qtpy.QtCore import Qt
from qtpy.QtTest import QTest

import napari_texture as nt
from napari_texture import io, segmentation
from napari_texture.core.options import option
from napari_texture.plugin.labelling.segment import SegmentWidget
from napari_texture.plugin.labelling.warm_up import warm_up
from tests.layers.scenes import SCENE, agreement
from tests.plugin.user import add_scene, click, drag, next_day, press, reply, run_the_clipboard, said, settle

BANK = nt.TextureBank.from_labels(SCENE.image, SCENE.strokes)


def test_a_drawn_mask_and_chosen_channels_reach_the_result_the_script_and_the_project(
    viewer, segment, tmp_path
):
    colors = np.dstack([SCENE.image[::-1, ::-1], SCENE.image, SCENE.image])
    add_scene(viewer, image=colors)
    inputs = segment.teaching
    click(segment.methods.section.heading)
    inputs.channels.listing.lines[0].setCheckState(0, Qt.CheckState.Unchecked)
    press(segment, inputs.within.new_button)
    drag(viewer, (10, 10), (60, 120))
    press(segment)
    labels = segment.result.data
    assert (
        labels[12:58, 12:118].all() and not labels[62:].any() and inputs.strokes.layer.name == "scene strokes"
    )
    bank = nt.TextureBank.from_labels(colors, SCENE.strokes, channel_axis=-1)
    assert np.array_equal(
        labels, nt.segment(colors, bank, channel_axis=-1, channels=[1, 2], within=labels != 0).labels
    )
    press(segment, segment.takeaway.script_button)
    assert np.array_equal(run_the_clipboard(viewer).data, labels)

    segment.bank.save(tmp_path / "work.textures")
    settle(segment)
    next_day(viewer).add_image(colors, name="scene")
    widget = SegmentWidget.docked(viewer)
    widget.teaching.open(tmp_path / "work.textures")
    settle(widget)
    assert np.array_equal(widget.result.data, labels) and widget.bank.heading.text.endswith("work, saved")
    widget.teaching.channels.choose(())
    press(widget)
    assert "No channel is ticked" in said(widget)


def test_a_result_that_becomes_the_mask_is_kept_and_the_next_image_has_none(viewer, segment):
    add_scene(viewer)
    press(segment)
    first, within = segment.result, segment.teaching.within
    before = first.data.copy()
    within.choice.value = first
    within.only.value = 2
    press(segment)
    assert np.array_equal(first.data, before) and np.array_equal(segment.result.data != 0, before == 2)
    segment.teaching.image.choice.value = viewer.add_image(SCENE.image[::-1])
    assert within.layer is None


def test_probabilities_come_as_layers_and_as_one_file(viewer, segment, tmp_path, answer):
    add_scene(viewer)
    press(segment)
    click(segment.methods.section.heading)
    press(segment, segment.probabilities.wanted)
    expected = nt.segment(SCENE.image, BANK).probabilities
    assert np.array_equal(viewer.layers["scene probability: class 2"].data, expected[2])
    answer(tmp_path / "chances.tif")
    press(segment, segment.probabilities.save_button)
    written = io.read_image(tmp_path / "chances.tif")
    assert tuple(written.channel_names) == ("class 1", "class 2")
    assert np.array_equal(np.moveaxis(written.data, written.channel_axis, 0), [expected[1], expected[2]])
    press(segment, segment.probabilities.wanted)
    assert len(viewer.layers) == 3


def test_an_unfamiliar_image_is_warned_of_until_it_is_painted(viewer, segment):
    stripes = (np.indices(SCENE.image.shape)[1] % 2 * 255).astype(np.uint8)
    viewer.add_image(stripes)
    segment.teaching.use(segment.shared.banks.add(BANK))
    press(segment)
    assert segment.guide.note.tone == "warning" and "unlike the bank" in segment.guide.note.value
    assert "may be wrong" in segment.shared.caveat(segment.result)
    segment.classes.choose(1)
    drag(viewer, (20, 20), (70, 20))
    press(segment)
    assert segment.guide.note.tone == "hint" and not segment.shared.caveat(segment.result)


def test_the_warning_that_classes_are_alike_goes_when_they_no_longer_are(viewer, segment):
    alike = np.zeros_like(SCENE.strokes)
    alike[8:40, 84:120], alike[56:88, 84:120] = 1, 2
    _, strokes = add_scene(viewer, strokes=alike)
    settle(segment)
    assert "Hard to tell apart" in segment.classes.warning.value
    strokes.data = SCENE.strokes.copy()
    settle(segment)
    assert not segment.classes.warning.value


@pytest.fixture
def downloaded(monkeypatch):
    """Adds a method whose models have to be fetched, and lists those that were."""
    downloaded = []

    @dataclass(frozen=True, kw_only=True)
    class Fetched(nt.LearnedSegmentation):
        name = "fetched"
        model: str = option("small", "The model.")

        def download_size(self):
            if self.model == "offline":
                raise nt.TextureError("Connect to the internet once.")
            return 0 if self.model in downloaded else 88_000_000

        def download(self, *, progress):
            progress(0.5)
            downloaded.append(self.model)

    monkeypatch.setitem(segmentation.METHODS, "fetched", Fetched)
    return downloaded


def test_a_model_is_downloaded_only_once_the_user_has_agreed(viewer, downloaded):
    add_scene(viewer)
    widget = SegmentWidget.docked(viewer)
    click(widget.methods.section.heading)
    widget.methods.choice.value, widget.live.value = "fetched", True
    settle(widget)
    assert "small" in widget.questions.note.value and "88 MB" in widget.questions.note.value
    reply(widget, "Not now")
    viewer.layers["scene strokes"].paint((4, 4), 1)
    settle(widget)
    assert not (downloaded or widget.result or widget.questions.note.value) and "not been downloaded" in said(
        widget
    )

    field = widget.methods.controls["model"].number.native
    for name in ("offline", "large"):
        field.selectAll()
        QTest.keyClicks(field, name)
        assert widget.is_idle, "a name is not looked up while it is being typed"
        QTest.keyClick(field, Qt.Key.Key_Return)
        settle(widget)
        assert ("Connect to the internet" in said(widget)) == (name == "offline")
    reply(widget, "Download")
    assert downloaded == ["large"] and agreement(widget.result) > 0.85


@pytest.mark.parametrize("kind", [("segment", "uint8", 3, False), ("classify", "int16", 1, True)])
def test_the_warm_up_runs_its_verb_to_the_end(gate, kind):
    gate.opened.set()
    job = warm_up.__wrapped__(*kind)
    job.join()
    job._deliver(finished=True)  # raises its error, if it had one
    assert gate.left == [job, job]
