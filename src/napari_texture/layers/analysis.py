"""Finding where to paint on a layer."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from napari.layers import Labels

from .. import analysis
from ..core.errors import TextureError
from ..core.polygons import transformed
from ..core.progress import Callback
from ._grid import LayerGrid
from .results import ResultLayers, result_layers_of


class Place(NamedTuple):
    """Where to paint: the centre and side of a square in the world, and the doubt there, from 0 to 1."""

    position: tuple[float, ...]
    size: float
    doubt: float


def suggest(result: Labels, *, count: int = 5, progress: Callback | None = None) -> list[Place]:
    """Find the places where a stroke would help most, best first.

    Parameters
    ----------
    result
        A layer from `segment` or `classify`.
    count
        The most places to return.
    progress
        Called with the fraction done. It may cancel the job by raising.

    Returns
    -------
    list of Place
        Each has a `position` along the layer's axes and a `size`, both in world coordinates, and the `doubt`.
    """
    return run_suggest(result_layers_of(result), count=count, progress=progress)


def run_suggest(made: ResultLayers, *, count: int = 5, progress: Callback | None = None) -> list[Place]:
    if made.call is None:
        raise TextureError("Only the results of segment and classify say where to paint.")
    picture, bank, cache, result, given = made.call
    grid, lazy = picture.grid, not isinstance(result.labels, np.ndarray)
    pixels = picture.for_verb(lazy)
    found = analysis.suggest(
        pixels, bank, result, channel_axis=-1, count=count, cache=cache, progress=progress, **given
    )
    step = max(length for length, _ in grid.spatial.spacing()[-2:])
    return [
        Place(_in_world(grid.spanning(picture.channels), each.position), each.size * step, each.doubt)
        for each in found
    ]


def _in_world(grid: LayerGrid, position: Sequence[int]) -> tuple[float, ...]:
    index = [position[k] for k in np.argsort(grid.axes)]
    _, placement, axis = grid.overlay(np.broadcast_to(0, grid.shape))
    if axis:
        index.insert(axis, 0)
    return tuple(transformed(placement.to_world, np.array(index)).tolist())
