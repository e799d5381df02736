"""Training shapes from a file as a Shapes layer. napari keeps vertices as float32, so they are kept in pixels."""

import warnings
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from napari.layers import Image, Shapes

from ..core.colors import default_color
from ..core.errors import TextureError
from ..core.polygons import transformed
from ..io import Grid
from ..io.classes import guess_field, number_classes, stated_names
from ..io.grid import TO_CORNERS
from ..io.maps import map_grid
from ..io.shapes import (
    PIXEL_OUTLINE,
    Features,
    Shape,
    from_pixels,
    lies_on_map,
    oriented_rings,
    outside_image_error,
    overlaps,
    pixel_of,
    plane_of,
    settled,
    to_pixels,
)
from .files import LayerData, for_file
from .geometry import Placement
from .image import level_of
from .sources import Source

# The size in pixels of the grid that shapes are given when no image is open.
_OWN_SIDE = 2048
# napari's sliders count the world in the finest layer's steps, and overflow if an image in metres joins tinier ones.
_FINEST_STEP = 1e-3


@dataclass(frozen=True, eq=False)
class Anchor:
    """What a layer's vertices are pixels of. `features` has no shapes: it says what frame the file was in."""

    source: Source
    features: Features
    on_map: bool
    has_image: bool

    def __deepcopy__(self, memo: dict[int, Any]) -> "Anchor":
        return self


def source_of(image: Image) -> Source:
    """An image layer's grid and its placement as they are now, whatever opened it."""
    placement, axis = Placement.of(image), image.metadata.get("channel_axis")
    grid = for_file(level_of(image, 0), placement, image.metadata)[1]
    return Source(grid, placement.along([each for each in range(image.ndim) if each != axis]))


def shapes_layer(features: Features, images: Sequence[Source]) -> LayerData:
    """A Shapes layer on the first of `images` that the shapes meet, or on a grid of their own if there is none."""
    refusals = []
    for source in images:
        try:
            return _layer_on(features, source, has_image=True)
        except TextureError as error:
            refusals.append(error)
    if refusals:
        warnings.warn(str(refusals[0]), stacklevel=2)
    return _layer_on(features, Source.of(_own_grid(features)), has_image=False)


def aligned(shapes: Shapes, image: Image) -> Shapes:
    """`shapes`, or a copy on `image` if they came from a file and were placed on another image, or on none."""
    anchor, source = shapes.metadata.get("anchor"), image.metadata.get("source")
    if not (isinstance(anchor, Anchor) and shapes.nshapes):
        return shapes
    if isinstance(source, Source):
        in_place = source.grid is anchor.source.grid
    else:
        # An image that was derived from the anchor's lies where napari shows it, and has the same units.
        in_place = anchor.has_image and image.units[-2:] == anchor.source.placement.units[-2:]
    if in_place:
        return shapes
    source, grid = source_of(image), anchor.source.grid
    to_anchor = Placement.of(shapes).to_indices_of(anchor.source.placement)
    parts = []
    for vertices in (transformed(to_anchor, each.astype(float)) for each in shapes.data):
        corners = transformed(TO_CORNERS, vertices[:, -2:])
        plane = dict(zip(grid.axes[:-2], vertices[0].round().astype(int).tolist(), strict=False))
        parts.append(Shape("polygon", [corners], {}, plane=plane))
    features = replace(anchor.features, shapes=from_pixels(parts, grid, anchor.on_map))
    moved = to_pixels(features, source.grid)
    if not all(moved) or not _meet(moved, source.grid):
        raise outside_image_error(features, image.name)
    return Shapes(
        [_in_plane(shape.rings[0], shape, source.grid) for shape in moved if shape],
        shape_type=shapes.shape_type,
        **{
            key: getattr(shapes, key)
            for key in ("name", "features", "face_color", "edge_color", "edge_width")
        },
        metadata={key: value for key, value in shapes.metadata.items() if key != "anchor"},
        **source.placement.keywords(),
    )


def _layer_on(features: Features, source: Source, has_image: bool) -> LayerData:
    features = settled(features, source.grid)
    grid, found = source.grid, to_pixels(features, source.grid)
    if not _meet(found, grid):
        raise outside_image_error(features, "that is open")
    parts = [part for shape in found if shape for part in _drawable(shape, 1 if has_image else 1e-3)]
    table = replace(features, shapes=parts).fields
    field = guess_field(table)
    names = stated_names(table, field)
    values = number_classes(table[field], names)[0] if field else [1] * len(parts)
    colors = [
        part.color or (default_color(v) if v else "#808080") for part, v in zip(parts, values, strict=True)
    ]
    on_map = lies_on_map(features, grid)
    frame = Features([], grid.crs if on_map else features.frame, features.name)
    keywords = {
        "name": features.name.rpartition(".")[0],
        "shape_type": ["path" if part.kind == "line" else "polygon" for part in parts],
        "features": table,
        "face_color": colors,
        "edge_color": colors,
        "edge_width": [0 if part.kind == "polygon" else 1 for part in parts],
        "opacity": 0.6,
        "metadata": {
            "anchor": Anchor(source, frame, on_map, has_image),
            "class_field": field,
            "names": names,
        },
    }
    outlines = [_in_plane(_with_holes(part.rings), part, grid) for part in parts]
    return outlines, keywords | source.placement.keywords(), "shapes"


def _drawable(shape: Shape, point_size: float) -> Iterator[Shape]:
    """napari has no shape for a point, and refuses an outline of too few vertices."""
    if shape.kind == "point":
        centre = pixel_of(shape) if point_size == 1 else shape.rings[0]
        yield replace(shape, rings=[centre + point_size * PIXEL_OUTLINE])
    elif len(np.unique(shape.rings[0], axis=0)) > (1 if shape.kind == "line" else 2):
        yield shape


def _with_holes(rings: list[np.ndarray]) -> np.ndarray:
    """One outline, which goes from its first vertex to each hole, round it the other way, and back."""
    if len(rings) == 1:
        return rings[0]
    outer, *holes = oriented_rings([r if (r[0] == r[-1]).all() else np.vstack([r, r[:1]]) for r in rings])
    return np.concatenate([outer, *(piece for hole in holes for piece in (hole, outer[:1]))])


def _in_plane(outline: np.ndarray, shape: Shape, grid: Grid) -> np.ndarray:
    return np.hstack([np.tile(plane_of(shape, grid), (len(outline), 1)), outline])


def _meet(shapes: Iterable[Shape | None], grid: Grid) -> bool:
    return any(overlaps(shape.rings[0], grid) for shape in shapes if shape)


def _own_grid(features: Features) -> Grid:
    low, high = features.vertices.min(axis=0), features.vertices.max(axis=0)
    planes = {
        axis: 1 + max(shape.plane.get(axis, 0) for shape in features.shapes) for axis in ("t", "z", "page")
    }
    planes["z"] = max(planes["z"], planes.pop("page"))
    if features.crs is None or features.may_be_pixels:
        leading = {axis: size for axis, size in planes.items() if size > 1}
        return Grid.of((*leading.values(), *high[::-1].clip(0).astype(int) + 1), (*leading, "y", "x"))
    step = max(float((high - low).max()) / _OWN_SIDE, _FINEST_STEP)
    transform = np.array([[step, 0, low[0] - step], [0, -step, high[1] + step], [0, 0, 1]])
    return map_grid((_OWN_SIDE + 2, _OWN_SIDE + 2), transform, features.crs)
