"""The Potts model: labels that suit each pixel's costs and agree with their neighbours.

Every solver is ``solver(costs, prior, ...)``: it takes float32 costs (classes, rows, columns) and a `Prior`,
and returns int16 labels (rows, columns) of low `energy`.
"""

from .edges import Contrast
from .icm import ICM, icm
from .messages import beliefs, local_beliefs, propagate
from .prior import Prior, cheapest, energy

__all__ = ["ICM", "Contrast", "Prior", "beliefs", "cheapest", "energy", "icm", "local_beliefs", "propagate"]
