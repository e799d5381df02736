"""The strokes that lie on an image: their paint, and the distance from them, settled once for all its tiles."""

import math
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from itertools import product
from typing import NamedTuple

import numpy as np

from ..core.boxes import Box, grown, is_empty, merged, overlap, relative, shape_of
from ..core.enclosure import enclosure
from ..core.features import FINE
from ..core.filters import Taps, down, resample, taps
from ..core.geodesics import FAR, geodesic_distances
from ..core.images import Stack
from ..core.intensity import ScaledImage
from ..core.model import Strokes
from ..core.progress import Progress
from ..core.pyramid import reduce

_FLAT = 0.015  # the length of a pixel of flat ground, in colour steps: less lets strokes spread further between edges
# Distances are found on the finest grid of no more cells than this, by the number of axes. A finer one follows thin
# things better, and takes longer.
_CELLS = {2: 2**16, 3: 2**19}
# A frame of more pixels than this is not read whole for it. Nearness then fades out `_REACH` pixels from the strokes.
_LARGEST = {2: 2**25, 3: 2**27}
_REACH = {2: 512, 3: 64}
_CHUNK = 2**20  # pixels that are read at a time
_GUIDES = 8  # more channels than this are averaged in groups
_ENCLOSED = 0.9  # `nearby` where one class's stroke is drawn round all the others

Paint = tuple[Box, np.ndarray]


class _Distances(NamedTuple):
    """(classes, ...) distances for cells of `steps` pixels that cover a `box` of one frame, and what they are worth."""

    box: Box
    steps: tuple[int, ...]
    values: np.ndarray
    nearby: float | None

    def at(self, box: Box) -> np.ndarray:
        """Interpolated to the fine cells of a box."""
        cells = (1, FINE, FINE)[-len(self.steps) :]
        axes = zip(
            box[-len(cells) :], self.box[-len(cells) :], cells, self.steps, self.values.shape[1:], strict=True
        )
        *through, rows, columns = (_interpolation(*each) for each in axes)
        values = self.values
        for table in through:
            values = down(values.reshape(*values.shape[:2], -1), table).reshape(
                len(values), -1, *values.shape[2:]
            )
        return resample(values, rows, columns)


def _interpolation(wanted: slice, known: slice, cell: int, step: int, count: int) -> Taps:
    position = ((np.arange(wanted.start, wanted.stop, cell) + cell / 2 - known.start) / step - 0.5).clip(
        0, count - 1
    )
    before = position.astype(int)
    return taps(
        before[:, None] + np.arange(2), np.stack([1 - position + before, position - before], 1), count
    )


@dataclass(frozen=True)
class ImageStrokes:
    """Each of `paint` is a box of the image and its class indices. Where they overlap, the first stands."""

    paint: Sequence[Paint]
    ndim: int
    distances: Sequence[_Distances] = ()

    @classmethod
    def of(
        cls,
        paint: Sequence[Paint],
        count: int,
        stack: Stack,
        nearby: float | None,
        read: Callable[[Box], ScaledImage],
        progress: Progress,
    ) -> "ImageStrokes":
        """`read` gives any box of the image. A `nearby` of None is chosen from the strokes."""
        strokes = cls(paint, stack.ndim)
        regions = [] if nearby == 0 else _regions(paint, stack)
        found = [
            strokes._measure(region, count, stack, nearby, read, part)
            for region, part in progress.each(regions)
        ]
        return cls(paint, stack.ndim, found)

    def cut(self, box: Box) -> Strokes:
        """What they say of a box of one frame."""
        paint = None
        for shared, classes in self._within(box):
            paint = np.full(shape_of(box), -1, np.int16) if paint is None else paint
            np.copyto(paint[relative(shared, box)], classes, where=classes >= 0)
        near = [each for each in self.distances if not is_empty(overlap(each.box, box))]
        return Strokes(
            None if paint is None else paint.reshape(paint.shape[-self.ndim :]),
            np.minimum.reduce([each.at(box) for each in near])
            if len(near) > 1
            else near[0].at(box)
            if near
            else None,
            near[0].nearby if near else None,
        )

    def _within(self, box: Box) -> Iterator[Paint]:
        for place, classes in reversed(self.paint):
            if not is_empty(shared := overlap(place, box)):
                yield shared, classes[relative(shared, place)]

    def _measure(
        self,
        region: Box,
        count: int,
        stack: Stack,
        nearby: float | None,
        read: Callable[[Box], ScaledImage],
        progress: Progress,
    ) -> _Distances:
        shape = shape_of(region)[-self.ndim :]
        depth = 1.0 if stack.spacing is None else stack.spacing[0] / min(stack.spacing[1:])
        cell = FINE
        while math.prod(shape) > _CELLS[self.ndim] * math.prod(
            steps := (max(int(cell / depth), 1), cell, cell)[-self.ndim :]
        ):
            cell *= 2
        guide = _guide(region, steps, read, progress)
        seeds = np.zeros((count, *guide.shape[1:]), bool)
        for shared, classes in self._within(region):
            places = np.unravel_index(np.flatnonzero(classes >= 0), classes.shape)
            axes = zip(places[-self.ndim :], relative(shared, region)[-self.ndim :], steps, strict=True)
            seeds[classes[places], *((index + span.start) // step for index, span, step in axes)] = True
        values = geodesic_distances(seeds, guide, _FLAT * cell, depth * steps[0] / cell)
        # A class that was painted only elsewhere is far away, but no further than the others.
        present = seeds.reshape(count, -1).any(1)
        if not present.all():
            values[~present] = values[present].max(0, initial=FAR)
        if shape != shape_of(stack.extent)[-self.ndim :]:
            values = FAR + (values - FAR) * _fading(
                region[-self.ndim :], stack.extent[-self.ndim :], guide.shape[1:], steps
            )
        elif nearby is None and (enclosed := enclosure(seeds)) > 0:
            nearby = _ENCLOSED * enclosed
        return _Distances(region, steps, values, nearby)


def _regions(paint: Sequence[Paint], stack: Stack) -> list[Box]:
    """The boxes in which distances are found: the painted frames, or in very large ones the strokes' surroundings."""
    frame, ndim = stack.extent[-stack.ndim :], stack.ndim
    places = [
        each
        for box, _ in paint
        if not is_empty(overlap(box, stack.extent))
        for each in stack.frames(overlap(box, stack.extent))
    ]
    if math.prod(shape_of(frame)) <= _LARGEST[ndim]:
        return merged((*place[:-ndim], *frame) for place in places)
    margins = [0] * (len(stack.shape) - ndim) + [_REACH[ndim]] * ndim
    return merged(overlap(grown(place, margins, stack.shape), stack.extent) for place in places)


def _guide(
    region: Box, steps: tuple[int, ...], read: Callable[[Box], ScaledImage], progress: Progress
) -> np.ndarray:
    """The region's colours, a value for each cell, scaled so that a step is their mean change."""
    frame, shape, cell = region[-len(steps) :], shape_of(region)[-len(steps) :], steps[-1]
    sides = list(shape)
    if math.prod(shape) > 4 * _CHUNK:
        side = max(int(_CHUNK**0.5), cell)
        sides = [max(_CHUNK // math.prod(min(n, side) for n in shape[1:]), 1) * steps[0], side, side][
            -len(steps) :
        ]
    guide = None
    corners = list(product(*(range(0, size, side) for size, side in zip(shape, sides, strict=True))))
    for corner, _ in progress.each(corners):
        chunk = [
            slice(span.start + at, span.start + at + side)
            for span, at, side in zip(frame, corner, sides, strict=True)
        ]
        pixels = read((*region[: -len(steps)], *overlap(chunk, frame))).pixels
        pixels = pixels if len(steps) == 2 else pixels[:, :: steps[0]]
        for _ in range(cell.bit_length() - 1):
            pixels = reduce(pixels)
        if len(pixels) > _GUIDES:
            pixels = np.stack([group.mean(0) for group in np.array_split(pixels, _GUIDES)])
        if guide is None:
            guide = np.empty(
                (len(pixels), *(-(-size // step) for size, step in zip(shape, steps, strict=True))),
                np.float32,
            )
        place = (
            slice(at // step, at // step + n)
            for at, step, n in zip(corner, steps, pixels.shape[1:], strict=True)
        )
        guide[:, *place] = pixels / np.float32(len(pixels) ** 0.5)
    assert guide is not None
    return guide


def _fading(region: Box, frame: Box, shape: tuple[int, ...], steps: tuple[int, ...]) -> np.ndarray:
    """1 amid the region's cells, falling to 0 at those of its sides that are not the frame's."""
    weight = np.ones(shape, np.float32)
    for axis, (own, whole, size, step) in enumerate(zip(region, frame, shape, steps, strict=True)):
        ramp, along = (np.arange(size) * step / _REACH[len(shape)]).clip(0, 1), np.moveaxis(weight, axis, -1)
        along *= (ramp if own.start > whole.start else 1) * (ramp[::-1] if own.stop < whole.stop else 1)
    return weight
