"""Where tiles lie. That follows from an image's shape alone, so that no result depends on its chunks."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import Annotated, Any, Literal

import numpy as np

from ..core.boxes import Box, shape_of
from ..core.options import About
from ..core.spacing import ALIGNMENT, Spacing, alignment

TileSide = Annotated[
    int | Literal["auto"],
    About(
        "The side, in pixels, of the pieces that a large image is labelled in. Smaller ones need less memory.",
        low=ALIGNMENT,
        control="none",
        unit="pixels",
    ),
]

# Larger tiles repeat less work in their overlap, and need more memory.
_SIDE = 1024
_SMALLEST_SIDE = 256
_BLOCK = (64, 128, 128)
_USUAL_LAYERS = 8  # with more channels or classes than this, tiles shrink
# A tile is read with an overlap, so an axis this much longer than one costs no more in one piece.
_SLACK = 1.25
# A volume of no more voxels than this needs no more memory whole than one block does with its overlap.
WHOLE_VOLUME = 2**22
# Planes smaller than this are grouped, or a task's overhead would outweigh its work.
_LEAST_PIXELS = 256**2


def aligned(length: float, step: int = ALIGNMENT) -> int:
    return math.ceil(length / step) * step


def scarcity(layers: int) -> float:
    """The share of a usual tile's pixels that fit the same memory with this many channels or classes."""
    return min(_USUAL_LAYERS / layers, 1)


def depth_axis(shape: Sequence[int], ndim: int = 2) -> int | None:
    """The axis along which frames are neighbours: the last leading one that has more than one."""
    return next((axis for axis in reversed(range(len(shape) - ndim)) if shape[axis] > 1), None)


@dataclass(frozen=True)
class TileGrid:
    """Regular boxes that cover `shape`, each `steps` long but for the last along an axis."""

    shape: tuple[int, ...]
    steps: tuple[int, ...]

    @classmethod
    def of(
        cls, shape: tuple[int, ...], tile: int | str, layers: int, depth: int = 1, spacing: Spacing = None
    ) -> "TileGrid":
        """Tiles of at most `tile` pixels a side, of equal size so that none is a sliver, and `depth` frames.

        `layers` is the number of channels or of classes, whichever is greater.
        """
        multiples = alignment(spacing, 0)
        frame = shape[-len(multiples) :]
        if spacing is None:
            sides = [cls.side(tile, layers)] * 2
        elif isinstance(tile, int):
            sides = [aligned(tile)] * 3
        elif math.prod(frame) <= WHOLE_VOLUME * scarcity(2 * layers):
            sides = list(frame)
        else:
            sides = [
                aligned(n * scarcity(2 * layers) ** (1 / 3), m)
                for n, m in zip(_BLOCK, multiples, strict=True)
            ]
        slack = _SLACK if tile == "auto" and spacing is None else 1
        steps = [1] * (len(shape) - len(frame))
        for size, side, multiple in zip(frame, sides, multiples, strict=True):
            steps.append(size if size <= side * slack else aligned(size / math.ceil(size / side), multiple))
        if (axis := depth_axis(shape, len(frame))) is not None:
            steps[axis] = min(max(depth, _LEAST_PIXELS // math.prod(frame)), shape[axis])
        return cls(shape, tuple(steps))

    @staticmethod
    def side(tile: int | str, layers: int) -> int:
        """The side of a plane's tiles. "auto" keeps their memory about the same."""
        if isinstance(tile, int):
            return aligned(tile)
        return max(aligned(_SIDE * math.sqrt(scarcity(layers))), _SMALLEST_SIDE)

    @property
    def chunks(self) -> tuple[tuple[int, ...], ...]:
        axes = zip(self.shape, self.steps, strict=True)
        return tuple(tuple(min(step, size - start) for start in range(0, size, step)) for size, step in axes)

    def boxes(self) -> Iterator[tuple[tuple[int, ...], Box]]:
        """Each box with its position in the grid, row by row."""
        return ((position, self.box(position)) for position in np.ndindex(*map(len, self.chunks)))

    def box(self, position: tuple[int, ...]) -> Box:
        places = zip(position, self.steps, self.shape, strict=True)
        return tuple(slice(at * step, min((at + 1) * step, size)) for at, step, size in places)


@dataclass(frozen=True)
class Mosaic:
    """An array of which only some `pieces` are at hand, each with the index of its first element."""

    shape: tuple[int, ...]
    dtype: np.dtype
    pieces: Sequence[tuple[tuple[int, ...], Any]]

    def __getitem__(self, key: tuple[int | slice, ...]) -> np.ndarray:
        spans = [
            slice(*each.indices(size)[:2]) if isinstance(each, slice) else slice(each, each + 1)
            for each, size in zip(key, self.shape, strict=True)
        ]
        masked = any(np.ma.isMaskedArray(piece) for _, piece in self.pieces)
        result: np.ndarray = (np.ma.zeros if masked else np.zeros)(shape_of(tuple(spans)), self.dtype)
        for origin, piece in self.pieces:
            shared = [
                (max(span.start, first), min(span.stop, first + length))
                for span, first, length in zip(spans, origin, piece.shape, strict=True)
            ]
            if all(start < stop for start, stop in shared):
                here = (slice(a - s.start, b - s.start) for (a, b), s in zip(shared, spans, strict=True))
                there = (slice(a - first, b - first) for (a, b), first in zip(shared, origin, strict=True))
                result[tuple(here)] = piece[tuple(there)]
        return result[tuple(slice(None) if isinstance(each, slice) else 0 for each in key)]
