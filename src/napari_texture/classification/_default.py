"""The default classification."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any, Literal

import numpy as np

from ..core.features import FeatureExtractor, extractor_for
from ..core.intensity import ScaledImage
from ..core.model import TrainingPatch
from ..core.options import option
from ..core.progress import Progress
from ._evidence import Described
from ._method import ClassificationMethod, Detector
from ._objects import ObjectDetector, solidity
from ._regions import RegionDetector

# Paint with a lower solidity than this lies on small objects.
_SOLID = 0.64


@dataclass(frozen=True, kw_only=True)
class LearnedClassification(ClassificationMethod):
    """Measures the distance to each example, calibrated on that example, then learns the borders from the image.

    The distance is Mahalanobis's, in the features of the default segmentation. Learning each half of the example
    and measuring the other shows what distance true members have. Regions of the image that are clearly nearer
    or farther than that then teach small networks, which place the borders and decide what was in doubt.

    What is accepted has a fit over 0.5, and the rest under it; within each half the fit follows the distance.
    A label needs a fit above `strictness`.
    """

    name = "default"

    finds: Literal["auto", "regions", "objects"] = option(
        "auto", "Wide regions of a texture, or small objects such as nuclei. 'auto' looks round the paint."
    )

    def _learn(self, training: Sequence[TrainingPatch], progress: Progress) -> Detector[Any]:
        extractor = extractor_for(training, 1)
        examples = _described(training, extractor, progress.part(0, 0.7))
        small = (
            solidity(examples, len(extractor.basis)) < _SOLID
            if self.finds == "auto"
            else self.finds == "objects"
        )
        return (ObjectDetector if small else RegionDetector).learn(examples, extractor)


def _described(
    training: Sequence[TrainingPatch], extractor: FeatureExtractor, progress: Progress
) -> list[Described]:
    """The patches' features. Those that were cut from the image are put back on it, and share its features."""
    painted: dict[ScaledImage, np.ndarray] = {}
    for patch in training:
        plane = patch.host or patch.plane
        (top, left), (rows, columns) = patch.corner or (0, 0), patch.classes.shape
        mask = painted.setdefault(plane, np.zeros(plane.shape, bool))
        mask[top : top + rows, left : left + columns] |= patch.classes == 0
    return [
        Described(plane, extractor.describe(plane, part), painted[plane])
        for plane, part in progress.each([*painted])
    ]
