import numpy as np
import pytest
import roifile
from numpy.testing import assert_array_equal
from roifile import ROI_TYPE, ImagejRoi

from napari_texture import io


def stack(*shape):
    return io.Raster((np.zeros(shape),), io.Grid.of(shape))


def box(left, **fields):
    return ImagejRoi(roitype=ROI_TYPE.RECT, left=left, top=2, right=left + 3, bottom=6, **fields)


def read(folder, rois, image=None):
    roifile.roiwrite(folder / "RoiSet.zip", rois, name=[f"{n:04}-0001" for n in range(len(rois))])
    return io.read_shapes(folder / "RoiSet.zip", image or stack(20, 30))


@pytest.mark.parametrize(
    ("fields", "names"),
    [
        ([{"name": name} for name in ("fat", "fat-1", "gland")], ["fat", "fat", "gland"]),
        ([{"name": f"cell-{n}", "group": group} for n, group in enumerate((1, 1, 2))], [None] * 3),
        ([{"name": name} for name in ("class 1", "class 1", "class 2")], ["class 1", "class 1", "class 2"]),
        ([{"group": group} for group in (1, 1, 2)], [None] * 3),
        (
            [{"stroke_color": bytes([255, red, 0, 0])} for red in (1, 1, 255)],
            ["#010000", "#010000", "#ff0000"],
        ),
    ],
)
def test_the_class_is_the_name_or_else_the_group_or_the_colour(tmp_path, fields, names):
    shapes = read(tmp_path, [box(5 * n, **each) for n, each in enumerate(fields)])
    assert (shapes.values, [shapes.names.get(value) for value in shapes.values]) == ((1, 1, 2), names)


def test_numbers_that_count_rois_are_dropped_aloud_and_others_are_kept(tmp_path):
    names = ("fat 1", "fat_2", "gland1", "CD4", "CD8")
    with pytest.warns(UserWarning, match="one class: 'fat 1' to 'fat_2'\\."):
        shapes = read(tmp_path, [box(5 * n, name=name) for n, name in enumerate(names)])
    assert [shapes.names[value] for value in shapes.values] == ["fat", "fat", "gland", "CD4", "CD8"]


@pytest.mark.parametrize(
    ("fields", "shape", "channels", "plane"),
    [
        ({"name": "0003-0004-0002"}, (5, 20, 30), 1, (2,)),
        ({"position": 6}, (5, 20, 30), 2, (2,)),
        ({"position": 6}, (2, 4, 20, 30), 1, (1, 1)),
        ({"t_position": 3, "z_position": 1}, (5, 20, 30), 1, (2,)),
    ],
)
def test_a_roi_lies_on_the_plane_where_imagej_shows_it(tmp_path, fields, shape, channels, plane):
    image = io.Raster((np.zeros((channels, *shape)),), io.Grid.of(shape), 0)
    assert read(tmp_path, [box(1, **fields)], image).planes == (plane,)


def test_each_kind_of_roi_marks_the_pixels_that_imagej_gives_it(tmp_path):
    point = ImagejRoi.frompoints([[20, 3]], name="c")
    point.roitype = ROI_TYPE.POINT
    line = ImagejRoi(roitype=ROI_TYPE.LINE, x1=2, y1=18, x2=12, y2=18, stroke_width=3, name="d")
    oval = ImagejRoi(roitype=ROI_TYPE.OVAL, left=10, top=5, right=20, bottom=15, name="b")
    labels = read(tmp_path, [box(1, name="a"), oval, point, line]).labels()
    corners = [np.argwhere(labels == value)[[0, -1]].tolist() for value in (1, 3, 4)]
    assert corners == [[[2, 1], [5, 3]], [[3, 20], [3, 20]], [[17, 2], [19, 11]]]
    assert_array_equal(labels == 2, np.hypot(*(np.indices((20, 30)).T - (9.5, 14.5)).T) < 5)


def test_a_composite_may_have_curves(tmp_path):
    path = np.array([0, 0, 10, 3, 0, 0, 20, 0, 20, 10, 4], np.float32)
    roi = ImagejRoi(
        roitype=ROI_TYPE.RECT, right=20, bottom=10, multi_coordinates=path, shape_roi_size=len(path)
    )
    assert read(tmp_path, [roi]).labels().sum() == pytest.approx(0.6 * 20 * 10, abs=5)


@pytest.mark.parametrize("shape", [(20, 30), (3, 20, 30), (2, 3, 20, 30)])
def test_labels_come_back_from_rois_with_their_holes_planes_and_classes(tmp_path, noise, shape):
    labels, names = np.array([0, 2, 2, 7], np.uint8)[noise(*shape) % 4], {2: "Gleason 3", 7: "水/4"}
    io.write_polygons(tmp_path / "a.zip", labels, names=names, colors={2: "#102030"})
    shapes = io.read_shapes(tmp_path / "a.zip", stack(*shape))
    assert (shapes.names, shapes.colors[2]) == (names, "#102030")
    assert_array_equal(shapes.labels(), labels)
    assert {roi.name for roi in roifile.roiread(tmp_path / "a.zip")} == {*names.values()}
