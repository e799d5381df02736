"""Stepping through a folder, and labelling it all."""

import numpy as np
import pytest

import napari_texture as nt
from napari_texture import io
from tests.layers.scenes import SCENE
from tests.plugin.user import click, click_row, drag, press, reply, settle, wait_until


@pytest.fixture
def folder(segment, tmp_path, answer):
    """Three images, the first of which is open and painted on."""
    (folder := tmp_path / "slides").mkdir()
    for name, image in {"1": SCENE.image, "2": SCENE.image[::-1], "10": SCENE.image[:, ::-1]}.items():
        io.write_image(folder / f"slide {name}.png", image)
    click(segment.images.heading)
    answer(folder)
    press(segment, segment.images.open_button)
    press(segment, segment.guide.start_button)
    segment.teaching.strokes.layer.data = SCENE.strokes.copy()
    answer(tmp_path / "labels")
    return folder


def rows(widget):
    return [(item.text(0), item.text(1)) for item in widget.images.listing.lines]


def test_strokes_on_any_image_go_into_one_bank_and_come_back_with_it(viewer, segment, folder):
    assert [name for name, _ in rows(segment)] == ["slide 1.png", "slide 2.png", "slide 10.png"]
    press(segment, segment.images.next_button)
    assert [layer.name for layer in viewer.layers] == ["slide 2", "slide 2 strokes"]
    drag(viewer, (20, 20), (60, 20))
    second = segment.teaching.strokes.layer.data.copy()
    press(segment, segment.images.previous_button)
    assert np.array_equal(segment.teaching.strokes.layer.data, SCENE.strokes)
    assert [state for _, state in rows(segment)] == ["painted", "painted", ""]
    click_row(segment.images.listing, 1, column=0)
    settle(segment)
    assert second.any() and np.array_equal(segment.teaching.strokes.layer.data, second)
    assert segment.teaching.entry.bank.painted[1] == (SCENE.strokes == 1).sum() + second.sum()
    assert segment.folder == folder


def test_the_batch_gives_the_verbs_labels_and_replaces_them_only_when_asked(segment, folder):
    (folder / "slide 2.png").write_bytes((folder / "slide 2.png").read_bytes()[:100])
    press(segment, segment.images.batch_button)
    assert rows(segment)[0] == ("slide 2.png", "failed") and "2 of 3" in segment.images.batch.message.value
    (output,) = segment.images.results[folder / "slide 10.png"].outputs
    expected = nt.segment(SCENE.image[:, ::-1], segment.teaching.entry.bank).labels
    assert np.array_equal(io.read_labels(output).data, expected)

    segment.teaching.strokes.layer.paint((48, 10), 2)
    before = output.read_bytes()
    press(segment, segment.images.batch_button)
    assert output.read_bytes() == before and "other strokes" in segment.questions.note.value
    reply(segment, "Replace them")
    assert io.read_labels(segment.images.results[folder / "slide 1.png"].outputs[0]).data[48, 10] == 2


def test_a_batch_can_be_cancelled(segment, folder, gate):
    click(segment.images.batch_button)
    wait_until(lambda: gate.entered)
    press(segment, segment.images.batch.cancel_button)
    wait_until(lambda: gate.left)
    assert len(gate.entered) == 1 and not list((folder.parent / "labels").glob("*.tif"))


def test_a_mask_leaves_and_comes_back_with_its_image(viewer, segment, folder):
    within = segment.teaching.within
    within.choice.value = viewer.add_labels(mask := np.tri(96, 128, dtype=np.uint8))
    press(segment, segment.images.next_button)
    assert within.layer is None and len(viewer.layers) == 2
    press(segment, segment.images.previous_button)
    assert np.array_equal(within.layer.data, mask)
