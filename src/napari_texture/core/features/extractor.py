"""What every kind of features provides."""

from abc import ABC, abstractmethod
from collections.abc import Hashable
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from ..intensity import ScaledImage
from ..progress import SILENT, Progress

# How many pixels a fine and a wide cell span each way. In a volume, a cell lies in one slice.
FINE = 2
WIDE = 4
SCALES = 4  # the fine features start with the colour components at this many scales, and then flattened


class Features(NamedTuple):
    """`fine` and `wide` are float32 (features, ...), with a value for each fine and each wide cell of the image.

    Both start with the colour components.
    """

    fine: np.ndarray
    wide: np.ndarray

    @property
    def nbytes(self) -> int:
        return self.fine.nbytes + self.wide.nbytes


@dataclass(frozen=True, eq=False)
class FeatureExtractor(ABC):
    """Describes each place of an image. `basis` mixes the channels into the colour components.

    Each row of `bands` mixes them into a plane whose texture is described. With `is_broad`, the wide features also
    pool shapes over a larger area, which tells coarse textures apart and blurs the border of any.
    """

    basis: np.ndarray
    bands: np.ndarray
    is_broad: bool = False

    @property
    def key(self) -> Hashable:
        """Equal for extractors that give the same features."""
        return type(self).__name__, self.basis.tobytes(), self.bands.tobytes(), self.is_broad

    def describe(self, image: ScaledImage, progress: Progress = SILENT) -> Features:
        """The image's features. They stay with it for the next caller, and must not be changed."""
        return image.derived(self.key, lambda: self.compute(image, progress))

    def flattened(self, features: Features) -> np.ndarray:
        """The colour components of the fine cells, averaged within edges."""
        return features.fine[SCALES * len(self.basis) : (SCALES + 1) * len(self.basis)]

    @abstractmethod
    def compute(self, image: ScaledImage, progress: Progress = SILENT) -> Features:
        """The image's features, which are not kept."""


def feature_parts(shape: tuple[int, ...], cell: int, *counts: int) -> list[np.ndarray]:
    """An empty array of features for an image of `shape`, then its parts."""
    whole = np.empty((sum(counts), *shape[:-2], *(-(-size // cell) for size in shape[-2:])), np.float32)
    return [whole, *np.split(whole, np.cumsum(counts)[:-1])]
