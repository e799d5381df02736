"""The part of an image that is labelled, as a project keeps it."""

import base64
import math
import zlib
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
from napari.layers import Labels

from ...layers.image import ImageSnapshot
from ...layers.paint import PaintSnapshot
from ...layers.results import overlay
from ...layers.strokes import paintable, with_brush

# A mask of more pixels is not kept: it would be drawn and packed after each change to it.
_MOST_PIXELS = 2**27


@dataclass(frozen=True, eq=False)
class Mask:
    """What is marked on the finest level of an image."""

    paint: PaintSnapshot
    picture: ImageSnapshot

    @cached_property
    def as_json(self) -> dict[str, Any] | None:
        """On the grid of a new layer of strokes."""
        grid = paintable(self.picture.whole)
        if math.prod(grid.shape) > _MOST_PIXELS:
            return None
        marked = self.paint.unclassed().placed_on(grid).labels(grid.everything, lazy=False) != 0
        bits = base64.b64encode(zlib.compress(np.packbits(marked).tobytes()))
        return {"shape": list(grid.shape), "bits": bits.decode()}


def mask_from_json(data: dict[str, Any], picture: ImageSnapshot) -> Labels | None:
    """The mask as a layer on its image, or None if `data` describes none that fits."""
    grid = paintable(picture.whole)
    count = math.prod(grid.shape)
    try:
        if data["shape"] != list(grid.shape):
            return None
        packed = zlib.decompressobj().decompress(base64.b64decode(data["bits"]), -(-count // 8))
        marked = np.unpackbits(np.frombuffer(packed, np.uint8))[:count].reshape(grid.shape)
    except (ValueError, TypeError, LookupError, zlib.error):
        return None
    display = {"opacity": 0.2}
    return with_brush(
        overlay(picture, marked, "within", grid, {"names": {}}, colors={1: "#ffffff"}, display=display)
    )
