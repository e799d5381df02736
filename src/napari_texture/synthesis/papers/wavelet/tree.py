"""An example's DT-CWT as a tree of sites, and the pictures that are made of its coefficients."""

import numpy as np

from ....core import wavelets
from ....core.intensity import fill_missing
from ....core.progress import Progress
from ..._method import FillResult, FillTask
from ..._source import squares

_FEWEST = (
    9  # levels are dropped until the coarsest has this many neighbourhoods: variety against feature size
)
_MARGIN = (
    6  # coarsest coefficients added round a picture that wraps, to cover the inverse transform's filters
)


class WaveletTree:
    """Depth 0 is the pixels, and 1 the finest level. A place is a flat index into one level of the example."""

    def __init__(self, task: FillTask, levels: int, width: int, by_luminance: bool) -> None:
        source, self._canvas, self._columns = task.source, task.canvas, task.source.shape[1]
        for self.levels in range(levels, 0, -1):
            padding = [(0, -size % 2**self.levels) for size in source.shape]
            self._valid = np.pad(source.valid, padding)
            if squares(self.valid(self.levels), width).sum() >= _FEWEST:
                break
        self.shape = tuple(-(-size // 2**self.levels) for size in task.canvas.shape)
        self._pixels = np.pad(source.pixels, [(0, 0), *padding])
        fill_missing(self._pixels, self._valid)
        self._transforms = [
            wavelets.forward(own, self.levels) for own, _ in task.progress.each(list(self._pixels))
        ]
        self._compared, self._searched = self._pixels, self._transforms
        if by_luminance and len(self._pixels) > 1:
            self._compared = self._pixels.mean(0, keepdims=True)
            self._searched = [wavelets.forward(self._compared[0], self.levels)]

    def valid(self, depth: int) -> np.ndarray:
        rows, columns = self._valid.shape
        blocks = self._valid.reshape(rows >> depth, 2**depth, columns >> depth, 2**depth)
        return np.asarray(blocks.all((1, 3)))

    def bands(self, depth: int) -> np.ndarray:
        return np.stack([each.highpasses[depth - 1] for each in self._searched]) if depth else self._compared

    def first_children(self, places: np.ndarray, depth: int, finer: int) -> np.ndarray:
        """The top left descendant of each place. -1 stays -1."""
        rows, columns = np.divmod(places, self._valid.shape[1] >> depth)
        return np.where(places < 0, -1, (rows * (self._valid.shape[1] >> finer) + columns) << (depth - finer))

    def descend(self, origins: np.ndarray, depth: int, finer: int) -> np.ndarray:
        """The origins on a finer level, if every site's descendants come from its origin's."""
        steps = np.arange(2 ** (depth - finer), dtype=np.int32)
        corners = self.first_children(origins, depth, finer)[:, None, :, None]
        children = corners + (steps[:, None, None] * (self._valid.shape[1] >> finer) + steps)
        np.copyto(children, -1, where=corners < 0)
        return children.reshape(len(origins) * len(steps), -1)

    def picture(self, found: dict[int, np.ndarray], finest: int, progress: Progress) -> FillResult:
        """Invert the levels from the coarsest to `finest`. A level that was not searched copies from its parent."""
        margin = _MARGIN * self._canvas.wraps
        origins = {}
        for depth in range(self.levels, 0, -1):
            parent = max(depth, min(found))
            padded = np.pad(found[parent], margin << (self.levels - parent), "wrap")
            origins[depth] = self.descend(padded, parent, depth)
        lowpass = self.descend(origins[self.levels], self.levels, self.levels - 1)
        shape, border = tuple(2 * size for size in origins[1].shape), margin << self.levels
        pixels = np.empty((len(self._transforms), *self._canvas.shape), np.float32)
        for channel, part in progress.part(0, 0.9).each(range(len(pixels))):
            transform = self._transforms[channel]
            highpasses = tuple(
                bands.reshape(6, -1).take(origins[depth], 1) * np.complex64(depth >= finest)
                for depth, bands in enumerate(transform.highpasses, 1)
            )
            part(0.3)
            image = wavelets.inverse(wavelets.Wavelets(transform.lowpass.take(lowpass), highpasses, shape))
            part(0.9)
            pixels[channel] = self._resized(image[border : shape[0] - border, border : shape[1] - border])
        return FillResult(self.fitted(self.descend(found[self.levels], self.levels, 0)), pixels)

    def fitted(self, origins: np.ndarray) -> np.ndarray:
        """Origins in the padded example as origins in the source, at the canvas's size."""
        origins, padded = self._resized(origins), self._valid.shape[1]
        return origins - origins // padded * (padded - self._columns)

    def _resized(self, array: np.ndarray) -> np.ndarray:
        rows, columns = self._canvas.shape
        if not self._canvas.wraps:
            return array[:rows, :columns]
        for axis, size in enumerate((rows, columns)):
            array = array.take((2 * np.arange(size) + 1) * array.shape[axis] // (2 * size), axis)
        return array
