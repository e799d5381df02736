import numpy as np

from napari_texture.core.images import Block
from napari_texture.core.intensity import IntensityScale


def test_the_gap_between_air_and_tissue_is_narrowed_and_can_be_restored():
    pixels = np.random.default_rng(0).normal(np.repeat([-1000.0, 35, 105], 40), 12, (100, 120))
    pixels[0] = np.linspace(-1000, 100, 120)
    block = Block(pixels[..., None], np.ones(pixels.shape, bool))
    scale = IntensityScale.learn([block])
    scaled = scale.apply(block).pixels[0]
    assert scaled[1:, 80:].mean() - scaled[1:, 40:80].mean() > 3 * 70 / pixels.std()
    np.testing.assert_allclose(scale.restore(scaled, 0), pixels, atol=0.01)
