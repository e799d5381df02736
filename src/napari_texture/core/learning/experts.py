"""Learning classes from features: an expert on the fine ones and an expert on the wide ones."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from ..exponentials import softmax
from ..features import FeatureExtractor
from ..model import TrainingPatch
from ..progress import SILENT, Progress
from ..sampling import draws
from ..threads import spread
from .collage import collage
from .gaussians import Gaussians
from .mixtures import Mixtures
from .network import Network, TrainingSettings, train
from .samples import Samples, sample

# Pixels of each class. More take longer to learn from, and are no more accurate: neighbours repeat each other.
_SAMPLES = 1024
_BORDER_SAMPLES = 112
# How much of a feature's variance round the strokes counts as noise. More trusts a few short strokes less.
_CONTEXT = 0.5
# A stroke shows one value of a feature that changes slowly, and many of one that changes fast. So up to this much more
# of a slow feature's variance counts as noise, and half as much once a class has `_AMPLE` painted pixels.
_SLOW_CONTEXT = 15.0
_AMPLE = 12_000
# This many painted pixels show about half of a texture's variety. What they miss is made up from that of all
# classes, and by `_STRANGENESS` from that of their surroundings.
_SCANT = 250
_STRANGENESS = 0.7
# No expert may rule a class out more firmly than this, so that the other can overrule it.
_DOUBT = 0.003
# Beyond this many classes, each lies nearer its neighbours than they all spread, and takes more to tell apart.
_FEW_CLASSES = 12


class _Plan(NamedTuple):
    noise: float
    shrinkage: float
    temperature: float


_FINE = _Plan(noise=0.3, shrinkage=0.1, temperature=1.5)
_WIDE = _Plan(noise=0.5, shrinkage=0.03, temperature=3.0)
_PIXELS = {"shrinkage": 0.02, "floor": 0.005}
_CELLS = {"shrinkage": 0.0, "sharing": 0.05, "floor": 2e-4}
_TRAINING = TrainingSettings(hidden=32, steps=200, rate=0.02)


class Expert(NamedTuple):
    """A network, which fits the examples closely, averaged with Gaussians, which are safer away from them.

    Features repeat one another, which makes the Gaussians too sure; `temperature` divides their log densities.
    """

    network: Network
    gaussians: Gaussians
    temperature: float

    @classmethod
    def learn(
        cls,
        samples: Sequence[np.ndarray],
        drawn: Sequence[np.ndarray],
        context: np.ndarray,
        mistrust: float | np.ndarray,
        plan: _Plan,
    ) -> "Expert":
        """Learn from each class's `samples`. The network is shown the rows of them that were `drawn`.

        A feature that varies far more in the `context` than under the strokes is played down by `mistrust`. A few
        short strokes can differ in it by chance, and it would then decide everywhere else.
        """
        crowding = _crowding(len(samples))
        floor = mistrust * context.var(0)
        pools, samples = _evened(
            [own[rows] for own, rows in zip(samples, drawn, strict=True)], samples, context
        )
        gaussians = Gaussians.fit(
            samples, plan.shrinkage, floor=plan.shrinkage * floor / crowding, crowding=crowding
        )
        settings = _TRAINING._replace(
            noise=plan.noise / crowding**0.5, steps=int(_TRAINING.steps * crowding**0.25)
        )
        return cls(train(pools, settings, floor), gaussians, plan.temperature)

    def opinion(self, features: np.ndarray, progress: Progress = SILENT) -> np.ndarray:
        """Each class's log probability, up to a constant: (features, ...) becomes (classes, ...)."""
        logits = self.gaussians.logits(features, progress.part(0, 0.6))
        logits /= self.temperature
        total = softmax(logits)
        total += self.network.probabilities(features, progress.part(0.6, 1))
        total += np.float32(2 * _DOUBT)
        return np.log(total, out=total)


def _crowding(classes: int) -> float:
    return max(classes / _FEW_CLASSES, 1) ** 4


def _slow_context(training: Sequence[TrainingPatch], count: int) -> float:
    """Nothing for strokes on another image, whose fast features differ by chance too: in focus and in noise."""
    paint = sum(np.count_nonzero(patch.classes >= 0) for patch in training) / count
    return 0.0 if not all(patch.is_own for patch in training) else _SLOW_CONTEXT / (1 + (paint / _AMPLE) ** 4)


def _slowness(context: Samples) -> np.ndarray:
    """For each fine feature, from 0 if it is another a few pixels on, to 1 if it is the same."""
    change = np.square(context.fine - context.beside).mean(0) / (2 * context.fine.var(0) + 1e-9)
    return (1 - change).clip(0, 1) ** 4


def _evened(
    pools: list[np.ndarray], samples: Sequence[np.ndarray], context: np.ndarray
) -> tuple[list[np.ndarray], list[np.ndarray]]:
    """Both, with the samples scattered for a class that has less than half the paint of the best-painted one.

    A dab shows next to nothing of its texture's variety, so its class would lose every place that is not just
    like it.
    """
    rng, evened = np.random.default_rng(0), list(samples)
    counts = np.array([len(own) for own in samples])
    unseen = 1 / (1 + (counts / _SCANT) ** 2) - 1 / (1 + (counts.max() / 2 / _SCANT) ** 2)
    if scant := np.flatnonzero(unseen > 0).tolist():
        within = rng.choice(np.concatenate([own - own.mean(0) for own in pools]), _SAMPLES)
        variety = within + _STRANGENESS * np.resize(context - context.mean(0), within.shape)
        for index in scant:
            pools[index] = evened[index] = pools[index] + float(unseen[index]) ** 0.5 * variety
    return pools, evened


class Experts(NamedTuple):
    """The fine expert finds thin structures and exact borders; the wide one tells similar textures apart.

    `colours` knows single pixels, by their colour components alone, and is wrong about the share `colour_error` of
    the paint. `cell_colours` knows exactly which colours were painted on this very image, and is None on another.
    """

    fine: Expert
    wide: Expert
    colours: Mixtures
    colour_error: float
    cell_colours: Mixtures | None

    @classmethod
    def learn(
        cls, training: Sequence[TrainingPatch], count: int, extractor: FeatureExtractor, progress: Progress
    ) -> "Experts":
        """Learn `count` classes from the features that `extractor` gives."""
        *samples, context = sample(training, count, extractor, _SAMPLES, progress.part(0, 0.6))
        pixels, crowding = [own.colours for own in samples], _crowding(count)
        colours = Mixtures.fit(
            pixels, _PIXELS["shrinkage"], floor=_PIXELS["floor"] / crowding, crowding=crowding
        )
        cell_colours = None
        if all(patch.is_own for patch in training):
            cell_colours = Mixtures.fit([own.fine[:, : len(extractor.basis)] for own in samples], **_CELLS)
        # One mistake is counted in advance, or a few painted pixels would vouch for the whole image.
        wrong = [
            ((colours.logits(own.T).argmax(0) != k).sum() + 1) / (len(own) + 1)
            for k, own in enumerate(pixels)
        ]
        if (borders := collage(training, count)) is not None:
            *more, _ = sample([borders], count, extractor, _BORDER_SAMPLES, progress.part(0.6, 0.7))
            samples = [Samples.joined(pair) for pair in zip(samples, more, strict=True)]
        drawn = spread(lambda own: draws(own.keys, _SAMPLES), samples)
        mistrust = _CONTEXT + _slow_context(training, count) * _slowness(context)
        tasks = [
            ([own.fine for own in samples], drawn, context.fine, mistrust, _FINE),
            ([own.wide for own in samples], drawn, context.wide, _CONTEXT, _WIDE),
        ]
        fine, wide = spread(lambda task: Expert.learn(*task), tasks, progress.part(0.7, 1))
        return cls(fine, wide, colours, float(np.mean(wrong)), cell_colours)
