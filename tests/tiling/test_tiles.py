"""Tiles, chunks and stacks change nothing in a result but when it is computed."""

import pickle
import threading

import dask
import dask.array as da
import numpy as np
import pytest
import zarr
from hypothesis import given
from hypothesis import strategies as st
from scipy.ndimage import maximum_filter

import napari_texture as nt
from napari_texture.core.boxes import shape_of
from napari_texture.core.images import check_image
from napari_texture.core.model import Prediction
from napari_texture.core.progress import SILENT, Progress
from napari_texture.core.spacing import ALIGNMENT
from napari_texture.segmentation import METHODS
from napari_texture.tiling import map_tiles
from napari_texture.tiling._grid import TileGrid
from napari_texture.tiling._slices import SlicePrediction, blend
from napari_texture.tiling._survey import Survey
from tests.pictures import two_textures

SCENE = two_textures((150, 200))


@pytest.fixture(scope="module")
def bank():
    return nt.TextureBank.from_labels(SCENE.image, SCENE.strokes)


class Watched:
    """An array that counts the pixels read from it."""

    def __init__(self, array):
        self.array, self.shape, self.dtype, self.ndim = array, array.shape, array.dtype, array.ndim
        self.read = 0

    def __getitem__(self, key):
        self.read += self.array[key].size
        return self.array[key]


def widest(pieces, progress):
    return [maximum_filter(pieces[0], 21), pieces[0] + pieces[1]]


def survey_of(image, channel_axis=None):
    return Survey.of(check_image(image, channel_axis), 1, SILENT)


@given(st.lists(st.integers(1, 5000), min_size=2, max_size=2), st.sampled_from(["auto", 32, 100, 1024]))
def test_tiles_are_aligned_and_cover_the_plane_once(shape, tile):
    grid = TileGrid.of(tuple(shape), tile, 1)
    assert [sum(lengths) for lengths in grid.chunks] == shape
    assert all(length % ALIGNMENT == 0 for lengths in grid.chunks for length in lengths[:-1])
    assert all(0 < lengths[-1] <= lengths[0] <= 1280 for lengths in grid.chunks)


def test_an_axis_just_over_one_tile_is_not_split_and_many_channels_get_smaller_tiles():
    assert TileGrid.of((1100, 2100), "auto", 3).chunks == ((1100,), (704, 704, 692))
    assert TileGrid.of((4096, 4096), "auto", 200).steps == (256, 256)


@pytest.mark.parametrize("chunks", [64, (37, 111), -1])
def test_chunks_do_not_change_the_result(bank, chunks):
    expected = nt.segment(SCENE.image, bank, tile=128)
    result = nt.segment(da.from_array(SCENE.image, chunks), bank, tile=128)
    assert isinstance(result.labels, da.Array)
    labels, confidence = dask.compute(result.labels, result.confidence)
    assert (labels.dtype, confidence.dtype) == (result.labels.dtype, result.confidence.dtype)
    np.testing.assert_array_equal(labels, expected.labels)
    np.testing.assert_array_equal(confidence, expected.confidence)


def test_tiled_labels_agree_with_whole_image_labels(bank):
    image = two_textures((256, 640)).image
    whole, tiled = (nt.segment(image, bank, tile=tile).labels for tile in (640, 224))
    assert (whole == tiled).mean() >= 0.99


@pytest.mark.parametrize("method", [name for name in METHODS if name != "deep"])
def test_every_method_can_be_sent_to_a_worker_and_leaves_no_seam(method):
    image, _, strokes = two_textures((48, 448))
    bank = nt.TextureBank.from_labels(image, strokes)
    whole = nt.segment(image, bank, method=method).labels
    tiled = nt.segment(da.from_array(image, 37), bank, method=method, tile=160).labels
    assert (pickle.loads(pickle.dumps(tiled)).compute() == whole).mean() >= 0.99


def test_zarr_with_channels_first_gives_lazy_labels():
    image = np.stack([SCENE.image, SCENE.image[::-1]])
    bank = nt.TextureBank.from_labels(image, SCENE.strokes, channel_axis=0)
    expected = nt.segment(image, bank, channel_axis=0).labels
    for lazy in (zarr.array(image, chunks=(1, 50, 70)), da.from_array(image, (1, 50, 70))):
        labels = nt.segment(lazy, bank, channel_axis=0).labels
        np.testing.assert_array_equal(labels.compute(), expected)


def test_masked_chunks_are_missing_data(bank):
    image = np.ma.array(SCENE.image, mask=np.arange(200) < np.full((150, 1), 70))
    result = nt.segment(da.from_array(image, 45), bank, tile=64)
    labels = result.labels.compute()
    np.testing.assert_array_equal(labels == 0, image.mask)
    np.testing.assert_array_equal(labels, nt.segment(image, bank, tile=64).labels)
    assert not result.confidence[:, :70].any().compute()


@pytest.mark.parametrize("wrap", [lambda array: array, lambda array: da.from_array(array, 2000, name=False)])
def test_ten_gigapixels_are_only_sampled_and_a_corner_reads_only_its_surroundings(bank, wrap):
    row = np.resize(SCENE.image[0], 200_000)
    slide = Watched(np.lib.stride_tricks.sliding_window_view(row, 100_000)[:100_000])
    labels = nt.segment(wrap(slide), bank).labels
    assert labels.shape == slide.shape
    assert slide.read < 0.002 * 1e10
    slide.read = 0
    assert labels[:10, :10].compute().all()
    assert slide.read <= 2000**2


def test_the_model_is_in_the_graph_once(bank):
    graph = dict(nt.segment(da.from_array(SCENE.image, 50), bank, tile=32).labels.dask)
    assert sum(b"IntensityScale" in pickle.dumps(task) for task in graph.values()) == 1


def test_many_tiles_give_the_same_labels_on_any_number_of_threads(bank):
    stack = np.stack([np.roll(SCENE.image, 9 * shift, 0) for shift in range(2)])
    results, fractions = [], []
    for threads in (1, 2):
        with nt.use_threads(threads):
            results.append(nt.segment(stack, bank, tile=64, progress=fractions.append).labels)
    np.testing.assert_array_equal(*results)
    assert fractions[-1] == 1


def test_cancelling_stops_tiles_that_are_under_way():
    started = threading.Event()

    def endless(pieces, progress):
        started.set()
        while True:
            progress(0.5)

    def cancel(fraction):
        if started.is_set():
            raise KeyError("cancelled")

    with nt.use_threads(2), pytest.raises(KeyError, match="cancelled"):
        map_tiles(
            endless, [np.zeros((128, 128))], [np.dtype(int)], reach=0, tile=32, progress=Progress(cancel)
        )


@pytest.mark.parametrize("wrap", [np.asarray, lambda array: da.from_array(array, (1, 23, 41))])
def test_map_tiles_equals_the_work_on_whole_planes(wrap):
    first, second = np.random.default_rng(0).random((2, 2, 90, 130))
    results = map_tiles(widest, [wrap(first), second], [first.dtype] * 2, reach=10, tile=32)
    np.testing.assert_array_equal(results[0], maximum_filter(first, (1, 21, 21)))
    np.testing.assert_array_equal(results[1], first + second)


def test_slice_smoothing_outvotes_one_odd_slice_and_keeps_a_lasting_change(bank):
    brick, grass = SCENE.image[:48, :48], SCENE.image[:48, -48:]
    stack = np.stack([brick] * 3 + [grass] + [brick] * 12 + [grass] * 18).astype(float)
    stack[20] = np.nan
    alone, smoothed = (nt.segment(stack, bank, slice_smoothing=s).labels[:, 24, 24] for s in (0, 1.5))
    assert alone.tolist() == [1, 1, 1, 2] + [1] * 12 + [2] * 4 + [0] + [2] * 13
    assert smoothed.tolist() == [1] * 16 + [2] * 4 + [0] + [2] * 13
    lazy = nt.segment(da.from_array(stack[:, None], (5, 1, 20, 48)), bank, slice_smoothing=1.5).labels
    assert lazy.numblocks[0] > 1
    np.testing.assert_array_equal(lazy[:, 0, 24, 24], smoothed)


def test_blending_weights_planes_by_a_gaussian_of_their_distance():
    def verdict(first, valid=True):
        scores = np.array([first, 1 - first], np.float32).reshape(2, 1, 1)
        return SlicePrediction(Prediction(scores.argmax(0), scores), np.array([[valid]]))

    choice, scores = blend(
        [(-1, verdict(0.9)), (0, verdict(0.4)), (1, verdict(0.9)), (2, verdict(0, False))], 1
    )
    assert choice.item() == 0
    assert scores[0].item() == pytest.approx((0.4 + 1.8 * np.exp(-0.5)) / (1 + 2 * np.exp(-0.5)))


@pytest.mark.parametrize("shape", [(3000, 24, 24), (40, 8, 20_000), (6, 20_000, 30)])
def test_thin_and_tiny_slices_are_surveyed_through_the_stack(shape):
    windows = survey_of(np.random.default_rng(0).integers(0, 255, shape, np.uint8)).boxes
    planes = [window[0].start for window in windows]
    assert min(planes) <= shape[0] / 4
    assert max(planes) >= shape[0] / 2
    assert len(windows) == 64 or sum(np.prod(shape_of(window)) for window in windows) > 1e6


def test_the_survey_finds_the_tissue_on_a_mostly_empty_slide():
    rows = np.where(np.arange(20_000) // 1000 == 3, 100, 1).astype(np.uint8)[:, None]
    slide = da.from_array(rows, 500) * da.from_array(np.arange(20_000, dtype=np.uint16) % 3, 500)
    assert max(block.pixels.max() for block in survey_of(slide).blocks) == 200


@pytest.mark.parametrize("options", [{"tile": 5}, {"tile": "big"}, {"slice_smoothing": -1}, {"cache": {}}])
def test_a_bad_option_is_named(bank, options):
    with pytest.raises(nt.TextureError, match=next(iter(options))):
        nt.segment(SCENE.image, bank, **options)
