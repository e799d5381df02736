"""Files opened through napari: their values, where they lie, and what reaches the verbs."""

import nibabel
import numpy as np
import pydicom
import pytest
import rasterio
import tifffile
import zarr
from napari.plugins._npe2 import get_readers
from numpy.testing import assert_allclose, assert_array_equal
from PIL import Image
from pydicom.pixels import apply_color_lut, apply_modality_lut

from napari_texture import TextureError, io, layers
from napari_texture.core.images import load
from napari_texture.io.grid import moved
from napari_texture.plugin.readers import get_reader
from tests.maps import TRANSFORM, UTM, annotation, feature, on_map, square, write_geojson, write_geotiff
from tests.pictures import two_textures
from tests.scans import OBLIQUE, write_series

RING = [square(2, 4, 16), square(6, 8, 5), square(12, 14, 3)]


@pytest.fixture
def opened(model):
    """Opens one layer in a viewer without a window."""

    def opened(path, **options):
        (layer,) = model.open(path, plugin="napari-texture", **options)
        return layer

    return opened


def pixels(layer):
    return load(layer.data[0] if layer.multiscale else layer.data)


def steps(layer):
    """How far each axis's next pixel is in the world, as rows."""
    return np.array([layer.data_to_world(index) for index in np.eye(layer.ndim)]) - layer.data_to_world(
        [0] * layer.ndim
    )


def test_every_geotiff_sample_opens_as_rasterio_reads_it(shared, opened):
    paths = sorted((shared / "formats" / "geotiff").glob("*tif"))
    assert paths
    for path in paths:
        layer = opened(path)
        with rasterio.open(path) as dataset:
            roles, t = [role.name for role in dataset.colorinterp], dataset.transform
            assert len(layer.level_shapes) == 1 + len(dataset.overviews(1))
            assert_allclose(
                steps(layer)[-2:, -2:],
                np.eye(2) if dataset.gcps[0] else [[-t.e, t.b], [-t.d, t.a]],
                atol=1e-7,
            )
            if roles == ["palette"]:
                values = dataset.read(1, window=((4000, 4300), (3000, 3300)))
                colors = np.array([dataset.colormap(1)[value][:3] for value in range(values.max() + 1)])
                assert_array_equal(layer.data[0][4000:4300, 3000:3300], colors[values])
                continue
            bands = [roles.index(color) + 1 for color in ("red", "green", "blue")] if layer.rgb else None
            expected = np.ma.masked_invalid(dataset.read(bands, masked=True))
            if layer.rgb:
                expected.mask = dataset.dataset_mask()[None].repeat(3, 0) == 0
        found = np.moveaxis(pixels(layer), -1, 0)[:3] if layer.rgb else pixels(layer).reshape(expected.shape)
        assert np.ma.masked_invalid(found).filled(99).tobytes() == expected.filled(99).tobytes(), path.name


def test_every_nifti_sample_opens_as_nibabel_reads_it(shared, opened):
    paths = sorted((shared / "formats" / "nifti").iterdir())
    assert paths
    for path in paths:
        layer, image = opened(path), nibabel.load(path)
        assert_allclose(layer.data.T, image.get_fdata())
        assert_allclose(layer.scale[::-1], image.header.get_zooms(), rtol=1e-5)
        assert_allclose(layer.metadata["source"].grid.patient, image.affine)


def test_every_dicom_sample_opens_as_pydicom_reads_it(shared, opened):
    folder = shared / "formats" / "dicom"
    with pytest.raises(TextureError, match="holds no image, only: RT Plan"):
        opened(folder / "rtplan.dcm")
    for path in {*folder.glob("*.dcm"), folder / "CR1" / "6154"} - {folder / "rtplan.dcm"}:
        layer, image = opened(path), pydicom.dcmread(path)
        look_up = (
            apply_color_lut if image.PhotometricInterpretation == "PALETTE COLOR" else apply_modality_lut
        )
        stored = image.pixel_array
        if image.PhotometricInterpretation == "MONOCHROME1":
            stored = 2**image.BitsStored - 1 - stored
        assert_allclose(
            layer.data, look_up(stored, image) * float(image.get("DoseGridScaling", 1)), rtol=1e-6
        )
        if spacing := image.get("PixelSpacing") or image.get("ImagerPixelSpacing"):
            assert_allclose(layer.scale[-2:], spacing)
    assert_allclose(opened(folder / "examples_palette.dcm").scale, 0.26229, rtol=1e-4)
    series = opened(folder / "CT5N")
    slices = [pydicom.dcmread(path).pixel_array - 1024 for path in sorted((folder / "CT5N").iterdir())]
    assert_array_equal(series.data, slices[::-1])
    assert_allclose(series.scale, (2.5, 0.488281, 0.488281))


@pytest.mark.parametrize(
    ("crs", "unit"), [(UTM, "m"), ("EPSG:4326", "deg"), ("EPSG:2263", "sft"), (None, "")]
)
def test_a_layer_has_its_files_units(tmp_path, opened, crs, unit):
    layer = opened(write_geotiff(tmp_path / "a.tif", np.ones((2, 8, 9), np.uint8), crs=crs))
    assert str(layers.pixel_size(layer)) == f"0.25 {unit}".strip()


def test_two_rasters_overlay_north_up_and_near_the_origin(tmp_path, opened):
    image = two_textures().image
    south_up = rasterio.Affine(0.5, 0, TRANSFORM.c + 10, 0, 0.5, TRANSFORM.f - 20)
    first = opened(write_geotiff(tmp_path / "a.tif", image))
    second = opened(write_geotiff(tmp_path / "b.tif", image, transform=south_up))
    assert_allclose(second.data_to_world((0, 0)), first.data_to_world((78.5, 40.5)), rtol=0, atol=1e-6)
    assert_allclose([steps(first), steps(second)], [np.diag([0.25, 0.25]), np.diag([-0.5, 0.5])], atol=1e-9)
    assert np.spacing(np.float32(np.abs(first.extent.world).max())) < 0.25 / 16


def test_a_closed_scene_does_not_move_the_origin_of_one_far_away(tmp_path, viewer):
    far = rasterio.Affine(0.25, 0, 300_000, 0, -0.25, 100_000)
    (closed,) = viewer.open(write_geotiff(tmp_path / "a.tif", np.ones((8, 9))), plugin="napari-texture")
    viewer.layers.remove(closed)
    (layer,) = viewer.open(
        write_geotiff(tmp_path / "b.tif", np.ones((8, 9)), transform=far), plugin="napari-texture"
    )
    assert layer.metadata["source"].origin == (300_000, 100_000)


def test_a_crop_lies_on_its_scene_to_the_screen_pixel(tmp_path, viewer):
    """At half opacity, an inverted crop cancels what is under it only if it is exactly in place."""
    colors = np.random.default_rng(0).integers(0, 256, (3, 40, 50), dtype=np.uint8)
    shifted = rasterio.Affine(0.25, 0, TRANSFORM.c + 7 * 0.25, 0, -0.25, TRANSFORM.f - 3 * 0.25)
    write_geotiff(tmp_path / "a.tif", colors, photometric="RGB")
    write_geotiff(tmp_path / "b.tif", 255 - colors[:, 3:, 7:], photometric="RGB", transform=shifted)
    _, crop = viewer.open([tmp_path / "a.tif", tmp_path / "b.tif"], plugin="napari-texture")
    crop.opacity = 0.5
    viewer.reset_view()
    shot = viewer.screenshot(flash=False)[..., :3].astype(int)
    rows, columns = np.array(shot.shape[:2]) // 2
    assert (np.abs(shot[rows - 60 : rows + 60, columns - 60 : columns + 60] - 128) <= 2).mean() > 0.99


@pytest.mark.parametrize("kind", ["nodata", "mask", "alpha"])
@pytest.mark.parametrize("small", [2**25, 0])
def test_missing_pixels_reach_the_verbs_as_missing(tmp_path, opened, monkeypatch, kind, small):
    monkeypatch.setattr("napari_texture.io.reading.SMALL", small)
    image, _, strokes = two_textures()
    valid = np.broadcast_to(np.arange(96)[:, None] >= 8, image.shape)
    bands = [np.maximum(image, 1) * valid] * 3 + [valid.astype(np.uint8) * 255] * (kind == "alpha")
    options = {
        "nodata": {"nodata": 0},
        "mask": {"mask": valid},
        "alpha": {"photometric": "RGB", "alpha": "YES"},
    }
    layer = opened(write_geotiff(tmp_path / "a.tif", bands, **options[kind]))
    paint = layers.new_strokes(layer)
    paint.data = strokes
    bank = layers.bank(layer, paint)
    assert bank.channels == 3
    assert_array_equal(load(layers.segment(layer, bank).data) != 0, valid)


def test_an_oblique_volume_is_painted_on_the_slice_that_is_shown(tmp_path, viewer):
    write_series(tmp_path, np.ones((9, 40, 50), np.int16), orientation=OBLIQUE)
    (layer,) = viewer.open(tmp_path, plugin="napari-texture")
    assert_allclose(np.abs(steps(layer)), np.diag([2.5, 0.5, 0.75]), atol=1e-6)
    viewer.dims.point = layer.data_to_world((6, 0, 0))
    assert_allclose(
        layer.world_to_data((viewer.dims.point[0], *layer.data_to_world((6, 39, 49))[1:])),
        (6, 39, 49),
        atol=1e-4,
    )


def test_a_nifti_overlays_the_dicom_series_it_came_from_however_it_is_stored(tmp_path, opened):
    volume = np.arange(5 * 12 * 16, dtype=np.int16).reshape(5, 12, 16)
    raster = io.read_image(write_series(tmp_path / "ct", volume, orientation=OBLIQUE))
    io.write_image(tmp_path / "a.nii", volume, like=raster)
    nibabel.load(tmp_path / "a.nii").as_reoriented([[0, -1], [1, -1], [2, 1]]).to_filename(tmp_path / "b.nii")
    series, mirrored = opened(sorted((tmp_path / "ct").iterdir()), stack=True), opened(tmp_path / "b.nii")
    index = np.round(mirrored.world_to_data(series.data_to_world((4, 3, 7))), 3)
    assert index.tolist() == [4, 8, 8]
    assert mirrored.data[4, 8, 8] == volume[4, 3, 7]


@pytest.mark.parametrize("shapes_first", [False, True])
@pytest.mark.parametrize("geographic", [False, True])
def test_shapes_keep_their_holes_and_fields_whichever_is_opened_first(
    tmp_path, viewer, shapes_first, geographic
):
    if geographic:
        ring, box = [on_map(r, "EPSG:4326") for r in RING], [on_map(square(30, 2, 4), "EPSG:4326")]
        features = [feature(ring, name="a", code=7), feature(box, name="b", code=3)]
        features.append(feature(on_map([(40.3, 7.6)], "EPSG:4326")[0], "Point", name="b", code=3))
    else:
        features = [annotation(RING, "a"), annotation([square(30, 2, 4)], "b", (0, 0, 9))]
    paths = [
        write_geotiff(tmp_path / "scene.tif", two_textures().image),
        write_geojson(tmp_path / "marks.geojson", features),
    ]
    viewer.open(paths[::-1] if shapes_first else paths, plugin="napari-texture")
    scene, marks = viewer.layers["scene"], viewer.layers["marks"]
    bank = layers.bank(scene, marks)
    assert (bank.painted, bank.names) == ({1: 256 - 25 - 9, 2: 16 + geographic}, {1: "a", 2: "b"})
    assert_array_equal(
        bank.examples[0].labels, io.read_shapes(paths[1], io.read_image(paths[0])).bank().examples[0].labels
    )
    if geographic:
        assert layers.bank(scene, marks, class_field="code").classes == (3, 7)


def test_shapes_that_miss_the_image_say_so(tmp_path, viewer):
    (scene,) = viewer.open(write_geotiff(tmp_path / "a.tif", two_textures().image), plugin="napari-texture")
    with pytest.warns(UserWarning, match="miss the image"):
        (marks,) = viewer.open(
            write_geojson(tmp_path / "b.geojson", [feature([square(16, 48, 1)])]), plugin="napari-texture"
        )
    with pytest.raises(TextureError, match="miss the image"):
        layers.bank(scene, marks)


def test_texture_opens_what_it_is_offered_for_and_is_not_offered_for_everything(tmp_path, opened):
    tifffile.imwrite(tmp_path / "plain.tif", two_textures().image)
    assert_array_equal(opened(tmp_path / "plain.tif").data, two_textures().image)
    (tmp_path / "LICENSE").write_text("words")
    assert get_reader(str(tmp_path / "LICENSE")) is None
    offered = {
        name: "napari-texture" in get_readers(name)
        for name in ("a.png", "a.mp4", "IMG", "I1", "1.2.840.5", "a.NII.gz")
    }
    assert [name for name in offered if not offered[name]] == ["a.png", "a.mp4"]


@pytest.mark.parametrize("space", ["CMYK", "P", "YCbCr", "LAB"])
def test_colors_that_napari_would_misread_are_not_left_to_it(tmp_path, opened, space):
    picture = Image.fromarray(np.random.default_rng(0).integers(0, 256, (40, 50, 3), np.uint8)).convert(space)
    picture.save(tmp_path / "a.tif")
    assert_array_equal(opened(tmp_path / "a.tif").data, picture.convert("RGB"))


def test_a_cropped_segmentation_opens_as_named_labels_that_train_on_their_volume(tmp_path, model):
    image, _, strokes = two_textures()
    series = io.read_image(write_series(tmp_path / "ct", np.stack([image] * 3), orientation=OBLIQUE))
    part = moved(
        series.grid, (1, 96, 120), np.array([[1, 0, 0, 1], [0, 1, 0, 0], [0, 0, 1, 8], [0, 0, 0, 1]])
    )
    io.write_labels(tmp_path / "a.seg.nrrd", strokes[None, :, 8:], like=part, names={1: "brick"})
    scan, paint = model.open([tmp_path / "ct", tmp_path / "a.seg.nrrd"], plugin="napari-texture")
    bank = layers.bank(scan, paint)
    assert (bank.names[1], bank.painted[1]) == ("brick", (strokes == 1).sum())
    assert {example.origin[0] for example in bank.examples} == {1}


def test_an_ome_zarr_opens_with_its_labels_and_its_channels_names(tmp_path, model):
    image = io.Raster((np.ones((2, 8, 9), np.uint8),), io.Grid.of((8, 9)), 0, channel_names=("DAPI", "CK"))
    io.write_image(tmp_path / "a.zarr", image.data, like=image)
    zarr.open_group(tmp_path / "a.zarr").create_group("labels")
    io.write_labels(tmp_path / "cells.zarr", np.eye(8, 9))
    (tmp_path / "cells.zarr").rename(tmp_path / "a.zarr" / "labels" / "cells")
    cube, cells = model.open(tmp_path / "a.zarr", plugin="napari-texture")
    assert (cube.metadata["channel_names"], cells.name, type(cells).__name__) == (
        ("DAPI", "CK"),
        "cells",
        "Labels",
    )


def test_points_and_rois_open_as_shapes_on_their_image(tmp_path, model, opened):
    tifffile.imwrite(tmp_path / "a.tif", two_textures().image)
    (tmp_path / "points.csv").write_text("x;y;class\n4;7;a\n90,5;3;b\n")
    io.write_polygons(tmp_path / "RoiSet.zip", two_textures().strokes, names={1: "a", 2: "b"})
    image, points, rois = (opened(tmp_path / name) for name in ("a.tif", "points.csv", "RoiSet.zip"))
    assert layers.bank(image, points).painted == {1: 1, 2: 1}
    assert layers.bank(image, rois).painted == {
        value: (two_textures().strokes == value).sum() for value in (1, 2)
    }


def test_a_layer_of_a_mercator_map_is_measured_on_the_ground(tmp_path, opened):
    transform = rasterio.Affine(10, 0, 1_200_000, 0, -10, 8_400_238)
    scene = opened(
        write_geotiff(tmp_path / "a.tif", np.ones((100, 100)), crs="EPSG:3857", transform=transform)
    )
    cover = layers.new_strokes(scene)
    cover.data = np.ones((100, 100), np.uint8)
    assert layers.measure(cover)[1].area == pytest.approx(250_840, rel=1e-3)
