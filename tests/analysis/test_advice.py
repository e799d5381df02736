import dask.array as da
import numpy as np
import pytest
from scipy.spatial.distance import pdist

import napari_texture as nt
from tests.pictures import texture, two_textures

BRICK, GRASS, GRAVEL = (texture(name)[:96, :96] for name in ("brick", "grass", "gravel"))
IMAGE = np.hstack([BRICK, GRASS, GRAVEL])
BANK = nt.TextureBank.from_images({1: BRICK, 2: GRASS})


def result_with(confidence):
    return nt.Segmentation(np.ones(confidence.shape, np.uint8), confidence)


def test_a_texture_that_the_bank_has_not_seen_is_suggested_first_and_places_keep_apart():
    result = nt.segment(IMAGE, BANK)
    places = nt.suggest(IMAGE, BANK, result, count=4)
    assert places[0].position[1] >= 192
    assert pdist([place.position for place in places], "chebyshev").min() >= places[0].size
    assert nt.suggest(IMAGE, BANK, result, count=4, cache=nt.FeatureCache()) == places


def test_of_two_unseen_textures_the_one_in_doubt_is_suggested():
    image = np.hstack([GRAVEL, GRAVEL.T // 2, BRICK])
    for doubtful in (0, 1):
        confidence = np.ones(image.shape, np.float32)
        confidence[:, 96 * doubtful : 96 * doubtful + 96] = 0.5
        assert nt.suggest(image, BANK, result_with(confidence))[0].position[1] // 96 == doubtful


def test_missing_data_are_never_suggested():
    image = IMAGE.astype(float)
    image[:, 192:] = np.nan
    places = nt.suggest(image, BANK, nt.segment(image, BANK), count=20)
    assert places and all(place.position[1] < 192 for place in places)
    assert nt.suggest(image * np.nan, BANK, result_with(np.zeros(image.shape))) == []


def test_a_certain_result_gets_no_suggestion_and_a_tiny_one_a_place_inside_it():
    assert nt.suggest(IMAGE, BANK, result_with(np.ones(IMAGE.shape))) == []
    assert nt.suggest(IMAGE[:1, :2], BANK, result_with(np.full((1, 2), 0.5)))[0].position == (0, 1)


def test_a_large_image_is_searched_to_its_far_corner():
    image = np.tile(BRICK, (12, 24))
    confidence = np.ones(image.shape, np.float32)
    image[-96:, -96:], confidence[-96:, -96:] = GRAVEL, 0.5
    best = nt.suggest(image, BANK, result_with(confidence))[0]
    assert confidence[best.position] == 0.5


def test_only_a_sample_of_a_lazy_stack_is_computed():
    computed = []
    stack = da.broadcast_to(da.from_array(IMAGE), (500, *IMAGE.shape), chunks=(1, *IMAGE.shape))
    confidence = stack.map_blocks(
        lambda block: computed.append(1) or 0 * block + 0.5, meta=np.empty((0, 0, 0))
    )
    assert nt.suggest(stack, BANK, nt.Segmentation(stack * 0, confidence))[0].position[2] >= 192
    assert len(computed) < 100


def test_only_places_within_a_mask_are_suggested_and_only_the_chosen_channels_count():
    image = np.dstack([np.random.default_rng(0).integers(0, 256, IMAGE.shape, np.uint8), IMAGE])
    within = np.broadcast_to(np.arange(288) >= 100, IMAGE.shape)
    options = {"channel_axis": -1, "within": within, "channels": ["b"], "channel_names": ["a", "b"]}
    places = nt.suggest(image, BANK, nt.segment(image, BANK, **options), count=20, **options)
    assert places[0].position[1] >= 192 and all(within[place.position] for place in places)


def test_a_place_in_a_volume_is_given_along_the_volumes_own_axes():
    volume = np.random.default_rng(0).normal(size=(48, 64, 12))
    volume[24:, 32:, 6:] += 12
    strokes = np.zeros(volume.shape, int)
    strokes[4:20, 4:20, 2], strokes[4:20, 40:56, 2] = 1, 2
    bank = nt.TextureBank.from_labels(volume, strokes, spacing=(1, 1, 4))
    result = result_with(np.where(volume > 6, 0.5, 1.0))
    assert volume[nt.suggest(volume, bank, result, spacing=(1, 1, 4))[0].position] > 6


def test_a_result_of_another_image_is_refused():
    with pytest.raises(nt.TextureError, match="does not match"):
        nt.suggest(IMAGE, BANK, result_with(np.ones((9, 9))))


def test_two_classes_of_one_texture_are_reported_and_different_ones_are_not():
    grass = texture("grass")
    bank = nt.TextureBank.from_images(
        {1: texture("brick")[:128, :256], 5: grass[:128, :256], 9: grass[128:256, :256]}
    )
    (pair,) = nt.confusions(bank)
    assert (pair.first, pair.second) == (5, 9)
    assert len(nt.confusions(bank, above=0)) == 3


def test_strokes_that_a_model_can_memorise_are_judged_on_others():
    noise = np.random.default_rng(0).random((128, 256))
    strokes = np.zeros(noise.shape, np.uint8)
    for index, left in enumerate(range(10, 250, 30)):
        strokes[20:100, left : left + 4] = 1 + index % 2
    assert nt.confusions(nt.TextureBank.from_labels(noise, strokes))[0].error > 0.35


def test_the_warning_clears_once_corrections_have_put_the_labels_right(shared):
    """Corrections lie on the hardest places, so they go on failing when they are held out."""
    from benchmarks import common
    from benchmarks.harness.annotator import correct

    case, banks = common.load("tissue")[0], []

    def label(strokes):
        banks.append(nt.TextureBank.from_labels(case.image, strokes, channel_axis=-1))
        return nt.segment(case.image, banks[-1], channel_axis=-1).labels

    correct(case, label)
    assert common.mean_iou(nt.segment(case.image, banks[-1], channel_axis=-1).labels, case.truth) > 90
    assert nt.confusions(banks[-1]) == []


def test_classes_are_judged_in_the_chosen_channels():
    scene = two_textures((128, 256))
    image = np.dstack([scene.image, np.random.default_rng(0).integers(0, 256, scene.image.shape, np.uint8)])
    bank = nt.TextureBank.from_labels(
        image, scene.strokes * (np.arange(128) % 40 < 10)[:, None], channel_axis=-1
    )
    assert not nt.confusions(bank, channels=[0]) and nt.confusions(bank, channels=[1])


def test_a_lone_class_or_a_dot_is_not_judged():
    scene = two_textures()
    strokes = scene.strokes.copy()
    strokes[0, 0] = 3
    bank = nt.TextureBank.from_labels(scene.image, strokes)
    assert [pair[:2] for pair in nt.confusions(bank, above=0)] == [(1, 2)]
    assert nt.confusions(bank.select(1), above=0) == []


@pytest.mark.parametrize("channels", [1, 2, 3, 7])
@pytest.mark.parametrize("dtype", [np.uint8, ">u2", np.float32])
def test_thumbnails_show_each_class_at_one_contrast(channels, dtype):
    scene = two_textures()
    image = np.dstack([np.where(scene.truth == 1, scene.image // 4, scene.image // 4 + 190)] * channels)
    bank = nt.TextureBank.from_labels(image.astype(dtype), scene.strokes, channel_axis=-1)
    dark, bright = (nt.thumbnail(bank, value, size=32) for value in (1, 2))
    assert dark.shape == (32, 32, 3) and dark.dtype == np.uint8
    assert dark.max() < bright.min() and bright.std() > 1


def test_a_tiny_example_fills_its_thumbnail_and_an_absent_class_is_named():
    bank = nt.TextureBank.from_images({1: np.full((2, 2), 7, np.uint8)})
    assert np.array_equal(nt.thumbnail(bank, 1), np.full((48, 48, 3), 7))
    with pytest.raises(nt.TextureError, match="no class 2"):
        nt.thumbnail(bank, 2)
