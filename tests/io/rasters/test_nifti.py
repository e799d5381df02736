import gzip

import nibabel
import numpy as np
import pytest
from numpy.testing import assert_array_equal

from napari_texture import TextureError, io

AFFINE = np.array([[-2, 0, 0, 100], [0, 1.44, -0.84, -30], [0, 0.42, 2.88, 7], [0, 0, 0, 1]])


@pytest.mark.parametrize("kind", [nibabel.Nifti1Image, nibabel.Nifti2Image])
@pytest.mark.parametrize("shape", [(9, 8), (9, 8, 1), (9, 8, 5), (9, 8, 5, 2)])
@pytest.mark.parametrize("suffix", [".nii", ".nii.gz"])
def test_scaled_voxels_are_read_and_labels_return_on_the_same_grid(
    tmp_path, noise, lazy, kind, shape, suffix
):
    source = kind(noise(*shape, dtype=np.int16), AFFINE)
    source.header.set_slope_inter(0.5, -10)
    source.header.set_sform(AFFINE, "mni")
    source.header["pixdim"][4] = 2.5
    source.to_filename(tmp_path / f"a{suffix}")
    raster = io.read_image(tmp_path / f"a{suffix}")
    assert_array_equal(raster.data, noise(*shape).T * 0.5 - 10)
    assert raster.grid.spacing == pytest.approx((2.5, 3, 1.5, 2)[-len(shape) :])
    io.write_labels(tmp_path / f"b{suffix}", noise(*shape).T, like=raster)
    written = nibabel.load(tmp_path / f"b{suffix}")
    assert_array_equal(written.get_fdata(), np.atleast_3d(noise(*shape)))
    assert np.allclose([written.get_sform(), written.get_qform()], AFFINE, atol=1e-3)
    assert (written.header["sform_code"], written.header.get_intent()[0]) == (4, "label")
    assert written.header.get_zooms()[3:] == (2.5,) * (len(shape) == 4)


def test_the_fifth_axis_holds_channels(tmp_path, noise, lazy):
    io.write_image(tmp_path / "a.nii", noise(5, 2, 8, 9), channel_axis=1)
    assert nibabel.load(tmp_path / "a.nii").shape == (9, 8, 5, 1, 2)
    raster = io.read_image(tmp_path / "a.nii")
    assert raster.channel_axis == 0
    assert_array_equal(raster.data, noise(5, 2, 8, 9).swapaxes(0, 1))


def test_rgb_voxels_are_colours(tmp_path, noise):
    colors = noise(9, 8, 2, 3)
    nibabel.Nifti1Image(colors.view([(c, "u1") for c in "RGB"])[..., 0], AFFINE).to_filename(
        tmp_path / "a.nii"
    )
    raster = io.read_image(tmp_path / "a.nii")
    assert raster.rgb
    assert_array_equal(raster.data, colors.transpose(2, 1, 0, 3))


def test_a_coarser_grid_covers_the_same_anatomy():
    coarse = io.Grid.of((4, 8, 12), patient=AFFINE).resampled((4, 4, 3))
    assert np.allclose(coarse.patient @ (1, 1, 1, 1), AFFINE @ (5.5, 2.5, 1, 1))


@pytest.mark.parametrize("name", ["a.nii", "a.nii.gz", "A.Nii.GZ"])
@pytest.mark.parametrize("pack", [bytes, gzip.compress])
def test_content_and_not_the_name_says_whether_a_file_is_compressed(tmp_path, noise, lazy, name, pack):
    (tmp_path / name).write_bytes(pack(nibabel.Nifti1Image(noise(9, 8, 5), AFFINE).to_bytes()))
    assert_array_equal(io.read_image(tmp_path / name).data, noise(9, 8, 5).T)
    io.write_labels(tmp_path / f"b{name}", noise(5, 8, 9))
    assert_array_equal(io.read_labels(tmp_path / f"b{name}").data, noise(5, 8, 9))


def test_a_compressed_file_with_one_wrong_bit_is_refused(tmp_path, noise):
    content = bytearray(gzip.compress(nibabel.Nifti1Image(noise(50, 40, 30), AFFINE).to_bytes(), 0))
    content[5000] ^= 1
    (tmp_path / "a.nii.gz").write_bytes(content)
    with pytest.raises(TextureError, match="damaged"):
        io.read_image(tmp_path / "a.nii.gz")


@pytest.mark.parametrize(("name", "shape"), [("a.mgz", (9, 8, 5)), ("a.mgh", (9, 8, 5, 2))])
def test_freesurfers_volumes_are_read_and_their_labels_fall_on_them(tmp_path, noise, name, shape):
    source = nibabel.MGHImage(noise(*shape, dtype=np.int16), AFFINE)
    source.header["tr"] = 2500
    source.to_filename(tmp_path / name)
    raster = io.read_image(tmp_path / name)
    assert_array_equal(raster.data, noise(*shape).T)
    assert raster.grid.spacing == pytest.approx((2500, 3, 1.5, 2)[-len(shape) :])
    io.write_labels(tmp_path / "b.nii", io.read_labels(tmp_path / name).data, like=raster)
    assert np.allclose(nibabel.load(tmp_path / "b.nii").affine, AFFINE, atol=1e-4)
    (tmp_path / name).write_bytes((tmp_path / name).read_bytes()[:400])
    with pytest.raises(TextureError, match="truncated"):
        io.read_image(tmp_path / name)
