"""A run, and what becomes of it in a file."""

import copy
import json

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import napari_texture as nt
from napari_texture.run import Origin, Reading, Run, against_volume, at_scale, slice_spacing

FULL = Run(
    "classify",
    nt.StrongMRFClassification(levels=1),
    {"strictness": np.float32(0.25), "tile": 64},
    rescale=False,
    reading=Reading(channel_axis=0, level=2, plane=(1, 3), series=4, volume=True, spacing=(5.0, 1.0, 1.0)),
    images=(Origin("red", "/slides/草.tif", "napari-texture"), Origin("green", sample=("a plugin", "wall"))),
    region=((0, 5), (10, 90)),
    strokes=Origin("strokes"),
    class_field="cover",
    bank="tissue.textures",
    channels=(2, "DAPI", "488"),
    within=Origin("organs"),
    within_label=3,
)
JSON = st.recursive(
    st.none() | st.booleans() | st.integers() | st.just(10**400) | st.floats() | st.text(),
    lambda inner: (
        st.lists(inner, max_size=3) | st.dictionaries(st.sampled_from(["name", "tile", "levels"]), inner)
    ),
    max_leaves=4,
)


def read(data):
    notes = []
    return Run.from_json(data, notes.append), notes


@pytest.mark.parametrize("run", [Run("segment"), FULL])
def test_a_run_comes_back_from_its_json_and_from_a_copy(run):
    assert read(json.loads(json.dumps(run.to_json(), allow_nan=False))) == (run, [])
    assert copy.deepcopy(run) == run


def test_a_run_cannot_be_changed():
    with pytest.raises(TypeError):
        FULL.options["tile"] = 32
    assert FULL.with_options(tile=32).options == {"strictness": 0.25, "tile": 32} != FULL.options


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [
        (["paint"], "not 'paint'"),
        (["segment", "magic"], "no method 'magic'"),
        (["segment", None, {"strictness": 0.5}], "segment has no option 'strictness'"),
        (["classify", None, {"strictness": 2}], "strictness must be"),
    ],
)
def test_a_bad_run_is_refused_when_it_is_made(arguments, cause):
    with pytest.raises(nt.TextureError, match=cause):
        Run(*arguments)


@pytest.mark.parametrize("data", [None, [], {}, {"verb": "paint"}, {"verb": ["segment"]}])
def test_settings_without_a_known_verb_are_refused(data):
    with pytest.raises(nt.TextureError, match="verb"):
        read(data)


def test_unknown_and_bad_settings_are_each_left_out_with_a_note():
    data = FULL.to_json() | {"from_the_future": 1, "rescale": "yes"}
    data["options"] |= {"strictness": 7, "sharpness": 1}
    data["method_options"]["order"] = "many"
    data["reading"]["level"] = True
    run, notes = read(data)
    names = ["from_the_future", "rescale", "strictness", "sharpness", "order", "level"]
    assert sorted(note.split("'")[1] for note in notes) == sorted(names)
    assert (run.rescale, run.options, run.method) == (None, {"tile": 64}, FULL.method)
    assert (run.reading, run.images) == (Reading(0, 0, (1, 3), 4, True, (5, 1, 1)), FULL.images)


def test_an_unknown_method_gives_way_to_the_default_and_takes_its_options_along():
    run, notes = read(FULL.to_json() | {"method": "newer", "method_options": {"finds": "objects"}})
    assert run.method == nt.LearnedClassification() and len(notes) == 1 and "'newer'" in notes[0]


@given(st.sampled_from(sorted(FULL.to_json().keys() - {"verb"})), JSON)
def test_whatever_a_setting_holds_the_rest_is_read(name, value):
    run, _ = read(FULL.to_json() | {name: value})
    assert read(run.to_json()) == (run, [])
    assert name == "bank" or run.bank == FULL.bank


@pytest.mark.parametrize(("rescale", "side", "warned"), [(True, 16, 0), (False, 32, 0), (None, 32, 1)])
def test_examples_of_another_pixel_size_are_resampled_left_or_warned_of(rescale, side, warned):
    bank, told = nt.TextureBank.from_images({1: np.eye(32)}, pixel_size=nt.PixelSize(1, 1, "m")), []
    assert at_scale(bank, nt.PixelSize(100, 100, "cm"), rescale, "same", told.append) is bank
    (example,) = at_scale(bank, nt.PixelSize(2, 2, "m"), rescale, "coarse", told.append).examples
    assert (len(example.labels), len(told)) == (side, warned)


def test_only_a_length_is_a_slice_spacing():
    size = nt.PixelSize(2, 2, "µm")
    assert slice_spacing(0.5, "mm", size) == pytest.approx(500)
    assert slice_spacing(0.5, "s", size) is slice_spacing(1, "", nt.PixelSize(2, 2)) is None


def volume_bank(**more):
    strokes = np.zeros((8, 40, 40), np.uint8)
    strokes[4, 5:15] = 1
    return nt.TextureBank.from_labels(np.ones(strokes.shape), strokes, pixel_size=nt.PixelSize(1, 1), **more)


def test_blocks_are_left_for_the_verb_to_resample_unless_that_is_declined():
    bank, size, notes = volume_bank(spacing=(3, 1, 1)), nt.PixelSize(2, 2), []
    for rescale in (None, True):
        assert at_scale(bank, size, rescale, "ct", notes.append, (3, 2, 2)) is bank
    assert at_scale(bank, size, False, "ct", notes.append, (3, 2, 2)).examples[0].spacing == (3, 2, 2)
    assert not notes


def test_a_volume_is_taken_slice_by_slice_only_for_a_reason():
    assert not against_volume(8, bank=volume_bank(spacing=(3, 1, 1)))
    assert "single slices" in against_volume(8, bank=volume_bank())
    assert "only 2" in against_volume(2)
    assert "smoothing" in against_volume(8, slice_smoothing=1)
    assert "two-dimensional" in against_volume(8, nt.HMMFSegmentation())
