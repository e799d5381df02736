"""Learning classes from a pretrained network's features, by logistic regression."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from ...core.exponentials import softmax
from ...core.learning.samples import painted_sites
from ...core.matrices import mix, product
from ...core.model import TrainingPatch
from ...core.progress import Progress
from ...core.pyramid import expand
from .tokens import TokenExtractor

_SAMPLES = 512  # pixels of each class, which are a few dozen cells
_PENALTY = 0.7  # on the squared weights. Less fits the strokes more closely, and the rest of the image worse.
_STEPS = 60
_DOUBT = 0.003  # as for the other experts, so that they can overrule it


class TokenExpert(NamedTuple):
    """A class's logit is ``weights @ tokens + bias``."""

    weights: np.ndarray
    bias: np.ndarray

    @classmethod
    def learn(cls, samples: Sequence[np.ndarray]) -> "TokenExpert":
        """Learn from one array (samples, features) for each class. Each class counts alike."""
        from scipy.optimize import minimize  # slow to import

        count, pool = len(samples), np.concatenate(samples)
        classes = np.repeat(np.arange(count), [len(own) for own in samples])
        centre, gain = pool.mean(0), np.float32(1 / (np.sqrt(pool.var(0).mean()) + 1e-6))
        inputs = np.column_stack([(pool - centre) * gain, np.ones(len(pool), np.float32)])
        flipped, targets = np.ascontiguousarray(inputs.T), classes == np.arange(count)[:, None]
        shares = (1 / (count * np.bincount(classes)))[classes].astype(np.float32)
        penalty = np.append(np.full(len(centre), _PENALTY), 0)

        def loss(flat: np.ndarray) -> tuple[float, np.ndarray]:
            weights = flat.reshape(count, -1)
            chances = softmax(np.ascontiguousarray(product(weights, flipped)))
            entropy = -(shares * np.log((chances * targets).sum(0) + 1e-30)).sum(dtype=float)
            gradient = product((chances - targets) * shares, inputs) + penalty * weights
            return entropy + (penalty * weights**2).sum() / 2, gradient.ravel()

        start = np.zeros(count * inputs.shape[1])
        found = minimize(loss, start, jac=True, method="L-BFGS-B", options={"maxiter": _STEPS}).x.reshape(
            count, -1
        )
        weights = found[:, :-1] * gain
        return cls(weights.astype(np.float32), (found[:, -1] - weights @ centre).astype(np.float32))

    def logits(self, tokens: np.ndarray) -> np.ndarray:
        """(features, ...) becomes (classes, ...)."""
        return mix(self.weights, tokens) + self.bias.reshape(-1, *[1] * (tokens.ndim - 1))

    def opinion(self, tokens: np.ndarray, shape: tuple[int, ...], factor: int) -> np.ndarray:
        """Each class's log probability, on a grid of `shape` that is `factor` times finer."""
        return np.log(softmax(expand(self.logits(tokens), shape, factor)) + np.float32(_DOUBT))


def token_samples(
    training: Sequence[TrainingPatch], count: int, extractor: TokenExtractor, progress: Progress
) -> list[np.ndarray]:
    """The (pixels, features) of a sample of each class's paint."""
    found: list[list[np.ndarray]] = [[] for _ in range(count)]
    for (patch, sites), part in progress.each(
        list(zip(training, painted_sites(training, count, _SAMPLES), strict=True))
    ):
        tokens = extractor.describe(patch.host or patch.plane, part)
        for label, (_, places) in sites.items():
            found[label].append(
                _between(tokens, places + np.array(patch.corner or 0)[..., None], extractor.cell)
            )
    return [np.concatenate(own) for own in found]


def _between(tokens: np.ndarray, places: np.ndarray, cell: int) -> np.ndarray:
    """The (pixels, features) at some pixels, interpolated between the cells' centres."""
    last = np.array(tokens.shape[-2:])[:, None] - 1
    position = ((places[-2:] + 0.5) / cell - 0.5).clip(0, last)
    before = position.astype(int)
    total = np.zeros((len(tokens), places.shape[1]), np.float32)
    for step in np.ndindex(2, 2):
        corner = before + np.array(step)[:, None]
        total += tokens[:, *places[:-2], *np.minimum(corner, last)] * (1 - np.abs(corner - position)).prod(0)
    return total.T
