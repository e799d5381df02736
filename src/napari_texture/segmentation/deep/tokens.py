"""A pretrained network's features of an image of any size and any number of channels."""

import math
from dataclasses import dataclass
from itertools import product

import numpy as np

from ...core.intensity import ScaledImage
from ...core.matrices import mix
from ...core.progress import SILENT, Progress
from .network import network_named

# In cells. A transformer's time grows with the square of a window's area, and its features are poor at its rim.
_WINDOW = 36
_OVERLAP = 4
_BRIGHTEST = 3.0  # in spreads: as far as the photographs go that networks are trained on
# From brightness and two colour components to red, green and blue.
_TO_RGB = np.array([[1, 1.22, 0.71], [1, 0, -1.41], [1, -1.22, 0.71]], np.float32)


@dataclass(frozen=True, eq=False)
class TokenExtractor:
    """Describes each `cell` × `cell` pixels. `basis` mixes the channels into colour components."""

    model: str
    basis: np.ndarray
    cell: int

    def describe(self, image: ScaledImage, progress: Progress = SILENT) -> np.ndarray:
        """float16 (features, ...). They stay with the image for the next caller. A volume's are its slices'."""
        mixing = self._mixing()
        key = ("tokens", self.model, self.cell, mixing.tobytes())
        return image.derived(key, lambda: self._compute(mix(mixing, image.pixels), progress))

    def _mixing(self) -> np.ndarray:
        components = self.basis[:3]
        return (
            np.eye(3, dtype=np.float32)
            if self.basis.shape[1] == 3
            else _TO_RGB[:, : len(components)] @ components
        )

    def _compute(self, picture: np.ndarray, progress: Progress) -> np.ndarray:
        if picture.ndim > 3:
            return np.stack(
                [self._compute(own, part) for own, part in progress.each(list(picture.swapaxes(0, 1)))], 1
            )
        network, cell = network_named(self.model), self.cell
        padding = [(0, 0), *((0, -size % cell) for size in picture.shape[1:])]
        picture = np.pad(picture.clip(-_BRIGHTEST, _BRIGHTEST), padding, "symmetric")
        grid = [size // cell for size in picture.shape[1:]]
        total, weights = None, np.zeros(grid, np.float32)
        for window, _ in progress.each(list(product(*map(_spans, grid)))):
            tokens = network.tokens(picture[:, *(slice(cell * s.start, cell * s.stop) for s in window)], cell)
            weight = np.outer(*(_taper(size) for size in tokens.shape[1:]))
            total = np.zeros((len(tokens), *grid), np.float32) if total is None else total
            total[:, *window] += weight * tokens
            weights[window] += weight
        assert total is not None
        return (total / weights).astype(np.float16)


def _spans(size: int) -> list[slice]:
    """Windows of one length that cover an axis."""
    count = max(math.ceil((size - _OVERLAP) / (_WINDOW - _OVERLAP)), 1)
    length = math.ceil((size + _OVERLAP * (count - 1)) / count)
    return [
        slice(start, start + length) for start in np.linspace(0, size - length, count).round().astype(int)
    ]


def _taper(size: int) -> np.ndarray:
    from_rim = np.minimum(np.arange(size), np.arange(size)[::-1]) + 0.5
    return np.minimum(from_rim, _OVERLAP).astype(np.float32)
