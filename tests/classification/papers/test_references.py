"""The papers' methods against their literal versions."""

import numpy as np
import pytest
from scipy import stats

import napari_texture as nt
from napari_texture.classification.papers.rank_test import kruskal_wallis
from napari_texture.core import density
from napari_texture.core.neighbourhoods import neighbourhood
from napari_texture.core.progress import SILENT
from napari_texture.core.search import fitting, gather, sites_of
from tests.pictures import texture
from tests.reference import classification as reference
from tests.reference import cliques

pytestmark = pytest.mark.filterwarnings("ignore::napari_texture.UnfamiliarImageWarning")


def scene(channels=1):
    """An image that is half like the example and half smoother. No two values are equal."""
    rng = np.random.default_rng(3)
    image, example = rng.normal(size=(channels, 16, 20)), rng.normal(size=(channels, 20, 20))
    image[:, :, 10:] *= 0.6
    image[1:] = image[0, ::-1]  # channels with the same values are scaled alike
    return image, example


def fit_of(image, example, method):
    bank = nt.TextureBank.from_images({1: example}, channel_axis=0)
    return nt.classify(image, bank, channel_axis=0, method=method).fit[1]


def test_the_kruskal_wallis_statistic_is_scipys():
    rng = np.random.default_rng(0)
    values, own = rng.normal(0.3, 1, (8, 9)), np.sort(rng.normal(size=50))
    valid = rng.random(values.shape) > 0.1
    found = kruskal_wallis(values, valid, own, (4, 5))
    assert found.shape == (5, 5)
    for (top, left), statistic in np.ndenumerate(found):
        place = np.s_[top : top + 4, left : left + 5]
        assert statistic == pytest.approx(stats.kruskal(values[place][valid[place]], own).statistic, abs=1e-9)


def test_tied_values_share_their_rank_and_only_scipys_correction_differs():
    rng = np.random.default_rng(0)
    values, own = rng.integers(1, 7, (5, 5)), np.sort(rng.integers(0, 6, 60))
    correction = stats.tiecorrect(stats.rankdata([*values.ravel(), *own]))
    found = kruskal_wallis(values, np.ones((5, 5), bool), own, (5, 5)).item()
    assert found / correction == pytest.approx(stats.kruskal(values.ravel(), own).statistic)


@pytest.mark.parametrize(
    ("channels", "options"),
    [
        (1, {"order": 2, "levels": 2, "window": 5}),
        (1, {"order": 1, "levels": 1, "window": 6}),
        (1, {"order": 8, "levels": 1, "window": 5, "density": "least-distance"}),
        (2, {"order": 1, "levels": 2, "window": 4, "boundary_correction": False}),
        (1, {"order": 2, "levels": 2, "window": 5, "clique_size": 3}),
        (2, {"order": 2, "levels": 1, "window": 5, "clique_size": 4}),
        (1, {"order": 4, "levels": 1, "window": 5, "clique_size": 2, "density": "least-distance"}),
        (1, {"order": 2, "levels": 1, "window": 5, "clique_size": 3, "estimate": "direct"}),
    ],
)
def test_the_mrf_methods_agree_with_the_literal_algorithm(channels, options):
    image, example = scene(channels)
    method = nt.StrongMRFClassification if "clique_size" in options else nt.MRFClassification
    expected = reference.mrf(image, example, **options)
    assert np.ptp(expected) > 0.5
    np.testing.assert_allclose(fit_of(image, example, method(**options)), expected, atol=0.01)


def test_tables_of_pairs_give_nearly_the_literal_fit():
    image, example = scene()
    options = {"order": 2, "levels": 2, "window": 5, "clique_size": 2}
    found = fit_of(image, example, nt.StrongMRFClassification(**options))
    assert np.abs(found - reference.mrf(image, example, **options)).mean() < 0.05


def samples_of(example, order):
    offsets = neighbourhood(order)
    return gather(example, sites_of(fitting(np.ones(example.shape[1:], bool), offsets)), offsets)[:, None]


def test_tables_of_pairs_give_the_direct_estimate_up_to_a_constant():
    image, example = (np.float32(texture("gravel")[None, top : top + 28, :28]) for top in (0, 100))
    example += np.random.default_rng(0).random(example.shape, np.float32)
    likelihood, _ = nt.StrongMRFClassification(estimate="direct")._estimate(samples_of(example, 2), SILENT)
    direct, simple = (
        reference.densities(image, example, cliques.powers(2, 2, each), 1, True)[0]
        for each in ("direct", "simple")
    )
    found = likelihood(image, SILENT)
    assert stats.iqr(found - direct) < 0.25 * min(stats.iqr(direct), stats.iqr(found - simple))


@pytest.mark.parametrize(("order", "size"), [(1, 2), (2, 3)])
def test_proportional_fitting_gives_the_literal_density(order, size):
    image, example = (each[:, :9, :10].astype(np.float32) for each in scene())
    method = nt.StrongMRFClassification(order=order, clique_size=size, estimate="iterative")
    likelihood, own = method._estimate(samples_of(example, order), SILENT)
    theirs, ours = reference.fitted_densities(image[:, :3], example, order, size)
    np.testing.assert_allclose(likelihood(image[:, :3], SILENT), np.log(theirs), atol=0.1)
    np.testing.assert_allclose(own, np.log(ours), atol=0.1)


@pytest.mark.parametrize("options", [{"order": 4}, {"density": "least-distance"}])
def test_proportional_fitting_says_what_it_needs(options):
    with pytest.raises(nt.TextureError, match="proportional fitting needs"):
        nt.StrongMRFClassification(estimate="iterative", **options)


@pytest.mark.parametrize("method", [nt.MRFClassification, nt.StrongMRFClassification])
def test_the_boundary_correction_gives_back_the_eroded_border(method):
    grass = texture("grass")
    image = np.hstack([grass[:96, :64], texture("brick")[:96, :64]])
    bank = nt.TextureBank.from_images({1: grass[:96, 64:160]})
    plain, corrected = (
        nt.classify(image, bank, method=method(boundary_correction=on, samples=1024)).labels
        for on in (False, True)
    )
    assert corrected[:, 48:64].mean() > plain[:, 48:64].mean() + 0.3


@pytest.mark.parametrize("method", [nt.MRFClassification(), nt.StrongMRFClassification(clique_size=3)])
def test_rating_the_example_against_itself_can_be_cancelled(method, monkeypatch):
    pieces, compare = [], density._sum_windows
    monkeypatch.setattr(density, "_sum_windows", lambda *given: pieces.append(given[-1]) or compare(*given))

    def cancel(fraction):
        if pieces:
            raise KeyboardInterrupt

    grass = texture("grass")[:128, :128]
    with nt.use_threads(1), pytest.raises(KeyboardInterrupt):
        nt.classify(grass, nt.TextureBank.from_images({1: grass}), method=method, progress=cancel)
    assert len(pieces) == 1


def test_too_many_levels_for_the_example_say_what_to_do():
    bank = nt.TextureBank.from_images({1: texture("grass")[:24, :24]})
    with pytest.raises(nt.TextureError, match=r"Paint at least \d+ more\. Or choose fewer levels"):
        nt.classify(texture("grass")[:64, :64], bank, method=nt.StrongMRFClassification(levels=4))


@pytest.mark.parametrize(
    ("alpha", "channels", "gamma", "distances"),
    [(0, 1, 1.8, "pairs"), (0.1, 1, 1.8, "pairs"), (0.1, 2, 3.2, "pairs"), (0.02, 2, 0.8, "nearest")],
)
def test_the_outlier_method_agrees_with_the_literal_one(alpha, channels, gamma, distances):
    image, example = scene(channels)
    examples = [example, 0.5 * example[:, ::-1] + 0.5]
    bank = nt.TextureBank.from_images(dict(enumerate(examples, 1)), channel_axis=0)
    options = {"size": 3, "gamma": gamma, "alpha": alpha, "distances": distances}
    method = nt.OutlierClassification(prior_radius=1, exact=True, **options)
    result = nt.classify(image, bank, channel_axis=0, method=method)
    labels, costs = reference.outlier(image, examples, radius=1, **options)
    np.testing.assert_allclose(
        -np.log2([result.fit[1], result.fit[2]]) / 2, costs[1:].clip(max=50), rtol=0.03
    )
    assert {0, 1} <= set(labels.ravel())
    assert (result.labels == labels).mean() > 0.97


def test_the_nearest_distances_accept_a_fine_random_texture_that_all_pairs_reject():
    example, image = np.random.default_rng(0).normal(size=(2, 48, 96))
    image[:, 48:] *= 1.6
    bank = nt.TextureBank.from_images({1: example})
    nearest, pairs = (
        nt.classify(image, bank, method=nt.OutlierClassification(distances=each), adapt=False).labels
        for each in ("nearest", "pairs")
    )
    assert not pairs.any()
    assert nearest[:, :44].mean() > 0.8 > 0.05 > nearest[:, 52:].mean()
