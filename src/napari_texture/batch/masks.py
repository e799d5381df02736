"""The masks outside which nothing is labelled: which file is an image's, and what it marks on that image."""

from dataclasses import dataclass, replace
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np

from ..core.errors import TextureError
from ..io import Grid, Raster, read_labels, read_shapes
from ..io.classes import Legend
from ..io.grid import spatial_axes, with_axes
from ..io.raster import without_channels
from ..io.rasters import is_image, looks_like_photograph, read_mask
from ..io.reading import OnDisk, converted
from ..io.shapes import covered, is_shapes, read_area, read_features
from ..run import Run
from .inputs import expand, holds_shapes, owner_of
from .reading import Reader


@dataclass(frozen=True)
class Masks:
    """One file for all images or, if `by_name`, files whose names begin with their images'."""

    files: tuple[Path, ...] = ()
    by_name: bool = False
    label: int | str | None = None
    class_field: str | None = None

    @classmethod
    def of(cls, run: Run) -> "Masks":
        if run.within is None:
            return cls()
        if run.within.path is None:
            raise TextureError(f"The mask {run.within.name!r} is in no file. Save it first.")
        files = expand(run.within.path, lambda path: is_image(path) or holds_shapes(path), results=True)
        by_name = files != [Path(run.within.path).expanduser()]
        return cls(tuple(files), by_name, run.within_label, run.class_field)

    def file_for(self, image: Path, images: list[Path]) -> Path | None:
        if not self.by_name:
            return next(iter(self.files), None)
        own = [
            file
            for file in self.files
            if owner_of(file, images) == image and file.resolve() != image.resolve()
        ]
        if len(own) > 1:
            raise TextureError(
                f"{own[0]} and {own[1]} could both be its mask. Give a glob that matches only one."
            )
        if not own:
            raise TextureError(f"No mask's name begins with that of {image}.")
        return own[0]

    def read(self, path: Path, image: Raster, reader: Reader) -> Any:
        """Where to label, along the image's last axes at the reader's level. A large mask is a dask array."""
        marked = (
            self._outlined(path, image, reader) if is_shapes(path) else self._painted(path, image, reader)
        )
        if isinstance(marked, OnDisk):
            return marked.as_dask()
        if not marked.any():
            raise TextureError(f"{path} marks no pixel of {image.name}, so there is nothing to label.")
        return marked

    def _outlined(self, path: Path, image: Raster, reader: Reader) -> Any:
        features = read_features(path)
        if not any(shape.kind == "polygon" for shape in features.shapes):
            raise TextureError(f"{path} holds no polygon, and points and lines bound no area.")
        if self.label is None:
            shapes, value = read_area(path, image), 1
        else:
            # The field is that of the training shapes, which may be of another kind.
            field = self.class_field if self.class_field in features.fields else None
            shapes = read_shapes(path, image, class_field=field)
            value = self._value(path, Legend(shapes.names), set(shapes.values))
        # QuPath and ImageJ state no plane for a shape on the first, nor for one on all.
        if len(image.grid.shape) > 2 and not any(map(any, shapes.planes)):
            reader.note(f"The shapes in {path} are taken to hold for every plane of {image.name}.")
            shapes = replace(shapes, raster=_last_axes(image, 2), planes=((),) * len(shapes.planes))
        return covered(reader.at_level(shapes), value)

    def _painted(self, path: Path, image: Raster, reader: Reader) -> Any:
        mask = read_mask(path) if self.label is None else read_labels(path)
        if self.label is not None:
            pixels = mask.stored[0]
            present = set(np.unique(pixels).tolist()) if isinstance(pixels, np.ndarray) else None
            if looks_like_photograph(mask):
                raise TextureError(f"{path} looks like an image and not like labels.")
            value = self._value(path, Legend(mask.class_names), present)
            mask = replace(mask, stored=(converted(pixels, partial(np.equal, value)),))
        # A plane holds for every slice, and a volume for every frame. A scan's slice has its own place.
        is_scan = mask.grid.patient is not None and image.grid.patient is not None
        count = max(len(mask.grid.shape), spatial_axes(image.grid) if is_scan else 2)
        image = _last_axes(image, count)
        if _is_thumbnail(mask.grid, image):
            reader.note(
                f"{path} is smaller than {image.name} and of its proportions, so it is stretched over it."
            )
            image = replace(image, stored=(*image.stored, mask.stored[0]))
        return reader.placed(path, mask, image).stored[0]

    def _value(self, path: Path, legend: Legend, present: set[int] | None) -> int:
        """The value of the chosen class, by its name or its number. `present` is None if it is unknown."""
        word = str(self.label).strip()
        named = [v for v, name in legend.names.items() if name == word] or [
            v for v, name in legend.names.items() if name.casefold() == word.casefold()
        ]
        value = named[0] if named and isinstance(self.label, str) else int(word) if word.isdecimal() else None
        if value is None or (present is not None and value not in present):
            values = sorted((set(legend.names) if present is None else present) - {0})
            listed = ", ".join(
                f"{v} ({legend.names[v]})" if v in legend.names else str(v) for v in values[:30]
            )
            raise TextureError(f"{path} has no class {word!r}. It has: {listed or 'no named ones'}.")
        return value


def _is_thumbnail(mask: Grid, image: Raster) -> bool:
    """Whether a mask that has no place of its own is at most half the size of a plane, and is none of its levels."""
    if (
        mask.is_map
        or mask.patient is not None
        or mask.pixel_size
        or not len(mask.shape) == len(image.grid.shape) == 2
    ):
        return False
    shrunk = np.multiply(image.grid.shape, max(mask.shape) / max(image.grid.shape))
    is_smaller = 2 * max(mask.shape) <= max(image.grid.shape) + 1 and np.abs(shrunk - mask.shape).max() <= 1
    return bool(is_smaller) and all(level.shape != mask.shape for level in image.stored)


def _last_axes(image: Raster, count: int) -> Raster:
    """The geometry and the levels of one plane or volume of an image, without its pixels."""
    shapes = (without_channels(level.shape, image.channel_axis)[-count:] for level in image.stored)
    stored = tuple(np.broadcast_to(False, shape) for shape in shapes)
    return replace(
        image,
        stored=stored,
        grid=with_axes(image.grid, range(len(image.grid.shape))[-count:]),
        channel_axis=None,
    )
