"""The separate objects of one class: a table, a layer, and polygons."""

from pathlib import Path
from typing import Any

import numpy as np
from magicgui.widgets import FloatSpinBox

from ...analysis import Measurement, Objects
from ...core.polygons import transformed
from ...layers import class_names
from ...layers.classes import hidden_in
from ...layers.files import write_layer_data
from ...layers.geometry import Placement
from ...layers.measuring import objects_layer, run_find_objects
from ..controls.basic import Choice, Note, Section, form, row, tick, tip
from ..controls.results import ResultSet
from ..controls.status import Status, present
from .dock import MeasureDock
from .table import Table, save_table

_KINDS = {
    ".geojson": "Polygons for QuPath or a GIS",
    ".gpkg": "Polygons in a GeoPackage",
    ".zip": "ROIs for ImageJ",
    ".tif": "Numbered objects as TIFF, or GeoTIFF for a map",
    ".nii.gz": "Numbered objects as NIfTI",
}


class ObjectsPanel(Section):
    """Objects are found when asked. Whatever changes them afterwards empties the table."""

    def __init__(self, dock: MeasureDock) -> None:
        self._dock, self._results = dock, ResultSet(dock.viewer, "objects")
        self.of_class = Choice("Class", "The class whose objects are counted.")
        self.min_size = FloatSpinBox(
            label="Least size", min=0, max=1e12, step=1, tooltip=tip("Smaller objects are left out.")
        )
        self.min_size.native.setDecimals(3)
        self.min_size.native.setKeyboardTracking(False)
        self.min_size.native.setMinimumWidth(90)
        self.fill_holes = tick("Fill holes", "Give each object whatever it encloses.")
        self.split = tick("Split touching ones", "Part objects where they narrow.")
        self.find_button = dock.button(
            "Find objects", "Count and measure them, and add them as a layer.", self.find
        )
        self.status, self.summary = Status(), Note()
        self.table = Table("Each object's size, position and shape. Click one to go to it.")
        self.save_button = dock.button(
            "Save as CSV…", "Save the objects' table, unrounded.", self._ask_to_save
        )
        self.export_button = dock.button(
            "Save outlines…",
            "Save them as polygons with their measurements, or as pixels.",
            self._ask_to_export,
        )
        self._saving = row(self.save_button, self.export_button)
        controls = form(self.of_class, self.min_size), row(self.fill_holes, self.split), self.find_button
        about = "Count and measure the separate objects of a class."
        super().__init__("Objects", about, *controls, self.status, self.summary, self.table, self._saving)
        self.found: Objects | None = None
        self._searched: Any = None
        dock.queues.append(self.status.jobs)
        dock.wiring.on(self.table.view.clicked, lambda index: self._go_to(index.row()), told=True)
        for control in (self.of_class, self.min_size, self.fill_holes, self.split):
            dock.wiring.on(control.changed, self.outdate)
        self.outdate()

    @property
    def layer(self) -> Any:
        return self._results.get(self._dock.measured.value, self.of_class.value)

    def offer(self, measurement: Measurement | None) -> None:
        """List the classes that are known, by their names or from the last count."""
        layer, rows = self._dock.measured.value, () if measurement is None else measurement.rows
        names = (
            {} if layer is None else {row.value: row.name for row in rows if row.value} | class_names(layer)
        )
        if measurement is not None or names or layer is None:
            self.of_class.offer((names[v], v) for v in sorted(names) if v not in hidden_in(layer.metadata))
        if rows and measurement is not None:
            power = "³" if rows[0].volume is not None else "²"
            unit = "px" if rows[0].area is None else f"{measurement.unit or 'units'}{power}"
            self.min_size.native.setSuffix(f" {unit}")
        self.find_button.enabled = self.of_class.value is not None

    def find(self) -> None:
        dock, value = self._dock, present(self.of_class.value, "class")
        source, snapshot = dock.measured.value, dock.snapshot()
        options = {
            "min_size": self.min_size.value,
            "fill_holes": self.fill_holes.value,
            "split": self.split.value,
        }

        def done(found: Objects) -> None:
            spec = objects_layer(snapshot, value, found)
            above = dock.viewer.layers[dock.viewer.layers.index(source) + 1 :]  # such as the strokes
            layer = self._results.show(
                source, value, spec, under=next(iter(above), None), follows=snapshot.labels.placement
            )
            dock.shared.mark_outdated(layer, False)
            self.found, self._searched, columns = found, layer, found.table()
            self.summary.say(f"{len(found):,} object(s) of {self.of_class.current_choice}.")
            self.table.fill(
                columns["object"], {k: cells for k, cells in columns.items() if k not in ("object", "class")}
            )
            self._saving.visible = bool(found)

        self.status.start(
            "Finding objects",
            lambda job: run_find_objects(snapshot, value, progress=job.progress, **options),
            done,
        )

    def outdate(self) -> None:
        self.status.cancel()
        if self.found is not None:
            self._dock.shared.mark_outdated(self._searched, True)
            self.summary.say(
                "Something has changed, so the objects' layer is out of date. Find them again.", "hint"
            )
        self.found = self._searched = None
        self._saving.visible = False
        self.table.clear_rows()

    def save(self, path: Path) -> None:
        save_table(self._dock, path, present(self.found, "table of objects").table(), self._dock.caveat)

    def export(self, path: Path) -> None:
        dock, layer = self._dock, present(self.layer, "layer of objects").as_layer_data_tuple()
        dock.run_to_end(
            "Saving",
            lambda job: write_layer_data(path, layer, overwrite=True),
            lambda _: dock.errands.say(f"Saved the objects as {path.name}. {dock.caveat}".strip()),
        )

    def _ask_to_save(self) -> None:
        if path := self._dock.ask_to_save(
            "Save the table", f"{self.of_class.current_choice} objects", {".csv": "Table"}
        ):
            self.save(path)

    def _ask_to_export(self) -> None:
        if path := self._dock.ask_to_save(
            "Save the objects", f"{self.of_class.current_choice} objects", _KINDS
        ):
            self.export(path)

    def _go_to(self, line: int) -> None:
        if self.found is None or (layer := self.layer) is None:
            return
        index, viewer = list(self.found.centroids[line]), self._dock.viewer
        if (axis := layer.metadata.get("channel_axis")) is not None:
            index.insert(axis, 0)
        world = Placement.world((viewer.dims.units or layer.units)[-layer.ndim :])
        centre = transformed(Placement.of(layer).to_indices_of(world), np.round(index))
        viewer.dims.set_point(range(-layer.ndim, 0), centre.tolist())
        viewer.scene.camera.center = [viewer.dims.point[axis] for axis in viewer.dims.displayed]
        layer.selected_label = line + 1
