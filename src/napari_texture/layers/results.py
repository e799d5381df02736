"""Results as specifications of layers: computed on any thread, and made into layers on the GUI thread."""

import math
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any, NamedTuple

import numpy as np
from napari.layers import Image, Labels, Layer

from ..bank import TextureBank
from ..core.cache import FeatureCache
from ..core.errors import TextureError
from ._grid import LayerGrid
from .classes import colors_of, hidden_in, label_colormap, name_table
from .geometry import Placement
from .image import MAX_PIXELS, ImageSnapshot, as_layers


@dataclass(frozen=True, eq=False)
class LayerSpec:
    """All that a layer is made from. Labels have the `colors` of their classes, or the `table` of their objects."""

    name: str
    data: Any
    placement: Placement
    metadata: Mapping[str, Any] = field(default_factory=dict)
    display: Mapping[str, Any] = field(default_factory=dict)
    colors: Mapping[int, str] | None = None
    table: Mapping[str, Sequence[Any]] | None = None

    @property
    def is_result(self) -> bool:
        """Whether it came from `segment` or `classify`, whose results say if they are "partial"."""
        return "partial" in self.metadata

    def make(self) -> Any:
        """A new layer."""
        keywords = {**self.placement.keywords(), **self.display, "multiscale": False}
        keywords |= {"name": self.name, "metadata": dict(self.metadata)}
        # napari computes a whole plane to show it, which for a lazy slide would take hours.
        plane = self.data.shape[: self.placement.ndim][-2:]
        keywords["visible"] = isinstance(self.data, np.ndarray) or math.prod(plane) <= MAX_PIXELS
        if self._kind is Image:
            return Image(self.data, **{"rgb": False, **keywords})
        return Labels(self.data, **self._classes(), **keywords)

    def update(self, layer: Layer) -> bool:
        """Show this in an earlier result's layer, which keeps its name and look. False if it cannot."""
        if (
            not isinstance(layer, self._kind)
            or (layer.ndim, layer.multiscale) != (self.placement.ndim, False)
            or getattr(layer, "rgb", False) != self.display.get("rgb", False)
        ):
            return False
        self.placement.place(layer)
        before = dict(layer.metadata)
        layer.metadata.pop("source", None)
        layer.metadata.update(self.metadata)
        # Each of these redraws the layer, and a colormap takes longer to build than a small result.
        if self.table is not None or (self.colors is not None and not self._has_classes(layer, before)):
            with layer.events.set_data.blocker():
                for key, value in self._classes().items():
                    setattr(layer, key, value)
        layer.data = self.data
        return True

    @property
    def _kind(self) -> type[Layer]:
        return Image if self.colors is None and self.table is None else Labels

    def _has_classes(self, layer: Labels, metadata: Mapping[str, Any]) -> bool:
        shown = {
            value: color for value, color in (self.colors or {}).items() if value not in hidden_in(metadata)
        }
        same = all(metadata.get(key) == self.metadata.get(key) for key in ("names", "hidden"))
        return same and colors_of(layer.colormap, shown) == shown

    def _classes(self) -> dict[str, Any]:
        if self.table is not None:
            return {"features": self.table}
        colormap = label_colormap(self.colors or {}, hidden_in(self.metadata) if self.is_result else ())
        return {"colormap": colormap, "features": name_table(self.metadata["names"])}


class LabellingCall(NamedTuple):
    """What `segment` or `classify` was given, and what it returned."""

    picture: ImageSnapshot
    bank: TextureBank
    cache: FeatureCache | None
    result: Any
    keywords: Mapping[str, Any]


@dataclass(frozen=True, eq=False)
class ResultLayers:
    """A verb's result. `maps` are its confidence or fit, or the other channels if each has its own layer.

    `with_strictness` gives a classification at another strictness, without describing the image again.
    `probabilities` are a segmentation's, and take about as long again when they are first asked for.
    """

    main: LayerSpec
    maps: Sequence[LayerSpec] = ()
    warnings: Sequence[Warning] = ()
    call: LabellingCall | None = None
    with_strictness: Callable[[float], "ResultLayers"] | None = None
    probabilities: Callable[[], Sequence[LayerSpec]] | None = None

    def make(self) -> Any:
        """The main layer, on which `result_layers_of` finds the rest."""
        layer = self.main.make()
        # Not in its metadata, which napari copies whole when a layer is duplicated.
        layer._texture_result = self
        return layer


def result_layers_of(result: Labels) -> ResultLayers:
    (layer,) = as_layers([result], (Labels,), "result")
    if (made := getattr(layer, "_texture_result", None)) is None:
        raise TextureError(f"The layer {layer.name!r} is not a result of layers.segment or layers.classify.")
    return made


def overlay(
    picture: ImageSnapshot,
    values: Any,
    ending: str,
    grid: LayerGrid | None = None,
    metadata: Mapping[str, Any] | None = None,
    **parts: Any,
) -> LayerSpec:
    """One value for each pixel of the picture's region, or of another `grid`, under its name and an `ending`."""
    data, placement, axis = (grid or picture.grid).spanning(picture.channels).overlay(values)
    return LayerSpec(
        f"{picture.name} {ending}", data, placement, inherited(picture, axis) | dict(metadata or {}), **parts
    )


def inherited(picture: ImageSnapshot, channel_axis: int | None) -> dict[str, Any]:
    """The metadata that a layer made from the picture needs to be read and saved correctly."""
    metadata = {"source": picture.source, "channel_axis": channel_axis}
    return {key: value for key, value in metadata.items() if value is not None}
