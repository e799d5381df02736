import shutil
import zipfile

import imagecodecs
import nibabel
import numpy as np
import pydicom
import pytest
from numpy.testing import assert_array_equal
from pydicom import uid
from pydicom.encaps import encapsulate

import napari_texture as nt
from napari_texture import TextureError, io
from napari_texture.io.rasters.dicom import _codecs
from tests.scans import AXIAL, OBLIQUE, PATIENT, dataset, position_of, save, write_series


@pytest.fixture
def volume(noise):
    return noise(5, 12, 16, dtype=np.int16)


def compressed(pixels, syntax, encode, **elements):
    image = dataset(pixels, **elements)
    image.file_meta.TransferSyntaxUID = syntax
    image.PixelData = encapsulate([encode(pixels)])
    return image


def groups(**sequences):
    item = pydicom.Dataset()
    for keyword, elements in sequences.items():
        setattr(item, keyword, [pydicom.Dataset()])
        getattr(item, keyword)[0].update(elements)
    return item


def test_a_series_is_sorted_by_position_and_rescaled(tmp_path, volume, lazy):
    write_series(tmp_path, volume, RescaleSlope=2, RescaleIntercept=-1024)
    shutil.copy(tmp_path / "IM0002", tmp_path / "a copy")
    (tmp_path / "README.txt").write_text("not an image")
    raster = io.read_image(tmp_path)
    assert hasattr(raster.data, "dask") == lazy
    assert_array_equal(raster.data, volume * 2 - 1024)
    assert (raster.grid.spacing, raster.grid.units) == ((2.5, 0.5, 0.75), ("mm",) * 3)


@pytest.mark.parametrize(
    ("orientation", "tilt", "slices"), [(AXIAL, 0, 5), (OBLIQUE, 0, 5), (AXIAL, 0.3, 5), (OBLIQUE, 0, 1)]
)
@pytest.mark.filterwarnings("ignore:.*sheared")
def test_a_nifti_result_falls_on_the_positions_in_the_headers(tmp_path, volume, orientation, tilt, slices):
    folder = write_series(tmp_path / "ct", volume[:slices], orientation=orientation, tilt=tilt)
    raster = io.read_image(folder)
    io.write_labels(tmp_path / "a.nii.gz", raster.data, like=raster)
    written = nibabel.load(tmp_path / "a.nii.gz")
    for image in map(pydicom.dcmread, folder.iterdir()):
        for row, column in [(0, 0), (11, 2), (3, 15)]:
            voxel = np.linalg.solve(written.affine, [*position_of(image, row, column), 1])[:3]
            assert np.allclose(voxel, voxel.round(), atol=1e-3)
            assert written.get_fdata()[tuple(voxel.round().astype(int))] == image.pixel_array[row, column]


def test_each_series_of_a_folder_is_an_image_and_so_is_a_scout(tmp_path, volume):
    write_series(tmp_path / "a", volume)
    write_series(tmp_path / "a", volume[:1], orientation=OBLIQUE, prefix="scout")
    write_series(tmp_path / "b", volume[:2], SeriesInstanceUID="1.2.4", SeriesNumber=1, Modality="MR")
    found = [(raster.name, raster.grid.shape[:-2]) for raster in io.read_images(tmp_path)]
    assert found == [("MR series 1", (2,)), ("CT series 3", (5,)), ("CT series 3 (2)", ())]
    with pytest.raises(TextureError, match="holds 3 images"):
        io.read_image(tmp_path)


def test_repeated_positions_are_time(tmp_path, volume, lazy):
    write_series(tmp_path, volume + 1, prefix="a", TemporalPositionIdentifier=2)
    write_series(tmp_path, volume, prefix="b", TemporalPositionIdentifier=1)
    assert_array_equal(io.read_image(tmp_path).data, [volume, volume + 1])
    (tmp_path / "a0002").unlink()
    with pytest.raises(TextureError, match="1 images at some positions and 2 at others"):
        io.read_image(tmp_path)


def test_uneven_slices_are_refused_and_do_not_hold_up_other_series(tmp_path, volume):
    write_series(tmp_path, volume, depths=[0, 2.5, 5, 10, 12.5])
    with pytest.raises(TextureError, match=r"unevenly spaced, from 2\.5 to 5 mm"):
        io.read_images(tmp_path)
    write_series(tmp_path, volume, prefix="b", depths=[0, 0.6, 1.2, 1.9, 2.5], SeriesInstanceUID="1.2.4")
    with pytest.warns(UserWarning, match=r"left out.*unevenly spaced"):
        assert io.read_image(tmp_path).grid.spacing[0] == 0.625


def test_an_enhanced_file_is_sorted_and_rescaled_frame_by_frame(tmp_path, volume, lazy):
    order = [3, 0, 4, 1, 2]
    shared = groups(
        PlaneOrientationSequence={"ImageOrientationPatient": list(AXIAL)},
        PixelMeasuresSequence={"PixelSpacing": [2, 3]},
    )
    own = [
        groups(
            PlanePositionSequence={"ImagePositionPatient": [0, 0, 4 * n]},
            PixelValueTransformationSequence={"RescaleSlope": 1, "RescaleIntercept": n},
        )
        for n in order
    ]
    image = dataset(
        volume[order], SharedFunctionalGroupsSequence=[shared], PerFrameFunctionalGroupsSequence=own
    )
    raster = io.read_image(save(image, tmp_path / "a.dcm"))
    assert_array_equal(raster.data, volume + np.arange(5)[:, None, None])
    assert raster.grid.spacing == (4, 2, 3)


@pytest.mark.parametrize(
    ("syntax", "encode"),
    [
        (
            uid.JPEGLosslessSV1,
            lambda p: imagecodecs.jpeg8_encode(p.view("u2"), lossless=True, predictor=1, bitspersample=16),
        ),
        (uid.JPEGLSLossless, lambda p: imagecodecs.jpegls_encode(p.view("u2"))),
        (uid.JPEG2000Lossless, lambda p: imagecodecs.jpeg2k_encode(p, codecformat="j2k", reversible=True)),
    ],
)
def test_lossless_compression_gives_back_signed_pixels(tmp_path, volume, syntax, encode):
    pixels = volume[0] * 9 - 1000
    assert_array_equal(io.read_image(save(compressed(pixels, syntax, encode), tmp_path / "a")).data, pixels)


def test_12_bit_jpeg_is_decoded(tmp_path):
    ramp = np.arange(0, 3072, 16, dtype=np.uint16).reshape(12, 16)
    image = compressed(
        ramp,
        uid.JPEGExtended12Bit,
        lambda p: imagecodecs.jpeg8_encode(p, 100, bitspersample=12),
        BitsStored=12,
    )
    assert np.allclose(io.read_image(save(image, tmp_path / "a")).data, ramp, atol=3)


def test_deflated_files_and_those_without_a_preamble_are_read(tmp_path, volume):
    image = dataset(volume[0])
    image.file_meta.TransferSyntaxUID = uid.DeflatedExplicitVRLittleEndian
    save(image, tmp_path / "deflated")
    del image.file_meta
    image.preamble = None
    image.save_as(tmp_path / "bare", implicit_vr=True)
    for name in ("deflated", "bare"):
        assert_array_equal(io.read_image(tmp_path / name).data, volume[0])


def test_a_missing_decoder_is_named(tmp_path, volume, monkeypatch):
    with pytest.raises(TextureError, match=r"MPEG2 .* no decoder"):
        io.read_image(save(compressed(volume[0], uid.MPEG2MPML, bytes), tmp_path / "a"))
    monkeypatch.setattr(_codecs, "find_spec", lambda name: None)
    monkeypatch.setattr(pydicom.pixels.get_decoder(uid.JPEGLossless), "_available", {})
    with pytest.raises(TextureError, match=r"JPEG Lossless.*not installed.*\[medical\]"):
        io.read_image(save(compressed(volume[0], uid.JPEGLossless, bytes), tmp_path / "b"))


@pytest.mark.parametrize("kept", [140, 400, -50])
def test_a_series_whose_last_file_is_cut_short_is_not_read_without_it(tmp_path, volume, kept):
    last = write_series(tmp_path, volume) / "IM0001"
    last.write_bytes(last.read_bytes()[:kept])
    with pytest.raises(TextureError, match=r"IM0001.*truncated"):
        io.read_image(tmp_path)


def test_a_tiled_slide_is_not_taken_for_a_film(tmp_path, volume):
    with pytest.raises(TextureError, match="tiled DICOM slide"):
        io.read_image(save(dataset(volume, TotalPixelMatrixColumns=80), tmp_path / "a"))


def test_the_patient_reaches_no_name_bank_result_or_log(tmp_path, volume, caplog):
    caplog.set_level("DEBUG")
    raster = io.read_image(write_series(tmp_path / PATIENT, volume))
    nt.TextureBank.from_labels(raster.data, volume % 2, source=raster.name).save(tmp_path / "a.textures")
    io.write_labels(tmp_path / "a.nii", volume, like=raster)
    with zipfile.ZipFile(tmp_path / "a.textures") as bank:
        written = b"".join(map(bank.read, bank.namelist())) + (tmp_path / "a.nii").read_bytes()
    assert "Doe" not in repr(raster) + caplog.text + written.decode("latin-1")


def test_echoes_are_channels_whatever_order_they_are_numbered_in(tmp_path, volume, lazy):
    write_series(tmp_path, volume + 1, prefix="a", EchoTime=20, InstanceNumber=3)
    write_series(tmp_path, volume, prefix="b", EchoTime=4.5)
    raster = io.read_image(tmp_path)
    assert (raster.channel_axis, raster.channel_names, raster.grid.axes) == (
        0,
        ("TE 4.5 ms", "TE 20 ms"),
        ("z", "y", "x"),
    )
    assert_array_equal(raster.data, [volume, volume + 1])


def test_magnitude_and_phase_are_channels_and_their_repeats_are_time(tmp_path, volume):
    for n, (part, clock) in enumerate(
        [("P", "101502.5"), ("M", "101502.5"), ("P", "101500"), ("M", "101500")]
    ):
        write_series(
            tmp_path,
            volume[:2] + n,
            prefix=str(n),
            ImageType=["ORIGINAL", "PRIMARY", part],
            AcquisitionTime=clock,
        )
    raster = io.read_image(tmp_path)
    assert (raster.channel_names, raster.grid.steps["t"]) == (("magnitude", "phase"), (2500, "ms"))
    assert (raster.data - volume[:2])[..., 0, 0, 0].tolist() == [[3, 1], [2, 0]]


def test_frames_are_time_or_depth_as_the_file_says_and_radiographs_are_no_stack(tmp_path, volume):
    film = io.read_image(save(dataset(volume, FrameTimeVector=[0, 40, 40, 40, 40]), tmp_path / "film"))
    tomogram = io.read_image(save(dataset(volume, SpacingBetweenSlices=-4), tmp_path / "tomogram"))
    assert (film.grid.steps["t"], film.grid.voxel_size, tomogram.grid.voxel_size) == (
        (40, "ms"),
        None,
        (4, 0.5, 0.75),
    )
    for number in range(2):
        save(dataset(volume[number], Modality="DX"), tmp_path / "views" / str(number))
    assert len(io.read_images(tmp_path / "views")) == 2


def test_a_siemens_mosaic_is_cut_into_its_slices(tmp_path, noise, lazy):
    tiles = noise(4, 6, 8, dtype=np.uint16)
    place = {
        "ImageOrientationPatient": list(AXIAL),
        "ImagePositionPatient": [0, 0, 7],
        "SpacingBetweenSlices": 3,
    }
    image = dataset(
        np.block([[*tiles[:2]], [*tiles[2:]]]), ImageType=["ORIGINAL", "PRIMARY", "M", "MOSAIC"], **place
    )
    with pytest.raises(TextureError, match="mosaic"):
        io.read_image(save(image, tmp_path / "a"))
    image.private_block(0x19, "SIEMENS MR HEADER", create=True).add_new(0x0A, "US", 3)
    raster = io.read_image(save(image, tmp_path / "a"))
    assert_array_equal(raster.data, tiles[:3])
    assert (raster.grid.patient @ (0, 0, 2, 1)).tolist() == [-4 * 0.75, -3 * 0.5, 13, 1]


def segmentation(paint, fractional=False):
    """Of the series that `write_series` writes, with a frame only where a segment has voxels."""
    parts = [(value, z) for value in (2, 1) for z in range(len(paint)) if (paint[z] == value).any()]
    frames = np.array([paint[z] == value for value, z in parts], np.uint8)
    own = [
        groups(
            PlanePositionSequence={"ImagePositionPatient": [-40, 25, 310 + 2.5 * z]},
            SegmentIdentificationSequence={"ReferencedSegmentNumber": value},
        )
        for value, z in parts
    ]
    shared = groups(
        PlaneOrientationSequence={"ImageOrientationPatient": list(AXIAL)},
        PixelMeasuresSequence={"PixelSpacing": [0.5, 0.75], "SliceThickness": 2.5},
    )
    names = [
        groups(SegmentSequence={"SegmentNumber": n, "SegmentLabel": name}).SegmentSequence[0]
        for n, name in ((1, "liver"), (2, "lung"))
    ]
    names[0].RecommendedDisplayCIELabValue = [34891, 53480, 50167]
    image = dataset(
        frames * 200 + 20,
        Modality="SEG",
        SeriesInstanceUID="1.2.9",
        SegmentSequence=names,
        SegmentationType="FRACTIONAL",
    )
    image.SharedFunctionalGroupsSequence, image.PerFrameFunctionalGroupsSequence = [shared], own
    if not fractional:
        image.update({"SegmentationType": "BINARY", "BitsAllocated": 1, "BitsStored": 1, "HighBit": 0})
        image.PixelData = pydicom.pixels.pack_bits(frames)
    return image


@pytest.mark.parametrize("fractional", [False, True])
def test_a_segmentation_gives_named_labels_on_the_slices_that_it_has(tmp_path, noise, fractional):
    paint = np.zeros((7, 5, 7), np.uint8)
    paint[1, 1:3], paint[3, :, 2], paint[5, 2:, 4:] = 1, 2, 2
    save(segmentation(paint, fractional), write_series(tmp_path, noise(7, 5, 7)) / "seg")
    labels = io.read_labels(tmp_path)
    assert (labels.class_names, labels.class_colors) == ({1: "liver", 2: "lung"}, {1: "#ff0000"})
    assert_array_equal(io.place_labels(labels, io.read_image(tmp_path)).data, paint)


@pytest.mark.parametrize("name", ["a.tif", "a.png", "a.nii.gz", "a.nrrd"])
def test_an_aspect_ratio_is_a_pixels_shape_where_no_spacing_is_given(tmp_path, volume, name):
    image = dataset(volume[0], PixelAspectRatio=[4, 3])
    assert io.read_image(save(image, tmp_path / "a.dcm")).pixel_size == nt.PixelSize(0.5, 0.75, "mm")
    del image.PixelSpacing
    raster = io.read_image(save(image, tmp_path / "a.dcm"))
    assert raster.pixel_size == nt.PixelSize(4 / 3, 1, "")
    io.write_labels(tmp_path / name, volume[0], like=raster)
    grid = io.read_labels(tmp_path / name).grid
    assert (grid.spacing[-2:], grid.units[-1]) == (pytest.approx((4 / 3, 1)), "")
