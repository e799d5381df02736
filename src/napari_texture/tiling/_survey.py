"""A fixed sample of an image, from which everything that concerns the whole image is settled once."""

import math
from collections.abc import Sequence
from copy import copy
from dataclasses import dataclass, replace
from itertools import product

import numpy as np

from ..core.boxes import shape_of
from ..core.images import Block, Box, Stack
from ..core.progress import Progress
from ..core.spacing import alignment
from ..core.threads import spread
from ._grid import WHOLE_VOLUME, Mosaic, TileGrid, scarcity

# An image is surveyed whole if it fills no more than this many tiles.
_WHOLE = 1.25**2
# A window's side as a share of a tile's, and how many such windows the survey has the area of.
_SIDE = 3 / 8
_WINDOWS = 8
_MOST_WINDOWS = 64
# A very large image is looked at in up to this many times as many places as are kept, within this share of it.
_ROUNDS = 8
_LOOKED_AT = 1 / 32
_VOLUME_WINDOW = (32, 128, 128)  # the survey of a large volume has as many voxels as `_WINDOWS` of these
_CORNER = 4  # pixels: a corner this wide shows whether the image is padded
# Steps of low-discrepancy sequences for planes and volumes: powers of the roots of x⁴ = x + 1 and x⁵ = x + 1.
_STEPS = {2: 1.2207440846 ** -np.arange(1.0, 4.0), 3: 1.1673039783 ** -np.arange(1.0, 5.0)}


@dataclass(frozen=True)
class Survey:
    """Boxes of an image, as they were read. They depend on its shape and pixels only, never on its chunks."""

    boxes: list[Box]
    blocks: list[Block]
    is_whole: bool

    @classmethod
    def of(cls, stack: Stack, layers: int, progress: Progress) -> "Survey":
        """Sample `stack`, which has this many channels or classes."""
        shape, tile = shape_of(stack.extent), TileGrid.side("auto", layers)
        most = _WHOLE * tile**2 if stack.spacing is None else WHOLE_VOLUME * scarcity(2 * layers)
        is_whole = math.prod(shape) <= most and math.prod(shape[: -stack.ndim]) <= _MOST_WINDOWS
        read = read_boxes(stack, stack.frames()) if is_whole else _sample(stack, int(_SIDE * tile), progress)
        read = [(box, block) for box, block in read if block.valid.any()] or read[:1]
        return cls([box for box, _ in read], [block for _, block in read], is_whole)

    def corners(self, stack: Stack) -> list[Block]:
        """Those of the first slice that was surveyed, as far as it is worked on."""
        *frame, _, _ = self.boxes[0]
        first = [slice(span.start, span.start + 1) for span in frame]
        ends = [
            (slice(start, min(start + _CORNER, stop)), slice(max(stop - _CORNER, start), stop))
            for start, stop in ((span.start, span.stop) for span in stack.extent[-2:])
        ]
        return [block for _, block in read_boxes(stack, [(*first, *corner) for corner in product(*ends)])]


def _sample(stack: Stack, side: int, progress: Progress) -> list[tuple[Box, Block]]:
    """Evenly scattered windows, passing over those that are missing or blank while there are others.

    A slide may be nine tenths empty glass. So a very large image is looked at in more places than are kept, and
    those are taken evenly from the plainest to the most varied.
    """
    shape = shape_of(stack.extent)
    rows, columns = shape[-2:]
    size: tuple[int, ...] = min(rows, max(side, side**2 // columns)), min(columns, max(side, side**2 // rows))
    area = side**2
    if stack.spacing is not None:
        size, area = tuple(map(min, shape[-3:], _VOLUME_WINDOW)), math.prod(_VOLUME_WINDOW)
    count = min(round(_WINDOWS * area / math.prod(size)), _MOST_WINDOWS)
    rounds = int(np.clip(_LOOKED_AT * math.prod(shape) / (count * math.prod(size)), 1, _ROUNDS))
    places = scatter(stack, stack.extent, size, count * _ROUNDS)
    seen: list[tuple[float, Box, Block]] = []
    for start in range(0, len(places), count):
        seen += spread(
            lambda read: (_variety(read[1]), *read), read_boxes(stack, places[start : start + count])
        )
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


def scatter(stack: Stack, extent: Box, size: tuple[int, ...], count: int) -> list[Box]:
    """Up to `count` different boxes of `size` in `extent`. Any number of them, from the first, is evenly spread."""
    leading, plane = extent[: -stack.ndim], extent[-stack.ndim :]
    boxes: list[Box] = []
    for attempt in range(count):
        depth, *place = (0.5 + attempt * _STEPS[stack.ndim]) % 1
        frame = (
            np.unravel_index(int(depth * math.prod(shape_of(leading))), shape_of(leading)) if leading else ()
        )
        spans = [
            slice(span.start + int(at), span.start + int(at) + 1)
            for span, at in zip(leading, frame, strict=True)
        ]
        for fraction, length, span, step in zip(place, size, plane, alignment(stack.spacing, 0), strict=True):
            start = span.start + int(fraction * ((span.stop - span.start - length) // step + 1)) * step
            spans.append(slice(start, start + length))
        if tuple(spans) not in boxes:
            boxes.append(tuple(spans))
    return boxes


def read_boxes(stack: Stack, boxes: Sequence[Box]) -> list[tuple[Box, Block]]:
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
