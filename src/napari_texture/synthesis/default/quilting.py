"""Laying large overlapping patches one after another."""

from itertools import pairwise

import numpy as np

from ...core.search.patchmatch import Target
from .._method import FillResult, FillTask
from .choosing import Comparison, Guide, SourcePatches, choose
from .cutting import paste

_OVERLAP = 0.36  # of a patch's side: more gives a cut more room, and takes more patches
_BATCH = 2**18  # places tried, times channels, between two reports of progress
_PREVIEWS = 4


def quilt(task: FillTask, side: int, guide: Guide | None) -> np.ndarray:
    """Cover the wanted pixels with patches, and return each pixel's origin, or -1 where no patch lies.

    Each patch is the one that best fits what is there already, keeps the texture's period, and follows the `guide`.
    """
    canvas, overlap = task.canvas, max(round(side * _OVERLAP), 2)
    patches = SourcePatches.of(task, side)
    target = Target(canvas.pixels.copy(), canvas.known.astype(np.float32), canvas.wraps)
    search = Comparison.of(task, patches, guide or Guide(target, patches.pixels, 0.0))
    origins = np.full(canvas.shape, -1, np.int32)
    corners = _corners(task, side, overlap)
    work = len(corners) * patches.budget * len(patches.pixels)
    batches = np.array_split(corners, min(work // _BATCH + 1, len(corners)))
    for number, (batch, _) in enumerate(task.progress.each(batches)):
        for top, left, draw in batch.tolist():
            # At a hole's rim the fit is all. Further in, the best fits alone would be ever flatter patches.
            varied = not canvas.known[max(top, 0) : top + side, max(left, 0) : left + side].any()
            place = choose(patches, target, search, origins, top, left, draw, varied)
            paste(patches, target, canvas.known, origins, top, left, place, overlap)
        if number % -(-len(batches) // _PREVIEWS) == 0:
            task.show(lambda: FillResult(origins))
    return origins


def _corners(task: FillTask, side: int, overlap: int) -> np.ndarray:
    """The top, the left and a random number of each patch that is needed, in the order of laying.

    Rows are staggered like brickwork, so that seams do not line up. A hole is filled from its edge inwards.
    """
    canvas, step = task.canvas, side - overlap
    spans = [np.flatnonzero(canvas.wanted.any(axis))[[0, -1]] for axis in (1, 0)]
    tops, lefts = (
        np.linspace(first, last + 1, -(-(last + 1 - first) // step) + 1).astype(int) for first, last in spans
    )
    corners = []
    for row, (top, bottom) in enumerate(pairwise(tops)):
        edges = lefts
        if row % 2 and len(lefts) > 3:
            middles = (lefts[:-1] + lefts[1:]) // 2
            if canvas.wraps:
                edges = np.r_[middles, middles[0] + canvas.shape[1]]
            else:
                edges = np.r_[lefts[0], middles, lefts[-1]]
        needed = np.logical_or.reduceat(canvas.wanted[top:bottom, : edges[-1]].any(0), edges[:-1])
        starts = (edges[:-1] + edges[1:] - side) // 2
        corners += [((top + bottom - side) // 2, left) for left in starts[needed]]
    found = np.array(corners)
    if canvas.known.any():
        from scipy.ndimage import distance_transform_cdt

        centres = (found + side // 2).clip(0, np.array(canvas.shape) - 1)
        found = found[np.argsort(distance_transform_cdt(~canvas.known, "taxicab")[*centres.T], kind="stable")]
    return np.column_stack([found, task.rng.integers(2**30, size=len(found))])
