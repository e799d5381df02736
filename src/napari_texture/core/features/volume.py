"""The features of a volume, whose filters have the same physical size along all three axes."""

import numpy as np

from ..edges import EdgeFilter
from ..filters import blur, gaussian, through
from ..intensity import ScaledImage
from ..matrices import mix
from ..progress import SILENT, Progress
from ..pyramid import expand, reduce
from ..threads import spread
from .extractor import FINE, WIDE, FeatureExtractor, Features, feature_parts
from .shape import curvatures

_SIGMAS = (0.9, 1.8, 3.5, 7.5)  # in pixels
# In pixels: the distances over which differences are taken, and how far they are then pooled.
_LAGS = (1, 3)
_POOLING = 5.0
_BROADEST = 16.0  # for textures whose elements are as large as organelles
_REGION = 8.0  # in fine cells: how far colours are averaged within edges
_FLAT = 0.03


class VolumeFeatures(FeatureExtractor):
    """Colours, and each band's shapes and roughness, within the slices and through them."""

    def compute(self, image: ScaledImage, progress: Progress = SILENT) -> Features:
        count, bands, scales, depth = len(self.basis), len(self.bands), len(_SIGMAS), image.depth() or 1.0
        fine, colours, regions, shapes, rough = feature_parts(
            image.shape, FINE, scales * count, count, bands * scales * 5, bands * 2
        )
        wide, tints, pooled, broad, directions = feature_parts(
            image.shape,
            WIDE,
            count,
            (coarse := bands * (scales - 1) * 5),
            coarse * self.is_broad,
            bands * 3 * len(_LAGS),
        )

        def pool(values: np.ndarray, out: np.ndarray, sigma: float = _POOLING) -> None:
            blur(through(values, gaussian(sigma / depth)), sigma / WIDE, out)

        def of_shapes() -> None:
            halved = reduce(image.pixels)
            _scales(mix(self.basis, halved), depth, colours)
            pool(reduce(colours[:count]), tints)
            regions[:] = colours[:count]
            EdgeFilter.of(colours[:count], _REGION, depth=depth / FINE).apply(regions)
            for band, (own, out) in enumerate(
                zip(np.split(shapes, bands), np.split(pooled, bands), strict=True)
            ):
                blurred = colours[::count]
                if band:
                    blurred = _scales(mix(self.bands[band : band + 1], halved), depth, np.empty_like(blurred))
                for scale, part in enumerate(np.split(own, scales)):
                    _shapes(blurred[scale], 2.5**scale, max(depth / FINE, 1), part)
                pool(reduce(own[:-5]), out)
            if self.is_broad:
                pool(pooled, broad, _BROADEST)

        def of_roughness() -> None:
            volumes = image.pixels if len(image.pixels) == 1 else mix(self.bands, image.pixels)
            for volume, own, out in zip(
                volumes, np.split(rough, bands), np.split(directions, bands), strict=True
            ):
                steps = np.stack([reduce(_steps(volume, axis, lag)) for lag in _LAGS for axis in range(3)])
                near = np.stack([steps[0], steps[1] + steps[2]])
                np.log(blur(through(near, gaussian(2 / depth)), 1.0) + _FLAT, out=own)
                pool(np.log(reduce(steps) + _FLAT), out)

        spread(lambda work: work(), [of_shapes, of_roughness], progress)
        return Features(fine, wide)


def _scales(sharp: np.ndarray, depth: float, out: np.ndarray) -> np.ndarray:
    """Fill `out` with what is at half resolution within the slices, blurred to each of the `_SIGMAS`."""
    first, second, third, fourth = np.split(out, len(_SIGMAS))
    first[:] = sharp
    blur(through(sharp, gaussian(_SIGMAS[1] / depth)), 0.8, second)
    blur(through(sharp, gaussian(_SIGMAS[2] / depth)), 1.7, third)
    expand(blur(through(reduce(sharp), gaussian(_SIGMAS[3] / depth)), 1.8), sharp.shape, out=fourth)
    return out


def _shapes(volume: np.ndarray, gain: float, depth: float, out: np.ndarray) -> None:
    """Fill five arrays: the slope and curvatures within the slices, and the slope and curvature through them."""
    curvatures(volume, gain, out[:3])
    np.log(np.abs(through(volume, (-gain / depth, 0, gain / depth))) + _FLAT, out=out[3])
    bend = through(volume, (gain / depth**2, -2 * gain / depth**2, gain / depth**2))
    np.divide(bend, np.sqrt(np.abs(bend) + 1e-3), out=out[4])


def _steps(volume: np.ndarray, axis: int, lag: int) -> np.ndarray:
    """How much each voxel differs from the one `lag` further along an axis, or from the last there is."""
    out, size = np.zeros_like(volume), volume.shape[axis]
    if lag := min(lag, size - 1):
        values, steps = np.moveaxis(volume, axis, 0), np.moveaxis(out, axis, 0)
        first, stop = lag // 2, lag // 2 + size - lag
        np.subtract(values[lag:], values[:-lag], out=steps[first:stop])
        steps[:first], steps[stop:] = steps[first], steps[stop - 1]
    return np.abs(out, out=out)
