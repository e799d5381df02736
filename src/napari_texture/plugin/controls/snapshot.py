"""What a job is given of the image, the strokes and the bank."""

import threading
from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any

from napari.layers import Image, Layer

from ...bank import TextureBank
from ...core.errors import TextureError
from ...core.progress import Callback
from ...layers.geometry import Placement
from ...layers.image import ImageSnapshot
from ...layers.labelling import as_taught, make_bank
from ...layers.paint import KnownClasses, PaintSnapshot
from ...layers.planes import painted_planes
from ...layers.volumes import stacking_of, timeless_axes
from ...run import Reading
from ..project.banks import Painting, grown
from ..project.drawn_shapes import shapes_to_json
from ..project.masks import Mask
from ..project.records import ImageRecord


@dataclass(frozen=True, eq=False)
class InputSnapshot:
    """`known` is the bank less its copy of these strokes. Only the GUI thread may use the layers and `painting`.

    `chosen` is the image as the controls say to read it. With `by_paint`, the strokes settle the plane.
    """

    chosen: ImageSnapshot
    placement: Placement
    noted: ImageRecord
    paint: PaintSnapshot | None
    known: TextureBank | None
    images: list[Image]
    strokes: Layer | None
    painting: Painting | None
    by_paint: bool = True
    within: Mask | None = None
    levels: Sequence[ImageSnapshot] = ()
    # The run and the class list both need the examples, and the second to ask takes those of the first.
    _own: list[TextureBank | None] = field(default_factory=list)
    _reading_strokes: Any = field(default_factory=threading.Lock)

    @cached_property
    def is_volume(self) -> bool:
        """Whether the strokes are read as a volume's. Use it off the GUI thread."""
        picture = self._taught.upright() if self.by_paint else self._taught
        found = stacking_of(picture, self.noted.reading.volume, bank=self.known, paint=self.paint)
        return found.spacing is not None

    @cached_property
    def reading(self) -> Reading:
        """Slice by slice, a stack is labelled in the plane that it is painted in, however the view is turned.

        That plane never runs through time.
        """
        reading = self.noted.reading
        if self.is_volume:
            return replace(reading, plane=None)
        if not self.by_paint or len((picture := self._taught).shape) < 3:
            return reading
        spatial, last = timeless_axes(picture), tuple(sorted(picture.whole.axes)[-2:])
        painted = [] if self.paint is None else painted_planes(picture, self.paint)
        planes = [tuple(spatial[-2:]), reading.plane or last, *painted]
        plane = next((each for each in reversed(planes) if len({*each} & {*spatial}) == 2), last)
        return replace(reading, plane=None if plane == last else plane)

    @cached_property
    def picture(self) -> ImageSnapshot:
        """The image, read as the strokes have it. Use it off the GUI thread."""
        if self.reading.plane == self.noted.reading.plane:
            return self.chosen
        return self.chosen.in_plane(self.reading.plane or sorted(self.chosen.whole.axes)[-2:])

    @cached_property
    def record(self) -> ImageRecord:
        shapes = None if self.paint is None else shapes_to_json(self.paint, self.placement, self.known)
        within = None if self.within is None else self.within.as_json
        return replace(self.noted, reading=self.reading, shapes=shapes, within=within).sealed()

    @property
    def _taught(self) -> ImageSnapshot:
        return as_taught(self.chosen.uncropped(), self.paint, self.known)

    def own(self, progress: Callback | None = None) -> TextureBank | None:
        """The examples under the strokes; None if nothing is painted."""
        with self._reading_strokes:
            if not self._own:
                self._own.append(self._read_strokes(progress))
        return self._own[0]

    def joined(self, own: TextureBank | None) -> TextureBank:
        """The bank and the strokes together."""
        if own is not None:
            return grown(self.known, own)
        if self.known is None:
            raise TextureError("Nothing is painted yet. Paint a few strokes on each texture, or open a bank.")
        return self.known

    def bank(self, progress: Callback | None = None) -> TextureBank:
        return self.joined(self.own(progress))

    def _read_strokes(self, progress: Callback | None) -> TextureBank | None:
        if self.paint is None:
            return None
        try:
            return make_bank(
                self.picture, self.paint, known=self.known, volume=self.is_volume, progress=progress
            )
        except TextureError:
            if self.paint.placed_on(self.picture.whole, KnownClasses.of(self.known)).values:
                raise
            return None
