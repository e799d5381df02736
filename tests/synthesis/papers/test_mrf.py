"""The MRFs agree with their literal references, and show what the papers found."""

from functools import partial
from itertools import combinations

import numpy as np
import pytest
from scipy import ndimage
from scipy.spatial.distance import pdist

import napari_texture as nt
from napari_texture.core.intensity import ScaledImage
from napari_texture.core.neighbourhoods import neighbourhood
from napari_texture.core.progress import SILENT
from napari_texture.core.search.patchmatch import Target
from napari_texture.synthesis._method import Canvas, FillTask
from napari_texture.synthesis.papers.mrf import densities, relaxation
from napari_texture.synthesis.papers.mrf import method as mrf
from tests.pictures import texture
from tests.reference import synthesis as reference


def neighbourhood_of(order):
    """Random neighbours, as the reference takes them and as the densities do."""
    rng, offsets = np.random.default_rng(3), neighbourhood(order)[1:].tolist()
    values, temperatures = 3 * rng.random((2, 1, len(offsets)), np.float32) / np.float32([[[1]], [[3]]])
    temperatures[0, :2] = 0, 1
    seen = {tuple(offset): (values[0, k], temperatures[0, k]) for k, offset in enumerate(offsets)}
    return seen, (np.zeros((1, 2), int), values, 1 - temperatures, SILENT)


def as_grid(example):
    valid = np.ones(example.shape, bool)
    return relaxation.LevelExample(ScaledImage(example[None].astype(np.float32), valid), valid, 1)


@pytest.mark.parametrize(("side", "order"), [(22, 1), (22, 8), (6, 2)])
def test_the_mrf_density_is_the_parzen_estimate_with_temperatures(side, order):
    example = np.random.default_rng(4).integers(0, 4, (side, side)).astype(float)
    seen, arguments = neighbourhood_of(order)
    samples = reference.whole_sites(example.shape, seen if side > 16 else [])  # a small level uses its edges
    scores = densities.ParzenDensity(as_grid(example), order, 256, 1).scores(*arguments)[0]
    expected = reference.mrf_density(example, samples, seen)
    np.testing.assert_allclose(scores / scores.sum(), expected, rtol=1e-3)


def strong_scores(order, **options):
    """A strong MRF's probabilities for four equally common grey levels, and a function that gives the literal ones."""
    example = np.random.default_rng(5).permutation(np.arange(128) % 4).reshape(8, 16).astype(float)
    seen, arguments = neighbourhood_of(order)
    samples = [np.argwhere(example == level) for level in range(4)]
    method = nt.StrongMRF(order=order, smoothing=1, hold_proportions=False, **options)
    scores = method._density(mrf._Setting(order, 1), False, as_grid(example), None).scores(*arguments)[0]
    return scores / scores.sum(), partial(reference.strong_density, example, samples, seen, order)


@pytest.mark.parametrize(
    ("order", "size", "estimate"),
    [
        *((order, size, "simple") for order, size in [(1, 3), (2, 2), (2, 3), (2, 4), (4, 5), (8, 2)]),
        *((order, size, "direct") for order, size in [(2, 2), (2, 3), (2, 4), (4, 3)]),
        *((order, size, "iterative") for order, size in [(1, 2), (2, 3), (2, 4)]),
    ],
)
def test_untempered_the_strong_density_is_the_thesis_estimate(order, size, estimate):
    found, literal = strong_scores(order, clique_size=size, estimate=estimate, evidence=20000)
    np.testing.assert_allclose(found, literal(size, estimate), rtol=5e-3, atol=1e-6)


def test_the_estimates_agree_for_pairs_and_differ_for_larger_cliques():
    _, literal = strong_scores(2)
    np.testing.assert_allclose(literal(2, "iterative"), literal(2, "direct"), rtol=1e-6)
    for first, second in combinations(("simple", "direct", "iterative"), 2):
        assert np.abs(literal(3, first) - literal(3, second)).max() > 0.005


def test_tempering_takes_the_product_as_so_many_independent_cliques():
    found, literal = strong_scores(8, clique_size=2, evidence=6)
    expected = literal(2) ** (6 / 24)
    np.testing.assert_allclose(found, expected / expected.sum(), rtol=5e-3)


class ThreeStates:
    """A density that ignores the neighbours. Each state is one pixel of the example's first row."""

    def scores(self, sites, values, confidences, progress):
        return np.tile([2.0, 5.0, 3.0], (len(values), 1))

    def members(self, states, values, confidences):
        return np.column_stack([np.zeros_like(states), states])


@pytest.mark.parametrize(("gibbs", "shares"), [(True, [0.2, 0.5, 0.3]), (False, [0, 1, 0])])
def test_the_gibbs_sampler_draws_from_the_density_and_icm_takes_its_mode(gibbs, shares):
    canvas = Canvas.blank(1, np.ones((64, 64), bool))
    task = FillTask(as_grid(np.eye(3)).example, canvas, np.random.default_rng(0), SILENT, lambda _: None)
    origins = relaxation.relax(task, 2, 1, gibbs, lambda *_: ThreeStates()).origins
    np.testing.assert_allclose(np.bincount(origins.ravel(), minlength=3) / origins.size, shares, atol=0.03)


def test_pixels_cool_by_the_thesis_schedule_until_all_are_cold():
    confidence = np.zeros((9, 11), np.float32)
    confidence[::2, ::2] = 1
    target, present = Target(confidence[None], confidence, False), np.ones((9, 11), bool)
    for sites, after, _ in relaxation.schedule(
        target, confidence < 1, present, 8, np.random.default_rng(0), SILENT
    ):
        expected = [reference.cooled(1 - confidence, y, x, 8) for y, x in sites]
        np.testing.assert_allclose(1 - after, expected, atol=1e-5)
        confidence[*sites.T] = after
    assert (confidence == 1).all()


def test_coding_sets_hold_every_site_once_and_no_neighbours_even_across_a_wrap():
    sets = relaxation.coding_sets(np.ones((10, 11), bool), 3, True)
    assert sorted(map(tuple, np.concatenate(sets).tolist())) == list(np.ndindex(10, 11))
    for sites in sets:
        apart = [np.minimum(d := pdist(sites[:, [axis]]), size - d) for axis, size in enumerate((10, 11))]
        assert (np.maximum(*apart) >= 3).all()


def test_a_finer_mrf_level_keeps_the_pixels_of_the_coarser():
    shown = []
    made = nt.synthesize(
        texture("grass")[:32, :32], (32, 32), method=nt.NonparametricMRF(levels=3), preview=shown.append
    )
    assert np.array_equal(shown[0][::4, ::4], made[::4, ::4])
    assert np.array_equal(shown[1][::2, ::2], made[::2, ::2])


def test_the_automatic_order_is_small_for_noise_and_larger_for_structure(monkeypatch):
    orders, relax = [], mrf.relax
    monkeypatch.setattr(
        mrf, "relax", lambda task, order, *rest: orders.append(order) or relax(task, order, *rest)
    )
    rng = np.random.default_rng(0)
    chosen = []
    for example in (rng.random((32, 32)), np.tile(rng.random((7, 7)), (5, 5))):
        nt.synthesize(example, (8, 8), method=nt.NonparametricMRF(order="auto", states=64))
        chosen.append(orders[-1])
    assert chosen[0] == 1 < chosen[1]


def test_holding_the_proportions_keeps_a_fine_texture_free_of_blotches():
    example = ndimage.gaussian_filter(np.random.default_rng(0).normal(size=(48, 48)), 0.7)

    def blotchiness(picture):
        return ndimage.gaussian_filter(picture, 3).std() / picture.std()

    held, free = (
        nt.synthesize(example, (60, 60), method=nt.StrongMRF(order=4, samples=512, hold_proportions=on))
        for on in (True, False)
    )
    assert blotchiness(held) < 1.3 * blotchiness(example) < blotchiness(free)
    assert held.std() == pytest.approx(example.std(), rel=0.1)
