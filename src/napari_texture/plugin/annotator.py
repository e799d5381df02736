"""The loop that Segment and Classify share: paint, run, look, correct."""

from collections.abc import Callable, Mapping
from typing import Any, ClassVar

from magicgui.widgets import CheckBox, Widget
from napari.layers import Layer
from napari.viewer import Viewer

from ..core.cache import FeatureCache
from ..core.options import Method, options_of
from ..layers import class_names, in_view, name_classes
from ..layers._outcome import Outcome
from ..layers._picture import Picture
from ..layers._verbs import pixel_sizes
from ..segmentation import segment
from .bank_panel import BankPanel
from .class_list import ClassRow
from .class_panel import ClassPanel
from .controls import Note, button, form, row, tick
from .dock import Dock
from .guide import Guide
from .jobs import Job
from .method_panel import MethodPanel, OptionControl
from .results import Results
from .run import Finished, Run
from .takeaway import Takeaway
from .teaching import Teaching
from .where_to_paint import WhereToPaint

_AFTER_STROKE_MS = 10
_AFTER_MOVE_MS = 300

# One for every widget, so that the budget holds however many are open.
_CACHE = FeatureCache()


class Annotator(Dock):
    """A subclass names its verb, and passes the controls that only it has."""

    verb: ClassVar[str]
    doing: ClassVar[str]
    invitation: ClassVar[str]
    least_classes: ClassVar[int]
    function: ClassVar[Callable[..., Outcome]]
    maps_start_visible: ClassVar[bool] = True

    def __init__(
        self,
        napari_viewer: Viewer,
        methods: Mapping[str, type[Method]],
        show_maps: CheckBox,
        *,
        options: tuple[OptionControl, ...] = (),
        controls: tuple[Widget, ...] = (),
    ) -> None:
        super().__init__(napari_viewer)
        self.teaching = teaching = Teaching(self)
        self.classes = ClassPanel(self, teaching, self.least_classes)
        self.bank = BankPanel(self, teaching)
        self.results = Results(self.viewer)
        self.where = WhereToPaint(self)
        self.takeaway = Takeaway(self)
        self.slice_smoothing = OptionControl(options_of(segment)["slice_smoothing"])
        self.methods = MethodPanel(methods, *options, self.slice_smoothing)
        self.show_maps = show_maps
        self.scale_notice = Note()
        self.rescale = tick(
            "Rescale the bank to this image", "Resample its examples to this image's pixel size."
        )
        self.run_button = button(self.title, f"{self.title} the image now.", main=True)
        self.live = tick("Live", "Update the result after each stroke.")
        self.in_view = tick(
            "Only in view", "Work on just the part and the slice on screen: a preview of a large image."
        )
        self.guide = Guide(self)
        self._class_buttons = row(self.classes.add_button, self.where.button)
        self._fitted = True
        self._finished: dict[Layer, Finished] = {}
        self._newest: Run | None = None
        self._running_on: list[Layer] = []
        self._run_soon = self.timer(_AFTER_STROKE_MS, self._run_live)
        for signal in (teaching.changed, self.methods.edited, self.rescale.changed, self.in_view.changed):
            self.wiring.on(signal, self._on_change)
        self.wiring.on(self.live.changed, self._on_change)
        self.wiring.on(teaching.changed, self._on_teaching)
        self.wiring.on(self.rescale.changed, self._show_controls)
        self.wiring.on(self.run_button.clicked, self.run)
        self.wiring.on(self.classes.renamed, self._on_rename, told=True)
        self.wiring.on(show_maps.changed, self._on_maps)
        inputs = form(*teaching.image.widgets, *teaching.strokes.widgets)
        body = [inputs, self.guide, self.classes, self._class_buttons, self.scale_notice, self.rescale]
        self.lay_out(
            [*body, self.methods, self.bank],
            [*controls, row(self.live, self.in_view, show_maps), self.run_button, self.takeaway],
        )

    @property
    def result(self) -> Layer | None:
        """The chosen image's result layer."""
        return self.results.get(self.teaching.image.layer)

    @property
    def last(self) -> Finished | None:
        """The run that made `result`."""
        return None if self.result is None else self._finished.get(self.teaching.image.layer)

    @property
    def is_up_to_date(self) -> bool:
        """Whether `result` came from the strokes and the bank as they are now."""
        return (
            self.last is not None and self._newest is not None and self.last.run.shown is self._newest.shown
        )

    @property
    def is_idle(self) -> bool:
        return super().is_idle and self.classes.runner.job is None and not self.takeaway.streaming.busy

    def own_options(self) -> dict[str, Any]:
        """The options that only this verb has."""
        raise NotImplementedError

    def describe_run(self, *, whole: bool = False) -> Run:
        """Everything that a run would use now: on the `whole` image, or as the controls say."""
        teaching = self.teaching
        images, reading = teaching.image.layers, teaching.reading
        if self.in_view.value and not whole:
            reading["region"] = in_view(self.viewer, images, channel_axis=reading["channel_axis"])
        shown = teaching.shown(region=reading.get("region"))
        options = {"method": self.methods.method, **self.own_options()}
        if len(shown.picture.shape) > 2:
            options["slice_smoothing"] = self.slice_smoothing.value
        if self.rescale.value:
            options["rescale"] = True
        path = teaching.file_of(shown.known)
        strokes = teaching.strokes.layer, teaching.strokes.field.value
        return Run(self.verb, type(self).function, shown, options, images, reading, *strokes, path)

    def run(self, then: Callable[[Finished], object] | None = None, *, unasked: bool = False) -> None:
        """Start a run, in place of any that is under way."""
        self._run_soon.stop()
        self.status.cancel()
        # While the first strokes go down, having too few is no mistake.
        self.status.foreseen = "hint" if unasked else "error"
        run = self._newest = self.describe_run()
        self._running_on = run.images

        def done(finished: Finished) -> None:
            self.show_result(finished)
            if then is not None:
                then(finished)

        self.status.say("")
        if self.errands.message.tone == "plain":
            self.errands.say("")
        self.status.runner.replace(Job(self.doing, lambda job: run.compute(job.progress, cache=_CACHE), done))

    def show_result(self, finished: Finished) -> None:
        run, _, outcome = finished
        image = run.images[0]
        self.results.show(image, "labels", outcome.main, under=run.strokes)
        self._finished[image] = finished
        # A map is known by its name, less the image's, which the user may change.
        maps = {
            (n, draft.name.removeprefix(run.shown.picture.name)): draft
            for n, draft in enumerate(outcome.maps)
        }
        maps = maps if self.show_maps.value else {}
        self.results.keep_only(image, {"labels", *maps})
        for key, draft in maps.items():
            self.results.show(image, key, draft, under=run.strokes, visible=self.maps_start_visible)
        self._show_controls()

    def tie(self) -> None:
        self.teaching.tie()
        camera = self.viewer.scene.camera
        for signal in (camera.events.center, camera.events.zoom, self.viewer.dims.events.point):
            self.ties.on(signal, self._on_move)
        super().tie()

    def stop(self) -> None:
        super().stop()
        self.classes.runner.cancel()
        self.takeaway.streaming.cancel()

    def on_layers(self) -> None:
        layers = self.viewer.layers
        if any(image not in layers for image in self._running_on):
            self._running_on = []
            self.status.cancel("Stopped, because the image was removed.")
        self._finished = {image: each for image, each in self._finished.items() if self.results.get(image)}
        self.teaching.refresh()
        self._show_controls()

    def _on_change(self) -> None:
        if self.live.value:
            self._run_soon.start(_AFTER_STROKE_MS)

    def _on_teaching(self) -> None:
        self._newest = None
        self._show_controls()

    def _on_move(self) -> None:
        if self.live.value and self.in_view.value:
            self._run_soon.start(_AFTER_MOVE_MS)

    def _run_live(self) -> None:
        teaching = self.teaching
        if (
            self.live.value
            and teaching.image.layer is not None
            and (teaching.strokes.layer or teaching.entry)
        ):
            self.run(unasked=True)

    def _on_rename(self, row: ClassRow) -> None:
        if self.result is not None and row.value in class_names(self.result):
            name_classes(
                self.result, {row.value: row.name or f"class {row.value}"}, colors={row.value: row.color}
            )

    def _on_maps(self) -> None:
        if self.last is not None:
            self.show_result(self.last)

    def _show_controls(self) -> None:
        """Show only what applies to the image and the bank that are chosen."""
        teaching = self.teaching
        picture = None if teaching.image.layer is None else teaching.image.picture()
        taught = teaching.strokes.layer is not None or teaching.entry is not None
        self.run_button.enabled = self._class_buttons.visible = picture is not None and taught
        self.slice_smoothing.widget.visible = picture is not None and len(picture.shape) > 2
        if picture is not None and self._fitted != picture.fits_in_memory:
            self._fitted = picture.fits_in_memory
            self.in_view.value = not self._fitted
        self._show_scale(picture)
        self.takeaway.refresh(picture)

    def _show_scale(self, picture: Picture | None) -> None:
        entry, notice = self.teaching.entry, ""
        if picture is not None and entry is not None and not entry.bank.matches_scale(picture.pixel_size):
            notice = f"The bank's pixels are {pixel_sizes(entry.bank)} across, and this image's {picture.pixel_size}."
        self.scale_notice.say(notice, "hint" if self.rescale.value else "warning")
        self.rescale.visible = bool(notice)
