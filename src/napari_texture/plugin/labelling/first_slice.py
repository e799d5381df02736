"""Live mode on a stack labels the slice in view first, and the rest after it."""

import math
from collections.abc import Mapping
from typing import Any

from ...bank import TextureBank
from ...core.errors import TextureError
from ...layers import in_view
from ...layers.image import ImageSnapshot
from ...layers.labelling import laid_over, run_labelling, stacking_for, with_context
from ...layers.results import LayerSpec
from ..controls.image_input import ImageInput

# With its context, the slice must be no more than this share of the image. More would only put off the rest.
_MOST_SHARE = 0.5


def slice_in_view(viewer: Any, image: ImageInput) -> dict[int, slice]:
    """Where the sliders stand, by the layer's axes. It is empty if no single slice of a stack is shown."""
    offset = viewer.dims.ndim - image.layers[0].ndim
    if image.layers[0].ndim <= viewer.dims.ndisplay:
        return {}
    try:
        picture = image.picture(region=in_view(viewer, image.layers, channel_axis=image.reading.channel_axis))
    except TextureError:
        return {}
    spans = zip(picture.whole.axes, picture.region, strict=True)
    return {axis: span for axis, span in spans if axis + offset not in viewer.dims.displayed}


def label_slice(
    verb: str,
    picture: ImageSnapshot,
    bank: TextureBank,
    shown: Mapping[int, slice],
    earlier: Any,
    **options: Any,
) -> LayerSpec | None:
    """The `earlier` labels with that slice labelled anew, or None if that is not worth the wait."""
    picture = picture.for_bank(bank)
    part = picture.within(
        [shown.get(a, own) for a, own in zip(picture.whole.axes, picture.region, strict=True)]
    )
    spacing = stacking_for(verb, picture, bank, **options).spacing
    if math.prod(with_context(part, spacing).shape) > _MOST_SHARE * math.prod(picture.shape):
        return None
    try:
        return laid_over(run_labelling(verb, part, bank, **options).main, picture, earlier)
    except TextureError:  # such as a slice outside the mask; the whole run says what else is wrong
        return None
