"""Choosing the image, and how to read it: its channels and its level of resolution."""

import math
from collections.abc import Sequence
from typing import Any
from weakref import WeakKeyDictionary

from magicgui.widgets import Widget
from napari.layers import Image
from psygnal import Signal

from ...core.errors import TextureError
from ...layers.image import ImageSnapshot
from ...layers.sources import Source
from ...run import Reading
from ..project.following import MOVES
from .band_input import BandInput
from .basic import Choice, Column, tick
from .dock import Dock
from .status import Connections

AS_OPENED, SEVERAL_LAYERS = "as opened", "several layers"

# A longer axis is not offered as channels: hyperspectral bands fit, and most rows and columns do not.
_MOST_CHANNELS = 512
# A multiscale image starts at the finest level of at most this many pixels, which is labelled in seconds.
_BRISK_PIXELS = 2**24


class ImageInput:
    """Only the controls that the chosen image needs are shown."""

    changed = Signal()
    repainted = Signal(Image)

    def __init__(self, dock: Dock) -> None:
        self._viewer = dock.viewer
        self.choice = Choice("Image", "The image to work on.")
        self.channels = Choice(
            "Channels", "Where the image's colours or bands are: on an axis, or in several layers."
        )
        self.siblings = Column()
        self.level = Choice(
            "Resolution", "The level to work at. A coarser one is faster and sees larger patterns."
        )
        self.bands = BandInput(dock)
        self.widgets: list[Widget] = [
            self.choice,
            self.channels,
            self.siblings,
            self.bands.widget,
            self.level,
        ]
        # How each image was last read, for when the user comes back to it.
        self._readings: WeakKeyDictionary[Image, Reading] = WeakKeyDictionary()
        # In the order of their arrival: dragging layers about must not swap the channels under a bank.
        self._known: list[Image] = []
        self._siblings: list[Image] = []
        self._followed: Image | None = None
        self._channels_chosen = False
        self._state: object = None
        self._dock, self._watch = dock, Connections(dock.status)
        dock.releases.append(lambda: self._follow(None))
        dock.wiring.on(self.choice.changed, self.refresh)
        dock.wiring.on(self.channels.changed, self._on_channels)
        dock.wiring.on(self.level.changed, self.refresh)

    @property
    def layer(self) -> Image | None:
        return self.choice.value

    @property
    def layers(self) -> list[Image]:
        """The layer, or one for each channel."""
        if self.layer is None:
            raise TextureError("Open an image first.")
        if self.channels.value != SEVERAL_LAYERS:
            return [self.layer]
        ticked = [layer for layer, box in zip(self._siblings, self.siblings, strict=True) if box.value]
        return ticked or [self.layer]

    @property
    def reading(self) -> Reading:
        axis = self.channels.value
        return Reading(axis if isinstance(axis, int) else None, self.level.value or 0)

    def picture(self, **more: Any) -> ImageSnapshot:
        return ImageSnapshot.of(self.layers, **self.reading.keywords, **more)

    def choose(self, layers: Sequence[Image], reading: Reading) -> None:
        """Take an image, or a layer for each of its channels, and read it so as far as it can be."""
        self._known = [each for each in self._known if each not in layers] + list(layers)
        if self.layer not in layers:
            self.choice.pick(layers[0])
        self.refresh()
        self._read_as(reading)
        if layers[1:]:
            self.channels.pick(SEVERAL_LAYERS)
            self._channels_chosen = True
            for layer, box in zip(self._siblings, self.siblings, strict=True):
                with box.changed.blocked():
                    box.value = layer in layers
        self.refresh()

    def _read_as(self, reading: Reading) -> None:
        self.level.pick(reading.level)
        if reading.channel_axis is not None:
            self.channels.pick(reading.channel_axis)
            self._channels_chosen = True
            self._show_plane()

    def displayed_plane(self) -> tuple[int, ...] | None:
        """The layer's axes that are on screen, if the view of a volume is rolled away from its last two."""
        grid, dims = self.picture().whole, self._viewer.dims
        shown = tuple(sorted(axis - dims.ndim + grid.placement.ndim for axis in dims.displayed))
        return shown if len(shown) == 2 and set(shown) <= set(grid.axes) and shown != grid.axes[-2:] else None

    def refresh(self) -> None:
        """Catch up with the viewer's layers and with the controls."""
        images = [
            each
            for each in self._viewer.layers
            if isinstance(each, Image) and each not in self._dock.shared.replaceable
        ]
        arrived = [each for each in images if each not in self._known]
        self._known = [each for each in self._known if each in images] + arrived
        kept = self.layer in images
        self.choice.offer((each.name, each) for each in reversed(images))
        if not kept and self._viewer.layers.selection.active in images:
            self.choice.pick(self._viewer.layers.selection.active)
        elif arrived and _was_opened(arrived[-1]):
            self.choice.pick(arrived[-1])
        if is_new := self.layer is not self._followed:
            self._follow(self.layer)
        self._offer_channels()
        self._offer_levels(is_new)
        if is_new and self.layer is not None and self.layer in self._readings:
            self._read_as(self._readings[self.layer])
        if self.layer is not None:
            self._readings[self.layer] = self.reading
        self.bands.show(self.layer, self.layer and self.picture())
        state = (self.layer and self.layers, self.reading)
        if state != self._state:
            self._state = state
            self.changed.emit()

    def _follow(self, layer: Image | None) -> None:
        self._watch.cut()
        self._followed, self._channels_chosen = layer, False
        if layer is not None:
            self._watch.on(layer.events.data, self._on_data)
            for moved in MOVES:
                self._watch.on(getattr(layer.events, moved), self.changed.emit)

    def _on_data(self) -> None:
        self._state = None
        self.repainted.emit(self.layer)
        self.refresh()

    def _on_channels(self) -> None:
        self._channels_chosen = True
        self._show_plane()
        self.refresh()

    def _show_plane(self) -> None:
        """Give the chosen channel axis a slider. While it is on screen, the image is a thin strip."""
        dims, axis = self._viewer.dims, self.channels.value
        if self.layer is None or not isinstance(axis, int):
            return
        if (axis := axis + dims.ndim - self.layer.ndim) in dims.displayed:
            dims.order = (axis, *(other for other in range(dims.ndim) if other != axis))
            self._viewer.reset_view()

    def _offer_channels(self) -> None:
        layer, siblings = self.layer, []
        items: list[tuple[str, object]] = []
        if layer is not None and not layer.rgb:
            shape = tuple(layer.level_shapes[0])
            siblings = [each for each in self._known if _kind(each) == _kind(layer)]
            axis = ImageSnapshot.of(layer).whole.channel_axis
            plain = "automatic" if layer.ndim > 2 else "this layer alone"
            items = [(plain if axis is None else f"on axis {axis} ({shape[axis]})", AS_OPENED)]
            source = layer.metadata.get("source")
            is_scan = layer.ndim == 3 and isinstance(source, Source) and source.grid.patient is not None
            if axis is None and layer.ndim > 2 and not is_scan:
                items += [(f"on axis {a} ({n})", a) for a, n in enumerate(shape) if n <= _MOST_CHANNELS]
            if len(siblings) > 1:
                items.append(("one in each of several layers", SEVERAL_LAYERS))
        self.channels.offer(items)
        if not self._channels_chosen:
            # napari makes channels additive when it splits an image into layers.
            split = len(siblings) > 1 and all(each.blending == "additive" for each in siblings[1:])
            self.channels.pick(SEVERAL_LAYERS if split else AS_OPENED)
        if siblings != self._siblings:
            off = [each for each, box in zip(self._siblings, self.siblings, strict=True) if not box.value]
            self.siblings.clear()
            self.siblings.extend(
                tick("", "Use this layer as a channel.", each not in off) for each in siblings
            )
            self._siblings = siblings
            for box in self.siblings:
                self._dock.wiring.on(box.changed, self._on_channels)
        for each, box in zip(siblings, self.siblings, strict=True):
            box.native.setText(each.name[:32].replace("&", "&&"))
        self.channels.visible = len(items) > 1
        self.siblings.visible = self.channels.value == SEVERAL_LAYERS

    def _offer_levels(self, is_new: bool) -> None:
        shapes = [] if self.layer is None else [s[: self.layer.ndim][-2:] for s in self.layer.level_shapes]
        self.level.offer(
            (f"level {n}: {rows:,} × {columns:,}", n) for n, (rows, columns) in enumerate(shapes)
        )
        if is_new:
            brisk = (level for level, shape in enumerate(shapes) if math.prod(shape) <= _BRISK_PIXELS)
            self.level.pick(next(brisk, len(shapes) - 1))
        self.level.visible = len(shapes) > 1


def _kind(layer: Image) -> object:
    """What the channels of one image have in common."""
    shapes = [tuple(shape) for shape in layer.level_shapes]
    return layer.rgb, shapes, layer.metadata.get("synthetic"), layer.metadata.get("seed")


def _was_opened(layer: Image) -> bool:
    """Whether this is the user's next image, and not a further channel or something that was computed."""
    return bool(layer.source.path or layer.source.sample) and layer.blending != "additive"
