"""Taking a result away: as a file, as numbers, or as a script."""

from dataclasses import replace
from functools import partial
from pathlib import Path

from napari.layers import Layer

from ... import io
from ...core.progress import Progress
from ...io.classes import without_classes
from ...layers.files import for_file, write_layer_data
from ...layers.image import ImageSnapshot
from ...layers.script import origin_of, script_of
from ...run import Run
from ..controls.basic import Column, row
from ..controls.jobs import BackgroundJob
from ..controls.status import Status, present
from ..measure.widget import MeasureWidget
from ..project.banks import SUFFIX
from .dock import FinishedRun, LabellingDock, compute
from .probability_panel import ProbabilityPanel

# The share of the progress bar that learning takes, before the file is written.
_LEARNING_SHARE = 0.03
_KINDS = {
    ".tif": "TIFF, or GeoTIFF for a map",
    ".nii.gz": "NIfTI",
    ".seg.nrrd": "Segmentation for 3D Slicer",
    ".png": "PNG",
    ".zarr": "OME-Zarr",
    ".geojson": "Polygons for QuPath or a GIS",
    ".gpkg": "Polygons in a GeoPackage",
    ".zip": "ROIs for ImageJ",
}


class SaveResultPanel(Column):
    """The buttons under Segment and Classify."""

    def __init__(self, dock: LabellingDock, probabilities: ProbabilityPanel) -> None:
        self._dock, self._probabilities = dock, probabilities
        self.save_button = dock.button(
            "Save result…",
            "Write the labels so that they line up with the image in QGIS, 3D Slicer or QuPath.",
            self._ask_to_save,
        )
        self.measure_button = dock.button(
            "Measure", "The area and share of each class in the result.", self._measure
        )
        self.script_button = dock.button(
            "Copy as script", "Copy Python that makes this result again.", self._ask_for_script
        )
        self.stream_button = dock.button(
            f"{dock.title} everything to a file…",
            "Label the whole image at the chosen resolution, piece by piece, straight into a file.",
            self._ask_to_stream,
        )
        # It may take hours, so neither painting nor saving waits for it.
        self.streaming = Status()
        self._with_result = row(self.save_button, self.measure_button, self.script_button)
        super().__init__(self.streaming, self.stream_button, self._with_result)
        dock.queues.append(self.streaming.jobs)

    def refresh(self, picture: ImageSnapshot | None) -> None:
        self._with_result.enabled = self._dock.result is not None
        self.stream_button.enabled = self._dock.run_button.enabled
        self.stream_button.visible = picture is not None and (
            self._dock.in_view.value or not picture.is_loaded
        )

    def save(self, path: Path) -> None:
        """Write the result layer, replacing any file at `path`."""
        dock = self._dock
        layer, caveat = self._result.as_layer_data_tuple(), dock.shared.caveat(self._result)
        dock.run_to_end(
            "Saving",
            lambda job: write_layer_data(path, layer, overwrite=True),
            lambda _: dock.errands.say(f"{_saved(path)} {caveat}".strip(), "warning" if caveat else "plain"),
        )

    def stream(self, path: Path) -> None:
        """Label the whole image into a file, replacing any at `path`."""
        dock = self._dock
        if not dock.downloads.has(dock.methods.method):
            dock.downloads.when_ready(dock.methods.method, partial(self.stream, path))
            return
        run, snapshot = dock.describe_run(whole=True)

        def work(job: BackgroundJob) -> str:
            progress = Progress(job.progress)
            made = compute(run, snapshot, progress.part(0, _LEARNING_SHARE), lazy=True).layers
            spec = made.main
            labels, grid, _ = for_file(spec.data, spec.placement, spec.metadata)
            labels, names = without_classes(labels, spec.metadata["names"], spec.metadata["hidden"])
            legend = {"names": names, "colors": {value: (spec.colors or {})[value] for value in names}}
            io.stream_labels(
                path, labels, like=grid, **legend, overwrite=True, progress=progress.part(_LEARNING_SHARE, 1)
            )
            return " ".join(map(str, made.warnings))

        def done(warnings: str) -> None:
            self.streaming.say(f"{_saved(path)} {warnings}".strip(), "warning" if warnings else "plain")

        self.streaming.start("Writing the file", work, done, queued=True)

    @property
    def _result(self) -> Layer:
        return present(self._dock.result, "result")

    @property
    def _last(self) -> FinishedRun:
        return present(self._dock.last, "result")

    def _ask_to_save(self) -> None:
        if path := self._dock.ask_to_save("Save the result", self._result.name, _KINDS):
            self.save(path)

    def _ask_to_stream(self) -> None:
        name = f"{self._dock.teaching.image.layers[0].name} labels"
        if path := self._dock.ask_to_save("Send the full result to a file", name, _KINDS):
            self.stream(path)

    def _measure(self) -> None:
        MeasureWidget.docked(self._dock.viewer).measured.value = self._result

    def _ask_for_script(self) -> None:
        run, snapshot, bank, *_ = self._last
        # The layers may have been renamed since.
        strokes = snapshot.strokes and origin_of(snapshot.strokes)
        run = replace(run, images=tuple(map(origin_of, snapshot.images)), strokes=strokes)
        if self._dock.is_up_to_date:
            run = replace(run, within=self._dock.settings().within)
        if self._dock.is_up_to_date and (snapshot.known is None or run.bank is not None):
            self._copy_script(run)
            return
        # The result came from examples that a script cannot reach: an unsaved bank, or earlier strokes.
        title, name = "Save this result's examples, for the script to read", f"{run.images[0].name} examples"
        if path := self._dock.ask_to_save(title, name, {SUFFIX: "Texture bank"}):
            from_file = replace(run, strokes=None, bank=str(path))
            self._dock.run_to_end(
                "Saving the examples", lambda job: bank.save(path), lambda _: self._copy_script(from_file)
            )

    def _copy_script(self, run: Run) -> None:
        maps, probabilities = self._dock.show_maps.value, self._probabilities.wanted.value
        self._dock.copy_script(script_of(run, maps=maps, probabilities=probabilities))


def _saved(path: Path) -> str:
    return f"Saved the labels as {path.name}."
