"""A Gaussian for each class: coarser than a network, and more trustworthy far from the examples."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from ..filters import as_float32, transposed
from ..jit import kernel
from ..matrices import COLUMNS, ROWS, padded, product
from ..progress import SILENT, Progress
from ..threads import spread_range
from ..vectors import multiply_block

_CHUNK = 128


class Gaussians(NamedTuple):
    """``whitening[k] @ (1, *(features - centre))`` is standard normal in class k; `volumes` are the log spreads."""

    centre: np.ndarray
    whitening: np.ndarray
    volumes: np.ndarray

    @classmethod
    def fit(
        cls,
        samples: Sequence[np.ndarray],
        shrinkage: float,
        sharing: float = 0.2,
        floor: float | np.ndarray = 0.0,
        crowding: float = 1.0,
    ) -> "Gaussians":
        """Learn from one array (samples, features) for each class.

        Each covariance is drawn towards the classes' mean one by `sharing`, and widened by `shrinkage` times
        each feature's variance over all classes, and by the variance `floor`. Of the variance between classes,
        only one part in `crowding` counts.
        """
        means = np.array([own.mean(0, dtype=np.float64) for own in samples])
        centre, width = means.mean(0), means.shape[1]
        covariances = np.array(
            [_covariance(own - as_float32(mean)) for own, mean in zip(samples, means, strict=True)]
        )
        common = covariances.mean(0)
        ridge = np.diag(shrinkage * (np.diag(common) + means.var(0) / crowding + 1e-4) + floor)
        roots = np.linalg.cholesky((1 - sharing) * covariances + sharing * common + ridge)
        inverse = np.linalg.inv(roots)
        whitening = np.zeros((len(samples), padded(width, ROWS), width + 1), np.float32)
        whitening[:, :width, 1:] = inverse
        whitening[:, :width, 0] = np.einsum("kij,kj->ki", inverse, centre - means)
        volumes = np.log(np.einsum("kii->ki", roots)).sum(1)
        return cls(as_float32(centre), whitening, as_float32(volumes - volumes.mean()))

    def logits(self, features: np.ndarray, progress: Progress = SILENT) -> np.ndarray:
        """Each class's log density, up to one constant: (features, ...) becomes (classes, ...)."""
        flat = as_float32(features).reshape(len(features), -1)
        out = np.empty((len(self.volumes), flat.shape[1]), np.float32)
        spread_range(_log_densities, flat.shape[1], flat, *self, out, grain=128 * _CHUNK, progress=progress)
        return out.reshape(len(out), *features.shape[1:])


def _covariance(centred: np.ndarray) -> np.ndarray:
    return product(transposed(centred), centred).astype(np.float64) / len(centred)


@kernel
def _log_densities(
    features: np.ndarray,
    centre: np.ndarray,
    whitening: np.ndarray,
    volumes: np.ndarray,
    out: np.ndarray,
    start: int,
    stop: int,
) -> None:
    inputs = np.ones((len(features) + 1, _CHUNK), np.float32)
    white = np.empty((whitening.shape[1], _CHUNK), np.float32)
    total = np.empty(_CHUNK, np.float32)
    for left in range(start, stop, _CHUNK):
        count = min(_CHUNK, stop - left)
        for feature in range(len(features)):
            values, mean = features[feature, left:], centre[feature]
            for x in range(count):
                inputs[feature + 1, x] = values[x] - mean
        for label in range(len(out)):
            triangle = whitening[label]
            for column in range(0, _CHUNK, COLUMNS):
                for row in range(0, len(white), ROWS):
                    multiply_block(triangle, inputs, white, row, column, min(row + ROWS + 1, len(inputs)))
            for x in range(count):
                total[x] = 0
            for row in range(0, len(white), 4):
                for x in range(count):
                    a, b, c, d = white[row, x], white[row + 1, x], white[row + 2, x], white[row + 3, x]
                    total[x] += a * a + b * b + c * c + d * d
            result, volume = out[label, left:], volumes[label]
            for x in range(count):
                result[x] = np.float32(-0.5) * total[x] - volume
