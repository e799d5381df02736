"""Choosing which of an image's channels are used."""

from collections.abc import Sequence

from psygnal import Signal
from qtpy.QtCore import Qt

from ...layers.image import ImageSnapshot
from ..controls.band_input import band_names
from ..controls.basic import Column, Note, row
from ..controls.dock import Dock
from ..controls.listing import TEXT_ROW, Listing

Channels = tuple[int | str, ...] | None


class ChannelList(Column):
    """A tick for each. The choice holds for every image with the same channels."""

    edited = Signal()

    def __init__(self, dock: Dock) -> None:
        self.listing = Listing(1, 0, "Untick a channel that says nothing of the classes.", TEXT_ROW)
        self.all_button = dock.button("All or none", "Tick every channel, or untick them all.", self._toggle)
        self._caption = Note()
        super().__init__(row(self._caption, self.all_button))
        self.native.layout().addWidget(self.listing)
        self._keys: list[int | str] = []
        self._chosen: Channels = None
        dock.wiring.on(self.listing.itemChanged, self._on_tick)

    @property
    def chosen(self) -> Channels:
        """By name if the image has names, and None for all."""
        if self._chosen is None or not self._keys or not set(self._chosen) < set(self._keys):
            return None
        return self._chosen

    def choose(self, channels: Sequence[int | str] | None) -> None:
        self._chosen = None if channels is None else tuple(channels)
        self._show()
        self.edited.emit()

    def offer(self, picture: ImageSnapshot | None) -> None:
        """List a picture's channels, unless it has only one, or a layer for each that is ticked already."""
        names = [] if picture is None or picture.channels == len(picture.parts) else band_names(picture)
        is_named = picture is not None and picture.channel_names and len(set(names)) == len(names)
        self._keys = list(names) if is_named else list(range(len(names)))
        self.listing.blockSignals(True)
        for item, name in zip(self.listing.resized(len(names)), names, strict=True):
            item.setText(0, name)
        self._show()

    def _show(self) -> None:
        used = self._keys if self.chosen is None else self.chosen
        self.listing.blockSignals(True)
        for item, key in zip(self.listing.lines, self._keys, strict=True):
            item.setCheckState(0, Qt.CheckState.Checked if key in used else Qt.CheckState.Unchecked)
        self.listing.blockSignals(False)
        self._caption.say(f"Use {len(used)} of {len(self._keys)} channels")
        self.visible = bool(self._keys)

    def _on_tick(self) -> None:
        ticked = (item.checkState(0) == Qt.CheckState.Checked for item in self.listing.lines)
        self.choose([key for key, is_ticked in zip(self._keys, ticked, strict=True) if is_ticked])

    def _toggle(self) -> None:
        self.choose(() if self.chosen is None else None)
