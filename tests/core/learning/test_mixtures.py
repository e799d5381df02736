import numpy as np

from napari_texture.core.learning.mixtures import Mixtures


def test_a_class_of_two_colours_does_not_claim_the_one_between_them():
    rng = np.random.default_rng(0)
    outer, inner = rng.normal([-5, 5], 0.3, (100, 2)).reshape(-1, 1), rng.normal(4, 0.3, (100, 1))
    mixtures = Mixtures.fit([outer.astype(np.float32), inner.astype(np.float32)], 0.0)
    assert mixtures.starts == (0, 2, 3)
    assert mixtures.logits(np.array([[-5, 1, 4.3, 4.7]])).argmax(0).tolist() == [0, 1, 1, 0]
