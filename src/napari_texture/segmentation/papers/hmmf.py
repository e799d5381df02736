"""Segmentation by a hidden Markov measure field: a smooth field of label probabilities."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any, Literal, NamedTuple

import numpy as np

from ...core.features import colour_basis
from ...core.filters import as_float32, blur, transposed
from ...core.intensity import ScaledImage
from ...core.jit import kernel
from ...core.learning.gaussians import Gaussians
from ...core.model import Model, Prediction, TrainingPatch
from ...core.options import option
from ...core.potts import cheapest
from ...core.progress import Progress
from ...core.search import (
    PATCHES,
    components,
    gather,
    gather_all,
    painted_sites,
    sample_sites,
    sites_of,
    square,
)
from ...core.simplex import project
from ...core.threads import spread, spread_range
from .._method import SegmentationMethod

# The prior's weight at smoothness 1: stiffer clears more specks, and rounds more corners.
_STIFFNESS = 100.0
# No class explains a pixel less than this much as well as the best, which bounds the gradient.
_UNLIKELY = 0.01
# The share of a pixel's variance that is added to every Gaussian as noise.
_SHRINKAGE = 1e-3
_BATCH = 8192  # pixels in one piece of work: less overhead against the cache


@dataclass(frozen=True, kw_only=True)
class HMMFSegmentation(SegmentationMethod):
    """A smooth field of class probabilities, found by gradient descent, with a Gaussian model of each class.

    This is Marroquin's hidden Markov measure field, as the paper gives it. The field p, a point of the simplex at
    each pixel, minimises ``-Σ log(v · p) + Σ W(p)``, where v is each class's likelihood. A pixel takes its most
    probable class, and that probability is its confidence.

    Notes
    -----
    The paper leaves v and W open for segmentation. Here v is a Gaussian over the pixel's patch, which with
    ``size=1`` is the paper's Gaussian noise model, and is never less than a hundredth of the best class's. W is the
    squared difference between adjacent pixels' probabilities, weighted by `smoothness`. The energy is then convex,
    and is lowered by projected gradient steps with momentum, from the blurred likelihoods. The Gaussians are fitted
    to the examples; `adapt` also fits them to the image, which is the minimisation over θ. With no
    smoothness the field is the classes' posterior probabilities.

    References
    ----------
    A paper on texture synthesis with hidden Markov measure fields (our copy has no title, author or date), section 2.
    """

    name = "hmmf"

    size: Literal[1, 3, 5, 7] = option(5, "The width of the patch that each class's Gaussian describes.")
    steps: int = option(50, "The number of gradient steps.", low=1, high=1000)
    adapt: int = option(
        0, "How many times the Gaussians are fitted again, to the image and its field.", low=0, high=20
    )

    def _learn(
        self, training: Sequence[TrainingPatch], count: int, smoothness: float | None, progress: Progress
    ) -> Model[Any]:
        basis = colour_basis(training)
        images = [components(patch.plane, basis) for patch in training]

        def cut(label: int) -> np.ndarray:
            sites = painted_sites([patch.classes for patch in training], label, PATCHES)
            return gather_all(images, sites, square(self.size))

        examples = spread(cut, range(count), progress)
        stiffness = _STIFFNESS * (1 if smoothness is None else smoothness)
        return _MeasureField(self, basis, tuple(examples) if self.adapt else (), _fit(examples), stiffness)


def _fit(samples: Sequence[np.ndarray]) -> Gaussians:
    # The less is painted, the vaguer the classes: a single pixel has no spread of its own.
    return Gaussians.fit(samples, _SHRINKAGE, sharing=0, floor=1 / min(own.size for own in samples))


class _Components(NamedTuple):
    """A plane's components, and its valid pixels. All the rest depends on the Gaussians, which `settle` may move."""

    pixels: np.ndarray
    valid: np.ndarray


@dataclass(frozen=True)
class _MeasureField(Model[_Components]):
    method: HMMFSegmentation
    basis: np.ndarray
    examples: tuple[np.ndarray, ...]
    gaussians: Gaussians
    stiffness: float

    @property
    def reach(self) -> int:
        return self.method.size // 2 + math.ceil(3 * _spread_of(self.stiffness)) + self.method.steps

    def describe(self, plane: ScaledImage, progress: Progress) -> _Components:
        return _Components(components(plane, self.basis), plane.valid)

    def settle(self, sample: Sequence[_Components], progress: Progress) -> "_MeasureField":
        model = self
        for _, part in progress.each(range(self.method.adapt)):
            model = model._refitted(sample, part)
        return model

    def decide(self, evidence: _Components, progress: Progress) -> Prediction:
        likelihoods = self._likelihoods(evidence, progress.part(0, 0.3))
        field = _measure_field(likelihoods, self.stiffness, self.method.steps, progress.part(0.3, 1))
        return Prediction(cheapest(-field), field)

    def _likelihoods(self, evidence: _Components, progress: Progress) -> np.ndarray:
        """Each class's likelihood as a share of the best's. A missing pixel favours no class."""
        sites, offsets = sites_of(np.ones_like(evidence.valid)), square(self.method.size)

        def score(start: int) -> np.ndarray:
            patches = gather(evidence.pixels, sites[start : start + _BATCH], offsets)
            return self.gaussians.logits(transposed(patches))

        logs = np.hstack(spread(score, range(0, len(sites), _BATCH), progress))
        logs -= logs.max(0)
        likelihoods = _UNLIKELY + (1 - _UNLIKELY) * np.exp(logs.clip(-30)).reshape(-1, *evidence.valid.shape)
        likelihoods[:, ~evidence.valid] = 1
        return likelihoods

    def _refitted(self, sample: Sequence[_Components], progress: Progress) -> "_MeasureField":
        """Fit each Gaussian to its examples and to the pixels that it explains best, given the field."""
        samples = [[own] for own in self.examples]
        sites = sample_sites([evidence.valid for evidence in sample], PATCHES * len(samples))
        for (evidence, own), part in progress.each(list(zip(sample, sites, strict=True))):
            likelihoods = self._likelihoods(evidence, part.part(0, 0.3))
            field = _measure_field(likelihoods, self.stiffness, self.method.steps, part.part(0.3, 1))
            labels = cheapest(-likelihoods * field)[*own.T]
            for label, found in enumerate(samples):
                found.append(gather(evidence.pixels, own[labels == label], square(self.method.size)))
        return replace(self, gaussians=_fit([np.concatenate(found) for found in samples]))


def _spread_of(stiffness: float) -> float:
    """About how many pixels the prior carries evidence."""
    return math.sqrt(stiffness)


def _measure_field(likelihoods: np.ndarray, stiffness: float, steps: int, progress: Progress) -> np.ndarray:
    """The field (classes, rows, columns) of least energy, as nearly as `steps` find it."""
    shares = likelihoods / likelihoods.sum(0)
    if not stiffness:
        return shares
    start = blur(shares, _spread_of(stiffness))
    likelihoods, field = (as_float32(each.transpose(1, 2, 0)) for each in (likelihoods, start))
    ahead, following = field.copy(), np.empty_like(field)
    grain = _BATCH * 4 // field.shape[1] + 1
    for step, part in progress.each(range(steps)):
        momentum = np.float32(step / (step + 3))
        arguments = (likelihoods, ahead, np.float32(stiffness), momentum, field, following)
        spread_range(_descend, len(field), *arguments, grain=grain, progress=part)
        ahead, following = following, ahead
    return as_float32(field.transpose(2, 0, 1))


@kernel
def _descend(
    likelihoods: np.ndarray,
    ahead: np.ndarray,
    stiffness: float,
    momentum: float,
    field: np.ndarray,
    following: np.ndarray,
    start: int,
    stop: int,
) -> None:
    """Step down the gradient from `ahead` into `field`, and put where the next step starts in `following`."""
    rows, columns, classes = field.shape
    point = np.empty(classes, np.float32)
    for y in range(start, stop):
        up, down = max(y - 1, 0), min(y + 1, rows - 1)
        for x in range(columns):
            left, right = max(x - 1, 0), min(x + 1, columns - 1)
            fit, length = np.float32(0), np.float32(0)
            for label in range(classes):
                fit += likelihoods[y, x, label] * ahead[y, x, label]
                length += likelihoods[y, x, label] * likelihoods[y, x, label]
            pull = np.float32(1) / max(fit, np.float32(_UNLIKELY))
            # The step is one over the energy's greatest curvature here, so no line search is needed.
            pace = np.float32(1) / (np.float32(16) * stiffness + length * pull * pull)
            for label in range(classes):
                own = ahead[y, x, label]
                around = ahead[up, x, label] + ahead[down, x, label]
                around += ahead[y, left, label] + ahead[y, right, label]
                roughness = np.float32(4) * own - around
                slope = np.float32(2) * stiffness * roughness - pull * likelihoods[y, x, label]
                point[label] = own - pace * slope
            project(point)
            for label in range(classes):
                following[y, x, label] = point[label] + momentum * (point[label] - field[y, x, label])
                field[y, x, label] = point[label]
