import numpy as np
from scipy import special

from napari_texture.core.exponentials import exp, log, softmax


def test_exp_and_log_have_the_digits_that_they_promise():
    values = np.linspace(-40, 80, 2001, dtype=np.float32)
    np.testing.assert_allclose([exp(value) for value in values], np.exp(values), rtol=2e-5)
    np.testing.assert_allclose([log(value) for value in np.exp(values)], values, atol=2e-5)


def test_softmax_is_scipys():
    logits = np.random.default_rng(0).normal(0, 30, (5, 7, 190))
    np.testing.assert_allclose(softmax(logits), special.softmax(logits, 0), atol=1e-5)
