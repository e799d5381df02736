"""What the thesis's methods share: their options, their Potts prior, and confidence."""

import math
from typing import NamedTuple

import numpy as np

from ...core.exponentials import softmax
from ...core.model import Model, Prediction
from ...core.neighbourhoods import neighbourhood
from ...core.options import option
from ...core.potts import ICM, Prior, cheapest
from ...core.progress import Progress

# What a pixel pays at smoothness 1 if every neighbour has another label, in units of its least distance:
# more clears more specks, and erases more thin regions.
_STRENGTH = 8.0
# Images have about unit spread. This keeps a perfect match from outweighing any prior.
_LEAST_DISTANCE = 0.01
# A class whose distance is an eighth more than another's is e times less probable.
_SHARPNESS = 8


def order_option(default: int) -> int:
    about = "The prior links sites whose squared distance is at most this: 4 is the thesis's third order, 8 its fifth."
    return option(default, about, low=1, high=200)


def sweeps_option(default: int) -> int:
    return option(default, "The most times that ICM goes over the image.", low=1, high=100)


def patches_option(default: int) -> int:
    return option(
        default, "The most example patches to keep of each class, drawn at random.", low=1, high=2**20
    )


def exact_option() -> bool:
    return option(
        False, "Compare with every patch that is kept. Many times slower than the approximate search."
    )


def normalise_option() -> bool:
    return option(
        True,
        "Divide each pixel's distances by its least, so that one smoothness suits every texture. Off, the costs "
        "and the prior are the thesis's own.",
    )


class FixedModel(Model[Prediction]):
    """A model that learns nothing from the image as a whole, so that describing a plane decides it."""

    def decide(self, evidence: Prediction, progress: Progress) -> Prediction:
        return evidence


def potts_prior(order: int, smoothness: float | None, normalise: bool = True) -> Prior:
    """Neighbours up to `order`, each weighing in inverse proportion to its distance (equation 6.11).

    To `normalise` is to give them the same total weight at every order.
    """
    offsets = tuple((down, right) for down, right in neighbourhood(order).tolist() if (down, right) > (0, 0))
    closeness = [1 / math.hypot(*offset) for offset in offsets]
    strength = (1 if smoothness is None else smoothness) * (
        _STRENGTH / (2 * sum(closeness)) if normalise else 1
    )
    return Prior(offsets, tuple(strength * each for each in closeness))


def radius_of(prior: Prior) -> int:
    return int(np.abs(prior.offsets).max())


def relative(distances: np.ndarray) -> np.ndarray:
    """Each class's distance in units of the pixel's least, so that one prior suits smooth and rough textures."""
    return distances / (distances.min(0) + np.float32(_LEAST_DISTANCE))


def probabilities(costs: np.ndarray, votes: np.ndarray, smoothness: float) -> np.ndarray:
    """The mean of what a pixel's own `relative` costs say, and of its neighbours' `votes` if there is a prior.

    ICM's own conditional probabilities would be near 1 inside every region, whether or not the data agree.
    """
    votes = np.maximum(votes, np.float32(1e-12))
    trust = np.float32(min(_STRENGTH * smoothness, 1) / 2)
    return (1 - trust) * softmax(costs * np.float32(-_SHARPNESS)) + votes * (trust / votes.sum(0))


def prediction(field: ICM, costs: np.ndarray, prior: Prior) -> Prediction:
    return Prediction(field.labels, probabilities(costs, field.support, 2 * sum(prior.weights) / _STRENGTH))


def smoothed(costs: np.ndarray, prior: Prior, sweeps: int, progress: Progress) -> Prediction:
    """Run ICM from the maximum-likelihood labels."""
    field = ICM(cheapest(costs), len(costs), prior)
    field.relax(costs, sweeps, progress)
    return prediction(field, costs, prior)


class PatchEnergy(NamedTuple):
    """Equation 6.12 for patches of `size`, given the mean squared differences from each class's nearest."""

    prior: Prior
    sweeps: int
    size: int
    normalise: bool

    def costs(self, distances: np.ndarray) -> np.ndarray:
        return relative(distances) if self.normalise else distances * np.float32(self.size**2)

    def minimised(
        self, distances: np.ndarray, progress: Progress, start: np.ndarray | None = None
    ) -> Prediction:
        """Run ICM from `start`, or else from the maximum-likelihood labels."""
        field = ICM(cheapest(distances) if start is None else start, len(distances), self.prior)
        field.relax(self.costs(distances), self.sweeps, progress)
        return prediction(field, relative(distances), self.prior)
