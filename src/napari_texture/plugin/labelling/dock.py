"""Running Segment or Classify: describing the run, computing it, and showing its layers."""

import time
from collections.abc import Callable
from dataclasses import replace
from functools import partial
from typing import Any, ClassVar, NamedTuple
from weakref import WeakSet

from napari.layers import Layer
from napari.viewer import Viewer
from psygnal import Signal

from ...bank import TextureBank
from ...core.progress import Callback, Progress
from ...layers import in_view
from ...layers.labelling import run_labelling, stacking_for
from ...layers.results import LayerSpec, ResultLayers
from ...layers.volumes import stacking_of
from ...run import VERBS, Run
from ..controls.basic import tick
from ..controls.dock import Dock
from ..controls.jobs import BackgroundJob
from ..controls.method_panel import MethodPanel, control_for
from ..controls.results import ResultSet
from ..controls.snapshot import InputSnapshot
from ..project.banks import paint_of
from .downloads import DownloadGuard
from .first_slice import label_slice, slice_in_view
from .inputs import LabellingInputs
from .warm_up import warm_up

Spans = tuple[tuple[int, int], ...]

# Live mode's waits. Shorter ones answer sooner, and start more runs that the next event cancels.
_AFTER_STROKE_MS, _AFTER_MOVE_MS = 1, 300
# A run that nobody asked for shows its progress only after this many seconds, so that the dock does not flicker.
_UNANNOUNCED = 0.5
# The share of the progress bar that reading the strokes takes.
_READING_SHARE = 0.05
# The share that the slice in view takes, when it is labelled first.
_SLICE_SHARE = 0.2
# An image of more channels than this needs no other kernels.
_WARMED_CHANNELS = 8
_LABELLED = "Labelled"


class FinishedRun(NamedTuple):
    """A run, what it read, the bank that it used, and what came of it."""

    run: Run
    snapshot: InputSnapshot
    bank: TextureBank
    layers: ResultLayers


def _decisive(run: Run, snapshot: InputSnapshot) -> object:
    """What decides a result, besides the image and the examples."""
    return run.keywords, run.reading, run.rescale, snapshot.within


def _arguments(run: Run, snapshot: InputSnapshot) -> dict[str, Any]:
    reading = {"levels": snapshot.levels, "volume": run.reading.volume, "rescale": run.rescale}
    return {**reading, "within": snapshot.within and snapshot.within.paint, **run.keywords}


def compute(run: Run, snapshot: InputSnapshot, progress: Callback, **more: Any) -> FinishedRun:
    """Carry out a run, on any thread."""
    report = Progress(progress)
    bank = snapshot.bank(report.part(0, _READING_SHARE))
    more |= {"progress": report.part(_READING_SHARE, 1), **_arguments(run, snapshot)}
    layers = run_labelling(run.verb, snapshot.picture, bank, **more)
    return FinishedRun(replace(run, reading=snapshot.reading), snapshot, bank, layers)


class LabellingDock(Dock):
    """The controls that decide a run, and its results. The panels round them are `LabellingWidget`'s.

    Each option of the verb has a control, which is in `controls` and is an attribute too: ``widget.strictness``.
    """

    verb: ClassVar[str]
    doing: ClassVar[str]
    invitation: ClassVar[str]
    least_classes: ClassVar[int]
    # The text, tooltip and first state of the tick that shows the maps.
    maps_tick: ClassVar[tuple[str, str, bool]]
    maps_start_visible: ClassVar[bool] = True

    result_changed = Signal()
    settings_changed = Signal()

    def __init__(self, napari_viewer: Viewer) -> None:
        super().__init__(napari_viewer)
        self.teaching = LabellingInputs(self)
        self.downloads = DownloadGuard(self)
        self.results = ResultSet(self.viewer, self.verb)
        verb = VERBS[self.verb]
        self.controls = {
            name: control_for(each) for name, each in verb.options.items() if each.control != "none"
        }
        folded = [each for each in self.controls.values() if each.option.control != "slider"]
        self.methods = MethodPanel(verb.methods, *folded)
        self.show_maps = tick(*self.maps_tick)
        self.rescale = tick(
            "Rescale the bank to this image", "Resample its examples to this image's pixel size."
        )
        self.run_button = self.button(self.title, f"{self.title} the image now.", self.run, main=True)
        self.live = tick("Live", "Update the result after each stroke.")
        self.in_view = tick(
            "Only in view", "Work on just the part and the slice on screen: a preview of a large image."
        )
        self._finished: dict[Layer, FinishedRun] = {}
        self._newest: InputSnapshot | None = None
        self._running_on: list[Layer] = []
        # The images whose pixels have changed since their last run.
        self._repainted: WeakSet[Any] = WeakSet()
        self._run_soon = self.timer(_AFTER_STROKE_MS, self._run_live)
        for name, control in self.controls.items():
            setattr(self, name, control)
            self.wiring.on(control.changed, partial(self.on_option, name))
        self.wiring.on(self.teaching.changed, self._on_inputs)
        self.wiring.on(self.teaching.image.repainted, self._on_repaint)
        for signal in (self.methods.edited, self.rescale.changed):
            self.wiring.on(signal, self._on_settings)
        for signal in (self.in_view.changed, self.live.changed):
            self.wiring.on(signal, self._on_change)
        self.wiring.on(self.show_maps.changed, self._on_maps)
        self.wiring.on(self.teaching.within.changed, self._on_within)
        self._warm_soon = self.timer(0, self._warm_up)
        self.wiring.on(self.teaching.image.changed, self._warm_soon.start)
        self.wiring.on(self.teaching.image.changed, self._show_stacking)
        self._warm_soon.start()

    @property
    def subject(self) -> Layer | None:
        return self.teaching.image.layer

    @property
    def is_running(self) -> bool:
        """Whether a run is under way, or about to start."""
        return self.status.busy or self._run_soon.isActive()

    @property
    def result(self) -> Layer | None:
        """The chosen image's result layer."""
        return self.results.get(self.teaching.image.layer)

    @property
    def last(self) -> FinishedRun | None:
        """The run that made `result`."""
        return None if self.result is None else self._finished.get(self.teaching.image.layer)

    @property
    def is_up_to_date(self) -> bool:
        """Whether `result` came from the strokes and the bank as they are now."""
        return self.last is not None and self.last.snapshot is self._newest

    def settings(self) -> Run:
        """A run as the controls say, on the whole image."""
        picture = None if self.subject is None else self.teaching.image.picture()
        options = {name: each.value for name, each in self.controls.items() if each.applies_to(picture)}
        run = self.teaching.describe(self.verb, self.methods.method)
        return replace(run, options=options, rescale=self.rescale.value or None)

    def apply_settings(self, run: Run) -> None:
        self.methods.method = run.method
        for name, control in self.controls.items():
            control.value = run.options.get(name, control.option.default)
        self.rescale.value = bool(run.rescale)
        self.teaching.apply(run)

    def note_settings(self) -> None:
        """Have the project, and its recovery, hold the settings and the part of the image that was last run."""
        run = replace(self.settings(), region=None if self.last is None else self.last.run.region)
        self.shared.note_settings(self.verb, run.to_json())

    def describe_run(self, *, whole: bool = False, region: Spans | None = None) -> tuple[Run, InputSnapshot]:
        """A run as the controls say, or on the `whole` image or a `region`, and what it would read now."""
        self.teaching.check()
        if self.in_view.value and not whole and region is None:
            image = self.teaching.image
            spans = in_view(self.viewer, image.layers, channel_axis=image.reading.channel_axis)
            region = tuple((span.start, span.stop) for span in spans)
        run = replace(self.settings(), region=region)
        return run, self.teaching.snapshot(region=run.slices)

    def check_result(self, snapshot: InputSnapshot, bank: TextureBank | None) -> None:
        """With the examples as they are now, note whether the result is out of date. An undo may have mended it."""
        if self.teaching.stack.value is None and bank is not None:
            found = stacking_for(self.verb, snapshot.picture, bank, None, **self.settings().keywords)
            self.teaching.expect_volume(found.spacing is not None)
        if (last := self.last) is not None and last.snapshot.images == snapshot.images:
            now = replace(self.settings(), reading=snapshot.reading)
            is_same = bank is not None and paint_of(bank.examples) == paint_of(last.bank.examples)
            self._mark(
                not (is_same and _decisive(now, snapshot) == _decisive(last.run, last.snapshot))
                or last.snapshot.images[0] in self._repainted
            )

    def run(
        self,
        then: Callable[[FinishedRun], object] | None = None,
        *,
        unasked: bool = False,
        region: Spans | None = None,
    ) -> None:
        """Start a run, in place of any that is under way."""
        self._run_soon.stop()
        self.status.cancel()
        # While the first strokes go down, having too few is no mistake.
        self.status.foreseen = "hint" if unasked else "error"
        self.status.quiet_until = time.monotonic() + _UNANNOUNCED * unasked
        self.downloads.when_ready(self.methods.method, partial(self._start, then, region), unasked=unasked)

    def _start(self, then: Callable[[FinishedRun], object] | None, region: Spans | None) -> None:
        if not self.downloads.has(self.methods.method):
            self.run(then, region=region)  # another was chosen during the download
            return
        run, snapshot = self.describe_run(region=region)
        self._repainted.discard(snapshot.images[0])
        self._newest, self._running_on, cache = snapshot, snapshot.images, self.shared.cache
        shown = slice_in_view(self.viewer, self.teaching.image) if self.live.value and not run.region else {}
        earlier = None if self.result is None else self.result.data

        def work(job: BackgroundJob) -> FinishedRun:
            report, share = Progress(job.progress), _SLICE_SHARE if shown else 0
            if shown:
                bank = snapshot.bank(report.part(0, 0))
                more = {"cache": cache, "progress": report.part(0, share), **_arguments(run, snapshot)}
                if spec := label_slice(run.verb, snapshot.picture, bank, shown, earlier, **more):
                    job.show(spec)
            return compute(run, snapshot, report.part(share, 1), cache=cache)

        def glimpse(spec: LayerSpec) -> None:
            place: dict[str, Any] = {"under": snapshot.strokes, "follows": snapshot.placement}
            self.shared.mark_outdated(self.results.show(snapshot.images[0], "labels", spec, **place), True)

        def done(finished: FinishedRun) -> None:
            self.show_result(finished)
            if how := finished.layers.main.metadata["labelled"]:
                self.status.say(f"{_LABELLED} {how}.")
            if then is not None:
                then(finished)

        if self.errands.message.tone == "plain":
            self.errands.say("")
        before = self.status.message.value
        self.status.start(self.doing, work, done, glimpse)
        if self.live.value and before.startswith(_LABELLED):  # or it would blink at each stroke
            self.status.say(before)

    def show_result(self, finished: FinishedRun) -> None:
        _, snapshot, _, layers = finished
        image = snapshot.images[0]
        place: dict[str, Any] = {"under": snapshot.strokes, "follows": snapshot.placement}
        result = self.results.show(image, "labels", layers.main, **place)
        self._finished[image] = finished
        # A map is known by its name, less the image's, which the user may change.
        shown = layers.maps if self.show_maps.value else ()
        maps = {(n, spec.name.removeprefix(snapshot.picture.name)): spec for n, spec in enumerate(shown)}
        self.results.keep_only(image, {"labels", *maps})
        for key, spec in maps.items():
            self.results.show(image, key, spec, visible=self.maps_start_visible, **place)
        self.shared.mark_outdated(result, snapshot is not self._newest)
        self.result_changed.emit()

    def tie(self) -> None:
        self.teaching.tie()
        camera = self.viewer.scene.camera
        for signal in (camera.events.center, camera.events.zoom, self.viewer.dims.events.point):
            self.ties.on(signal, self._on_move)
        super().tie()

    def on_layers(self) -> None:
        if any(image not in self.viewer.layers for image in self._running_on):
            self._running_on = []
            self.status.cancel("Stopped, because the image was removed.")
        self._finished = {image: each for image, each in self._finished.items() if self.results.get(image)}
        self.teaching.refresh()
        self.result_changed.emit()

    def on_option(self, name: str) -> None:
        """One of the verb's options was changed."""
        self._on_settings()

    def _mark(self, is_outdated: bool) -> None:
        if self.result is not None:
            self.shared.mark_outdated(self.result, is_outdated)

    def _on_within(self) -> None:
        """A result that has become the mask must not be overwritten by the run that it masks."""
        if self.result is not None and self.teaching.within.layer is self.result:
            self.results.release(self.subject)
            self.result_changed.emit()

    def _expects_volume(self) -> bool:
        picture = self.subject and self.teaching.image.picture()
        return picture is not None and stacking_of(picture, None).spacing is not None

    def _show_stacking(self) -> None:
        self.teaching.expect_volume(self._expects_volume())

    def _warm_up(self) -> None:
        if self.subject is None:
            warm_up(self.verb, "uint8", 3, False)
        else:
            picture = self.teaching.image.picture()
            dtype = picture.parts[0].data.dtype.name
            warm_up(self.verb, dtype, min(picture.channels, _WARMED_CHANNELS), self._expects_volume())

    def _on_repaint(self) -> None:
        self._repainted.add(self.subject)

    def _on_settings(self) -> None:
        self._on_inputs()
        self.settings_changed.emit()

    def _on_inputs(self) -> None:
        self._newest = None
        self._mark(True)
        self._on_change()

    def _on_change(self) -> None:
        if self.live.value:
            self._run_soon.start(_AFTER_STROKE_MS)

    def _on_maps(self) -> None:
        if self.last is not None:
            self.show_result(self.last)

    def _on_move(self) -> None:
        if self.live.value and self.in_view.value:
            self._run_soon.start(_AFTER_MOVE_MS)

    def _run_live(self) -> None:
        if self.live.value and self.teaching.is_ready:
            self.run(unasked=True)
