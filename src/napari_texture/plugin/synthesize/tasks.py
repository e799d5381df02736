"""The three things that the Synthesize widget does: the controls of each, and the work that they ask for."""

import math
from abc import ABC, abstractmethod
from collections.abc import Callable
from dataclasses import replace
from functools import partial
from typing import Any, ClassVar, Literal

import numpy as np
from magicgui.widgets import SpinBox, Widget
from napari.layers import Labels, Layer

from ...core.errors import TextureError
from ...core.images import label_dtype
from ...core.options import Method
from ...layers import class_names, name_classes, new_strokes
from ...layers.classes import class_colors, colors_of, label_colormap
from ...layers.image import ImageSnapshot
from ...layers.results import ResultLayers
from ...layers.script import script_of
from ...layers.synthesis import LayoutSnapshot, run_inpaint, run_synthesize, run_texture_by_numbers
from ...synthesis import MAX_PIXELS
from ..controls.basic import row, tick, tip
from ..controls.dock import Dock
from ..controls.example_inputs import ExampleInputs, role_of
from ..controls.paint_input import AreaInput, PaintInput

# Takes the method, the seed, progress and preview.
Work = Callable[..., ResultLayers]


class Task(ABC):
    """`inputs` are its layers, by the word that marks such a layer's name."""

    title: ClassVar[str]
    hint: ClassVar[str]
    action: ClassVar[str]
    verb: ClassVar[str]

    def __init__(self, examples: ExampleInputs, inputs: dict[str, PaintInput], *others: Widget) -> None:
        self._examples, self.inputs, self._others = examples, inputs, others
        self.widgets = [*(widget for each in inputs.values() for widget in each.widgets), *others]

    @property
    def is_ready(self) -> bool:
        return self._examples.image.layer is not None

    @property
    def origin(self) -> Layer:
        """The layer whose earlier picture a run replaces."""
        return self._examples.image.layers[0]

    @abstractmethod
    def work(self) -> Work:
        """The job, on a snapshot of the layers."""

    @abstractmethod
    def script(self, method: Method, seed: int) -> str:
        """Python that does the job, or nothing if a script could not reach what the job uses."""

    def reveal(self, revealed: bool) -> None:
        for each in self.inputs.values():
            each.reveal(revealed)
        for widget in self._others:
            widget.visible = revealed

    def refresh(self) -> None:
        """Catch up with the viewer's layers, and choose one whose name says what it is for."""
        for role, each in self.inputs.items():
            each.refresh()
            named = [layer for layer in each.arrivals() if role_of(layer) == role]
            if named and each.layer is None:
                each.pick(named[-1])

    def _picture(self) -> ImageSnapshot:
        return self._examples.image.picture(plane=self._examples.image.displayed_plane())

    def _new(self, role: str, kind: Literal["labels", "shapes"]) -> Layer:
        image = self._examples.image
        layer = new_strokes(
            image.layers, channel_axis=image.reading.channel_axis, plane=image.displayed_plane(), kind=kind
        )
        layer.name = f"{image.layers[0].name} {role}"
        return layer

    def _script(self, method: Method, **arguments: Any) -> str:
        """The script of a task that takes its texture from the image, in the plane on display."""
        run = self._examples.describe(self.verb, method)
        reading = replace(run.reading, plane=self._examples.image.displayed_plane())
        return script_of(replace(run, reading=reading, strokes=None, bank=None), **arguments)


class Size:
    """A new picture's height and width."""

    def __init__(self) -> None:
        self.boxes = [
            SpinBox(
                value=512, min=1, max=2**16, step=64, tooltip=tip(f"The new picture's {side}, in pixels.")
            )
            for side in ("height", "width")
        ]
        self.widget = row(*self.boxes, label="Size")

    @property
    def value(self) -> tuple[int, int]:
        return self.boxes[0].value, self.boxes[1].value

    @value.setter
    def value(self, shape: tuple[int, int]) -> None:
        self.boxes[0].value, self.boxes[1].value = shape


class Grow(Task):
    title, action, verb = "Grow", "Synthesize", "synthesize"
    hint = "Draw round a piece of texture, or take the whole image, and it makes as much more as you ask for."

    def __init__(self, dock: Dock, examples: ExampleInputs) -> None:
        make = partial(self._new, "example", "shapes")
        self.example = AreaInput(
            dock, "Example", "A shape or label round the texture.", "the whole image", make
        )
        self.size = Size()
        self.tileable = tick("Tileable", "Make the edges join, so that copies lie side by side with no seam.")
        super().__init__(examples, {"example": self.example}, self.size.widget, row(self.tileable, label=" "))

    def work(self) -> Work:
        example = self.example.area(self._examples.image.layer)
        return partial(
            run_synthesize, self._picture(), example, self.size.value, tileable=self.tileable.value
        )

    def script(self, method: Method, seed: int) -> str:
        example = {"example": self.example.layer, "label": self.example.label}
        return self._script(method, shape=self.size.value, seed=seed, **example, tileable=self.tileable.value)


class Fill(Task):
    title, action, verb = "Fill a hole", "Inpaint", "inpaint"
    hint = "Paint over a pen mark, dust, a cloud or text, and it is filled with the texture round it."

    def __init__(self, dock: Dock, examples: ExampleInputs) -> None:
        make = partial(self._new, "hole", "labels")
        self.hole = AreaInput(dock, "Hole", "A shape or label over what is to go.", "none yet", make)
        make = partial(self._new, "source", "shapes")
        self.source = AreaInput(dock, "Copy from", "Where texture may be taken from.", "round the hole", make)
        super().__init__(examples, {"hole": self.hole, "source": self.source})

    def work(self) -> Work:
        image = self._examples.image.layer
        if (hole := self.hole.area(image)) is None:
            raise TextureError("Press New beside Hole, and paint over what is to be filled in.")
        return partial(run_inpaint, self._picture(), hole, self.source.area(image))

    def script(self, method: Method, seed: int) -> str:
        source = {"source": self.source.layer, "source_label": self.source.label}
        return self._script(method, hole=self.hole.layer, seed=seed, label=self.hole.label, **source)


class ByNumbers(Task):
    title, action, verb = "By numbers", "Texture the layout", "texture-by-numbers"
    hint = "Paint a layout, and each label is filled with its class's texture. Broad examples work best."

    def __init__(self, dock: Dock, examples: ExampleInputs) -> None:
        self.layout = PaintInput(
            dock, "Layout", "The labels that say which texture goes where.", "none yet", self._new_layout
        )
        self.size = Size()
        super().__init__(examples, {"layout": self.layout}, self.size.widget)
        self.widgets[:0] = [*examples.strokes.widgets, examples.bank_row]

    @property
    def is_ready(self) -> bool:
        return super().is_ready or self._examples.entry is not None

    @property
    def origin(self) -> Layer:
        return self.layout.layer

    def work(self) -> Work:
        if self.layout.layer is None:
            raise TextureError("Press New beside Layout, and paint where each texture is to go.")
        examples, layout = self._examples, LayoutSnapshot.of(self.layout.layer)
        if examples.image.layer is None and examples.entry is not None:
            return partial(run_texture_by_numbers, examples.entry.bank, layout)
        snapshot = examples.snapshot(by_paint=False)
        return lambda **options: run_texture_by_numbers(snapshot.bank(), layout, **options)

    def script(self, method: Method, seed: int) -> str:
        run = self._examples.describe(self.verb, method)
        unsaved = run.bank is None and self._examples.known is not None
        return "" if unsaved else script_of(run, layout=self.layout.layer, seed=seed)

    def reveal(self, revealed: bool) -> None:
        super().reveal(revealed)
        self._examples.strokes.reveal(revealed)
        self._examples.bank_row.visible = revealed
        self.size.widget.visible = revealed and self.layout.layer is None

    def _new_layout(self) -> Layer:
        """Filled with the first class, and with the brush set to the second."""
        examples, shape = self._examples, self.size.value
        if math.prod(shape) > MAX_PIXELS:
            raise TextureError(f"A layout of shape {shape} is past the limit of {MAX_PIXELS:,} pixels.")
        names, colors, strokes = {}, {}, examples.strokes.layer
        if examples.entry is not None:
            names, colors = dict(examples.entry.bank.names), class_colors(examples.entry.bank)
        if strokes is not None:
            names |= class_names(strokes)
        if isinstance(strokes, Labels):
            colors |= colors_of(strokes.colormap, names)
        values = sorted({*names, *colors}) or [1, 2]
        placement = (
            {} if examples.image.layer is None else self._picture().grid.plane(shape).spatial.keywords()
        )
        labels = np.full(shape, values[0], label_dtype(values))
        layer = Labels(labels, name="layout", colormap=label_colormap(colors), **placement)
        name_classes(layer, names)
        layer.selected_label, layer.brush_size = values[:2][-1], max(min(shape) // 8, 1)
        return layer
