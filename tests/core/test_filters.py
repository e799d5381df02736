import numpy as np
from hypothesis import given
from hypothesis import strategies as st
from scipy import ndimage

from napari_texture.core import filters, pyramid

planes = st.tuples(st.integers(1, 45), st.integers(1, 45)).map(
    lambda shape: np.random.default_rng(shape).normal(size=(2, *shape)).astype(np.float32)
)


@given(planes, st.sampled_from([0.0, 0.7, 1.6, 5.0]))
def test_blur_is_scipys(pixels, sigma):
    expected = ndimage.gaussian_filter(pixels, (0, sigma, sigma), truncate=3)
    np.testing.assert_allclose(filters.blur(pixels, sigma), expected, atol=1e-5)


@given(planes, st.integers(0, 6))
def test_box_is_scipys(pixels, radius):
    expected = ndimage.uniform_filter(pixels, (1, 2 * radius + 1, 2 * radius + 1))
    np.testing.assert_allclose(filters.box(pixels, radius), expected, atol=1e-5)


@given(planes)
def test_transposed_is_numpys(pixels):
    np.testing.assert_array_equal(filters.transposed(pixels[0]), pixels[0].T)


@given(planes)
def test_reduce_is_a_binomial_filter_on_every_other_pixel(pixels):
    weights = np.outer([1, 3, 3, 1], [1, 3, 3, 1])[None] / 64
    expected = ndimage.correlate(pixels, weights, origin=(0, -1, -1))[:, ::2, ::2]
    np.testing.assert_allclose(pyramid.reduce(pixels), expected, atol=1e-5)


@given(st.sampled_from([2, 3, 4, 8]), st.integers(0, 7))
def test_reduce_then_expand_does_not_shift_a_ramp(factor, extra):
    ramp = np.add.outer(np.arange(48.0 + extra), 2 * np.arange(56.0))
    restored = pyramid.expand(pyramid.reduce(ramp, factor), ramp.shape, factor)
    np.testing.assert_allclose(restored[16:-20, 16:-16], ramp[16:-20, 16:-16], atol=1e-3)


@given(planes, st.integers(1, 4))
def test_replicate_spreads_what_decimate_keeps(pixels, factor):
    rows, columns = np.indices(pixels.shape[1:]) // factor * factor
    restored = pyramid.replicate(pyramid.decimate(pixels, factor), pixels.shape, factor)
    np.testing.assert_array_equal(restored, pixels[:, rows, columns])


@given(planes, st.integers(0, 1), st.integers(0, 1))
def test_expand_interpolates_linearly(pixels, odd_rows, odd_columns):
    rows, columns = 2 * pixels.shape[1] - odd_rows, 2 * pixels.shape[2] - odd_columns
    expected = ndimage.zoom(pixels, (1, 2, 2), order=1, mode="nearest", grid_mode=True)[:, :rows, :columns]
    np.testing.assert_allclose(pyramid.expand(pixels, (rows, columns)), expected, atol=1e-5)


@given(planes)
def test_through_filters_across_the_slices(pixels):
    expected = ndimage.correlate1d(pixels, [1, -2, 3], axis=0)
    np.testing.assert_allclose(filters.through(pixels, (1, -2, 3)), expected, atol=1e-5)
