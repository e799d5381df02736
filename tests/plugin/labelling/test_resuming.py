"""Stopping and going on: the project's file, and recovery after a kill."""

import json
import os
import signal
import stat
import subprocess
import sys
import zipfile
from pathlib import Path

import numpy as np
import pytest
from napari.layers import Shapes

import napari_texture as nt
from napari_texture import io, layers
from napari_texture.bank import changed
from napari_texture.plugin.controls import opening
from napari_texture.plugin.labelling.classify import ClassifyWidget
from napari_texture.plugin.labelling.segment import SegmentWidget
from napari_texture.plugin.project.recovery import lost_work
from tests.layers.scenes import SCENE
from tests.plugin.user import click, drag, listed, next_day, press, reply, settle

BANK = nt.TextureBank.from_labels(SCENE.image, SCENE.strokes, source="scene")

PAINT_AND_WAIT = """
import sys, napari, numpy as np
from napari_texture import layers
from napari_texture.plugin.labelling.segment import SegmentWidget
from napari_texture.plugin.project.private import private_folder
from tests.plugin.user import drag, settle, wait_until

viewer = napari.Viewer(show_welcome_screen=False)
viewer.open(sys.argv[1], plugin="napari")
widget = SegmentWidget.docked(viewer)
widget.classes.choose(1)
strokes = widget.teaching.strokes.layer
layers.name_classes(strokes, {1: "brick"})
drag(viewer, (15, 30), (80, 30))
settle(widget)
np.save(sys.argv[2], strokes.data)
wait_until(lambda: any(private_folder("recovery").glob("*/*/index.json")))
print("painted", flush=True)
wait_until(lambda: False)
"""


@pytest.fixture
def scene(tmp_path):
    (folder := tmp_path / "patient 17").mkdir()
    io.write_image(folder / "scene.png", SCENE.image)
    return folder / "scene.png"


def painted(viewer, path, kind=SegmentWidget):
    viewer.open(path, plugin="napari")
    viewer.add_labels(SCENE.strokes.copy(), name="strokes")
    return kind.docked(viewer)


def dropped(viewer, path):
    """Drop a project on the window, and return the widget that opens."""
    viewer.window._qt_viewer._qt_open([str(path)], stack=False)
    (widget,) = viewer.window.dock_widgets.values()
    settle(widget)
    return widget


def test_a_dropped_project_brings_back_the_image_the_strokes_the_settings_and_the_result(
    viewer, scene, answer
):
    widget = painted(viewer, scene, ClassifyWidget)
    viewer.layers["scene"].scale = (2, 2)
    layers.name_classes(viewer.layers["strokes"], {1: "brick"})
    widget.strictness.value = 0.9
    press(widget)
    assert "unsaved" in widget.bank.heading.text
    answer(project := scene.with_name("work.textures"))
    press(widget, widget.bank.quick_save_button)
    assert widget.bank.heading.text.endswith("work, saved")
    before = widget.result.data

    widget = dropped(next_day(viewer), project)
    assert isinstance(widget, ClassifyWidget) and widget.strictness.value == 0.9
    assert (
        np.array_equal(widget.teaching.strokes.layer.data, SCENE.strokes) and listed(widget)[0][0] == "brick"
    )
    assert np.array_equal(widget.result.data, before) and list(widget.result.scale) == [2, 2]
    assert widget.bank.heading.text.endswith("work, saved")
    drag(viewer, (100, 20), (120, 20))
    settle(widget)
    assert "unsaved changes" in widget.bank.heading.text
    press(widget, widget.bank.quick_save_button)
    assert nt.TextureBank.load(project).painted[1] == (widget.teaching.strokes.layer.data == 1).sum()


def test_shapes_come_back_as_shapes(viewer, scene):
    viewer.open(scene, plugin="napari")
    boxes = [[[10, 10], [80, 40]], [[10, 90], [80, 120]]]
    before = viewer.add_shapes(boxes, shape_type="rectangle", features={"class": ["brick", "grass"]}).data
    widget = SegmentWidget.docked(viewer)
    widget.bank.save(project := scene.with_name("work.textures"))
    settle(widget)
    widget = dropped(next_day(viewer), project)
    shapes = widget.teaching.strokes.layer
    assert isinstance(shapes, Shapes) and np.allclose(shapes.data, before)
    assert [name for name, _ in listed(widget)] == ["brick", "grass"]


def test_an_image_that_moved_with_its_project_is_found_and_another_is_asked_for(viewer, scene, answer):
    widget = painted(viewer, scene)
    widget.bank.save(scene.with_name("work.textures"))
    settle(widget)
    folder = scene.parent.rename(scene.parent.with_name("moved"))
    assert dropped(next_day(viewer), folder / "work.textures").result is not None

    answer((folder / "scene.png").rename(folder.parent / "renamed.png"))
    widget = dropped(next_day(viewer), folder / "work.textures")
    assert "no longer at" in widget.questions.note.value and not viewer.layers
    reply(widget, "Find the file…")
    assert np.array_equal(widget.teaching.strokes.layer.data, SCENE.strokes)


def test_a_path_in_someone_elses_project_is_opened_only_after_asking(viewer, scene):
    changed(BANK, images=[{"source": "scene", "path": str(scene)}]).save(
        path := scene.with_name("a.textures")
    )
    widget = dropped(viewer, path)
    assert str(scene) in widget.questions.note.value and not viewer.layers
    reply(widget, "Open")
    assert np.array_equal(widget.teaching.strokes.layer.data, SCENE.strokes)


@pytest.mark.parametrize(
    "path", ["https://example.invalid/a.tif", "/vsicurl/a.tif", r"\\example.invalid\b\a.tif"]
)
def test_an_address_in_someone_elses_project_is_never_opened(viewer, tmp_path, monkeypatch, path):
    opened = []
    monkeypatch.setattr(opening.io, "read_images", opened.append)
    changed(BANK, images=[{"source": "scene", "path": path}]).save(tmp_path / "a.textures")
    widget = dropped(viewer, tmp_path / "a.textures")
    reply(widget, "Open")
    assert not opened and "no longer at a.tif" in widget.questions.note.value


def test_a_copy_for_sharing_names_no_image_and_no_folder(viewer, scene, answer):
    widget = painted(viewer, scene)
    widget.bank.save(scene.with_name("work.textures"))
    click(widget.bank.heading)
    answer(shared := scene.with_name("shared.textures"))
    press(widget, widget.bank.share_button)
    with zipfile.ZipFile(shared) as file:
        manifest = json.dumps(json.loads(file.read("manifest.json")))
    assert not any(word in manifest for word in ("scene", "patient", "strokes"))
    assert nt.TextureBank.load(shared).painted == BANK.painted


def test_strokes_outlive_a_kill_in_private_files_that_go_once_they_are_saved(viewer, scene, private_folder):
    command = [sys.executable, "-c", PAINT_AND_WAIT, scene, painting := scene.with_name("painted.npy")]
    with subprocess.Popen(command, cwd=Path(__file__).parents[3], stdout=subprocess.PIPE, text=True) as other:
        try:
            assert other.stdout.readline() == "painted\n"
            assert not lost_work(), "the work of a napari that is still running is not lost"
        finally:
            other.send_signal(getattr(signal, "SIGKILL", signal.SIGTERM))
    kept = [each for each in (private_folder / "recovery").rglob("*") if each.suffix != ".lock"]
    assert os.name == "nt" or {stat.S_IMODE(each.stat().st_mode) & 0o077 for each in kept} == {0}

    widget = SegmentWidget.docked(viewer)
    reply(widget, "Recover")
    assert np.array_equal(widget.teaching.strokes.layer.data, np.load(painting)) and np.load(painting).any()
    assert listed(widget)[0][0] == "brick" and "unsaved" in widget.bank.heading.text
    widget.bank.save(scene.with_name("work.textures"))
    settle(widget)
    widget.shared.recovery.flush()
    assert not lost_work() and not list((private_folder / "recovery").rglob("*.textures"))


def test_work_left_unsaved_in_a_closed_window_can_be_discarded(viewer, scene):
    widget = painted(viewer, scene)
    viewer.layers["strokes"].paint((4, 4), 1)
    settle(widget)
    widget = SegmentWidget.docked(next_day(viewer))
    assert "'scene'" in widget.questions.note.value
    reply(widget, "Discard")
    assert not lost_work()
