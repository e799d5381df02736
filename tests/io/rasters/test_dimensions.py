"""Times, depths and other dimensions, which GDAL lays out as bands."""

from types import SimpleNamespace

import numpy as np
import pytest
import rasterio
import rasterio.shutil
from numpy.testing import assert_allclose, assert_array_equal
from scipy.io import netcdf_file

from napari_texture import TextureError, io
from napari_texture.io.rasters.gdal._dimensions import dimensions_of
from napari_texture.layers.sources import Source
from tests.maps import write_geotiff

COORDINATES = {
    "when": ([0, 2], "days since 2000-01-01"),
    "depth": ([5, 10, 15], "m"),
    "wavelength": ([400, 500, 600, 700], "nm"),
    "member": ([1, 2, 3], "1"),
    "lat": (50 - np.arange(8) / 100, "degrees_north"),
    "lon": (10 + np.arange(9) / 100, "degrees_east"),
}


def write_netcdf(path, names):
    """Returns the values, of which the first is missing."""
    with netcdf_file(path, "w") as file:
        for name in names:
            places, unit = COORDINATES[name]
            file.createDimension(name, len(places))
            variable = file.createVariable(name, "d", (name,))
            variable[:], variable.units = places, unit
        variable = file.createVariable("v", "h", tuple(names))
        variable[:] = values = np.arange(np.prod(variable.shape)).reshape(variable.shape)
        variable._FillValue, variable.scale_factor = np.int16(0), 0.5
    return np.where(values == 0, np.nan, values / 2)


@pytest.mark.parametrize(
    ("names", "channel_axis", "steps"),
    [
        (["when"], None, {"t": (2, "d")}),
        (["when", "depth"], None, {"t": (2, "d"), "z": (5, "m")}),
        (["when", "wavelength"], 1, {"t": (2, "d")}),
    ],
)
def test_only_bands_are_channels_and_a_geotiff_keeps_the_rest(tmp_path, lazy, names, channel_axis, steps):
    values = write_netcdf(tmp_path / "a.nc", [*names, "lat", "lon"])
    raster = io.read_image(tmp_path / "a.nc")
    io.write_image(tmp_path / "b.tif", raster.data, like=raster, channel_axis=channel_axis)
    for each in (raster, io.read_image(tmp_path / "b.tif")):
        assert (each.channel_axis, dict(list(each.grid.steps.items())[:-2])) == (channel_axis, steps)
        assert_array_equal(each.data, values)
        assert_allclose(each.grid.transform[:2], [[0.01, 0, 9.995], [0, -0.01, 50.005]])


def test_labels_of_a_series_lie_on_its_map_as_bands_as_polygons_and_in_napari(tmp_path):
    write_netcdf(tmp_path / "a.nc", ["when", "lat", "lon"])
    raster, labels = io.read_image(tmp_path / "a.nc"), np.zeros((2, 8, 9), np.uint8)
    labels[0, :3], labels[1, 4:, 5:] = 1, 2
    io.write_labels(tmp_path / "b.tif", labels, like=raster, names={1: "ice", 2: "sea"})
    with rasterio.open(tmp_path / "b.tif") as written:
        assert_array_equal(written.read(), labels)
    placed = io.place_labels(io.read_labels(tmp_path / "b.tif"), raster)
    assert placed.class_names == {1: "ice", 2: "sea"}
    assert_array_equal(placed.data, labels)
    for name in ("b.gpkg", "b.geojson"):
        io.write_polygons(tmp_path / name, labels, like=raster)
        assert_array_equal(io.read_shapes(tmp_path / name, raster).labels(), labels)
    assert_allclose(np.diag(Source.of(raster.grid).placement.physical), (2, 0.01, 0.01, 1))


def test_an_unknown_dimension_is_a_stack_with_a_warning_and_a_plane_must_come_last(tmp_path):
    write_netcdf(tmp_path / "a.nc", ["member", "lat", "lon"])
    with pytest.warns(UserWarning, match="'member'.*stack of 3"):
        assert io.read_image(tmp_path / "a.nc").grid.shape == (3, 8, 9)
    write_netcdf(tmp_path / "b.nc", ["wavelength", "lat", "lon"])
    assert io.read_image(tmp_path / "b.nc").channel_axis == 0
    write_netcdf(tmp_path / "c.nc", ["lat", "lon", "when"])
    with pytest.raises(TextureError, match="lat among its first dimensions"):
        io.read_image(tmp_path / "c.nc")


def test_gribs_messages_of_one_quantity_are_a_series(tmp_path, noise):
    source = write_geotiff(tmp_path / "a.tif", noise(3, 8, 9))
    times = {f"BAND_{n + 1}_IDS": f"REF_TIME=2020-01-01T{6 * n:02}:00:00Z" for n in range(3)}
    rasterio.shutil.copy(source, tmp_path / "a.grib2", driver="GRIB", **times)
    raster = io.read_image(tmp_path / "a.grib2")
    assert raster.grid.steps["t"] == (6 * 3600, "s")
    assert_array_equal(raster.data, noise(3, 8, 9))


def hdf(*shape, **tags):
    """An array of an HDF5 file, as GDAL shows it."""
    count, height, width = shape
    return SimpleNamespace(
        driver="HDF5Image", count=count, height=height, width=width, shape=shape[1:], tags=lambda band: tags
    )


@pytest.mark.parametrize(
    ("tags", "letters"),
    [
        ({"DIMENSION_LABELS": "time y x"}, "tyx"),
        ({"axistags": '{"axes": [{"key": "y"}, {"key": "x"}, {"key": "c"}]}'}, "yxc"),
        ({"element_size_um": "2 1 1"}, "zyx"),
    ],
)
def test_hdf_axes_go_by_their_labels(tmp_path, tags, letters):
    assert "".join(each.letter for each in dimensions_of(tmp_path, hdf(7, 8, 9, **tags))) == letters


@pytest.mark.parametrize(("shape", "letters"), [((7, 8, 9), "zyx"), ((7, 8, 3), "yxc")])
def test_hdf_axes_without_labels_are_guessed_with_a_warning(tmp_path, shape, letters):
    with pytest.warns(UserWarning, match="does not name the axes"):
        assert "".join(each.letter for each in dimensions_of(tmp_path, hdf(*shape))) == letters
