"""Learning classes from features: an expert on the fine ones and an expert on the wide ones."""

from collections.abc import Callable, Sequence
from typing import Any, NamedTuple

import numpy as np

from ..exponentials import softmax
from ..features import FeatureExtractor
from ..filters import resample, taps
from ..model import TrainingPatch
from ..progress import SILENT, Progress
from ..pyramid import decimate
from ..sampling import draws
from ..threads import in_background, spread
from .collage import collage
from .gaussians import Gaussians
from .mixtures import Mixtures
from .network import Network, TrainingSettings, train
from .samples import Samples, painted_pixels, sample
from .scarcity import scatter, slow_noise

# Pixels of each class. More take longer to learn from, and are no more accurate: neighbours repeat each other.
_SAMPLES = 1024
_BORDER_SAMPLES = 112
_TESTED = 256
# How much of a feature's variance round the strokes counts as noise. More trusts a few short strokes less.
_CONTEXT = 0.5
# No expert may rule a class out more firmly than this, so that the other can overrule it.
_DOUBT = 0.003
# Beyond this many classes, each lies nearer its neighbours than they all spread, and takes more to tell apart.
_FEW_CLASSES = 12


class _Plan(NamedTuple):
    noise: float
    shrinkage: float
    temperature: float
    is_pooled: bool = False
    mistrust: float | np.ndarray = _CONTEXT


_FINE = _Plan(noise=0.3, shrinkage=0.1, temperature=1.5)
_WIDE = _Plan(noise=0.5, shrinkage=0.03, temperature=3.0, is_pooled=True)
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
        paint: np.ndarray,
        plan: _Plan,
    ) -> "Expert":
        """Learn from each class's `samples`, of its `paint` pixels. The network is shown the rows that were `drawn`.

        A feature that varies far more in the `context` than under the strokes is played down. A few short strokes
        can differ in it by chance, and it would then decide everywhere else.
        """
        crowding, floor = _crowding(len(samples)), plan.mistrust * context.var(0)
        pools, samples = [own[rows] for own, rows in zip(samples, drawn, strict=True)], list(samples)
        for label, variety in scatter(pools, context, paint, is_pooled=plan.is_pooled).items():
            pools[label] = samples[label] = pools[label] + variety
        gaussians = Gaussians.fit(
            samples, plan.shrinkage, floor=plan.shrinkage * floor / crowding, crowding=crowding
        )
        settings = _TRAINING._replace(
            noise=plan.noise / crowding**0.5, steps=int(_TRAINING.steps * crowding**0.25)
        )
        return cls(train(pools, settings, floor), gaussians, plan.temperature)

    def opinion(
        self, features: np.ndarray, progress: Progress = SILENT, *, is_smooth: bool = False
    ) -> np.ndarray:
        """Each class's log probability, up to a constant: (features, ...) becomes (classes, ...).

        Of a map that `is_smooth`, the Gaussians, which take most of the time, see every other row and column.
        """
        logits = self.gaussians.logits(decimate(features) if is_smooth else features, progress.part(0, 0.6))
        logits /= self.temperature
        total = softmax(_between(logits, features.shape) if is_smooth else logits)
        total += self.network.probabilities(features, progress.part(0.6, 1))
        total += np.float32(2 * _DOUBT)
        return np.log(total, out=total)


def _between(values: np.ndarray, shape: tuple[int, ...]) -> np.ndarray:
    """Undo `decimate`, by linear interpolation."""
    rows, columns = (
        taps((np.arange(size)[:, None] + (0, 1)) // 2, np.array([0.5, 0.5]), -(-size // 2))
        for size in shape[-2:]
    )
    return resample(values, rows, columns)


def _crowding(classes: int) -> float:
    return max(classes / _FEW_CLASSES, 1) ** 4


class Experts(NamedTuple):
    """The fine expert finds thin structures and exact borders; the wide one tells similar textures apart.

    `colours` knows single pixels, by their colour components alone. `cell_colours` knows exactly which colours were
    painted on this very image, and is None on another. An error is the share of the paint that one is wrong about.
    """

    fine: Expert
    fine_error: float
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
        is_own, unmixed = all(patch.is_own for patch in training), samples
        if (borders := collage(training, count)) is not None:
            *more, _ = sample([borders], count, extractor, _BORDER_SAMPLES, progress.part(0.6, 0.7))
            samples = [Samples.joined(pair) for pair in zip(samples, more, strict=True)]
        drawing = in_background(lambda: [draws(own.keys, _SAMPLES) for own in samples])
        paint = painted_pixels(training, count)
        # Between two images the fast features differ by chance too, in focus and in noise.
        fine_plan = _FINE._replace(mistrust=_CONTEXT + slow_noise(context, paint)) if is_own else _FINE
        drawn = drawing()
        tasks: list[Callable[[], Any]] = [
            lambda: Expert.learn([own.wide for own in samples], drawn, context.wide, paint, _WIDE),
            lambda: Expert.learn([own.fine for own in samples], drawn, context.fine, paint, fine_plan),
            lambda: _learn_colours(unmixed, is_own=is_own),
        ]
        wide, fine, colours = spread(lambda task: task(), tasks, progress.part(0.7, 1))
        missed = [(fine.opinion(own.fine[:_TESTED].T).argmax(0) != k).mean() for k, own in enumerate(samples)]
        return cls(fine, float(np.mean(missed)), wide, *colours)


def _learn_colours(samples: Sequence[Samples], *, is_own: bool) -> tuple[Mixtures, float, Mixtures | None]:
    pixels, crowding = [own.colours for own in samples], _crowding(len(samples))
    colours = Mixtures.fit(pixels, _PIXELS["shrinkage"], floor=_PIXELS["floor"] / crowding, crowding=crowding)
    # One mistake is counted in advance, or a few painted pixels would vouch for the whole image.
    wrong = [
        ((colours.logits(own.T).argmax(0) != k).sum() + 1) / (len(own) + 1) for k, own in enumerate(pixels)
    ]
    cells = (
        Mixtures.fit([own.fine[:, : own.colours.shape[1]] for own in samples], **_CELLS) if is_own else None
    )
    return colours, float(np.mean(wrong)), cells
