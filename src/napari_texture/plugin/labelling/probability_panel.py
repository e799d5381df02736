"""Each class's probability, or its fit: as layers, and as a file."""

from pathlib import Path

from ...layers.files import write_maps
from ...layers.results import LayerSpec
from ..controls.basic import Column, row, tick
from ..controls.results import ResultSet
from ..controls.status import Status, present
from .dock import FinishedRun, LabellingDock

# They take as long as the labels, so in live mode they wait for a pause in the painting.
_PAUSE_MS = 400
_KINDS = {".tif": "TIFF, or GeoTIFF for a map", ".nii.gz": "NIfTI", ".nrrd": "NRRD", ".zarr": "OME-Zarr"}


class ProbabilityPanel(Column):
    """Classify's fit maps are among its results already, so there it only saves them."""

    def __init__(self, dock: LabellingDock) -> None:
        self._dock, self._results = dock, ResultSet(dock.viewer, "probabilities")
        self._kind = "probabilities" if dock.verb == "segment" else "fit maps"
        self.wanted = tick(
            "Probabilities", "Add a layer for each class, with its chance from 0 to 1. They start hidden."
        )
        self.save_button = dock.button(
            f"Save {self._kind}…", "Write one file, with a band for each class.", self._ask_to_save
        )
        self.status = Status()
        super().__init__(row(self.wanted, self.save_button), self.status)
        self.wanted.visible = dock.verb == "segment"
        self._shown: FinishedRun | None = None
        self._soon = dock.timer(_PAUSE_MS, self._start)
        dock.queues.append(self.status.jobs)
        dock.releases.append(self._release)
        dock.wiring.on(self.wanted.changed, self._on_tick)
        dock.wiring.on(dock.result_changed, self._on_result)

    def save(self, path: Path) -> None:
        dock, last = self._dock, present(self._dock.last, "result")
        names, caveat = last.layers.main.metadata["names"], dock.shared.caveat(dock.result)
        titles = [f"{name} [{v}]" if [*names.values()].count(name) > 1 else name for v, name in names.items()]
        dock.run_to_end(
            f"Saving the {self._kind}",
            lambda job: write_maps(path, dict(zip(titles, _maps(last), strict=True)), overwrite=True),
            lambda _: dock.errands.say(
                f"Saved the {self._kind} as {path.name}. {caveat}".strip(), "warning" if caveat else "plain"
            ),
        )

    def _on_result(self) -> None:
        last = self._dock.last
        self.save_button.enabled = last is not None
        if self.wanted.value and last is not None and last is not self._shown:
            self._soon.start()

    def _on_tick(self) -> None:
        self._shown = None
        self.status.cancel()
        if self.wanted.value:
            self._start()
        elif self._dock.subject is not None:
            self._results.keep_only(self._dock.subject, set())

    def _start(self) -> None:
        if (last := self._dock.last) is None or not self.wanted.value:
            return

        def done(maps: list[LayerSpec]) -> None:
            snapshot = last.snapshot
            if last is self._dock.last:
                image, keyed = snapshot.images[0], dict(zip(last.bank.classes, maps, strict=True))
                self._results.keep_only(image, {*keyed})
                for key, spec in keyed.items():
                    self._results.show(
                        image, key, spec, under=snapshot.strokes, visible=False, follows=snapshot.placement
                    )

        self._shown = last
        self.status.start("Finding the probabilities", lambda job: _maps(last), done)

    def _ask_to_save(self) -> None:
        name = f"{self._dock.teaching.image.layers[0].name} {self._kind}"
        if path := self._dock.ask_to_save(f"Save the {self._kind}", name, _KINDS):
            self.save(path)

    def _release(self) -> None:
        self._shown = None


def _maps(finished: FinishedRun) -> list[LayerSpec]:
    layers = finished.layers
    return list(layers.maps if layers.probabilities is None else layers.probabilities())
