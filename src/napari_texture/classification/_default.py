"""The default classification."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any, Literal

import numpy as np

from ..core.features import FINE, FeatureExtractor, extractor_for
from ..core.intensity import ScaledImage
from ..core.model import TrainingPatch
from ..core.options import option
from ..core.progress import Progress
from ..core.pyramid import replicate
from ._detector import LearnedDetector
from ._evidence import Described, share
from ._margins import with_margins
from ._method import ClassificationMethod, Detector
from ._objects import ObjectFinder, solidity
from ._regions import RegionFinder
from ._surroundings import trust_in

# Paint with a lower solidity than this lies on small objects.
_SOLID = 0.64


@dataclass(frozen=True, kw_only=True)
class LearnedClassification(ClassificationMethod):
    """Measures how like the paint each place is, and learns what sets the paint apart from the rest of its image.

    Likeness is Mahalanobis's distance, in the features of the default segmentation. Learning each half of the example
    and measuring the other shows what distance true members have, and regions that are clearly nearer or farther
    teach small networks where the borders are. Strokes in several places are also learned against the whole of their
    image, and held-out strokes show how much of that is the texture. These log odds and the nearness of the strokes
    are the costs of a Potts model in which painted cells are fixed.

    What is accepted has a fit over 0.5, and the rest under it; within each half the fit follows the distance.
    A label needs a fit above `strictness`.
    """

    name = "default"
    _knows_volumes = True

    finds: Literal["auto", "regions", "objects"] = option(
        "auto", "Wide regions of a texture, or small objects such as nuclei. 'auto' looks round the paint."
    )

    def _learn(self, training: Sequence[TrainingPatch], progress: Progress) -> Detector[Any]:
        extractor = extractor_for(training, 1)
        examples = _described(training, extractor, progress.part(0, 0.7))
        solid = solidity(examples, len(extractor.basis))
        small = solid < _SOLID if self.finds == "auto" else self.finds == "objects"
        examples = [_widened(example, extractor) for example in examples]
        finder = ObjectFinder.learn(examples) if small else RegionFinder.learn(examples, extractor)
        return LearnedDetector(extractor, finder, examples, trust_in(examples, solid))


def _widened(example: Described, extractor: FeatureExtractor) -> Described:
    """The example with its paint carried up to any clear edge nearby, so that it shows the texture's rim too."""
    cells = share(example.painted, FINE) > 0.3
    more = with_margins(cells, extractor.flattened(example.features), example.image.depth(FINE)) & ~cells
    return example._replace(
        painted=example.painted | (replicate(more, example.image.shape) & example.image.valid)
    )


def _described(
    training: Sequence[TrainingPatch], extractor: FeatureExtractor, progress: Progress
) -> list[Described]:
    """The patches' features. Those that were cut from the image are put back on it, and share its features."""
    hosted: dict[ScaledImage, list[TrainingPatch]] = {}
    for patch in training:
        hosted.setdefault(patch.host or patch.plane, []).append(patch)
    described = []
    for (image, patches), part in progress.each([*hosted.items()]):
        painted = np.zeros(image.shape, bool)
        for patch in patches:
            corner = patch.corner or (0,) * painted.ndim
            box = tuple(slice(at, at + size) for at, size in zip(corner, patch.classes.shape, strict=True))
            painted[box] |= patch.classes == 0
        origin = tuple(np.subtract(patch.origin[-painted.ndim :] or 0, corner).tolist())
        described.append(
            Described(image, extractor.describe(image, part), painted, origin, patch.is_own, patch.is_turned)
        )
    return described
