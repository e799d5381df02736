"""Where a bank's examples lie, seen from an image."""

from collections.abc import Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from ..core.boxes import Box, is_empty, overlap, relative, shape_of
from ..core.errors import TextureError
from ..core.images import Stack, as_block, check_image
from ..core.spacing import Spacing
from ._bank import SAME_SCALE, TextureBank, as_planes, changed
from ._example import Example, check_size, place_of, zoomed

_PROBE = 16  # a corner this wide is compared first, so that little is read of another image
_MOST_ZOOM = 16  # voxels that differ more than this in every direction were surely measured in another unit


def lies_on(example: Example, stack: Stack) -> bool:
    """Whether the example was cut from this very image: its pixels are the image's, as far as the image goes."""
    if (example.source_shape, example.pixels.shape[-1]) != (stack.shape, stack.channels):
        return False
    place = place_of(example)
    shared = overlap(place, [slice(0, size) for size in stack.shape])
    if is_empty(shared):  # only `seen_from` puts an example there, once it has checked it
        return True
    pixels, valid = example.pixels.reshape(*shape_of(place), -1), example.valid.reshape(shape_of(place))
    for box in (overlap(shared, [slice(span.start, span.start + _PROBE) for span in shared]), shared):
        for frame in stack.frames(box):
            theirs, own = as_block(stack.read_array(frame)), relative(frame, place)
            if not _same(
                pixels[own].reshape(theirs.pixels.shape), valid[own].reshape(theirs.valid.shape), *theirs
            ):
                return False
    return True


def _same(own: np.ndarray, valid: np.ndarray, theirs: np.ndarray, present: np.ndarray) -> bool:
    if not np.array_equal(valid, present):
        return False
    if not valid.all():
        own, theirs = own[valid], theirs[valid]
    # Examples that were brought to the image's units have been rounded on the way.
    return np.array_equal(own, theirs) or (own.dtype.kind == "f" and np.allclose(own, theirs, 1e-6, 0))


def seen_from(bank: TextureBank, image: Any, region: Box, *, channel_axis: int | None = None) -> TextureBank:
    """The bank for a `region` of an image, on which the examples that lie on the whole image then lie."""
    stack, shape = check_image(image, channel_axis), shape_of(region)

    def moved(example: Example) -> Example:
        origin = tuple(at - span.start for at, span in zip(example.origin, region, strict=True))
        return replace(example, origin=origin, source_shape=shape)

    return changed(bank, [moved(each) if lies_on(each, stack) else each for each in bank.examples])


def for_spacing(bank: TextureBank, spacing: Spacing) -> TextureBank:
    """The bank as blocks if it has nothing else and the image is a volume, and otherwise as planes."""
    return bank if spacing is not None and all(each.spacing for each in bank.examples) else as_planes(bank)


def with_axes(example: Example, order: Sequence[int]) -> Example:
    """A block with its three axes in another order."""

    def ordered(numbers: Any) -> Any:
        return (*numbers[:-3], *(numbers[axis - 3] for axis in order))

    return replace(
        example,
        pixels=example.pixels.transpose(*order, 3),
        valid=example.valid.transpose(order),
        labels=example.labels.transpose(order),
        origin=ordered(example.origin),
        source_shape=ordered(example.source_shape),
        spacing=ordered(example.spacing),
    )


def at_spacing(example: Example, spacing: Spacing) -> Example:
    """A block resampled to voxels of another size. A plane stays as it is."""
    if example.spacing is None or spacing is None:
        return example
    zoom = np.divide(example.spacing, spacing)
    if zoom.min() > _MOST_ZOOM or zoom.max() < 1 / _MOST_ZOOM:
        raise TextureError(
            f"The bank was made at a spacing of {example.spacing}, and this volume has {spacing}. "
            "Give both in one unit."
        )
    zoom[(zoom >= 1 / SAME_SCALE) & (zoom <= SAME_SCALE)] = 1
    check_size(example.nbytes * zoom.prod(), f"At a spacing of {spacing}, an example")
    return replace(example if (zoom == 1).all() else zoomed(example, zoom.tolist()), spacing=spacing)
