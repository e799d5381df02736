"""Reading images as the options say, and what was drawn on them."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

import numpy as np

from ..core.errors import TextureError
from ..core.images import check_image
from ..io import Grid, Raster, TrainingShapes, read_labels, read_shapes
from ..io.raster import without_channels
from ..io.rasters import read_mask, read_series
from ..io.shapes import is_shapes, read_area
from ..run import Reading

# Two grids are the same if no corner of one is further than this many pixels from the other's.
_SAME_PLACE = 0.25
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

    def labels(self, path: Path, image: Raster, read: Callable[[Path], Raster] = read_labels) -> Raster:
        """A file of labels that lies on `image`."""
        labels = read(path)
        wanted = image.level(self.reading.level).grid
        if labels.grid.shape[-2:] == image.grid.shape[-2:] != wanted.shape[-2:]:
            _check_same_place(path, labels.grid, image.grid)
            sizes = zip(image.grid.shape[-2:], wanted.shape[-2:], strict=True)
            rows, columns = (((np.arange(new) + 0.5) * old / new).astype(int) for old, new in sizes)
            data = labels.data[..., rows, :][..., columns]
        else:
            _check_same_place(path, labels.grid, wanted)
            data = labels.data
        # NIfTI gives even a lone plane a third axis.
        if data.shape[-2:] == wanted.shape[-2:] and {*data.shape[:-2], *wanted.shape[:-2]} == {1}:
            data = data.reshape(wanted.shape)
        return Raster((data,), wanted, class_names=labels.class_names, class_colors=labels.class_colors)

    def shapes(self, path: Path, image: Raster, field: str | None, known: dict[int, str]) -> TrainingShapes:
        shapes = read_shapes(path, image, class_field=field, names=known)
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
        marked = (
            read_area(path, image).labels() if is_shapes(path) else self.labels(path, image, read_mask).data
        )
        if not marked.any():
            self.note(f"{path} marks nothing: all of it is black or transparent.")
        return marked

    def _with_channels(self, path: Path, raster: Raster) -> Raster:
        if self.reading.channel_axis is None:
            shape = raster.grid.shape
            if raster.channel_axis is None and len(shape) > 2 and shape[-1] < min(*shape[-3:-1], _NARROW):
                self.note(
                    f"{path} is taken for a stack of planes that are {shape[-1]} pixels wide. If those are its "
                    "channels, pass --channel-axis -1."
                )
            return raster
        axis = check_image(raster.data, self.reading.channel_axis).channel_axis
        if raster.channel_axis is None:
            kept: dict[str, Any] = {
                name: without_channels(getattr(raster.grid, name), axis)
                for name in ("shape", "axes", "spacing", "units", "offset")
            }
            # If the file took the channels for rows or columns, what it says of its axes does not hold.
            misread = axis not in range(raster.data.ndim - 2)
            grid = Grid.of(kept["shape"]) if misread else replace(raster.grid, **kept)
            return replace(raster, channel_axis=axis, grid=grid)
        if raster.channel_axis % raster.data.ndim != axis:
            raise TextureError(
                f"{raster.name} says that its channels are axis {raster.channel_axis}: leave out --channel-axis."
            )
        return raster


def _check_same_place(path: Path, own: Grid, image: Grid) -> None:
    """Refuse labels of the image's shape that their file places elsewhere, or the other way up."""
    if own.shape != image.shape:
        return
    for ours, theirs in ((own.transform, image.transform), (own.patient, image.patient)):
        if ours is not None and theirs is not None:
            extent = [*(*image.shape[::-1], 0)[: len(ours) - 1], 1]
            if (np.abs(np.linalg.pinv(theirs) @ (ours - theirs)) @ extent).max() > _SAME_PLACE:
                raise TextureError(
                    f"{path} has the image's shape, but another position or orientation. "
                    "Resample it to the image's grid first."
                )


def _listed(rasters: Sequence[Raster | TextureError]) -> str:
    names = (each.name if isinstance(each, Raster) else "cannot be read" for each in rasters)
    return ", ".join(f"{number} ({name})" for number, name in enumerate(names, 1))
