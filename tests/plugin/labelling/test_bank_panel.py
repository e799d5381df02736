"""A bank that grows across images, and its file."""

import numpy as np
import pytest
from napari.components import ViewerModel
from napari.errors import ReaderPluginError

import napari_texture as nt
from napari_texture import layers
from napari_texture.plugin.labelling.segment import SegmentWidget
from napari_texture.plugin.readers import get_bank_reader
from napari_texture.plugin.viewer_state import ViewerState
from tests.layers.scenes import SCENE, agreement
from tests.plugin.user import add_scene, click, click_row, listed, press, said, settle

BANK = nt.TextureBank.from_labels(SCENE.image, SCENE.strokes, names={1: "brick", 2: "grass"})


@pytest.fixture
def segment(segment):
    click(segment.bank.heading)
    return segment


def test_a_bank_grows_across_images_and_a_bad_example_is_removed(viewer, segment):
    _, strokes = add_scene(viewer)
    press(segment, segment.bank.add_button)
    strokes.paint((4, 4), 1)
    press(segment, segment.bank.add_button)
    entry = segment.teaching.entry
    first = entry.bank
    assert first.painted == {v: (strokes.data == v).sum() for v in (1, 2)}

    segment.teaching.image.choice.value = viewer.add_image(SCENE.image[:, ::-1], name="next")
    press(segment)
    assert segment.teaching.strokes.layer is None and agreement(segment.result, 3 - SCENE.truth) > 0.8
    click_row(segment.classes.listing, 0)
    viewer.layers["next strokes"].paint((50, 10), 1)
    press(segment, segment.bank.add_button)
    assert {example.source for example in entry.bank.examples} == {"scene", "next"}
    assert "in bank" in listed(segment)[0][1]

    click_row(segment.bank.listing, 0, column=1)
    press(segment, segment.bank.remove_button)
    assert entry.bank.examples == first.examples
    click_row(segment.bank.listing, 0, column=1)
    press(segment, segment.bank.remove_button)
    assert entry.bank.painted == {2: first.painted[2]}


def test_strokes_and_names_survive_saving_and_reopening(viewer, segment, answer, tmp_path):
    _, strokes = add_scene(viewer)
    layers.name_classes(strokes, {1: "Ziegel", 2: "草", 3: "not painted yet"})
    answer(tmp_path / "mine")
    press(segment, segment.bank.save_button)
    assert segment.teaching.bank.current_choice == "mine"
    viewer.layers.clear()
    entry = segment.teaching.entry
    segment.shared.banks.drop(
        entry, [(example, value) for example in entry.bank.examples for value in (1, 2)]
    )
    assert segment.teaching.entry is None

    viewer.add_image(SCENE.image, name="called otherwise now")
    answer(tmp_path / "mine.textures")
    press(segment, segment.teaching.open_button)
    press(segment, segment.bank.restore_button)
    assert np.array_equal(segment.teaching.strokes.layer.data, SCENE.strokes)
    counts = [f"{(SCENE.strokes == v).sum():,} px" for v in (1, 2)]
    assert listed(segment) == [("Ziegel", counts[0]), ("草", counts[1]), ("not painted yet", "not painted")]


def test_the_bank_keeps_strokes_of_pixels_that_their_layer_no_longer_shows(viewer, segment):
    image, _ = add_scene(viewer)
    press(segment, segment.bank.add_button)
    image.data = SCENE.image[::-1]
    press(segment, segment.bank.add_button)
    assert segment.teaching.entry.bank.painted == {value: 2 * count for value, count in BANK.painted.items()}


def test_an_unsaved_bank_outlives_its_widget(viewer, segment):
    add_scene(viewer)
    press(segment, segment.bank.add_button)
    viewer.window.remove_dock_widget(segment.native)
    assert SegmentWidget.docked(viewer).teaching.entry.bank.painted == BANK.painted


def test_a_dropped_file_opens_through_our_reader_and_is_picked(viewer, segment, tmp_path):
    BANK.save(tmp_path / "wall.textures")
    viewer.add_image(SCENE.image)
    viewer.window._qt_viewer._qt_open([str(tmp_path / "wall.textures")], stack=False)
    press(segment)
    assert [name for name, _ in listed(segment)] == ["brick", "grass"] and agreement(segment.result) > 0.85
    viewer.open(tmp_path / "wall.textures", plugin="napari-texture")
    assert len(segment.shared.banks.entries) == 1 and get_bank_reader(path="wall.npz") is None


def test_a_bank_belongs_to_the_viewer_that_opened_it_even_if_another_is_in_front(viewer, segment, tmp_path):
    BANK.save(tmp_path / "wall.textures")
    other = ViewerModel()
    other.open(tmp_path / "wall.textures", plugin="napari-texture")
    assert [each.name for each in ViewerState.of(other).banks.entries] == ["wall"]
    assert segment.teaching.entry is None and segment.teaching.bank.choices == (None,)


def test_a_damaged_file_is_refused_with_the_reason(viewer, segment, answer, tmp_path):
    BANK.save(path := tmp_path / "cut.textures")
    path.write_bytes(path.read_bytes()[:200])
    answer(path)
    press(segment, segment.teaching.open_button)
    assert "truncated or damaged" in segment.errands.message.value and not segment.shared.banks.entries
    with pytest.raises((nt.TextureError, ReaderPluginError), match="truncated or damaged"):
        viewer.open(path, plugin="napari-texture")


def test_a_failed_save_leaves_the_earlier_file_and_the_strokes(
    viewer, segment, answer, tmp_path, monkeypatch
):
    def full(*_, **__):
        raise OSError(28, "No space left on device")

    BANK.save(path := tmp_path / "earlier.textures")
    before = path.read_bytes()
    add_scene(viewer)
    monkeypatch.setattr(np.lib.format, "write_array", full)
    answer(path)
    press(segment, segment.bank.save_button)
    assert "No space left" in segment.errands.message.value and path.read_bytes() == before
    assert "not saved" in segment.teaching.bank.current_choice and "unsaved" in segment.bank.heading.text


def test_a_run_does_not_cancel_a_save(viewer, segment, answer, tmp_path):
    add_scene(viewer)
    answer(tmp_path / "kept.textures")
    click(segment.bank.save_button)
    press(segment)
    assert nt.TextureBank.load(tmp_path / "kept.textures").painted == BANK.painted


def test_another_pixel_size_is_noticed_and_can_be_matched(viewer, segment):
    add_scene(viewer, scale=(1, 1), units="um")
    press(segment, segment.bank.add_button)
    assert not segment.rescale.visible
    finer = viewer.add_image(SCENE.image.repeat(2, 0).repeat(2, 1), scale=(0.5, 0.5), units="um")
    segment.teaching.image.choice.value = finer
    assert "0.5 µm" in segment.scale_notice.value and "1 µm" in segment.scale_notice.value
    click(segment.rescale)
    press(segment)
    assert np.array_equal(
        segment.result.data, layers.segment(finer, segment.teaching.entry.bank, rescale=True).data
    )


@pytest.mark.parametrize(("names", "words"), [({1: "brick"}, "'brick'"), ({}, "unnamed")])
def test_a_label_with_another_name_in_the_bank_gets_a_warning(viewer, segment, names, words):
    _, strokes = add_scene(viewer)
    layers.name_classes(strokes, {1: "water"})
    elsewhere = nt.TextureBank.from_labels(SCENE.image[::-1], SCENE.strokes, names=names)
    segment.teaching.use(segment.shared.banks.add(elsewhere))
    settle(segment)
    assert f"'water' in the strokes but {words} in the bank" in segment.classes.warning.value


def test_a_bank_with_other_channels_says_how_to_set_it_aside(viewer, segment):
    add_scene(viewer, image=np.dstack([SCENE.image] * 3))
    segment.teaching.use(segment.shared.banks.add(BANK))
    press(segment)
    assert "1 channel(s), but this image has 3" in said(segment) and "none as the Bank" in said(segment)


def test_strokes_left_on_the_last_image_are_offered_for_the_next(viewer, segment):
    add_scene(viewer)
    settle(segment)
    viewer.layers.clear()
    viewer.add_image(SCENE.image[::-1])
    press(segment, segment.guide.carry_button)
    assert segment.teaching.entry.bank.painted == BANK.painted and not segment.guide.carry_button.visible
