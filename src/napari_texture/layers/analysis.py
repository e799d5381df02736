"""Measuring layers, and finding where to paint on them."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from napari.layers import Labels

from .. import analysis
from ..bank import PixelSize
from ..core.errors import TextureError
from ..core.polygons import transformed
from ..core.progress import Callback, Progress
from ..io import Grid
from ..io.sizes import TrueSizes, true_sizes
from ..run import slice_spacing
from ._grid import LayerGrid
from .files import map_grid_of
from .image import ImageSnapshot, as_layers
from .paint import LabelsSnapshot, PaintSnapshot, StrokeLayers
from .results import ResultLayers, result_layers_of


class Place(NamedTuple):
    """Where to paint: the centre and side of a square in the world, and the doubt there, from 0 to 1."""

    position: tuple[float, ...]
    size: float
    doubt: float


class MeasureSnapshot(NamedTuple):
    """A snapshot of what is to be measured."""

    labels: LabelsSnapshot
    grid: LayerGrid
    truth: PaintSnapshot | None
    on_map: Grid | None

    @classmethod
    def of(
        cls, labels: Labels, truth: StrokeLayers | None = None, *, class_field: str | None = None
    ) -> "MeasureSnapshot":
        (layer,) = as_layers([labels], (Labels,), "labels")
        paint = None if truth is None else PaintSnapshot.of(truth, class_field=class_field, image=layer)
        return cls(LabelsSnapshot.of(layer), ImageSnapshot.of(layer).whole, paint, map_grid_of(layer))


def measure(
    labels: Labels,
    *,
    truth: StrokeLayers | None = None,
    ignore: int | None = 0,
    class_field: str | None = None,
    progress: Callback | None = None,
) -> "analysis.Measurement":
    """Measure each class's area and share, in the layer's units, and for a map on the ground.

    A stack with a spacing gets volumes too.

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
    return run_measure(
        MeasureSnapshot.of(labels, truth, class_field=class_field), ignore=ignore, progress=progress
    )


def run_measure(
    snapshot: MeasureSnapshot, *, ignore: int | None = 0, progress: Callback | None = None
) -> "analysis.Measurement":
    labels, grid, truth, on_map = snapshot
    report, names, true = Progress(progress), dict(labels.names), None
    data = labels.data
    if grid.channel_axis is not None:
        data = data[(slice(None),) * grid.channel_axis + (0,)]
    if truth is not None:
        placed = truth.placed_on(grid, labels.classes(), keep_thin=False, progress=report.part(0, 0.3))
        truth.require(placed, labels.name, "The truth needs some labelled pixels.")
        true = placed.labels(grid.everything)
        names = placed.names | names
    sizes = TrueSizes(*_extents(grid)) if on_map is None else true_sizes(on_map)
    return analysis.measure(
        data, truth=true, ignore=ignore, names=names, progress=report.part(0.3, 1), **sizes.keywords
    )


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


def suggest(result: Labels, *, count: int = 5, progress: Callback | None = None) -> list[Place]:
    """Find the places where a stroke would help most, best first.

    Parameters
    ----------
    result
        A layer from `segment` or `classify`.
    count
        The most places to return.
    progress
        Called with the fraction done. It may cancel the job by raising.

    Returns
    -------
    list of Place
        Each has a `position` along the layer's axes and a `size`, both in world coordinates, and the `doubt`.
    """
    return run_suggest(result_layers_of(result), count=count, progress=progress)


def run_suggest(made: ResultLayers, *, count: int = 5, progress: Callback | None = None) -> list[Place]:
    if made.call is None:
        raise TextureError("Only the results of segment and classify say where to paint.")
    picture, bank, cache, result = made.call
    grid, lazy = picture.grid, not isinstance(result.labels, np.ndarray)
    pixels = picture.for_verb(lazy)
    found = analysis.suggest(
        pixels, bank, result, channel_axis=-1, count=count, cache=cache, progress=progress
    )
    step = max(length for length, _ in grid.spatial.spacing()[-2:])
    return [Place(_in_world(made, grid, each.position), each.size * step, each.doubt) for each in found]


def _in_world(made: ResultLayers, grid: LayerGrid, position: Sequence[int]) -> tuple[float, ...]:
    index = [position[k] for k in np.argsort(grid.axes)]
    if grid.channel_axis:
        index.insert(grid.channel_axis, 0)
    return tuple(transformed(made.main.placement.to_world, np.array(index)).tolist())
