"""Segmentation by the nearest example patch of each class."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any, Literal

from ...core.intensity import ScaledImage
from ...core.model import Model, Prediction, TrainingPatch
from ...core.options import option
from ...core.progress import Progress
from ...core.search import ClassPatches
from .._method import SegmentationMethod
from . import smoothing as shared


@dataclass(frozen=True, kw_only=True)
class PatchSegmentation(SegmentationMethod):
    """Each pixel takes the class of the example patch most like its own, smoothed by a Potts prior.

    This is the thesis's single-resolution method. A class costs the squared distance to its nearest patch, over all
    channels. Checkerboard ICM starts from the cheapest labels and lowers equation 6.12, whose α is `smoothness`. With
    ``smoothness=0`` the result is the maximum-likelihood labels.

    Notes
    -----
    The default departs from the thesis: each pixel's distances are divided by its least, and the prior has the same
    total weight at every `order`. The maximum-likelihood labels stay as they are. ``normalise=False`` is equation
    6.12 as written: the sum of squared differences, and weights of one over the neighbour's distance. The thesis
    gives intensities no unit; here it is the examples' standard deviation, and channels are averaged.

    An example patch is one whose centre is painted. Images are mirrored at the border, not padded with zeros. More
    than eight channels are reduced to eight principal components. The default prior is wider than the thesis's,
    which is ``order=8``, because ICM clears larger errors with it.

    References
    ----------
    A thesis on example-based image processing (our copy has no title, author or date), sections 6.3 to 6.6.
    """

    name = "patch"

    size: Literal[1, 3, 5, 7, 9, 11, 13, 15] = option(9, "The width of a patch, in pixels.")
    order: int = shared.order_option(50)
    sweeps: int = shared.sweeps_option(16)
    patches: int = shared.patches_option(2**17)
    exact: bool = shared.exact_option()
    normalise: bool = shared.normalise_option()

    def _learn(
        self, training: Sequence[TrainingPatch], count: int, smoothness: float | None, progress: Progress
    ) -> Model[Any]:
        examples = ClassPatches.learn(
            training, count, self.size, limit=self.patches, exact=self.exact, progress=progress
        )
        prior = shared.potts_prior(self.order, smoothness, self.normalise)
        return _NearestPatch(examples, shared.PatchEnergy(prior, self.sweeps, self.size, self.normalise))


@dataclass(frozen=True)
class _NearestPatch(shared.FixedModel):
    examples: ClassPatches
    energy: shared.PatchEnergy

    @property
    def reach(self) -> int:
        return self.energy.size // 2 + self.energy.sweeps * shared.radius_of(self.energy.prior)

    def describe(self, plane: ScaledImage, progress: Progress) -> Prediction:
        distances = self.examples.distances(plane, progress.part(0, 0.9))
        return self.energy.minimised(distances, progress.part(0.9, 1))
