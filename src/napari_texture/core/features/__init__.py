"""What the default methods know about each place in a plane or a volume.

*Fine* features, one for each 2×2 pixels, follow thin structures and have no preferred direction. *Wide* features,
one for each 4×4 pixels, are pooled over a texture's worth of pixels and tell directions apart.
"""

from collections.abc import Sequence

from ..model import TrainingPatch
from .colour import colour_basis, texture_bands
from .extractor import FINE, WIDE, FeatureExtractor, Features
from .plane import REACH, PlaneFeatures
from .volume import VolumeFeatures

__all__ = ["FINE", "REACH", "WIDE", "FeatureExtractor", "Features", "extractor_for"]


def extractor_for(
    training: Sequence[TrainingPatch], count: int, *, is_broad: bool = False
) -> FeatureExtractor:
    """The features that suit these examples of `count` classes."""
    basis = colour_basis(training)
    kind = PlaneFeatures if training[0].classes.ndim == 2 else VolumeFeatures
    return kind(basis, texture_bands(training, count, basis), is_broad)
