from functools import cache

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import napari_texture as nt
from napari_texture.core.matrices import product
from napari_texture.core.search import SearchIndex, gather, nearest, sites_of, square
from napari_texture.core.search.projection import Projection
from tests.pictures import texture
from tests.reference import search as reference


@cache
def patches(name):
    """Examples from the top of a photograph, and queries from its bottom."""
    pixels, sites = texture(name)[None] / 40, sites_of(np.ones((256, 512), bool))
    top, bottom = sites[::15], sites[::131] + np.array([256, 0])
    return gather(pixels, top, square(9)), gather(pixels, bottom, square(9))


@given(count=st.sampled_from([1, 7, 2100]), dimensions=st.integers(1, 11), masked=st.booleans())
def test_the_exact_search_finds_the_nearest_under_any_weights(count, dimensions, masked):
    rng = np.random.default_rng(dimensions)
    examples, queries = (rng.random((n, dimensions), np.float32) for n in (count, 9))
    weights = (
        rng.random(queries.shape) * (rng.random(queries.shape) < 0.6) if masked else rng.random(dimensions)
    )
    expected = reference.distances(examples, queries, weights)
    match = nearest(examples, np.where(weights == 0, np.nan, queries), weights)
    np.testing.assert_allclose(match.distance, expected.min(1), rtol=1e-5)
    np.testing.assert_allclose(expected[np.arange(9), match.index], expected.min(1), rtol=1e-5)


@pytest.mark.parametrize(("name", "recall"), [("brick", 0.7), ("grass", 0.55), ("gravel", 0.65)])
def test_the_approximate_search_mostly_finds_the_nearest_patch_and_else_one_nearly_as_near(name, recall):
    examples, queries = patches(name)
    exact, found = (SearchIndex(examples, exact=exact).nearest(queries) for exact in (True, False))
    assert (found.index == exact.index).mean() > recall
    assert (found.distance / exact.distance).mean() < 1.07
    np.testing.assert_allclose(found.distance, ((examples[found.index] - queries) ** 2).sum(1), rtol=1e-4)


def test_weights_choose_among_the_candidates_and_scale_the_distance():
    examples, queries = patches("grass")
    weights = np.random.default_rng(0).uniform(0.5, 1.5, (len(queries), 9)).astype(np.float32)
    exact, found = (
        SearchIndex(examples, exact=exact).nearest(queries, weights=weights) for exact in (True, False)
    )
    true = ((examples[found.index] - queries) ** 2 * weights.repeat(9, 1)).sum(1)
    np.testing.assert_allclose(found.distance, true, rtol=1e-4)
    assert (found.index == exact.index).mean() > 0.5


def test_an_answer_depends_on_neither_the_other_queries_nor_the_threads():
    examples, queries = patches("gravel")
    index = SearchIndex(examples)
    with nt.use_threads(1):
        alone = index.nearest(queries[5:42])
    with nt.use_threads(3):
        among = index.nearest(np.tile(queries, (9, 1)))
    for ours, theirs in zip(alone, among, strict=True):
        np.testing.assert_array_equal(theirs.reshape(9, -1)[:, 5:42], np.tile(ours, (9, 1)))


@pytest.mark.parametrize("count", [1, 128, 129, 257, 1000])
@pytest.mark.parametrize("dimensions", [1, 5, 40])
@pytest.mark.parametrize("spread", [0, 1])
def test_an_example_is_found_again_whatever_the_sizes_and_when_all_are_alike(count, dimensions, spread):
    noise = np.random.default_rng(0).normal(size=(count, dimensions))
    examples = 3 + spread * noise / np.arange(1, dimensions + 1)
    assert (SearchIndex(examples).nearest(examples).distance < 1e-4).mean() > 0.97


def test_principal_axes_keep_distances_within_a_subspace():
    rng = np.random.default_rng(0)
    vectors = (rng.normal(size=(301, 3)) @ rng.normal(size=(3, 50)) + 7).astype(np.float32)
    reduced = Projection.principal(vectors, 4).apply(vectors)
    expected = reference.distances(vectors, vectors[:5])
    np.testing.assert_allclose(reference.distances(reduced, reduced[:5]), expected, rtol=1e-3, atol=1e-3)


@given(rows=st.integers(0, 9), inner=st.integers(1, 9), columns=st.integers(1, 40))
def test_the_product_is_the_matrix_product_at_any_size(rows, inner, columns):
    rng = np.random.default_rng(0)
    left, right = rng.random((rows, inner)), rng.random((inner, columns))
    np.testing.assert_allclose(product(left, right), left @ right, rtol=1e-5)
