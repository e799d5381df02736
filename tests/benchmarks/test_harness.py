"""The benchmarks' cases and measures, on inputs whose answers are known."""

import subprocess
import sys
from dataclasses import replace

import numpy as np
import pytest

from benchmarks.common import ROOT
from benchmarks.harness import annotator, cases, fields, forest, phantoms, scoring
from benchmarks.harness.profile import REST, Profile
from napari_texture import TextureBank


def test_scores_count_only_scored_pixels_and_only_the_truths_classes():
    truth, labels = np.array([1, 1, 1, 2, 255]), np.array([1, 1, 3, 2, 2])
    assert scoring.accuracy(labels, truth) == 75
    assert scoring.mean_iou(labels, truth) == pytest.approx(100 * (2 / 3 + 1) / 2)


@pytest.mark.parametrize("case", [phantoms.speckle(0, 48), phantoms.body((4, 32, 32))], ids=["rgb", "volume"])
def test_a_written_case_reads_back(case, tmp_path):
    cases.write_case(replace(case, examples={3: case.image[:2]}), tmp_path / "suite")
    (read,) = cases.read_suite(tmp_path / "suite")
    assert cases.suite_names(tmp_path) == ["suite"]
    assert (read.spacing, read.channel_axis, read.teacher) == (case.spacing, case.channel_axis, None)
    assert np.array_equal(read.examples[3], case.image[:2])
    assert all(np.array_equal(getattr(read, n), getattr(case, n)) for n in ("image", "truth", "scribbles"))


@pytest.mark.parametrize(
    ("change", "message"), [({"scribbles": None}, "must hold"), ({"truth": np.ones((5, 5))}, "do not fit")]
)
def test_a_faulty_case_is_refused(change, message, tmp_path):
    cases.write_case(replace(phantoms.cells(0, 48), **change), tmp_path)
    with pytest.raises(ValueError, match=message):
        cases.read_suite(tmp_path)


def test_the_forests_eigenvalues_are_lapacks():
    matrices = np.random.default_rng(0).normal(size=(50, 3, 3))
    matrices += matrices.mT
    found = forest._eigenvalues(
        *(matrices[:, i, j] for i, j in [(0, 0), (1, 1), (2, 2), (0, 1), (0, 2), (1, 2)])
    )
    assert np.allclose(np.sort(found, 0).T, np.linalg.eigvalsh(matrices))


def test_a_perfect_result_needs_no_correction():
    case = phantoms.photographs(0, 96)
    assert annotator.correct(case, lambda _: case.truth, 3) == ([100] * 4, 100, 0)


def test_a_pair_scores_only_what_its_teacher_knows():
    three, four = phantoms.cells(0, 64), phantoms.speckle(1, 64)
    _, pair = fields.pairs([three, four])
    assert pair.teacher is three.image and pair.scribbles is three.scribbles and pair.image is four.image
    assert np.array_equal(pair.truth, np.where(four.truth == 4, cases.UNSCORED, four.truth))


def test_the_profile_charges_a_step_for_what_it_calls_and_names_stale_steps():
    case, profile = phantoms.cells(0, 64), Profile({"bank": ["bank."], "gone": ["core.renamed"]})
    profile.run(TextureBank.from_labels, case.image, case.scribbles, channel_axis=-1)
    assert profile.steps.keys() == {"bank", REST} and profile.unused == {"core.renamed"}
    assert any(name.startswith("core.") for name in profile.functions)


def test_a_benchmark_runs_on_the_folder_that_it_is_given(tmp_path):
    cases.write_case(phantoms.photographs(0, 128), tmp_path / "mine")
    command = [sys.executable, "-m", "benchmarks", "--cases", tmp_path, "segmentation", "--forest"]
    row = subprocess.check_output(command, cwd=ROOT, text=True).splitlines()[-1].strip("| ").split(" | ")
    assert row[0] == "mine" and float(row[1]) > 50 and float(row[-1]) > 50
