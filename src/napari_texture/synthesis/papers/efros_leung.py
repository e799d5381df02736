"""Efros and Leung's synthesis, one pixel at a time."""

from dataclasses import dataclass

import numpy as np

from ...core.jit import kernel
from ...core.options import option
from ...core.progress import Progress
from ...core.search import as_columns, distances_from, fitting, gather, least_of, sites_of, square
from ...core.search.patchmatch import Target, folded
from ...core.threads import spread_range
from .._method import FillResult, FillTask, SynthesisMethod, copied
from .growth import FROM_EXAMPLE, TOLERANCE, closeness, layers, seed
from .pixelwise import neighbourhoods

_PREVIEWS = 8
_PIECE = 2**28  # multiplications in one piece of work: less overhead against prompt cancelling


@dataclass(frozen=True, kw_only=True)
class EfrosLeung(SynthesisMethod):
    """Grows outwards pixel by pixel, each from the example's best-matching neighbourhoods. Slow.

    Efros and Leung's method, as the thesis gives it. A pixel is drawn from the centres of all neighbourhoods within
    ``1 + tolerance`` of the least Gaussian-weighted squared distance (equation 4.4). The search is exhaustive; where
    appendix A uses a graphics card, this uses vector instructions, and threads for pixels that lie outside each
    other's windows, which changes no result.

    The thesis calls ``window / 6.4`` the Gaussian's variance; it is taken as the standard deviation. It mostly takes
    ``window=9``. An even window is made one wider. Known neighbours are counted once for each layer, to put it in
    order. More than four channels are compared by their first four principal components. Of a large example, 181²
    pixels are used.

    References
    ----------
    A thesis on example-based image processing (our copy has no title, author or date), section 4.2 and appendix A.
    """

    name = "efros-leung"
    _most_source = 2**15

    window: int = option(
        11, "The neighbourhood's width. It should span the largest regular feature.", low=3, high=41
    )
    tolerance: float = option(0.1, TOLERANCE, low=0, high=10)
    from_example: bool = option(True, FROM_EXAMPLE)

    @property
    def _width(self) -> int:
        return self.window | 1

    def _fill(self, task: FillTask) -> FillResult:
        source, canvas, rng, progress, show = task.in_few_channels()
        pixels, known, wanted = canvas.pixels.copy(), canvas.known, canvas.wanted
        origins = np.zeros(canvas.shape, np.int32)
        if not known.any():
            origins = seed(source.valid, canvas.shape, self._width, self.from_example, rng)
            pixels = copied(source.pixels, origins)
            known, wanted = origins >= 0, origins < 0
        grower = PixelGrower(source.pixels, source.valid, self._width, self.tolerance)
        target = Target(pixels, known.astype(np.float32), canvas.wraps)
        done, step = 0, int(wanted.sum()) // _PREVIEWS + 1
        for sites, report in layers(known, wanted, self._width, canvas.wraps, rng, progress):
            grower.grow(target, origins, sites, rng.random(len(sites)), report)
            if (done + len(sites)) // step > done // step:
                show(lambda: FillResult(origins))
            done += len(sites)
        return FillResult(origins)


class PixelGrower:
    """Every whole neighbourhood of a source, ready to be searched."""

    def __init__(self, pixels: np.ndarray, valid: np.ndarray, width: int, tolerance: float) -> None:
        self._pixels, self._width, self._tolerance = pixels, width, tolerance
        self._sites = sites_of(fitting(valid, square(width)))
        self._columns = as_columns(gather(pixels, self._sites, square(width)))

    def grow(
        self, target: Target, origins: np.ndarray, sites: np.ndarray, draws: np.ndarray, progress: Progress
    ) -> None:
        """Fill `sites` of the target and of `origins` as if one after another, each by its draw from 0 to 1."""
        offsets, falloff = square(self._width), np.tile(closeness(self._width), len(self._pixels))
        waves = _waves(sites, origins.shape[0], origins.shape[1], self._width // 2, target.wraps)
        grain = min(_PIECE // self._columns.size + 1, 16)
        for wave, report in progress.each(range(waves.max() + 1)):
            now, own = sites[waves == wave], draws[waves == wave]
            queries, weights = neighbourhoods(target, now, offsets)
            chosen = np.empty(len(now), np.int32)
            arguments = (self._columns, queries, weights * falloff, own, self._tolerance, chosen)
            spread_range(_draw, len(now), *arguments, grain=grain, progress=report)
            rows, columns = self._sites[chosen].T
            origins[*now.T] = rows * self._pixels.shape[2] + columns
            target.pixels[:, *now.T] = self._pixels[:, rows, columns]
            target.weights[*now.T] = 1


@kernel
def _waves(sites: np.ndarray, rows: int, columns: int, reach: int, wraps: bool) -> np.ndarray:
    """The earliest wave for each site that comes after every earlier site within its reach."""
    waves, grid = np.empty(len(sites), np.int32), np.zeros((rows, columns), np.uint16)
    for site in range(len(sites)):
        wave = 0
        for down in range(-reach, reach + 1):
            for across in range(-reach, reach + 1):
                row = folded(sites[site, 0] + down, rows, wraps)
                column = folded(sites[site, 1] + across, columns, wraps)
                if row >= 0 and column >= 0:
                    wave = max(wave, grid[row, column])
        waves[site], grid[sites[site, 0], sites[site, 1]] = wave, wave + 1
    return waves


@kernel
def _draw(
    columns: np.ndarray,
    queries: np.ndarray,
    weights: np.ndarray,
    draws: np.ndarray,
    tolerance: float,
    chosen: np.ndarray,
    start: int,
    stop: int,
) -> None:
    distances, close = np.empty(columns.shape[1], np.float32), np.empty(columns.shape[1], np.int32)
    for site in range(start, stop):
        distances_from(columns, queries[site], weights[site], distances)
        limit, count = least_of(distances) * (1 + tolerance), 0
        for example in range(len(distances)):
            if distances[example] <= limit:
                close[count] = example
                count += 1
        chosen[site] = close[int(draws[site] * count)]
