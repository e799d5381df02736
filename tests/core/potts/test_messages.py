from itertools import product

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from napari_texture.core.potts import Prior, beliefs, cheapest, energy, propagate


def literal_energy(labels, costs, prior):
    total = 0.0
    for y, x in np.ndindex(labels.shape):
        total += costs[labels[y, x], y, x]
        for index, (down, right) in enumerate(prior.offsets):
            inside = 0 <= y + down < labels.shape[0] and 0 <= x + right < labels.shape[1]
            if inside and labels[y, x] != labels[y + down, x + right]:
                total += prior.weights[index] * prior.edges[index, y, x]
    return total


def problem(seed, shape, prior):
    rng = np.random.default_rng(seed)
    edges = rng.random((len(prior.offsets), *shape[1:]), np.float32)
    return rng.random(shape, np.float32), prior._replace(edges=edges)


@given(st.integers(0, 999), st.integers(1, 6), st.integers(1, 6), st.integers(1, 3))
def test_energy_and_cheapest_follow_their_definitions(seed, rows, columns, radius):
    costs, prior = problem(seed, (3, rows, columns), Prior.square(0.5, radius))
    labels = cheapest(costs)
    np.testing.assert_array_equal(labels, costs.argmin(0))
    assert energy(labels, costs, prior) == pytest.approx(literal_energy(labels, costs, prior), rel=1e-5)


@given(
    st.integers(0, 999),
    st.sampled_from([((0, 1), (1, 5)), ((1, 0), (5, 1)), ((1, -1), (2, 3)), ((1, 1), (3, 2))]),
)
def test_messages_solve_chains_exactly(seed, layout):
    offset, shape = layout
    costs, prior = problem(seed, (3, *shape), Prior((offset,), (0.8,)))
    every = (np.reshape(labels, shape) for labels in product(range(3), repeat=shape[0] * shape[1]))
    least = min(literal_energy(labels, costs, prior) for labels in every)
    assert energy(propagate(costs, prior), costs, prior) == pytest.approx(least, rel=1e-5)


def test_messages_recover_regions_from_heavy_noise():
    truth = (np.arange(60) // 20)[None].repeat(50, 0)
    costs = np.random.default_rng(0).normal(size=(3, 50, 60)) - (truth == np.arange(3)[:, None, None])
    assert (cheapest(costs) == truth).mean() < 0.7
    assert (propagate(costs, Prior.square(0.8)) == truth).mean() > 0.97


@given(st.integers(0, 999), st.sampled_from([(1, 0, 0), (0, 1, 0), (0, 0, 1), (0, 1, 1), (0, 1, -1)]))
def test_messages_solve_the_chains_of_a_volume_exactly(seed, offset):
    costs, prior = problem(seed, (2, 2, 2, 2), Prior((offset,), (0.8,)))
    least = min(energy(np.reshape(labels, (2, 2, 2)), costs, prior) for labels in product(range(2), repeat=8))
    assert energy(propagate(costs, prior), costs, prior) == pytest.approx(least, rel=1e-5)


def test_a_fixed_label_stands_and_pulls_on_its_neighbours():
    costs, fixed = np.zeros((2, 1, 9), np.float32), np.full((1, 9), -1)
    costs[1], costs[1, 0, 0], fixed[0, 0] = 0.05, 50, 1
    chain = Prior(((0, 1),), (1.0,))
    assert not propagate(costs, chain).any()
    assert cheapest(beliefs(costs, chain, fixed=fixed)).all()
