"""The Classify widget."""

from ..controls.jobs import BackgroundJob
from .dock import FinishedRun
from .widget import LabellingWidget


class ClassifyWidget(LabellingWidget):
    """Paint one texture or more, and find them; the rest of the image is left as none of these."""

    title, verb, doing = "Classify", "classify", "Classifying"
    invitation = "Paint one texture or more, and it finds them. The rest stays unlabelled."
    least_classes = 1
    maps_tick = (
        "Fit maps",
        "Add a layer for each class that shows how well each pixel fits it, from 0 to 1.",
        True,
    )
    # They would cover the image and each other.
    maps_start_visible = False

    def on_option(self, name: str) -> None:
        if name == "strictness":
            self._relabel()
            self.settings_changed.emit()
        else:
            super().on_option(name)

    def show_result(self, finished: FinishedRun) -> None:
        super().show_result(finished)
        self._relabel()

    def _relabel(self) -> None:
        """Redraw the labels from the fit maps. While a job runs this waits, and catches up when it is done."""
        last, wanted = self.last, self.controls["strictness"].value
        if last is None or self.status.busy or last.run.options["strictness"] == wanted:
            return

        def work(job: BackgroundJob) -> FinishedRun:
            assert last.layers.with_strictness is not None
            return last._replace(
                run=last.run.with_options(strictness=wanted), layers=last.layers.with_strictness(wanted)
            )

        self._running_on = last.snapshot.images
        self.status.jobs.replace(BackgroundJob("Relabelling", work, self.show_result))
