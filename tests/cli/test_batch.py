"""Many files, large files, and running a command again."""

import os
import shutil
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest
import tifffile

import napari_texture as nt
from napari_texture import io
from napari_texture.cli import console
from napari_texture.io import reading
from tests.scans import dataset, save, write_series

SEGMENT = "segment -b bank.textures"
# Twelve tiles of the 96 × 128 image, so that it counts as large.
STREAM = f"{SEGMENT} --tile 32"


@pytest.fixture
def expected(scene):
    return nt.segment(scene.image, nt.TextureBank.load("bank.textures"), tile=32)


def visible(folder):
    paths = (path.relative_to(folder).as_posix() for path in Path(folder).rglob("*") if path.is_file())
    return sorted(path for path in paths if ".napari-texture" not in path)


def copies(*names):
    for name in names:
        Path(name).parent.mkdir(exist_ok=True, parents=True)
        shutil.copy("image.png", name)


def test_a_bad_file_is_reported_and_the_rest_go_on(run):
    copies("in/a.png", "in/c.png")
    Path("in/b.png").write_bytes(Path("image.png").read_bytes()[:500])
    Path("in/notes.txt").write_text("no image")
    outcome = run(f"{SEGMENT} in -o out", code=1)
    assert "b.png" in outcome.err
    assert "1 of 3" in outcome.err
    assert visible("out") == ["a-labels.png", "c-labels.png"]


def test_a_folder_that_may_not_be_entered_stops_no_other_image(run, monkeypatch):
    copies("in/a.png")
    Path("in/lost+found").mkdir()
    stat = Path.stat

    # File modes do not bind root, who often runs the tests.
    def guarded(path, **options):
        if path.parent.name == "lost+found":
            raise PermissionError(13, "Permission denied", str(path))
        return stat(path, **options)

    monkeypatch.setattr(Path, "stat", guarded)
    assert "b.png" in run(f"{SEGMENT} in/lost+found/b.png in -o out", code=1).err
    assert visible("out") == ["a-labels.png"]


def test_results_of_images_with_one_name_do_not_collide(run, scene):
    copies("in/x/a.png", "in/y/a.png")
    tifffile.imwrite("in/y/a.tif", scene.image)
    run(f"{SEGMENT} in/**/a.* -o out --format tif")
    assert visible("out") == ["x/a-labels.tif", "y/a.png-labels.tif", "y/a.tif-labels.tif"]


def test_a_rerun_does_only_what_is_missing_and_takes_no_result_for_an_image(run):
    copies("in/a.png", "in/b.png")
    run(f"{SEGMENT} in --confidence")
    written = visible("in")
    Path("in/b-confidence.tif").unlink()
    again = run(f"{SEGMENT} in --confidence").out
    assert "a-labels.png is up to date" in again
    assert f"Wrote {Path('in/b-labels.png')}" in again
    assert run(f"{SEGMENT} --confidence", *Path("in").glob("[ab]*")).out.count("up to date") == 2
    assert visible("in") == written


@pytest.mark.parametrize(
    "change",
    [
        lambda: "--smoothness 0",
        lambda: "--name 1=other",
        lambda: os.utime("image.png", (1, 1)),
        lambda: Path("image-labels.png").write_bytes(b"\x89PNG cut short") and None,
    ],
)
def test_a_stale_or_changed_result_is_neither_taken_for_finished_nor_replaced_unasked(run, change):
    run(f"{SEGMENT} image.png")
    line = f"{SEGMENT} image.png {change() or ''}"
    before = Path("image-labels.png").read_bytes()
    assert "--overwrite" in run(line, code=1).err
    assert Path("image-labels.png").read_bytes() == before
    assert "Wrote" in run(line, "--overwrite").out


@pytest.mark.parametrize("ending", ["tif", "ome.zarr"])
def test_a_large_file_is_streamed_with_its_confidence(run, scene, expected, monkeypatch, ending):
    monkeypatch.setattr(reading, "SMALL", 0)
    tifffile.imwrite("tiled.tif", scene.image, tile=(48, 48), compression="zlib")
    run(f"{STREAM} tiled.tif --confidence -o out/a.{ending}")
    np.testing.assert_array_equal(io.read_labels(f"out/a.{ending}").data, expected.labels)
    np.testing.assert_array_equal(io.read_image(f"out/a-confidence.{ending}").data, expected.confidence)
    assert [path.suffix for path in Path("out/.napari-texture").iterdir()] == [".json"]


def test_overwriting_replaces_an_ome_zarr_but_no_other_folder(run):
    run(f"{SEGMENT} image.png -o a.zarr")
    run(f"{SEGMENT} brick.png -o a.zarr --overwrite")
    assert io.read_labels("a.zarr").data.shape == (96, 64)
    copies("mine.zarr/keep.png")
    run(f"{SEGMENT} image.png -o mine.zarr --overwrite", code=1)
    assert visible("mine.zarr") == ["keep.png"]


def test_each_series_in_a_file_gets_its_own_result(run, scene):
    with tifffile.TiffWriter("two.ome.tif") as tiff:
        tiff.write(scene.image)
        tiff.write(scene.image[:50])
    assert "--series" in run(f"{SEGMENT} two.ome.tif -o one.tif", code=1).err
    run(f"{SEGMENT} two.ome.tif -o one.tif --series 2")
    run(f"{SEGMENT} two.ome.tif -o out")
    assert visible("out") == ["two-1-labels.tif", "two-2-labels.tif"]
    assert (
        io.read_labels("out/two-2-labels.tif").data.shape == io.read_labels("one.tif").data.shape == (50, 128)
    )


def test_dicom_below_a_folder_hides_no_image_and_each_series_is_named_after_its_folder(run, scene):
    copies("in/a.png")
    for patient in ("p1", "p2"):
        write_series(
            Path("in", patient, "ct"), np.stack([scene.image] * 2), SeriesInstanceUID=f"1.{patient[1]}"
        )
    run(f"{SEGMENT} in -o out")
    volumes = [f"{patient}/ct-labels.nii.gz{more}" for patient in ("p1", "p2") for more in ("", ".label")]
    assert visible("out") == ["a-labels.png", *volumes]
    assert io.read_labels("out/p2/ct-labels.nii.gz").data.shape == (2, 96, 128)
    assert run(f"{SEGMENT} in/** -o out").out.count("up to date") == 3


def test_unrelated_dicom_files_in_a_folder_are_separate_inputs(run, scene):
    copies("in/a.png")
    for number, name in enumerate("bcd"):
        save(dataset(scene.image, SeriesInstanceUID=f"1.{number}"), Path(f"in/{name}.dcm"))
    Path("in/c.dcm").write_bytes(Path("in/c.dcm").read_bytes()[:-99])
    assert "1 of 4" in run(f"{SEGMENT} in -o out", code=1).err
    assert visible("out") == ["a-labels.png", "b-labels.tif", "d-labels.tif"]


def test_a_refused_series_fails_the_command_and_keeps_its_number(run, scene):
    volume = np.stack([scene.image] * 3)
    write_series(Path("in"), volume, depths=[0, 1, 5], SeriesNumber=1)
    write_series(Path("in"), volume, prefix="B", SeriesInstanceUID="1.9", SeriesNumber=7)
    outcome = run(f"{SEGMENT} in -o out", code=1)
    assert "unevenly spaced" in outcome.err
    assert "in-2-labels.nii.gz (CT series 7)" in outcome.out
    run(f"{SEGMENT} in --series 2 -o one.nii")


def test_a_deep_glob_does_not_look_inside_an_earlier_result(run):
    copies("in/x/a.png")
    run(f"{SEGMENT} in/** --format ome.zarr")
    assert run(f"{SEGMENT} in/** --format ome.zarr").out.splitlines() == [
        f"{Path('in/x/a-labels.ome.zarr')} is up to date"
    ]


def test_results_inside_a_series_folder_do_not_make_it_look_changed(run, scene):
    write_series(Path("ct"), np.stack([scene.image] * 2))
    run(f"{SEGMENT} ct -o ct/out")
    assert "up to date" in run(f"{SEGMENT} ct -o ct/out").out
    os.utime("ct/IM0001", (1, 1))
    assert "--overwrite" in run(f"{SEGMENT} ct -o ct/out", code=1).err


def test_images_that_are_passed_over_are_pointed_out(run, scene):
    write_series(Path("ct"), np.stack([scene.image] * 2))
    copies("ct/preview.png", "in/a.png", "in/b.czi")
    assert "preview.png" in run(f"{SEGMENT} ct -o out").err
    assert "Passing over 1 file(s)" in run(f"{SEGMENT} in").err
    Path("in/b.czi").unlink()
    assert "Passing over" not in run(f"{SEGMENT} in").err


def test_a_missing_extra_for_the_output_is_reported_before_the_work(run, monkeypatch):
    monkeypatch.setitem(sys.modules, "pyogrio", None)
    assert "napari-texture[geo]" in run(f"{STREAM} image.png -o out/a.gpkg", code=1).err
    assert not Path("out").exists()


def test_another_image_of_the_same_name_size_and_time_is_not_taken_for_done(run):
    for name in ("x/a.png", "y/a.png"):
        copies(name)
        os.utime(name, (1, 1))
    run(f"{SEGMENT} x -o out")
    assert "--overwrite" in run(f"{SEGMENT} y -o out", code=1).err


def test_a_log_gets_the_time_left(run, monkeypatch):
    monkeypatch.setattr(console, "_LOG_EVERY", 0)
    assert "%, about 0:" in run(f"{SEGMENT} image.png").err


KILLED_AT_THE_SIXTH_TILE = """
import os, signal, sys
from napari_texture.cli import main
from napari_texture.io.staging import StagedArray

put, tiles = StagedArray.put, iter(range(5 * 2))  # a tile is its labels and their confidence
def put_or_die(*arguments):
    if next(tiles, None) is None:
        os.kill(os.getpid(), getattr(signal, "SIGKILL", signal.SIGTERM))
    put(*arguments)
StagedArray.put = put_or_die
main(sys.argv[1:])
"""


def test_after_a_kill_there_is_no_output_and_a_rerun_carries_on(run, expected):
    line = f"{STREAM} image.png -o out/labels.tif"
    killed = subprocess.run([sys.executable, "-c", KILLED_AT_THE_SIXTH_TILE, *line.split()], timeout=600)
    assert killed.returncode != 0
    assert visible("out") == []
    shutil.copytree("out", "other")

    # A power cut can leave a file short, too.
    tile = next(Path("out").glob(".napari-texture/*/*/tiles/0/*"))
    tile.write_bytes(tile.read_bytes()[:-3])
    assert "4 of 12 tiles are done" in run(line).err
    np.testing.assert_array_equal(io.read_labels("out/labels.tif").data, expected.labels)

    assert "Carrying on" not in run(f"{STREAM} image.png -o other/labels.tif --smoothness 0").err
