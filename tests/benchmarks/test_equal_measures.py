"""The benchmarks' measures equal those that come with the cases in ../shared."""

from dataclasses import replace
from importlib import import_module

import numpy as np
import pytest
from scipy import ndimage
from skimage import data

from benchmarks.harness import annotator, cases, fields, forest, holes, likeness, phantoms, scoring


@pytest.fixture
def theirs(shared, monkeypatch):
    monkeypatch.syspath_prepend(shared / "bench")
    monkeypatch.setattr("sys.dont_write_bytecode", True)
    return import_module


def test_cases_are_read_and_scored_alike(theirs, shared):
    root = shared / "cases"
    assert cases.suite_names(root) == theirs("cases").suites(root)
    for suite in cases.suite_names(root):
        other = next(theirs("cases").load(root, suite))
        ours = cases.read_case(root / suite / other.name)
        np.testing.assert_equal(vars(ours), vars(other))
        assert ours.channel_axis == other.channel_axis
        labels = np.roll(ours.truth, 9, -1)
        scores = scoring.accuracy(labels, ours.truth), scoring.mean_iou(labels, ours.truth)
        assert scores == pytest.approx(theirs("cases").score(labels, ours.truth))


GREY, RGB = phantoms.photographs(0, 80), phantoms.speckle(0, 64)
FLAT = {
    "strokes": RGB,
    "bands": replace(RGB, image=np.dstack([RGB.image, RGB.image[::-1]])),
    "teacher": replace(GREY, image=GREY.image.T, teacher=GREY.image),
    "examples": replace(
        GREY, scribbles=None, examples={1: data.brick()[:70, :70], 3: data.grass()[:40, :40]}
    ),
}


@pytest.mark.parametrize("case", FLAT.values(), ids=FLAT)
def test_the_forests_vote_alike(theirs, case):
    votes = forest.vote(case, trees=4)
    np.testing.assert_equal(tuple(votes), theirs("forest").votes(case, trees=4))
    assert np.array_equal(votes.labels(2), theirs("forest").segment(case, 2, trees=4))


def test_the_forests_see_a_volume_alike_but_for_rounding(theirs):
    case = phantoms.body((10, 48, 48))
    ours, other = forest.features(case.image, case), theirs("forest").describe(case.image, case)
    assert ours.dtype == other.dtype and (abs(ours - other) < 2e-3 * abs(other).max((0, 1, 2))).all()
    assert np.mean(forest.vote(case, 8).labels(1) == theirs("forest").segment(case, 1, trees=8)) > 0.995


@pytest.mark.parametrize(
    "case", [phantoms.photographs(1, 160), phantoms.cells(0, 64)], ids=["regions", "specks"]
)
def test_the_annotators_paint_alike(theirs, case):
    def nearest_stroke(strokes):
        return strokes[tuple(ndimage.distance_transform_edt(strokes == 0, return_indices=True)[1])]

    ours, other = annotator.correct(case, nearest_stroke), theirs("robot").annotate(case, nearest_stroke)
    assert ours.scores[-1] > ours.scores[0]
    assert np.hstack(ours) == pytest.approx(np.hstack(other))


def test_the_same_pure_fields_are_cut(theirs, shared):
    case = next(theirs("cases").load(shared / "cases", "aerial"))
    ours = [(field.truth[0, 0], field.image) for field in fields.pure_fields(case)]
    assert ours
    np.testing.assert_equal(ours, list(theirs("shares").pure_fields(case)))


def test_likeness_is_measured_alike(theirs):
    example = data.gravel()[:64, :72]
    for made in (data.gravel()[30:120, 20:100], np.tile(example[:40, :30], (2, 3)), data.grass()[:30, :50]):
        for name in ("distance", "largest_copy"):
            assert getattr(likeness, name)(example, made) == pytest.approx(
                getattr(theirs("likeness"), name)(example, made)
            )


def test_holes_are_cut_and_measured_alike(theirs, monkeypatch):
    def blurred(image, hole):
        return ndimage.gaussian_filter(image, 4, axes=(0, 1))

    some, asked = [phantoms.photographs(0, 400), phantoms.cells(0, 200)], []
    monkeypatch.setattr(
        theirs("cases"), "load", lambda _, suite: asked.append(suite) or some[len(asked) - 1 : len(asked)]
    )
    ours = holes.measure([holes.crop(case.image) for case in some], blurred)
    assert ours == pytest.approx(theirs("holes").measure(None, blurred))
    assert tuple(asked) == holes.SUITES
