"""Cutting a patch into the picture along the line where it differs least."""

import numpy as np

from ...core.jit import kernel
from ...core.search.patchmatch import Target, folded
from .choosing import SourcePatches

_SLOPE = 2  # pixels that a cut may move sideways in a step: steeper dodges more, and is more ragged


@kernel
def paste(
    patches: SourcePatches,
    target: Target,
    known: np.ndarray,
    origins: np.ndarray,
    top: int,
    left: int,
    place: int,
    overlap: int,
) -> None:
    """Put a patch on the target, and leave what was there outside the best cut along each of its four sides."""
    side, (channels, height, width) = patches.side, patches.pixels.shape
    first_row, first_column = divmod(place, width)
    rows, columns = np.empty(side, np.int32), np.empty(side, np.int32)
    for k in range(side):
        rows[k] = folded(top + k, origins.shape[0], target.wraps)
        columns[k] = folded(left + k, origins.shape[1], target.wraps)
    new, old, weights = patches.pixels, target.pixels, target.weights
    errors = np.full((side, side), -1, np.float32)  # where there is nothing yet
    for y in range(side):
        for x in range(side if rows[y] >= 0 else 0):
            row, column = np.uint32(rows[y]), np.uint32(columns[x])
            if columns[x] >= 0 and weights[row, column] > 0:
                error = np.float32(0)
                for channel in range(channels):
                    error += (old[channel, row, column] - new[channel, first_row + y, first_column + x]) ** 2
                errors[y, x] = error
    cuts = np.zeros((4, side), np.int32)
    for edge in range(4):
        _cut(errors, edge, overlap, cuts[edge])
    for y in range(side):
        for x in range(side if rows[y] >= 0 else 0):
            row, column = np.uint32(rows[y]), np.uint32(columns[x])
            inside = cuts[0, x] <= y < side - cuts[1, x] and cuts[2, y] <= x < side - cuts[3, y]
            if columns[x] >= 0 and (inside or origins[row, column] < 0):
                origins[row, column] = place + y * width + x
                if not known[row, column]:
                    weights[row, column] = 1
                    for channel in range(channels):
                        old[channel, row, column] = new[channel, first_row + y, first_column + x]
    reach = side - overlap
    start, stop = max(first_column - reach, 0), min(first_column + reach, width)
    for y in range(max(first_row - reach, 0), min(first_row + reach, height)):
        used, share = (
            patches.used[y * width + start : y * width + stop],
            np.float32((reach - abs(y - first_row)) / reach**2),
        )
        for x in range(len(used)):
            used[x] += share * np.float32(reach - abs(np.int32(start + x - first_column)))


@kernel
def _cut(errors: np.ndarray, edge: int, depth: int, cut: np.ndarray) -> None:
    """Fill `cut` with the cheapest path along the top, bottom, left or right `edge`, as depths into the patch."""
    side = len(errors)
    if (errors[-(edge % 2)] if edge < 2 else errors[:, -(edge % 2)]).max() < 0:
        return  # there is nothing beyond this edge to join
    totals = np.zeros((side + 1, depth), np.float32)
    for along in range(side):
        uncovered, outer = np.float32(0), np.float32(0)
        for deep in range(depth):
            across = side - 1 - deep if edge % 2 else deep
            found = errors[across, along] if edge < 2 else errors[along, across]
            error, before = max(found, np.float32(0)), totals[along, deep]
            for step in range(1, _SLOPE + 1):
                aside = min(totals[along, max(deep - step, 0)], totals[along, min(deep + step, depth - 1)])
                before = min(before, aside + np.float32(step) * error)
            totals[along + 1, deep] = before + error + (outer if deep else error) + uncovered
            uncovered, outer = uncovered + np.float32(found < 0), error
    low, high = 0, depth
    for along in range(side - 1, -1, -1):
        best = low
        for deep in range(low, high):
            if totals[along + 1, deep] < totals[along + 1, best]:
                best = deep
        cut[along], low, high = best, max(best - _SLOPE, 0), min(best + _SLOPE + 1, depth)
