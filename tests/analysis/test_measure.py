import csv

import dask.array as da
import numpy as np
import pytest
import zarr
from hypothesis import given
from hypothesis import strategies as st
from hypothesis.extra.numpy import arrays

import napari_texture as nt

LABELS = np.array([[1, 1, 1, 2], [1, 0, 2, 2]], np.uint8)
TRUTH = np.array([[1, 1, 2, 2], [0, 1, 2, 0]], np.uint8)


def test_areas_volumes_and_shares():
    found = nt.measure(
        LABELS, names={1: "gland", 9: "absent"}, pixel_size=nt.PixelSize(2, 3, "mm"), slice_spacing=5
    )
    assert found[1] == (1, "gland", 4, 24, 120, 0.5, 4 / 7, None, None)
    assert (found[0].name, found[0].share, found[0].share_of_labelled) == ("none", 1 / 8, None)
    assert found[9].pixels == 0
    assert found.confusion is found.accuracy is found.mean_iou is None


def test_only_what_the_truth_labels_is_scored():
    found = nt.measure(LABELS, truth=TRUTH)
    assert found.confusion.tolist() == [[0, 0, 0], [1, 2, 0], [0, 1, 2]]
    assert (found[0].iou, found[1].iou, found[2].iou, found[2].dice) == (None, 0.5, 2 / 3, 0.8)
    assert (found.accuracy, found.mean_iou) == (4 / 6, pytest.approx(7 / 12))


def test_none_of_these_can_be_scored_but_missing_truth_never_is():
    truth = TRUTH.astype(float)
    truth[1, 0] = np.nan
    for missing in (truth, np.ma.masked_invalid(truth)):
        assert nt.measure(LABELS, truth=missing, ignore=None).confusion[0].tolist() == [0, 0, 1]


@given(arrays(np.int64, (2, 2, 5, 7), elements=st.sampled_from([-4, 0, 3, 2**40])))
def test_overlaps_are_those_of_the_definition(both):
    labels, truth = both
    found = nt.measure(labels, truth=truth, ignore=None)
    for value in np.unique(truth):
        ours, theirs = labels == value, truth == value
        assert found[value].pixels == ours.sum()
        assert found[value].iou == (ours & theirs).sum() / (ours | theirs).sum()
        assert found[value].dice == 2 * (ours & theirs).sum() / (ours.sum() + theirs.sum())


@pytest.mark.parametrize("wrap", [lambda a: da.from_array(a, (1, 700, 13)), zarr.array])
def test_lazy_arrays_give_the_same_numbers(wrap):
    labels, truth = np.random.default_rng(0).integers(0, 4, (2, 2, 2100, 30))
    expected = nt.measure(labels, truth=truth)
    assert expected[3].pixels == (labels == 3).sum()
    for pair in [(wrap(labels), truth), (labels, wrap(truth))]:
        assert nt.measure(pair[0], truth=pair[1]).rows == expected.rows


def test_each_lazy_chunk_is_computed_once_and_the_job_can_be_cancelled():
    computed = []
    labels = da.ones((640, 8), chunks=8, dtype=int).map_blocks(
        lambda b: computed.append(1) or b, meta=np.array([[1]])
    )
    assert nt.measure(labels)[1].pixels == 5120 and len(computed) == 80
    with pytest.raises(ZeroDivisionError):
        nt.measure(labels, progress=lambda fraction: 1 / 0)
    assert len(computed) < 160


@pytest.mark.parametrize(("decimal", "delimiter"), [(".", ","), (",", ";")])
def test_the_csv_opens_in_a_spreadsheet_with_names_as_text(tmp_path, decimal, delimiter):
    names = {1: '=HYPERLINK("x")', 2: 'forêt, "dense";\n水'}
    found = nt.measure(LABELS, truth=TRUTH, names=names, pixel_size=nt.PixelSize(0.5, 0.25, "µm"))
    found.to_csv(tmp_path / "areas.csv", decimal=decimal)
    assert (tmp_path / "areas.csv").read_bytes().startswith(b"\xef\xbb\xbflabel")
    with (tmp_path / "areas.csv").open(encoding="utf-8-sig", newline="") as file:
        rows = list(csv.DictReader(file, delimiter=delimiter))
    assert [row["class"] for row in rows] == ["none", "'" + names[1], names[2]]
    assert rows[2]["area (µm²)"] == f"0{decimal}375"
    assert (rows[0]["IoU"], rows[1]["true pixels labelled 0 (none)"]) == ("", "1")


def test_an_earlier_file_is_replaced_only_when_asked(tmp_path):
    path = tmp_path / "areas.csv"
    path.write_text("mine")
    with pytest.raises(nt.TextureError, match="exists"):
        nt.measure(LABELS).to_csv(path)
    assert path.read_text() == "mine"
    nt.measure(LABELS).to_csv(path, overwrite=True)
    assert "pixels" in path.read_text()


def test_it_prints_as_a_table():
    assert str(nt.measure(LABELS)).splitlines()[2].split() == ["1", "class", "1", "4", "0.5", "0.571429"]


@pytest.mark.parametrize(
    ("labels", "options", "message"),
    [
        (LABELS, {"truth": TRUTH.T}, r"\(4, 2\).*\(2, 4\)"),
        (LABELS, {"truth": 0 * TRUTH}, "labels no pixel"),
        (LABELS / 4, {}, "whole numbers"),
        (LABELS[0], {}, "rows and columns"),
        (np.arange(4096).reshape(64, 64), {}, "more than 1024"),
        (LABELS, {"pixel_size": 0.5}, "PixelSize"),
        (LABELS, {"slice_spacing": 2}, "come with a pixel_size"),
    ],
)
def test_bad_input_is_named(labels, options, message):
    with pytest.raises(nt.TextureError, match=message):
        nt.measure(labels, **options)


@pytest.mark.parametrize("kind", [np.asarray, lambda labels: da.from_array(labels, (1, 2, 3))])
def test_an_area_that_varies_over_the_plane_is_summed_pixel_by_pixel(kind):
    labels = np.arange(70).reshape(2, 5, 7) % 3
    areas = np.add.outer(np.linspace(1, 3, 5), np.linspace(0, 6, 7))
    found = nt.measure(kind(labels), pixel_size=nt.PixelSize(1, 1, "m"), pixel_area=areas[::4, ::6])
    assert [row.area for row in found.rows] == pytest.approx(
        [(areas * (labels == v)).sum() for v in range(3)]
    )
    assert found[1].share == pytest.approx(found[1].area / (2 * areas.sum()))
