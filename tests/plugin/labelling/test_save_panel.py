"""Taking results away, as files and as scripts."""

import dask.array as da
import numpy as np
import pytest
import tifffile

from napari_texture import io
from tests.layers.scenes import SCENE
from tests.plugin.user import add_scene, click, listed, press, run_the_clipboard


def test_the_copied_script_reproduces_the_result(viewer, segment, answer, tmp_path):
    _, strokes = add_scene(viewer, name='it\'s "odd"\n', scale=(2, 3))
    segment.smoothness.value = 0.25
    press(segment)
    strokes.name = "renamed since"
    press(segment, segment.takeaway.script_button)
    again = run_the_clipboard(viewer)
    assert again is not segment.result and np.array_equal(again.data, segment.result.data)

    strokes.paint((48, 10), 2)
    answer(tmp_path / "as it was.textures")
    press(segment, segment.takeaway.script_button)
    assert np.array_equal(run_the_clipboard(viewer).data, segment.result.data)


def test_a_level_is_previewed_in_view_and_sent_whole_to_a_file(viewer, segment, answer, tmp_path):
    finest = da.from_array(SCENE.image.repeat(2, 0).repeat(2, 1), chunks=64)
    viewer.add_image([finest, da.from_array(SCENE.image)], multiscale=True, contrast_limits=(0, 255))
    viewer.add_labels(SCENE.strokes.repeat(2, 0).repeat(2, 1))
    segment.teaching.image.level.value = 1
    viewer.scene.camera.center, viewer.scene.camera.zoom = (96, 200), 12
    click(segment.in_view)
    press(segment)
    low, high = segment.result.extent.world
    assert (
        segment.result.data.size < SCENE.image.size / 4
        and (low < (96, 200)).all()
        and (high > (96, 200)).all()
    )
    answer(tmp_path / "all.tif")
    press(segment, segment.takeaway.stream_button)
    assert (tifffile.imread(tmp_path / "all.tif") == SCENE.truth).mean() > 0.85


def test_a_scene_and_its_polygons_go_to_a_classified_geotiff(viewer, segment, answer, tmp_path):
    rasterio, shapely = pytest.importorskip("rasterio"), pytest.importorskip("shapely")
    raw = pytest.importorskip("pyogrio.raw")
    place = {"crs": "EPSG:32633", "transform": rasterio.Affine(30, 0, 500_000, 0, -30, 4_000_000)}
    with rasterio.open(tmp_path / "scene.tif", "w", "GTiff", 128, 96, 5, dtype="uint8", **place) as file:
        file.write(np.stack([SCENE.image] * 5))
    boxes = [shapely.box(500_000 + 30 * x, 3_997_500, 500_600 + 30 * x, 3_999_700) for x in (20, 85)]
    fields = [np.array([9, 9]), np.array(["town", "wood"], object)]
    raw.write(
        tmp_path / "plots.shp",
        shapely.to_wkb(boxes),
        fields,
        ["survey", "kind"],
        crs=place["crs"],
        geometry_type="Polygon",
    )
    for name in ("scene.tif", "plots.shp"):
        viewer.open(tmp_path / name, plugin="napari-texture")
    segment.teaching.strokes.field.value = "kind"
    press(segment)
    answer(tmp_path / "cover.tif")
    press(segment, segment.takeaway.save_button)
    with rasterio.open(tmp_path / "cover.tif") as file:
        assert (file.crs, file.transform) == (place["crs"], place["transform"])
        assert (file.read(1) == SCENE.truth).mean() > 0.85


def test_the_landsat_scene_goes_to_a_classified_geotiff(viewer, segment, answer, tmp_path, shared):
    rasterio, folder = pytest.importorskip("rasterio"), shared / "formats" / "geotiff"
    for name in ("training_data.shp", "LE70220491999322EDC01_stack.gtif"):
        viewer.open(folder / name, plugin="napari-texture")
    press(segment)
    assert {"water", "forest"} < {name for name, _ in listed(segment)}
    answer(tmp_path / "cover.tif")
    press(segment, segment.takeaway.save_button)
    with rasterio.open(tmp_path / "cover.tif") as saved, rasterio.open(folder / name) as scene:
        assert (saved.crs, saved.transform) == (scene.crs, scene.transform)
        assert np.array_equal(saved.read(1), segment.result.data)
    assert np.unique(segment.result.data).tolist() == [1, 2, 3, 4, 5]
    assert io.read_labels(tmp_path / "cover.tif").class_names[2] == "forest"
