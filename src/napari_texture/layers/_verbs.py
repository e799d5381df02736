"""The verbs on snapshots. Nothing here touches a layer, so it may run on any thread."""

import math
from collections.abc import Sequence
from functools import partial
from typing import Any

import numpy as np

from .. import classification, segmentation
from ..bank import Example, TextureBank, check_size, window_of
from ..core.boxes import box_of, is_empty, overlap, relative
from ..core.errors import TextureError
from ..core.progress import Callback, Progress
from ._classes import class_colors
from ._marks import pieces
from ._outcome import Draft, Finding, Outcome, overlay
from ._paint import Known, Paint
from ._picture import Picture

_FIT = {"contrast_limits": (0, 1), "colormap": "viridis", "opacity": 0.7}
# It darkens what is in doubt. Colours of its own would be taken for the classes'.
_CONFIDENCE = {"contrast_limits": (0, 1), "colormap": "gray", "blending": "multiplicative"}


def make_bank(
    picture: Picture, paint: Paint, *, known: TextureBank | None = None, progress: Callback | None = None
) -> TextureBank:
    """The examples under the paint, in any region. Shapes are numbered to fit `known`, which is not added."""
    report = Progress(progress)
    picture = picture.uncropped()
    if known is not None:
        check_bank(known)
        picture = picture.for_bank(known)
    elif all(layer.placement.ndim == 2 for layer in paint.layers):
        picture = picture.under_flat_strokes()
    tracing = paint.trace(picture.whole, Known.of(known), progress=report.part(0, 0.3))
    paint.require(tracing, picture.name, "Paint a few strokes on each texture first.")
    area = min(sum(mark.area() for mark in tracing.marks), math.prod(picture.shape))
    check_size(area * (picture.pixel_bytes + 2), f"What is painted in {paint.name}")
    drawn = pieces(tracing.marks, list(tracing.values), picture.shape, report.part(0.3, 1))
    return TextureBank.from_pieces(
        picture.pixels(),
        (((*window.plane, window.rows.start, window.columns.start), labels) for window, labels in drawn),
        channel_axis=-1,
        names=tracing.names,
        colors=tracing.colors,
        pixel_size=picture.pixel_size,
        source=picture.name,
    )


def run_segment(
    picture: Picture, bank: TextureBank, *, rescale: bool | None = None, lazy: bool = False, **options: Any
) -> Outcome:
    picture, applied, notes = _matched(picture, bank, rescale)
    result = segmentation.segment(picture.for_verb(lazy), applied, channel_axis=-1, **options)
    own = own_examples(picture, bank)
    confidence = _with_paint(result.confidence, picture, own, certain=True)
    maps = [overlay(picture, confidence, f"{picture.name} confidence", display=_CONFIDENCE)]
    main = _labels(picture, bank, _with_paint(result.labels, picture, own), "segmented")
    return Outcome(main, maps, notes, Finding(picture, applied, options.get("cache"), result))


def run_classify(
    picture: Picture, bank: TextureBank, *, rescale: bool | None = None, lazy: bool = False, **options: Any
) -> Outcome:
    picture, applied, notes = _matched(picture, bank, rescale)
    result = classification.classify(picture.for_verb(lazy), applied, channel_axis=-1, **options)
    own = own_examples(picture, bank)
    maps = [
        overlay(picture, fit, f"{picture.name} fit: {bank.name_of(value)}", display=_FIT)
        for value, fit in result.fit.items()
    ]

    def outcome(result: classification.Classification) -> Outcome:
        main = _labels(picture, bank, _with_paint(result.labels, picture, own), "classified")
        finding = Finding(picture, applied, options.get("cache"), result)
        return Outcome(
            main, maps, notes, finding, lambda strictness: outcome(result.with_strictness(strictness))
        )

    return outcome(result)


def check_bank(bank: object) -> None:
    if not isinstance(bank, TextureBank):
        raise TextureError(
            f"The bank must be a TextureBank, not {type(bank).__name__}. Make one with layers.bank."
        )


def _matched(
    picture: Picture, bank: TextureBank, rescale: bool | None
) -> tuple[Picture, TextureBank, list[str]]:
    """The picture and the bank made to suit each other, and a warning if their pixel sizes were left apart."""
    check_bank(bank)
    picture = picture.for_bank(bank)
    if picture.channels != bank.channels:
        raise TextureError(
            f"The bank's examples have {bank.channels} channel(s), but {picture.name!r} has {picture.channels}. "
            "Use the same channels for both."
        )
    if rescale is False or bank.matches_scale(picture.pixel_size):
        return picture, bank, []
    if rescale:
        return picture, bank.rescaled(picture.pixel_size), []
    return (
        picture,
        bank,
        [
            f"The bank was made at a pixel size of {pixel_sizes(bank)}, but {picture.name!r} has "
            f"{picture.pixel_size}, so its textures look different here. Rescale the bank to apply it at this size."
        ],
    )


def pixel_sizes(bank: TextureBank) -> str:
    """The sizes of its examples' pixels, in words."""
    return " and ".join(dict.fromkeys(str(each.pixel_size) for each in bank.examples if each.pixel_size))


def own_examples(picture: Picture, bank: TextureBank) -> list[Example]:
    """The examples that were cut from this very image and reach into the region. Their pixels tell."""
    stack = picture.uncropped().stack()
    found = []
    for example in reversed(bank.examples):  # so that the first of two joined banks is drawn on top
        if (*example.source_shape, example.pixels.shape[2]) != (*stack.shape, stack.channels):
            continue
        if not is_empty(overlap(box_of(window_of(example)), picture.region)):
            pixels, valid = stack.read(window_of(example))
            if np.array_equal(valid, example.valid) and np.array_equal(
                pixels, example.pixels, equal_nan=True
            ):
                found.append(example)
    return found


def _labels(picture: Picture, bank: TextureBank, labels: Any, done: str) -> Draft:
    names = {value: bank.name_of(value) for value in bank.classes}
    return overlay(
        picture,
        labels,
        f"{picture.name} {done}",
        metadata={"names": names},
        display={"opacity": 0.45},
        colors=class_colors(bank),
    )


def _with_paint(values: Any, picture: Picture, examples: Sequence[Example], *, certain: bool = False) -> Any:
    """A result with painted pixels set to their label, or to 1 if `certain`."""
    strokes = [(box_of(window_of(e)), e.labels != 0 if certain else e.labels) for e in examples]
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
