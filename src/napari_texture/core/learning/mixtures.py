"""A few Gaussians for each class, for a class such as "background" that comes in several distinct colours."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from .gaussians import Gaussians

# Samples are split in two where that explains this share of their variance. Splitting a bell explains 0.64, and an
# even spread 0.75.
_DISTINCT = 0.85
_SPLITS = 2
_FEWEST = 8  # samples: fewer are strays, and no colour of their own


class Mixtures(NamedTuple):
    """The modes of all classes, in order. Those of class k begin at ``starts[k]``."""

    modes: Gaussians
    starts: tuple[int, ...]

    @classmethod
    def fit(cls, samples: Sequence[np.ndarray], shrinkage: float, **settings: float) -> "Mixtures":
        """Learn from one array (samples, features) for each class. The rest is as for `Gaussians.fit`."""
        parts = [_modes(own, _SPLITS) for own in samples]
        starts = np.cumsum([0, *map(len, parts)]).tolist()
        return cls(
            Gaussians.fit([mode for own in parts for mode in own], shrinkage, **settings), tuple(starts)
        )

    def logits(self, features: np.ndarray) -> np.ndarray:
        """The log density of each class's nearest mode, up to one constant: (features, ...) becomes (classes, ...)."""
        logits = self.modes.logits(features)
        if len(logits) == len(self.starts) - 1:
            return logits
        return np.stack([own.max(0) for own in np.split(logits, self.starts[1:-1])])


def _modes(samples: np.ndarray, splits: int) -> list[np.ndarray]:
    """Split along the direction of most variance, at Otsu's threshold."""
    count = len(samples)
    if not splits or count < 2 * _FEWEST:
        return [samples]
    centred = samples - samples.mean(0, dtype=float)
    along = np.einsum("ni,i->n", centred, np.linalg.eigh(np.einsum("ni,nj->ij", centred, centred))[1][:, -1])
    order, sizes = along.argsort(kind="stable"), np.arange(1, count)
    between = np.square(along[order].cumsum()[:-1]) * count / (sizes * (count - sizes))
    first = between.argmax() + 1
    if between.max() <= _DISTINCT * np.square(along).sum() + 1e-9 or min(first, count - first) < _FEWEST:
        return [samples]
    return _modes(samples[order[:first]], splits - 1) + _modes(samples[order[first:]], splits - 1)
