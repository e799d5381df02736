"""Choosing where each site of one wavelet level comes from (wavelet thesis, section 4.3.2)."""

from typing import NamedTuple

import numpy as np

from ....core.jit import kernel
from ....core.search import fitting, square
from ....core.search.patchmatch import folded
from ..growth import closeness


class ExampleLevel(NamedTuple):
    """One level of the example, as float32 (sites, values), with the window that compares its neighbourhoods.

    The values are pixels, compared by weighted squares; or, if `is_complex`, real and imaginary parts in turn,
    compared by the magnitudes of their differences. A site's whole window is valid where it `fits`.
    """

    values: np.ndarray
    fits: np.ndarray
    offsets: np.ndarray
    weights: np.ndarray
    is_complex: bool

    @classmethod
    def of(cls, bands: np.ndarray, valid: np.ndarray, width: int) -> "ExampleLevel":
        is_complex = np.iscomplexobj(bands)
        values = np.ascontiguousarray(bands.reshape(-1, valid.size).T).view(np.float32)
        weights = np.ones(width**2, np.float32) if is_complex else closeness(width)
        return cls(values, fitting(valid, square(width)), square(width), weights, is_complex)


class SearchCentres(NamedTuple):
    """Where a level's sites look: within `reach` of their own child of each of their parent's matches.

    `places` is int32 (rows, columns, matches) on the parents' level, which is `scale` times coarser. It holds each
    match's first child, or -1. With a `scale` of 0 there are no parents, and ``places[0, 0]`` lists the candidates.
    """

    places: np.ndarray
    scale: int
    reach: int

    @classmethod
    def everywhere(cls, level: ExampleLevel) -> "SearchCentres":
        return cls(np.flatnonzero(level.fits).astype(np.int32)[None, None], 0, 0)


@kernel
def choose(
    level: ExampleLevel,
    origins: np.ndarray,
    wraps: bool,
    sites: np.ndarray,
    draws: np.ndarray,
    centres: SearchCentres,
    tolerance: float,
    matches: np.ndarray,
) -> None:
    """Give each site in turn an origin drawn from its best matches (equation 4.7), and note those in `matches`."""
    parents, scale, reach = centres
    values, (rows, columns), width = level.values, origins.shape, level.fits.shape[1]
    fits, span = level.fits.reshape(-1), 2 * reach + 1
    steps, sources = np.empty(len(level.offsets), np.int32), np.empty(len(level.offsets), np.int32)
    weights = np.empty(len(level.offsets), np.float32)
    places = np.empty(parents.shape[2] * span**2, np.int32)
    distances = np.empty(len(places), np.float32)
    for site in range(len(sites)):
        row, column = sites[site, 0], sites[site, 1]
        known = 0
        for k in range(len(level.offsets)):
            y = folded(row + level.offsets[k, 0], rows, wraps)
            x = folded(column + level.offsets[k, 1], columns, wraps)
            if y >= 0 and x >= 0 and origins[y, x] >= 0:
                steps[known] = level.offsets[k, 0] * width + level.offsets[k, 1]
                sources[known], weights[known] = origins[y, x], level.weights[k]
                known += 1
        own = parents[row // scale, column // scale] if scale else parents[0, 0]
        child = row % scale * width + column % scale if scale else 0
        count, least = 0, np.inf
        for centre in own:
            for attempt in range(span**2 if centre >= 0 else 0):
                # The likeliest comes first, so that the rest are given up early.
                near = (attempt + span**2 // 2) % span**2
                place = centre + child + (near // span - reach) * width + near % span - reach
                is_new = 0 <= place < len(fits) and fits[place]
                for earlier in range(count if scale else 0):
                    is_new &= places[earlier] != place
                if not is_new:
                    continue
                total = np.float32(0)
                for k in range(known):
                    a, b = np.uint32(place + steps[k]), np.uint32(sources[k])
                    if level.is_complex:
                        for part in range(0, values.shape[1], 2):
                            real = values[a, part] - values[b, part]
                            imaginary = values[a, part + 1] - values[b, part + 1]
                            total += np.sqrt(real * real + imaginary * imaginary)
                    else:
                        for part in range(values.shape[1]):
                            total += weights[k] * (values[a, part] - values[b, part]) ** 2
                    if total > least * (1 + tolerance):
                        break
                places[count], distances[count], least = place, total, min(least, float(total))
                count += 1
        close = 0
        for k in range(count):
            if distances[k] <= least * (1 + tolerance):
                places[close] = places[k]
                close += 1
        if close == 0:  # every candidate's wider window leaves the example
            places[0], close = own[0] + child, 1
        drawn = int(draws[site] * close)
        origins[row, column] = places[drawn]
        for k in range(min(close, matches.shape[2])):
            matches[row, column, k] = places[(drawn + k) % close]
