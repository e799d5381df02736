"""Keeping strokes and results on their image when it is given a pixel size, or moved."""

from typing import Any, NamedTuple
from weakref import WeakKeyDictionary, WeakSet, ref

import numpy as np
from napari.layers import Layer

from ...layers.geometry import Placement

# The events of a layer that moves in the world.
MOVES = ("scale", "translate", "rotate", "shear", "affine", "units")


class _Tie(NamedTuple):
    image: ref[Any]
    own: Placement
    theirs: Placement


class Followers:
    """A layer that the user has moved since it was tied is left alone: they may be moving both, one by one."""

    def __init__(self) -> None:
        self._ties: WeakKeyDictionary[Layer, _Tie] = WeakKeyDictionary()
        self._watched: WeakSet[Layer] = WeakSet()

    def tie(self, layer: Layer, image: Layer, since: Placement | None = None) -> None:
        """From now on, or `since` the image had that placement, the layer stays where it is on the image."""
        if getattr(layer.metadata.get("anchor"), "on_map", False):
            return  # shapes on a map are right where they are, and the image may be moved to fit them
        self._ties[layer] = _Tie(ref(image), Placement.of(layer), since or Placement.of(image))
        if image not in self._watched:
            self._watched.add(image)
            for name in MOVES:
                getattr(image.events, name).connect(self._on_move)
        if since is not None:
            self._carry(layer)

    def image_of(self, layer: Layer) -> Layer | None:
        return self._ties[layer].image() if layer in self._ties else None

    def has_slipped(self, layer: Layer) -> bool:
        """Whether the layer lies elsewhere on its image than when it was tied."""
        if (image := self.image_of(layer)) is None:
            return False
        tie, now = self._ties[layer], Placement.of(image)
        return now.ndim == tie.theirs.ndim and not tie.own.carried(tie.theirs, now).coincides_with(
            Placement.of(layer)
        )

    def _on_move(self, event: Any) -> None:
        for layer in [each for each, tie in self._ties.items() if tie.image() is event.source]:
            self._carry(layer)

    def _carry(self, layer: Layer) -> None:
        image, own, theirs = self._ties[layer]
        if (moved := image()) is None or not (np.isfinite(moved.scale).all() and np.all(moved.scale)):
            return
        now = Placement.of(moved)
        if now.ndim == theirs.ndim and not now.is_same(theirs) and Placement.of(layer).is_same(own):
            own.carried(theirs, now).place(layer)
            self._ties[layer] = _Tie(image, Placement.of(layer), now)
