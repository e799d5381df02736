import json
import subprocess
import sys

import dask.array as da
import numpy as np
import pyogrio
import pytest
import rasterio
import shapely
from numpy.testing import assert_array_equal

from napari_texture import TextureError, io
from napari_texture.io.shapes import _tracing
from tests.maps import TRANSFORM, UTM, write_geotiff

NAMES, COLORS = {2: "=forêt", 7: "水"}, {2: "#102030", 7: "#ffeedd"}


@pytest.fixture
def labels(noise):
    """Speckled, so that there are holes, islands in holes, and regions that touch at a corner."""
    return np.array([0, 2, 2, 7], np.uint8)[noise(20, 30) % 4]


@pytest.fixture(params=["map", "picture"])
def like(request, tmp_path, noise):
    if request.param == "map":
        return io.read_image(write_geotiff(tmp_path / "scene.tif", noise(20, 30)))
    return io.Raster((noise(20, 30),), io.Grid.of((20, 30)))


@pytest.mark.parametrize("suffix", [".tif", ".png", ".nii.gz", ".zarr"])
@pytest.mark.parametrize("kind", [np.asarray, lambda a: a.astype(float), lambda a: da.from_array(a, 7)])
def test_labels_come_back_with_their_classes(tmp_path, labels, like, suffix, kind):
    io.write_labels(tmp_path / f"a{suffix}", kind(labels), like=like, names=NAMES, colors=COLORS)
    written = io.read_labels(tmp_path / f"a{suffix}")
    assert_array_equal(np.squeeze(written.data), labels)
    assert (written.class_names, written.class_colors) == (NAMES, COLORS)


@pytest.mark.parametrize("value", [300, -5, 2**40])
@pytest.mark.parametrize("suffix", [".tif", ".nii"])
def test_any_label_value_is_kept(tmp_path, like, value, suffix):
    io.write_labels(tmp_path / f"a{suffix}", np.full((20, 30), value), like=like, names={value: "a"})
    assert (io.read_labels(tmp_path / f"a{suffix}").data == value).all()


@pytest.mark.parametrize(
    ("shape", "axis"),
    [((8, 9), None), ((8, 9, 3), -1), ((8, 9, 4), -1), ((2, 8, 9, 5), -1), ((2, 3, 8, 9), None)],
)
@pytest.mark.parametrize("dtype", ["uint8", ">i2", "float32"])
def test_a_tiff_holds_any_image(tmp_path, noise, shape, axis, dtype):
    io.write_image(tmp_path / "a.tif", noise(*shape, dtype=dtype), channel_axis=axis)
    written = io.read_image(tmp_path / "a.tif")
    assert_array_equal(written.data, noise(*shape))
    assert written.grid.shape == shape[:axis]


@pytest.mark.parametrize("suffix", [".geojson", ".gpkg"])
@pytest.mark.parametrize("tile", [8, 4096])
def test_polygons_are_valid_and_give_back_the_labels(tmp_path, labels, like, suffix, tile, monkeypatch):
    monkeypatch.setattr(_tracing, "_TILE", tile)
    io.write_polygons(tmp_path / f"a{suffix}", labels, like=like, names=NAMES, colors=COLORS)
    shapes = io.read_shapes(tmp_path / f"a{suffix}", like)
    assert_array_equal(shapes.labels(), labels)
    assert (shapes.names, shapes.colors) == (NAMES, COLORS)
    if suffix == ".gpkg" or not like.grid.is_map:
        assert shapely.is_valid(shapely.from_wkb(pyogrio.raw.read(tmp_path / f"a{suffix}")[2])).all()


def test_geojson_is_laid_out_as_qupath_reads_it(tmp_path):
    stack = np.zeros((3, 6, 8), int)
    stack[2, 1:3, 4:7] = 2
    io.write_polygons(tmp_path / "a.geojson", stack, names=NAMES, colors=COLORS)
    (feature,) = json.loads((tmp_path / "a.geojson").read_text())["features"]
    assert feature["properties"]["objectType"] == "annotation"
    assert feature["properties"]["classification"] == {"name": "=forêt", "color": [16, 32, 48]}
    assert feature["geometry"]["plane"] == {"c": -1, "z": 2, "t": 0}
    assert shapely.geometry.shape(feature["geometry"]).bounds == (4, 1, 7, 3)
    assert_array_equal(
        io.read_shapes(tmp_path / "a.geojson", io.Raster((stack,), io.Grid.of(stack.shape))).labels(), stack
    )


def test_polygons_from_a_coarse_level_are_in_the_full_images_pixels(tmp_path):
    coarse = io.Grid.of((40, 60)).resampled((10, 15))
    io.write_polygons(tmp_path / "a.geojson", np.ones((10, 15), int), like=coarse)
    assert pyogrio.read_info(tmp_path / "a.geojson")["total_bounds"] == (0, 0, 60, 40)


def test_a_geopackage_is_in_the_sources_crs(tmp_path, noise):
    scene = io.read_image(write_geotiff(tmp_path / "a.tif", noise(20, 30)))
    io.write_polygons(tmp_path / "a.gpkg", np.ones((20, 30), int), like=scene)
    about = pyogrio.read_info(tmp_path / "a.gpkg")
    assert (about["crs"], about["total_bounds"]) == (UTM, rasterio.transform.array_bounds(20, 30, TRANSFORM))


@pytest.mark.parametrize("suffix", [".geojson", ".gpkg"])
def test_empty_labels_give_a_file_without_polygons(tmp_path, like, suffix):
    io.write_polygons(tmp_path / f"a{suffix}", np.zeros((20, 30), int), like=like)
    assert pyogrio.read_info(tmp_path / f"a{suffix}")["features"] == 0


@pytest.mark.parametrize("suffix", [".tif", ".png", ".nii", ".zarr", ".geojson", ".gpkg"])
def test_an_earlier_file_survives_a_failed_or_unasked_write(tmp_path, labels, like, suffix):
    write, path = (
        io.write_polygons if suffix in (".geojson", ".gpkg") else io.write_labels,
        tmp_path / f"a{suffix}",
    )

    def files():
        return {each: each.read_bytes() for each in tmp_path.rglob("*") if each.is_file()}

    def fail(block):
        raise OSError(28, "No space left on device")

    write(path, labels, like=like, names=NAMES)
    before = files()
    with pytest.raises(TextureError, match="already exists"):
        write(path, labels + 1, like=like)
    with pytest.raises(TextureError, match="No space left"):
        write(path, da.from_array(labels).map_blocks(fail, meta=labels), like=like, overwrite=True)
    assert files() == before


@pytest.mark.skipif(sys.platform == "win32", reason="limits the size of files with setrlimit")
def test_a_full_disk_is_noticed_though_gdal_does_not_raise(tmp_path, noise):
    write_geotiff(tmp_path / "a.tif", noise(200, 200))
    (tmp_path / "b.tif").write_text("earlier")
    script = (
        "import resource; from napari_texture import io; a = io.read_image('a.tif');"
        "resource.setrlimit(resource.RLIMIT_FSIZE, (9000, 9000));"
        "io.write_labels('b.tif', a.data, like=a, overwrite=True)"
    )
    result = subprocess.run(
        [sys.executable, "-B", "-c", script], cwd=tmp_path, capture_output=True, text=True
    )
    assert "TextureError: Cannot write b.tif" in result.stderr
    assert (tmp_path / "b.tif").read_text() == "earlier"


@pytest.mark.parametrize(
    ("name", "image", "cause"),
    [
        ("a.bmp", np.ones((20, 30), np.uint8), "End its name in"),
        ("a.png", np.ones((20, 30), np.float32), "Write a .tif"),
        ("a.tif", np.ones((30, 20)), r"\(30, 20\) on the grid"),
        ("nowhere/a.tif", np.ones((20, 30)), "Cannot write"),
    ],
)
def test_what_cannot_be_written_is_refused(tmp_path, like, name, image, cause):
    with pytest.raises(TextureError, match=cause):
        io.write_image(tmp_path / name, image, like=like)


def test_a_folder_that_is_not_zarr_is_never_replaced(tmp_path, labels):
    (tmp_path / "a.zarr").mkdir()
    with pytest.raises(TextureError, match="is a folder"):
        io.write_labels(tmp_path / "a.zarr", labels, overwrite=True)
