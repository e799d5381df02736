"""Where a layer's pixels lie in the world, as plain matrices that any thread may use."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cache
from typing import Any

import numpy as np
from napari.layers import Layer
from napari.utils.transforms import Affine
from napari.utils.transforms.transform_utils import decompose_linear_matrix

from ..bank import PixelSize
from ..core.errors import TextureError


@dataclass(frozen=True, eq=False)
class Placement:
    """A layer's transform: `physical` is its scale, shear, rotation and translation, and `affine` follows."""

    physical: np.ndarray
    affine: np.ndarray
    units: tuple[Any, ...]
    axis_labels: tuple[str, ...]

    @classmethod
    def of(cls, layer: Layer) -> "Placement":
        scale = np.array(layer.scale)
        if not (np.isfinite(scale).all() and scale.all()):
            raise TextureError(f"The layer {layer.name!r} has the scale {scale.tolist()}, so it has no size.")
        try:  # napari takes this matrix apart for the public attributes, which live mode would wait for
            physical = layer._transforms["data2physical"]
        except (AttributeError, LookupError):
            physical = Affine(scale=scale, translate=layer.translate, rotate=layer.rotate, shear=layer.shear)
        matrices = (np.array(each.affine_matrix) for each in (physical, layer.affine))
        return cls(next(matrices), next(matrices), tuple(layer.units), tuple(layer.axis_labels))

    @classmethod
    def world(cls, units: Sequence[Any]) -> "Placement":
        """The world itself, counted in these units."""
        return cls(np.eye(len(units) + 1), np.eye(len(units) + 1), tuple(units), ("",) * len(units))

    @property
    def ndim(self) -> int:
        return len(self.units)

    @property
    def to_world(self) -> np.ndarray:
        return self.affine @ self.physical

    def keywords(self) -> dict[str, Any]:
        """The arguments that give a new layer this placement."""
        linear = self.physical[:-1, :-1]
        if np.allclose(linear, np.diag(np.diag(linear)), rtol=0, atol=1e-12 * np.abs(linear).max()):
            rotate, scale = np.eye(self.ndim), np.diag(linear).copy()
            shear = np.zeros(math.comb(self.ndim, 2))
        else:
            rotate, scale, shear = decompose_linear_matrix(linear)
        return {
            "scale": scale,
            "rotate": rotate,
            "shear": shear,
            "translate": self.physical[:-1, -1].copy(),
            "affine": self.affine.copy(),
            "units": self.units,
            "axis_labels": self.axis_labels,
        }

    def along(self, axes: Sequence[int]) -> "Placement":
        """Only these axes, in this order."""
        key = np.ix_([*axes, self.ndim], [*axes, self.ndim])
        units, labels = (tuple(each[axis] for axis in axes) for each in (self.units, self.axis_labels))
        return Placement(self.physical[key], self.affine[key], units, labels)

    def with_channels(self) -> "Placement":
        """With a new first axis, for channels."""
        physical, affine = (np.eye(self.ndim + 2) for _ in range(2))
        physical[1:, 1:], affine[1:, 1:] = self.physical, self.affine
        return Placement(physical, affine, (Affine().units[0], *self.units), ("channel", *self.axis_labels))

    def resampled(self, steps: Any, starts: Any = 0) -> "Placement":
        """The placement of pixels `steps` times as large, from the one of them with index `starts` on."""
        steps = np.broadcast_to(np.asarray(steps, float), self.ndim)
        change = np.diag([*steps, 1.0])
        change[:-1, -1] = steps * starts + (steps - 1) / 2
        return replace(self, physical=self.physical @ change)

    def to_indices_of(self, other: "Placement") -> np.ndarray:
        """The matrix that takes this layer's indices to those of another with as many axes."""
        factors = [_conversion(own, theirs) for own, theirs in zip(self.units, other.units, strict=True)]
        try:
            return np.linalg.solve(other.to_world, np.diag([*factors, 1.0]) @ self.to_world)
        except np.linalg.LinAlgError as error:
            raise TextureError("A layer's transform flattens it, so nothing can be placed on it.") from error

    def carried(self, before: "Placement", after: "Placement") -> "Placement":
        """Where this layer goes to stay on another that moves. napari lines the two up by their last axes."""
        count = min(self.ndim, before.ndim)
        own, before, after = (
            each.along(range(each.ndim - count, each.ndim)) for each in (self, before, after)
        )
        physical, affine, last = self.physical.copy(), self.affine.copy(), np.s_[-count - 1 :, -count - 1 :]
        physical[last], affine[last] = after.physical @ own.to_indices_of(before), after.affine
        return Placement(physical, affine, (*self.units[:-count], *after.units), self.axis_labels)

    def is_same(self, other: "Placement") -> bool:
        return self.units == other.units and self.coincides_with(other)

    def place(self, layer: Layer) -> None:
        """Give a layer this placement."""
        if not self.is_same(Placement.of(layer)):
            for key, value in self.keywords().items():
                setattr(layer, key, value)

    def coincides_with(self, other: "Placement") -> bool:
        return self.ndim == other.ndim and np.allclose(
            self.to_indices_of(other), np.eye(self.ndim + 1), rtol=0, atol=1e-6
        )

    def spacing(self) -> list[tuple[float, str]]:
        """The length of a pixel along each axis, and the unit's symbol, which is empty if there is none."""
        lengths = np.linalg.norm(self.to_world[:-1, :-1], axis=0)
        return [(float(length), _symbol(unit)) for length, unit in zip(lengths, self.units, strict=True)]

    def pixel_size(self) -> PixelSize:
        """The size of a pixel in the last two axes."""
        (height, unit), (width, _) = self.spacing()[-2:]
        return PixelSize(height, width * _conversion(self.units[-1], self.units[-2]), unit)


def _conversion(unit: Any, target: Any) -> float:
    """As in napari, units that do not compare, such as pixels and metres, are taken to be the same."""
    if unit == target or not (_symbol(unit) and _symbol(target) and unit.is_compatible_with(target)):
        return 1.0
    return float((1.0 * unit).to(target).magnitude)


@cache
def _symbol(unit: Any) -> str:
    return "" if str(unit) in ("pixel", "dimensionless") else f"{unit:~}"
