"""The Synthesize widget: growing a texture, filling a hole, and texture by numbers."""

from functools import partial
from weakref import WeakSet

from magicgui.widgets import SpinBox
from napari.layers import Image, Layer
from napari.viewer import Viewer

from ...layers.results import ResultLayers
from ...run import VERBS
from ..controls.basic import OPEN_AN_IMAGE, Note, form, row, tip
from ..controls.dock import Dock, insert_quietly
from ..controls.example_inputs import ExampleInputs
from ..controls.method_panel import MethodPanel
from ..controls.paint_input import PaintInput
from .tasks import ByNumbers, Fill, Grow, Task


class SynthesizeWidget(Dock):
    """Every run makes a new layer, which sharpens in the viewer as it is made."""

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
        self.run_button = self.button("", "Make the picture, as a new layer.", self.run, main=True)
        self.script_button = self.button(
            "Copy as script",
            "Copy Python that makes the last picture again. A bank has to be saved before the run.",
            lambda: self.copy_script(self._script),
        )
        self._showing: list[Image] = []
        self._made: WeakSet[Layer] = WeakSet()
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
            [row(*self.tabs.values()), self.hint, layers, self.methods], [self.run_button, self.script_button]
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
            layers, self._showing, self._script = self._showing, [], script
            self._made.update(layers)
            self.status.say(f"Made {layers[0].name}.")
            self._show_controls()

        self.status.cancel()
        self.status.start(
            "Synthesizing", lambda job: work(progress=job.progress, preview=job.show), done, self._show
        )

    def tie(self) -> None:
        self.teaching.tie()
        super().tie()

    def on_layers(self) -> None:
        if any(layer not in self.viewer.layers for layer in self._showing):
            self.status.cancel("Stopped, because the picture was removed.")
        self.teaching.refresh()
        for task in self.tabs:
            task.refresh()
        self._show_controls()

    def _show(self, made: ResultLayers) -> None:
        """Show the picture so far. Channels that came as a layer each go back as a layer each."""
        for index, spec in enumerate([made.main, *made.maps]):
            if index < len(self._showing):
                self._showing[index].data = spec.data
                if "contrast_limits" not in spec.display:  # those of a blurred glimpse are too narrow
                    self._showing[index].reset_contrast_limits()
            else:
                insert_quietly(self.viewer, layer := spec.make(), len(self.viewer.layers))
                self._showing.append(layer)

    def _uncover(self, painted: PaintInput) -> None:
        """Hide the pictures that lie over a layer that is being painted on."""
        layers = self.viewer.layers
        for layer in layers[layers.index(painted.layer) :]:
            if layer in self._made:
                layer.visible = False

    def _drop_unfinished(self) -> None:
        """A blurred picture from a job that stopped must not pass for a result."""
        if not self.status.busy:
            unfinished, self._showing = self._showing, []
            for layer in unfinished:
                if layer in self.viewer.layers:
                    self.viewer.layers.remove(layer)

    def _show_controls(self) -> None:
        for task, tab in self.tabs.items():
            tab.native.setChecked(task is self.task)
            task.reveal(task is self.task)
        self.hint.say(self.task.hint if self.task.is_ready else OPEN_AN_IMAGE, "hint")
        self.run_button.text, self.run_button.enabled = self.task.action, self.task.is_ready
        self.script_button.enabled = bool(self._script)
