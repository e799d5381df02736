"""An argument that a verb's signature annotates reaches every front end, with nothing else changed."""

import inspect
from typing import Annotated, Literal

import pytest
from qtpy.QtWidgets import QApplication

import napari_texture as nt
from napari_texture import io, segmentation
from napari_texture.cli import main
from napari_texture.core.options import About, verb
from napari_texture.plugin.labelling.segment import SegmentWidget
from napari_texture.run import Run
from tests.layers.scenes import SCENE
from tests.plugin.user import add_scene, click, press, run_the_clipboard


@pytest.fixture
def calls(monkeypatch):
    """Gives `segment` three more options, and lists their values at each call."""
    calls, released = [], segmentation.segment

    def segment(
        *arguments,
        pull: Annotated[float | Literal["auto"], About("A fraction.", 0, 1, control="slider")] = "auto",
        match: Annotated[bool | Literal["auto"], About("Yes, no or automatic.")] = "auto",
        any_way: Annotated[bool, About("Yes or no.")] = False,
        **others,
    ):
        calls.append((pull, match, any_way))
        return released(*arguments, **others)

    new = list(inspect.signature(segment).parameters.values())[1:-1]
    segment.__signature__ = inspect.Signature([*inspect.signature(released).parameters.values(), *new])
    monkeypatch.setattr(segmentation, "segment", verb(segment))
    return calls


def test_it_reaches_the_widget_its_script_and_the_saved_run(calls, viewer):
    widget = SegmentWidget.docked(viewer)
    add_scene(viewer)
    press(widget)
    assert widget.pull.widget.visible and not (widget.match.widget.visible or widget.pull.number.enabled)
    click(widget.pull.words)
    widget.pull.number.value = 0.3
    click(widget.methods.section.heading)
    widget.match.words.native.setCurrentText("off")
    click(widget.any_way.number)
    press(widget)
    press(widget, widget.takeaway.script_button)
    assert "pull=0.3" in QApplication.clipboard().text()
    run_the_clipboard(viewer)
    assert calls == [("auto", "auto", False), (0.3, False, True), (0.3, False, True)]
    assert Run.from_json(widget.last.run.to_json(), pytest.fail) == widget.last.run
    click(widget.methods.reset_button)
    assert (widget.match.value, widget.any_way.value) == ("auto", False)


def test_it_reaches_the_command_line_and_its_receipts(calls, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    io.write_image("a.png", SCENE.image)
    nt.TextureBank.from_labels(SCENE.image, SCENE.strokes).save("a.textures")
    for flags in ("", "--pull auto", "--pull 0.3 --no-match --any-way", "--match"):
        with pytest.raises(SystemExit, match="0"):
            main(f"segment a.png -b a.textures --overwrite {flags}".split())
    assert calls == [("auto", "auto", False), (0.3, False, True), ("auto", True, False)]
