"""Putting results into the viewer without getting in the way of painting."""

import zlib
from collections.abc import Hashable
from typing import Any, NamedTuple
from weakref import ref

import numpy as np
from napari.layers import Labels, Layer
from napari.viewer import Viewer

from ...layers.geometry import Placement
from ...layers.results import LayerSpec
from ..viewer_state import ViewerState
from .dock import insert_quietly


class _Shown(NamedTuple):
    """A result layer, with the name and the checksum of the data that it was last given."""

    layer: ref[Any]
    name: str
    checksum: object


class ResultSet:
    """The result layers of one `kind` of widget. Each layer that they are made from has its own, by a key.

    Unless they are `inputs` for further work, they are not offered as an image or as strokes.
    """

    def __init__(self, viewer: Viewer, kind: str, *, inputs: bool = False) -> None:
        self._viewer, self._kind, self._inputs, self._shared = viewer, kind, inputs, ViewerState.of(viewer)

    def get(self, image: Layer | None, key: Hashable = "labels") -> Any:
        """A result that is still in the viewer."""
        shown = None if image is None else self._shared.results.get(image, {}).get((self._kind, key))
        return layer if shown and (layer := shown.layer()) in self._viewer.layers else None

    def unedited(self, image: Layer, key: Hashable) -> Any:
        """A result that is in the viewer as it was made."""
        if (layer := self.get(image, key)) is None:
            return None
        return (
            layer if self._shared.results[image][self._kind, key].checksum == checksum(layer.data) else None
        )

    def show(
        self,
        image: Layer,
        key: Hashable,
        spec: LayerSpec,
        *,
        under: Layer | None = None,
        visible: bool = True,
        follows: Placement | None = None,
    ) -> Any:
        """Update the earlier result, unless the user has edited it. A new one goes just `under` a layer.

        It stays on the image if that has moved, or moves, from the placement that it `follows`.
        """
        layers, shown = self._viewer.layers, self._shared.results.setdefault(image, {})
        if (layer := self.unedited(image, key)) is not None and not spec.update(layer):
            layers.remove(layer)
            layer = None
        if layer is None:
            if (edited := self.get(image, key)) is not None:
                self._shared.replaceable.discard(edited)
            layer = spec.make()
            layer.visible &= visible
            self._mark(layer)
            above_image = under in layers and image in layers and layers.index(under) > layers.index(image)
            insert_quietly(self._viewer, layer, layers.index(under) if above_image else len(layers))
            name = layer.name
        elif (name := shown[self._kind, key].name) == layer.name and not layer.name.startswith(spec.name):
            layer.name = spec.name
            name = layer.name
        shown[self._kind, key] = _Shown(ref(layer), name, checksum(layer.data))
        if follows is not None:
            self._shared.followers.tie(layer, image, follows)
        return layer

    def release(self, image: Layer, key: Hashable = "labels") -> None:
        """Leave a result as it is. The next one gets a layer of its own."""
        self._shared.replaceable.discard(self.get(image, key))
        self._shared.results[image].pop((self._kind, key))

    def keep_only(self, image: Layer, keys: set[Hashable]) -> None:
        """Remove the image's other results, which the newest has left out of date."""
        for kind, key in list(self._shared.results.get(image, {})):
            if kind == self._kind and key not in keys and (layer := self.unedited(image, key)) is not None:
                self._viewer.layers.remove(layer)

    def _mark(self, layer: Layer) -> None:
        if not self._inputs:
            self._shared.replaceable.add(layer)
        if isinstance(layer, Labels):
            reference, replaceable = ref(layer), self._shared.replaceable
            layer.events.paint.connect(lambda _: replaceable.discard(reference()))


def remove_results(viewer: Viewer, image: Layer) -> None:
    """Remove all that any widget has made from an image, but for what the user has edited."""
    for kind in {kind for kind, _ in ViewerState.of(viewer).results.get(image, {})}:
        ResultSet(viewer, kind).keep_only(image, set())


def checksum(data: Any) -> object:
    """Changes with an array's values, or if it is lazy, with the array."""
    if not isinstance(data, np.ndarray):
        return id(data)
    return data.shape, zlib.crc32(np.ma.getdata(data).ravel("K").view(np.uint8).data)
