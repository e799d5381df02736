"""Shapes as strokes, and their classes in the list."""

import pandas as pd
import pytest

from napari_texture import TextureBank
from tests.layers.scenes import SCENE, agreement
from tests.plugin.user import click_row, drag, listed, press, settle, type_into

BOXES = [[(10, 20), (85, 40)], [(10, 85), (85, 105)]]
CLASSES = {
    "colours": {"face_color": ["red", "blue"]},
    "names": {"features": {"class": ["wall", "lawn"]}},
    "numbers from 0": {"features": {"class": [0, 1]}},
    "truth values": {"features": {"class": [True, False]}},
    "categories": {"features": {"class": pd.Categorical(["wall", "lawn"])}},
}


def painted(segment):
    settle(segment)
    return {row.value: row.painted for row in segment.classes.taught}


def test_shapes_take_their_class_from_the_chosen_field_and_from_the_list(viewer, segment):
    viewer.add_image(SCENE.image)
    shapes = viewer.add_shapes(BOXES, features={"by": ["me", "me"], "cover": ["wall", "lawn"]})
    settle(segment)
    assert "Choose the class field" in segment.guide.note.value
    segment.teaching.strokes.field.value = "cover"
    press(segment)
    assert [name for name, _ in listed(segment)] == ["lawn", "wall"]
    assert agreement(segment.result, 3 - SCENE.truth) > 0.85
    shapes.mode = "add_rectangle"
    click_row(segment.classes.listing, 0)
    drag(viewer, (5, 112), (30, 124))
    settle(segment)
    assert shapes.features["cover"].tolist() == ["wall", "lawn", "lawn"]
    click_row(segment.classes.listing, 0, twice=True)
    type_into(segment.classes.listing, "turf")
    assert shapes.features["cover"].tolist() == ["wall", "turf", "turf"]


@pytest.mark.parametrize("kind", CLASSES)
def test_a_new_shape_gets_the_class_that_was_clicked_or_added(viewer, segment, kind):
    viewer.add_image(SCENE.image)
    viewer.add_shapes(BOXES, **CLASSES[kind]).mode = "add_rectangle"
    assert painted(segment) == {1: 1500, 2: 1500}
    click_row(segment.classes.listing, 1)
    drag(viewer, (5, 2), (15, 12))
    before = painted(segment)
    assert list(before) == [1, 2] and before[1] == 1500 < before[2]

    press(segment, segment.classes.add_button)
    type_into(segment.classes.listing, "a path")
    assert painted(segment) == before and listed(segment)[2] == ("a path", "not painted")
    drag(viewer, (5, 112), (30, 124))
    after = painted(segment)
    assert after.pop(3) > 0 and after == before
    assert listed(segment)[2][0] == "a path" and segment.classes.listing.lines[2].isSelected()


def test_renaming_a_class_keeps_the_shapes_joined_to_the_banks_classes(viewer, segment):
    viewer.add_image(SCENE.image)
    segment.teaching.use(
        segment.shared.banks.add(TextureBank.from_images({1: SCENE.image[:40, :40]}, names={1: "wall"}))
    )
    shapes = viewer.add_shapes(BOXES, **CLASSES["names"])
    settle(segment)
    click_row(segment.classes.listing, 1, twice=True)
    type_into(segment.classes.listing, "grass")
    press(segment)
    assert shapes.features["class"].tolist() == ["wall", "grass"]
    assert [name for name, _ in listed(segment)] == ["wall", "grass"] and agreement(segment.result) > 0.85
