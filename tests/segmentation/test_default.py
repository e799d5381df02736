import numpy as np
import pytest
from scipy import ndimage

import napari_texture as nt
from tests.pictures import texture, two_textures


def overlap(found, truth):
    return (found & truth).sum() / (found | truth).sum()


def segment(image, strokes):
    return nt.segment(image, nt.TextureBank.from_labels(image, strokes))


@pytest.mark.parametrize(("count", "radius"), [(120, 4), (12, 3)])
def test_small_objects_survive_the_smoothing_that_it_chooses(count, radius):
    rng = np.random.default_rng(0)
    centres = np.zeros((256, 256), bool)
    centres[tuple(rng.integers(8, 248, (2, count)))] = True
    discs = ndimage.distance_transform_edt(~centres) <= radius
    strokes = np.zeros(discs.shape, np.uint8)
    strokes[100:106] = 1
    strokes[discs] = 0
    strokes[np.isin(ndimage.label(discs)[0], [1, 2, 3, 4, 5])] = 2
    assert overlap(segment(rng.normal(0, 0.25, discs.shape) - discs, strokes).labels == 2, discs) > 0.75


@pytest.mark.parametrize("width", [1, 2])
def test_thin_lines_survive(width):
    lines = np.zeros((200, 200), bool)
    for step in range(width):
        lines[21 + step :: 37] = lines[:, 30 + step :: 41] = True
    image = np.random.default_rng(0).normal(0, 0.1, lines.shape) + lines
    strokes = np.zeros(lines.shape, np.uint8)
    strokes[50:100, 50:100] = 1 + lines[50:100, 50:100]
    assert overlap(segment(image, strokes).labels == 2, lines) > 0.95


def test_large_regions_come_out_whole_with_exact_borders():
    truth = np.where(np.hypot(*(np.indices((256, 256)) - 128)) < 80, 2, 1)
    image = np.where(truth == 2, texture("gravel")[:256, :256], texture("brick")[:256, :256])
    examples = {value: texture(name)[256:] for value, name in enumerate(["brick", "gravel", "grass"], 1)}
    labels = nt.segment(image, nt.TextureBank.from_images(examples)).labels
    assert (labels == truth).mean() > 0.975
    interior = ndimage.minimum_filter(truth, 17) == ndimage.maximum_filter(truth, 17)
    np.testing.assert_array_equal(labels[interior], truth[interior])


def test_a_plain_island_survives_the_strongest_smoothing():
    island = np.hypot(*(np.indices((384, 384)) - 190)) < 40
    image = np.where(island, texture("brick")[:384, :384], texture("grass")[:384, :384])
    bank = nt.TextureBank.from_images({1: texture("grass")[384:], 2: texture("brick")[384:]})
    assert overlap(nt.segment(image, bank, smoothness=1).labels == 2, island) > 0.6


@pytest.mark.parametrize("side", [8, 15, 32])
def test_the_halves_of_a_tiny_image_are_kept(side):
    truth = np.where(np.arange(side) < side // 2, 1, 2)[None].repeat(side, 0)
    strokes = np.zeros_like(truth)
    strokes[side // 2, [1, -2]] = 1, 2
    assert (segment(truth * 9.0, strokes).labels == truth).mean() > 0.9


def test_radar_in_linear_power_is_segmented_in_its_dark_classes_too():
    truth = (np.arange(192) // 64 + 1)[None].repeat(128, 0)
    image = np.random.default_rng(0).exponential(np.array([0, 0.001, 0.003, 1.0])[truth])
    strokes = np.where(np.isin(np.arange(192) % 64, range(28, 36)), truth, 0)
    assert (segment(image, strokes).labels == truth).mean() > 0.95


def test_confidence_is_lower_near_a_border():
    image, _, strokes = two_textures()
    confidence = segment(image, strokes).confidence
    assert confidence[:, 61:67].mean() < confidence[strokes > 0].mean() - 0.05


def test_a_cache_saves_describing_the_image_again_and_changes_nothing(monkeypatch):
    image, _, strokes = two_textures()
    cache = nt.FeatureCache()
    nt.segment(image, nt.TextureBank.from_labels(image, strokes), cache=cache)
    strokes[:4, :30] = 1
    bank = nt.TextureBank.from_labels(image, strokes)
    expected = nt.segment(image, bank)
    changed = image[::-1].copy()
    np.testing.assert_array_equal(
        nt.segment(changed, bank, cache=cache).labels, nt.segment(changed, bank).labels
    )
    monkeypatch.setattr("napari_texture.core.features.PlaneFeatures._of_plane", None)
    np.testing.assert_array_equal(nt.segment(image, bank, cache=cache).confidence, expected.confidence)


def test_a_cache_keeps_to_its_budget():
    image, _, strokes = two_textures()
    bank, cache = nt.TextureBank.from_labels(image, strokes), nt.FeatureCache(1_200_000)
    for shift in range(5):
        nt.segment(np.roll(image, shift, 0), bank, cache=cache)
        assert 0 < cache.nbytes <= cache.budget


@pytest.mark.parametrize(("label", "column"), [(1, 64), (2, 192)])
@pytest.mark.parametrize("row", [40, 100])
def test_one_painted_pixel_holds_its_own_against_a_long_stroke(label, row, column):
    scene = two_textures((256, 256))
    strokes = np.where(scene.strokes == label, 0, scene.strokes)
    strokes[row, column] = label
    assert (segment(scene.image, strokes).labels == scene.truth).mean() > 0.85


def test_the_edge_between_two_calm_textures_is_not_taken_for_a_blotchy_one():
    rng = np.random.default_rng(0)
    blotches = ndimage.gaussian_filter(rng.normal(size=(256, 256)), 6) > 0
    examples = {
        k: 80 + 90 * tone + rng.normal(0, 6, (256, 256)) for k, tone in ((1, 0), (2, 1), (3, blotches))
    }
    rows, columns = np.indices((256, 256))
    truth = np.where(columns > 200, 3, 1 + (np.hypot(rows - 128, columns - 100) < 60))
    image = np.choose(truth - 1, [example[::-1] for example in examples.values()])
    assert (nt.segment(image, nt.TextureBank.from_images(examples)).labels == truth).mean() > 0.975
