"""The pixels that may be copied, gathered from wherever they lie into one picture."""

import math
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from ..core.images import Block, Stack, Window
from ..core.intensity import IntensityScale, ScaledImage
from ..core.progress import Progress
from ._masks import bounds, cut_up, marked_places, read_marks
from ._method import FillResult, SynthesisMethod

_STEP = 2.0**-8  # unit-free pixels are rounded to this, so that rounding errors of the units decide no tie
_SIDE = 1024  # of the pieces that are read at once
_STRIP = 2**22  # values rendered between two reports of progress


@dataclass(frozen=True)
class Source:
    """`block` is in the user's dtype and units, and is valid where it may be copied."""

    block: Block

    @classmethod
    def gather(cls, pieces: Iterable[Block], method: SynthesisMethod) -> "Source | None":
        """Take as much of `pieces` as the method uses. None if none holds a whole neighbourhood."""
        kept, room = [], method._most_source
        for piece in pieces:
            if squares(piece.valid, method._width).any():
                kept.append(_cropped(piece, room, method._width))
                room -= int(kept[-1].valid.sum())
                if room < max(method._most_source // 8, method._width**2):
                    break
        return cls(_packed(kept)) if kept else None

    @cached_property
    def intensity(self) -> IntensityScale:
        # A scale is learned from a sample, which can miss thin lines or dots and take the example for constant.
        extremes = Block(np.stack(self._limits)[None], np.ones((1, 2), bool))
        return IntensityScale.learn([self.block], [extremes])

    @cached_property
    def plane(self) -> ScaledImage:
        return ScaledImage(self.scaled(self.block), self.block.valid)

    @cached_property
    def _limits(self) -> tuple[np.ndarray, np.ndarray]:
        values = np.ascontiguousarray(self.block.pixels[self.block.valid].T)
        return values.min(1), values.max(1)

    @property
    def is_constant(self) -> bool:
        return np.array_equal(*self._limits)

    def scaled(self, block: Block) -> np.ndarray:
        """A block's pixels as the methods see them, and 0 where they are not valid."""
        pixels = self.intensity.apply(Block(block.pixels, np.ones_like(block.valid))).pixels
        return np.where(block.valid, np.rint(pixels / _STEP) * _STEP, np.float32(0))

    def render(self, picture: FillResult, progress: Progress) -> np.ndarray:
        """A method's picture in the user's dtype and units, as (rows, columns, channels)."""
        flat = self.block.pixels.reshape(-1, self.block.pixels.shape[2])
        result = np.empty((*picture.origins.shape, flat.shape[1]), flat.dtype)
        step = _STRIP // result[0].size + 1
        for top, _ in progress.each(range(0, len(result), step)):
            origins, strip = picture.origins[top : top + step], result[top : top + step]
            flat.take(origins, 0, strip, "clip")
            new = () if picture.pixels is None else picture.pixels[:, top : top + step]
            for channel, made in enumerate(new):
                changed = np.abs(made - self.plane.pixels[channel].take(origins, mode="clip")) > _STEP
                strip[..., channel][changed] = self._in_units(made[changed], channel)
        return result

    def _in_units(self, scaled: np.ndarray, channel: int) -> np.ndarray:
        """Undo the scale, and keep within the values that the example has."""
        values, dtype = self.intensity.restore(scaled, channel), self.block.pixels.dtype
        values = values if dtype.kind == "f" else values.round()
        low, high = (limit[channel] for limit in self._limits)
        with np.errstate(invalid="ignore", over="ignore"):
            return np.where(values <= low, low, np.where(values >= high, high, values.astype(dtype)))


def marked_pieces(stack: Stack, mask: Any, hole: Any, progress: Progress) -> Iterator[Block]:
    """Read the image where `mask` is marked, or anywhere if it is None, but not in the `hole`.

    Pieces are read only when asked for, in an order that spreads the first few over the whole image.
    """
    places = list(stack.planes()) if mask is None else marked_places(mask, stack, progress.part(0, 0.5))
    windows = scattered([part for place in places for part in cut_up(place, _SIDE)])
    for window, _ in progress.part(0.5, 1).each(windows):
        pixels, valid = stack.read(window)
        valid = valid if mask is None else valid & read_marks(mask, window)
        yield Block(pixels, valid if hole is None else valid & ~read_marks(hole, window))


def scattered(items: Sequence[Any]) -> list[Any]:
    """The items from the middle one on, in steps of the golden ratio."""
    return [items[i] for i in np.argsort((np.arange(len(items)) - len(items) // 2) * 0.618034 % 1)]


def counts(marks: np.ndarray, rows: int, columns: int) -> np.ndarray:
    """The number of marks in each whole rectangle of this size, by its top left corner."""
    sums = np.zeros((marks.shape[0] + 1, marks.shape[1] + 1), np.int32)
    marks.cumsum(0, np.int32).cumsum(1, np.int32, sums[1:, 1:])
    return sums[rows:, columns:] - sums[:-rows, columns:] - sums[rows:, :-columns] + sums[:-rows, :-columns]


def squares(valid: np.ndarray, side: int) -> np.ndarray:
    """Which pixels are the top left corner of a square of `side` that is valid throughout."""
    corners = np.zeros(valid.shape, bool)
    whole = corners[: max(valid.shape[0] - side + 1, 0), : max(valid.shape[1] - side + 1, 0)]
    whole[:] = True if valid.all() else counts(valid, side, side) == side * side
    return corners


def _cropped(piece: Block, most: int, width: int) -> Block:
    """The valid part of a piece; if that is over `most` pixels, the fullest and most central part of that size."""
    box = bounds(piece.valid)
    pixels, valid = piece.pixels[box], piece.valid[box]
    if valid.sum() <= most:
        return Block(pixels, valid)
    rows = min(max(math.isqrt(most), most // valid.shape[1]), valid.shape[0])
    columns = min(most // rows, valid.shape[1])
    corners = squares(valid, width)[: 1 - width or None, : 1 - width or None]
    full = counts(corners, rows - width + 1, columns - width + 1)
    best = np.argwhere(full == full.max())
    top, left = best[np.abs(best - np.array(full.shape) // 2).sum(1).argmin()]
    window = Window((), slice(top, top + rows), slice(left, left + columns))
    return Block(pixels[window.key], valid[window.key])


def _packed(pieces: Sequence[Block]) -> Block:
    """Lay pieces out on shelves, with invalid pixels between them."""
    pieces = sorted(pieces, key=lambda piece: -len(piece.valid))
    width = max(math.isqrt(sum(p.valid.size for p in pieces)), *(p.valid.shape[1] for p in pieces))
    places, top, left, bottom = [], 0, 0, 0
    for piece in pieces:
        rows, columns = piece.valid.shape
        if left + columns > width:
            top, left = bottom + 1, 0
        places.append((slice(top, top + rows), slice(left, left + columns)))
        left, bottom = left + columns + 1, max(bottom, top + rows)
    dtype = np.result_type(*(piece.pixels.dtype for piece in pieces))
    channels = pieces[0].pixels.shape[2]
    packed = Block(np.zeros((bottom, width, channels), dtype), np.zeros((bottom, width), bool))
    for piece, place in zip(pieces, places, strict=True):
        np.copyto(packed.pixels[place], piece.pixels, where=piece.valid[..., None])
        packed.valid[place] = piece.valid
    return packed
