"""Putting labels on an image's grid, from wherever their own file says that they lie."""

from collections.abc import Callable, Iterator
from dataclasses import replace
from functools import partial
from itertools import product
from pathlib import Path
from typing import Any

import numpy as np

from ..core.boxes import Box, shape_of
from ..core.errors import TextureError
from ..core.polygons import transformed
from .classes import Legend
from .grid import TO_CORNERS, Grid, spatial_axes, unsheared
from .maps import is_geographic, reproject, same_crs, through_grid
from .raster import Raster, warn_of_slice_order
from .rasters.samples import upright
from .reading import chunks_for, pixels_of, warn
from .units import unit_ratio

# Two grids are the same if no corner of one is further than this many pixels from a pixel of the other.
_SAME_PLACE = 0.25
# Pixels between the points that are reprojected; those between are interpolated. Time against the map's curvature.
_LATTICE = 16
# A scan's labels on another grid must have this share of their paint on it, or they are likelier another scan's.
_LEAST_INSIDE = 0.9

# For a box of the image, each pixel's index along each axis of the labels, as arrays that broadcast.
_Indices = Callable[[Box], list[np.ndarray]]


def place_labels(labels: Raster, image: Raster) -> Raster:
    """Put labels on an image's grid, by their place on the map or in the patient.

    They may be cropped, flipped, finer, coarser or in another CRS. Labels whose file gives no place must have the
    shape of the image or of one of its levels.

    Parameters
    ----------
    labels
        As `read_labels` returns them.
    image
        The image that they were drawn on, at any of its levels.

    Returns
    -------
    Raster
        Labels of the image's shape. Each pixel has the label that lies under its centre, or 0.
    """
    labels = _turned_like(labels, image)
    own, grid, source = labels.grid, image.grid, labels.stored[0]
    if own.is_map and grid.is_map and not _is_affine(own, grid):
        if own.shape[:-2] != grid.shape[:-2]:
            raise _misfit(labels, image)
        warn(f"{labels.name} is not on the grid of {image.name}, so it is reprojected.")
        indices: _Indices = partial(_reprojected, own, grid)
    else:
        matrix = _to_labels(labels, image)
        if own.shape == grid.shape and _miss(matrix - np.eye(len(matrix)), grid.shape) <= _SAME_PLACE:
            return replace(labels, stored=(source,), grid=grid)
        indices = partial(_through_matrix, matrix)
    chunks = (*[1] * (len(grid.shape) - 2), *chunks_for((1, 1)))
    placed = pixels_of(Path(labels.name), partial(_sampled, source, indices), grid.shape, chunks)
    if isinstance(source, np.ndarray) and isinstance(placed, np.ndarray):
        _check_classes(labels, set(np.unique(placed).tolist()), image.name)
    return replace(labels, stored=(placed,), grid=grid)


def _turned_like(labels: Raster, image: Raster) -> Raster:
    """Labels from a program that shows a photo as it is stored, turned as the photo was."""
    if image.orientation == 1 or labels.orientation != 1:
        return labels
    own, shown = labels.grid.shape[-2:], image.grid.shape[-2:]
    if image.orientation > 4 and own != shown:
        return upright(labels, Path(labels.name), image.orientation) if own == shown[::-1] else labels
    if (image.orientation <= 4 or shown[0] == shown[1]) and not labels.is_labels:
        warn(
            f"{image.name} is stored turned or mirrored. {labels.name} is taken to be painted on it as viewers show it."
        )
    return labels


def _is_affine(own: Grid, grid: Grid) -> bool:
    if own.transform is None or grid.transform is None:
        return own.transform is grid.transform and own.shape == grid.shape
    return not (own.crs and grid.crs) or same_crs(own.crs, grid.crs)


def _to_labels(labels: Raster, image: Raster) -> np.ndarray:
    """The homogeneous matrix from the image's indices to the labels'."""
    own, grid = labels.grid, image.grid
    if own.transform is not None and grid.transform is not None:
        space = np.linalg.solve(_nearest_turn(own, grid) @ TO_CORNERS, grid.transform @ TO_CORNERS)
        if not _is_aligned(space, grid.shape[-2:]) and np.array_equal(grid.to_full, np.eye(3)):
            warn(f"{labels.name} is not on the grid of {image.name}, so it is resampled.")
    elif own.patient is not None and own.space and own.units[-1] and grid.patient is not None and grid.space:
        space = _in_patient(labels, image)
    else:
        space = _by_shape(labels, image)
        if not labels.is_labels:
            warn_of_slice_order(image, labels.name)
    count = len(space) - 1
    matrix = np.zeros((len(own.shape) + 1, len(grid.shape) + 1))
    rows, columns = (min(count, len(each.shape)) + 1 for each in (own, grid))
    if count == 3:
        rows, columns = spatial_axes(own) + 1, spatial_axes(grid) + 1
    matrix[-rows:, -columns:] = space[-rows:, -columns:]
    # The axes before those are matched in order, passing over any of length 1.
    ours, theirs = (
        [axis for axis, size in enumerate(g.shape[: 1 - n]) if size > 1]
        for g, n in ((own, rows), (grid, columns))
    )
    if [own.shape[axis] for axis in ours] == [grid.shape[axis] for axis in theirs]:
        matrix[ours, theirs] = 1
    elif ours or count == 2:
        raise _misfit(labels, image)
    else:
        warn(
            f"{labels.name} is one volume, and is taken to be painted on the first of those of {image.name}."
        )
        matrix = np.vstack([np.eye(len(grid.shape) + 1)[theirs], matrix])
    if count == 3 and rows == 3 and columns == 4:  # a lone plane lies on one slice only
        matrix = np.vstack([np.pad(space[0], (len(grid.shape) - 3, 0)), matrix])
    return matrix


def _nearest_turn(own: Grid, grid: Grid) -> np.ndarray:
    """The labels' transform, with longitudes counted as the image's are: from -180 or from 0."""
    transform = np.array(own.transform)
    if is_geographic(own.crs) and is_geographic(grid.crs):
        ours, theirs = (
            np.asarray(g.transform)[0] @ (g.shape[-1] / 2, g.shape[-2] / 2, 1) for g in (own, grid)
        )
        transform[0, 2] += 360 * round((theirs - ours) / 360)
    return transform


def _in_patient(labels: Raster, image: Raster) -> np.ndarray:
    """From the image's (slice, row, column) to the labels'."""
    own, grid = labels.grid, image.grid
    shapes = [(1, *each.shape[-spatial_axes(each) :])[-3:] for each in (own, grid)]
    scale = np.diag([*[unit_ratio(grid.units[-1], own.units[-1]) or 1] * 3, 1])
    reverse = np.eye(4)[[2, 1, 0, 3]]
    # A program may have gone by either affine of a NIfTI file, or have stacked a tilted gantry's slices straight.
    options = [
        reverse @ np.linalg.solve(ours, scale @ theirs) @ reverse
        for ours, theirs in product(*map(_affines, (own, grid)))
    ]
    for matrix in options:  # the thickness of a lone slice says nothing of where its paint belongs
        if shapes[1][0] == 1 and abs(matrix[0, 0]) > np.abs(matrix[1:3, 0]).max():
            matrix[:3, 0] = 1, 0, 0
        elif shapes[0][0] == 1:
            matrix[0] /= np.abs(matrix[0, :3]).max()
    matrix = next((each for each in options if _is_aligned(each, shapes[1])), options[0])
    ends = transformed(matrix, np.array([(0, 0, 0), np.subtract(shapes[1], 1)]))
    is_whole = np.allclose(
        np.sort(ends, axis=0), np.outer((0, 1), np.subtract(shapes[0], 1)), atol=2 * _SAME_PLACE
    )
    if shapes[0] == shapes[1] and not (is_whole and _is_aligned(matrix, shapes[1])):
        raise TextureError(
            f"{labels.name} has the shape of {image.name}, but another position or orientation. It belongs to "
            "another scan, or was saved without its scan's affine."
        )
    if _is_aligned(matrix, shapes[1]) and shapes[1][0] == 1 and not -0.5 < matrix[0, 3] < shapes[0][0] - 0.5:
        raise _outside(labels, image.name)
    if not _is_aligned(matrix, shapes[1]):
        painted = np.argwhere(np.asarray(labels.stored[0][:]).reshape(-1, *shapes[0]).any(axis=0))
        places = transformed(np.linalg.inv(matrix), painted[:: len(painted) // 2**16 + 1]).round()
        if len(places) and ((places >= 0) & (places < shapes[1])).all(axis=1).mean() < _LEAST_INSIDE:
            raise _outside(labels, image.name)
        warn(f"{labels.name} is not on the grid of {image.name}, so it is resampled.")
    return matrix


def _affines(grid: Grid) -> Iterator[np.ndarray]:
    for affine in (grid.patient, grid.scanner, unsheared(np.asarray(grid.patient))):
        if affine is not None:
            yield affine


def _by_shape(labels: Raster, image: Raster) -> np.ndarray:
    """From the image's (row, column), or (slice, row, column) for a part of a volume, to the labels'."""
    own, grid = labels.grid, image.grid
    full = np.round(np.diag(grid.to_full)[1::-1] * grid.shape[-2:]).astype(int).tolist()
    levels = [image.level(index).grid.shape[-2:] for index in range(len(image.stored))]
    is_plane = own.shape[-2:] in (tuple(full), *levels)
    if is_plane and np.prod(own.shape[:-2]) == np.prod(grid.shape[:-2]) and not _is_shifted(own, grid):
        return _stretched(own.shape[-2:], grid.shape[-2:])
    count = 3 if spatial_axes(own) == spatial_axes(grid) == 3 else 2
    ratios = [unit_ratio(*units) for units in zip(grid.units[-count:], own.units[-count:], strict=True)]
    steps, start = np.array(own.spacing[-count:]), np.array(own.offset[-count:])
    if own.patient is not None and own.space:
        # ITK and 3D Slicer put the first pixel of a file that has no place at their origin, and crop labels there.
        indices = np.linalg.solve(own.patient[:3, :3], own.patient[:3, 3])[count - 1 :: -1]
        matrix = np.eye(count + 1)
        matrix[:-1, -1] = -indices
        if (
            _is_aligned(matrix, grid.shape[-count:])
            and indices.any()
            and (indices > -0.5).all()
            and (indices + own.shape[-count:] < np.add(grid.shape[-count:], 0.5)).all()
        ):
            return matrix
    elif all(ratios) and (own.pixel_size or any(own.offset)):
        factors = np.array(ratios, float)
        matrix = np.diag(np.append(factors * grid.spacing[-count:] / steps, 1))
        matrix[:-1, -1] = (factors * grid.offset[-count:] - start) / steps
        if (
            np.abs(np.diag(matrix)[:-1] * grid.shape[-count:] - own.shape[-count:]) < 1
        ).all() and not _is_shifted(own, grid):
            return _stretched(own.shape[-count:], grid.shape[-count:])
        if any(own.offset):
            return matrix
    raise _misfit(labels, image)


def _is_shifted(own: Grid, grid: Grid) -> bool:
    """Whether both files give an offset, and those are more than a pixel apart."""
    apart = np.abs(np.subtract(own.offset[-2:], grid.offset[-2:])) > np.maximum(
        own.spacing[-2:], grid.spacing[-2:]
    )
    return own.units[-1] == grid.units[-1] and any(own.offset) and bool(apart.any())


def _stretched(own: tuple[int, ...], shape: tuple[int, ...]) -> np.ndarray:
    factors = np.divide(own, shape)
    matrix = np.diag([*factors, 1])
    matrix[:-1, -1] = (factors - 1) / 2
    return matrix


def _miss(difference: np.ndarray, shape: tuple[int, ...]) -> float:
    """The most pixels by which a difference between two matrices can move an index."""
    return float((np.abs(difference) @ [*np.subtract(shape, 1), 1]).max())


def _is_aligned(matrix: np.ndarray, shape: tuple[int, ...]) -> bool:
    """Whether pixels fall on pixels, one for one."""
    whole = matrix.round()
    is_permutation = (np.abs(whole[:-1, :-1]).sum(axis=0) == 1).all()
    return bool(is_permutation) and _miss(matrix - whole, shape) <= _SAME_PLACE


def _misfit(labels: Raster, image: Raster) -> TextureError:
    return TextureError(
        f"The shape of {labels.name}, {labels.grid.shape}, does not match that of {image.name}, {image.grid.shape}, "
        "and their files do not say where one lies on the other."
    )


def _outside(labels: Raster, image: str) -> TextureError:
    return TextureError(
        f"By its position and orientation, what is painted in {labels.name} lies outside {image}. Check that it was "
        "drawn on this image."
    )


def _check_classes(labels: Raster, placed: set[int], image: str) -> None:
    present = set(np.unique(labels.stored[0]).tolist()) - {0}
    if present and not present & placed:
        raise _outside(labels, image)
    if lost := sorted(present - placed):
        names = ", ".join(repr(Legend(labels.class_names).name(value)) for value in lost)
        warn(
            f"{labels.name} has no pixel of {names} on {image}: that lies outside it, or between its pixels."
        )


def _through_matrix(matrix: np.ndarray, box: Box) -> list[np.ndarray]:
    axes = np.ogrid[box]
    return [
        sum((w * axis for w, axis in zip(row, axes, strict=False) if abs(w) > 1e-9), np.array(row[-1]))
        for row in matrix[:-1]
    ]


def _reprojected(own: Grid, grid: Grid, box: Box) -> list[np.ndarray]:
    from scipy import ndimage

    rows, columns = np.meshgrid(
        *(np.arange(s.start, s.stop + _LATTICE, _LATTICE) + 0.5 for s in box[-2:]), indexing="ij"
    )
    on_map = reproject(
        through_grid(np.column_stack([columns.ravel(), rows.ravel()]), grid, inverse=False), grid.crs, own.crs
    )
    corners = through_grid(on_map, own, inverse=True).T.reshape(2, *rows.shape)
    between = np.indices(shape_of(box[-2:])) / _LATTICE
    plane = [ndimage.map_coordinates(each - 0.5, between, order=1, mode="nearest") for each in corners[::-1]]
    return [*np.ogrid[box][:-2], *plane]


def _sampled(source: Any, indices: _Indices, box: Box) -> np.ndarray:
    """The labels under a box's pixels. Indices beyond the labels' own axes are for axes of length 1."""
    whole = [np.floor(np.nan_to_num(each, nan=-1) + 0.5 + 1e-6).astype(np.int64) for each in indices(box)]
    sizes = (*[1] * (len(whole) - source.ndim), *source.shape)
    inside = np.ones(shape_of(box), bool)
    for each, size in zip(whole, sizes, strict=True):
        inside &= (each >= 0) & (each < size)
    if not inside.any():
        return np.zeros(inside.shape, source.dtype)
    own = [each.clip(0, size - 1) for each, size in zip(whole[-source.ndim :], source.shape, strict=True)]
    piece = source[tuple(slice(each.min(), each.max() + 1) for each in own)]
    return np.where(inside, piece[tuple(each - each.min() for each in own)], source.dtype.type(0))
