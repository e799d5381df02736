"""Layers saved through napari land where their source file lay."""

import json

import nibabel
import numpy as np
import pydicom
import pytest
import rasterio
import shapely
import tifffile
from napari.layers import Labels
from numpy.testing import assert_allclose, assert_array_equal

from napari_texture import TextureError, io, layers
from tests.maps import TRANSFORM, UTM, write_geotiff
from tests.pictures import two_textures
from tests.scans import OBLIQUE, position_of, write_series

PLUGIN = {"plugin": "napari-texture"}


def taught(image, strokes):
    paint = layers.new_strokes(image)
    paint.data = strokes
    layers.name_classes(paint, {1: "brick", 2: "grass"}, colors={1: "#102030"})
    return layers.bank(image, paint)


@pytest.mark.parametrize(
    ("where", "shape", "transform"),
    [
        ({}, (96, 128), TRANSFORM),
        ({"level": 1}, (48, 64), rasterio.Affine(0.5, 0, TRANSFORM.c, 0, -0.5, TRANSFORM.f)),
        (
            {"region": np.s_[8:72, 32:]},
            (64, 96),
            rasterio.Affine(0.25, 0, TRANSFORM.c + 8, 0, -0.25, TRANSFORM.f - 2),
        ),
    ],
)
def test_a_result_is_a_geotiff_in_place_and_opens_again_as_labels(tmp_path, model, where, shape, transform):
    image, _, strokes = two_textures()
    (scene,) = model.open(write_geotiff(tmp_path / "a.tif", [image, image], overviews=[2]), **PLUGIN)
    result = layers.segment(scene, taught(scene, strokes), rescale=False, **where)
    result.save(str(tmp_path / "b.tif"), **PLUGIN)
    with rasterio.open(tmp_path / "b.tif") as written:
        assert (written.crs, written.shape, written.colormap(1)[1]) == (UTM, shape, (16, 32, 48, 255))
        assert_allclose(written.transform, transform, rtol=0, atol=1e-6)
    (again,) = model.open(tmp_path / "b.tif", **PLUGIN)
    assert layers.class_names(again) == {1: "brick", 2: "grass"}
    assert_array_equal(again.data, result.data)
    assert_allclose(again.extent.world, result.extent.world, rtol=0, atol=1e-6)


def test_a_ct_series_painted_on_one_slice_gives_a_nifti_on_the_patient(tmp_path, model):
    image, truth, strokes = two_textures((48, 64))
    volume = np.stack([image, image[:, ::-1], image]).astype(np.int16)
    (series,) = model.open(write_series(tmp_path / "ct", volume, orientation=OBLIQUE), **PLUGIN)
    result = layers.segment(series, taught(series, strokes * np.array([1, 0, 0], np.uint8)[:, None, None]))
    result.save(str(tmp_path / "a.nii.gz"), **PLUGIN)
    written = nibabel.load(tmp_path / "a.nii.gz")
    for name, expected in [("IM0003", truth), ("IM0002", truth[:, ::-1])]:
        for row, column in [(20, 12), (25, 52)]:
            voxel = np.linalg.solve(
                written.affine, [*position_of(pydicom.dcmread(tmp_path / "ct" / name), row, column), 1]
            )[:3]
            assert_allclose(voxel, voxel.round(), atol=1e-3)
            assert written.get_fdata()[tuple(voxel.round().astype(int))] == expected[row, column]


def test_naparis_own_new_layer_is_matched_with_the_open_file(tmp_path, model):
    model.open(write_geotiff(tmp_path / "a.tif", np.ones((5, 20, 30), np.uint8)), **PLUGIN)
    model._new_labels()
    model.layers[-1].data[3, 4, 5] = 9
    model.layers[-1].save(str(tmp_path / "b.tif"), **PLUGIN)
    with rasterio.open(tmp_path / "b.tif") as written:
        assert (written.transform, np.argwhere(written.read() == 9).tolist()) == (TRANSFORM, [[0, 4, 5]])


def test_a_layer_that_runs_the_other_way_is_turned_onto_the_files_grid(tmp_path, model):
    affine = np.diag([2.0, 3, 4, 1])
    nibabel.Nifti1Image(np.ones((7, 6, 5), np.uint8), affine).to_filename(tmp_path / "a.nii")
    (scan,) = model.open(tmp_path / "a.nii", **PLUGIN)
    upright = Labels(
        np.zeros((5, 6, 7), int), scale=scan.scale, translate=scan.extent.world[0], units=scan.units
    )
    upright.data[tuple(upright.world_to_data(scan.data_to_world((1, 2, 0))).round().astype(int))] = 1
    layers.write_layer(tmp_path / "b.nii", upright)
    written = nibabel.load(tmp_path / "b.nii")
    assert (written.affine.tolist(), np.argwhere(written.get_fdata()).tolist()) == (
        affine.tolist(),
        [[0, 2, 1]],
    )
    with pytest.raises(TextureError, match="already exists"):
        layers.write_layer(tmp_path / "b.nii", upright)


def test_a_coarse_result_of_a_slide_is_in_the_pixels_that_qupath_counts(tmp_path, model):
    image, _, strokes = two_textures()
    with tifffile.TiffWriter(tmp_path / "a.ome.tif") as writer:
        writer.write(image, subifds=1, metadata={"PhysicalSizeX": 0.25, "PhysicalSizeY": 0.25})
        writer.write(image[::2, ::2], subfiletype=1)
    (slide,) = model.open(tmp_path / "a.ome.tif", **PLUGIN)
    layers.segment(slide, taught(slide, strokes), level=1, rescale=True).save(
        str(tmp_path / "a.geojson"), **PLUGIN
    )
    features = json.loads((tmp_path / "a.geojson").read_text())["features"]
    assert [each["properties"]["classification"]["name"] for each in features] == ["brick", "grass"]
    assert_allclose(
        shapely.total_bounds([shapely.geometry.shape(each["geometry"]) for each in features]),
        (0, 0, 128, 96),
        atol=1e-6,
    )


def test_an_image_layer_keeps_its_place_and_its_missing_pixels(tmp_path, model):
    bands = np.full((4, 20, 30), 200, np.uint8)
    bands[3, :5] = 0
    (scene,) = model.open(write_geotiff(tmp_path / "a.tif", bands, photometric="RGB", alpha="YES"), **PLUGIN)
    scene.save(str(tmp_path / "b.tif"), **PLUGIN)
    written = io.read_image(tmp_path / "b.tif")
    assert (written.rgb, tuple(written.grid.transform.ravel())) == (True, tuple(TRANSFORM))
    assert_array_equal(written.data.mask.any(axis=-1), bands[3] == 0)
    assert_array_equal(written.alpha, bands[3])
