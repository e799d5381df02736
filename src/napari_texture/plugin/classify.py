"""The Classify widget."""

from dataclasses import replace
from typing import Any

from magicgui.widgets import FloatSlider
from napari.viewer import Viewer

from ..classification import METHODS, classify
from ..core.options import options_of
from ..layers._verbs import run_classify
from .annotator import Annotator
from .controls import form, tick, tip
from .jobs import Job
from .run import Finished


class ClassifyWidget(Annotator):
    """Paint one texture or more, and find them; the rest of the image is left as none of these."""

    title, verb, doing = "Classify", "classify", "Classifying"
    invitation = "Paint one texture or more, and it finds them. The rest stays unlabelled."
    least_classes = 1
    function = run_classify
    # They would cover the image and each other.
    maps_start_visible = False

    def __init__(self, napari_viewer: Viewer) -> None:
        self.strictness = FloatSlider(
            label="Strictness",
            value=options_of(classify)["strictness"].default,
            min=0,
            max=1,
            step=0.01,
            tooltip=tip(options_of(classify)["strictness"].about),
        )
        self.strictness.native.setToolTip(
            tip(options_of(classify)["strictness"].about)
        )  # magicgui leaves the number without one
        fit = tick(
            "Fit maps",
            "Add a layer for each class that shows how well each pixel fits it, from 0 to 1.",
            True,
        )
        super().__init__(napari_viewer, METHODS, fit, controls=(form(self.strictness),))
        self.wiring.on(self.strictness.changed, self._restrict)

    def own_options(self) -> dict[str, Any]:
        return {"strictness": round(self.strictness.value, 2)}

    def show_result(self, finished: Finished) -> None:
        super().show_result(finished)
        self._restrict()

    def _restrict(self) -> None:
        """Redraw the labels from the fit maps. While a job runs this waits, and catches up when it is done."""
        if self.last is None or self.status.busy:
            return
        run, bank, outcome = self.last
        wanted = replace(run, options=run.options | self.own_options())

        def work(job: Job) -> Finished:
            return Finished(wanted, bank, outcome.with_strictness(wanted.options["strictness"]))

        if wanted.options != run.options:
            self._running_on = run.images
            self.status.runner.replace(Job("Relabelling", work, self.show_result))
