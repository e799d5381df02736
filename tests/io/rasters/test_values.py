"""The same picture gives the same values, and the same missing pixels, however it is stored."""

import numpy as np
import pytest
import rasterio
import tifffile
import zarr
from numpy.testing import assert_allclose, assert_array_equal
from PIL import Image

from napari_texture import io
from napari_texture.core.images import load
from napari_texture.io.rasters.samples import missing_in
from tests.maps import write_geotiff
from tests.scans import dataset, save

GREYS = np.arange(256, dtype=np.uint8)[::-1]


def missing(path):
    return missing_in(load(io.read_image(path).data))


def with_palette(path, grey):
    with rasterio.open(write_geotiff(path, 255 - grey), "r+") as opened:
        opened.write_colormap(1, {index: (int(level),) * 3 for index, level in enumerate(GREYS)})


def with_scale(path, grey):
    with rasterio.open(write_geotiff(path, grey.astype(np.uint16) * 4 + 1000), "r+") as opened:
        opened.scales, opened.offsets = [0.25], [-250]


STORED = {
    "white.tif": lambda path, grey: tifffile.imwrite(path, 255 - grey, photometric="miniswhite"),
    "white map.tif": lambda path, grey: write_geotiff(path, 255 - grey, photometric="MINISWHITE"),
    "white.dcm": lambda path, grey: save(
        dataset(4095 - grey.astype("u2"), PhotometricInterpretation="MONOCHROME1", BitsStored=12, HighBit=11),
        path,
    ),
    "signed.dcm": lambda path, grey: save(
        dataset(-1 - grey.astype("i2"), PhotometricInterpretation="MONOCHROME1"), path
    ),
    "palette.tif": lambda path, grey: tifffile.imwrite(
        path, 255 - grey, colormap=np.tile(GREYS.astype("u2") * 257, (3, 1))
    ),
    "palette map.tif": with_palette,
    "scaled.tif": with_scale,
    "signed.tif": lambda path, grey: tifffile.imwrite(
        path, grey + np.uint16(2**15), imagej=True, metadata={"cf": 0, "c0": -32768.0, "c1": 1.0}
    ),
    "line.tif": lambda path, grey: tifffile.imwrite(
        path, grey * np.uint16(2) + 10, imagej=True, metadata={"cf": 0, "c0": -5.0, "c1": 0.5}
    ),
    "one channel.tif": lambda path, grey: tifffile.imwrite(path, grey[..., None]),
    **dict.fromkeys(("a.bmp", "a.gif", "a.pgm"), lambda path, grey: Image.fromarray(grey).save(path)),
}


@pytest.mark.parametrize("name", STORED)
def test_a_grey_picture_is_the_same_however_it_is_stored(tmp_path, noise, lazy, name):
    STORED[name](tmp_path / name, noise(40, 50))
    raster = io.read_image(tmp_path / name)
    assert (raster.inverted, raster.channel_axis) == (False, None)
    assert_array_equal(raster.data, noise(40, 50))


def test_imagejs_inverting_table_is_only_how_it_is_shown(tmp_path, noise):
    tifffile.imwrite(
        tmp_path / "a.tif", noise(8, 9), photometric="miniswhite", description="ImageJ=1.54\n", metadata=None
    )
    raster = io.read_image(tmp_path / "a.tif")
    assert raster.inverted
    assert_array_equal(raster.data, noise(8, 9))


@pytest.mark.parametrize(
    "write", [write_geotiff, lambda path, bands, **_: tifffile.imwrite(path, np.dstack(bands))]
)
def test_a_fourth_band_that_is_called_alpha_but_is_a_measurement_is_kept(tmp_path, noise, write):
    write(tmp_path / "a.tif", noise(4, 40, 50), photometric="RGB", alpha="YES")
    with pytest.warns(UserWarning, match="read as a channel"):
        raster = io.read_image(tmp_path / "a.tif")
    assert_array_equal(np.moveaxis(raster.data, raster.channel_axis, 0), noise(4, 40, 50))


@pytest.mark.parametrize("source", ["a.png", "a.tif", "map.tif"])
@pytest.mark.parametrize("result", ["b.png", "b.tif"])
@pytest.mark.parametrize("colors", [1, 3])
@pytest.mark.filterwarnings("ignore:.*taken for transparency")
def test_alpha_that_goes_in_comes_out(tmp_path, noise, lazy, source, result, colors):
    pixels = np.dstack([noise(40, 50, colors), np.tile(np.arange(50, dtype=np.uint8) * 5, (40, 1))])
    if source == "map.tif":
        roles = ["gray"] if colors == 1 else ["red", "green", "blue"]
        write_geotiff(tmp_path / source, np.moveaxis(pixels, -1, 0), colorinterp=[*roles, "alpha"])
    else:
        Image.fromarray(pixels).save(tmp_path / source)
    raster = io.read_image(tmp_path / source)
    io.write_image(tmp_path / result, raster.data, like=raster)
    with rasterio.open(tmp_path / result) as written:
        assert written.colorinterp[-1].name == "alpha"
        assert_array_equal(np.dstack(written.read()), pixels)


def test_colours_that_were_multiplied_by_alpha_are_divided_again(tmp_path):
    pixels = np.full((8, 9, 4), (50, 20, 10, 51), np.uint8)
    tifffile.imwrite(tmp_path / "a.tif", pixels, photometric="rgb", extrasamples=["assocalpha"])
    assert io.read_image(tmp_path / "a.tif").data[0, 0].tolist() == [250, 100, 50]


@pytest.mark.parametrize("result", ["b.tif", "b.ome.tif", "b.zarr", "b.nii"])
@pytest.mark.parametrize("on_map", [False, True])
@pytest.mark.filterwarnings("ignore:.*not the place on the map")
def test_channels_keep_their_names(tmp_path, noise, result, on_map):
    names = ("DAPI", "CD3 ε", "CK")
    if on_map:
        with rasterio.open(write_geotiff(tmp_path / "a.tif", noise(3, 8, 9)), "r+") as opened:
            opened.descriptions = names
    else:
        tifffile.imwrite(
            tmp_path / "a.tif", noise(3, 8, 9), ome=True, metadata={"axes": "CYX", "Channel": {"Name": names}}
        )
    raster = io.read_image(tmp_path / "a.tif")
    io.write_image(tmp_path / result, raster.data, like=raster)
    written = io.read_image(tmp_path / result)
    assert raster.channel_names == written.channel_names == names
    assert_array_equal(np.squeeze(written.data), noise(3, 8, 9))


@pytest.mark.parametrize("labels", [["Channel:0:0", "Channel:0:1"], ["a", "a"], ["Band 1", "Band 2"]])
def test_a_programs_own_numbering_is_no_name(tmp_path, noise, labels):
    tifffile.imwrite(
        tmp_path / "a.tif", noise(2, 8, 9), imagej=True, metadata={"axes": "CYX", "Labels": labels}
    )
    assert io.read_image(tmp_path / "a.tif").channel_names == ()


@pytest.mark.parametrize(
    ("count", "dtype", "nodata"), [(3, "uint8", 0), (3, "uint8", 255), (4, "uint16", 0), (4, "int16", 0)]
)
def test_a_value_at_the_end_of_the_range_is_nodata_only_in_all_bands(
    tmp_path, noise, lazy, count, dtype, nodata
):
    bands = noise(count, 40, 50, dtype=dtype)
    bands[0, :10] = bands[:, 30:] = nodata
    assert np.unique(
        np.nonzero(missing(write_geotiff(tmp_path / "a.tif", bands, nodata=nodata)))[1]
    ).tolist() == [*range(30, 40)]


@pytest.mark.parametrize(("dtype", "nodata"), [("int16", -32768), ("uint16", 0), ("float32", -9999)])
def test_an_empty_band_is_missing_by_itself_when_read_and_when_written(tmp_path, noise, lazy, dtype, nodata):
    bands = noise(4, 40, 50, dtype=dtype)
    bands[2] = nodata
    raster = io.read_image(write_geotiff(tmp_path / "a.tif", bands, nodata=nodata))
    io.write_image(tmp_path / "b.tif", raster.data, like=raster)
    for name in ("a.tif", "b.tif"):
        assert missing(tmp_path / name).mean(axis=(1, 2)).tolist() == [0, 0, 1, 0]


@pytest.mark.parametrize("scale", [{}, {"RescaleSlope": 1, "RescaleIntercept": -1024}])
def test_a_scanners_padding_is_missing(tmp_path, noise, lazy, scale):
    pixels = noise(12, 16, dtype=np.int16)
    pixels[0], pixels[1] = -2000, -1990
    image = dataset(pixels, **scale)
    image.add_new("PixelPaddingValue", "US", 2**16 - 2000)
    image.add_new("PixelPaddingRangeLimit", "SS", -1980)
    assert_array_equal(missing(save(image, tmp_path / "a.dcm")), pixels < 0)


def test_tiles_that_were_never_scanned_are_missing(tmp_path, noise, lazy):
    tiles = [None if n == 4 else tile for n, tile in enumerate(noise(6, 16, 16, 3))]
    tifffile.imwrite(
        tmp_path / "a.tif", iter(tiles), shape=(30, 45, 3), dtype="u1", tile=(16, 16), compression="zlib"
    )
    expected = np.zeros((30, 45, 3), bool)
    expected[16:, 16:32] = True
    assert_array_equal(missing(tmp_path / "a.tif"), expected)
    zarr.create_array(
        tmp_path / "a.zarr", data=np.where(expected, 0, noise(30, 45, 3)).astype("u1"), chunks=(16, 16, 1)
    )
    assert_array_equal(missing(tmp_path / "a.zarr"), expected)


def test_nodata_in_a_sidecar_and_a_rounded_nodata_count(tmp_path, noise):
    tifffile.imwrite(tmp_path / "a.tif", noise(8, 9))
    band = f'<PAMRasterBand band="1"><NoDataValue>{noise(8, 9)[0, 0]}</NoDataValue></PAMRasterBand>'
    (tmp_path / "a.tif.aux.xml").write_text(f"<PAMDataset>{band}</PAMDataset>")
    assert_array_equal(missing(tmp_path / "a.tif"), noise(8, 9) == noise(8, 9)[0, 0])
    lowest = np.where(np.eye(8), np.finfo("f4").min, 1).astype("f4")
    assert_allclose(missing(write_geotiff(tmp_path / "b.tif", lowest, nodata=-3.402823e38)), np.eye(8))


def test_a_flat_fourth_band_that_never_gets_opaque_is_a_channel(tmp_path, noise):
    bands = [*noise(3, 40, 50), np.repeat(np.uint8([60, 200]), 25)[None].repeat(40, 0)]
    with pytest.warns(UserWarning, match="read as a channel"):
        assert (
            len(io.read_image(write_geotiff(tmp_path / "a.tif", bands, photometric="RGB", alpha="YES")).data)
            == 4
        )


def test_a_sparse_maps_absent_tiles_are_missing(tmp_path, noise, lazy):
    band = noise(40, 50)
    band[16:32, 32:] = 0
    path = write_geotiff(tmp_path / "a.tif", band, tiled=True, blockxsize=16, blockysize=16, sparse_ok=True)
    assert_array_equal(missing(path), band == 0)


@pytest.mark.parametrize("shape", [(8, 9), (5, 8, 9)])
def test_a_tiff_without_a_map_has_both_its_nodata_and_its_pixel_size(tmp_path, noise, shape):
    pixels, size = noise(*shape) % 9, {"resolution": (2e4, 2e4), "resolutionunit": "centimeter"}
    tifffile.imwrite(tmp_path / "a.tif", pixels, extratags=[(42113, "s", 0, "7")], **size)
    raster = io.read_image(tmp_path / "a.tif")
    io.write_image(tmp_path / "b.tif", raster.data, like=raster)
    for name in ("a.tif", "b.tif"):
        assert_array_equal(missing(tmp_path / name), pixels == 7)
        assert str(io.read_image(tmp_path / name).pixel_size) == "0.5 µm"
