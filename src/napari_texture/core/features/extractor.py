"""What every kind of features provides."""

from abc import ABC, abstractmethod
from collections.abc import Hashable
from typing import NamedTuple

import numpy as np

from ..intensity import ScaledImage
from ..progress import SILENT, Progress

# How many pixels a fine and a wide cell span.
FINE = 2
WIDE = 4


class Features(NamedTuple):
    """`fine` and `wide` are float32 (features, ...), with a value for each fine and each wide cell of the image.

    Both start with the colour components.
    """

    fine: np.ndarray
    wide: np.ndarray

    @property
    def nbytes(self) -> int:
        return self.fine.nbytes + self.wide.nbytes


class FeatureExtractor(ABC):
    """Describes each place of an image. `basis` mixes the channels into the colour components."""

    basis: np.ndarray

    @property
    def key(self) -> Hashable:
        """Equal for extractors that give the same features."""
        return type(self).__name__, self.basis.tobytes()

    def describe(self, image: ScaledImage, progress: Progress = SILENT) -> Features:
        """The image's features. They stay with it for the next caller, and must not be changed."""
        return image.derived(self.key, lambda: self.compute(image.pixels, progress))

    @abstractmethod
    def compute(self, pixels: np.ndarray, progress: Progress = SILENT) -> Features:
        """The features of (channels, ...) pixels."""
