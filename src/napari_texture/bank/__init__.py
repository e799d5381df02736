"""The texture bank: examples of each class, and the file that holds them."""

from ._bank import TextureBank, check_color, check_value
from ._example import Example, PixelSize, block_of, check_size, window_of
from ._training import check_bank, in_units_of, training_patches, warn_of_other_units

__all__ = [
    "Example",
    "PixelSize",
    "TextureBank",
    "block_of",
    "check_bank",
    "check_color",
    "check_size",
    "check_value",
    "in_units_of",
    "training_patches",
    "warn_of_other_units",
    "window_of",
]
