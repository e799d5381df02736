from dataclasses import replace

import nibabel
import numpy as np
import pytest
import rasterio
import rasterio.warp
import SimpleITK
from numpy.testing import assert_array_equal
from PIL import ExifTags, Image

from napari_texture import TextureError, io
from tests.maps import TRANSFORM, UTM, write_geotiff
from tests.scans import OBLIQUE, write_series

PAINT = np.zeros((5, 12, 16), np.uint8)
PAINT[1:3, 2:5, 3:9], PAINT[3, 6:10, 10:14] = 1, 2


def placed(path, image):
    return np.asarray(io.place_labels(io.read_labels(path), image).data)


def raster(pixels, grid=None):
    return io.Raster((pixels,), grid or io.Grid.of(pixels.shape), name="image")


@pytest.fixture
def scan(tmp_path, noise):
    series = io.read_image(write_series(tmp_path / "ct", noise(5, 12, 16), orientation=OBLIQUE))
    io.write_labels(tmp_path / "whole.nii", PAINT, like=series)
    return series


@pytest.mark.parametrize("orientation", ["LPS", "RAS", "SPL", "AIR"])
@pytest.mark.parametrize("ending", [".nii.gz", ".seg.nrrd"])
@pytest.mark.filterwarnings("error::UserWarning")
def test_cropped_flipped_and_transposed_labels_land_on_their_voxels(
    tmp_path, scan, lazy, orientation, ending
):
    part = SimpleITK.ReadImage(str(tmp_path / "whole.nii"))[3:14, 2:10, 1:4]
    SimpleITK.WriteImage(SimpleITK.DICOMOrient(part, orientation), str(tmp_path / f"a{ending}"))
    assert_array_equal(placed(tmp_path / f"a{ending}", scan), PAINT)


def test_one_slices_labels_fit_that_slice_and_its_series(tmp_path, scan):
    nibabel.load(tmp_path / "whole.nii").slicer[:, :, 3:4].as_reoriented(
        [[0, 1], [1, -1], [2, 1]]
    ).to_filename(tmp_path / "a.nii")
    assert_array_equal(placed(tmp_path / "a.nii", io.read_image(tmp_path / "ct" / "IM0002")), PAINT[3])
    assert_array_equal(placed(tmp_path / "a.nii", scan), PAINT * (np.arange(5) == 3)[:, None, None])
    with pytest.warns(UserWarning, match="no pixel of 'class 1'"):
        assert_array_equal(
            placed(tmp_path / "whole.nii", io.read_image(tmp_path / "ct" / "IM0002")), PAINT[3]
        )
    with pytest.raises(TextureError, match="position"):
        placed(tmp_path / "a.nii", io.read_image(tmp_path / "ct" / "IM0001"))


def test_a_lone_plane_is_put_on_its_slice_only(scan):
    patient = scan.grid.patient @ [[1, 0, 0, 0], [0, 1, 0, 0], [0, 0, 3, 3], [0, 0, 0, 1]]
    plane = raster(PAINT[3], replace(io.Grid.of((12, 16), None, scan.grid.steps), patient=patient))
    assert_array_equal(io.place_labels(plane, scan).data, PAINT * (np.arange(5) == 3)[:, None, None])


def test_finer_labels_are_resampled_with_a_word(tmp_path, scan):
    SimpleITK.WriteImage(
        SimpleITK.Expand(
            SimpleITK.ReadImage(str(tmp_path / "whole.nii")), [2] * 3, SimpleITK.sitkNearestNeighbor
        ),
        str(tmp_path / "a.mha"),
    )
    with pytest.warns(UserWarning, match="resampled"):
        assert_array_equal(placed(tmp_path / "a.mha", scan), PAINT)


@pytest.mark.parametrize("part", [np.s_[:], np.s_[:4]])
def test_labels_of_another_scan_are_refused(tmp_path, scan, part):
    nibabel.Nifti1Image(PAINT[part].T, np.eye(4)).to_filename(tmp_path / "a.nii")
    with pytest.raises(TextureError, match=r"position (or|and) orientation"):
        placed(tmp_path / "a.nii", scan)


def test_a_volume_is_painted_on_the_first_of_a_time_series(tmp_path, scan):
    film = raster(
        np.zeros((2, 5, 12, 16)), io.Grid.of((2, 5, 12, 16), None, scan.grid.steps, patient=scan.grid.patient)
    )
    with pytest.warns(UserWarning, match="the first of those"):
        assert_array_equal(placed(tmp_path / "whole.nii", film), [PAINT, 0 * PAINT])


def test_slicers_crop_of_a_plain_stack_is_placed_from_its_origin(tmp_path):
    SimpleITK.WriteImage(SimpleITK.GetImageFromArray(PAINT)[3:14, 2:10, 1:4], str(tmp_path / "a.nrrd"))
    assert_array_equal(placed(tmp_path / "a.nrrd", raster(PAINT)), PAINT)


def test_a_part_of_a_map_and_one_with_south_up_are_placed(tmp_path, noise, lazy):
    scene = io.read_image(write_geotiff(tmp_path / "scene.tif", noise(2, 12, 16)))
    write_geotiff(
        tmp_path / "a.tif", PAINT[3, 4:, 7:], transform=TRANSFORM @ rasterio.Affine.translation(7, 4)
    )
    write_geotiff(
        tmp_path / "b.tif", PAINT[3, ::-1], transform=TRANSFORM @ rasterio.Affine(1, 0, 0, 0, -1, 12)
    )
    assert_array_equal([placed(tmp_path / name, scene) for name in ("a.tif", "b.tif")], [PAINT[3]] * 2)


def test_labels_in_another_crs_are_reprojected(tmp_path, noise):
    scene = io.read_image(write_geotiff(tmp_path / "scene.tif", noise(12, 16)))
    fine = PAINT[3].repeat(8, 0).repeat(8, 1)
    warped, transform = rasterio.warp.reproject(
        fine, src_transform=TRANSFORM @ rasterio.Affine.scale(1 / 8), src_crs=UTM, dst_crs="EPSG:3035"
    )
    write_geotiff(tmp_path / "a.tif", warped, transform=transform, crs="EPSG:3035")
    with pytest.warns(UserWarning, match="reprojected"):
        assert_array_equal(placed(tmp_path / "a.tif", scene), PAINT[3])
    write_geotiff(tmp_path / "b.tif", PAINT[3], crs="EPSG:32634")
    with pytest.warns(UserWarning, match="reprojected"), pytest.raises(TextureError, match="lies outside"):
        placed(tmp_path / "b.tif", scene)


def test_a_class_that_is_off_the_image_is_named(tmp_path, noise):
    scene = io.read_image(write_geotiff(tmp_path / "scene.tif", noise(6, 16)))
    io.write_labels(
        tmp_path / "a.tif", PAINT.max(axis=0), like=replace(scene.grid, shape=(12, 16)), names={2: "marsh"}
    )
    with pytest.warns(UserWarning, match="no pixel of 'marsh'"):
        placed(tmp_path / "a.tif", scene)


def test_labels_without_a_place_fit_any_level_and_nothing_else():
    pyramid = io.Raster((np.zeros((24, 32)), np.zeros((12, 16))), io.Grid.of((24, 32)))
    full = PAINT[3].repeat(2, 0).repeat(2, 1)
    assert_array_equal(io.place_labels(raster(PAINT[3]), pyramid).data, full)
    assert_array_equal(io.place_labels(raster(full[None]), pyramid.level(1)).data, PAINT[3])
    for other in (full.T, full[1:], np.stack([full] * 2)):
        with pytest.raises(TextureError, match="does not match"):
            io.place_labels(raster(other), pyramid)
    with pytest.raises(TextureError, match="does not match"):
        io.place_labels(raster(PAINT[3]), raster(PAINT))


def test_an_ome_zarr_crop_is_placed_by_its_translation():
    steps = dict.fromkeys("yx", (0.5, "µm"))
    crop = raster(PAINT[3, 4:, 7:], io.Grid.of((8, 9), None, steps, offset=(12, 13.5)))
    image = raster(PAINT[3], io.Grid.of((12, 16), None, steps, offset=(10, 10)))
    assert_array_equal(io.place_labels(crop, image).data, PAINT[3])


@pytest.mark.parametrize("as_shown", [False, True])
def test_strokes_fit_a_phone_photo_as_it_is_shown_and_as_it_is_stored(tmp_path, noise, as_shown):
    notes = Image.Exif()
    notes[ExifTags.Base.Orientation] = 6
    Image.fromarray(noise(16, 12)).save(tmp_path / "photo.jpg", exif=notes)
    Image.fromarray(PAINT[3] if as_shown else np.rot90(PAINT[3])).save(tmp_path / "a.png")
    assert_array_equal(placed(tmp_path / "a.png", io.read_image(tmp_path / "photo.jpg")), PAINT[3])
