"""Turning a bank into what a method learns from, for one image."""

from collections.abc import Callable, Sequence
from dataclasses import replace
from itertools import groupby
from typing import Any

import numpy as np

from ..core.cache import FeatureCache, prepare
from ..core.errors import TextureError
from ..core.images import Block, label_dtype
from ..core.intensity import IntensityScale, sample_pixels
from ..core.model import TrainingPatch
from ._bank import TextureBank, changed
from ._example import Example, block_of

_FULL_SCALE = {"uint8": 255.0, "uint16": 65535.0, "int16": 32767.0}
_OTHER_UNITS = 12  # values that differ by a greater factor are taken to be in other units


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


def other_units(examples: Sequence[Example], blocks: Sequence[Block]) -> tuple[float, float] | None:
    """How high an image's values and some examples' reach, if that differs by more than exposure would explain."""
    own, theirs = _brightness(blocks), _brightness([block_of(example) for example in examples])
    return (own, theirs) if 0 < _OTHER_UNITS * min(own, theirs) < max(own, theirs) else None


def training_patches(
    bank: TextureBank, intensity: IntensityScale, repair: Callable[[Block], Block] | None = None
) -> list[TrainingPatch]:
    """The bank's examples on an image's `intensity` scale."""
    return [training_patch(bank, example, intensity, repair) for example in bank.examples]


def training_patch(
    bank: TextureBank,
    example: Example,
    intensity: IntensityScale,
    repair: Callable[[Block], Block] | None = None,
    cache: FeatureCache | None = None,
) -> TrainingPatch:
    block = block_of(example) if repair is None else repair(block_of(example))
    return TrainingPatch(
        prepare(block, intensity, cache, example.spacing), class_indices(bank, example), origin=example.origin
    )


def class_indices(bank: TextureBank, example: Example) -> np.ndarray:
    """Each painted pixel's index in ``bank.classes``, and -1 elsewhere."""
    classes, painted = np.full(example.labels.shape, -1, np.int16), example.labels != 0
    classes[painted] = np.array(bank.classes, label_dtype(bank.classes)).searchsorted(example.labels[painted])
    return classes


def _brightness(blocks: Sequence[Block]) -> float:
    sample = sample_pixels(blocks)
    return float(np.quantile(np.abs(sample), 0.99)) if sample.size else 0.0
