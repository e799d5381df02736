"""The inputs that give examples: an image, the strokes on it, and a bank of examples from elsewhere."""

import re
from dataclasses import replace
from pathlib import Path
from typing import Any
from weakref import ref

import numpy as np
from napari.layers import Image, Labels, Layer
from psygnal import Signal

from ...bank import TextureBank
from ...core.options import Method
from ...layers import name_classes, new_strokes
from ...layers.classes import class_colors
from ...layers.geometry import Placement
from ...layers.script import origin_of
from ...run import Reading, Run
from ..project.banks import SUFFIX, OpenBank, Painting
from ..project.records import ImageRecord
from .basic import Choice, ask_to_open, row
from .dock import Dock
from .image_input import ImageInput
from .paint_input import PaintInput
from .snapshot import InputSnapshot

_ROLES: tuple[str, ...] = ("example", "hole", "source", "layout", "truth", "regions", "within")
_ROLES += ("objects", "segmented", "classified")  # results


def role_of(layer: Layer) -> str | None:
    """What a layer's name says that it marks, if that is not examples of classes."""
    return next((role for role in _ROLES if role in re.findall("[a-z]+", layer.name.lower())), None)


class ExampleInputs:
    """Keeps each image with its own strokes. `changed` tells of anything that could alter a result."""

    changed = Signal()
    opened = Signal(OpenBank)

    def __init__(self, dock: Dock) -> None:
        self._dock, self.banks = dock, dock.shared.banks
        self.image = ImageInput(dock)
        about = "The Labels or Shapes layer that marks examples of each texture."
        self.strokes = PaintInput(dock, "Strokes", about, "none yet", self._new_strokes)
        self.strokes.takes_results = False
        self.bank = Choice(
            "Bank", "Examples from other images, to use together with the strokes.", nothing="none"
        )
        self.open_button = dock.button(
            "Open…", "Open a .textures file. You can also drop one on the window.", self._ask_to_open
        )
        self.bank_row = row(self.bank, self.open_button, label="Bank")
        # The last snapshot, unless something has changed since.
        self.latest: InputSnapshot | None = None
        self._image: Layer | None = None
        self._plane: tuple[int, ...] | None = None
        dock.wiring.on(self.changed, self._drop_snapshot)
        dock.releases.append(self._drop_snapshot)
        dock.wiring.on(self.image.changed, self._on_image)
        dock.wiring.on(self.image.repainted, self._on_repaint)
        dock.wiring.on(self.strokes.changed, self._on_strokes)
        dock.wiring.on(self.strokes.stroked, self._tie_strokes)
        dock.wiring.on(self.strokes.painted, self._on_paint)
        dock.wiring.on(self.bank.changed, self.changed.emit)

    @property
    def entry(self) -> OpenBank | None:
        return self.bank.value

    @property
    def is_ready(self) -> bool:
        """Whether there is an image, and strokes or a bank to apply to it."""
        return self.image.layer is not None and not (self.strokes.layer is None and self.entry is None)

    @property
    def reading(self) -> Reading:
        return replace(self.image.reading, plane=self._plane)

    @property
    def painting(self) -> Painting | None:
        strokes, image = self.strokes.layer, self.image.layer
        return None if strokes is None or image is None else self._dock.shared.painting(strokes, image)

    @property
    def known(self) -> TextureBank | None:
        """The chosen bank, less its copy of the chosen strokes."""
        return None if self.entry is None else self.entry.besides(self.painting)

    def describe(self, verb: str, method: Method) -> Run:
        """A run on these inputs. It names the bank's file only if that holds exactly what is `known`."""
        images = () if self.image.layer is None else tuple(map(origin_of, self.image.layers))
        strokes = origin_of(self.strokes.layer) if images and self.strokes.layer is not None else None
        path = self.entry.path if self.entry is not None and self.known is self.entry.bank else None
        run = Run(verb, method, reading=self.reading, images=images, bank=str(path) if path else None)
        return replace(run, strokes=strokes, class_field=self.strokes.field.value)

    def snapshot(self, *, by_paint: bool = True, **more: Any) -> InputSnapshot:
        layers, folder = self.image.layers, self._dock.shared.folder
        self.latest = InputSnapshot(
            self.image.picture(plane=self._plane, **more),
            Placement.of(layers[0]),
            ImageRecord.of(layers, self.reading, folder=folder and str(folder)),
            self.strokes.paint(self.image.layer),
            self.known,
            layers,
            self.strokes.layer,
            self.painting,
            by_paint,
        )
        return self.latest

    def use(self, entry: OpenBank) -> None:
        self.bank.pick(entry)
        self.changed.emit()

    def open(self, path: Path) -> None:
        """Read a bank, and use it."""

        def done(bank: TextureBank) -> None:
            self.use(entry := self.banks.add(bank, path.resolve()))
            self.opened.emit(entry)

        self._dock.run_to_end("Opening the bank", lambda job: TextureBank.load(path), done)

    def tie(self) -> None:
        self._dock.ties.on(self.banks.changed, self._on_banks)
        self._dock.ties.on(self.banks.opened, self.use, told=True)
        self._on_banks()
        if self.entry is None and self.banks.entries:
            self.use(self.banks.entries[-1])

    def refresh(self) -> None:
        """Catch up with the viewer's layers."""
        layers = self._dock.viewer.layers
        for painting in self._dock.shared.paintings:
            painting.is_open = painting.strokes() in layers and painting.image() in layers
        self.strokes.refresh()
        self.image.refresh()
        if (arrived := self.strokes.arrivals()) and self.strokes.layer is None:
            self.strokes.pick(self._likeliest(arrived))

    def _ask_to_open(self) -> None:
        if path := ask_to_open(self.bank, "Open a bank", f"Texture banks (*{SUFFIX})", self._dock.folder):
            self.open(path)

    def _likeliest(self, candidates: list[Layer]) -> Layer | None:
        """The strokes that were used on the image before, or else the nearest above it that belong to no other."""
        image, layers = self.image.layer, self._dock.viewer.layers
        if image not in layers:
            return None
        used_on = self._dock.shared.used_on
        own = [each for each in reversed(candidates) if each in used_on and used_on[each]() is image]
        free = [each for each in candidates if each not in used_on and role_of(each) is None]
        # Lazy labels are more likely a result than strokes, and would be read from end to end.
        free = [each for each in free if isinstance(each.data, np.ndarray | list)]
        # What lies under this image and over another was painted on that one.
        lowest = next(index for index, each in enumerate(layers) if isinstance(each, Image))
        free = [each for each in free if not lowest < layers.index(each) < layers.index(image)]
        free.sort(key=lambda each: (layers.index(each) < layers.index(image), "strokes" not in each.name))
        return next(iter(own + free), None)

    def _on_image(self) -> None:
        if self.image.layer is not self._image:
            self._image = self.image.layer
            self.strokes.pick(self._likeliest(self.strokes.candidates))
            self._note_plane()
        elif self._plane is not None and not set(self._plane) <= set(self.image.picture().whole.axes):
            self._note_plane()
        self.changed.emit()

    def _on_strokes(self) -> None:
        if self.strokes.layer is not None and self.image.layer is not None:
            self._dock.shared.used_on[self.strokes.layer] = ref(self.image.layer)
            if self._dock.shared.followers.image_of(self.strokes.layer) is not self.image.layer:
                self._tie_strokes()
        self.changed.emit()

    def _tie_strokes(self) -> None:
        if self.image.layer is not None:
            self._dock.shared.followers.tie(self.strokes.layer, self.image.layer)

    def _on_paint(self) -> None:
        if (painting := self.painting) is not None:
            painting.is_edited = True
        self.changed.emit()

    def _on_repaint(self) -> None:
        """The layer shows other pixels now, so its strokes no longer stand for what a bank took from it."""
        shared = self._dock.shared
        shared.paintings = [each for each in shared.paintings if each.image() is not self.image.layer]

    def _drop_snapshot(self) -> None:
        self.latest = None

    def _on_banks(self) -> None:
        self.bank.offer(
            (each.name + ("" if each.path else " (not saved)"), each) for each in self.banks.entries
        )
        self.changed.emit()

    def _note_plane(self) -> None:
        """Until strokes say otherwise, a stack's plane is the one on screen when it was chosen."""
        self._plane = None if self.image.layer is None else self.image.displayed_plane()

    def _new_strokes(self) -> Labels:
        self._note_plane()
        layer = new_strokes(
            self.image.layers, channel_axis=self.image.reading.channel_axis, plane=self._plane
        )
        if self.entry is not None:
            bank = self.entry.bank
            name_classes(layer, bank.names, colors=class_colors(bank))
            layer.selected_label, layer.metadata["hidden"] = bank.classes[0], sorted(bank.hidden)
        return layer
