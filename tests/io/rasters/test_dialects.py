"""Files that mean the usual thing, and say it in some program's own way."""

import nrrd
import numpy as np
import pytest
import rasterio
import SimpleITK
import tifffile
import zarr
from numpy.testing import assert_array_equal
from PIL import Image
from rasterio.transform import from_origin
from scipy.io import netcdf_file

from napari_texture import TextureError, io
from napari_texture.io.rasters import read_mask
from napari_texture.io.sizes import true_sizes
from tests.maps import TRANSFORM, write_geotiff
from tests.scans import dataset, save, write_series

LABELS = np.zeros((40, 50), np.uint8)
LABELS[5:15, 5:15], LABELS[20:35, 30:40] = 1, 2


@pytest.fixture(autouse=True)
def folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def missing(path):
    return np.ma.getmaskarray(io.read_image(path).data)


def test_imagejs_palette_is_applied_only_if_it_was_fitted_to_a_picture(noise):
    jumbled, ramp = noise(256, 3), np.arange(256)[:, None] * (0, 1, 0)
    for indices, table, is_applied in [
        (noise(40, 50), jumbled, 1),
        (noise(40, 50), ramp, 0),
        (LABELS, jumbled, 0),
    ]:
        tifffile.imwrite("a.tif", indices, imagej=True, colormap=table.T.astype(np.uint16) * 256)
        assert_array_equal(io.read_image("a.tif").data, table[indices] if is_applied else indices)


def test_a_bilevel_scan_with_white_at_0_is_read_with_white_highest():
    tifffile.imwrite("scan.tif", LABELS > 0, photometric="miniswhite", metadata=None)
    tifffile.imwrite("array.tif", LABELS > 0)
    assert_array_equal(io.read_image("scan.tif").data, LABELS == 0)
    assert_array_equal(io.read_image("array.tif").data, LABELS > 0)


@pytest.mark.parametrize(("magic", "top", "shape"), [(5, 2, (4, 5)), (5, 4095, (4, 5)), (6, 1023, (4, 5, 3))])
def test_netpbm_values_are_as_stored(tmp_path, magic, top, shape):
    values = np.random.default_rng(0).integers(0, top + 1, shape).astype(">u2" if top > 255 else "u1")
    (tmp_path / "a.ppm").write_bytes(f"P{magic}\n# 8 bits\n5 4\n{top}\n".encode() + values.tobytes())
    assert_array_equal(io.read_image("a.ppm").data, values)


def test_labels_in_a_png_of_two_bits_keep_their_numbers(tmp_path):
    with rasterio.open("a.png", "w", "PNG", 50, 40, 1, dtype="uint8", nbits=2, transform=TRANSFORM) as file:
        file.write(LABELS, 1)
    (tmp_path / "a.png.aux.xml").unlink()
    assert_array_equal(io.read_labels("a.png").data, LABELS)


@pytest.mark.parametrize("name", ["a.nrrd", "a.mha"])
def test_itks_four_bytes_are_colours_and_alpha_if_the_last_is_mostly_opaque(noise, name):
    pixels = noise(40, 50, 4)
    SimpleITK.WriteImage(SimpleITK.GetImageFromArray(pixels, isVector=True), name)
    assert not io.read_image(name).rgb
    pixels[..., 3] = 255 * (LABELS == 0)
    SimpleITK.WriteImage(SimpleITK.GetImageFromArray(pixels, isVector=True), name)
    assert_array_equal(missing(name), np.dstack([LABELS > 0] * 3))


def test_every_clear_entry_of_a_maps_palette_is_missing():
    with rasterio.open("a.png", "w", "PNG", 50, 40, 1, dtype="uint8", transform=TRANSFORM) as file:
        file.write(LABELS, 1)
        file.write_colormap(1, {0: (9, 0, 0, 255), 1: (0, 9, 0, 0), 2: (0, 0, 9, 0)})
    assert_array_equal(missing("a.png")[..., 0], LABELS > 0)


def test_what_a_radiographs_shutter_hides_is_missing(tmp_path, noise):
    shutter = {
        "ShutterShape": ["RECTANGULAR", "CIRCULAR"],
        "ShutterUpperHorizontalEdge": 5,
        "ShutterLowerHorizontalEdge": 40,
        "ShutterLeftVerticalEdge": 1,
        "ShutterRightVerticalEdge": 50,
        "CenterOfCircularShutter": [11, 21],
        "RadiusOfCircularShutter": 15,
    }
    rows, columns = np.indices((40, 50))
    hidden = missing(save(dataset(noise(40, 50), **shutter), tmp_path / "a"))
    assert_array_equal(hidden, (rows < 4) | (np.hypot(rows - 10, columns - 20) > 15))


def test_a_radiograph_is_inverted_and_demagnified_as_its_header_says(tmp_path, noise):
    view = dataset(noise(4, 5), PresentationLUTShape="INVERSE", EstimatedRadiographicMagnificationFactor=2)
    view.PixelSpacing, view.ImagerPixelSpacing = None, [0.2, 0.2]
    raster = io.read_image(save(view, tmp_path / "a"))
    assert_array_equal(raster.data, 255 - noise(4, 5))
    assert raster.grid.spacing == (0.1, 0.1)


def test_two_energies_are_channels_though_their_orientations_are_rounded_otherwise(tmp_path, noise):
    volume = noise(3, 4, 5, dtype=np.int16)
    for voltage, sine in ((140, 0.29499), (80, 0.29501)):
        cosine = round((1 - sine**2) ** 0.5, 6)
        turned = (cosine, sine, 0, -sine, cosine, 0)
        write_series(
            tmp_path, volume + voltage, orientation=turned, prefix=str(voltage), Modality="CT", KVP=voltage
        )
    raster = io.read_image(tmp_path)
    assert raster.channel_names == ("80 kVp", "140 kVp")
    assert_array_equal(raster.data, [volume + 80, volume + 140])


def test_slices_with_only_a_location_are_depth(tmp_path, noise):
    for n, plane in enumerate(noise(4, 4, 5)):
        save(dataset(plane, InstanceNumber=n + 1, SliceLocation=-3 * n), tmp_path / str(n))
    assert io.read_image(tmp_path).grid.voxel_size == (3, 0.5, 0.75)


def test_labels_by_index_on_a_series_that_is_numbered_backwards_are_pointed_out(tmp_path, noise):
    series = io.read_image(write_series(tmp_path / "ct", noise(5, 40, 50)))
    tifffile.imwrite("a.tif", np.stack([LABELS] * 5))
    with pytest.warns(UserWarning, match="run the other way"):
        io.place_labels(io.read_labels("a.tif"), series)


@pytest.mark.parametrize("name", ["a.tif", "a.ome.zarr", "a.nrrd"])
def test_a_tilted_scans_labels_keep_their_volume_in_any_format(tmp_path, noise, name):
    series = io.read_image(write_series(tmp_path / "ct", noise(5, 4, 6), tilt=0.5))
    io.write_labels(name, noise(5, 4, 6), like=series)
    assert true_sizes(io.read_labels(name).grid).slice_spacing == pytest.approx(2.5)


@pytest.mark.parametrize(
    ("options", "step"),
    [
        ({"imagej": True, "metadata": {"axes": "ZYX", "unit": "um", "finterval": 30}}, ("t", 30, "s")),
        (
            {"imagej": True, "metadata": {"axes": "ZYX", "unit": "um", "finterval": 1, "spacing": 2}},
            ("z", 2, "µm"),
        ),
        ({"imagej": True, "resolution": (72, 72), "metadata": {"axes": "ZYX", "unit": "inch"}}, ("z", 1, "")),
        (
            {
                "ome": True,
                "metadata": {
                    "axes": "ZYX",
                    "Plane": {"PositionZ": [8, 6, 4, 2, 0], "PositionZUnit": ["nm"] * 5},
                },
            },
            ("z", 2, "nm"),
        ),
    ],
)
def test_a_tiffs_stack_has_the_step_that_it_means(noise, options, step):
    tifffile.imwrite("a.tif", noise(5, 8, 9), **options)
    grid = io.read_image("a.tif").grid
    assert (grid.axes[0], grid.spacing[0], grid.units[0]) == step


def test_each_axis_of_a_nrrd_has_its_own_unit(noise):
    nrrd.write("a.nrrd", noise(9, 8, 5), {"spacings": [500, 500, 2], "units": ["nm", "nm", "um"]})
    assert io.read_image("a.nrrd").grid.voxel_size == pytest.approx((2000, 500, 500))


def test_a_plain_zarrs_named_axes_say_what_they_are(noise):
    zarr.create_array("a.zarr", data=noise(2, 5, 8, 9), dimension_names=["time", "band", "y", "x"])
    raster = io.read_image("a.zarr")
    assert (raster.channel_axis, raster.grid.axes) == (1, ("t", "y", "x"))


def test_a_netcdf_in_degrees_is_on_the_globe_and_takes_labels_that_count_longitudes_otherwise():
    with netcdf_file("a.nc", "w") as file:
        for name, units, places in (
            ("lat", "north", 39.5 - np.arange(40)),
            ("lon", "east", 260.5 + np.arange(50)),
        ):
            file.createDimension(name, len(places))
            axis = file.createVariable(name, "d", (name,))
            axis[:], axis.units = places, f"degrees_{units}"
        file.createVariable("heat", "h", ("lat", "lon"))[:] = LABELS
    write_geotiff("l.tif", LABELS, crs="EPSG:4326", transform=from_origin(-100, 40, 1, 1))
    assert_array_equal(io.place_labels(io.read_labels("l.tif"), io.read_image("a.nc")).data, LABELS)


def test_a_thumbnail_that_comes_first_and_a_slides_preview_are_no_images(noise):
    with tifffile.TiffWriter("a.tif") as file:
        file.write(noise(7, 9), subfiletype=1, metadata=None)
        file.write(noise(40, 50), metadata=None)
    with tifffile.TiffWriter("a.ome.tif") as file:
        for rows, name in enumerate(("Slide Overview", "SlidePreview", "a.vsi - label", "label-free"), 37):
            file.write(noise(rows, 50), metadata={"Name": name})
    assert [io.read_image(name).grid.shape for name in ("a.tif", "a.ome.tif")] == [(40, 50)] * 2


def test_slices_that_each_have_their_own_palette_join_by_colour(tmp_path):
    colors, stack = (
        np.array([(0, 0, 0), (255, 0, 0), (0, 255, 0)], np.uint8),
        [LABELS, LABELS * (LABELS == 2)],
    )
    for name, plane in zip(("1.png", "2.PNG"), stack, strict=True):
        Image.fromarray(colors[plane]).quantize(8).save(name)
    assert_array_equal(io.read_labels(tmp_path).data, stack)


@pytest.mark.parametrize("values", [(-9999, 1, 2), (-1, 0, 2)])
def test_a_negative_ground_is_unpainted(values):
    tifffile.imwrite("a.tif", np.array(values, np.int16)[LABELS])
    with pytest.warns(UserWarning, match="unpainted|taken for a class"):
        assert_array_equal(io.read_labels("a.tif").data, LABELS)


def test_a_coloured_ground_is_pointed_out_and_a_former_jpeg_is_refused():
    Image.fromarray(np.array([(68, 1, 84), (255, 0, 0), (0, 0, 255)], np.uint8)[LABELS]).save("a.png")
    with pytest.warns(UserWarning, match="#440154, is a class too"):
        io.read_labels("a.png")
    Image.open("a.png").save("a.jpg", quality=95)
    Image.open("a.jpg").save("b.png")
    with pytest.raises(TextureError, match="colours"):
        io.read_labels("b.png")


def test_coloured_strokes_on_white_mark_the_strokes(tmp_path):
    Image.fromarray(np.array([(255, 255, 255), (255, 0, 0), (0, 0, 255)], np.uint8)[LABELS]).save("a.png")
    with pytest.warns(UserWarning, match="whatever is not white"):
        assert_array_equal(read_mask(tmp_path / "a.png").data, LABELS > 0)
