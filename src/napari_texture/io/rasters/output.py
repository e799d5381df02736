"""What every writer of pixels is given."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from ...core.images import Stack, Window, load
from ..classes import Legend
from ..grid import Grid
from .samples import full_scale, missing_in


@dataclass(frozen=True)
class Output:
    """An image to write, or with a `legend`, labels. `alpha` is the opacity of the image that it was made from."""

    stack: Stack
    grid: Grid
    legend: Legend | None = None
    channel_names: tuple[str, ...] = ()
    alpha: Any = None

    @property
    def dtype(self) -> np.dtype:
        return np.dtype(np.uint8) if self.stack.dtype == bool else self.stack.dtype

    @property
    def wide_dtype(self) -> np.dtype:
        """For a format that has no half floats."""
        return np.dtype(np.float32) if self.dtype == np.float16 else self.dtype

    @property
    def is_rgb(self) -> bool:
        """Whether it has three channels, on its last axis."""
        return self.stack.channels == 3 and self.stack.channel_axis == len(self.stack.shape)

    @property
    def has_mask(self) -> bool:
        """Whether some pixels are masked, or in a lazy array may be."""
        data = self.stack.data
        return np.ma.isMaskedArray(data._meta) if hasattr(data, "dask") else np.ma.is_masked(data)

    def read(self, window: Window) -> tuple[np.ndarray, np.ndarray]:
        """A window as (rows, columns, channels), and which of those samples are missing.

        Missing floats are NaN. Missing integers keep what lies under their mask, such as a scanner's padding.
        """
        key, axis = list(window.key), self.stack.channel_axis
        if axis is None:
            piece = load(self.stack.data[tuple(key)])[..., None]
        else:
            place = sum(isinstance(each, slice) for each in key[:axis])
            piece = np.moveaxis(load(self.stack.data[(*key[:axis], slice(None), *key[axis:])]), place, -1)
        pixels, missing = np.ma.getdata(piece).astype(self.dtype), missing_in(piece)
        if pixels.dtype.kind == "f":
            pixels[missing] = np.nan
        return pixels, missing

    def read_with_alpha(self, window: Window) -> np.ndarray:
        """A window with opacity as a further channel. What was transparent and has been filled in is opaque."""
        pixels, missing = self.read(window)
        opaque = full_scale(pixels.dtype)
        opacity = np.full(window.shape, opaque)
        if self.alpha is not None:
            source = np.asarray(self.alpha[window.key])
            scaled = source * (float(opaque) / float(full_scale(source.dtype)))
            opacity = np.where(source == 0, opaque, scaled if pixels.dtype.kind == "f" else scaled.round())
        return np.dstack([pixels, np.where(missing.all(axis=-1), 0, opacity).astype(pixels.dtype)])
