"""The default's last step: from half resolution to single pixels."""

from typing import NamedTuple

import numpy as np

from ...core.filters import as_float32
from ...core.jit import kernel
from ...core.learning.experts import Experts
from ...core.matrices import mix
from ...core.model import Prediction
from ...core.progress import Progress
from ...core.pyramid import doubled_row
from ...core.threads import spread_range

_STRIP = 64
# The most that the cells round a pixel, and its own colour, can hold against a class, in log odds. So a pixel's
# colour decides only where the cells disagree or hesitate: at borders, and on lines one pixel wide.
_FIRM = 6.0
_FIRM_COLOUR = 5.8
# Colours weigh more the less often they are wrong about the paint. Piecewise linear in the log of that share.
_COLOUR_WEIGHT_BY_ERROR = np.log([0.004, 0.04]), (1.3, 0.4)
# The share of a pixel's probability that goes to its label outright. Smoothing alone would make every pixel
# certain, and the experts alone would doubt what it has settled. Piecewise linear.
_SETTLED_BY_SMOOTHNESS = (0.0, 0.6, 1.0), (0.2, 0.3, 0.7)


class _Weights(NamedTuple):
    colour: np.float32
    firm: np.float32
    firm_colour: np.float32
    settled: np.float32


def decide_pixels(
    costs: np.ndarray,
    probabilities: np.ndarray,
    pixels: np.ndarray,
    basis: np.ndarray,
    experts: Experts,
    progress: Progress,
    *,
    smoothness: float,
    overruled: float,
) -> Prediction:
    """Label `pixels`, given the smoothed `costs` and the `probabilities` before that, both at half their resolution.

    As `overruled` rises from 0 to 1, a pixel's colour can no longer stand against the cells round it.
    """
    shape, count = pixels.shape[1:], len(costs)
    choice, scores = np.empty(shape, np.int16), np.empty((count, *shape), np.float32)
    costs -= costs.min(0)
    np.minimum(costs, _FIRM, out=costs)
    colour = np.interp(np.log(experts.colour_error), *_COLOUR_WEIGHT_BY_ERROR)
    colour += overruled * (min(_COLOUR_WEIGHT_BY_ERROR[1]) - colour)
    weights = _Weights(
        *np.array([colour, _FIRM, _FIRM_COLOUR, np.interp(smoothness, *_SETTLED_BY_SMOOTHNESS)], np.float32)
    )
    costs, probabilities = (
        as_float32(each).reshape(count, -1, *each.shape[-2:]) for each in (costs, probabilities)
    )
    rows = pixels.reshape(len(pixels), -1, shape[-1])
    results = choice.reshape(rows.shape[1:]), scores.reshape(count, *rows.shape[1:])

    def decide(start: int, stop: int) -> None:
        logits = experts.colours.logits(mix(basis, rows[:, start:stop]))
        _decide(costs, probabilities, logits, weights, shape[-2], start, *results)

    spread_range(decide, rows.shape[1], grain=_STRIP, progress=progress)
    return Prediction(choice, scores)


@kernel
def _decide(
    costs: np.ndarray,
    probabilities: np.ndarray,
    logits: np.ndarray,
    weights: _Weights,
    height: int,
    start: int,
    choice: np.ndarray,
    scores: np.ndarray,
) -> None:
    """Decide the rows from `start` on that the colours' `logits` cover. Slices are `height` rows each."""
    classes, count, width = logits.shape
    line = np.empty(costs.shape[3] + 2, np.float32)
    cost, least, top = np.empty(width, np.float32), np.empty(width, np.float32), np.empty(width, np.float32)
    for step in range(count):
        row = start + step
        index, y = divmod(row, height)
        for x in range(width):
            least[x], top[x] = np.inf, -np.inf
        for label in range(classes):
            for x in range(width):
                top[x] = logits[label, step, x] if logits[label, step, x] > top[x] else top[x]
        chosen = choice[row]
        for x in range(width):
            chosen[x] = 0
        for label in range(classes):
            doubled_row(costs[label, index], y, line, cost)
            for x in range(width):
                gap, before = top[x] - logits[label, step, x], least[x]
                total = cost[x] + weights.colour * (gap if gap < weights.firm_colour else weights.firm_colour)
                chosen[x] = label if total < before else chosen[x]
                least[x] = total if total < before else before
        for label in range(classes):
            own = scores[label, row]
            doubled_row(probabilities[label, index], y, line, own)
            for x in range(width):
                own[x] += weights.settled * (np.float32(chosen[x] == label) - own[x])
