"""The Synthesize widget."""

import numpy as np
import pytest

from napari_texture import TextureBank, io, layers, synthesis
from napari_texture.plugin.synthesize.widget import SynthesizeWidget
from tests.layers.scenes import SCENE
from tests.plugin.user import add_scene, click, drag, press, run_the_clipboard, said, wait_until


@pytest.fixture
def synthesize(viewer):
    widget = SynthesizeWidget.docked(viewer)
    widget.grow.size.value = widget.by_numbers.size.value = 64, 80
    return widget


def test_a_drawn_example_grows_into_a_layer_that_a_rerun_updates_unless_it_is_edited(
    viewer, synthesize, answer, tmp_path
):
    image = viewer.add_image(SCENE.image, name="scene")
    click(synthesize.grow.example.new_button)
    drag(viewer, (10, 70), (80, 120))
    click(synthesize.grow.tileable)
    press(synthesize)
    made, first = viewer.layers[-1], viewer.layers[-1].data
    synthesize.seed.value = 7
    press(synthesize)
    assert viewer.layers[-1] is made and "synthetic" in made.name and "seed 7" in made.name
    direct = layers.synthesize(image, (64, 80), example=viewer.layers["scene example"], tileable=True, seed=7)
    assert np.array_equal(made.data, direct.data) and not np.array_equal(first, made.data)
    answer(tmp_path / "grown.png")
    press(synthesize, synthesize.save_button)
    assert np.array_equal(io.read_image(tmp_path / "grown.png").data, direct.data)
    click(synthesize.script_button)
    assert np.array_equal(run_the_clipboard(viewer).data, direct.data)
    made.data[:8] = 0
    press(synthesize)
    assert not made.data[:8].any() and np.array_equal(synthesize.pictures[0].data, direct.data)
    assert synthesize.teaching.image.layer is image


@pytest.mark.parametrize("ending", ["finished", "cancelled", "deleted"])
def test_the_picture_sharpens_in_one_layer_and_an_unfinished_one_does_not_stay(
    viewer, synthesize, gate, monkeypatch, ending
):
    def with_a_glimpse(*arguments, preview, held=synthesis.synthesize, **options):
        preview(np.zeros((64, 80, 1), np.uint8))
        return held(*arguments, preview=preview, **options)

    monkeypatch.setattr(synthesis, "synthesize", with_a_glimpse)
    viewer.add_image(SCENE.image)
    click(synthesize.run_button)
    wait_until(lambda: len(viewer.layers) == 2)
    glimpse = viewer.layers[-1]
    {
        "finished": gate.opened.set,
        "cancelled": lambda: click(synthesize.status.cancel_button),
        "deleted": viewer.layers.pop,
    }[ending]()
    wait_until(lambda: gate.left and synthesize.is_idle)
    assert list(viewer.layers[1:]) == ([glimpse] if ending == "finished" else [])
    assert glimpse.data.any() == (ending == "finished")
    if ending == "finished":
        gate.opened.clear()
        click(synthesize.run_button)
        wait_until(lambda: not glimpse.data.any())
        click(synthesize.status.cancel_button)
        assert glimpse in viewer.layers and glimpse.data.any()


def test_a_painted_hole_is_filled_and_nothing_else_changes(viewer, synthesize):
    viewer.add_image(SCENE.image, name="scene")
    click(synthesize.tabs[synthesize.fill])
    assert synthesize.methods.choice.choices == tuple(synthesis.INPAINTING_METHODS)
    press(synthesize)
    assert "Press New beside Hole" in said(synthesize)
    click(synthesize.fill.hole.new_button)
    drag(viewer, (30, 96), (60, 96))
    viewer.layers["scene hole"].paint((10, 10), 2)
    synthesize.fill.hole.only.value = 1
    press(synthesize)
    hole, filled = viewer.layers["scene hole"].data == 1, viewer.layers[-1].data
    assert (
        np.array_equal(filled[~hole], SCENE.image[~hole]) and (filled[hole] != SCENE.image[hole]).mean() > 0.5
    )


def test_a_hole_that_covers_everything_is_refused(viewer, synthesize):
    viewer.add_image(SCENE.image)
    viewer.add_labels(np.ones_like(SCENE.truth), name="hole")
    synthesize.choose(synthesize.fill)
    press(synthesize)
    assert (
        synthesize.status.message.tone == "error" and "copy" in said(synthesize) and len(viewer.layers) == 2
    )


def test_a_painted_layout_gets_each_classs_texture(viewer, synthesize):
    image, strokes = add_scene(viewer)
    click(synthesize.tabs[synthesize.by_numbers])
    click(synthesize.by_numbers.layout.new_button)
    drag(viewer, (10, 40), (50, 40))
    press(synthesize)
    layout = viewer.layers["layout"]
    assert set(np.unique(layout.data)) == {1, 2}
    assert np.array_equal(
        viewer.layers[-1].data, layers.texture_by_numbers(layers.bank(image, strokes), layout).data
    )
    made = viewer.layers[-1]
    click(synthesize.script_button)
    assert np.array_equal(run_the_clipboard(viewer).data, made.data)
    layout.paint((10, 10), 2)
    assert not made.visible and image.visible


def test_a_saved_bank_textures_a_layout_with_no_image_open(viewer, synthesize, tmp_path):
    TextureBank.from_labels(SCENE.image / 255, SCENE.strokes).save(tmp_path / "wall.textures")
    viewer.open(tmp_path / "wall.textures", plugin="napari-texture")
    click(synthesize.tabs[synthesize.by_numbers])
    click(synthesize.by_numbers.layout.new_button)
    press(synthesize)
    made = viewer.layers[-1]
    assert made.contrast_limits == pytest.approx([made.data.min(), made.data.max()])
    click(synthesize.script_button)
    assert np.array_equal(run_the_clipboard(viewer).data, made.data)


def test_the_samples_example_and_hole_are_ready(viewer, synthesize):
    viewer.open_sample("napari-texture", "wall")
    assert (synthesize.grow.example.layer.name, synthesize.fill.hole.layer.name) == (
        "wall example",
        "wall hole",
    )
