"""The features of a plane."""

from collections.abc import Callable
from functools import partial

import numpy as np

from ..edges import EdgeFilter
from ..filters import blur
from ..intensity import ScaledImage
from ..matrices import mix
from ..progress import SILENT, Progress
from ..pyramid import expand, reduce
from ..threads import spread
from . import energy, grain
from .extractor import FINE, WIDE, FeatureExtractor, Features, feature_parts
from .shape import coherence, curvatures, log_variance

# Pixels farther away than this have next to no part in a feature.
REACH = 64

_SCALES = 4
# In wide cells. Pooling over more tells textures apart better, and blurs their borders.
_POOLING = 1.2
_BROAD = 2.4
_BROADEST = 4.0  # for textures whose elements are as large as glands or roofs
_REGION = 8.0  # in fine cells: how far colours are averaged within edges
_FINE_TEXTURE = (_SCALES * 3, energy.FINE_LEVELS)
_POOLED_SHAPES = (_SCALES - 1) * 3
_WIDE_TEXTURE = (energy.DIRECTED, energy.FINE_LEVELS, 2, grain.COUNT)


class PlaneFeatures(FeatureExtractor):
    """Colours, and each band's shapes, wavelet energies and grain. A volume is described slice by slice."""

    def compute(self, image: ScaledImage, progress: Progress = SILENT) -> Features:
        if image.valid.ndim == 2:
            return self._of_plane(image.pixels, progress)
        slices = spread(lambda pixels: self._of_plane(pixels, SILENT), image.pixels.swapaxes(0, 1), progress)
        return Features(*(np.stack(each, 1) for each in zip(*slices, strict=True)))

    def _of_plane(self, pixels: np.ndarray, progress: Progress) -> Features:
        count, shape, bands = len(self.basis), pixels.shape[1:], len(self.bands)
        fine, colours, regions, speckle, *fine_parts = feature_parts(
            shape, FINE, _SCALES * count, count, count - 1, *_FINE_TEXTURE * bands
        )
        wide, tints, mottling, pooled, *wide_parts = feature_parts(
            shape,
            WIDE,
            count,
            count * self.is_broad,
            count - 1,
            *(_POOLED_SHAPES * (1 + self.is_broad), *_WIDE_TEXTURE) * bands,
        )
        planes = pixels if len(pixels) == 1 else mix(self.bands, pixels)

        def of_colours() -> None:
            sharp, soft, *_ = _scales(mix(self.basis, reduce(pixels)), colours)
            blur(halved := reduce(sharp), _POOLING, tints)
            if self.is_broad:
                log_variance(halved, _BROAD, mottling)
            regions[:] = sharp
            EdgeFilter.of(sharp, _REGION).apply(regions)
            np.log(blur(np.square(sharp[1:] - soft[1:]), 1.2) + 1e-5, out=speckle)
            blur(reduce(speckle), _POOLING, pooled)

        def of_shapes(band: int, shapes: np.ndarray, pooled: np.ndarray, coherences: np.ndarray) -> None:
            # The first band is the first colour component, whose scales are known.
            scales = (
                colours[::count]
                if band == 0
                else _scales(reduce(planes[band]), np.empty_like(shapes[:_SCALES]))
            )
            for scale, out in enumerate(np.split(shapes, _SCALES)):
                curvatures(scales[scale], 2.5**scale, out)
            near = blur(reduce(shapes[:-3]), _POOLING, pooled[:_POOLED_SHAPES])
            if self.is_broad:
                blur(near, _BROADEST, pooled[_POOLED_SHAPES:])
            coherences[:] = coherence(scales[1], (1.5, 3.0))

        def of_wavelets(
            band: int, levels: np.ndarray, directions: np.ndarray, unevenness: np.ndarray, grains: np.ndarray
        ) -> None:
            grain.grain(planes[band], expand(blur(reduce(planes[band]), 1.7), shape), _BROAD, grains)
            energy.energies(planes[band], _POOLING, levels, directions)
            mean, square = blur(reduce(levels), _BROAD), blur(reduce(np.square(levels)), _BROAD)
            np.sqrt(np.maximum(square - mean * mean, 1e-3), out=unevenness)

        after_colours: list[Callable[[], None]] = [of_colours]
        alone: list[Callable[[], None]] = []
        for band in range(bands):
            shapes, levels = fine_parts[2 * band : 2 * band + 2]
            shapes_pooled, directions, unevenness, coherences, grains = wide_parts[5 * band : 5 * band + 5]
            after_colours.append(partial(of_shapes, band, shapes, shapes_pooled, coherences))
            alone.append(partial(of_wavelets, band, levels, directions, unevenness, grains))
        spread(lambda steps: [step() for step in steps], [after_colours, alone], progress)
        return Features(fine, wide)


def _scales(sharp: np.ndarray, out: np.ndarray) -> np.ndarray:
    """Fill `out` with what is at half resolution, blurred to a σ of about 0.9, 1.8, 3.5 and 7.5 pixels."""
    scales = out.reshape(_SCALES, *sharp.shape)
    scales[0] = sharp
    blur(sharp, 0.8, scales[1])
    blur(sharp, 1.7, scales[2])
    expand(blur(reduce(sharp), 1.8), sharp.shape, out=scales[3])
    return scales
