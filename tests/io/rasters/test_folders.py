import pickle

import numpy as np
import pytest
import rasterio
import tifffile
from numpy.testing import assert_array_equal
from PIL import Image

from napari_texture import TextureError, io
from napari_texture.core.images import load
from tests.maps import TRANSFORM, UTM, write_geotiff


def write_band(path, pixels, size):
    path.parent.mkdir(parents=True, exist_ok=True)
    place = {
        "crs": UTM,
        "transform": rasterio.Affine(size, 0, 6e5, 0, -size, 5e6),
        "reversible": True,
        "quality": 100,
    }
    with rasterio.open(path, "w", "JP2OpenJPEG", *pixels.shape[::-1], 1, dtype=pixels.dtype, **place) as band:
        band.write(pixels, 1)


@pytest.mark.parametrize(("name", "shape"), [("s{}.png", (8, 9, 3)), ("run2_{}_v1.tif", (8, 9))])
def test_slices_are_stacked_by_their_numbers(tmp_path, noise, lazy, name, shape):
    for number, plane in enumerate(stack := noise(12, *shape)):
        Image.fromarray(plane).save(tmp_path / name.format(number))
    raster = io.read_image(tmp_path)
    assert (raster.grid.axes, raster.grid.voxel_size, raster.rgb) == (("z", "y", "x"), None, len(shape) == 3)
    assert_array_equal(pickle.loads(pickle.dumps(raster.data)), stack)


def test_the_letters_before_the_numbers_say_what_they_count(tmp_path, noise):
    image = noise(2, 3, 4, 8, 9)
    for c, t, z in np.ndindex(2, 3, 4):
        tifffile.imwrite(tmp_path / f"a_z{z:02}_t{t}_ch{c}.tif", image[c, t, z])
    raster = io.read_image(tmp_path)
    assert (raster.channel_axis, raster.grid.axis_kinds) == (0, ("time", "space", "space", "space"))
    assert_array_equal(raster.data, image)
    (tmp_path / "a_z01_t1_ch1.tif").unlink()
    with pytest.raises(TextureError, match="do not count whole"):
        io.read_image(tmp_path)


def test_gaps_strays_and_misfits_among_slices_are_pointed_out(tmp_path, noise):
    for name in ("s1", "s2", "s4", "overview"):
        tifffile.imwrite(tmp_path / f"{name}.tif", noise(8, 9))
    with pytest.warns(UserWarning, match="jump after 2"), pytest.warns(UserWarning, match="overview.tif"):
        assert io.read_image(tmp_path).grid.shape == (3, 8, 9)
    (tmp_path / "overview.tif").unlink()
    tifffile.imwrite(tmp_path / "s3.tif", noise(9, 9))
    with pytest.raises(TextureError, match=r"s3\.tif is uint8 of shape \(9, 9\)"):
        io.read_image(tmp_path)


def test_unrelated_pictures_are_no_stack(tmp_path, noise):
    for name in ("image", "mask"):
        tifffile.imwrite(tmp_path / f"{name}.tif", noise(8, 9))
    with pytest.raises(TextureError, match="not numbered"):
        io.read_image(tmp_path)


def test_a_sentinel_2_product_is_one_image_on_its_finest_grid(tmp_path, noise, lazy):
    bands, data = noise(4, 32, 32, dtype=np.uint16) + 1000, tmp_path / "GRANULE" / "L2A_T33" / "IMG_DATA"
    bands[:, :2], bands[2:] = 0, bands[2:, ::2, ::2].repeat(2, 1).repeat(2, 2) * (np.arange(32) > 1)[:, None]
    for band, size, pixels in [
        ("B02", 10, 0),
        ("B02", 20, 0),
        ("B08", 10, 1),
        ("B8A", 20, 2),
        ("B11", 20, 3),
        ("SCL", 20, 0),
    ]:
        write_band(
            data / f"R{size}m" / f"T33UXP_20240601T095031_{band}_{size}m.jp2",
            bands[pixels, :: size // 10, :: size // 10],
            size,
        )
    offsets = "".join(f'<BOA_ADD_OFFSET band_id="{n}">-1000</BOA_ADD_OFFSET>' for n in range(13))
    (tmp_path / "MTD_MSIL2A.xml").write_text(f"<Product>{offsets}</Product>")
    scene = io.read_image(tmp_path)
    assert (scene.channel_names, scene.grid.spacing) == (("B02", "B08", "B8A", "B11"), (10, 10))
    assert_array_equal(load(scene.data), np.where(bands == 0, np.nan, bands - 1000.0))


def test_each_landsat_scene_is_an_image_without_its_quality_and_panchromatic_bands(tmp_path, noise):
    for day in ("01", "17"):
        stem = f"LC08_L1TP_190026_202406{day}_20240620_02_T1"
        for band, pixels in zip(
            ("B2", "B10", "B3", "QA_PIXEL"), noise(4, 8, 9, dtype=np.uint16), strict=True
        ):
            write_geotiff(tmp_path / f"{stem}_{band}.TIF", pixels)
        write_geotiff(
            tmp_path / f"{stem}_B8.TIF",
            noise(16, 18, dtype=np.uint16),
            transform=TRANSFORM @ rasterio.Affine.scale(0.5),
        )
    with pytest.warns(UserWarning, match="B8 .* is left out"):
        first, second = io.read_images(tmp_path)
    assert (first.channel_names, second.name) == (("B2", "B3", "B10"), stem)
    assert_array_equal(first.data, noise(4, 8, 9)[[0, 2, 1]])


def test_any_bands_on_one_ground_are_a_scene_and_neighbouring_sheets_are_not(tmp_path, noise):
    for band in ("red", "nir"):
        write_geotiff(tmp_path / f"field_{band}.tif", noise(8, 9))
    assert io.read_image(tmp_path).channel_names == ("nir", "red")
    write_geotiff(
        tmp_path / "field_red.tif", noise(8, 9), transform=TRANSFORM @ rasterio.Affine.translation(9, 0)
    )
    with pytest.raises(TextureError, match="same ground"):
        io.read_image(tmp_path)
