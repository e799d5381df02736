"""The papers' methods agree with their literal references, and show what the papers found."""

import numpy as np
import pytest
from scipy.spatial.distance import pdist

import napari_texture as nt
from napari_texture.core import wavelets
from napari_texture.core.intensity import ScaledImage
from napari_texture.core.neighbourhoods import neighbourhood
from napari_texture.core.progress import SILENT
from napari_texture.core.search import sites_of, square
from napari_texture.core.search.patchmatch import Target
from napari_texture.synthesis import (
    _densities,
    _efros_leung,
    _growth,
    _hmmf_energy,
    _mrf,
    _relaxation,
    _wavelet_search,
)
from napari_texture.synthesis._method import Canvas, Job
from tests.pictures import texture
from tests.reference import synthesis as reference


def seeded(valid, shape, width):
    """Origins with a seed, the same as a dict, and the other sites in the order of growth with a draw for each."""
    rng = np.random.default_rng(0)
    origins = _growth.seed(valid, shape, width, False, rng)
    layers = _growth.layers(origins >= 0, origins < 0, width, False, rng, SILENT)
    sites = np.concatenate([layer for layer, _ in layers])
    return origins, as_dict(origins, valid.shape[1]), sites, rng.random(len(sites))


def as_dict(origins, width):
    return {p: divmod(int(origins[p]), width) for p in np.ndindex(origins.shape) if origins[p] >= 0}


def test_efros_leung_in_parallel_waves_is_the_thesis_one_pixel_at_a_time():
    example = np.random.default_rng(1).random((1, 12, 13), np.float32)
    valid = np.ones((12, 13), bool)
    origins, known, sites, draws = seeded(valid, (14, 15), 5)
    target = Target(example.reshape(1, -1).take(origins, 1), (origins >= 0).astype(np.float32), False)
    _efros_leung.Grower(example, valid, 5, 0.3).grow(target, origins, sites, draws, SILENT)
    expected = reference.grow(example[0], known, sites, draws, 5, 0.3, reference.gaussian_gap(5))
    assert as_dict(origins, 13) == expected


def test_growth_takes_the_pixels_with_most_known_neighbours_first():
    known = np.pad(np.ones((5, 5), bool), 2)
    first, _ = next(_growth.layers(known, ~known, 3, False, np.random.default_rng(0), SILENT))
    counts = [known[y - 1 : y + 2, x - 1 : x + 2].sum() for y, x in first]
    assert counts == [3] * 12 + [2] * 8 + [1] * 4


def test_wavelet_growth_on_the_coarsest_level_follows_the_thesis():
    bands = wavelets.forward(texture("grass")[:40, :44].astype(np.float32), 2).highpasses[1]
    valid = np.ones(bands.shape[1:], bool)
    origins, known, sites, draws = seeded(valid, (11, 12), 5)
    level = _wavelet_search.Level.of(bands, valid, 5)
    hints, matches = _wavelet_search.Hints.everywhere(level), np.full((11, 12, 8), -1, np.int32)
    _wavelet_search.choose(level, origins, False, sites, draws, hints, 0.1, matches)
    expected = reference.grow(np.moveaxis(bands, 0, -1), known, sites, draws, 5, 0.1, reference.complex_gap)
    assert as_dict(origins, 11) == expected


@pytest.mark.parametrize(("is_complex", "reach"), [(True, 1), (False, 2)])
def test_finer_wavelet_levels_search_round_their_parents_matches(is_complex, reach):
    rng = np.random.default_rng(2)
    example = rng.random((16, 16), np.float32) * (np.complex64(1 + 2j) if is_complex else 1)
    valid = np.ones((16, 16), bool)
    origins, known, sites, draws = seeded(valid, (10, 10), 5)
    parents = 2 * rng.integers(2, 6, (5, 5, 2, 2))

    def candidates(row, column):
        children = parents[row // 2, column // 2] + (row % 2, column % 2)
        return {(y + a, x + b) for y, x in children.tolist() for a, b in reference.window(2 * reach + 1)}

    level = _wavelet_search.Level.of(example[None], valid, 5)
    hints = _wavelet_search.Hints((parents @ (16, 1)).astype(np.int32), 2, reach)
    _wavelet_search.choose(
        level, origins, False, sites, draws, hints, 0.0, np.full((10, 10, 8), -1, np.int32)
    )
    gap = reference.complex_gap if is_complex else reference.gaussian_gap(5)
    assert as_dict(origins, 16) == reference.grow(example, known, sites, draws, 5, 0, gap, candidates)


@pytest.mark.parametrize("variant", ["copy", "refined", "single-resolution"])
def test_the_wavelet_seed_comes_through_the_inverse_transform(variant):
    example = texture("gravel")[:80, :80]
    made = nt.synthesize(example, (128, 128), method=nt.WaveletSynthesis(variant=variant))
    assert np.abs(made[48:80, 48:80].astype(int) - example[24:56, 24:56]).max() <= 1


def test_wavelet_sees_a_texture_of_hue_alone_only_by_its_channels():
    stripes = np.tile(np.arange(64) // 8 % 2, (64, 1)).astype(np.uint8) * 200
    example = np.dstack([stripes, 200 - stripes])
    bends = {}
    for color in ("luminance", "channels"):
        made = nt.synthesize(example, (96, 96), channel_axis=-1, method=nt.WaveletSynthesis(color=color))
        bends[color] = made[..., 0].std(0).mean()
    assert 5 * bends["channels"] < bends["luminance"]


def neighbourhood_of(order):
    """Random neighbours, as the reference takes them and as the densities do."""
    rng, offsets = np.random.default_rng(3), neighbourhood(order)[1:].tolist()
    values, temperatures = 3 * rng.random((2, 1, len(offsets)), np.float32) / np.float32([[[1]], [[3]]])
    temperatures[0, :2] = 0, 1
    seen = {tuple(offset): (values[0, k], temperatures[0, k]) for k, offset in enumerate(offsets)}
    return seen, (values, 1 - temperatures, SILENT)


def as_grid(example):
    valid = np.ones(example.shape, bool)
    return _relaxation.Grid(ScaledImage(example[None].astype(np.float32), valid), valid, 1)


@pytest.mark.parametrize(("side", "order"), [(22, 1), (22, 8), (6, 2)])
def test_the_mrf_density_is_the_parzen_estimate_with_temperatures(side, order):
    example = np.random.default_rng(4).integers(0, 4, (side, side)).astype(float)
    seen, arguments = neighbourhood_of(order)
    samples = reference.whole_sites(example.shape, seen if side > 16 else [])  # a small level uses its edges
    scores = _densities.ParzenDensity(as_grid(example), order, 256, 1).scores(*arguments)[0]
    expected = reference.mrf_density(example, samples, seen)
    np.testing.assert_allclose(scores / scores.sum(), expected, rtol=1e-3)


@pytest.mark.parametrize(("order", "size"), [(1, 3), (2, 2), (2, 3), (2, 4), (4, 5)])
def test_the_strong_density_is_the_product_over_major_cliques(order, size):
    example = np.random.default_rng(5).permutation(np.arange(128) % 4).reshape(8, 16).astype(float)
    seen, arguments = neighbourhood_of(order)
    samples = [np.argwhere(example == level) for level in range(4)]
    scores = _densities.CliqueDensity(as_grid(example), order, size, 16, 256, 1).scores(*arguments)[0]
    expected = reference.strong_density(example, samples, seen, order, size)
    np.testing.assert_allclose(scores / scores.sum(), expected, rtol=5e-3, atol=1e-6)


def test_the_options_that_undo_the_tempering_give_the_bare_product():
    example = np.random.default_rng(5).permutation(np.arange(128) % 4).reshape(8, 16).astype(float)
    seen, arguments = neighbourhood_of(8)
    samples = [np.argwhere(example == level) for level in range(4)]
    method = nt.StrongMRF(smoothing=1, clique_size=2, evidence=20000, hold_proportions=False)
    scores = method._density(as_grid(example), 8).scores(*arguments)[0]
    expected = reference.strong_density(example, samples, seen, 8, 2)
    np.testing.assert_allclose(scores / scores.sum(), expected, rtol=5e-3, atol=1e-6)


class ThreeStates:
    """A density that ignores the neighbours. Each state is one pixel of the example's first row."""

    def scores(self, values, confidences, progress):
        return np.tile([2.0, 5.0, 3.0], (len(values), 1))

    def members(self, states, values, confidences):
        return np.column_stack([np.zeros_like(states), states])


@pytest.mark.parametrize(("gibbs", "shares"), [(True, [0.2, 0.5, 0.3]), (False, [0, 1, 0])])
def test_the_gibbs_sampler_draws_from_the_density_and_icm_takes_its_mode(gibbs, shares):
    canvas = Canvas.blank(1, np.ones((64, 64), bool))
    job = Job(as_grid(np.eye(3)).example, canvas, np.random.default_rng(0), SILENT, lambda _: None)
    origins = _relaxation.relax(job, 2, 1, gibbs, lambda _: ThreeStates()).origins
    np.testing.assert_allclose(np.bincount(origins.ravel(), minlength=3) / origins.size, shares, atol=0.03)


def test_pixels_cool_by_the_thesis_schedule_until_all_are_cold():
    confidence = np.zeros((9, 11), np.float32)
    confidence[::2, ::2] = 1
    target, present = Target(confidence[None], confidence, False), np.ones((9, 11), bool)
    for sites, after, _ in _relaxation.schedule(
        target, confidence < 1, present, 8, np.random.default_rng(0), SILENT
    ):
        expected = [reference.cooled(1 - confidence, y, x, 8) for y, x in sites]
        np.testing.assert_allclose(1 - after, expected, atol=1e-5)
        confidence[*sites.T] = after
    assert (confidence == 1).all()


def test_coding_sets_hold_every_site_once_and_no_neighbours_even_across_a_wrap():
    sets = _relaxation.coding_sets(np.ones((10, 11), bool), 3, True)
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
    orders, relax = [], _mrf.relax
    monkeypatch.setattr(
        _mrf, "relax", lambda job, order, *rest: orders.append(order) or relax(job, order, *rest)
    )
    rng = np.random.default_rng(0)
    chosen = []
    for example in (rng.random((32, 32)), np.tile(rng.random((7, 7)), (5, 5))):
        nt.synthesize(example, (8, 8), method=nt.NonparametricMRF(order="auto", states=64))
        chosen.append(orders[-1])
    assert chosen[0] == 1 < chosen[1]


def test_the_hmmf_energy_and_gradient_are_the_papers():
    rng = np.random.default_rng(6)
    field = rng.dirichlet(np.ones(3), (5, 6))
    patterns, constants, drawn = (
        rng.integers(0, 3, (7, 9), np.int32),
        rng.random(7),
        rng.integers(0, 3, (5, 6)),
    )

    def literal(field):
        return reference.hmmf_energy(field, drawn, 0.3, patterns, constants, 0.7, 3)

    mixture, moving = _hmmf_energy.Mixture(patterns, constants, 0.7, 0.3, True), field.astype(np.float32)
    sites = sites_of(np.ones((5, 6), bool))
    energy = _hmmf_energy.Energy(mixture, np.log(constants), moving, True, sites, drawn.ravel(), square(3))
    total, gradient, _ = energy.evaluate(SILENT)
    assert total + 30 * 0.5 * 9 / 0.7 == pytest.approx(literal(field), rel=1e-4)  # the means' own squares
    nudges = 1e-5 * np.eye(field.size).reshape(-1, *field.shape)[::7]
    slopes = [(literal(field + nudge) - literal(field - nudge)) / 2e-5 for nudge in nudges]
    np.testing.assert_allclose(gradient.ravel()[::7], slopes, atol=2e-3)
    energy.descend(np.ones((30, 1), np.float32), SILENT)
    assert literal(moving) < literal(field)
    assert moving.min() >= 0
    np.testing.assert_allclose(moving.sum(2), 1, atol=1e-5)


def stripes_by_hmmf(seed, **options):
    example = np.tile(np.arange(48) % 8 == 3, (48, 1))
    return nt.synthesize(example, (64, 64), method=nt.HMMFSynthesis(**options), seed=seed)


@pytest.mark.parametrize("seed", range(2))
def test_the_hmmf_stripe_experiment(seed):
    """Stripes 8 apart, beyond the 5 × 5 cliques, come out in about the right number and 5 or more apart."""
    made = stripes_by_hmmf(seed)
    assert 6 <= made.sum(1).mean() <= 10
    gaps = np.concatenate([np.diff(np.flatnonzero(row)) for row in made])
    assert (gaps >= 5).mean() >= 0.95  # the paper has none closer; here a stretch of a stripe may be
    assert (made[1:] & made[:-1]).sum() >= 0.95 * made[1:].sum()


def test_hmmf_loses_the_number_of_stripes_unless_it_holds_the_proportions():
    assert not 6 <= stripes_by_hmmf(0, hold_proportions=False).sum(1).mean() <= 10


def test_spatial_annealing_removes_the_boundaries_between_clashing_regions():
    example = np.tile(np.arange(32) % 4 < 2, (32, 1))
    made = [nt.synthesize(example, (64, 64), method=nt.HMMFSynthesis(annealing=on)) for on in (True, False)]
    annealed, plain = ((each[1:] != each[:-1]).mean() for each in made)
    assert annealed < 0.005 < plain
