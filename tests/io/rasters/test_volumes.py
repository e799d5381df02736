"""NRRD, MetaImage and NIfTI, checked against ITK, with which 3D Slicer and ITK-SNAP read and write them."""

import nibabel
import nrrd
import numpy as np
import pytest
import SimpleITK
import tifffile
from numpy.testing import assert_allclose, assert_array_equal

from napari_texture import TextureError, io
from tests.scans import OBLIQUE, write_series

ENDINGS = [".nii.gz", ".seg.nrrd", ".mha"]
NAMES, COLORS = {2: 'tumeur "é" \\n', 7: "肝"}, {2: "#102030", 7: "#ffeedd"}


def places(image):
    """Where ITK puts three voxels."""
    return [image.TransformIndexToPhysicalPoint(index) for index in ((0, 0, 0), (15, 2, 1), (3, 11, 4))]


def itk_series(folder):
    return SimpleITK.ReadImage(SimpleITK.ImageSeriesReader.GetGDCMSeriesFileNames(str(folder)))


@pytest.mark.parametrize("ending", [".nrrd", ".nhdr", ".mha", ".mhd", ".hdr", ".nii"])
def test_what_itk_saves_is_read_where_its_series_lies(tmp_path, noise, ending):
    folder = write_series(tmp_path / "ct", noise(5, 12, 16, dtype=np.int16), orientation=OBLIQUE)
    SimpleITK.WriteImage(itk_series(folder), str(tmp_path / f"a{ending}"), useCompression=ending != ".hdr")
    raster, series = io.read_image(tmp_path / f"a{ending}"), io.read_image(folder)
    assert_array_equal(raster.data, series.data)
    assert_allclose(raster.grid.patient, series.grid.patient, atol=1e-3)
    assert (raster.grid.voxel_size, raster.grid.units) == (
        pytest.approx((2.5, 0.5, 0.75), rel=1e-4),
        ("mm",) * 3,
    )


@pytest.mark.parametrize("ending", ENDINGS)
def test_itk_finds_our_labels_on_their_series(tmp_path, noise, ending):
    folder = write_series(tmp_path / "ct", noise(5, 12, 16, dtype=np.int16), orientation=OBLIQUE)
    labels, path = np.array([0, 2, 7], np.uint8)[noise(5, 12, 16) % 3], tmp_path / f"a{ending}"
    io.write_labels(path, labels, like=io.read_image(folder), names=NAMES, colors=COLORS)
    written = SimpleITK.ReadImage(str(path))
    assert_array_equal(SimpleITK.GetArrayFromImage(written), labels)
    assert_allclose(places(written), places(itk_series(folder)), atol=1e-3)
    if ending == ".seg.nrrd":
        assert [written.GetMetaData(f"Segment1_{key}") for key in ("Name", "LabelValue")] == ["肝", "7"]
    assert (io.read_labels(path).class_names, io.read_labels(path).class_colors) == (NAMES, COLORS)
    assert '7 255 238 221 1 1 1 "肝"' in (tmp_path / f"a{ending}.label").read_text("utf-8")


def test_a_tilted_gantrys_labels_open_in_itk_and_keep_their_shear_as_nrrd(tmp_path, noise):
    series = io.read_image(write_series(tmp_path / "ct", noise(5, 12, 16), tilt=0.3))
    with pytest.warns(UserWarning, match="sheared"):
        io.write_labels(tmp_path / "a.nii", series.data, like=series)
    assert_allclose(
        places(SimpleITK.ReadImage(str(tmp_path / "a.nii"))), places(itk_series(tmp_path / "ct")), atol=1e-3
    )
    io.write_labels(tmp_path / "a.nrrd", series.data, like=series)
    assert_allclose(
        places(SimpleITK.ReadImage(str(tmp_path / "a.nrrd")))[2],
        (series.grid.patient @ (3, 11, 4, 1))[:3] * (-1, -1, 1),
    )


def test_both_affines_of_a_nifti_source_reach_its_result(tmp_path, noise):
    source, scanner, registered = (
        nibabel.Nifti1Image(noise(9, 8, 4), None),
        np.diag([1, 1, 2.0, 1]),
        np.diag([1, 1, 2.0, 1]),
    )
    registered[:3, 3] = 20, 5, 9
    source.set_qform(scanner, 1), source.set_sform(registered, 2)
    source.to_filename(tmp_path / "a.nii")
    io.write_labels(tmp_path / "b.nii", noise(4, 8, 9), like=io.read_image(tmp_path / "a.nii"))
    header = nibabel.load(tmp_path / "b.nii").header
    assert (header["qform_code"], header["sform_code"]) == (1, 2)
    assert_allclose([header.get_qform(), header.get_sform()], [scanner, registered])


@pytest.mark.parametrize("ending", [*ENDINGS, ".tif", ".ome.tif", ".zarr"])
@pytest.mark.parametrize(
    "steps",
    [
        {"t": (3, "min"), "z": (40, "nm"), "y": (8, "nm"), "x": (4, "nm")},
        {"t": (20, "ms"), "y": (0.5, "mm"), "x": (0.25, "mm")},
        {"z": (1, ""), "y": (0.5, "µm"), "x": (0.25, "µm")},
        {"z": (1, ""), "y": (1, ""), "x": (1, "")},
        {"y": (3, ""), "x": (2, "")},
    ],
    ids=str,
)
def test_every_axis_keeps_its_step_and_unit_through_every_writer(tmp_path, noise, ending, steps):
    def in_metres_and_seconds(grid):
        sizes = {"nm": 1e-9, "µm": 1e-6, "mm": 1e-3, "min": 60, "s": 1, "ms": 1e-3, "": -1}
        return {
            a: step * sizes[unit]
            for (a, (step, unit)), n in zip(grid.steps.items(), grid.shape, strict=True)
            if n > 1
        }

    grid = io.Grid.of((2, 3, 8, 9)[-len(steps) :], tuple(steps), steps)
    io.write_labels(tmp_path / f"a{ending}", noise(*grid.shape), like=grid)
    written = io.read_labels(tmp_path / f"a{ending}")
    assert_array_equal(np.squeeze(written.data), noise(*grid.shape))
    assert in_metres_and_seconds(written.grid) == pytest.approx(in_metres_and_seconds(grid), rel=1e-5)
    assert (written.grid.voxel_size is None) == (grid.voxel_size is None)


@pytest.mark.parametrize("ending", [*ENDINGS, ".tif"])
def test_itk_gets_a_microscopes_values_and_pixel_size(tmp_path, noise, ending):
    grid = io.Grid.of((3, 8, 9), None, {"z": (2, "µm"), "y": (0.5, "µm"), "x": (0.25, "µm")})
    io.write_labels(tmp_path / f"a{ending}", noise(3, 8, 9), like=grid, colors=COLORS)
    written = SimpleITK.ReadImage(str(tmp_path / f"a{ending}"))
    assert_array_equal(SimpleITK.GetArrayFromImage(written), noise(3, 8, 9))
    if ending == ".tif":
        with tifffile.TiffFile(tmp_path / "a.tif") as tiff:
            assert (tiff.imagej_metadata["spacing"], tiff.pages.first.resolution) == (2, (4, 2))
    else:
        assert written.GetSpacing() == pytest.approx((0.00025, 0.0005, 0.002))


@pytest.mark.parametrize("ending", [".nii", ".nrrd", ".mha"])
@pytest.mark.parametrize(("shape", "axis"), [((2, 8, 9, 3), -1), ((2, 4, 8, 9), 0)])
def test_channels_and_colours_come_back(tmp_path, noise, ending, shape, axis):
    io.write_image(tmp_path / f"a{ending}", noise(*shape), channel_axis=axis)
    written = io.read_image(tmp_path / f"a{ending}")
    assert written.rgb == (axis == -1)
    assert_array_equal(np.moveaxis(written.data, written.channel_axis, axis), noise(*shape))


@pytest.mark.parametrize(
    ("space", "signs"), [("RAS", (1, 1)), ("left-anterior-superior", (-1, 1)), ("LPS", (-1, -1))]
)
def test_nrrds_space_and_units_are_heeded(tmp_path, noise, space, signs):
    header = {"space": space, "space directions": np.diag([2, 3, 4]), "space units": ["microns"] * 3}
    nrrd.write(str(tmp_path / "a.nrrd"), noise(9, 8, 5), header)
    grid = io.read_image(tmp_path / "a.nrrd").grid
    assert (np.diag(grid.patient).tolist(), grid.units) == ([2 * signs[0], 3 * signs[1], 4, 1], ("µm",) * 3)


@pytest.mark.parametrize("since_layers", [False, True])
def test_segments_that_overlap_keep_their_names_and_the_smaller_is_on_top(tmp_path, since_layers):
    layers = np.zeros((2, 9, 8, 5), np.uint8)
    layers[0, 3:5, 3:5], layers[1, 1:8, 1:7] = 1, 1
    header = {
        "kinds": ["list", *["domain"] * 3],
        "space": "LPS",
        "space directions": [[np.nan] * 3, *np.eye(3)],
    }
    for number, name in enumerate(["tumour", "liver"]):
        header[f"Segment{number}_Name"] = name
        header |= {f"Segment{number}_Layer": number, f"Segment{number}_LabelValue": 1} if since_layers else {}
    nrrd.write(str(tmp_path / "a.seg.nrrd"), layers, header)
    with pytest.warns(UserWarning, match="overlap in 20 voxels"):
        labels = io.read_labels(tmp_path / "a.seg.nrrd")
    assert (labels.name, labels.class_names) == ("a", {1: "tumour", 2: "liver"})
    assert_array_equal(labels.data.T, 2 * layers[1] - layers[0])


@pytest.mark.parametrize("name", ["a.txt", "my labels.label"])
def test_itk_snaps_label_descriptions_name_a_segmentation(tmp_path, noise, name):
    nibabel.Nifti1Image(noise(9, 8, 5) % 2, np.eye(4)).to_filename(tmp_path / "a.nii.gz")
    lines = [
        "# ITK-SnAP Label Description File",
        '  0  0  0  0   0  0  0  "Clear Label"',
        '  1  255  0  16   0.5  1  1  "left lung"',
    ]
    (tmp_path / name).write_text("\r\n".join(lines))
    (tmp_path / "notes.txt").write_text("words")
    labels = io.read_labels(tmp_path / "a.nii.gz")
    assert (labels.class_names, labels.class_colors) == ({1: "left lung"}, {1: "#ff0010"})


@pytest.mark.parametrize("ending", [".nrrd", ".mha"])
def test_a_truncated_volume_is_refused(tmp_path, noise, ending):
    io.write_image(path := tmp_path / f"a{ending}", noise(5, 40, 50))
    path.write_bytes(path.read_bytes()[:-100])
    with pytest.raises(TextureError, match="truncated"):
        io.read_image(path)


def test_slicers_own_files_open_with_their_segments(shared):
    folder = shared / "formats" / "nrrd"
    scan, labels = io.read_image(folder / "CTChest4.nrrd"), io.read_labels(folder / "Segmentation.seg.nrrd")
    assert_array_equal(
        scan.data, SimpleITK.GetArrayFromImage(SimpleITK.ReadImage(str(folder / "CTChest4.nrrd")))
    )
    assert (len(labels.class_names), labels.class_names[1]) == (7, "ribs")
    assert_array_equal(io.place_labels(labels, scan).data, labels.data)


def test_labels_that_nibabel_spread_over_its_integers_are_whole_again(tmp_path, lazy):
    labels = np.arange(24.0).reshape(2, 3, 4) % 4
    nibabel.Nifti1Image(labels, np.eye(4), dtype=np.int16).to_filename(tmp_path / "a.nii")
    assert_array_equal(io.read_labels(tmp_path / "a.nii").data, labels.T)


def test_depth_before_time_is_written_in_the_formats_own_order(tmp_path, noise):
    grid = io.Grid.of((2, 3, 8, 9), tuple("ztyx"), {"t": (5, "s")} | dict.fromkeys("zyx", (2, "mm")))
    io.write_labels(tmp_path / "a.nii", noise(2, 3, 8, 9), like=grid)
    written = io.read_labels(tmp_path / "a.nii")
    assert written.grid.steps == grid.steps
    assert_array_equal(written.data, noise(2, 3, 8, 9).swapaxes(0, 1))
