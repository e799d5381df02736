"""Affine maps of many vectors, and the principal axes to map them on, without BLAS and its threads."""

from typing import NamedTuple

import numpy as np

from ..filters import as_float32
from ..matrices import product

_SAMPLE = 2048  # vectors that the axes are learned from: accuracy against time


class Projection(NamedTuple):
    """Takes (vectors, dimensions) to ``vectors @ matrix + shift``."""

    matrix: np.ndarray
    shift: np.ndarray

    @classmethod
    def principal(cls, vectors: np.ndarray, count: int) -> "Projection":
        """Centre on the mean of `vectors`, and keep up to `count` orthonormal axes that hold most of their spread."""
        sample = vectors[:: len(vectors) // _SAMPLE | 1]
        mean = sample.mean(0)
        sample = sample - mean
        flipped = as_float32(sample.T)
        # Subspace iteration, whose cost grows in proportion to the dimensions and not as their cube.
        axes = np.random.default_rng(0).standard_normal((len(mean), min(count, len(mean))), np.float32)
        for _ in range(4):
            axes = np.linalg.qr(product(flipped, product(sample, axes)))[0]
        axes = np.pad(axes, ((0, 0), (0, count - axes.shape[1])))
        return cls(as_float32(axes), -np.einsum("d,da->a", mean, axes))

    def apply(self, vectors: np.ndarray) -> np.ndarray:
        result = product(vectors, self.matrix)
        result += self.shift
        return result
