import pickle
from xml.etree import ElementTree

import numpy as np
import pytest
import rasterio
import rasterio.shutil
import tifffile
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_array_equal
from PIL import Image
from rasterio.control import GroundControlPoint

from napari_texture import PixelSize, TextureError, io
from napari_texture.core.images import load
from napari_texture.io.rasters.gdal import _writing
from napari_texture.io.reading import OnDisk
from tests.maps import TRANSFORM, UTM, write_geotiff

POINTS = [
    GroundControlPoint(r, c, 15 + c / 1e3 + r / 5e3, 49 - r / 1e3) for r in (0, 20, 40) for c in (0, 25, 50)
]


def missing(raster):
    pixels = load(raster.data)
    return np.ma.getmaskarray(pixels) | np.isnan(np.ma.getdata(pixels))


def test_bands_are_channels_and_a_fourth_is_not_transparency(tmp_path, noise, lazy):
    bands = noise(4, 40, 50)
    bands[3, :10] = 0
    path = write_geotiff(tmp_path / "a.tif", bands, colorinterp=["red", "green", "blue", "undefined"])
    raster = io.read_image(path)
    assert hasattr(raster.data, "dask") == lazy
    assert (raster.channel_axis, raster.rgb, raster.pixel_size) == (0, False, PixelSize(0.25, 0.25, "m"))
    assert_array_equal(raster.data, bands)
    assert not missing(raster).any()


def test_colours_are_put_in_order_and_alpha_is_missing_data(tmp_path, noise, lazy):
    bands = noise(4, 40, 50, dtype=np.uint16)
    bands[3, 12:] = 65535
    bands[3, :10] = 0
    raster = io.read_image(
        write_geotiff(tmp_path / "a.tif", bands, colorinterp=["blue", "green", "red", "alpha"])
    )
    assert_array_equal(raster.data, np.dstack(bands[2::-1]))
    assert_array_equal(missing(raster).all(axis=-1), bands[3] == 0)


@pytest.mark.parametrize(
    ("dtype", "nodata"), [("uint8", 0), ("int16", -9999), ("float32", -3.4e38), ("float64", np.nan)]
)
def test_nodata_is_missing_when_read_and_when_written_again(tmp_path, noise, lazy, dtype, nodata):
    band = noise(40, 50, dtype=dtype)
    band[5:9] = nodata
    raster = io.read_image(write_geotiff(tmp_path / "a.tif", band, nodata=nodata))
    assert np.flatnonzero(missing(raster).any(axis=1)).tolist() == [5, 6, 7, 8]
    io.write_image(tmp_path / "b.tif", raster.data, like=raster)
    with rasterio.open(tmp_path / "b.tif") as written:
        assert_array_equal(written.read_masks(1) == 0, missing(raster))
        assert_array_equal(written.read(1)[9:], band[9:])


def test_the_sources_nodata_is_not_used_where_it_is_an_ordinary_value(tmp_path, noise):
    raster = io.read_image(write_geotiff(tmp_path / "a.tif", noise(8, 9, dtype="float32"), nodata=0))
    io.write_image(tmp_path / "fit.tif", np.eye(8, 9, dtype="float32"), like=raster)
    assert not missing(io.read_image(tmp_path / "fit.tif")).any()


def test_a_mask_and_overviews_are_read_at_every_level(tmp_path, noise, lazy):
    mask = np.arange(64)[:, None].repeat(96, 1) >= 16
    raster = io.read_image(
        write_geotiff(tmp_path / "a.tif", noise(64, 96), mask=mask, overviews=[2, 4], tiled=True)
    )
    assert [level.shape for level in raster.levels] == [(64, 96), (32, 48), (16, 24)]
    assert_array_equal(missing(raster.level(2)), ~mask[::4, ::4])
    assert np.allclose(
        raster.level(2).grid.transform.ravel(),
        rasterio.Affine(1, 0, TRANSFORM.c, 0, -1, TRANSFORM.f),
        rtol=0,
        atol=1e-6,
    )
    io.write_image(tmp_path / "b.tif", raster.data, like=raster)
    assert_array_equal(missing(io.read_image(tmp_path / "b.tif")), ~mask)


def test_a_palette_gives_colours_as_an_image_and_values_as_labels(tmp_path, noise, lazy):
    values = noise(40, 50) % 3
    with rasterio.open(write_geotiff(tmp_path / "a.tif", values), "r+") as dataset:
        dataset.write_colormap(1, {0: (0, 0, 0), 1: (9, 8, 7), 2: (200, 100, 0)})
    assert_array_equal(
        io.read_image(tmp_path / "a.tif").data, np.array([(0, 0, 0), (9, 8, 7), (200, 100, 0)])[values]
    )
    labels = io.read_labels(tmp_path / "a.tif")
    assert_array_equal(labels.data, values)
    assert labels.class_colors[2] == "#c86400"


@pytest.mark.parametrize("transform", [TRANSFORM, rasterio.Affine(1.6, 0.6, 500, 1.2, -0.8, 900)])
def test_labels_get_the_sources_place_and_their_classes(tmp_path, noise, transform):
    raster = io.read_image(write_geotiff(tmp_path / "a.tif", noise(3, 40, 50), transform=transform))
    labels, names = noise(40, 50, dtype=np.int64) % 4, {1: "лес & <b>", 3: "水"}
    io.write_labels(tmp_path / "b.tif", labels, like=raster, names=names, colors={1: "#102030"})
    with rasterio.open(tmp_path / "b.tif") as written:
        assert (written.transform, written.crs, written.nodata) == (transform, UTM, 0)
        assert_array_equal(written.read(1), labels)
        assert written.colormap(1)[1] == (16, 32, 48, 255)
    # A VRT lists the categories that GDAL itself finds.
    rasterio.shutil.copy(tmp_path / "b.tif", tmp_path / "b.vrt", driver="VRT")
    assert [c.text for c in ElementTree.parse(tmp_path / "b.vrt").iter("Category")] == [
        None,
        names[1],
        None,
        names[3],
    ]
    (tmp_path / "b.tif.aux.xml").unlink()
    assert io.read_image(tmp_path / "b.tif").class_names == names


def test_an_earlier_files_class_names_do_not_outlive_it(tmp_path, noise):
    raster = io.read_image(write_geotiff(tmp_path / "a.tif", noise(8, 9)))
    io.write_labels(tmp_path / "b.tif", noise(8, 9), like=raster, names={1: "old"})
    io.write_image(tmp_path / "b.tif", noise(8, 9), like=raster, overwrite=True)
    assert not io.read_image(tmp_path / "b.tif").class_names


@pytest.mark.parametrize("level", [0, 1])
def test_control_points_are_carried_to_the_result(tmp_path, noise, level):
    path = write_geotiff(tmp_path / "a.tif", noise(40, 50), gcps=POINTS, crs="EPSG:4326", overviews=[2])
    raster = io.read_image(path).level(level)
    io.write_labels(tmp_path / "b.tif", np.ones(raster.grid.shape, int), like=raster)
    with rasterio.open(tmp_path / "b.tif") as written:
        points, crs = written.gcps
    assert crs == "EPSG:4326"
    assert np.allclose(
        [(p.row, p.col, p.x, p.y) for p in points],
        [(p.row / 2**level, p.col / 2**level, p.x, p.y) for p in POINTS],
    )


def test_four_written_bands_stay_four_bands(tmp_path, noise):
    raster = io.read_image(write_geotiff(tmp_path / "a.tif", noise(4, 8, 9)))
    io.write_image(tmp_path / "b.tif", raster.data, like=raster)
    assert_array_equal(io.read_image(tmp_path / "b.tif").data, raster.data)


def test_a_large_result_gets_overviews(tmp_path, noise, monkeypatch):
    monkeypatch.setattr(_writing, "_STRIP", 16)
    raster = io.read_image(write_geotiff(tmp_path / "a.tif", noise(40, 60)))
    io.write_labels(tmp_path / "b.tif", raster.data % 2 * 7, like=raster)
    written = io.read_labels(tmp_path / "b.tif")
    assert_array_equal(written.data, raster.data % 2 * 7)
    assert np.unique(written.levels[2]).tolist() == [0, 7]


def test_a_world_file_places_a_picture(tmp_path, noise):
    Image.fromarray(noise(8, 9)).save(tmp_path / "a.png")
    (tmp_path / "a.pgw").write_text("2\n0\n0\n-2\n101\n499\n")
    assert io.read_image(tmp_path / "a.png").grid.transform[:2].tolist() == [[2, 0, 100], [0, -2, 500]]


def test_a_lazy_image_can_be_sent_to_a_worker_and_reports_a_lost_file(tmp_path, noise, monkeypatch):
    monkeypatch.setattr("napari_texture.io.reading.SMALL", 0)
    path = write_geotiff(tmp_path / "a.tif", noise(2, 40, 50))
    data = pickle.loads(pickle.dumps(io.read_image(path).data))
    assert_array_equal(data[1, 5:9], noise(2, 40, 50)[1, 5:9])
    path.unlink()
    with pytest.raises(TextureError, match="No such file"):
        data.compute()


@given(st.tuples(st.slices(7) | st.integers(-7, 6), st.slices(9)))
def test_an_array_on_disk_is_indexed_as_numpy_does(key):
    array = np.arange(126).reshape(7, 9, 2)
    stored = OnDisk(None, array.__getitem__, array.shape, array.shape, array.dtype, False)
    assert_array_equal(stored[key], array[key])


def test_complex_pixels_are_refused(tmp_path):
    with pytest.raises(TextureError, match="complex numbers"):
        io.read_image(write_geotiff(tmp_path / "a.tif", np.ones((4, 5), np.complex64)))


def test_a_world_file_is_found_in_upper_case_and_refused_if_broken(tmp_path, noise):
    Image.fromarray(noise(8, 9)).save(tmp_path / "A.JPG")
    (tmp_path / "A.JGW").write_text("2\n0\n0\n-2\n101\n499\n")
    assert io.read_image(tmp_path / "A.JPG").grid.transform[:2].tolist() == [[2, 0, 100], [0, -2, 500]]
    (tmp_path / "A.JGW").write_text("2\n0\n")
    with pytest.raises(TextureError, match="six numbers"):
        io.read_image(tmp_path / "A.JPG")


def test_further_pages_are_refused_and_not_dropped_unless_they_are_thumbnails(tmp_path, noise):
    path = write_geotiff(tmp_path / "a.tif", noise(40, 50))
    tifffile.imwrite(path, noise(4, 5), append="force")
    assert_array_equal(io.read_image(path).data, noise(40, 50))
    tifffile.imwrite(path, noise(40, 50), append="force")
    with pytest.raises(TextureError, match="stack of 2 pages"):
        io.read_image(path)
