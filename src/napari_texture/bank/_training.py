"""Turning a bank into what a method learns from, for one image."""

import warnings
from collections.abc import Sequence
from dataclasses import replace
from itertools import groupby
from typing import Any

import numpy as np

from ..core.errors import TextureError
from ..core.images import Block
from ..core.intensity import IntensityScale, ScaledImage, sample_pixels
from ..core.model import TrainingPatch
from ..core.spacing import ALIGNMENT
from ._bank import TextureBank, changed
from ._example import Example, block_of, place_of

_FULL_SCALE = {"uint8": 255.0, "uint16": 65535.0, "int16": 32767.0}
# 12-bit data are 16 times as bright as 8-bit.
_OTHER_UNITS = 12


def check_bank(
    bank: Any,
    channels: int | None = None,
    image: str = "the image",
    advice: str = "Use the same channels for both.",
) -> TextureBank:
    """Check that `bank` is a bank and, if `channels` is given, that it can be applied to an `image` with that many."""
    if not isinstance(bank, TextureBank):
        raise TextureError(
            f"The bank must be a TextureBank, not {type(bank).__name__}. "
            "Make one with TextureBank.from_labels, from_images or load, or with layers.bank."
        )
    if channels not in (None, bank.channels):
        raise TextureError(
            f"The bank's examples have {bank.channels} channel(s), but {image} has {channels}. {advice}"
        )
    return bank


def in_units_of(bank: TextureBank, blocks: Sequence[Block]) -> TextureBank:
    """Bring examples of another dtype to the units of the image that `blocks` sample.

    The same picture may be 0..255 as uint8, 0..65535 as uint16 and 0..1 as floats, or keep its values when its
    dtype changes. Of those two readings, the one that puts the examples nearer the image's brightness is taken.
    """
    dtype = blocks[0].pixels.dtype
    if all(example.pixels.dtype == dtype for example in bank.examples):
        return bank
    brightness = _brightness(blocks)
    examples: list[Example] = []
    for (_, own), same in groupby(bank.examples, lambda example: (example.source, example.pixels.dtype)):
        group = list(same)
        factor = _FULL_SCALE.get(dtype.name, 1.0) / _FULL_SCALE.get(own.name, 1.0)
        theirs = _brightness([block_of(example) for example in group])
        convertible = all(each.name in _FULL_SCALE or each.kind in "bf" for each in (dtype, own))
        if convertible and brightness and theirs:
            gap = np.log(brightness) - np.log(theirs)
            if abs(gap - np.log(factor)) < abs(gap):
                group = [replace(e, pixels=e.pixels.astype(np.float64) * factor) for e in group]
        examples += group
    return changed(bank, examples)


def warn_of_other_units(bank: TextureBank, blocks: Sequence[Block]) -> None:
    """Examples on another scale than the image give labels that look like a result and mean nothing."""
    own, theirs = _brightness(blocks), _brightness([block_of(e) for e in in_units_of(bank, blocks).examples])
    if min(own, theirs) > 0 and max(own, theirs) > _OTHER_UNITS * min(own, theirs):
        warnings.warn(
            f"The image's values reach about {own:.3g}, but the examples' reach {theirs:.3g}. If they are in "
            "different units, scale one to the other, or paint examples on this image.",
            stacklevel=4,
        )


def training_patches(
    bank: TextureBank, intensity: IntensityScale, host: tuple[Block, ScaledImage] | None = None
) -> list[TrainingPatch]:
    """The bank's examples in the image's `intensity`, with classes numbered as in ``bank.classes``.

    `host` is the image, if it is one plane held whole.
    """
    found = []
    for example in bank.examples:
        classes = np.full(example.labels.shape, -1, np.int16)
        for value in example.painted:
            classes[example.labels == value] = bank.classes.index(value)
        *_, rows, columns = place_of(example)
        if host is not None and _is_cut_from(example, host[0]):
            plane = ScaledImage(np.ascontiguousarray(host[1].pixels[:, rows, columns]), example.valid)
            found.append(TrainingPatch(plane, classes, host[1], (rows.start, columns.start)))
        else:
            found.append(TrainingPatch(intensity.apply(block_of(example)), classes))
    return found


def _is_cut_from(example: Example, block: Block) -> bool:
    """Missing data rule it out, since they are filled from different surroundings in a piece and the whole."""
    *_, rows, columns = place_of(example)
    return bool(
        example.source_shape == block.valid.shape
        and rows.start % ALIGNMENT == columns.start % ALIGNMENT == 0
        and example.valid.all()
        and block.valid[rows, columns].all()
        and np.array_equal(example.pixels, block.pixels[rows, columns])
    )


def _brightness(blocks: Sequence[Block]) -> float:
    sample = sample_pixels(blocks)
    return float(np.quantile(np.abs(sample), 0.99)) if sample.size else 0.0
