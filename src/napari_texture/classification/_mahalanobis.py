"""How far features are from an example's, on a scale that the example itself sets."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from ..core.learning.gaussians import Gaussians
from ..core.search import sample_sites

SAMPLES = 1024

# Added to every feature's variance, so that what a small example happens to hold constant is not all-important.
_FLOOR = 0.001
_LEAST_DISTANCE = 1e-3


def sites_of(masks: Sequence[np.ndarray]) -> list[np.ndarray]:
    """The flat indices of up to `SAMPLES` of the places that the masks mark."""
    return [own[:, 1] for own in sample_sites([mask.reshape(1, -1) for mask in masks], SAMPLES)]


def take(maps: Sequence[np.ndarray], sites: Sequence[np.ndarray]) -> np.ndarray:
    """The (samples, features) at the flat sites of each of several (features, ...) maps."""
    pairs = zip(maps, sites, strict=True)
    return np.concatenate([each.reshape(len(each), -1).take(own, 1).T for each, own in pairs])


def draw(maps: Sequence[np.ndarray], masks: Sequence[np.ndarray]) -> np.ndarray:
    """The (samples, features) at up to `SAMPLES` of the places that the masks mark."""
    return take(maps, sites_of(masks))


def evenly(samples: np.ndarray, count: int) -> np.ndarray:
    """`count` of the samples, repeated if there are fewer."""
    return samples[np.arange(count) * len(samples) // count]


def places_of(sites: Sequence[np.ndarray], masks: Sequence[np.ndarray]) -> list[np.ndarray]:
    """Each mask's flat sites as (sites, axes) indices."""
    return [np.stack(np.unravel_index(own, mask.shape), 1) for own, mask in zip(sites, masks, strict=True)]


class MahalanobisDistance(NamedTuple):
    """A Gaussian of an example's features. Its distances are logs of squared Mahalanobis distances, less `zero`."""

    gaussian: Gaussians
    zero: float = 0.0

    @classmethod
    def fit(cls, samples: np.ndarray, shrinkage: float) -> "MahalanobisDistance":
        return cls(Gaussians.fit([samples], shrinkage, floor=_FLOOR))

    def distance(self, features: np.ndarray) -> np.ndarray:
        """Turn (features, ...) into (...)."""
        squares = self.gaussian.logits(features)[0] * np.float32(-2 / len(features))
        return np.log(squares + np.float32(_LEAST_DISTANCE)) - np.float32(self.zero)


def held_out(
    samples: np.ndarray, tests: np.ndarray, places: Sequence[np.ndarray], shrinkage: float
) -> list[np.ndarray]:
    """The distances that true members have: those of each half of the paint from the other half, split two ways.

    A half is learned from `samples` and measured on `tests`. Both were taken at `places`; `tests` may have
    leading axes.
    """
    source = np.repeat(np.arange(len(places)), [len(own) for own in places])
    positions, found = np.concatenate(places).T, []
    for position in positions[np.sort(np.ptp(positions, axis=1).argsort()[-2:])]:
        first, second = np.array_split(np.lexsort((position, source)), 2)
        for known, unknown in ((first, second), (second, first)):
            found.append(
                MahalanobisDistance.fit(samples[known], shrinkage).distance(
                    np.moveaxis(tests[..., unknown, :], -1, 0)
                )
            )
    return found
