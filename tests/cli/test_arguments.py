"""The verbs' arguments that depend on a file: channels, masks and voxel sizes; and what is said of each result."""

import csv
from pathlib import Path

import numpy as np
import pytest
import SimpleITK
import tifffile
from numpy.testing import assert_allclose, assert_array_equal
from PIL import Image
from rasterio.transform import from_origin

import napari_texture as nt
from napari_texture import io
from napari_texture.batch.listener import ImageResult
from napari_texture.batch.summary import ranked
from napari_texture.io import reading
from tests.maps import TRANSFORM, annotation, on_map, square, write_geojson, write_geotiff

SEGMENT = "segment -b bank.textures"


def labels_in(path):
    return np.asarray(io.read_labels(path).data)


def bank():
    return nt.TextureBank.load("bank.textures")


def write_channels(path, **planes):
    metadata = {"axes": "CYX", "Channel": {"Name": list(planes)}}
    tifffile.imwrite(path, np.stack(list(planes.values())), metadata=metadata, photometric="minisblack")


def write_scan(path, voxels, spacing=(3, 1, 1)):
    scan = SimpleITK.GetImageFromArray(voxels)
    scan.SetSpacing(spacing[::-1])
    SimpleITK.WriteImage(scan, path)


@pytest.fixture
def volume(scene):
    voxels = np.stack([np.roll(scene.image, 5 * n, 0)[:48, 32:96] for n in range(6)])
    strokes = np.zeros(voxels.shape, np.uint8)
    strokes[2, 8:40, 4:20], strokes[2, 8:40, 44:60] = 1, 2
    write_scan("ct.nii.gz", voxels)
    write_scan("paint.nii.gz", strokes)
    return voxels, strokes


def test_flags_reach_the_verb(run, scene):
    run(f"{SEGMENT} image.png --nearby 1 --no-adapt --any-direction --confidence")
    expected = nt.segment(scene.image, bank(), nearby=1, adapt=False, any_direction=True)
    assert_array_equal(io.read_image("image-confidence.tif").data, expected.confidence)
    assert not np.array_equal(expected.confidence, nt.segment(scene.image, bank()).confidence)


def test_named_channels_are_matched_in_any_order_and_chosen_by_name_or_index(run, scene):
    noise = np.random.default_rng(0).integers(0, 255, scene.image.shape, np.uint8)
    write_channels("a.ome.tif", DAPI=scene.image, **{"488": noise})
    write_channels("b.ome.tif", **{"488": noise}, Cy5=noise.T.reshape(noise.shape), Dapi=scene.image)
    run("train a.ome.tif --labels strokes.png -o both.textures")
    run("segment a.ome.tif b.ome.tif -b both.textures")
    assert_array_equal(labels_in("a-labels.tif"), labels_in("b-labels.tif"))

    alone = nt.segment(scene.image, bank()).labels
    for number, chosen in enumerate(["dapi", "2", "2-2"]):
        said = run(f"segment b.ome.tif -b both.textures --channels {chosen} -o {number}.tif").err
        assert "2 (Dapi)" in said
        assert_array_equal(labels_in(f"{number}.tif"), alone)
    assert "exists" in run("segment b.ome.tif -b both.textures --channels 488 -o 0.tif", code=1).err
    assert (
        "0 (488), 1 (Cy5), 2 (Dapi)"
        in run("segment b.ome.tif -b both.textures --channels 3 -o x.tif", code=1).err
    )
    write_channels("c.ome.tif", **{"488": noise}, dapi=scene.image)
    run("train c.ome.tif --labels strokes.png -b both.textures -o joined.textures")
    examples = nt.TextureBank.load("joined.textures").examples
    assert_array_equal(examples[0].pixels, examples[len(examples) // 2].pixels)
    run("train a.ome.tif --labels strokes.png --channels 488 -o one.textures")
    assert nt.TextureBank.load("one.textures").channel_names == ("488",)


def test_channels_that_are_not_chosen_do_not_bear_on_the_examples(run, scene):
    cloudy = np.where(scene.truth == 1, np.nan, 1).astype(np.float32)
    write_channels("a.ome.tif", haze=cloudy, GFP=scene.image.astype(np.float32))
    write_channels("b.ome.tif", GFP=scene.image, Cy5=scene.image // 2)
    line = "train a.ome.tif b.ome.tif --labels strokes.png --labels strokes.png -o new.textures --overwrite"
    assert "others' are GFP, Cy5" in run(line).err
    assert not run(line, "--channels", "GFP").err
    assert nt.TextureBank.load("new.textures").painted == {k: 2 * n for k, n in bank().painted.items()}
    write_channels("c.ome.tif", FITC=scene.image, Hoechst=scene.image // 2)
    assert "matched by their order" in run("segment c.ome.tif --train-on b.ome.tif --labels strokes.png").err


def test_a_thumbnails_mask_is_stretched_and_points_are_no_mask(run, scene):
    Image.fromarray(scene.truth[::8, ::8] == 2).save("small.png")
    assert "stretched" in run(f"{SEGMENT} image.png --within small.png").err
    assert_array_equal(labels_in("image-labels.png") != 0, scene.truth == 2)
    Path("points.csv").write_text("x,y\n3,3")
    assert "no polygon" in run(f"{SEGMENT} image.png --within points.csv -o x.png", code=1).err


def test_a_picture_is_matched_to_a_bank_that_names_its_colours_in_another_order(run, scene):
    red, green, blue = scene.image, scene.image[::-1], 255 - scene.image
    write_channels("bgr.ome.tif", Blue=blue, Green=green, Red=red)
    Image.fromarray(np.dstack([red, green, blue])).save("rgb.png")
    run("segment bgr.ome.tif rgb.png --train-on bgr.ome.tif --labels strokes.png --confidence")
    assert_array_equal(*(io.read_image(f"{name}-confidence.tif").data for name in ("bgr", "rgb")))


@pytest.mark.parametrize("is_large", [False, True])
def test_shapes_and_a_cropped_mask_bound_the_result_where_they_lie(run, scene, monkeypatch, is_large):
    if is_large:
        monkeypatch.setattr(reading, "SMALL", 100)
    tile = ["--tile", "32"] * is_large
    expected = np.zeros(scene.image.shape, bool)
    expected[20:60, 40:80] = True
    shapes = [annotation([square(40, 20, 40)], "Tissue"), annotation([square(0, 0, 10)], "Fold")]
    write_geojson(Path("parts.geojson"), shapes)
    run(f"{SEGMENT} image.png --within parts.geojson --within-label tissue", *tile)
    assert_array_equal(labels_in("image-labels.png") != 0, expected)

    write_geotiff("scene.tif", scene.image)
    ((left, top),) = on_map([(40, 20)])
    write_geotiff(
        "area.tif",
        np.full((40, 40), 7, np.uint8),
        transform=from_origin(left, top, TRANSFORM.a, -TRANSFORM.e),
    )
    for label in ([], ["--within-label", "7"]):
        run(f"{SEGMENT} scene.tif --within area.tif --overwrite", *tile, *label)
        assert_array_equal(labels_in("scene-labels.tif") != 0, expected)


def test_each_image_has_its_own_mask_and_a_changed_mask_is_noticed(run, scene):
    Path("in").mkdir()
    for name in ("a", "a-2", "c"):
        Image.fromarray(scene.image).save(f"in/{name}.png")
    for name, value in (("a", 1), ("a-2", 2)):
        Image.fromarray(scene.truth == value).save(f"in/{name}-mask.png")
    line = f"{SEGMENT} in --within in/*-mask.png -o out"
    assert "No mask's name begins with that of in/c.png" in run(line, code=1).err
    assert sorted(path.name for path in Path("out").glob("*.png")) == ["a-2-labels.png", "a-labels.png"]
    assert_array_equal(labels_in("out/a-2-labels.png") != 0, scene.truth == 2)
    Image.fromarray(scene.strokes).save("in/a-mask.png")
    assert "out/a-labels.png exists" in run(line, code=1).err
    assert "It has: 1, 2" in run(f"{SEGMENT} image.png --within truth.png --within-label 3", code=1).err


def test_a_planes_mask_holds_for_a_whole_stack(run, scene):
    tifffile.imwrite("film.tif", np.stack([scene.image] * 2), imagej=True, metadata={"axes": "TYX"})
    write_geojson(Path("well.geojson"), [annotation([square(40, 20, 40)], "well")])
    assert "every plane" in run(f"{SEGMENT} film.tif --within well.geojson -o a.tif").err
    assert (labels_in("a.tif") != 0).sum((1, 2)).tolist() == [1600, 1600]
    run(f"{SEGMENT} film.tif --within strokes.png -o b.tif")
    assert_array_equal(labels_in("b.tif") != 0, [scene.strokes != 0] * 2)


def test_a_scan_is_a_volume_unless_there_is_a_reason_and_the_command_says_which(run, volume):
    voxels, strokes = volume
    solid = nt.segment(
        voxels, nt.TextureBank.from_labels(voxels, strokes, spacing=(3, 1, 1)), spacing=(3, 1, 1)
    )
    flat = nt.segment(voxels, nt.TextureBank.from_labels(voxels, strokes))
    assert not np.array_equal(solid.confidence, flat.confidence)
    for name, flag, expected, said in [
        ("solid", "", solid, "as a volume, with voxels of 3 × 1 × 1 mm"),
        ("flat", "--slice-by-slice", flat, "slice by slice"),
    ]:
        assert (
            f"is labelled {said}"
            in run(f"segment ct.nii.gz --labels paint.nii.gz --confidence {flag} -o {name}.nii").err
        )
        assert_array_equal(io.read_image(f"{name}-confidence.nii").data, expected.confidence)
    assert "slice by slice, as the bank" in run(f"{SEGMENT} ct.nii.gz").err
    assert (
        "as slice smoothing"
        in run("segment ct.nii.gz --labels paint.nii.gz --slice-smoothing 1 -o s.nii").err
    )


def test_a_series_of_volumes_is_labelled_and_measured_volume_by_volume(run, volume):
    voxels, strokes = volume
    about = {"axes": "TZYX", "spacing": 3, "unit": "mm"}
    tifffile.imwrite("film.tif", np.stack([voxels, voxels]), imagej=True, metadata=about)
    run("segment film.tif --train-on ct.nii.gz --labels paint.nii.gz --tile 32")
    counts = (labels_in("film-labels.tif") == 1).sum((1, 2, 3))
    run("measure film-labels.tif --per-frame --hide 2 -o table.csv")
    rows = list(csv.DictReader(Path("table.csv").read_text("utf-8-sig").splitlines()))
    assert [float(row["volume (mm³)"]) for row in rows] == (3 * counts).tolist()
    assert counts[0] == counts[1] == pytest.approx(strokes.size / 2, rel=0.2)
    assert "2 frames, which are added up" in run("measure film-labels.tif").err


def test_a_banks_spacing_is_in_millimetres_whatever_the_file_or_the_flag_uses(run, volume):
    voxels, strokes = volume
    microns = {"axes": "ZYX", "spacing": 2, "unit": "um"}
    tifffile.imwrite("cells.tif", voxels, imagej=True, resolution=(2, 2), metadata=microns)
    tifffile.imwrite("film.tif", voxels, imagej=True, metadata={"axes": "TYX"})
    tifffile.imwrite("plain.tif", voxels)
    tifffile.imwrite("paint.tif", strokes)
    train = "train --labels paint.tif -o v.textures --overwrite"
    for given, spacing in [
        ("film.tif", None),
        ("plain.tif", None),
        ("plain.tif --volume", (1, 1, 1)),
        ("plain.tif --spacing 4x1x1µm", (0.004, 0.001, 0.001)),
        ("cells.tif", (0.002, 0.0005, 0.0005)),
    ]:
        run(f"{train} {given}")
        assert nt.TextureBank.load("v.textures").examples[0].spacing == pytest.approx(spacing)
    assert "follow in time" in run(f"{train} film.tif --spacing 1,1,1", code=1).err
    for bad in ("1,1", "0,1,1", "1,1,1s", "1,5,0,7,0,7"):
        assert "--spacing takes" in run(f"{train} plain.tif --spacing {bad}", code=1).err


@pytest.mark.parametrize("tile", ["auto", "32"])
def test_probabilities_are_written_and_never_taken_for_images(run, scene, tile):
    run(f"{SEGMENT} image.png --probabilities --confidence --summary s.csv --tile {tile}")
    first, second, confidence = (
        io.read_image(f"image-{name}.tif").data for name in ("probability-1", "probability-2", "confidence")
    )
    assert_allclose(first + second, 1, atol=1e-5)
    assert_allclose(np.where(labels_in("image-labels.png") == 1, first, second), confidence, atol=1e-6)
    (row,) = csv.DictReader(Path("s.csv").read_text("utf-8-sig").splitlines())
    assert float(row["mean confidence"]) == pytest.approx(confidence.mean(), abs=0.003)
    assert "probability" not in run("measure image*").out


def test_each_unfamiliar_file_is_named_and_ranked_first_even_when_it_is_up_to_date(run, scene):
    noise = np.random.default_rng(0).integers(0, 255, scene.image.shape, np.uint8)
    for name in ("x.png", "y.png"):
        Image.fromarray(noise).save(name)
    Path("z.png").write_text("no picture")
    for _ in range(2):
        said = run(f"{SEGMENT} image.png x.png y.png z.png --summary s.csv", code=1).err
        warned = [line.split(": ")[1] for line in said.splitlines() if line.startswith("Warning")]
        assert warned == ["x.png", "y.png"]
        assert "2 of 3 images are unlike" in said and "3  image.png" in said
        rows = list(csv.DictReader(Path("s.csv").read_text("utf-8-sig").splitlines()))
        assert [row["status"] for row in rows] == ["failed", "unfamiliar", "unfamiliar", "done"]
    Path("s.csv").write_text("my notes")
    assert "exists" in run(f"{SEGMENT} image.png --summary s.csv", code=1).err
    assert Path("s.csv").read_text() == "my notes"


def test_familiar_images_are_ranked_by_their_confidence():
    figures = {"sure": (0.9, 0.95), "odd": (1.1, 0.9), "unsure": (0.5, 0.6), "odder": (2.0, 0.99)}
    results = [ImageResult(Path(name), unfamiliarity=u, confidence=c) for name, (u, c) in figures.items()]
    assert [each.source.name for each in ranked(results)] == ["odder", "odd", "unsure", "sure"]
