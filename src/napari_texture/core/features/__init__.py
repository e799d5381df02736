"""What the default methods know about each place in a plane.

*Fine* features, one for each 2×2 pixels, follow thin structures and have no preferred direction. *Wide* features,
one for each 4×4 pixels, are pooled over a texture's worth of pixels and tell directions apart.
"""

from .colour import colour_basis
from .description import REACH, PlaneFeatures
from .extractor import FINE, WIDE, FeatureExtractor, Features

__all__ = ["FINE", "REACH", "WIDE", "FeatureExtractor", "Features", "PlaneFeatures", "colour_basis"]
