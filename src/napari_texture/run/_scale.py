"""What follows from an image's pixel size, whether a file or a layer states it."""

from collections.abc import Callable
from dataclasses import replace

from ..bank import PixelSize, TextureBank, changed


def scale_mismatch(bank: TextureBank, size: PixelSize | None, image: str) -> str:
    """A sentence that says how the examples' pixel size differs from the `image`'s, or none if it does not."""
    if bank.matches_scale(size):
        return ""
    sizes = " and ".join(dict.fromkeys(str(each.pixel_size) for each in bank.examples if each.pixel_size))
    return (
        f"The examples' pixel size is {sizes}, but that of {image} is {size}, so its textures look different."
    )


def at_scale(
    bank: TextureBank,
    size: PixelSize | None,
    rescale: bool | None,
    image: str,
    warn: Callable[[str], object],
    spacing: tuple[float, ...] | None = None,
) -> TextureBank:
    """The bank to apply to an image. Examples of another pixel size are resampled, left alone, or warned of.

    For a volume with a `spacing`, the verb resamples blocks of other volumes, unless `rescale` is False.
    """
    if spacing is not None and all(example.spacing for example in bank.examples):
        as_they_are = (replace(example, spacing=spacing) for example in bank.examples)
        return changed(bank, as_they_are) if rescale is False else bank
    if size is None or rescale is False or not (mismatch := scale_mismatch(bank, size, image)):
        return bank
    if rescale:
        return bank.rescaled(size)
    warn(mismatch)
    return bank


def slice_spacing(length: float, unit: str, size: PixelSize | None) -> float | None:
    """The step between slices in the unit of the pixels' size, or None if it is not a length, as between frames."""
    ratio = (
        PixelSize(length, length, unit).ratio_to(PixelSize(1, 1, size.unit)) if size and size.unit else None
    )
    return None if ratio is None else ratio[0]
