"""The texture bank: examples of each class, and the file that holds them."""

from ._bank import TextureBank
from ._example import Example, PixelSize
from ._training import check_bank, in_units_of, training_patches, warn_of_other_units

__all__ = [
    "Example",
    "PixelSize",
    "TextureBank",
    "check_bank",
    "in_units_of",
    "training_patches",
    "warn_of_other_units",
]
