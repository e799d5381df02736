"""The texture bank: examples of each class, and the file that holds them."""

from ._bank import TextureBank, as_planes, changed, with_channels
from ._checks import check_channel_names, check_color, check_value, spelled_like
from ._example import Example, PixelSize, block_of, check_size, place_of
from ._placing import at_spacing, for_spacing, lies_on, seen_from, with_axes
from ._training import check_bank, class_indices, in_units_of, other_units, training_patch, training_patches

__all__ = [
    "Example",
    "PixelSize",
    "TextureBank",
    "as_planes",
    "at_spacing",
    "block_of",
    "changed",
    "check_bank",
    "check_channel_names",
    "check_color",
    "check_size",
    "check_value",
    "class_indices",
    "for_spacing",
    "in_units_of",
    "lies_on",
    "other_units",
    "place_of",
    "seen_from",
    "spelled_like",
    "training_patch",
    "training_patches",
    "with_axes",
    "with_channels",
]
