"""Reading images as the options say, and what was drawn on them."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

import numpy as np

from ..core.errors import TextureError
from ..core.images import check_image, load
from ..io import Grid, Raster, TrainingShapes, place_labels, read_labels, read_shapes
from ..io.classes import Legend
from ..io.grid import with_axes
from ..io.raster import without_channels
from ..io.rasters import looks_like_photograph, read_mask, read_series
from ..io.shapes import is_shapes, read_area
from ..run import Reading

# A last axis shorter than this is likelier to hold channels than columns.
_NARROW = 32


@dataclass(frozen=True)
class Reader:
    """Reads whole pyramids. Labels and shapes are drawn on the finest level, and brought to the reading's."""

    reading: Reading
    note: Callable[[str], object]

    def images(self, path: Path) -> list[Raster | TextureError]:
        """Each image in a file or folder, or the reason why it is refused."""
        rasters = read_series(path)
        if (series := self.reading.series) is not None:
            if series > len(rasters):
                raise TextureError(f"{path} has no series {series}: it holds {_listed(rasters)}.")
            rasters = [rasters[series - 1]]
        return [self._with_channels(path, each) if isinstance(each, Raster) else each for each in rasters]

    def image(self, path: Path) -> Raster:
        rasters = self.images(path)
        if len(rasters) > 1:
            raise TextureError(f"{path} holds several images. Choose one with --series: {_listed(rasters)}.")
        if isinstance(rasters[0], TextureError):
            raise rasters[0]
        return rasters[0]

    def labels(self, path: Path, image: Raster, known: Legend) -> Raster:
        """A file of labels on `image` at the reading's level, numbered as the `known` classes are."""
        labels = read_labels(path, names=known.names, colors=known.colors)
        if looks_like_photograph(labels):
            raise TextureError(
                f"{path} looks like an image and not like labels: its values are many, and change from pixel to "
                "pixel. Check that the image and its labels are not swapped."
            )
        return self.placed(path, labels, image)

    def placed(self, path: Path, labels: Raster, image: Raster) -> Raster:
        return place_labels(replace(labels, name=str(path)), image.level(self.reading.level))

    def shapes(self, path: Path, image: Raster, field: str | None, known: dict[int, str]) -> TrainingShapes:
        return self.at_level(read_shapes(path, image, class_field=field, names=known))

    def at_level(self, shapes: TrainingShapes) -> TrainingShapes:
        image = shapes.raster
        raster = image.level(self.reading.level)
        if raster is image:
            return shapes
        zoom = np.divide(raster.grid.shape[-2:], image.grid.shape[-2:])
        polygons = tuple([(ring + 0.5) * zoom - 0.5 for ring in rings] for rings in shapes.polygons)
        return replace(shapes, raster=raster, polygons=polygons)

    def mask(self, path: Path | None, image: Raster) -> Any:
        """What a file of labels or shapes marks on `image`, as values other than 0."""
        if path is None:
            return None
        area = read_area(path, image) if is_shapes(path) else None
        marked = area.labels() if area else load(self.placed(path, read_mask(path), image).data)
        if not marked.any():
            self.note(f"{path} marks nothing: all of it is black or transparent.")
        return marked

    def _with_channels(self, path: Path, raster: Raster) -> Raster:
        if raster.inverted:
            self.note(
                f"{path} has ImageJ's inverting lookup table. It is read by its values, so its white is dark."
            )
        if self.reading.channel_axis is None:
            shape = raster.grid.shape
            is_plain = raster.channel_axis is None and raster.grid.voxel_size is None
            if is_plain and len(shape) > 2 and shape[-1] < min(*shape[-3:-1], _NARROW):
                self.note(
                    f"{path} is taken for a stack of planes that are {shape[-1]} pixels wide. If those are its "
                    "channels, pass --channel-axis -1."
                )
            return raster
        axis = check_image(raster.data, self.reading.channel_axis).channel_axis
        if raster.channel_axis is None:
            kept = with_axes(raster.grid, without_channels(tuple(range(raster.data.ndim)), axis))
            # If the file took the channels for rows or columns, what it says of its axes does not hold.
            misread = axis not in range(raster.data.ndim - 2)
            grid = Grid.of(kept.shape) if misread else kept
            return replace(raster, channel_axis=axis, grid=grid)
        if raster.channel_axis % raster.data.ndim != axis:
            raise TextureError(
                f"{raster.name} says that its channels are axis {raster.channel_axis}: leave out --channel-axis."
            )
        return raster


def _listed(rasters: Sequence[Raster | TextureError]) -> str:
    names = (each.name if isinstance(each, Raster) else "cannot be read" for each in rasters)
    return ", ".join(f"{number} ({name})" for number, name in enumerate(names, 1))
