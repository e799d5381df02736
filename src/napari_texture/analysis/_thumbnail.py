"""A small picture of a class."""

import numpy as np

from ..bank import TextureBank, as_planes, block_of
from ..core.errors import TextureError
from ..core.filters import box
from ..core.images import Block
from ..core.intensity import IntensityScale


def thumbnail(bank: TextureBank, value: int, *, size: int = 48) -> np.ndarray:
    """A square of a class's texture, from where it is most thickly painted, as (size, size, 3) uint8.

    Pixels are shown one for one. Data other than 8-bit grey or RGB get one contrast for the whole bank, so that
    classes compare; of more than three channels, the first three are shown.

    Parameters
    ----------
    bank
        The examples.
    value
        The class's label value.
    size
        The square's side in pixels.
    """
    if value not in bank.classes:
        raise TextureError(f"The bank has no class {value}; it has {list(bank.classes)}.")
    if not 1 <= size <= 1024:
        raise TextureError(f"A thumbnail's size must be from 1 to 1024, not {size}.")
    bank = as_planes(bank)
    example = max(bank.examples, key=lambda each: each.painted.get(value, 0))
    step = max(size // 8, 1)
    own = example.labels == value
    cover = np.add.reduceat(own, range(0, own.shape[0], step), 0, np.float32)
    cover = np.add.reduceat(cover, range(0, own.shape[1], step), 1)
    centre = np.unravel_index(np.where(cover > 0, box(cover, 4), -1).argmax(), cover.shape)
    starts = (
        np.clip(c * step + (step - size) // 2, 0, max(n - size, 0))
        for c, n in zip(centre, own.shape, strict=True)
    )
    key = tuple(slice(start, start + size) for start in starts)
    pixels = example.pixels[key]
    if pixels.dtype != np.uint8:
        alike = [block_of(each) for each in bank.examples if each.pixels.dtype == pixels.dtype]
        toned = IntensityScale.learn(alike).apply(Block(pixels, example.valid[key])).pixels
        pixels = (np.moveaxis(toned, 0, -1) * 56 + 128).clip(0, 255).astype(np.uint8)
    shown = pixels[..., {1: [0, 0, 0], 2: [0, 1, 0]}.get(bank.channels, [0, 1, 2])]
    return np.pad(shown, [(0, size - shown.shape[0]), (0, size - shown.shape[1]), (0, 0)], "symmetric")
