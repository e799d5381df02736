"""Objects, regions and frames."""

import dask.array as da
import numpy as np
import pytest
from skimage import draw, measure

import napari_texture as nt

MM = nt.PixelSize(0.5, 0.5, "mm")


def discs(*circles, shape=(100, 160)):
    labels = np.full(shape, 2, np.uint8)
    for row, column, radius in circles:
        labels[draw.disk((row, column), radius, shape=shape)] = 1
    return labels


def test_objects_are_measured_as_scikit_image_does_in_physical_units():
    labels = discs((30, 30, 15), (0, 120, 12))
    labels[draw.ellipse(70, 90, 10, 30)] = 1
    table = nt.find_objects(labels, 1, pixel_size=MM, name="cell").table()
    theirs = measure.regionprops(measure.label(labels == 1), spacing=0.5)
    for heading, key in {
        "area (mm²)": "area",
        "perimeter (mm)": "perimeter_crofton",
        "solidity": "solidity",
    }.items():
        assert table[heading] == pytest.approx([each[key] for each in theirs])
    assert table["length (mm)"] == pytest.approx([each.axis_major_length for each in theirs], rel=0.01)
    assert (table["y (mm)"][1:], table["x (mm)"][1:]) == ([15, 35], [15, 45])
    assert table["at the edge"] == [True, False, False] and set(table["class"]) == {"cell"}


def test_a_disc_on_oblong_pixels_is_round():
    labels = np.zeros((60, 160), np.uint8)
    labels[draw.ellipse(30, 80, 20, 60)] = 1
    table = nt.find_objects(labels, 1, pixel_size=nt.PixelSize(3, 1, "m")).table()
    assert table["perimeter (m)"] == pytest.approx([2 * np.pi * 60], rel=0.02)
    assert table["length (m)"] + table["width (m)"] == pytest.approx([120, 120], rel=0.02)


def test_small_objects_go_holes_fill_and_touching_ones_part():
    labels = discs((30, 30, 18), (30, 58, 18), (75, 120, 16), (90, 10, 2))
    labels[draw.ellipse(75, 55, 8, 30, rotation=0.2)] = 1
    labels[draw.disk((75, 120), 4)] = 2
    assert len(nt.find_objects(labels, 1)) == 4
    assert len(nt.find_objects(labels, 1, min_size=5, pixel_size=MM)) == 3
    found = nt.find_objects(labels, 1, min_size=20, fill_holes=True, split=True)
    assert len(found) == 4 and found.labels[30, 30] != found.labels[30, 58] and found.labels[75, 120]
    assert np.bincount(found.labels.ravel())[1:].tolist() == found.table()["pixels"]


def test_a_piece_too_small_to_stand_stays_with_its_neighbour():
    labels = discs((50, 50, 20), (50, 75, 7))
    assert len(nt.find_objects(labels, 1, split=True)) == 2
    assert nt.find_objects(labels, 1, split=True, min_size=300).table()["pixels"] == [(labels == 1).sum()]


def test_a_stack_has_objects_in_each_frame_and_a_volume_has_solids():
    z, y, x = np.ogrid[:12, :40, :70]
    balls = np.minimum(*((3 * z - 16.5) ** 2 + (y - 20) ** 2 + (x - at) ** 2 for at in (22, 46))) < 15**2
    flat = nt.find_objects(balls, 1).table()
    assert flat["object"] == list(range(1, len(flat["frame"]) + 1)) and set(flat["frame"]) == set(
        range(1, 11)
    )
    solid = nt.find_objects(
        balls, 1, pixel_size=nt.PixelSize(1, 1, "mm"), slice_spacing=3, split=True
    ).table()
    assert sum(solid["volume (mm³)"]) == 3 * balls.sum() and solid["z (mm)"] == pytest.approx([16.5, 16.5])
    assert solid["length (mm)"] == pytest.approx([30, 30], rel=0.05)


def test_no_object_gives_an_empty_table_and_bad_input_a_reason():
    assert nt.find_objects(discs(), 1).table()["pixels"] == []
    with pytest.raises(nt.TextureError, match="min_size"):
        nt.find_objects(discs(), 1, min_size=-1)
    with pytest.raises(nt.TextureError, match="past the limit"):
        nt.find_objects(da.zeros((2**15, 2**15), dtype=np.uint8), 1)
    with pytest.raises(nt.TextureError, match="vertices"):
        nt.measure_regions(discs(), {"a": np.ones((5, 5))})


@pytest.mark.parametrize("kind", [np.asarray, lambda labels: da.from_array(labels, (1, 40, 40))])
def test_regions_may_overlap_or_miss_and_count_on_each_frame(kind):
    labels = np.stack([discs((30, 30, 15)), discs((30, 30, 25))])
    square = np.array([(10, 10), (10, 50), (50, 50), (50, 10)]) - 0.5
    regions = {"square": square, "top": np.indices((100, 160))[0] < 30, "away": square + 500}
    found = nt.measure_regions(kind(labels), regions, per_frame=True, pixel_size=MM, names={1: "a"})
    assert found["square", 1][1].area == (labels[1, 10:50, 10:50] == 1).sum() / 4
    assert found["top", 0][1].share == (labels[0, :30] == 1).mean() and found["away", 0][1].pixels == 0
    assert list(found.table())[:3] == ["region", "frame", "label"]
    assert nt.measure_regions(kind(labels), per_frame=True)[1][1].pixels == (labels[1] == 1).sum()
    assert nt.find_objects(kind(labels), 1, regions=regions).table()["region"] == ["square", "square"]


def test_a_hidden_class_has_no_row_or_share_and_is_scored_as_none():
    labels, truth = [[1, 1, 2, 3, 3, 3]], [[1, 1, 2, 2, 3, 3]]
    assert nt.measure(labels, hidden=[3], names={3: "glass"}).table()["share"] == [2 / 3, 1 / 3]
    scored = nt.measure(labels, truth=truth, hidden=[3])
    assert (scored[2].iou, scored.accuracy) == (0.5, 5 / 6)
