"""The texture bank: examples of each class, and the file that holds them."""

from ._bank import TextureBank, as_planes, changed
from ._checks import check_color, check_value
from ._example import Example, PixelSize, block_of, check_size, place_of
from ._training import check_bank, in_units_of, training_patches, warn_of_other_units

__all__ = [
    "Example",
    "PixelSize",
    "TextureBank",
    "as_planes",
    "block_of",
    "changed",
    "check_bank",
    "check_color",
    "check_size",
    "check_value",
    "in_units_of",
    "place_of",
    "training_patches",
    "warn_of_other_units",
]
