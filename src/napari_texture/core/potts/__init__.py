"""The Potts model: labels that suit each pixel's costs and agree with their neighbours.

Every solver is ``solver(costs, prior, ...)``: it takes float32 costs (classes, ...) and a `Prior`, and finds
int16 labels of low `energy`. Messages solve planes and volumes; ICM, which the papers use, solves planes.
"""

from .edges import Contrast
from .icm import ICM, icm
from .messages import beliefs, local_beliefs, propagate
from .prior import Prior, cheapest, energy, neighbours

__all__ = [
    "ICM",
    "Contrast",
    "Prior",
    "beliefs",
    "cheapest",
    "energy",
    "icm",
    "local_beliefs",
    "neighbours",
    "propagate",
]
