"""Each command gives what its function gives, from the files that users have."""

import csv
import json
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest
import rasterio
import tifffile
import zarr
from PIL import Image

import napari_texture as nt
from napari_texture import io
from napari_texture.segmentation import METHODS


def pixels(path):
    return np.asarray(io.read_labels(path).data)


def on_map(size=10.0, east=5e5):
    transform = np.array([[size, 0, east], [0, -size, 4e6], [0, 0, 1]])
    steps = dict.fromkeys("yx", (size, "m"))
    return io.Grid.of((96, 128), None, steps, transform=transform, crs=rasterio.CRS.from_epsg(32615).to_wkt())


def write_boxes(path, **boxes):
    def feature(name, left, top, right, bottom):
        ring = [[left, top], [right, top], [right, bottom], [left, bottom], [left, top]]
        geometry = {"type": "Polygon", "coordinates": [ring]}
        return {"type": "Feature", "geometry": geometry, "properties": {"classification": {"name": name}}}

    Path(path).write_text(json.dumps([feature(name, *box) for name, box in boxes.items()]))


def test_the_list_of_commands_loads_no_numerical_library():
    script = (
        "import sys, napari_texture.cli as cli\n"
        "try: cli.main(['--help'])\n"
        "finally: print({'numpy', 'numba', 'dask', 'napari'} & set(sys.modules))"
    )
    shown = subprocess.run([sys.executable, "-c", script], capture_output=True, check=True).stdout
    assert b"segment" in shown
    assert shown.strip().endswith(b"set()")


def test_demo_without_a_display_writes_a_picture_and_keeps_an_earlier_one(run, monkeypatch):
    monkeypatch.setenv("QT_QPA_PLATFORM", "offscreen")
    Path("napari-texture-demo.png").write_text("mine")
    assert str(Path("napari-texture-demo-2.png").resolve()) in run("demo").out
    assert Path("napari-texture-demo.png").read_text() == "mine"
    assert np.ptp(io.read_image("napari-texture-demo-2.png").data, axis=-1).mean() > 20


def test_train_then_segment_equals_the_functions(run, scene):
    assert "1  wall" in run("train image.png --labels strokes.png --name 1=wall -o new.textures").out
    run("segment image.png --bank new.textures --smoothness 0.5 --confidence")
    expected = nt.segment(scene.image, nt.TextureBank.from_labels(scene.image, scene.strokes), smoothness=0.5)
    np.testing.assert_array_equal(pixels("image-labels.png"), expected.labels)
    np.testing.assert_array_equal(tifffile.imread("image-confidence.tif"), expected.confidence)
    assert io.read_labels("image-labels.png").class_names == {1: "wall", 2: "class 2"}


def test_a_class_keeps_its_label_across_banks_shapes_and_examples(run):
    write_boxes("drawn.geojson", grass=(70, 10, 100, 40), algae=(0, 0, 10, 10))
    run(
        "train image.png -b bank.textures --shapes drawn.geojson -o all.textures --example", "brick=brick.png"
    )
    before, after = nt.TextureBank.load("bank.textures"), nt.TextureBank.load("all.textures")
    assert dict(after.names) == {1: "brick", 2: "grass", 3: "algae"}
    assert after.painted == {1: before.painted[1] + 96 * 64, 2: before.painted[2] + 900, 3: 100}


def test_labels_in_a_folder_find_their_images_by_name(run, scene):
    Path("set").mkdir()
    for name, value in (("a", 1), ("a1", 2)):
        Image.fromarray(scene.image // value).save(f"set/{name}.png")
        Image.fromarray((scene.strokes > 0) * np.uint8(value)).save(f"set/{name}_mask.png")
    run("train set --labels set/*_mask.png -o set.textures")
    examples = nt.TextureBank.load("set.textures").examples
    assert {(example.source, *example.painted) for example in examples} == {("a", 1), ("a1", 2)}


def test_shapes_and_labels_are_brought_to_the_level_that_is_worked_at(run, scene):
    with tifffile.TiffWriter("pyramid.ome.tif") as tiff:
        tiff.write(scene.image.repeat(2, 0).repeat(2, 1), subifds=1, tile=(32, 32))
        tiff.write(scene.image, subfiletype=1, tile=(32, 32))
    Image.fromarray(scene.strokes.repeat(2, 0).repeat(2, 1)).save("large.png")
    write_boxes("drawn.geojson", a=(48, 24, 82, 168), b=(176, 24, 210, 168))
    expected = nt.segment(scene.image, nt.TextureBank.load("bank.textures")).labels
    for marks in ("--labels large.png", "--shapes drawn.geojson"):
        run(f"segment pyramid.ome.tif {marks} --level 1 -o out.tif --overwrite")
        np.testing.assert_array_equal(pixels("out.tif"), expected)


@pytest.mark.parametrize("axis", [0, -1])
def test_a_channel_axis_can_be_named_for_a_plain_tiff(run, scene, axis):
    tifffile.imwrite("bands.tif", np.stack([scene.image, 255 - scene.image], axis), photometric="minisblack")
    run(f"segment bands.tif --labels strokes.png --channel-axis {axis}")
    assert io.read_labels("bands-labels.tif").grid.axes == ("y", "x")
    assert (pixels("bands-labels.tif") == scene.truth).mean() > 0.85


def test_the_landsat_scene_and_its_shapefile_give_a_geotiff_in_one_command(run, shared):
    folder = shared / "formats" / "geotiff"
    image, shapes = folder / "LE70220491999322EDC01_stack.gtif", folder / "training_data.shp"
    run("segment --class-field class -o cover.tif", image, "--shapes", shapes)
    with rasterio.open(image) as source, rasterio.open("cover.tif") as result:
        assert (result.transform, result.crs, result.shape) == (source.transform, source.crs, source.shape)
        assert set(np.unique(result.read(1))) == {1, 2, 3, 4, 5}
    assert "Accuracy" in run("measure cover.tif --class-field class --truth", shapes).out


def test_a_dicom_series_gives_a_nifti_on_its_grid(run, shared):
    series = shared / "formats" / "dicom" / "CT5N"
    raster = io.read_image(series)
    strokes = np.zeros(raster.grid.shape, np.uint8)
    strokes[2, :4], strokes[2, -4:] = 1, 2
    io.write_labels("strokes.nii", strokes, like=raster)
    run("segment --labels strokes.nii --slice-smoothing 1 -o out", series)
    np.testing.assert_allclose(
        io.read_labels("out/CT5N-labels.nii.gz").grid.patient, raster.grid.patient, atol=1e-4
    )


def test_labels_that_lie_elsewhere_on_the_map_are_refused(run, scene):
    io.write_image("map.tif", scene.image, like=on_map())
    io.write_labels("shifted.tif", scene.strokes, like=on_map(east=6e5))
    assert "lies outside" in run("segment map.tif --labels shifted.tif", code=1).err


def test_another_pixel_size_is_pointed_out_or_corrected(run, scene):
    io.write_image("fine.tif", scene.image, like=on_map(10))
    io.write_image("coarse.tif", scene.image, like=on_map(20))
    line = "segment coarse.tif --train-on fine.tif --labels strokes.png --overwrite"
    assert "pixel size is 10 m, but that of coarse.tif is 20 m" in run(line).err
    assert "pixel size" not in run(line, "--rescale").err
    bank = nt.TextureBank.from_labels(scene.image, scene.strokes, pixel_size=nt.PixelSize(10, 10, "m"))
    expected = nt.segment(scene.image, bank.rescaled(nt.PixelSize(20, 20, "m"))).labels
    np.testing.assert_array_equal(pixels("coarse-labels.tif"), expected)


def test_classify_takes_method_options_and_writes_fit_maps(run, scene):
    run(
        "classify image.png --example 7=grass.png -m strong-mrf -O levels=1 --strictness 0.3 --fit -o found.png"
    )
    bank = nt.TextureBank.from_images({7: scene.image[:, 64:]})
    expected = nt.classify(scene.image, bank, method=nt.StrongMRFClassification(levels=1), strictness=0.3)
    np.testing.assert_array_equal(pixels("found.png"), expected.labels)
    np.testing.assert_array_equal(tifffile.imread("found-fit-7.tif"), expected.fit[7])


def test_synthesis_commands_equal_their_functions(run, scene):
    run("synthesize grass.png --size 72x40 --seed 3 --tileable -o grown.png")
    grown = nt.synthesize(scene.image[:, 64:], (40, 72), seed=3, tileable=True)
    np.testing.assert_array_equal(pixels("grown.png"), grown)

    write_boxes("hole.geojson", **{"": (90, 40, 96, 50), "pen": (96, 40, 102, 50)})
    hole = np.zeros(scene.image.shape, bool)
    hole[40:50, 90:102] = True
    run("inpaint image.png --mask hole.geojson -o mended.tif")
    np.testing.assert_array_equal(pixels("mended.tif"), nt.inpaint(scene.image, hole))

    run("texture-by-numbers truth.png --bank bank.textures -o painted.png")
    painted = nt.texture_by_numbers(nt.TextureBank.load("bank.textures"), scene.truth)
    np.testing.assert_array_equal(pixels("painted.png"), painted)


def test_measure_writes_one_table_for_many_files(run, scene):
    io.write_labels("map.tif", scene.truth, like=on_map(), names={1: "=brick"})
    run("measure map.tif strokes.png --truth truth.png --truth truth.png -o table.csv")
    with Path("table.csv").open(encoding="utf-8-sig", newline="") as file:
        rows = {(row["file"], row["label"]): row for row in csv.DictReader(file)}
    brick = rows["map.tif", "1"]
    assert (brick["class"], float(brick["area (m²)"]), float(brick["IoU"])) == ("'=brick", 96 * 64 * 100, 1)
    assert float(rows["strokes.png", "2"]["IoU"]) == pytest.approx((scene.strokes == 2).sum() / (96 * 64))
    assert "1536" in run("measure truth.png --pixel-size 0.5um").out


def test_joining_classes_of_one_label_and_two_names_is_pointed_out(run, scene):
    io.write_labels("other.tif", scene.strokes, names={1: "brick", 2: "moss"})
    told = run("train image.png -b bank.textures --labels other.tif -o new.textures").err
    assert "2 is both 'grass' and 'moss'" in told
    assert "brick" not in told


@pytest.mark.parametrize("axes", ["ZYX", "ZCYX", "CZYX", "ZYXS"])
def test_a_stack_as_the_example_gives_one_plane(run, scene, axes):
    sizes = {"Z": 2, "C": 2, "S": 3, "Y": 40, "X": 48}
    stack = np.resize(scene.image, [sizes[axis] for axis in axes])
    photometric = "rgb" if "S" in axes else "minisblack"
    tifffile.imwrite("stack.ome.tif", stack, photometric=photometric, metadata={"axes": axes})
    run("synthesize stack.ome.tif --size 24x16 -o grown.tif")
    grown = io.read_image("grown.tif")
    assert (grown.grid.shape, grown.rgb) == ((16, 24), "S" in axes)
    assert grown.data.size == 16 * 24 * stack.size // (2 * 40 * 48)


def test_a_truth_that_numbers_the_classes_otherwise_is_matched_by_name(run, scene):
    io.write_labels("found.tif", scene.truth, names={1: "brick", 2: "grass"})
    io.write_labels("right.tif", 3 - scene.truth, names={2: "brick", 1: "grass"})
    told = run("measure found.tif --truth right.tif")
    assert "Accuracy 100" in told.out
    assert "'grass' from 1 to 2" in told.err


def test_a_mask_may_be_painted_in_colour_and_an_empty_one_is_pointed_out(run, scene):
    painted = np.zeros((*scene.image.shape, 3), np.uint8)
    Image.fromarray(painted).save("empty.png")
    assert "marks nothing" in run("inpaint image.png --mask empty.png -o same.png").err
    painted[40:50, 90:102, 2] = 200
    Image.fromarray(painted).save("hole.png")
    run("inpaint image.png --mask hole.png -o mended.png")
    np.testing.assert_array_equal(pixels("mended.png"), nt.inpaint(scene.image, painted.any(axis=-1)))


@pytest.mark.parametrize(("channels", "code"), [(4, 1), (6, 0)])
def test_channels_that_a_file_does_not_declare_point_to_the_flag(run, scene, channels, code):
    zarr.create_array("bands.zarr", data=np.dstack([scene.image[:8, :8]] * channels))
    told = run("segment bands.zarr -b bank.textures", code=code).err
    assert "--channel-axis -1" in told
    assert "channel_axis" not in told


def test_a_readers_warning_is_a_plain_note(run, scene):
    tifffile.imwrite("turned.tif", scene.image, extratags=[(274, "H", 1, 3)])
    told = run("train turned.tif --labels strokes.png -o new.textures").err
    assert told.startswith("Note: ")
    assert "turned or mirrored" in told


def test_every_method_and_option_is_listed(run):
    listing = run("methods segment").out
    for name, method in METHODS.items():
        assert name in listing
        assert all(f"-O {each.name}=" in listing for each in method.options())
    assert "strong-mrf" in run("methods").out


@pytest.mark.parametrize(
    ("line", "cause"),
    [
        ("segment image.png", "nothing to learn from"),
        ("segment [red]gone.png -b bank.textures", "[red]gone.png matches no file"),
        ("segment gone.png -b bank.textures", "gone.png does not exist"),
        ("segment image.png -b image.png", "image.png"),
        ("segment image.png --example 1=brick.png", "only one class"),
        ("segment image.png --example brick.png", "CLASS=PATH"),
        ("segment brick.png --labels strokes.png", "(96, 64)"),
        ("segment strokes.png --labels image.png", "not swapped"),
        ("segment image.png --shapes strokes.png", "not a file of shapes"),
        ("segment image.png -b bank.textures -m magic", "no method 'magic'"),
        ("classify image.png -b bank.textures -m mrf -O odrer=2", "no option 'odrer'"),
        ("classify image.png -b bank.textures -m mrf -O order=x", "order must be"),
        ("segment image.png -b bank.textures -o out.jpg", "neither a folder nor a file"),
        ("segment image.png -b bank.textures --format bmp", "no format 'bmp'"),
        ("segment image.png -b bank.textures --level 1", "no level 1"),
        ("segment image.png brick.png -b bank.textures -o out.tif", "must be a folder"),
        ("segment image.png brick.png --labels strokes.png", "which image"),
        ("segment image.png -b bank.textures -o image.png --overwrite", "is an input"),
        ("classify image.png --example 1=brick.png -o brick.png --overwrite", "is an input"),
        ("texture-by-numbers truth.png --example 1=brick.png -o brick.png --overwrite", "is an input"),
        ("segment image.png -b bank.textures -o image.png/a.png", "image.png is a file"),
        ("synthesize grass.png -o image.png/a.png", "image.png is a file"),
        ("measure truth.png --truth truth.png --truth strokes.png", "two truths"),
        ("segment image.png -b bank.textures -o truth.png", "--overwrite"),
        ("train image.png --labels strokes.png -o bank.textures", "--overwrite"),
        ("train --labels strokes.png -o new.textures", "Name the image"),
        ("synthesize grass.png -o brick.png", "--overwrite"),
        ("synthesize grass.png --size big -o new.png", "--size"),
        ("inpaint image.png --mask strokes.png -o image.png --overwrite", "is an input"),
        ("measure truth.png --pixel-size small", "--pixel-size"),
    ],
)
def test_bad_input_is_named_and_changes_no_file(run, line, cause):
    def files():
        return {path: path.read_bytes() for path in Path().rglob("*") if path.is_file()}

    before = files()
    assert cause in run(line, code=1).err
    assert files() == before
