"""What Segment and Classify are given besides examples: how to take a stack, which channels, and where."""

from dataclasses import replace
from typing import Any
from weakref import WeakKeyDictionary, ref

from napari.layers import Layer, Shapes

from ...bank import TextureBank
from ...core.errors import TextureError
from ...core.options import Method
from ...layers.image import ImageSnapshot
from ...layers.script import origin_of
from ...layers.strokes import levels_of
from ...layers.volumes import is_series
from ...run import Reading, Run
from ..controls.basic import Choice
from ..controls.dock import Dock
from ..controls.example_inputs import ExampleInputs
from ..controls.paint_input import AreaInput
from ..controls.snapshot import InputSnapshot
from ..project.masks import Mask, mask_from_json
from ..project.records import ImageRecord
from .channel_list import ChannelList

_WAYS = {True: "as a volume", False: "slice by slice"}


class LabellingInputs(ExampleInputs):
    """Each image keeps its own `within`."""

    def __init__(self, dock: Dock) -> None:
        super().__init__(dock)
        self.stack = Choice(
            "Stack",
            "As a volume, texture is seen in all three directions, at the layer's scale, and strokes may lie in "
            "any plane. Slice by slice, each is a picture of its own.",
        )
        self.channels = ChannelList(dock)
        about = "Shapes or labels, outside which nothing is labelled."
        self.within = AreaInput(dock, "Only within", about, "everywhere", self._new_within)
        self._mask: Mask | None = None
        self._masks: WeakKeyDictionary[Layer, ref[Any]] = WeakKeyDictionary()
        self._masked: Layer | None = None
        self.expect_volume(False)
        for signal in (self.stack.changed, self.channels.edited):
            dock.wiring.on(signal, self.changed.emit)
        for signal in (self.within.changed, self.within.painted, self.within.only.changed):
            dock.wiring.on(signal, self._on_within)
        dock.releases.append(self._release)
        self._offer()

    @property
    def reading(self) -> Reading:
        return replace(super().reading, volume=self.stack.value if self._has_depth else None)

    @property
    def mask(self) -> Mask | None:
        """It is the same object until its layer changes. An empty layer that is yet to be drawn on is none."""
        layer = self.within.layer
        if layer is None or self.image.layer is None or getattr(layer, "nshapes", 1) == 0:
            return None
        if self._mask is None and (paint := self.within.area(self.image.layer)) is not None:
            self._mask = Mask(paint, self._finest())
        return self._mask

    def expect_volume(self, is_volume: bool) -> None:
        """Say what the automatic choice comes to."""
        self._expects_volume = is_volume
        self.stack.offer([(f"automatic: {_WAYS[is_volume]}", None), *((way, v) for v, way in _WAYS.items())])

    def takes_volume(self, bank: TextureBank) -> bool:
        """Whether a bank will be applied as the blocks of a volume."""
        is_volume = self._expects_volume if self.stack.value is None else self.stack.value
        return self._has_depth and is_volume and all(example.spacing for example in bank.examples)

    def describe(self, verb: str, method: Method) -> Run:
        run = replace(super().describe(verb, method), channels=self.channels.chosen)
        if self.mask is None:
            return run
        return replace(run, within=origin_of(self.within.layer), within_label=self.within.label)

    def apply(self, run: Run) -> None:
        self.stack.pick(run.reading.volume)
        self.channels.choose(run.channels)

    def snapshot(self, **more: Any) -> InputSnapshot:
        layers, axis = self.image.layers, self.reading.channel_axis
        levels = levels_of(layers, channel_axis=axis) if layers[0].multiscale else ()
        self.latest = replace(super().snapshot(**more), within=self.mask, levels=levels)
        return self.latest

    def check(self) -> None:
        if self.channels.chosen == ():
            raise TextureError("No channel is ticked. Tick one or more under Options.")

    def restore_mask(self, record: ImageRecord) -> None:
        """Give the image the mask that a project has for it, unless it has one."""
        if record.within and self.within.layer is None:
            active = self._dock.viewer.layers.selection.active
            if (layer := mask_from_json(record.within, self._finest())) is not None:
                self.within.pick(self._dock.viewer.add_layer(layer))
                self._dock.viewer.layers.selection.active = active

    def refresh(self) -> None:
        self.within.refresh()
        super().refresh()

    def _finest(self) -> ImageSnapshot:
        return ImageSnapshot.of(self.image.layers, channel_axis=self.image.reading.channel_axis)

    def _offer(self) -> None:
        picture = None if self.image.layer is None else self.image.picture()
        self._has_depth = picture is not None and len(picture.shape) > 2 and not is_series(picture)
        self.stack.visible = self._has_depth
        self.channels.offer(picture)

    def _on_image(self) -> None:
        self._offer()
        self._mask, image = None, self.image.layer
        if image is not self._masked:
            self._masked, own = image, None if image is None else self._masks.get(image)
            self.within.pick(own() if own is not None and own() in self.within.candidates else None)
        super()._on_image()

    def _on_within(self) -> None:
        self._mask, layer, image = None, self.within.layer, self.image.layer
        if image is not None and image is self._masked:
            self._masks.pop(image, None)
            if layer is not None:
                self._masks[image] = ref(layer)
                if self._dock.shared.followers.image_of(layer) is None:
                    self._dock.shared.followers.tie(layer, image)
        self.changed.emit()

    def _new_within(self) -> Layer:
        """Flat, so that on a stack it counts on every slice."""
        placement = self._finest().whole.plane((1, 1)).spatial.keywords()
        look = {"face_color": "transparent", "edge_color": "white", "edge_width": 2}
        return Shapes(ndim=2, name=f"{self.image.layers[0].name} within", **look, **placement)

    def _release(self) -> None:
        self._mask = self._masked = None
