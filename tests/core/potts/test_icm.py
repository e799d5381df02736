import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from napari_texture.core.potts import ICM, Prior, cheapest, energy, icm


def problem(seed, shape, radius, edged):
    rng = np.random.default_rng(seed)
    prior = Prior.square(0.3 / radius, radius)
    edges = rng.random((len(prior.offsets), *shape), np.float32) if edged else None
    return rng.random((3, *shape), np.float32), prior._replace(edges=edges)


@pytest.mark.parametrize("edged", [False, True])
@pytest.mark.parametrize(("shape", "radius"), [((1, 1), 1), ((2, 9), 3), ((7, 8), 1), ((6, 7), 2)])
def test_a_sweep_gives_each_square_of_the_checkerboard_in_turn_the_label_of_least_energy(
    shape, radius, edged
):
    costs, prior = problem(0, shape, radius, edged)
    labels = cheapest(costs)
    for site in sorted(np.ndindex(shape), key=lambda site: sum(site) % 2):
        energies = []
        for labels[site] in range(3):
            energies.append(energy(labels, costs, prior))
        labels[site] = np.argmin(energies)
    np.testing.assert_array_equal(icm(costs, prior, 1), labels)


@given(seed=st.integers(0, 99), radius=st.integers(1, 4), edged=st.booleans())
def test_icm_never_raises_the_energy(seed, radius, edged):
    costs, prior = problem(seed, (23, 18), radius, edged)
    field = ICM(np.random.default_rng(seed).integers(0, 3, (23, 18)), 3, prior)
    energies = [energy(field.labels, costs, prior)]
    while field.sweep(costs):
        energies.append(energy(field.labels, costs, prior))
    assert len(energies) > 2
    assert (np.diff(energies) < 1e-5).all()


def test_with_no_prior_icm_gives_the_cheapest_labels_and_leaves_its_start_alone():
    costs, _ = problem(0, (9, 9), 1, False)
    start = np.zeros((9, 9), np.int16)
    field = ICM(start, 3, Prior.square(0))
    field.relax(costs, 1)
    np.testing.assert_array_equal(field.labels, costs.argmin(0))
    assert not start.any()


def test_no_prior_overturns_an_infinite_cost():
    costs = np.zeros((2, 5, 5), np.float32)
    costs[0, 2, 2] = np.inf
    assert np.argwhere(icm(costs, Prior.square(1e6))).tolist() == [[2, 2]]
