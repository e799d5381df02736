"""A fixed sample of an image, from which everything that concerns the whole image is settled once."""

import math
from collections.abc import Sequence
from copy import copy
from dataclasses import dataclass, replace

import numpy as np

from ..core.cache import FeatureCache, prepare
from ..core.images import Block, Stack, Window
from ..core.intensity import IntensityScale, ScaledImage
from ..core.model import ALIGNMENT
from ..core.progress import Progress
from ..core.threads import spread
from ._grid import Mosaic, TileGrid

# An image is surveyed whole if it fills no more than this many tiles.
_WHOLE = 1.25**2
# A window's side as a share of a tile's, and how many such windows the survey has the area of.
_SIDE = 3 / 8
_WINDOWS = 8
_MOST_WINDOWS = 64
# A very large image is looked at in up to this many times as many places as are kept, within this share of it.
_ROUNDS = 8
_LOOKED_AT = 1 / 32
# Steps of a low-discrepancy sequence in three dimensions: powers of the root of x⁴ = x + 1.
_STEPS = 1.2207440846 ** -np.arange(1.0, 4.0)


@dataclass(frozen=True)
class Survey:
    """Windows of an image, and its scale. They depend on its shape and pixels only, never on its chunks."""

    windows: list[Window]
    blocks: list[Block]
    planes: list[ScaledImage]
    intensity: IntensityScale
    is_whole: bool

    @classmethod
    def of(
        cls, stack: Stack, examples: Sequence[Block], cache: FeatureCache | None, progress: Progress
    ) -> "Survey":
        """Sample `stack`. The `examples` set the scale where the image is constant or missing."""
        tile = TileGrid.side("auto", stack.channels)
        is_whole = math.prod(stack.shape) <= _WHOLE * tile**2 and math.prod(stack.shape[:-2]) <= _MOST_WINDOWS
        read = _read(stack, list(stack.planes())) if is_whole else _sample(stack, int(_SIDE * tile), progress)
        read = [(window, block) for window, block in read if block.valid.any()] or read[:1]
        windows, blocks = [window for window, _ in read], [block for _, block in read]
        intensity = IntensityScale.learn(blocks, examples)
        return cls(
            windows,
            blocks,
            spread(lambda block: prepare(block, intensity, cache), blocks),
            intensity,
            is_whole,
        )

    @property
    def host(self) -> tuple[Block, ScaledImage] | None:
        """The image, if it is a single plane that the survey holds whole."""
        return (self.blocks[0], self.planes[0]) if self.is_whole and not self.windows[0].plane else None


def _sample(stack: Stack, side: int, progress: Progress) -> list[tuple[Window, Block]]:
    """Evenly scattered windows, passing over those that are missing or blank while there are others.

    A slide may be nine tenths empty glass. So a very large image is looked at in more places than are kept, and
    those are taken evenly from the plainest to the most varied.
    """
    rows, columns = stack.shape[-2:]
    height = min(rows, max(side, side**2 // columns))
    width = min(columns, max(side, side**2 // rows))
    count = min(round(_WINDOWS * side**2 / (height * width)), _MOST_WINDOWS)
    rounds = int(np.clip(_LOOKED_AT * math.prod(stack.shape) / (count * height * width), 1, _ROUNDS))
    places = _scatter(stack.shape, (height, width), count * _ROUNDS)
    seen: list[tuple[float, Window, Block]] = []
    for start in range(0, len(places), count):
        seen += spread(lambda read: (_variety(read[1]), *read), _read(stack, places[start : start + count]))
        varied = sorted((each for each in seen if each[0] > 0), key=lambda each: -each[0])
        progress(len(seen) / (rounds * count))
        if len(seen) >= rounds * count and len(varied) >= count:
            break
    kept = [varied[rank * len(varied) // count] for rank in range(count)] if len(varied) > count else varied
    return [(window, block) for _, window, block in kept or seen[:count]]


def _variety(block: Block) -> float:
    """How much the pixels differ: 0 only if they are all missing or the same."""
    present = block.pixels[block.valid].astype(np.float64)
    return float(np.abs(present - np.median(present[::7], 0)).mean()) if len(present) else 0.0


def _scatter(shape: tuple[int, ...], size: tuple[int, int], count: int) -> list[Window]:
    """Up to `count` different windows of `size`. Any number of them, from the first, is evenly spread."""
    leading = shape[:-2]
    windows: list[Window] = []
    for attempt in range(count):
        depth, *place = (0.5 + attempt * _STEPS) % 1
        plane = tuple(map(int, np.unravel_index(int(depth * math.prod(leading)), leading))) if leading else ()
        spans = []
        for fraction, length, extent in zip(place, size, shape[-2:], strict=True):
            start = int(fraction * ((extent - length) // ALIGNMENT + 1)) * ALIGNMENT
            spans.append(slice(start, start + length))
        if (window := Window(plane, *spans)) not in windows:
            windows.append(window)
    return windows


def _read(stack: Stack, windows: Sequence[Window]) -> list[tuple[Window, Block]]:
    """Read windows. Those of a dask array are computed together, so that a chunk they share is made once."""
    if not hasattr(stack.data, "dask"):
        return [(window, stack.read(window)) for window in windows]
    import dask

    boxes = [[*(slice(at, at + 1) for at in window.plane), window.rows, window.columns] for window in windows]
    if stack.channel_axis is not None:
        for box in boxes:
            box.insert(stack.channel_axis, slice(0, stack.channels))
    # Copied, since a slice would keep its whole chunk in memory.
    pieces = dask.compute(*(stack.data[tuple(box)].map_blocks(copy, dtype=stack.data.dtype) for box in boxes))
    read = []
    for window, box, piece in zip(windows, boxes, pieces, strict=True):
        part = Mosaic(stack.data.shape, stack.data.dtype, [(tuple(span.start for span in box), piece)])
        read.append((window, replace(stack, data=part).read(window)))
    return read
