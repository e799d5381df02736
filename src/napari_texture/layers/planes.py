"""Which planes of a volume the paint lies in. That follows from the paint alone, so undoing a stroke undoes it."""

from itertools import combinations

import numpy as np

from ._marks import pieces
from .image import ImageSnapshot
from .paint import PaintSnapshot

# Fewer flat voxels than this are the edge of a stroke in another plane, or of the 3-D brush.
_LEAST_FLAT = 4
# A stroke in another plane is a line in each slice, and this many painted voxels show enough of them.
_MOST_VOXELS = 2**22


def painted_planes(picture: ImageSnapshot, paint: PaintSnapshot) -> list[tuple[int, ...]]:
    """The pairs of the layer's axes along which some paint spreads while it is one voxel thick."""
    grid = picture.whole
    if len(grid.shape) < 3:
        return []
    placed, found, count = paint.placed_on(grid), [], 0
    for window, labels in pieces(placed.marks, list(placed.values), grid.shape):
        places = np.argwhere(labels) + np.array([window.rows.start, window.columns.start])
        found.append(np.hstack([np.broadcast_to(window.plane, (len(places), len(window.plane))), places]))
        if (count := count + len(places)) > _MOST_VOXELS:
            break
    if not found:
        return []
    # With a margin, the last voxel of one row is no neighbour of the next row's first.
    padded = np.add(grid.shape, 1)
    voxels = np.ravel_multi_index(tuple(np.concatenate(found).T), tuple(padded))
    strides = {axis: int(np.prod(padded[place + 1 :])) for place, axis in enumerate(grid.axes)}
    neighbours = {
        axis: np.isin(voxels - strides[axis], voxels).astype(np.int8)
        + np.isin(voxels + strides[axis], voxels)
        for axis in sorted(grid.axes[-3:])
    }
    return [
        plane
        for plane in combinations(neighbours, 2)
        if np.all([n == (2 if axis in plane else 0) for axis, n in neighbours.items()], axis=0).sum()
        >= _LEAST_FLAT
    ]
