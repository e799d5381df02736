import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import special, stats

from napari_texture.core.learning import network
from napari_texture.core.learning.gaussians import Gaussians
from napari_texture.core.matrices import COLUMNS, ROWS, multiply


def noise(*size, seed=0):
    return np.random.default_rng(seed).normal(size=size).astype(np.float32)


@given(st.integers(1, 5), st.integers(1, 40), st.integers(1, 3))
def test_multiply_is_the_matrix_product(rows, depth, columns):
    left, right = noise(rows * ROWS, depth), noise(depth, columns * COLUMNS, seed=1)
    out = np.empty((len(left), right.shape[1]), np.float32)
    multiply(left, right, out)
    np.testing.assert_allclose(out, left @ right, atol=1e-4)


@pytest.mark.parametrize("width", [1, 4, 7])
def test_gaussians_give_scipys_log_densities(width):
    samples = [noise(300, width, seed=k) @ noise(width, width, seed=9 + k) + k for k in range(3)]
    features = noise(width, 150, seed=5)
    expected = np.array(
        [stats.multivariate_normal(own.mean(0), np.cov(own.T, ddof=0)).logpdf(features.T) for own in samples]
    )
    found = Gaussians.fit(samples, 0.0, sharing=0.0).logits(features)
    np.testing.assert_allclose(found - found[0], expected - expected[0], rtol=5e-3, atol=0.05)


def test_a_network_learns_what_no_line_separates_and_predicts_by_its_formula():
    points = noise(2000, 2)
    odd = points.prod(1) < 0
    net = network.train([points[~odd], points[odd]], network.TrainingSettings(noise=0.05))
    found = net.probabilities(points.T)
    assert (found.argmax(0) == odd).mean() > 0.95
    hidden = np.maximum((points - net.centre) * net.gain @ net.first[:, :-1].T + net.first[:, -1], 0)
    logits = hidden @ net.second[:2, :-1].T + net.second[:2, -1]
    np.testing.assert_allclose(found.T, special.softmax(logits, 1), atol=1e-4)


def test_training_follows_backpropagation_and_adam():
    steps, batch, rng = 3, 128, np.random.default_rng(0)
    pool, classes = noise(5, batch), rng.integers(0, 3, batch)
    targets = (classes == np.arange(4)[:, None]).astype(np.float32)
    first, second = np.zeros((8, 32), np.float32), np.zeros((4, 32), np.float32)
    first[:, :6], second[:, :9] = noise(8, 6, seed=1), noise(4, 9, seed=2)
    weights = [first[:, :6].astype(float), second[:3, :9].astype(float)]
    means, squares = [0, 0], [0, 0]
    for step in range(steps):
        inputs = np.vstack([pool, np.ones(batch)])
        hidden = np.vstack([np.maximum(weights[0] @ inputs, 0), np.ones(batch)])
        error = (special.softmax(weights[1] @ hidden, 0) - targets[:3]) / batch
        gradients = [((weights[1].T @ error) * (hidden > 0))[:-1] @ inputs.T, error @ hidden.T]
        pace = 0.01 * min(1, 2 * (1 - step / steps))
        for layer, gradient in enumerate(gradients):
            means[layer] = 0.9 * means[layer] + 0.1 * gradient
            squares[layer] = 0.99 * squares[layer] + 0.01 * gradient**2
            mean, square = means[layer] / (1 - 0.9 ** (step + 1)), squares[layer] / (1 - 0.99 ** (step + 1))
            weights[layer] = weights[layer] * (1 - 0.1 * pace) - pace * mean / (np.sqrt(square) + 1e-6)
    in_order = np.tile(np.arange(0, batch, 16)[:, None], (steps, 1, 2))
    draws = network._Draws(
        in_order,
        np.zeros((steps, 8), np.float32),
        np.zeros(batch, np.float32),
        np.zeros((steps, 5), np.int64),
    )
    network._fit(pool, targets, 3, first, second, draws, 0.01, 0.1)
    np.testing.assert_allclose(first[:, :6], weights[0], atol=2e-4)
    np.testing.assert_allclose(second[:3, :9], weights[1], atol=2e-4)
