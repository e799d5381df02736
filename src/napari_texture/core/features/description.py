"""Putting a plane's features together."""

from dataclasses import dataclass

import numpy as np

from ..filters import blur
from ..progress import SILENT, Progress
from ..pyramid import expand, reduce
from ..threads import spread
from . import energy, grain
from .colour import smooth_within_edges
from .extractor import FINE, WIDE, FeatureExtractor, Features
from .shape import coherence, curvatures

# Pixels farther away than this have next to no part in a feature.
REACH = 64

_SCALES = 4
_POOLING = 1.2  # in wide cells
_BROAD = 2.4


@dataclass(frozen=True, eq=False)
class PlaneFeatures(FeatureExtractor):
    """Colours, shapes, wavelet energies and grain of a plane."""

    basis: np.ndarray

    def compute(self, pixels: np.ndarray, progress: Progress = SILENT) -> Features:
        return _describe(pixels, self.basis, progress)


def _parts(shape: tuple[int, ...], cell: int, *counts: int) -> list[np.ndarray]:
    """An empty array of features, then its parts."""
    whole = np.empty((sum(counts), *(-(-size // cell) for size in shape)), np.float32)
    return [whole, *np.split(whole, np.cumsum(counts)[:-1])]


def _describe(pixels: np.ndarray, basis: np.ndarray, progress: Progress) -> Features:
    count, shape = len(basis), pixels.shape[1:]
    fine, colours, regions, shapes, speckle, levels = _parts(
        shape, FINE, _SCALES * count, count, _SCALES * 3, count - 1, energy.FINE_LEVELS
    )
    wide, tints, pooled, directions, unevenness, coherences, grains = _parts(
        shape, WIDE, count, (_SCALES - 1) * 3 + count - 1, energy.DIRECTED, energy.FINE_LEVELS, 2, grain.COUNT
    )
    sharp, soft, softer, softest = np.split(colours, _SCALES)  # σ of about 0.9, 1.8, 3.5 and 7.5 pixels
    brightness = pixels[0] if len(pixels) == 1 else np.einsum("c,cyx->yx", basis[0], pixels)

    def of_wavelets() -> None:
        energy.energies(brightness, _POOLING, levels, directions)
        mean, square = blur(reduce(levels), _BROAD), blur(reduce(np.square(levels)), _BROAD)
        np.sqrt(np.maximum(square - mean * mean, 1e-3), out=unevenness)

    def of_colours() -> None:
        np.einsum("kc,cyx->kyx", basis, reduce(pixels), out=sharp)
        blur(sharp, 0.8, soft)
        blur(sharp, 1.7, softer)
        coarse = reduce(sharp)
        blur(coarse, _POOLING, tints)
        expand(blur(coarse, 1.8), fine.shape, out=softest)
        smooth_within_edges(sharp, 8.0, regions)
        np.log(blur(np.square(sharp[1:] - soft[1:]), 1.2) + 1e-5, out=speckle)

    def of_shapes() -> None:
        for scale, out in enumerate(np.split(shapes, _SCALES)):
            curvatures(colours[scale * count], 2.5**scale, out)
        blur(np.concatenate([reduce(shapes[:-3]), reduce(speckle)]), _POOLING, pooled)
        coherences[:] = coherence(soft[0], (1.5, 3.0))

    def of_grain() -> None:
        grain.grain(brightness, expand(softer[0], shape), _BROAD, grains)

    spread(lambda work: work(), [of_wavelets, of_colours], progress.part(0, 0.6))
    spread(lambda work: work(), [of_shapes, of_grain], progress.part(0.6, 1))
    return Features(fine, wide)
