"""What it costs for neighbours to differ, and the energy that every solver lowers."""

import math
from typing import NamedTuple

import numpy as np

from ..filters import as_float32
from ..jit import kernel

# Steps along each axis. In a volume, a step goes either within a slice or straight to the next.
Offsets = tuple[tuple[int, ...], ...]


class Prior(NamedTuple):
    """A pixel pays ``weights[i]`` if the one ``offsets[i]`` from it has another label.

    Each pair is listed once: an offset's opposite is implied. `edges`, if given, is float32
    (offsets, ...) and multiplies the weight pixel by pixel.
    """

    offsets: Offsets
    weights: tuple[float, ...]
    edges: np.ndarray | None = None

    @classmethod
    def square(cls, strength: float, radius: int = 1) -> "Prior":
        """Every neighbour within a square, weighing `strength` over its distance."""
        span = range(-radius, radius + 1)
        offsets = tuple((down, right) for down in span for right in span if (down, right) > (0, 0))
        return cls(offsets, tuple(strength / math.hypot(*offset) for offset in offsets))


def neighbours(ndim: int) -> Offsets:
    """The eight neighbours in a plane and, in a volume, those in the next slices too."""
    within = Prior.square(1).offsets
    return within if ndim == 2 else (*((0, *offset) for offset in within), (1, 0, 0))


def pairs(offset: tuple[int, ...], shape: tuple[int, ...]) -> tuple[tuple[slice, ...], tuple[slice, ...]]:
    """Slices that give the pixels that have a neighbour at `offset`, and those neighbours."""
    here, there = (
        tuple(
            slice(max(-step, 0), max(size - max(step, 0), 0))
            for step, size in zip(steps, shape[-len(offset) :], strict=True)
        )
        for steps in (offset, [-step for step in offset])
    )
    return here, there


def energy(labels: np.ndarray, costs: np.ndarray, prior: Prior) -> float:
    """The costs of the labels, and the weight of every pair that differs."""
    total = np.take_along_axis(costs, labels[None], 0).sum(dtype=np.float64)
    for index, (offset, weight) in enumerate(zip(prior.offsets, prior.weights, strict=True)):
        here, there = pairs(offset, labels.shape)
        differ = labels[here] != labels[there]
        total += weight * (
            differ.sum() if prior.edges is None else prior.edges[index][here][differ].sum(dtype=float)
        )
    return float(total)


def cheapest(costs: np.ndarray) -> np.ndarray:
    """``costs.argmin(0)`` as int16, many times faster: the labels with no prior."""
    labels = np.zeros(costs.shape[1:], np.int16)
    _cheapest(as_float32(costs).reshape(len(costs), -1, costs.shape[-1]), labels.reshape(-1, costs.shape[-1]))
    return labels


@kernel
def _cheapest(costs: np.ndarray, labels: np.ndarray) -> None:
    classes, rows, columns = costs.shape
    least = np.empty(columns, np.float32)
    for y in range(rows):
        for x in range(columns):
            least[x] = costs[0, y, x]
        for label in range(1, classes):
            for x in range(columns):
                cost, before = costs[label, y, x], least[x]
                labels[y, x] = label if cost < before else labels[y, x]
                least[x] = cost if cost < before else before
