import itertools

import numpy as np
import pytest
from scipy.sparse import csgraph, lil_array

from napari_texture.core.enclosure import enclosure
from napari_texture.core.geodesics import geodesic_distances


def dijkstra(seeds, guide, flat, depth):
    shape = seeds.shape
    graph = lil_array((seeds.size, seeds.size))
    steps = [(0,) * (len(shape) - 2) + step for step in itertools.product((-1, 0, 1), repeat=2) if any(step)]
    for place, step in itertools.product(np.ndindex(shape), steps + [(1, 0, 0)] * (len(shape) == 3)):
        other = tuple(np.add(place, step))
        if all(0 <= at < size for at, size in zip(other, shape, strict=True)):
            length = np.linalg.norm(np.multiply(step, (depth, 1, 1)[-len(shape) :]))
            change = np.linalg.norm(guide[:, *place] - guide[:, *other])
            graph[np.ravel_multi_index(place, shape), np.ravel_multi_index(other, shape)] = (
                change + flat * length
            )
    return csgraph.dijkstra(graph, False, np.flatnonzero(seeds), min_only=True).reshape(shape)


@pytest.mark.parametrize("shape", [(1, 9), (9, 1), (12, 14), (4, 6, 7)])
def test_distances_are_those_of_the_shortest_paths(shape):
    rng = np.random.default_rng(0)
    guide = rng.normal(0, 0.2, (2, *shape)).astype(np.float32)
    seeds = np.zeros((2, *shape), bool)
    seeds[0].flat[2] = seeds[1].flat[-1] = seeds[1].flat[5] = True
    expected = [dijkstra(own, guide, 0.3, 2.0) for own in seeds]
    found = geodesic_distances(seeds, guide, 0.3, 2.0)
    # The sweeps miss the rare path that turns back more often than they do.
    assert np.isclose(found, expected, atol=1e-4).mean() > 0.99
    assert (found > np.subtract(expected, 1e-4)).all() and (found < np.multiply(expected, 1.02) + 1e-4).all()


def test_an_outline_round_the_other_strokes_is_told_from_a_stroke_beside_them():
    radius = np.hypot(*(np.indices((100, 100)) - 50))
    ring, dab = np.abs(radius - 25) < 1.5, radius < 4
    assert enclosure(np.stack([ring, dab])) == 1
    assert enclosure(np.stack([ring & (np.arange(100) < 50), dab])) == 0
    assert enclosure(np.stack([ring, np.roll(dab, 40, 0)])) == 0
    assert enclosure(np.stack([~dab, dab])) == 0
