"""Putting results into the viewer without getting in the way of painting."""

from collections.abc import Hashable
from weakref import WeakKeyDictionary, WeakValueDictionary, ref

from napari.layers import Labels, Layer
from napari.viewer import Viewer

from ...layers.results import LayerSpec
from ..controls.dock import insert_quietly
from ..viewer_state import ViewerState


class ResultSet:
    """One widget's result layers. Each image has its own, told apart by a key."""

    def __init__(self, viewer: Viewer) -> None:
        self._viewer, self._replaceable = viewer, ViewerState.of(viewer).replaceable
        self._layers: WeakKeyDictionary[Layer, WeakValueDictionary[Hashable, Layer]] = WeakKeyDictionary()

    def get(self, image: Layer | None, key: Hashable = "labels") -> Layer | None:
        """A result that is still in the viewer."""
        layer = self._layers[image].get(key) if image is not None and image in self._layers else None
        return layer if layer is not None and layer in self._viewer.layers else None

    def show(
        self, image: Layer, key: Hashable, spec: LayerSpec, *, under: Layer | None, visible: bool = True
    ) -> Layer:
        """Update the earlier result, unless the user has painted on it. A new one goes just `under` a layer."""
        earlier = self.get(image, key)
        if earlier is not None and earlier in self._replaceable:
            if spec.update(earlier):
                return earlier
            self._viewer.layers.remove(earlier)
        layer = spec.make()
        layer.visible &= visible
        self._replaceable.add(layer)
        if isinstance(layer, Labels):
            reference, replaceable = ref(layer), self._replaceable
            layer.events.paint.connect(lambda _: replaceable.discard(reference()))
        self._layers.setdefault(image, WeakValueDictionary())[key] = layer
        layers = self._viewer.layers
        above_image = under in layers and layers.index(under) > layers.index(image)
        insert_quietly(self._viewer, layer, layers.index(under) if above_image else len(layers))
        return layer

    def keep_only(self, image: Layer, keys: set[Hashable]) -> None:
        """Remove the image's other results, which the newest has left out of date."""
        for key in set(self._layers.get(image, {})) - keys:
            if (layer := self.get(image, key)) is not None and layer in self._replaceable:
                self._viewer.layers.remove(layer)
