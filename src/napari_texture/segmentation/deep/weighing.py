"""How much the network's opinion counts beside that of the wavelet features, judged from the strokes."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from ...core.features import FeatureExtractor
from ...core.learning.experts import Experts
from ...core.learning.samples import painted_pixels, sample
from ...core.model import TrainingPatch
from ...core.progress import SILENT, Progress
from .opinion import TokenExpert, token_samples
from .tokens import TokenExtractor

# The network's weight over that of the others, all else being equal. It carries over to another image better.
_ODDS = 1.3
_ODDS_IF_ADAPTED = 2.5
# With this many cells of paint in a typical class, it has half its odds: such things are smaller than its cells.
_FEW_CELLS = 4.0
_CHANCE = 0.15  # added to both shares of mistakes before they are compared, since a few strokes measure them roughly
_TESTED = 256  # pixels of each class


def network_share(
    training: Sequence[TrainingPatch],
    count: int,
    own: FeatureExtractor,
    tokens: TokenExtractor,
    progress: Progress,
) -> float:
    """From 0 to 1. Each learner is taught by half of the paint, and tested on the other half."""
    cells = float(np.median(painted_pixels(training, count))) / tokens.cell**2
    odds = _ODDS_IF_ADAPTED if any(patch.is_adapted for patch in training) else _ODDS
    odds /= 1 + (_FEW_CELLS / cells) ** 2
    if (halves := _halves(training, count)) is not None:
        mistakes = []
        for (taught, tested), part in progress.each([halves, halves[::-1]]):
            experts = Experts.learn(taught, count, own, part)
            network = TokenExpert.learn(token_samples(taught, count, tokens, SILENT))
            ours, theirs = (
                sample(tested, count, own, _TESTED, SILENT),
                token_samples(tested, count, tokens, SILENT),
            )
            for label in range(count):
                logits = experts.fine.opinion(ours[label].fine.T) + experts.wide.opinion(ours[label].wide.T)
                mistakes.append(
                    [(each.argmax(0) != label).mean() for each in (logits, network.logits(theirs[label].T))]
                )
        odds *= np.divide(*np.mean(mistakes, 0) + _CHANCE)
    return float(odds / (1 + odds))


def _halves(training: Sequence[TrainingPatch], count: int) -> list[list[TrainingPatch]] | None:
    """The patches twice, each time with another half of every class's paint. None if a class has one pixel only.

    The halves lie apart, since neighbouring pixels give each other away.
    """
    parts = [[np.full_like(patch.classes, -1) for patch in training] for _ in range(2)]
    for label in range(count):
        painted = [np.nonzero(patch.classes == label) for patch in training]
        places = np.hstack(
            [
                np.add(own[-2:], np.array(patch.origin[-2:] or (0, 0))[:, None])
                for own, patch in zip(painted, training, strict=True)
            ]
        )
        if places.shape[1] < 2:
            return None
        ranks = places[places.var(1).argmax()].argsort(kind="stable").argsort()
        sides = np.split(2 * ranks // len(ranks), np.cumsum([len(own[0]) for own in painted]))
        for half, maps in enumerate(parts):
            for classes, own, side in zip(maps, painted, sides, strict=False):
                classes[*(axis[side == half] for axis in own)] = label
    return [
        [
            replace(patch, classes=classes)
            for patch, classes in zip(training, maps, strict=True)
            if classes.max() >= 0
        ]
        for maps in parts
    ]
