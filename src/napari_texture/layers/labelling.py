"""Banks, `segment` and `classify` on snapshots. Nothing here touches a layer, so it may run on any thread."""

import math
from collections.abc import Sequence
from dataclasses import replace
from functools import cache
from typing import Any

import numpy as np

from ..bank import TextureBank, check_bank, check_size
from ..core.boxes import grown, relative
from ..core.errors import UnfamiliarImageWarning, collecting_warnings, warn
from ..core.progress import Callback, Progress
from ..core.spacing import Spacing, alignment
from ..run import VERBS, Stacking, at_scale
from .classes import class_colors
from .examples import at_level, cut_bank, for_region
from .image import ImageSnapshot
from .paint import KnownClasses, PaintSnapshot
from .results import LabellingCall, LayerSpec, ResultLayers, overlay
from .volumes import stacking_of

_LABELS = {"opacity": 0.45}
_FIT = {"contrast_limits": (0, 1), "colormap": "viridis", "opacity": 0.7}
# It darkens what is in doubt. Colours of its own would be taken for the classes'.
_CONFIDENCE = {"contrast_limits": (0, 1), "colormap": "gray", "blending": "multiplicative"}


class PixelSizeWarning(UserWarning):
    """The examples were left at another pixel size than the image's."""


def as_taught(
    picture: ImageSnapshot, paint: PaintSnapshot | None, known: TextureBank | None
) -> ImageSnapshot:
    """The picture with the channels that a bank, or else its strokes, imply."""
    if known is not None:
        return picture.for_bank(known)
    is_flat = paint is not None and all(layer.placement.ndim == 2 for layer in paint.layers)
    return picture.under_flat_strokes() if is_flat else picture


def make_bank(
    picture: ImageSnapshot,
    paint: PaintSnapshot,
    *,
    known: TextureBank | None = None,
    volume: bool | None = None,
    progress: Callback | None = None,
) -> TextureBank:
    """The examples under the paint, in any region. Shapes are numbered to fit `known`, which is not added."""
    report, picture = Progress(progress), as_taught(picture.uncropped(), paint, known)
    spacing = stacking_of(picture, volume, bank=known, paint=paint).spacing
    picture = picture if spacing is None else picture.upright()
    placed = paint.placed_on(picture.whole, KnownClasses.of(known), progress=report.part(0, 0.3))
    paint.require(placed, picture.name, "Paint a few strokes on each texture first.")
    area = min(sum(mark.area() for mark in placed.marks), math.prod(picture.shape))
    check_size(area * (picture.pixel_bytes + 2), f"What is painted in {paint.name}")
    bank = cut_bank(picture, placed.marks, list(placed.values), spacing, picture.name, report.part(0.3, 1))
    return bank.renamed(placed.names, placed.colors).hiding(*paint.hidden)


def stacking_for(
    verb: str, picture: ImageSnapshot, bank: TextureBank, volume: bool | None, **options: Any
) -> Stacking:
    """How a run with these options takes the picture's stack."""
    method, smoothing = VERBS[verb].method(options.get("method")), options.get("slice_smoothing", 0.0)
    return stacking_of(picture.for_bank(bank), volume, bank=bank, method=method, slice_smoothing=smoothing)


def with_context(picture: ImageSnapshot, spacing: Spacing) -> ImageSnapshot:
    """A region too thin for the filters, as one slice of a volume is, with some of what lies on both sides."""
    steps = (*[0] * len(picture.shape), *alignment(spacing))[-len(picture.shape) :]
    margins = [step if size < step else 0 for step, size in zip(steps, picture.shape, strict=True)]
    return picture.within(grown(picture.region, margins, picture.whole.shape))


def run_labelling(
    verb: str,
    picture: ImageSnapshot,
    bank: TextureBank,
    *,
    levels: Sequence[ImageSnapshot] = (),
    volume: bool | None = None,
    within: PaintSnapshot | None = None,
    rescale: bool | None = None,
    lazy: bool = False,
    **options: Any,
) -> ResultLayers:
    """Run "segment" or "classify". Strokes from the image's other `levels` count as its own."""
    picture = picture.for_bank(bank)
    if options.get("channels") is None and not (picture.channel_names and bank.channel_names):
        check_bank(bank, picture.channels, repr(picture.name))
    spacing, how = stacking_for(verb, picture, bank, volume, **options)
    picture = picture if spacing is None else picture.upright()
    wider = with_context(picture, spacing)
    given = {
        "spacing": spacing,
        "within": None if within is None else _mask(wider, within),
        "channels": options.pop("channels", None),
        "channel_names": picture.channel_names,
    }
    with collecting_warnings() as warnings:
        applied = bank if rescale is False else at_level(bank, picture, levels)
        applied = at_scale(applied, picture.pixel_size, rescale, repr(picture.name), _warn_of_scale, spacing)
        applied = for_region(applied, wider)
        found = VERBS[verb].function(wider.for_verb(lazy), applied, channel_axis=-1, **given | options)

    def layer(values: Any, ending: str, **parts: Any) -> LayerSpec:
        own = values if wider.shape == picture.shape else values[relative(picture.region, wider.region)]
        return overlay(picture, own, ending, **parts)

    def by_class(maps: Any, kind: str) -> list[LayerSpec]:
        return [layer(maps[value], f"{kind}: {bank.name_of(value)}", display=_FIT) for value in maps]

    if verb == "segment":
        done, maps = "segmented", [layer(found.confidence, "confidence", display=_CONFIDENCE)]
        chances = cache(lambda: by_class(found.probabilities, "probability"))
    else:
        done, maps, chances = "classified", by_class(found.fit, "fit"), None
    metadata = {
        "names": {value: bank.name_of(value) for value in bank.classes},
        "hidden": sorted(bank.hidden),
        "partial": picture.shape != picture.whole.shape,
        "unfamiliar": any(isinstance(each, UnfamiliarImageWarning) for each in warnings),
        "labelled": how,
    }

    def as_layers(result: Any) -> ResultLayers:
        main = layer(result.labels, done, metadata=metadata, colors=class_colors(bank), display=_LABELS)
        call = LabellingCall(wider, applied, options.get("cache"), result, given)
        return ResultLayers(
            main, maps, warnings, call, lambda value: as_layers(result.with_strictness(value)), chances
        )

    return as_layers(found)


def laid_over(part: LayerSpec, picture: ImageSnapshot, earlier: Any) -> LayerSpec:
    """A region's labels in place among the picture's `earlier` ones, or among zeros if those do not fit."""
    blank = overlay(picture, np.broadcast_to(part.data.dtype.type(0), picture.shape), "")
    fits = isinstance(earlier, np.ndarray) and (earlier.shape, earlier.dtype) == (
        blank.data.shape,
        part.data.dtype,
    )
    data = np.array(earlier if fits else blank.data)
    corner = part.placement.to_indices_of(blank.placement)[:-1, -1].round().astype(int)
    data[tuple(map(slice, corner, corner + part.data.shape))] = part.data
    return replace(part, data=data, placement=blank.placement)


def _mask(picture: ImageSnapshot, within: PaintSnapshot) -> Any:
    placed = within.unclassed().placed_on(picture.whole)
    within.require(placed, picture.name, "Mark the part of the image that is to be labelled.")
    return placed.labels(picture.region) != 0


def _warn_of_scale(mismatch: str) -> None:
    warn(f"{mismatch} Rescale the bank to apply it at this size.", PixelSizeWarning)
