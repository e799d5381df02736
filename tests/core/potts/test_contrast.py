import numpy as np
import pytest

from napari_texture.core.potts import Contrast, Prior, beliefs, cheapest, energy, local_beliefs


def test_contrast_weighs_each_pair_by_its_formula_and_one_on_average():
    guide = np.random.default_rng(0).normal(size=(2, 30, 31)).astype(np.float32)
    contrast = Contrast.learn([guide], Prior.square(1).offsets, 3, 0.1)
    prior = contrast.prior(guide, 2.0)
    for edges, (down, right), steepness in zip(prior.edges, prior.offsets, contrast.steepness, strict=True):
        for y, x in np.ndindex(29, 29):
            square = np.sum((guide[:, y, x + 1] - guide[:, y + down, x + 1 + right]) ** 2)
            assert edges[y, x + 1] == pytest.approx(0.1 + 1 / (1 + steepness * square), rel=1e-4)
    assert prior.weights[0] * prior.edges[0, :, :-1].mean() == pytest.approx(2.0, rel=0.1)


def test_strips_reach_the_energy_of_the_whole_plane():
    costs, prior = np.random.default_rng(0).random((3, 130, 40), np.float32), Prior.square(0.15)
    whole, strips = cheapest(beliefs(costs, prior, 2, coarser=0)), cheapest(local_beliefs(costs, prior, 2))
    assert (whole == strips).mean() > 0.99
    assert energy(strips, costs, prior) < 0.9 * energy(cheapest(costs), costs, prior)
