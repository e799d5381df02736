"""Putting filled holes into a copy of their image, which stays lazy if it was."""

from collections.abc import Sequence
from functools import partial
from typing import Any, NamedTuple

import numpy as np

from ..core.images import Block, Stack, Window


class FilledWindow(NamedTuple):
    """New pixels for a window. They replace the image's where `made` is valid."""

    window: Window
    made: Block


def overlay(repair: FilledWindow, window: Window) -> tuple[tuple[slice, slice], Block] | None:
    """Where in `window` a repair lies and that part of it, or None if they do not meet."""
    if repair.window.plane != window.plane:
        return None
    rows, columns = (
        slice(max(a.start, b.start), min(a.stop, b.stop))
        for a, b in zip(repair.window[1:], window[1:], strict=True)
    )
    if rows.start >= rows.stop or columns.start >= columns.stop:
        return None
    shared = Window(window.plane, rows, columns)
    inside = shared.inside(repair.window)
    return shared.inside(window), Block(repair.made.pixels[inside], repair.made.valid[inside])


def repaired(stack: Stack, repairs: Sequence[FilledWindow]) -> Any:
    """The image with these repairs."""
    mend = partial(_mended, stack.channel_axis, tuple(repairs))
    if not stack.is_lazy:
        return mend(stack.data)
    import dask.array

    lazy = dask.array.asanyarray(stack.data)
    return lazy.map_blocks(mend, dtype=lazy.dtype, meta=lazy._meta)


def _mended(
    channel_axis: int | None, repairs: Sequence[FilledWindow], chunk: np.ndarray, block_info: Any = None
) -> Any:
    """A copy of one chunk, or of the whole image, with the repairs that fall in it."""
    limits = block_info[0]["array-location"] if block_info else [(0, size) for size in chunk.shape]
    spans = [slice(*span) for span in limits]
    channels = slice(None) if channel_axis is None else spans.pop(channel_axis)
    *leading, rows, columns = spans
    result = chunk.copy()

    def channels_last(array: np.ndarray) -> np.ndarray:
        return array[..., None] if channel_axis is None else np.moveaxis(array, channel_axis, -1)

    pixels, missing = channels_last(np.ma.getdata(result)), np.ma.getmask(result)
    for repair in repairs:
        plane = tuple(index - span.start for index, span in zip(repair.window.plane, leading, strict=True))
        in_chunk = all(0 <= index < size for index, size in zip(plane, pixels.shape, strict=False))
        if in_chunk and (met := overlay(repair, Window(repair.window.plane, rows, columns))) is not None:
            place, made = met
            pixels[*plane, *place][made.valid] = made.pixels[..., channels][made.valid]
            if isinstance(missing, np.ndarray):
                channels_last(missing)[*plane, *place][made.valid] = False
    return result
