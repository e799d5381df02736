"""A fixed sample of an image, from which everything that concerns the whole image is settled once."""

import math
from collections.abc import Sequence
from copy import copy
from dataclasses import dataclass, replace

import numpy as np

from ..core.cache import FeatureCache, prepare
from ..core.images import Block, Box, Stack
from ..core.intensity import IntensityScale, ScaledImage
from ..core.progress import Progress
from ..core.spacing import ALIGNMENT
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
    """Boxes of an image, and its intensity scale. They depend on its shape and pixels only, never on its chunks."""

    boxes: list[Box]
    blocks: list[Block]
    images: list[ScaledImage]
    intensity: IntensityScale
    is_whole: bool

    @classmethod
    def of(
        cls, stack: Stack, examples: Sequence[Block], cache: FeatureCache | None, progress: Progress
    ) -> "Survey":
        """Sample `stack`. The `examples` set the scale where the image is constant or missing."""
        tile, frames = TileGrid.side("auto", stack.channels), math.prod(stack.shape[: -stack.ndim])
        is_whole = math.prod(stack.shape) <= _WHOLE * tile**2 and frames <= _MOST_WINDOWS
        read = _read(stack, stack.frames()) if is_whole else _sample(stack, int(_SIDE * tile), progress)
        read = [(box, block) for box, block in read if block.valid.any()] or read[:1]
        boxes, blocks = [box for box, _ in read], [block for _, block in read]
        intensity = IntensityScale.learn(blocks, examples)
        images = spread(lambda block: prepare(block, intensity, cache), blocks)
        return cls(boxes, blocks, images, intensity, is_whole)

    @property
    def host(self) -> tuple[Block, ScaledImage] | None:
        """The image, if it is a single frame that the survey holds whole."""
        is_single = len(self.boxes[0]) == self.blocks[0].valid.ndim
        return (self.blocks[0], self.images[0]) if self.is_whole and is_single else None


def _sample(stack: Stack, side: int, progress: Progress) -> list[tuple[Box, Block]]:
    """Evenly scattered windows, passing over those that are missing or blank while there are others.

    A slide may be nine tenths empty glass. So a very large image is looked at in more places than are kept, and
    those are taken evenly from the plainest to the most varied.
    """
    rows, columns = stack.shape[-2:]
    size = min(rows, max(side, side**2 // columns)), min(columns, max(side, side**2 // rows))
    count = min(round(_WINDOWS * side**2 / math.prod(size)), _MOST_WINDOWS)
    rounds = int(np.clip(_LOOKED_AT * math.prod(stack.shape) / (count * math.prod(size)), 1, _ROUNDS))
    places = _scatter(stack.shape, size, count * _ROUNDS)
    seen: list[tuple[float, Box, Block]] = []
    for start in range(0, len(places), count):
        seen += spread(lambda read: (_variety(read[1]), *read), _read(stack, places[start : start + count]))
        varied = sorted((each for each in seen if each[0] > 0), key=lambda each: -each[0])
        progress(len(seen) / (rounds * count))
        if len(seen) >= rounds * count and len(varied) >= count:
            break
    kept = [varied[rank * len(varied) // count] for rank in range(count)] if len(varied) > count else varied
    return [(box, block) for _, box, block in kept or seen[:count]]


def _variety(block: Block) -> float:
    """How much the pixels differ: 0 only if they are all missing or the same."""
    present = block.pixels[block.valid].astype(np.float64)
    return float(np.abs(present - np.median(present[::7], 0)).mean()) if len(present) else 0.0


def _scatter(shape: tuple[int, ...], size: tuple[int, ...], count: int) -> list[Box]:
    """Up to `count` different boxes of `size`. Any number of them, from the first, is evenly spread."""
    leading = shape[: -len(size)]
    boxes: list[Box] = []
    for attempt in range(count):
        depth, *place = (0.5 + attempt * _STEPS) % 1
        frame = map(int, np.unravel_index(int(depth * math.prod(leading)), leading)) if leading else ()
        spans = [slice(at, at + 1) for at in frame]
        for fraction, length, extent in zip(place, size, shape[-len(size) :], strict=True):
            start = int(fraction * ((extent - length) // ALIGNMENT + 1)) * ALIGNMENT
            spans.append(slice(start, start + length))
        if tuple(spans) not in boxes:
            boxes.append(tuple(spans))
    return boxes


def _read(stack: Stack, boxes: Sequence[Box]) -> list[tuple[Box, Block]]:
    """Read boxes. Those of a dask array are computed together, so that a chunk they share is made once."""
    if not hasattr(stack.data, "dask"):
        return [(box, stack.read(box)) for box in boxes]
    import dask

    keys = [stack.with_channels(box) for box in boxes]
    # Copied, since a slice would keep its whole chunk in memory.
    pieces = dask.compute(*(stack.data[key].map_blocks(copy, dtype=stack.data.dtype) for key in keys))
    read = []
    for box, key, piece in zip(boxes, keys, pieces, strict=True):
        part = Mosaic(stack.data.shape, stack.data.dtype, [(tuple(span.start for span in key), piece)])
        read.append((box, replace(stack, data=part).read(box)))
    return read
