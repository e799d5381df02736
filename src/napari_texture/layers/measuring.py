"""Measuring a Labels layer: its classes, in all or by region and frame, and the objects of one."""

from collections import defaultdict
from collections.abc import Sequence
from dataclasses import replace
from functools import partial
from typing import Any, NamedTuple

import numpy as np
from napari.layers import Labels, Shapes

from .. import analysis
from ..bank import PixelSize
from ..core.boxes import Box, is_empty
from ..core.errors import TextureError, warn
from ..core.progress import Callback, Progress
from ..io import Grid
from ..io.classes import region_names
from ..io.sizes import TrueSizes, true_sizes
from ..run import slice_spacing
from ._grid import LayerGrid
from ._marks import Mark, bounds, drawn
from ._shapes import ShapesSnapshot
from .classes import colors_of, hidden_in
from .files import map_grid_of
from .image import ImageSnapshot, as_layers
from .paint import LabelsSnapshot, PaintSnapshot, StrokeLayers
from .results import LayerSpec
from .shape_files import aligned


class MeasureSnapshot(NamedTuple):
    """A snapshot of what is to be measured. The `regions` have their names in place of classes."""

    labels: LabelsSnapshot
    grid: LayerGrid
    metadata: dict[str, Any]
    truth: PaintSnapshot | None
    regions: ShapesSnapshot | None
    on_map: Grid | None

    @classmethod
    def of(
        cls,
        labels: Labels,
        truth: StrokeLayers | None = None,
        *,
        class_field: str | None = None,
        regions: Shapes | None = None,
        region_field: str | None = None,
    ) -> "MeasureSnapshot":
        (layer,) = as_layers([labels], (Labels,), "labels")
        paint = None if truth is None else PaintSnapshot.of(truth, class_field=class_field, image=layer)
        named = None
        if regions is not None:
            shapes = aligned(as_layers([regions], (Shapes,), "regions")[0], layer)
            fields = {str(name): column.tolist() for name, column in shapes.features.items()}
            names = region_names(fields, region_field, shapes.nshapes, f"The layer {shapes.name!r}")
            named = replace(ShapesSnapshot.of(shapes), classes=tuple(names))
        return cls(
            LabelsSnapshot.of(layer),
            ImageSnapshot.of(layer).whole,
            dict(layer.metadata),
            paint,
            named,
            map_grid_of(layer),
        )

    @property
    def data(self) -> Any:
        """The labels, less the axis that stands in for their image's channels."""
        axis = self.grid.channel_axis
        return self.labels.data if axis is None else self.labels.data[(slice(None),) * axis + (0,)]

    @property
    def sizes(self) -> TrueSizes:
        return TrueSizes(*_extents(self.grid)) if self.on_map is None else true_sizes(self.on_map)

    def placed_regions(self) -> dict[str, analysis.Region] | None:
        """Shapes of one name are one region."""
        if self.regions is None:
            return None
        marks: dict[str, list[Mark]] = defaultdict(list)
        for shape, name in zip(self.regions.shapes, self.regions.classes or (), strict=False):
            alone = replace(self.regions, shapes=(shape,))
            marks[name] += [mark for mark in alone.marks(self.grid, [1]) if not is_empty(mark.box)]
        if not any(marks.values()):
            raise TextureError(f"No shape of {self.regions.name!r} lies on {self.labels.name!r}.")
        nowhere = (slice(0, 0),) * len(self.grid.shape)
        return {
            name: analysis.Region(bounds(own) or nowhere, partial(_mask, own)) for name, own in marks.items()
        }


def measure(
    labels: Labels,
    *,
    truth: StrokeLayers | None = None,
    ignore: int | None = 0,
    class_field: str | None = None,
    progress: Callback | None = None,
) -> "analysis.Measurement":
    """Measure each class's area and share, in the layer's units, and for a map on the ground.

    A stack with a spacing gets volumes too. Hidden classes are left out. A result of only a region of its
    image gives a warning.

    Parameters
    ----------
    labels
        A result, or any other Labels layer.
    truth
        Labels or Shapes with the right classes, at any scale and position. Adds IoU, Dice and confusion.
    ignore
        The truth's value for "not labelled". With None, its 0 is scored as "none of these".
    class_field
        The feature that holds the shapes' classes.
    progress
        Called with the fraction done. It may cancel the job by raising.

    Returns
    -------
    Measurement
        A row for each class.
    """
    return run_measure(_snapshot(labels, truth, class_field=class_field), ignore=ignore, progress=progress)


def measure_regions(
    labels: Labels,
    regions: Shapes | None = None,
    *,
    region_field: str | None = None,
    per_frame: bool = False,
    progress: Callback | None = None,
) -> "analysis.RegionMeasurements":
    """Measure each class's area and share in each region of a Shapes layer, in each frame, or both.

    Parameters
    ----------
    labels, progress
        As for `measure`.
    regions
        Shapes, at any scale and position. They may overlap.
    region_field
        The feature that names them; those of one name are one region. Left out, it is one called "name" or "id",
        or else the shapes are numbered.
    per_frame
        As for `napari_texture.measure_regions`.

    Returns
    -------
    RegionMeasurements
        A row for each class in each region and frame.
    """
    snapshot = _snapshot(labels, regions=regions, region_field=region_field)
    return run_measure(snapshot, per_frame=per_frame, progress=progress)


def find_objects(
    labels: Labels,
    value: int,
    *,
    regions: Shapes | None = None,
    region_field: str | None = None,
    **options: Any,
) -> Labels:
    """Find the separate objects of one class, and measure each in the layer's units.

    Parameters
    ----------
    labels, regions, region_field
        As for `measure_regions`. In a stack with a spacing, the objects are solids.
    value
        The class's label value.
    **options
        Passed to `napari_texture.find_objects`: `min_size`, `fill_holes`, `split` and `progress`.

    Returns
    -------
    Labels
        With a label for each object, and their table as its ``features``. `write_layer` writes it as polygons
        that carry their measurements.
    """
    snapshot = _snapshot(labels, regions=regions, region_field=region_field)
    return objects_layer(snapshot, value, run_find_objects(snapshot, value, **options)).make()


def _snapshot(labels: Labels, *arguments: Any, **keywords: Any) -> MeasureSnapshot:
    snapshot = MeasureSnapshot.of(labels, *arguments, **keywords)
    if snapshot.metadata.get("partial"):
        warn(f"{snapshot.labels.name!r} is the result for only a region of its image.")
    return snapshot


def run_measure(
    snapshot: MeasureSnapshot,
    *,
    ignore: int | None = 0,
    per_frame: bool | None = None,
    progress: Callback | None = None,
) -> Any:
    """A `Measurement`, or `RegionMeasurements` if `per_frame` is given."""
    labels, grid, metadata, truth, *_ = snapshot
    report, names, true = Progress(progress), dict(labels.names), None
    if truth is not None:
        placed = truth.placed_on(grid, labels.classes(), keep_thin=False, progress=report.part(0, 0.3))
        truth.require(placed, labels.name, "The truth needs some labelled pixels.")
        true = placed.labels(grid.everything)
        names = placed.names | names
    options = {
        "truth": true,
        "ignore": ignore,
        "names": names,
        "hidden": hidden_in(metadata),
        **snapshot.sizes.keywords,
    }
    if per_frame is None:
        return analysis.measure(snapshot.data, progress=report.part(0.3, 1), **options)
    return analysis.measure_regions(
        snapshot.data, snapshot.placed_regions(), per_frame=per_frame, progress=report.part(0.3, 1), **options
    )


def run_find_objects(snapshot: MeasureSnapshot, value: int, **options: Any) -> "analysis.Objects":
    sizes = snapshot.sizes
    return analysis.find_objects(
        snapshot.data,
        value,
        name=snapshot.labels.names.get(value),
        regions=snapshot.placed_regions(),
        pixel_width=sizes.pixel_width,
        transform=None if snapshot.on_map is None else snapshot.on_map.transform,
        **sizes.keywords | options,
    )


def objects_layer(snapshot: MeasureSnapshot, value: int, found: "analysis.Objects") -> LayerSpec:
    labels = snapshot.labels
    name = labels.names.get(value) or f"class {value}"
    metadata = {
        key: each for key, each in snapshot.metadata.items() if key in ("source", "channel_axis", "partial")
    }
    metadata["objects_of"] = {"name": name, "color": colors_of(labels.colormap, [value])[value]}
    table = {"index": found.table()["object"], **found.table()}
    data = found.labels.reshape(labels.data.shape)
    return LayerSpec(f"{name} objects", data, labels.placement, metadata, {"opacity": 0.6}, table=table)


def _mask(marks: Sequence[Mark], box: Box) -> np.ndarray:
    return drawn(marks, [1], box) != 0


def _extents(grid: LayerGrid) -> tuple[PixelSize | None, float | None]:
    """A pixel's size and the distance between slices, each at right angles to the axes after it."""
    placement = grid.spatial
    size = placement.pixel_size()
    if size == PixelSize(1, 1):
        return None, None
    columns = placement.to_world[:-1, :-1][:, :-4:-1]
    upright = np.abs(np.linalg.qr(columns).R.diagonal()) / np.linalg.norm(columns, axis=0)
    size = PixelSize(size.height * upright[1], size.width, size.unit)
    spacing = slice_spacing(*placement.spacing()[-3], size) if placement.ndim > 2 else None
    return size, spacing and float(spacing * upright[2])
