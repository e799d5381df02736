"""Learning classes from features: an expert on the fine ones and an expert on the wide ones."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from ..features import FINE, WIDE, FeatureExtractor
from ..model import TrainingPatch
from ..progress import SILENT, Progress
from ..threads import spread
from .collage import collage
from .gaussians import Gaussians
from .network import Network, TrainingSettings, softmax, train

_SAMPLES = 2048  # of each class
_BORDER_SAMPLES = 224
_CONTEXT = 0.5
# This many painted pixels show about half of a texture's variety. What they miss is made up from that of all
# classes, and by `_STRANGENESS` from that of their surroundings.
_SCANT = 250
_STRANGENESS = 0.7
# No expert may rule a class out more firmly than this, so that the other can overrule it.
_DOUBT = np.float32(0.01)


class _Plan(NamedTuple):
    settings: TrainingSettings
    shrinkage: float
    temperature: float


_FINE = _Plan(TrainingSettings(hidden=32, steps=200, noise=0.3, rate=0.02), shrinkage=0.1, temperature=2.0)
_WIDE = _Plan(TrainingSettings(hidden=32, steps=200, noise=0.5, rate=0.02), shrinkage=0.03, temperature=4.0)


class Expert(NamedTuple):
    """A network, which fits the examples closely, averaged with Gaussians, which are safer away from them.

    Features repeat one another, which makes the Gaussians too sure; `temperature` divides their log densities.
    """

    network: Network
    gaussians: Gaussians
    temperature: float

    @classmethod
    def learn(cls, samples: Sequence[np.ndarray], context: np.ndarray, plan: _Plan) -> "Expert":
        """A feature that varies far more in the `context` than under the strokes is played down.

        A few short strokes can differ in it by chance, and it would then decide everywhere else.
        """
        floor, samples = _CONTEXT * context.var(0), _evened(samples, context)
        gaussians = Gaussians.fit(samples, plan.shrinkage, floor=plan.shrinkage * floor)
        return cls(train(samples, plan.settings, floor), gaussians, plan.temperature)

    def opinion(self, features: np.ndarray, progress: Progress = SILENT) -> np.ndarray:
        """Each class's log probability: (features, ...) becomes (classes, ...)."""
        logits = self.gaussians.logits(features, progress.part(0, 0.6))
        logits /= self.temperature
        total = softmax(logits)
        total += self.network.probabilities(features, progress.part(0.6, 1))
        total *= 0.5
        total += _DOUBT
        return np.log(total, out=total)


def _evened(samples: Sequence[np.ndarray], context: np.ndarray) -> list[np.ndarray]:
    """Scatter the samples of a class that has less than half the paint of the best-painted one.

    A dab shows next to nothing of its texture's variety, so its class would lose every place that is not just
    like it.
    """
    rng, evened = np.random.default_rng(0), list(samples)
    counts = np.array([len(own) for own in samples])
    unseen = 1 / (1 + (counts / _SCANT) ** 2) - 1 / (1 + (counts.max() / 2 / _SCANT) ** 2)
    if scant := np.flatnonzero(unseen > 0).tolist():
        within = np.concatenate([own - own.mean(0) for own in samples])
        around, count = _STRANGENESS * (context - context.mean(0)), _SAMPLES // 2
        for index in scant:
            variety = rng.choice(within, count) + rng.choice(around, count)
            evened[index] = np.resize(samples[index], variety.shape) + float(unseen[index]) ** 0.5 * variety
    return evened


class Experts(NamedTuple):
    """The fine expert finds thin structures and exact borders; the wide one tells similar textures apart.

    `colours` knows single pixels, by their colour components alone.
    """

    fine: Expert
    wide: Expert
    colours: Gaussians

    @classmethod
    def learn(
        cls, training: Sequence[TrainingPatch], count: int, extractor: FeatureExtractor, progress: Progress
    ) -> "Experts":
        """Learn `count` classes from the features that `extractor` gives."""
        *samples, context = _sample(training, count, extractor, _SAMPLES, progress.part(0, 0.6))
        colours = Gaussians.fit([own.colours for own in samples], 0.02, floor=0.005)
        if (borders := collage(training, count)) is not None:
            *more, _ = _sample([borders], count, extractor, _BORDER_SAMPLES, progress.part(0.6, 0.7))
            samples = [_joined(pair) for pair in zip(samples, more, strict=True)]
        tasks = [
            ([own.fine for own in samples], context.fine, _FINE),
            ([own.wide for own in samples], context.wide, _WIDE),
        ]
        fine, wide = spread(lambda task: Expert.learn(*task), tasks, progress.part(0.7, 1))
        return cls(fine, wide, colours)


class _Samples(NamedTuple):
    """What is known of some pixels, each as (pixels, features)."""

    fine: np.ndarray
    wide: np.ndarray
    colours: np.ndarray


def _joined(parts: Sequence[_Samples]) -> _Samples:
    return _Samples(*map(np.concatenate, zip(*parts, strict=True)))


def _take(array: np.ndarray, rows: np.ndarray, columns: np.ndarray) -> np.ndarray:
    return array.reshape(len(array), -1).take(rows * array.shape[2] + columns, 1).T


def _sample(
    training: Sequence[TrainingPatch], count: int, extractor: FeatureExtractor, most: int, progress: Progress
) -> list[_Samples]:
    """The features of an even sample of each class's pixels, and last of the patches' pixels, painted or not."""
    painted = sum(np.bincount(patch.classes[patch.classes >= 0], minlength=count) for patch in training)
    shares = most / np.append(painted, sum(patch.classes.size for patch in training))
    for host in {patch.host for patch in training if patch.host is not None}:
        extractor.describe(host, progress.part(0, 0.9))

    def sample(index: int) -> dict[int, _Samples]:
        patch, rng = training[index], np.random.default_rng(index)
        features = extractor.describe(patch.host) if patch.host else extractor.compute(patch.plane.pixels)
        places = np.flatnonzero(patch.classes >= 0)
        classes = patch.classes.ravel()[places]
        groups = {int(label): places[classes == label] for label in np.flatnonzero(np.bincount(classes))}
        found = {}
        for label, own in (groups | {count: np.flatnonzero(patch.plane.valid)}).items():
            wanted = min(int(np.ceil(shares[label] * len(own))), len(own))
            chosen = np.sort(rng.choice(own, wanted, replace=False))
            local = np.array(np.divmod(chosen, patch.classes.shape[1]))
            place = local + np.array(patch.corner)[:, None]
            colours = np.einsum("kc,nc->nk", extractor.basis, _take(patch.plane.pixels, *local))
            found[label] = _Samples(
                _take(features.fine, *place // FINE), _take(features.wide, *place // WIDE), colours
            )
        return found

    parts = spread(sample, range(len(training)), progress)
    return [_joined([part[label] for part in parts if label in part]) for label in range(count + 1)]
