"""Banks, `segment` and `classify` on snapshots. Nothing here touches a layer, so it may run on any thread."""

import math
from collections.abc import Sequence
from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np

from ..bank import Example, TextureBank, check_bank, check_size, place_of
from ..core.boxes import is_empty, overlap, relative
from ..core.progress import Callback, Progress
from ..run import VERBS, at_scale
from ._marks import pieces
from .classes import class_colors
from .image import ImageSnapshot
from .paint import KnownClasses, PaintSnapshot
from .results import LabellingCall, ResultLayers, overlay

_LABELS = {"opacity": 0.45}
_FIT = {"contrast_limits": (0, 1), "colormap": "viridis", "opacity": 0.7}
# It darkens what is in doubt. Colours of its own would be taken for the classes'.
_CONFIDENCE = {"contrast_limits": (0, 1), "colormap": "gray", "blending": "multiplicative"}


def make_bank(
    picture: ImageSnapshot,
    paint: PaintSnapshot,
    *,
    known: TextureBank | None = None,
    source: str | None = None,
    progress: Callback | None = None,
) -> TextureBank:
    """The examples under the paint, in any region. Shapes are numbered to fit `known`, which is not added."""
    report = Progress(progress)
    picture = picture.uncropped()
    if known is not None:
        picture = picture.for_bank(known)
    elif all(layer.placement.ndim == 2 for layer in paint.layers):
        picture = picture.under_flat_strokes()
    placed = paint.placed_on(picture.whole, KnownClasses.of(known), progress=report.part(0, 0.3))
    paint.require(placed, picture.name, "Paint a few strokes on each texture first.")
    area = min(sum(mark.area() for mark in placed.marks), math.prod(picture.shape))
    check_size(area * (picture.pixel_bytes + 2), f"What is painted in {paint.name}")
    drawn = pieces(placed.marks, list(placed.values), picture.shape, report.part(0.3, 1))
    bank = TextureBank.from_pieces(
        picture.pixels(),
        (((*window.plane, window.rows.start, window.columns.start), labels) for window, labels in drawn),
        channel_axis=-1,
        names=placed.names,
        colors=placed.colors,
        pixel_size=picture.pixel_size,
        source=picture.name if source is None else source,
        channel_names=picture.channel_names,
    )
    return bank.hiding(*paint.hidden) if paint.hidden else bank


def run_labelling(
    verb: str,
    picture: ImageSnapshot,
    bank: TextureBank,
    *,
    rescale: bool | None = None,
    lazy: bool = False,
    **options: Any,
) -> ResultLayers:
    """Run "segment" or "classify". The result's notes tell of examples that were left at another pixel size."""
    picture = picture.for_bank(bank)
    check_bank(bank, picture.channels, repr(picture.name))
    mismatches: list[str] = []
    applied = at_scale(bank, picture.pixel_size, rescale, repr(picture.name), mismatches.append)
    notes = [f"{each} Rescale the bank to apply it at this size." for each in mismatches]
    result = VERBS[verb].function(picture.for_verb(lazy), applied, channel_axis=-1, **options)
    own = own_examples(picture, bank)
    if verb == "segment":
        confidence = _with_paint(result.confidence, picture, own, certain=True)
        maps = [overlay(picture, confidence, "confidence", display=_CONFIDENCE)]
    else:
        maps = [
            overlay(picture, fit, f"fit: {bank.name_of(v)}", display=_FIT) for v, fit in result.fit.items()
        ]
    done = "segmented" if verb == "segment" else "classified"
    names = {value: bank.name_of(value) for value in bank.classes}
    metadata = {
        "names": names,
        "hidden": sorted(bank.hidden),
        "partial": picture.shape != picture.whole.shape,
    }

    def as_layers(result: Any) -> ResultLayers:
        labels = _with_paint(result.labels, picture, own)
        main = overlay(picture, labels, done, metadata=metadata, colors=class_colors(bank), display=_LABELS)
        call = LabellingCall(picture, applied, options.get("cache"), result)
        return ResultLayers(main, maps, notes, call, lambda value: as_layers(result.with_strictness(value)))

    return as_layers(result)


def own_examples(picture: ImageSnapshot, bank: TextureBank) -> list[Example]:
    """The examples that were cut from this very image and reach into the region. Their pixels tell."""
    stack, found = picture.uncropped().stack(), []
    own, theirs = picture.channel_names, bank.channel_names
    order = (
        [own.index(name) for name in theirs]
        if own and theirs and sorted(set(own)) == sorted(theirs)
        else None
    )
    for example in reversed(bank.examples):  # so that the first of two joined banks is drawn on top
        if (*example.source_shape, example.pixels.shape[-1]) != (*stack.shape, stack.channels):
            continue
        if not is_empty(overlap(place_of(example), picture.region)):
            pixels, valid = replace(stack, spacing=example.spacing).read(place_of(example))
            pixels = pixels if order is None else pixels[..., order]
            if np.array_equal(valid, example.valid) and np.array_equal(
                pixels, example.pixels, equal_nan=True
            ):
                found.append(example)
    return found


def _with_paint(
    values: Any, picture: ImageSnapshot, examples: Sequence[Example], *, certain: bool = False
) -> Any:
    """A result with painted pixels set to their label, or to 1 if `certain`."""
    strokes = [(place_of(e), e.labels != 0 if certain else e.labels) for e in examples]
    paste = partial(_paste, strokes, [span.start for span in picture.region])
    if not strokes:
        return values
    return paste(values) if isinstance(values, np.ndarray) else values.map_blocks(paste, meta=values._meta)


def _paste(
    strokes: Sequence[tuple[tuple[slice, ...], np.ndarray]],
    origin: Sequence[int],
    block: np.ndarray,
    block_info: Any = None,
) -> np.ndarray:
    if block_info:
        origin = [
            start + span[0] for start, span in zip(origin, block_info[0]["array-location"], strict=True)
        ]
    block = block.copy()
    here = tuple(slice(start, start + size) for start, size in zip(origin, block.shape, strict=True))
    for box, labels in strokes:
        if not is_empty(shared := overlap(box, here)):
            part = labels[relative(shared, box)[-2:]]
            np.copyto(block[relative(shared, here)], part, where=part != 0, casting="unsafe")
    return block
