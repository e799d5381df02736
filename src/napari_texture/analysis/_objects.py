"""`find_objects`: the separate objects of a class, with their size, position and shape."""

import math
import numbers
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from ..bank import PixelSize, check_value
from ..core.errors import TextureError
from ..core.images import as_array, as_labels, label_dtype
from ..core.polygons import transformed
from ..core.progress import Callback, Progress
from ._measure import check_labels_shape, check_sizes, interpolated
from ._outlining import outline_objects
from ._regions import check_regions, frame_cells
from ._tables import Columns, Tabular, stacked

# The objects' labels are held whole, at four bytes a pixel and several more while they are made.
MAX_PIXELS = 2**28


@dataclass(frozen=True, eq=False)
class Objects(Tabular):
    """What `find_objects` found. ``len`` counts them, they print as their table, and ``to_csv`` writes it.

    Attributes
    ----------
    labels
        Each object's number, from 1, in the shape of the labels that were searched; 0 elsewhere.
    centroids
        Each object's centre, as indices into `labels`.
    """

    labels: np.ndarray
    centroids: np.ndarray
    _columns: Columns

    def __len__(self) -> int:
        return len(self.centroids)

    def table(self) -> Columns:
        """A row for each object, as ``pandas.DataFrame`` takes it."""
        return dict(self._columns)


def find_objects(
    labels: Any,
    value: int,
    *,
    min_size: float = 0,
    fill_holes: bool = False,
    split: bool = False,
    name: str | None = None,
    regions: Mapping[str, Any] | None = None,
    pixel_size: PixelSize | None = None,
    slice_spacing: float | None = None,
    pixel_area: float | np.ndarray | None = None,
    pixel_width: np.ndarray | None = None,
    transform: np.ndarray | None = None,
    progress: Callback | None = None,
) -> Objects:
    """Find the separate objects of one class, and measure each.

    Parameters
    ----------
    labels
        A plane or a stack, of up to 268 million pixels. Each plane is searched by itself.
    value, name
        The class.
    min_size
        The least area, or volume, of an object: in the unit of `pixel_size`, or else in pixels.
    fill_holes
        Give each object whatever it encloses.
    split
        Part objects that touch, where they narrow.
    regions
        As for `measure_regions`. The table then says which hold each object's centre.
    pixel_size
        Gives sizes and positions in its unit. Positions count from the first pixel's centre.
    slice_spacing
        The distance between slices, in that unit. It makes the last three axes a volume, and the objects solids.
    pixel_area, pixel_width
        True sizes, as for `measure`. Where a map's projection makes the area vary, the width is needed too.
    transform
        A map's ``Grid.transform``, which adds each centre's map coordinates.
    progress
        Called with the fraction done. It may cancel the job by raising.

    Returns
    -------
    Objects
        Their labels and their table.

    Examples
    --------
    >>> import napari_texture as nt
    >>> found = nt.find_objects([[1, 1, 2, 1, 2, 1, 1, 1]], 1, min_size=2)
    >>> len(found), found.table()["pixels"]
    (2, [2, 3])
    """
    labels, value = as_array(labels, "labels"), check_value(value)
    shape = check_labels_shape(labels)
    check_sizes(pixel_size, slice_spacing, pixel_area)
    if np.shape(pixel_area if pixel_area is not None else 0) != np.shape(
        pixel_width if pixel_width is not None else 0
    ):
        raise TextureError("A pixel_area that varies must come with a pixel_width of the same shape.")
    if not (isinstance(min_size, numbers.Real) and 0 <= min_size < math.inf):
        raise TextureError(f"min_size must be a size from 0 up, not {min_size!r}.")
    if math.prod(shape) > MAX_PIXELS:
        raise TextureError(
            f"Labels of shape {shape} are past the limit of {MAX_PIXELS:,} pixels for finding objects. "
            "Use a coarser level, or a part."
        )
    placed = None if regions is None else check_regions(regions, shape)
    height, width = (pixel_size.height, pixel_size.width) if pixel_size else (1.0, 1.0)
    area: Any = height * width if pixel_area is None else pixel_area
    widths: Any = width
    if pixel_width is not None:
        area, widths = (
            interpolated(np.asarray(each), shape[-2:], (0, 0), shape[-2:]) for each in (area, pixel_width)
        )
    # On a sheared grid, the height is taken at right angles to the width.
    steps = [*([slice_spacing] if slice_spacing and len(shape) > 2 else []), area / widths, widths]
    unit = "px" if pixel_size is None else pixel_size.unit or "units"
    numbered, tables, centres = np.zeros(shape, np.int32), [], [np.zeros((0, len(shape)))]
    for frame, report in Progress(progress).each(list(np.ndindex(shape[: -len(steps)]))):
        mask = as_labels(labels[(*frame, *[slice(None)] * len(steps))]) == value
        size = np.broadcast_to(math.prod(steps), mask.shape) if np.ndim(area) else math.prod(steps)
        usual, least = [float(np.mean(step)) for step in steps], min_size * (1 - 1e-9)
        own = outline_objects(mask, usual, size, least, fill_holes, split, report.part(0, 0.5))
        numbered[frame] = np.where(own, own + sum(map(len, centres)), 0)
        centre, columns = _described(own, steps, unit, report.part(0.5, 1))
        centres.append(np.hstack([np.broadcast_to(frame, (len(centre), len(frame))), centre]))
        tables.append((frame_cells(frame), columns))
    centroids = np.concatenate(centres)
    count = len(centroids)
    table: Columns = {"object": list(range(1, count + 1)), "class": [name or f"class {value}"] * count}
    if placed is not None:
        held = {each: region.holds(centroids.round().astype(int)) for each, region in placed.items()}
        table["region"] = ["; ".join(each for each in held if held[each][k]) for k in range(count)]
    table |= stacked(tables) or tables[0][1]
    if pixel_width is not None:  # distances from the first pixel mean nothing there
        del table[f"y ({unit})"], table[f"x ({unit})"]
    if transform is not None:
        table["map x"], table["map y"] = transformed(transform, centroids[:, :-3:-1] + 0.5).T.tolist()
    return Objects(numbered.astype(label_dtype([count]), copy=False), centroids, table)


def _described(
    numbered: np.ndarray, sides: Sequence[Any], unit: str, progress: Progress
) -> tuple[np.ndarray, Columns]:
    """The centres of one frame's objects, as indices, and their columns. A pixel's `sides` may vary over the plane."""
    from skimage.measure import regionprops

    is_solid = numbered.ndim == 3
    shapes = [] if is_solid else [f"perimeter ({unit})", "circularity", "eccentricity", "solidity"]
    lengths = [*"zyx"[-numbered.ndim :], "diameter", "length", "width"]
    headings = ["pixels", f"volume ({unit}³)" if is_solid else f"area ({unit}²)"]
    headings += [*(f"{each} ({unit})" for each in lengths), *shapes, "at the edge"]
    rows, centres = [], []
    for each, _ in progress.each(regionprops(numbered, cache=False)):
        pixels = each.coords
        centres.append(pixels.mean(axis=0))
        steps = np.array([side[*pixels.T[-2:]].mean() if np.ndim(side) else side for side in sides])
        size = len(pixels) * steps.prod()
        diameter = (6 * size / math.pi) ** (1 / 3) if is_solid else math.sqrt(4 * size / math.pi)
        # The axes of the ellipse with the same second moments, each pixel being a box and not a point.
        moments = np.cov((pixels * steps).T, bias=True) + np.diag(np.square(steps)) / 12
        axes = 2 * np.sqrt((numbered.ndim + 2) * np.linalg.eigvalsh(moments))
        row = [size, *centres[-1] * steps, diameter, axes[-1], axes[0]]
        if not is_solid:
            perimeter = _perimeter(each.image, *steps)
            roundness = min(4 * math.pi * size / perimeter**2, 1)
            row += [perimeter, roundness, math.sqrt(1 - (axes[0] / axes[1]) ** 2), each.solidity]
        at_edge = any(s.start == 0 or s.stop == n for s, n in zip(each.slice, numbered.shape, strict=True))
        rows.append([len(pixels), *map(float, row), at_edge])
    columns = {heading: [row[k] for row in rows] for k, heading in enumerate(headings)}
    return np.reshape(centres, (-1, numbered.ndim)), columns


def _perimeter(mask: np.ndarray, height: float, width: float) -> float:
    """Crofton's formula in four directions. scikit-image's takes only square pixels, on which the two agree."""
    mask, slope = np.pad(mask, 1), math.atan2(height, width)
    # For each direction: the step along it, and the angle that it stands for.
    directions = [
        ((0, 1), slope),
        ((1, 0), math.pi / 2 - slope),
        ((1, 1), math.pi / 4),
        ((1, -1), math.pi / 4),
    ]
    total = 0.0
    for (down, across), angle in directions:
        crossings = np.count_nonzero(mask != np.roll(mask, (down, across), (0, 1)))
        total += crossings * angle * height * width / math.hypot(down * height, across * width) / 2
    return total
