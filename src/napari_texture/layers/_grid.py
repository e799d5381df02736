"""A grid of pixels in the world, in the order that the verbs use: the stack's axes, then the plane."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from ..core.errors import TextureError
from .geometry import Placement


@dataclass(frozen=True, eq=False)
class LayerGrid:
    """`axes` are the layer's axes that `shape` runs along; `placement` has those and any channel axis."""

    shape: tuple[int, ...]
    axes: tuple[int, ...]
    placement: Placement

    @property
    def channel_axis(self) -> int | None:
        return next((axis for axis in range(self.placement.ndim) if axis not in self.axes), None)

    @property
    def spatial(self) -> Placement:
        """The placement of `shape`'s axes."""
        return self.placement.along(self.axes)

    @property
    def everything(self) -> tuple[slice, ...]:
        return tuple(slice(0, size) for size in self.shape)

    def cropped(self, region: Sequence[slice]) -> "LayerGrid":
        starts = self._by_layer_axis([span.start for span in region], 0)
        shape = tuple(span.stop - span.start for span in region)
        return LayerGrid(shape, self.axes, self.placement.resampled(1, starts))

    def resized(self, shape: Sequence[int]) -> "LayerGrid":
        """The grid of this shape that covers the same ground."""
        steps = self._by_layer_axis(np.divide(self.shape, shape), 1)
        return LayerGrid(tuple(shape), self.axes, self.placement.resampled(steps))

    def plane(self, shape: Sequence[int]) -> "LayerGrid":
        """A lone plane of this shape, with the same first pixel."""
        kept = [axis for axis in range(self.placement.ndim) if axis not in self.axes[:-2]]
        rows, columns = (kept.index(axis) for axis in self.axes[-2:])
        return LayerGrid(tuple(shape), (rows, columns), self.placement.along(kept))

    def pair_with(self, other: Placement, name: str) -> tuple[list[int], list[int]]:
        """The axes that this grid shares with another layer: as positions in `shape`, and as that layer's."""
        if other.ndim == len(self.axes):
            theirs = [sorted(self.axes).index(axis) for axis in self.axes]
        else:
            theirs = [axis + other.ndim - self.placement.ndim for axis in self.axes]
        if min(theirs[-2:]) < 0:
            raise TextureError(
                f"The layer {name!r} has {other.ndim} axes, which do not include the image's plane."
            )
        return [own for own, axis in enumerate(theirs) if axis >= 0], [axis for axis in theirs if axis >= 0]

    def overlay(self, values: Any) -> tuple[Any, Placement, int | None]:
        """Arrange one value a pixel for a layer on this grid: its data, placement and channel axis."""
        values = values.transpose(np.argsort(self.axes).tolist())
        if not (axis := self.channel_axis):
            return values, self.placement.along(sorted(self.axes)), None
        # napari lines layers up by their last axes, so a channel axis that is not the first has to stay.
        return values[(slice(None),) * axis + (None,)], self.placement, axis

    def spanning(self, channels: int) -> "LayerGrid":
        """This grid with its channel axis one pixel thick, so that an overlay shows on every channel."""
        steps = self._by_layer_axis(np.ones(len(self.axes)), channels)
        return replace(self, placement=self.placement.resampled(steps))

    def _by_layer_axis(self, values: Any, for_channels: float) -> np.ndarray:
        spread = np.full(self.placement.ndim, float(for_channels))
        spread[list(self.axes)] = values
        return spread
