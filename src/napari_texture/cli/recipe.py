"""What is done to each image of a batch."""

import math
from dataclasses import dataclass
from typing import Any, Literal

import napari_texture

from ..bank import PixelSize, TextureBank
from ..core.options import Method, options_of
from ..core.progress import Callback
from ..io import Raster
from ..segmentation import segment
from ..tiling import TileGrid

# An image of more tiles than this is streamed to its file, and can be carried on with after a kill.
_FEW_TILES = 4


@dataclass(frozen=True)
class Recipe:
    """A verb with its keyword arguments. `with_maps` keeps its confidence or fit maps beside the labels."""

    verb: Literal["segment", "classify"]
    arguments: dict[str, Any]
    rescale: bool | None
    with_maps: bool

    @classmethod
    def of(
        cls,
        verb: Literal["segment", "classify"],
        method: Method,
        own: dict[str, Any],
        slice_smoothing: float,
        tile: str,
        rescale: bool | None,
        *,
        with_maps: bool,
    ) -> "Recipe":
        shared = {
            "slice_smoothing": options_of(segment)["slice_smoothing"].check(slice_smoothing),
            "tile": options_of(segment)["tile"].parse(tile),
        }
        return cls(verb, {"method": method, **own, **shared}, rescale, with_maps)

    def map_names(self, bank: TextureBank) -> list[str]:
        """What follows the labels in the results of `apply`."""
        names = ["confidence"] if self.verb == "segment" else [f"fit-{value}" for value in bank.classes]
        return names if self.with_maps else []

    def is_large(self, raster: Raster) -> bool:
        pixels = math.prod(raster.grid.shape)
        tile = TileGrid.side(self.arguments["tile"], math.prod(raster.data.shape) // pixels)
        return pixels > _FEW_TILES * tile**2

    def apply(
        self,
        pixels: Any,
        channel_axis: int | None,
        pixel_size: PixelSize | None,
        bank: TextureBank,
        progress: Callback | None = None,
    ) -> list[Any]:
        """The labels, and then the maps."""
        if self.rescale and pixel_size is not None:
            bank = bank.rescaled(pixel_size)
        verb = getattr(napari_texture, self.verb)
        result = verb(pixels, bank, channel_axis=channel_axis, progress=progress, **self.arguments)
        maps = [result.confidence] if self.verb == "segment" else result.fit.values()
        return [result.labels, *(maps if self.with_maps else ())]
