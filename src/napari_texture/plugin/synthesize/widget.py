"""The Synthesize widget: growing a texture, filling a hole, and texture by numbers."""

from functools import partial
from pathlib import Path
from typing import Any
from weakref import WeakKeyDictionary, ref

import numpy as np
from magicgui.widgets import SpinBox
from napari.layers import Image, Layer
from napari.viewer import Viewer

from ...layers.files import write_layer_data
from ...layers.results import LayerSpec, ResultLayers
from ...run import VERBS
from ..controls.basic import OPEN_AN_IMAGE, Note, form, row, tip
from ..controls.dock import Dock
from ..controls.example_inputs import ExampleInputs
from ..controls.jobs import BackgroundJob
from ..controls.method_panel import MethodPanel
from ..controls.paint_input import PaintInput
from ..controls.results import ResultSet
from ..controls.status import present
from .tasks import ByNumbers, Fill, Grow, Task

_KINDS = {".tif": "TIFF, or GeoTIFF for a map", ".png": "PNG", ".nii.gz": "NIfTI", ".zarr": "OME-Zarr"}


class SynthesizeWidget(Dock):
    """A picture sharpens in the viewer as it is made. A rerun replaces it, unless the user has edited it."""

    title = "Synthesize"

    def __init__(self, napari_viewer: Viewer) -> None:
        super().__init__(napari_viewer)
        self.teaching = inputs = ExampleInputs(self)
        tasks = Grow(self, inputs), Fill(self, inputs), ByNumbers(self, inputs)
        self.grow, self.fill, self.by_numbers = tasks
        self.tabs = {task: self.button(task.title, task.hint, partial(self.choose, task)) for task in tasks}
        self.task: Task = self.grow
        self.hint = Note()
        self.seed = SpinBox(label="Seed", max=2**31 - 1, tooltip=tip("Another seed gives another picture."))
        self.methods = MethodPanel(VERBS[self.task.verb].methods)
        self.run_button = self.button(
            "", "Make the picture. Duplicate its layer to keep it from the next run.", self.run, main=True
        )
        self.script_button = self.button(
            "Copy as script",
            "Copy Python that makes the last picture again. A bank has to be saved before the run.",
            lambda: self.copy_script(self._script),
        )
        self.save_button = self.button(
            "Save picture…",
            "Write the last picture; a filled image keeps its file's geometry.",
            self._ask_to_save,
        )
        self.results = ResultSet(self.viewer, "synthesis", inputs=True)
        # The layers of the run under way, each with what it showed before, if it is an earlier run's.
        self._showing: list[tuple[Image, LayerSpec | None]] = []
        self._key: tuple[ref[Any], str] | None = None
        self._finished: WeakKeyDictionary[Layer, LayerSpec] = WeakKeyDictionary()
        self._last: list[ref[Any]] = []
        self._script = ""
        for task, tab in self.tabs.items():
            tab.native.setCheckable(True)
            for each in task.inputs.values():
                self.wiring.on(each.stroked, partial(self._uncover, each))
        self.wiring.on(inputs.changed, self._show_controls)
        self.wiring.on(self.by_numbers.layout.changed, self._show_controls)
        self.wiring.on(self.status.jobs.ticked, self._drop_unfinished)
        layers = form(
            *inputs.image.widgets, *(each for task in self.tabs for each in task.widgets), self.seed
        )
        self.lay_out(
            [row(*self.tabs.values()), self.hint, layers, self.methods],
            [self.run_button, row(self.save_button, self.script_button)],
        )

    def choose(self, task: Task) -> None:
        self.task = task
        self.status.say("")
        self.methods.offer(VERBS[task.verb].methods)
        self._show_controls()

    def run(self) -> None:
        """Start the chosen task, in place of any that is under way."""
        method, seed = self.methods.method, self.seed.value
        work, script = partial(self.task.work(), method=method, seed=seed), self.task.script(method, seed)

        def done(made: ResultLayers) -> None:
            self._show(made)
            layers, self._showing, self._script = [layer for layer, _ in self._showing], [], script
            self._finished.update(zip(layers, [made.main, *made.maps], strict=True))
            self._last = [ref(layer) for layer in layers]
            self.status.say(f"Made {layers[0].name}.")
            self._show_controls()

        self.status.cancel()
        self._key = ref(self.task.origin), self.task.verb
        self.status.start(
            "Synthesizing", lambda job: work(progress=job.progress, preview=job.show), done, self._show
        )

    @property
    def subject(self) -> Layer | None:
        return self.teaching.image.layer

    @property
    def pictures(self) -> list[Image]:
        """The last run's layers that are still in the viewer: one, or one for each channel."""
        return [layer for each in self._last if (layer := each()) in self.viewer.layers]

    def save(self, path: Path) -> None:
        """Write the last picture. Channels that have a layer each go into one file."""
        layers = [layer.as_layer_data_tuple() for layer in present(self.pictures or None, "picture")]

        def work(job: BackgroundJob) -> None:
            data, state, kind = layers[0]
            if layers[1:]:
                data = np.stack([each[0] for each in layers], axis=-1)
            write_layer_data(path, (data, state, kind), overwrite=True)

        self.run_to_end("Saving", work, lambda _: self.errands.say(f"Saved the picture as {path.name}."))

    def tie(self) -> None:
        self.teaching.tie()
        super().tie()

    def on_layers(self) -> None:
        if any(layer not in self.viewer.layers for layer, _ in self._showing):
            self.status.cancel("Stopped, because the picture was removed.")
        self.teaching.refresh()
        for task in self.tabs:
            task.refresh()
        self._show_controls()

    def _show(self, made: ResultLayers) -> None:
        """Show the picture so far. Channels that came as a layer each go back as a layer each."""
        reference, verb = present(self._key, "run")
        origin = present(reference(), "image any more")
        for index, spec in enumerate([made.main, *made.maps]):
            layer = self._put(origin, (verb, index), spec)
            if index == len(self._showing):
                self._showing.append((layer, self._finished.get(layer)))
                layer.visible = True

    def _put(self, origin: Layer, key: tuple[str, int], spec: LayerSpec) -> Image:
        layer = self.results.show(origin, key, spec)
        if (
            "contrast_limits" not in spec.display and not layer.rgb
        ):  # those of a blurred glimpse are too narrow
            layer.reset_contrast_limits()
        return layer

    def _ask_to_save(self) -> None:
        if path := self.ask_to_save("Save the picture", self.pictures[0].name, _KINDS):
            self.save(path)

    def _uncover(self, painted: PaintInput) -> None:
        """Hide the pictures that lie over a layer that is being painted on."""
        layers = self.viewer.layers
        for layer in layers[layers.index(painted.layer) :]:
            if layer in self._finished:
                layer.visible = False

    def _drop_unfinished(self) -> None:
        """A blurred picture from a job that stopped must not pass for a result."""
        if self.status.busy or self._key is None:
            return
        unfinished, self._showing, (origin, verb) = self._showing, [], self._key
        for index, (layer, before) in enumerate(unfinished):
            if layer in self.viewer.layers and before is not None and origin() is not None:
                self._put(origin(), (verb, index), before)
            elif layer in self.viewer.layers:
                self.viewer.layers.remove(layer)

    def _show_controls(self) -> None:
        for task, tab in self.tabs.items():
            tab.native.setChecked(task is self.task)
            task.reveal(task is self.task)
        self.hint.say(self.task.hint if self.task.is_ready else OPEN_AN_IMAGE, "hint")
        self.run_button.text, self.run_button.enabled = self.task.action, self.task.is_ready
        self.script_button.enabled, self.save_button.enabled = bool(self._script), bool(self.pictures)
