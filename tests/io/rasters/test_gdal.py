"""The formats besides GeoTIFF that GDAL opens, and the files that lie beside a map."""

import numpy as np
import pytest
import rasterio
import rasterio.shutil
from numpy.testing import assert_allclose, assert_array_equal
from PIL import Image

from napari_texture import TextureError, io
from napari_texture.io.rasters import files_of, is_image
from tests.maps import TRANSFORM, UTM, write_geotiff

DRIVERS = {
    "a.jp2": "JP2OpenJPEG",
    "a.dat": "ENVI",
    "a": "ENVI",
    "a.img": "HFA",
    "a.vrt": "VRT",
    "a.bil": "EHdr",
    "a.pix": "PCIDSK",
}


def converted(source, target, driver):
    rasterio.shutil.copy(
        source, target, driver=driver, **({"reversible": True, "quality": 100} if "JP2" in driver else {})
    )
    return target


@pytest.mark.parametrize("name", DRIVERS)
def test_what_gdal_opens_comes_with_its_pixels_and_its_place(tmp_path, noise, lazy, name):
    bands = noise(5, 40, 50, dtype=np.uint16)
    raster = io.read_image(
        converted(write_geotiff(tmp_path / "source.tif", bands), tmp_path / name, DRIVERS[name])
    )
    assert is_image(tmp_path / name)
    assert_array_equal(raster.data, bands)
    assert_allclose(raster.grid.transform.ravel(), TRANSFORM)
    assert rasterio.CRS.from_wkt(raster.grid.crs).to_epsg() == 32633


def test_envis_header_names_bands_marks_bad_ones_and_tells_a_cut_file(tmp_path, noise):
    (tmp_path / "a.bsq").write_bytes(noise(3, 8, 9).tobytes())
    fields = "samples = 9|lines = 8|bands = 3|data type = 1|interleave = bsq|band names = {b, w, n}|bbl = {1, 0, 1}"
    (tmp_path / "a.hdr").write_text("\n".join(["ENVI", *fields.split("|"), ""]))
    raster = io.read_image(tmp_path / "a.hdr")
    assert (raster.channel_names, raster.data.mask.mean(axis=(1, 2)).tolist()) == (("b", "w", "n"), [0, 1, 0])
    assert [file.name for file in files_of(tmp_path / "a.bsq")] == ["a.bsq", "a.hdr"]
    (tmp_path / "a.bsq").write_bytes(noise(3, 8, 9).tobytes()[:-5])
    with pytest.raises(TextureError, match="truncated"):
        io.read_image(tmp_path / "a.bsq")


@pytest.mark.parametrize("name", ["a.dat", "a.vrt"])
def test_class_names_come_with_a_classification(tmp_path, noise, name):
    scene = io.read_image(write_geotiff(tmp_path / "scene.tif", noise(8, 9)))
    io.write_labels(
        tmp_path / "b.tif", noise(8, 9) % 3, like=scene, names={1: "forest\0\0", 2: "open\x0bwater"}
    )
    rasterio.shutil.copy(tmp_path / "b.tif", tmp_path / "b.vrt", driver="VRT")
    text = (tmp_path / "b.vrt").read_text()
    (tmp_path / "b.vrt").write_text(text.replace("texture_classes", "other"))
    labels = io.read_labels(converted(tmp_path / "b.vrt", tmp_path / name, DRIVERS[name]))
    assert labels.class_names == {1: "forest", 2: "open water"}


def test_each_variable_of_a_netcdf_file_is_an_image(tmp_path, noise):
    path = converted(write_geotiff(tmp_path / "b.tif", noise(2, 8, 9)), tmp_path / "a.nc", "netCDF")
    first, second = io.read_images(path)
    assert (first.name, second.name) == ("a Band1", "a Band2")
    assert_array_equal(second.data, noise(2, 8, 9)[1])


def test_a_table_of_numbers_is_not_taken_for_a_grid(tmp_path):
    (tmp_path / "a.csv").write_text("x,y,z\n0,0,1\n1,0,1\n0,1,2\n1,1,2\n")
    with pytest.raises(TextureError, match="not an image"):
        io.read_image(tmp_path / "a.csv")


def test_the_prj_beside_a_world_file_gives_the_crs(tmp_path, noise):
    Image.fromarray(noise(8, 9)).save(tmp_path / "a.png")
    (tmp_path / "a.pgw").write_text("2\n0\n0\n-2\n101\n499\n")
    (tmp_path / "a.prj").write_text(rasterio.CRS.from_string(UTM).to_wkt(version="WKT1_ESRI"))
    grid = io.read_image(tmp_path / "a.png").grid
    assert (rasterio.CRS.from_wkt(grid.crs).to_epsg(), grid.units) == (32633, ("m", "m"))


def test_gdal_finds_a_png_result_on_its_map_and_other_formats_say_that_they_lose_it(tmp_path, noise):
    scene = io.read_image(write_geotiff(tmp_path / "a.tif", noise(8, 9)))
    io.write_labels(tmp_path / "b.png", noise(8, 9), like=scene)
    with rasterio.open(tmp_path / "b.png") as written:
        assert (written.transform, written.crs) == (TRANSFORM, UTM)
    with pytest.warns(UserWarning, match="not the place on the map"):
        io.write_labels(tmp_path / "b.zarr", noise(8, 9), like=scene)
