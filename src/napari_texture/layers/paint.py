"""A snapshot of what is painted and drawn on Labels and Shapes layers."""

from collections import Counter
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field, replace
from itertools import product
from typing import Any, NamedTuple, TypeAlias

import numpy as np
from napari.layers import Image, Labels, Shapes

from ..bank import TextureBank
from ..core.boxes import Box, is_empty
from ..core.colors import default_color
from ..core.errors import TextureError
from ..core.images import as_array, as_labels
from ..core.progress import SILENT, Progress
from ._grid import LayerGrid
from ._marks import LabelsMark, Mark, drawn, pieces
from ._shapes import ShapesSnapshot
from .classes import class_colors, colors_of, hidden_in, stored_names
from .geometry import Placement
from .image import ImageLayers, as_layers, level_of
from .shape_files import aligned

StrokeLayers: TypeAlias = Labels | Shapes | Sequence[Labels | Shapes]

# Labels are searched in blocks of this side in pixels. Larger ones are quicker, and keep more unpainted pixels.
_BLOCK = 1024
# Labels of more bytes are read in place, since a copy would hold up the window. A stroke made meanwhile does no harm.
_COPIED = 2**26


class ClassInfo(NamedTuple):
    """A class, and the number of the image's pixels that are painted with it."""

    value: int
    name: str
    color: str
    painted: int


class KnownClasses(NamedTuple):
    """Classes that shapes should join, by name or by colour."""

    names: Mapping[int, str]
    colors: Mapping[int, str]

    @classmethod
    def of(cls, bank: TextureBank | None) -> "KnownClasses":
        return cls({}, {}) if bank is None else cls(bank.names, class_colors(bank))


@dataclass
class PlacedPaint:
    """Paint on one grid. `values` are the labels in the layers, even those that miss the grid."""

    marks: list[Mark] = field(default_factory=list)
    values: set[int] = field(default_factory=set)
    names: dict[int, str] = field(default_factory=dict)
    colors: dict[int, str] = field(default_factory=dict)

    def labels(self, box: Box, *, lazy: bool | None = None) -> Any:
        """One box of the grid. Unless `lazy` says, it is a dask array if it is large."""
        return drawn(self.marks, list(self.values), box, lazy=lazy)


@dataclass(frozen=True, eq=False)
class LabelsSnapshot:
    """One Labels layer."""

    name: str
    placement: Placement
    data: Any
    names: Mapping[int, str]
    colormap: Any

    @classmethod
    def of(cls, layer: Labels) -> "LabelsSnapshot":
        data = as_array(level_of(layer, 0), f"layer {layer.name!r}")
        if isinstance(data, np.ndarray) and data.nbytes <= _COPIED:
            data = data.copy()
        return cls(layer.name, Placement.of(layer), data, stored_names(layer), layer.colormap)

    def classes(self) -> KnownClasses:
        """The named classes."""
        return KnownClasses(self.names, colors_of(self.colormap, self.names))

    def patches(
        self, grid: LayerGrid, label: int | None, keep_thin: bool, progress: Progress
    ) -> Iterator[LabelsMark]:
        """The painted blocks. Along an axis that the grid lacks, such as channels, any slice's paint counts."""
        own, theirs = grid.pair_with(self.placement, self.name)
        matrix = grid.spatial.along(own).to_indices_of(self.placement.along(theirs))
        order = [*theirs, *(axis for axis in range(self.placement.ndim) if axis not in theirs)]
        steps = [_BLOCK if axis in theirs[-2:] else 1 for axis in range(self.placement.ndim)]
        corners = list(product(*(range(0, n, step) for n, step in zip(self.data.shape, steps, strict=True))))
        for corner, _ in progress.each(corners):
            key = tuple(slice(start, start + step) for start, step in zip(corner, steps, strict=True))
            block = as_labels(self.data[key]).transpose(order)
            block = block.reshape(block.shape[: len(theirs)])
            if not block.any():
                continue
            block = np.array(block) if label is None else np.where(block == label, block, 0)
            flat = block.reshape(block.shape[-2:])
            rows, columns = np.flatnonzero(flat.any(axis=1)), np.flatnonzero(flat.any(axis=0))
            if len(rows):
                shifted = matrix.copy()
                shifted[:-1, -1] -= [corner[axis] for axis in theirs]
                shifted[-3:-1, -1] -= rows[0], columns[0]
                painted = block[..., rows[0] : rows[-1] + 1, columns[0] : columns[-1] + 1].copy()
                yield LabelsMark.on(grid.shape, painted, own, shifted, keep_thin)


@dataclass(frozen=True, eq=False)
class PaintSnapshot:
    """Labels and Shapes layers, the later on top. With a `label`, only that class counts."""

    layers: tuple[LabelsSnapshot | ShapesSnapshot, ...]
    label: int | None = None
    hidden: frozenset[int] = frozenset()

    @classmethod
    def of(
        cls,
        strokes: StrokeLayers,
        *,
        class_field: str | None = None,
        label: int | None = None,
        image: ImageLayers | None = None,
    ) -> "PaintSnapshot":
        """Take a snapshot. Shapes from a file in another coordinate system are brought into the `image`'s."""
        layers = as_layers(strokes, (Labels, Shapes), "strokes")
        if image is not None:
            first = as_layers(image, (Image, Labels), "image")[0]
            layers = [aligned(layer, first) if isinstance(layer, Shapes) else layer for layer in layers]
        return cls(
            tuple(
                LabelsSnapshot.of(e) if isinstance(e, Labels) else ShapesSnapshot.of(e, class_field)
                for e in layers
            ),
            label,
            frozenset().union(*(hidden_in(layer.metadata) for layer in layers)),
        )

    @property
    def name(self) -> str:
        return " and ".join(repr(layer.name) for layer in self.layers)

    def unclassed(self) -> "PaintSnapshot":
        """This paint as an area: unless one label is asked for, a shape counts even if it has no class."""
        if self.label is not None:
            return self
        return PaintSnapshot(
            tuple(replace(e, classes=None) if isinstance(e, ShapesSnapshot) else e for e in self.layers)
        )

    def placed_on(
        self,
        grid: LayerGrid,
        known: KnownClasses | None = None,
        *,
        keep_thin: bool = True,
        progress: Progress = SILENT,
    ) -> PlacedPaint:
        """Bring the paint onto a grid. Shapes join the classes of the labels, and of `known`, by name or colour."""
        placed = PlacedPaint()
        marks: dict[int, Sequence[Mark]] = {}
        for (index, layer), part in progress.each(list(enumerate(self.layers))):
            if isinstance(layer, LabelsSnapshot):
                marks[index] = patches = list(layer.patches(grid, self.label, keep_thin, part))
                values = {v for patch in patches for v in np.unique(patch.labels[patch.labels != 0]).tolist()}
                placed.values |= values
                placed.names = {**layer.names, **placed.names}
                placed.colors = colors_of(layer.colormap, {*values, *layer.names}) | placed.colors
        names, colors = map(dict, known or KnownClasses.of(None))
        for index, layer in enumerate(self.layers):
            if isinstance(layer, ShapesSnapshot):
                taken = {value: default_color(value) for value in placed.values} | colors | placed.colors
                numbering = layer.numbered(names | placed.names, taken)
                chosen = [value if self.label in (None, value) else 0 for value in numbering.values]
                marks[index] = list(layer.marks(grid, chosen))
                placed.values |= set(chosen) - {0}
                placed.names = numbering.names | placed.names
                placed.colors = numbering.colors | placed.colors
        placed.marks = [mark for index in sorted(marks) for mark in marks[index] if not is_empty(mark.box)]
        return placed

    def require(self, placed: PlacedPaint, image: str, advice: str) -> None:
        """Raise unless some of the paint lies on the image."""
        if not placed.values:
            which = "" if self.label is None else f" with label {self.label}"
            raise TextureError(f"Nothing is painted{which} in {self.name}. {advice}")
        if not placed.marks:
            raise TextureError(
                f"What is painted in {self.name} misses the image {image!r}: the layers do not overlap there. "
                "Check their scale and position, and which axis holds the channels."
            )

    def classes(self, grid: LayerGrid, known: TextureBank | None = None) -> list[ClassInfo]:
        """Every class that is painted or named."""
        placed = self.placed_on(grid, KnownClasses.of(known))
        counts: Counter[int] = Counter()
        for _, labels in pieces(placed.marks, list(placed.values), grid.shape):
            values, numbers = np.unique(labels[labels != 0], return_counts=True)
            counts.update(dict(zip(values.tolist(), numbers.tolist(), strict=True)))
        return [
            ClassInfo(v, placed.names.get(v, ""), placed.colors.get(v, default_color(v)), counts[v])
            for v in sorted({*placed.values, *placed.names})
        ]
