"""Cutting the painted places out of an image, and reading nothing else of it."""

from collections.abc import Iterable, Iterator, Sequence
from dataclasses import replace
from itertools import product
from typing import Any

import numpy as np

from ..core.boxes import Box, grown, hull, merged, overlap, relative, shape_of
from ..core.errors import TextureError
from ..core.images import Stack, as_block, as_labels, empty_channels, label_dtype
from ..core.spacing import Spacing, alignment, volume_reach
from ._example import Example, PixelSize, check_size, part_of

MARGIN = 64  # pixels round the paint of a plane, which is as far as its filters look
# Paint is cut up along a grid with this side, by the number of axes, so that a long stroke on a slide does not
# take its whole bounding box.
_GRID = {2: 1024, 3: 256}

Piece = tuple[tuple[int, ...], Any]


def cut(stack: Stack, pieces: Iterable[Piece], source: str, pixel_size: PixelSize | None) -> list[Example]:
    """Return an example for each group of strokes in `pieces`: labels, each with its origin in `stack`."""
    found, nbytes = [], 0
    for cell, labels in _painted_cells(pieces, stack):
        frame, own = cell[: -stack.ndim], cell[-stack.ndim :]
        for box in _surroundings(labels != 0, own, stack.shape[-stack.ndim :], stack.spacing):
            marks, shared = np.zeros(shape_of(box), labels.dtype), overlap(box, own)
            marks[relative(shared, box)] = labels[relative(shared, own)]
            found.append(((*frame, *box), stack.read_array((*frame, *box)).copy(), marks))
            nbytes += found[-1][1].nbytes + marks.size + marks.nbytes
            check_size(nbytes, "The painted parts of this image")
    if not found:
        raise TextureError("Nothing is painted: every label is 0. Paint a few strokes on each texture first.")
    # An empty band would make every pixel missing. As a constant, it teaches nothing.
    empty = (
        []
        if any(as_block(array).valid.any() for _, array, _ in found)
        else empty_channels(f[1] for f in found)
    )
    examples = []
    for box, array, marks in found:
        array[..., empty] = 0
        pixels, valid = as_block(array)
        marks *= valid
        if marks.any():
            origin = tuple(span.start for span in box)
            examples.append(
                Example(
                    pixels, valid, _narrowed(marks), origin, stack.shape, source, pixel_size, stack.spacing
                )
            )
    if not examples:
        raise TextureError(
            "Everything that is painted lies on missing data (NaN or masked). Paint elsewhere."
        )
    return sorted(examples, key=place)


def recut(example: Example, values: Iterable[int]) -> list[Example]:
    """The examples that `cut` would have made here if only these classes had been painted."""
    labels = example.labels * np.isin(example.labels, [v for v in values if v in example.painted])
    whole = tuple(slice(0, size) for size in labels.shape)
    boxes = _surroundings(labels != 0, whole, labels.shape, example.spacing)
    return [part_of(replace(example, labels=labels), box) for box in boxes]


def place(example: Example) -> tuple[int, ...]:
    """Sorts the examples of one image."""
    return (*example.origin, *example.labels.shape)


def _narrowed(labels: np.ndarray) -> np.ndarray:
    return labels.astype(label_dtype([int(labels.min()), int(labels.max())]), copy=False)


def _painted_cells(pieces: Iterable[Piece], stack: Stack) -> Iterator[tuple[Box, np.ndarray]]:
    """The paint, split along the grid. A volume's pieces are joined, since strokes in many planes share a block."""
    joined: dict[tuple[int, ...], list[tuple[Box, np.ndarray]]] = {}
    side = _GRID[stack.ndim]
    for origin, piece in pieces:
        box = _box_of(tuple(map(int, origin)), piece.shape, stack)
        corners = (range(span.start - span.start % side, span.stop, side) for span in box[-stack.ndim :])
        for corner in product(*corners):
            part = (
                *box[: -stack.ndim],
                *overlap([slice(at, at + side) for at in corner], box[-stack.ndim :]),
            )
            labels = as_labels(piece[relative(part, box)[-len(piece.shape) :]])
            if labels.any():
                labels = _narrowed(labels).reshape(shape_of(part)[-stack.ndim :])
                if stack.spacing is None:
                    yield part, labels
                else:
                    joined.setdefault((*origin[:-3], *corner), []).append((part, labels))
    for parts in joined.values():
        cell = hull(box for box, _ in parts)
        dtype = label_dtype(int(end(own)) for _, own in parts for end in (np.min, np.max))
        labels = np.zeros(shape_of(cell)[-3:], dtype)
        for box, own in parts:
            np.copyto(labels[relative(box, cell)[-3:]], own, "unsafe", own != 0)
        yield cell, labels


def _box_of(origin: tuple[int, ...], size: tuple[int, ...], stack: Stack) -> Box:
    extent = (*[1] * (len(stack.shape) - len(size)), *size)
    if not (2 <= len(size) <= stack.ndim and len(origin) == len(stack.shape)) or not all(
        0 <= start <= whole - length for start, length, whole in zip(origin, extent, stack.shape, strict=True)
    ):
        raise TextureError(
            f"Labels of shape {size} at {origin} do not lie in an image of shape {stack.shape}."
        )
    return tuple(slice(start, start + length) for start, length in zip(origin, extent, strict=True))


def _surroundings(painted: np.ndarray, cell: Box, shape: Sequence[int], spacing: Spacing) -> list[Box]:
    """Aligned boxes that do not overlap and hold all the paint in `cell` with its margin."""
    steps, margins = alignment(spacing), (MARGIN,) * 2 if spacing is None else volume_reach(spacing)
    before = [span.start % step for span, step in zip(cell, steps, strict=True)]
    padding = [
        (first, -(first + size) % step)
        for first, size, step in zip(before, painted.shape, steps, strict=True)
    ]
    coarse: Any = np.pad(painted, padding)
    for axis, step in enumerate(steps):
        coarse = coarse.reshape(*coarse.shape[:axis], -1, step, *coarse.shape[axis + 1 :]).any(axis + 1)
    # Runs of painted cells along the last axis, since there are far fewer of them to merge.
    edges = np.argwhere(np.diff(coarse, axis=-1, prepend=False, append=False))
    corner = np.array([span.start for span in cell]) - before
    edges[1::2, :-1] += 1
    starts, stops = (
        (edges[0::2] * steps + corner - margins).tolist(),
        (edges[1::2] * steps + corner + margins).tolist(),
    )
    boxes = merged(tuple(map(slice, *ends)) for ends in zip(starts, stops, strict=True))
    return [grown(box, [0] * len(box), shape) for box in boxes]
