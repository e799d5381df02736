"""The measure field agrees with its literal reference, and shows what the papers found."""

import numpy as np
import pytest

import napari_texture as nt
from napari_texture.core.progress import SILENT
from napari_texture.core.search import sites_of, square
from napari_texture.synthesis.papers.hmmf import energy as hmmf_energy
from tests.reference import synthesis as reference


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

    mixture, moving = hmmf_energy.Mixture(patterns, constants, 0.7, 0.3, True), field.astype(np.float32)
    sites = sites_of(np.ones((5, 6), bool))
    energy = hmmf_energy.Energy(mixture, np.log(constants), moving, True, sites, drawn.ravel(), square(3))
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


def test_coarser_grids_keep_a_weave_that_is_wider_than_the_cliques():
    rows, columns = np.indices((96, 96))
    example = (rows % 16 < 8) * 1.0 + (columns % 16 < 8) + np.random.default_rng(0).normal(0, 0.2, (96, 96))

    def likeness_a_period_on(levels):
        made = nt.synthesize(example, (80, 80), method=nt.HMMFSynthesis(levels=levels, components=256))
        return np.corrcoef(made[16:, 16:].ravel(), made[:-16, :-16].ravel())[0, 1]

    assert likeness_a_period_on("auto") > 0.7 > likeness_a_period_on(1)
