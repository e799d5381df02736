"""Choosing the bands of an image that are shown in colour."""

from napari.layers import Image
from qtpy.QtWidgets import QSizePolicy

from ...layers.composite import default_bands
from ...layers.image import ImageSnapshot
from .basic import Choice, row
from .composites import composite_of, show_composite
from .dock import Dock


class BandInput:
    """A list each for red, green and blue. They show only for an image whose bands lie along an axis."""

    def __init__(self, dock: Dock) -> None:
        self._viewer = dock.viewer
        self.colors = [
            Choice(
                "",
                f"The band that is shown {color}. It changes the picture, and not the result.",
                nothing="–",
            )
            for color in ("red", "green", "blue")
        ]
        self.widget = row(*self.colors, label="Shown as RGB")
        self._image: tuple[Image, ImageSnapshot] | None = None
        for each in self.colors:
            each.native.setSizePolicy(
                QSizePolicy.Policy.Ignored, QSizePolicy.Policy.Fixed
            )  # or three widen the dock
            dock.wiring.on(each.changed, self._on_choice)
        dock.releases.append(self._release)

    def show(self, layer: Image | None, picture: ImageSnapshot | None) -> None:
        self._image = None
        if layer is not None and picture is not None and len(picture.parts) == 1 and picture.channels > 1:
            self._image = None if picture.whole.channel_axis is None else (layer, picture)
        self.widget.visible = self._image is not None
        if self._image is not None:
            made = composite_of(self._viewer, layer)
            bands = (None,) * 3 if made is None else made.metadata["bands"]
            for each, band in zip(self.colors, bands, strict=True):
                each.offer(
                    (name.removeprefix("band "), index)
                    for index, name in enumerate(band_names(self._image[1]))
                )
                each.pick(band)

    def _on_choice(self) -> None:
        assert self._image is not None
        (layer, picture), bands = self._image, tuple(each.value for each in self.colors)
        if (made := composite_of(self._viewer, layer)) is None:
            bands = tuple(
                usual if band is None else band
                for band, usual in zip(bands, default_bands(picture), strict=True)
            )
        if made is not None and bands == (None,) * 3:
            self._viewer.layers.remove(made)
        else:
            show_composite(self._viewer, layer, bands, picture.whole.channel_axis)

    def _release(self) -> None:
        self._image = None


def band_names(picture: ImageSnapshot) -> list[str]:
    if picture.channel_names:
        return list(picture.channel_names)
    if len(picture.parts) == picture.channels:
        return [part.name for part in picture.parts]
    if picture.parts[0].rgb and picture.channels == 3:
        return ["red", "green", "blue"]
    return [f"band {number}" for number in range(1, picture.channels + 1)]
