"""`measure_regions`: the classes' areas and shares in each region, and in each frame."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from functools import partial
from typing import Any, NamedTuple

import numpy as np

from ..core.boxes import Box, box_of, hull, is_empty, overlap, relative, shape_of, windows_of
from ..core.errors import TextureError
from ..core.images import Window, as_array, as_labels
from ..core.polygons import fill
from ..core.progress import Callback, Progress
from ._measure import check_labels_shape, measure
from ._measurement import Measurement
from ._tables import Columns, Tabular, stacked

# A polygon's rings as (row, column), and the plane that it lies in. With no plane it lies in all.
Polygon = tuple[Sequence[np.ndarray], tuple[int, ...]]


@dataclass(frozen=True)
class Region:
    """A mask that is drawn only where it is read. `draw` takes a part of `box`, outside which nothing is marked."""

    box: Box
    draw: Callable[[Box], np.ndarray]

    dtype = np.dtype(bool)

    @classmethod
    def of(cls, region: Any, shape: tuple[int, ...], name: str) -> "Region":
        """From a mask, of the labels' shape or of their plane's, or from a polygon's vertices."""
        if isinstance(region, Region):
            return region
        data = as_array(region, f"region {name!r}")
        if tuple(data.shape) in (shape, shape[-2:]):
            return cls(tuple(slice(0, size) for size in shape), partial(_read_mask, data))
        if len(data.shape) != 2 or data.shape[0] < 3 or data.shape[1] != 2 or not np.isfinite(data).all():
            raise TextureError(
                f"The region {name!r} has shape {tuple(data.shape)}. Give a mask of shape {shape}, or three or "
                "more vertices as (row, column)."
            )
        return cls.of_polygons([([np.asarray(data, float)], ())], shape)

    @classmethod
    def of_polygons(cls, polygons: Sequence[Polygon], shape: tuple[int, ...]) -> "Region":
        boxes = [_box_round(polygon, shape) for polygon in polygons]
        return cls(hull(boxes), partial(_draw_polygons, list(zip(polygons, boxes, strict=True))))

    @property
    def shape(self) -> tuple[int, ...]:
        return shape_of(self.box)

    @property
    def ndim(self) -> int:
        return len(self.box)

    def __getitem__(self, key: tuple[Any, ...]) -> np.ndarray:
        """Read by a whole number or a slice along each axis of `box`."""
        picked = [range(span.start, span.stop)[part] for span, part in zip(self.box, key, strict=True)]
        box = tuple(slice(e, e + 1) if isinstance(e, int) else slice(e.start, e.stop) for e in picked)
        mask = np.zeros(shape_of(box), bool) if is_empty(box) else self.draw(box)
        return mask[tuple(0 if isinstance(each, int) else slice(None) for each in picked)]

    def holds(self, indices: np.ndarray) -> np.ndarray:
        """Which of some pixels, one a row, are marked."""
        low, high = np.array([(span.start, span.stop) for span in self.box]).T
        inside = ((indices >= low) & (indices < high)).all(axis=1)
        inside[inside] = [self[tuple(index)] for index in (indices[inside] - low).tolist()]
        return inside


class Part(NamedTuple):
    """A region's name, or None for the whole image, and a frame's index, which is empty for all frames."""

    region: str | None
    frame: tuple[int, ...]


@dataclass(frozen=True, eq=False)
class RegionMeasurements(Tabular):
    """What `measure_regions` found. ``found[name]``, ``found[frame]`` or ``found[name, frame]`` is a `Measurement`.

    It prints as its table, and ``to_csv`` is that of a `Measurement`.

    Attributes
    ----------
    parts
        A `Measurement` by ``(region, frame)``: a name or None, and a tuple of indices that may be empty.
    """

    parts: Mapping[Part, Measurement]

    def __getitem__(self, key: Any) -> Measurement:
        words = key if isinstance(key, tuple) else (key,)
        region = words[0] if isinstance(words[0], str) else None
        return self.parts[Part(region, words if region is None else words[1:])]

    def table(self) -> Columns:
        """A row for each class in each region and frame, as ``pandas.DataFrame`` takes it."""
        return stacked(
            (({} if part.region is None else {"region": part.region}) | frame_cells(part.frame), table)
            for part, found in self.parts.items()
            for table in [found.table(confusion=False)]
        )


def frame_cells(frame: Sequence[Any]) -> dict[str, Any]:
    """A frame's indices, by their headings in a table."""
    return {"frame" if len(frame) == 1 else f"axis {axis}": index for axis, index in enumerate(frame)}


def measure_regions(
    labels: Any,
    regions: Mapping[str, Any] | None = None,
    *,
    per_frame: bool = False,
    truth: Any = None,
    pixel_area: float | np.ndarray | None = None,
    progress: Callback | None = None,
    **options: Any,
) -> RegionMeasurements:
    """Measure each class's area and share in each of some regions, in each frame, or both.

    Parameters
    ----------
    labels, truth, pixel_area, progress
        As for `measure`.
    regions
        By name, each a mask or a polygon's vertices as (row, column). They may overlap. A polygon, or a mask of
        one plane, counts on every plane of a stack.
    per_frame
        Measure each plane of a stack by itself; or, of a series of volumes with a `slice_spacing`, each volume.
    **options
        Passed to `measure`: `names`, `pixel_size`, `slice_spacing`, `hidden` and `ignore`.

    Returns
    -------
    RegionMeasurements
        Shares are of the region's pixels. A region that misses the image has none.

    Examples
    --------
    >>> import napari_texture as nt
    >>> labels = [[1, 1, 2, 2], [1, 2, 2, 2]]
    >>> found = nt.measure_regions(labels, {"left": [[1, 1, 0, 0], [1, 1, 0, 0]]})
    >>> found["left"][1].share
    0.75
    """
    labels = as_array(labels, "labels")
    shape = check_labels_shape(labels)
    if truth is not None and tuple((truth := as_array(truth, "truth")).shape) != shape:
        raise TextureError(f"The shape of the truth, {truth.shape}, does not match the labels', {shape}.")
    framed = len(shape) - (3 if options.get("slice_spacing") and len(shape) > 3 else 2) if per_frame else 0
    whole = tuple(slice(0, size) for size in shape)
    placed: dict[Any, Any] = {None: None} if regions is None else check_regions(regions, shape)
    parts = {}
    for part, report in Progress(progress).each(
        [Part(n, f) for n in placed for f in np.ndindex(shape[:framed])]
    ):
        region = placed[part.region]
        box = (*(slice(index, index + 1) for index in part.frame), *whole[framed:])
        box = box if region is None else overlap(box, region.box)
        mask: Any
        if is_empty(box):
            box, mask = (slice(0, 1),) * len(shape), np.zeros((1,) * len(shape), bool)
        else:
            mask = None if region is None else Region(box, region.draw)
        if truth is not None and mask is None:  # a frame that the truth leaves unlabelled is no error
            mask = np.broadcast_to(True, shape_of(box))
        options["pixel_area"] = _lattice_of(pixel_area, shape, box)
        parts[part] = measure(
            _cropped(labels, box), truth=_cropped(truth, box), within=mask, progress=report, **options
        )
    return RegionMeasurements(parts)


def check_regions(regions: Any, shape: tuple[int, ...]) -> dict[str, Region]:
    if not isinstance(regions, Mapping) or not regions:
        raise TextureError('regions must hold a mask or a polygon by name, such as {"field": vertices}.')
    return {str(name): Region.of(region, shape, name) for name, region in regions.items()}


def _cropped(array: Any, box: Box) -> Any:
    """A part of an array, which stays unread if the array is."""
    if array is None or isinstance(array, np.ndarray) or hasattr(array, "dask"):
        return array if array is None else array[box]
    import dask.array as da

    return da.from_array(array, name=False)[box]


def _lattice_of(areas: Any, shape: tuple[int, ...], box: Box) -> Any:
    """Pixels' areas that are given at even steps over the plane, at even steps over a part of it."""
    from scipy.ndimage import map_coordinates

    if np.ndim(areas) != 2:
        return areas
    places = (
        np.linspace(span.start, span.stop - 1, min(count, span.stop - span.start))
        * (count - 1)
        / max(size - 1, 1)
        for span, size, count in zip(box[-2:], shape[-2:], np.shape(areas), strict=True)
    )
    return map_coordinates(
        np.asarray(areas, float), np.meshgrid(*places, indexing="ij"), order=1, mode="nearest"
    )


def _read_mask(mask: Any, box: Box) -> np.ndarray:
    return np.broadcast_to(as_labels(mask[box[-len(mask.shape) :]]) != 0, shape_of(box))


def _box_round(polygon: Polygon, shape: tuple[int, ...]) -> Box:
    (outer, *_), plane = polygon
    ends = np.ceil([outer.min(axis=0), outer.max(axis=0)]).clip(0, shape[-2:]).astype(int).T.tolist()
    box = box_of(Window(plane, slice(*ends[0]), slice(*ends[1])))
    return (*(slice(0, size) for size in shape[: len(shape) - len(box)]), *box)


def _draw_polygons(polygons: Sequence[tuple[Polygon, Box]], box: Box) -> np.ndarray:
    mask = np.zeros(shape_of(box), bool)
    for (rings, _), own in polygons:
        if not is_empty(shared := overlap(own, box)):
            mask[relative(shared, box)] |= fill(rings, windows_of(shared)[0])
    return mask
