"""Putting a bank's strokes back, as soon as the image that they were painted on is chosen."""

from collections.abc import Callable, Sequence
from contextlib import suppress
from typing import Any
from weakref import ref

import numpy as np
from napari.layers import Image, Layer

from ...bank import Example
from ...core.errors import TextureError
from ...layers.labelling import make_bank
from ...layers.paint import PaintSnapshot
from ...layers.results import LayerSpec
from ...layers.strokes import levels_of, restored, with_brush
from ..controls.jobs import BackgroundJob, JobQueue
from ..controls.status import present
from ..project.banks import OpenBank, paint_of
from ..project.drawn_shapes import shapes_from_json
from ..project.records import ImageRecord, records_of
from .dock import LabellingDock


class StrokeRestorer:
    def __init__(self, dock: LabellingDock) -> None:
        self._dock, self._inputs = dock, dock.teaching
        self._jobs = JobQueue(dock.native)
        self._tried: object = None
        self._soon = dock.timer(0, self.restore)
        dock.queues.append(self._jobs)
        dock.wiring.on(self._jobs.failed, dock.errands.fail, told=True)
        dock.wiring.on(self._inputs.changed, self._on_change)

    def restore(self, *, asked: bool = False, then: Callable[[], object] = lambda: None) -> None:
        """Unless `asked`, strokes that the user has on the image stay the chosen ones."""
        inputs = self._inputs
        self._soon.stop()
        self._tried = self._subject()
        entry, image = present(inputs.entry, "bank") if asked else inputs.entry, inputs.image.layer
        if entry is None or image is None or self._take_up(entry, image, asked):
            then()
            return
        bank, snapshot, name = entry.bank, inputs.snapshot(), image.name
        levels = levels_of(snapshot.images, channel_axis=inputs.reading.channel_axis)

        def work(job: BackgroundJob) -> tuple[LayerSpec | None, list[Example], int | None]:
            sizes = {tuple(sorted(each.for_bank(bank).whole.shape)) for each in levels}
            if not any(tuple(sorted(each.source_shape)) in sizes for each in bank.examples):
                return None, [], None
            spec, found = restored(levels, bank)
            with suppress(TextureError):
                if found and (own := snapshot.own(job.progress)) is not None:
                    return spec, found, paint_of(own.examples)
            return spec, found, None

        def done(result: tuple[LayerSpec | None, list[Example], int | None]) -> None:
            spec, found, painted = result
            if (
                inputs.entry is not entry
                or inputs.image.layer is not image
                or self._take_up(entry, image, False)
            ):
                then()
            elif inputs.strokes.layer is not snapshot.strokes or entry.bank.examples != bank.examples:
                self.restore(asked=asked, then=then)
            elif spec is None or not found:
                if asked:
                    raise TextureError(f"None of the bank's examples was painted on {name!r}.")
                then()
            elif painted is None or (asked and painted != paint_of(found)):
                self._put_back(entry, spec, found, then)
            else:
                if painted == paint_of(found):
                    entry.claim(present(snapshot.painting, "layer of strokes"), found, name)
                    inputs.changed.emit()
                then()

        self._jobs.replace(BackgroundJob("Finding the strokes", work, done))

    def _subject(self) -> object:
        image = self._inputs.image
        return (
            self._inputs.entry,
            image.layer and [ref(each) for each in image.layers],
            image.reading.channel_axis,
        )

    def _on_change(self) -> None:
        if self._subject() != self._tried:
            self._soon.start()

    def _take_up(self, entry: OpenBank, image: Image, asked: bool) -> bool:
        """Whether the bank's strokes on this image are in the viewer already."""
        painting = next((each for each in entry.sources if each.is_open and each.image() is image), None)
        if painting is not None and (asked or self._inputs.strokes.layer is None):
            self._inputs.strokes.pick(painting.strokes())
            self._inputs.strokes.take_tool()
        return painting is not None

    def _put_back(
        self, entry: OpenBank, spec: LayerSpec, found: Sequence[Example], then: Callable[[], object]
    ) -> None:
        """As shapes if they were drawn so, and those still give the bank's examples."""
        inputs, bank = self._inputs, entry.bank
        image, name = inputs.image.layer, inputs.image.layers[0].name
        record = next((each for each in records_of(bank) if each.source == found[0].source), None)
        if record is not None:
            inputs.image.choose(inputs.image.layers, record.reading)
            self._tried = self._subject()

        def add(layer: Layer) -> None:
            if (
                inputs.entry is entry
                and inputs.image.layer is image
                and not self._take_up(entry, image, False)
            ):
                entry.claim(self._dock.shared.painting(layer, image), found, name)
                self._dock.shared.used_on[layer] = ref(image)
                if record is not None:
                    inputs.restore_mask(record)
                inputs.strokes.add(layer)
                if record is not None:
                    restore_scale(inputs.image.layers, record)
            then()

        shapes = record and record.shapes and shapes_from_json(record.shapes, image, bank)
        if record is None or not isinstance(shapes, Layer):
            add(with_brush(spec))
            return
        picture, paint = inputs.image.picture(), PaintSnapshot.of(shapes)
        plane, volume = record.reading.plane, record.reading.volume

        def fits(job: BackgroundJob) -> bool:
            with suppress(TextureError, ValueError):
                own = make_bank(
                    picture.in_plane(plane) if plane else picture, paint, known=bank, volume=volume
                )
                return paint_of(own.examples) == paint_of(found)
            return False

        self._jobs.replace(
            BackgroundJob("Finding the shapes", fits, lambda fit: add(shapes if fit else with_brush(spec)))
        )


def restore_scale(layers: Sequence[Any], record: ImageRecord) -> None:
    """Give an image the pixel size that the user had given it."""
    scale, units = np.array(record.scale or (), float), record.units
    for layer in layers:
        if scale.shape == (layer.ndim,) and np.isfinite(scale).all() and scale.all():
            if not np.allclose(layer.scale, scale):
                layer.scale = scale
            # A unit that pint does not know is its error, of whatever class.
            with suppress(Exception):
                if units and units != tuple(map(str, layer.units)) and all(map(str.isidentifier, units)):
                    layer.units = units
