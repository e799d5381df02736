"""The default's last step: from half resolution to single pixels."""

import numpy as np

from ..core.exponentials import softmax
from ..core.learning.gaussians import Gaussians
from ..core.model import Prediction
from ..core.potts import cheapest
from ..core.progress import Progress
from ..core.pyramid import expand
from ..core.threads import spread_range

_STRIP = 64
# A pixel's own colour counts for at most -log(_DOUBT), a little less than _FIRM: it decides only where the
# cells round it disagree or hesitate. That places borders exactly, and brings out lines one pixel wide.
_DOUBT = 0.003
_FIRM = 6.0


def decide_pixels(
    costs: np.ndarray,
    probabilities: np.ndarray,
    pixels: np.ndarray,
    basis: np.ndarray,
    colours: Gaussians,
    progress: Progress,
) -> Prediction:
    """Label `pixels`, given the smoothed `costs` and the experts' `probabilities` at half their resolution.

    The scores are the mean of both: smoothing alone would make every pixel certain, and the experts alone would
    doubt what it has settled.
    """
    shape = pixels.shape[1:]
    choice, scores = np.empty(shape, np.int16), np.empty((len(costs), *shape), np.float32)

    def decide(start: int, stop: int) -> None:
        first = max(start // 2 - 1, 0)
        near, own = np.s_[:, first : stop // 2 + 1], np.s_[:, start - 2 * first : stop - 2 * first]
        gains = np.maximum(costs[near].min(0) - costs[near], -_FIRM)
        size = 2 * gains.shape[1], shape[1]
        weights = softmax(colours.logits(np.einsum("kc,cyx->kyx", basis, pixels[:, start:stop])))
        weights += _DOUBT
        weights *= np.exp(expand(gains, size)[own])
        choice[start:stop] = cheapest(-weights)
        weights /= weights.sum(0)
        weights += expand(probabilities[near], size)[own]
        np.multiply(weights, 0.5, out=scores[:, start:stop])

    spread_range(decide, shape[0], grain=_STRIP, progress=progress)
    return Prediction(choice, scores)
