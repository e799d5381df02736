"""`measure`: how much there is of each class, and how well it agrees with a truth."""

import math
import numbers
from collections import Counter, defaultdict
from collections.abc import Collection, Iterator, Mapping
from functools import partial
from itertools import product
from typing import Any

import numpy as np

from ..bank import PixelSize
from ..core.errors import TextureError
from ..core.images import as_array, as_labels, load
from ..core.progress import Callback, Progress
from ._measurement import ClassMeasures, Measurement

MAX_VALUES = 1024
_BLOCK = 2048

# Pixels by their true and their found label. The first is None where the truth says nothing.
Counts = Counter[tuple[int | None, int]]


def measure(
    labels: Any,
    *,
    truth: Any = None,
    ignore: int | None = 0,
    names: Mapping[int, str] | None = None,
    pixel_size: PixelSize | None = None,
    slice_spacing: float | None = None,
    pixel_area: float | np.ndarray | None = None,
    hidden: Collection[int] = (),
    within: Any = None,
    progress: Callback | None = None,
) -> Measurement:
    """Measure each class's area and share and, given a truth, its IoU, Dice and confusion with the others.

    Parameters
    ----------
    labels
        A plane or a stack of up to 1024 different whole numbers. Dask and zarr arrays are read a piece at a time.
    truth
        The right labels, in the same shape. Only pixels that it labels are scored.
    ignore
        The truth's value for "not labelled". With None, its 0 is scored as "none of these".
    names
        The classes' names by label value, such as ``bank.names``.
    pixel_size
        Gives areas.
    slice_spacing
        The distance between a stack's slices, in the unit of `pixel_size`. Gives volumes.
    pixel_area
        A pixel's true area, in the square of that unit, where a sheared grid or a map's projection makes it differ
        from height times width. A 2-D array gives it at even steps from the plane's first pixel to its last.
    hidden
        Background classes, such as ``bank.hidden``. They get no row, and the others' shares are of what is left.
        Against a truth they count as "none of these".
    within
        A mask in the labels' shape. Only what it marks is counted.
    progress
        Called with the fraction done. It may cancel the job by raising.

    Examples
    --------
    >>> import napari_texture as nt
    >>> found = nt.measure([[1, 1, 1, 2]], truth=[[1, 1, 2, 2]], pixel_size=nt.PixelSize(10, 10, "m"))
    >>> found[1].area, found[1].share, found[2].iou
    (300.0, 0.75, 0.5)
    """
    labels = as_array(labels, "labels")
    shape = check_labels_shape(labels)
    others = {
        what: as_array(each, what)
        for what, each in {"truth": truth, "mask": within}.items()
        if each is not None
    }
    for what, array in others.items():
        if tuple(array.shape) != shape:
            raise TextureError(
                f"The shape of the {what}, {tuple(array.shape)}, does not match the labels', {shape}."
            )
    check_sizes(pixel_size, slice_spacing, pixel_area)
    varying = (
        partial(interpolated, np.asarray(pixel_area), shape[-2:]) if np.asarray(pixel_area).ndim else None
    )
    arrays, tally = [labels, *others.values()], partial(_tally, ignore, varying, list(others))
    counts: Counts = Counter()
    areas: dict[int, float] = defaultdict(float)
    for part, sizes in _counted(arrays, tally, Progress(progress)):
        counts.update(part)
        for value, size in sizes.items():
            areas[value] += size
        _check_count(len(_values(counts)))
    scored = any(true is not None for true, _ in counts)
    if truth is not None and within is None and not scored:
        raise TextureError(f"The truth labels no pixel: all of it is missing or {ignore}.")
    if pixel_size and not varying:
        each = pixel_size.height * pixel_size.width if pixel_area is None else float(pixel_area)
        areas = {value: size * each for value, size in areas.items()}
    unit = pixel_size.unit if pixel_size else None
    return _summary(counts, areas, scored, dict(names or {}), unit, slice_spacing, set(hidden) - {0})


def check_labels_shape(labels: Any) -> tuple[int, ...]:
    shape = tuple(labels.shape)
    if len(shape) < 2 or not all(size > 0 for size in shape):
        raise TextureError(f"The labels have shape {shape}, but need rows and columns.")
    return shape


def check_sizes(pixel_size: PixelSize | None, slice_spacing: float | None, pixel_area: Any) -> None:
    if pixel_size is not None and not isinstance(pixel_size, PixelSize):
        raise TextureError(f'pixel_size must be like PixelSize(0.5, 0.5, "µm"), not {pixel_size!r}.')
    if slice_spacing is not None and not (
        pixel_size and isinstance(slice_spacing, numbers.Real) and 0 < slice_spacing < math.inf
    ):
        raise TextureError(
            f"slice_spacing must be positive and come with a pixel_size; it is {slice_spacing!r}."
        )
    if pixel_area is not None and not (
        pixel_size and np.ndim(pixel_area) in (0, 2) and np.all(np.greater(pixel_area, 0))
    ):
        raise TextureError(
            "pixel_area must be a positive number or a 2-D array of them, and come with a pixel_size."
        )


def _counted(arrays: list[Any], tally: Any, progress: Progress) -> Iterator[tuple[Counts, dict[int, float]]]:
    """`tally` of each block, which is given its first row and column and then its part of each array."""
    shape = arrays[0].shape
    if lazy := [array for array in arrays if hasattr(array, "dask")]:
        import dask
        import dask.array as da

        # The first's own chunks, so that each is computed once.
        chunks = lazy[0].chunks
        arrays = [
            a.rechunk(chunks) if hasattr(a, "dask") else da.from_array(a, chunks, name=False) for a in arrays
        ]
        corners = (
            corner[-2:] for corner in product(*(np.cumsum([0, *sizes[:-1]]).tolist() for sizes in chunks))
        )
        blocks = zip(corners, *(array.to_delayed().flat for array in arrays), strict=True)
        delayed = dask.delayed(tally)
        tasks = [delayed(*block) for block in blocks]
        step = max(len(tasks) // 50, 16)
        for start, _ in progress.each(range(0, len(tasks), step)):
            yield from dask.compute(*tasks[start : start + step])
        return
    spans = ([slice(start, start + _BLOCK) for start in range(0, size, _BLOCK)] for size in shape[-2:])
    for (plane, rows, columns), _ in progress.each(list(product(np.ndindex(shape[:-2]), *spans))):
        yield tally((rows.start, columns.start), *(array[(*plane, rows, columns)] for array in arrays))


def _tally(
    ignore: int | None, areas_in: Any, names: list[str], corner: tuple[int, int], labels: Any, *blocks: Any
) -> tuple[Counts, dict[int, float]]:
    """A block's counts, and each label's area there, or its pixels if they are all alike."""
    labels, others = as_labels(labels), dict(zip(names, blocks, strict=True))
    inside = as_labels(others["mask"]) != 0 if "mask" in others else ...
    truth = load(others["truth"])[inside] if "truth" in others else None
    found, index = _indexed(labels[inside])
    weights = areas_in and np.broadcast_to(areas_in(corner, labels.shape[-2:]), labels.shape)[inside].ravel()
    sizes = np.bincount(index, weights, len(found)).tolist()
    return _count(ignore, found, index, truth), {
        v: size for v, size in zip(found, sizes, strict=True) if size
    }


def interpolated(
    lattice: np.ndarray, plane: tuple[int, ...], corner: tuple[int, ...], shape: tuple[int, ...]
) -> np.ndarray:
    """Values that are given at even steps over a `plane`, for each pixel of a block of it."""
    for axis, (size, start, count) in enumerate(zip(plane, corner, shape, strict=True)):
        places = np.linspace(0, size - 1, lattice.shape[axis])
        lattice = np.apply_along_axis(
            partial(np.interp, np.arange(start, start + count), places), axis, lattice
        )
    return lattice


def _count(ignore: int | None, found: list[int], found_index: np.ndarray, truth: Any) -> Counts:
    if truth is None:
        sizes = np.bincount(found_index, minlength=len(found)).tolist()
        return Counter({(None, value): size for value, size in zip(found, sizes, strict=True) if size})
    truth = load(truth)
    true, true_index = _indexed(as_labels(truth))
    true_index[(np.ma.getmaskarray(truth) | np.isnan(np.ma.getdata(truth))).ravel()] = len(true)
    keys = [*(None if value == ignore else value for value in true), None]
    table = np.bincount(true_index * len(found) + found_index)
    counts: Counts = Counter()
    for index in np.flatnonzero(table).tolist():
        counts[keys[index // len(found)], found[index % len(found)]] += int(table[index])
    return counts


def _indexed(labels: np.ndarray) -> tuple[list[int], np.ndarray]:
    """Values that include all of `labels`, and each pixel's place among them."""
    if labels.dtype == np.uint8:  # the usual case needs no sorting
        return list(range(256)), labels.ravel().astype(np.intp)
    values = np.unique(labels)
    _check_count(len(values))
    return values.tolist(), np.searchsorted(values, labels.ravel())


def _check_count(count: int) -> None:
    if count > MAX_VALUES:
        raise TextureError(
            f"There are more than {MAX_VALUES} different labels. Measure takes classes, not objects or an image."
        )


def _values(counts: Counts) -> list[int]:
    return sorted({value for pair in counts for value in pair if value is not None})


def _summary(
    counts: Counts,
    areas: dict[int, float],
    scored: bool,
    names: dict[int, str],
    unit: str | None,
    spacing: float | None,
    hidden: set[int],
) -> Measurement:
    """With no `unit`, not even an empty one, the `areas` are numbers of pixels."""
    areas = {value: area for value, area in areas.items() if value not in hidden}
    pixels: Counter[int] = Counter()
    pairs: Counts = Counter()
    for (true, found), count in counts.items():
        if found not in hidden:
            pixels[found] += count
        if true is not None:
            pairs[0 if true in hidden else true, 0 if found in hidden else found] += count
    values = sorted({*pixels, *_values(pairs), *names} - hidden)
    place = {value: index for index, value in enumerate(values)}
    confusion = np.zeros((len(values), len(values)), np.int64)
    for (true, found), count in pairs.items():
        confusion[place[true or 0], place[found]] = count
    labelled, rows = sum(area for value, area in areas.items() if value), []
    for value, index in place.items():
        size, both = pixels[value], int(confusion[index, index])
        either = int(confusion[index].sum() + confusion[:, index].sum())
        if value == 0 and not confusion[index].any():
            either = 0  # "none" is scored only where the truth has it
        extent = areas.get(value, 0.0)
        area = None if unit is None else extent
        rows.append(
            ClassMeasures(
                value=value,
                name=names.get(value) or (f"class {value}" if value else "none"),
                pixels=size,
                area=area,
                volume=None if area is None or spacing is None else area * float(spacing),
                share=extent / (sum(areas.values()) or 1),
                share_of_labelled=extent / labelled if value and labelled else None,
                iou=both / (either - both) if either else None,
                dice=2 * both / either if either else None,
            )
        )
    return Measurement(tuple(rows), unit or "", confusion if scored else None)
