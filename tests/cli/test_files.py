"""Files as users have them, from the command line."""

import csv
import io as text_io
import json
import shutil
import sys
import threading
from pathlib import Path

import numpy as np
import pytest
import rasterio
import rasterio.shutil
import zarr
from numpy.testing import assert_array_equal
from PIL import Image
from rasterio.transform import from_origin

import napari_texture as nt
from napari_texture import io
from napari_texture.batch import labelling, receipts
from napari_texture.cli import console, main
from napari_texture.core.files import locked
from tests.maps import feature, square, write_geojson, write_geotiff

SEGMENT = "segment -b bank.textures"
RED, GREEN, WHITE = (255, 0, 0), (0, 255, 0), (255, 255, 255)


def paint(name, labels, *colors):
    Image.fromarray(np.array(colors, np.uint8)[labels]).save(name)


def accuracy(path, truth):
    return (io.read_labels(path).data == truth).mean()


def test_a_colour_is_one_class_in_every_painting_and_in_the_truth(run, scene):
    paint("a.png", scene.strokes, WHITE, WHITE, GREEN)
    paint("b.png", scene.strokes, WHITE, RED, GREEN)
    paint("right.png", scene.truth, WHITE, RED, GREEN)
    run("segment image.png --labels a.png --labels b.png -o found.png")
    assert io.read_labels("found.png").class_names == {1: "#00ff00", 2: "#ff0000"}
    assert (
        f"Accuracy {accuracy('found.png', 3 - scene.truth):.2%}"
        in run("measure found.png --truth right.png").out
    )
    paint("other.png", scene.truth, WHITE, RED, (0, 0, 255))
    assert "'#0000ff' as 3" in run("measure found.png --truth other.png").err


def test_a_name_gives_way_to_a_later_files_own_number(run):
    for name, other in (("a", 1), ("b", 2)):
        boxes = [
            feature([square(10, 10 + 30 * other, 9)], label=0),
            feature([square(90, 30 * other, 9)], label=other),
        ]
        write_geojson(Path(f"{name}.geojson"), boxes)
    run("train image.png --shapes a.geojson --shapes b.geojson -o new.textures")
    bank = nt.TextureBank.load("new.textures")
    assert (bank.painted, bank.names) == ({1: 81, 2: 81, 3: 162}, {3: "0"})


def test_segments_join_by_name_whatever_their_numbers(run, scene):
    io.write_labels("a.seg.nrrd", scene.strokes, names={1: "brick", 2: "grass"})
    io.write_labels("b.seg.nrrd", scene.strokes == 2, names={1: "grass"})
    assert (
        "'grass' from 1 to 2"
        in run("train image.png --labels a.seg.nrrd --labels b.seg.nrrd -o new.textures").err
    )
    assert nt.TextureBank.load("new.textures").painted[1] == (scene.strokes == 1).sum()


def test_a_class_that_is_painted_only_on_missing_data_is_named(run, scene):
    write_geotiff("map.tif", np.where(scene.truth == 2, 0, scene.image.clip(1)), nodata=0)
    assert "Nothing is learnt of 'class 2'" in run("train map.tif --labels strokes.png -o new.textures").err


@pytest.mark.parametrize(("trained", "given"), [("RGBA", "RGBA"), ("RGBA", "L"), ("L", "RGB"), ("RGB", "L")])
def test_a_bank_fits_the_same_picture_with_or_without_colour_and_alpha(run, scene, trained, given):
    pixels = np.atleast_3d(Image.fromarray(scene.image).convert(trained))
    nt.TextureBank.from_labels(pixels, scene.strokes, channel_axis=-1).save("new.textures")
    Image.fromarray(scene.image).convert(given).save("photo.png")
    run("segment photo.png -b new.textures")
    assert accuracy("photo-labels.png", scene.truth) > 0.95


@pytest.mark.parametrize("ending", ["png", "tif"])
def test_inpainting_keeps_alpha_and_fills_a_transparent_hole(run, scene, ending):
    alpha, hole = np.tile(np.arange(128, dtype=np.uint8) * 2, (96, 1)), np.zeros((96, 128), bool)
    hole[40:46, 20:26] = True
    Image.fromarray(np.dstack([scene.image] * 3 + [alpha * ~hole])).save(f"photo.{ending}")
    Image.fromarray(hole).save("hole.png")
    run(f"inpaint photo.{ending} --mask hole.png -o mended.{ending}")
    mended = np.array(Image.open(f"mended.{ending}"))
    assert_array_equal(mended[..., 3], np.where(hole, 255, alpha))
    assert_array_equal(mended[~hole, 0], scene.image[~hole])


def test_a_folder_of_slices_is_one_stack_when_asked(run, scene):
    for folder, name in (("slices", "image.png"), ("painted", "strokes.png")):
        Path(folder).mkdir()
        for number in range(2):
            shutil.copy(name, f"{folder}/{number}.png")
    run("segment slices --labels painted --stack")
    assert io.read_labels("slices-labels.tif").grid.shape == (2, 96, 128)
    assert "up to date" in run("segment slices --labels painted --stack").out


def test_a_scenes_bands_are_one_image_and_a_changed_band_is_noticed(run, scene):
    Path("scene").mkdir()
    for band in (2, 3):
        write_geotiff(f"scene/LC08_L2SP_190026_SR_B{band}.TIF", scene.image // band)
    line = "segment scene --labels strokes.png -o out"
    assert not run(line).err
    assert accuracy("out/scene-labels.tif", scene.truth) > 0.95
    write_geotiff("scene/LC08_L2SP_190026_SR_B3.TIF", scene.image)
    assert "--overwrite" in run(line, code=1).err


def test_a_vrt_is_labelled_without_its_sheets_and_notices_a_changed_one(run, scene):
    Path("in").mkdir()
    rasterio.shutil.copy(write_geotiff("in/sheet.tif", scene.image), "in/all.vrt", driver="VRT")
    told = run(f"{SEGMENT} in -o out")
    assert (told.out.count("Wrote"), "part of another's image" in told.err) == (1, True)
    write_geotiff("in/sheet.tif", scene.image[::-1])
    assert "--overwrite" in run(f"{SEGMENT} in -o out", code=1).err


def test_a_zipped_ome_zarr_is_trained_from_its_own_labels(run, scene):
    io.write_image("a.zarr", scene.image)
    zarr.open_group("a.zarr").create_group("labels")
    io.write_labels("strokes.zarr", scene.strokes)
    Path("strokes.zarr").rename("a.zarr/labels/strokes")
    shutil.make_archive("a.ome.zarr", "zip", "a.zarr")
    run("segment a.ome.zarr.zip --labels a.ome.zarr.zip")
    assert accuracy("a-labels.ome.zarr", scene.truth) > 0.95


def test_slicers_volume_gives_slicers_segmentation(run, scene):
    io.write_image("scan.nrrd", np.stack([scene.image] * 2))
    assert "scan-labels.seg.nrrd, scan-confidence.nrrd" in run(f"{SEGMENT} scan.nrrd --confidence").out
    assert io.read_labels("scan-labels.seg.nrrd").class_names == {1: "brick", 2: "grass"}


def test_measure_takes_the_results_in_a_folder_and_not_their_images(run, scene):
    Path("in").mkdir()
    shutil.copy("image.png", "in/a.png")
    run(f"{SEGMENT} in --confidence")
    shutil.copy("truth.png", "in/drawn.png")
    for arguments in ("in", "in/a.png in/a-confidence.tif in/a-labels.png in/drawn.png"):
        run(f"measure {arguments} -o areas.csv --overwrite")
        rows = csv.DictReader(Path("areas.csv").read_text("utf-8-sig").splitlines())
        assert {Path(row["file"]).name for row in rows} == {"a-labels.png", "drawn.png"}


def test_measure_says_that_it_corrects_a_projection(run):
    write_geotiff(
        "cover.tif",
        np.ones((100, 100), np.uint8),
        crs="EPSG:3857",
        transform=rasterio.Affine(10, 0, 0, 0, -10, 8_400_238),
    )
    told = run("measure cover.tif")
    assert (" 2508" in told.out, "projection distorts" in told.err) == (True, True)


def test_a_second_command_waits_for_the_first_and_deletes_none_of_its_work(run, monkeypatch):
    work = Path(".napari-texture/image-labels.png.partial/other")
    work.mkdir(parents=True)
    waiting, kept = threading.Event(), []
    monkeypatch.setattr(console.Terminal, "note", lambda self, text: "Waiting" in text and waiting.set())
    with locked(Path(".napari-texture/image-labels.png.lock")):
        (second := threading.Thread(target=run, args=[f"{SEGMENT} image.png"])).start()
        kept += [waiting.wait(120), work.exists()]
    second.join()
    assert (kept, Path("image-labels.png").exists()) == ([True, True], True)


def test_a_result_stays_done_after_an_upgrade_and_so_does_one_from_version_0_1_0(run, monkeypatch):
    run(f"{SEGMENT} image.png")
    monkeypatch.setattr(receipts, "__version__", "9.9")
    assert "up to date" in run(f"{SEGMENT} image.png").out
    receipt = Path(".napari-texture/image-labels.png.json")
    receipt.write_text(json.dumps(json.loads(receipt.read_text()) | {"job": "then"}))
    run(f"{SEGMENT} image.png", code=1)
    monkeypatch.setattr(labelling, "released_job", lambda *_: "then")
    assert "up to date" in run(f"{SEGMENT} image.png").out


def test_an_encoding_without_a_names_letters_fails_no_command(scene, monkeypatch):
    io.write_labels("cover.tif", scene.truth, names={1: "森"})
    monkeypatch.setattr(sys, "stdout", text_io.TextIOWrapper(text_io.BytesIO(), "cp1252"))
    with pytest.raises(SystemExit, match="0"):
        main(["measure", "cover.tif"])
    assert rb"\u68ee" in sys.stdout.buffer.getvalue()


def test_a_truth_that_only_numbers_its_classes_otherwise_is_pointed_out(run, scene):
    Image.fromarray(np.array([0, 255, 1], np.uint8)[scene.truth]).save("other.png")
    assert "its 1 as 2, its 255 as 1" in run("measure truth.png --truth other.png").err
    assert not run("measure truth.png --truth strokes.png").err


def test_a_grey_picture_and_one_stored_as_rgb_share_a_bank(run, scene):
    Image.fromarray(scene.image).convert("RGB").save("rgb.png")
    run("train image.png rgb.png --labels strokes.png --labels strokes.png -o new.textures")
    assert nt.TextureBank.load("new.textures").channels == 1


def test_regions_west_of_greenwich_land_on_a_map_that_counts_to_360(run):
    write_geotiff("a.tif", np.ones((10, 20), np.uint8), crs="EPSG:4326", transform=from_origin(260, 40, 1, 1))
    write_geojson(Path("farm.geojson"), [feature([square(-98, 33, 4)], name="farm")])
    run("measure a.tif --regions farm.geojson -o a.csv")
    assert [row["pixels"] for row in csv.DictReader(Path("a.csv").read_text("utf-8-sig").splitlines())] == [
        "16"
    ]
