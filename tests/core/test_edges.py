import numpy as np
import pytest

from napari_texture.core.edges import EdgeFilter


@pytest.mark.parametrize(("shape", "depth"), [((7, 9), None), ((4, 5, 6), 2.5)])
def test_it_is_a_recursive_filter_along_each_axis(shape, depth):
    rng = np.random.default_rng(0)
    guide, values = (0.3 * rng.normal(size=(count, *shape)).astype(np.float32) for count in (2, 3))
    expected, sigma, steepness = values.astype(float), 4.0, 1.5
    runs = [(-3, 1), (-3, 2)] * (depth is not None) + [(-2, 1), (-1, 1), (-1, 2), (-2, 2)]
    for axis, power in runs:
        own, colours = np.moveaxis(expected, axis, 1), np.moveaxis(guide, axis, 1)
        steps = [(y, y - 1) for y in range(1, own.shape[1])]
        for target, source in steps + [pair[::-1] for pair in reversed(steps)]:
            change = np.linalg.norm(colours[:, target] - colours[:, source], axis=0)
            gap = (depth if axis == -3 else 1) / sigma + steepness * change
            own[:, target] += np.exp(-gap * power * 2**0.5 / 0.87) * (own[:, source] - own[:, target])
    np.testing.assert_allclose(
        EdgeFilter.of(guide, sigma, steepness, depth).apply(values), expected, atol=1e-4
    )
