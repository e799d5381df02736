"""Boxes: a slice, with a start and a stop, along every axis of an array."""

from collections.abc import Iterable, Sequence
from itertools import product

from .images import Box as Box
from .images import Window


def shape_of(box: Box) -> tuple[int, ...]:
    return tuple(span.stop - span.start for span in box)


def is_empty(box: Box) -> bool:
    return any(span.stop <= span.start for span in box)


def relative(inner: Box, outer: Box) -> Box:
    """Where `inner` lies in an array that covers `outer`."""
    return tuple(slice(a.start - b.start, a.stop - b.start) for a, b in zip(inner, outer, strict=True))


def overlap(first: Sequence[slice], second: Sequence[slice]) -> Box:
    return tuple(
        slice(max(a.start, b.start), min(a.stop, b.stop)) for a, b in zip(first, second, strict=True)
    )


def hull(boxes: Iterable[Box]) -> Box:
    """The box that holds all of these."""
    return tuple(
        slice(min(span.start for span in spans), max(span.stop for span in spans))
        for spans in zip(*boxes, strict=True)
    )


def grown(box: Box, margins: Sequence[int], shape: Sequence[int]) -> Box:
    """The box with a margin on both sides of each axis, as far as `shape` goes."""
    return tuple(
        slice(max(span.start - margin, 0), min(span.stop + margin, size))
        for span, margin, size in zip(box, margins, shape, strict=True)
    )


def box_of(window: Window) -> Box:
    return (*(slice(index, index + 1) for index in window.plane), window.rows, window.columns)


def windows_of(box: Box) -> list[Window]:
    """The box, plane by plane."""
    planes = product(*(range(span.start, span.stop) for span in box[:-2]))
    return [Window(plane, box[-2], box[-1]) for plane in planes]


def merged(boxes: Iterable[Box]) -> list[Box]:
    """Boxes that do not overlap, each the hull of some that do."""
    found: list[Box] = []
    for box in boxes:
        while met := [other for other in found if not is_empty(overlap(other, box))]:
            found = [other for other in found if other not in met]
            box = hull([box, *met])
        found.append(box)
    return sorted(found)
