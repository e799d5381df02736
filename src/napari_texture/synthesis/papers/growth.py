"""Growing a picture outwards from a seed, a layer of pixels at a time (wavelet thesis, section 4.2.2)."""

from collections.abc import Iterator

import numpy as np

from ...core.progress import Progress
from ...core.search import sites_of, square
from ...core.search.patchmatch import Target
from .._source import squares
from .pixelwise import neighbourhoods

TOLERANCE = "How much worse than the best a match may be. More is more random."
FROM_EXAMPLE = "Grow from the whole example, if the output has twice its area. Otherwise from one window."


def seed(
    valid: np.ndarray, shape: tuple[int, ...], width: int, whole: bool, rng: np.random.Generator
) -> np.ndarray:
    """Origins with a piece of the source in their middle and -1 round it.

    The piece is the `whole` source if that fits and leaves half the picture to make, else a random square.
    """
    piece = np.where(valid, np.arange(valid.size, dtype=np.int32).reshape(valid.shape), -1)
    if not (whole and np.less(valid.shape, shape).all() and 2 * valid.sum() <= np.prod(shape)):
        top, left = rng.choice(sites_of(squares(valid, width)))
        piece = piece[top : top + min(width, shape[0]), left : left + min(width, shape[1])]
    top, left = np.subtract(shape, piece.shape) // 2
    origins = np.full(shape, -1, np.int32)
    origins[top : top + piece.shape[0], left : left + piece.shape[1]] = piece
    return origins


def layers(
    known: np.ndarray,
    wanted: np.ndarray,
    width: int,
    wraps: bool,
    rng: np.random.Generator,
    progress: Progress,
) -> Iterator[tuple[np.ndarray, Progress]]:
    """Yield the wanted sites a layer at a time; in each, those with most known neighbours come first."""
    from scipy.ndimage import distance_transform_cdt

    progress(0)
    depths = distance_transform_cdt(~known, "chessboard")
    progress(0)
    depths = depths[wanted].clip(1, 2**16 - 1).astype(np.uint16)
    places = np.flatnonzero(wanted)[np.argsort(depths, kind="stable")]
    progress(0)
    filled = known.astype(np.float32)
    done = 0
    for count in np.bincount(depths).tolist():
        if count:
            sites = np.column_stack(np.divmod(rng.permutation(places[done : done + count]), known.shape[1]))
            support = [
                neighbourhoods(Target(filled[None], filled, wraps), part, square(width))[1].sum(1)
                for part in np.array_split(sites, count // 4096 + 1)
            ]
            order = np.argsort(-np.concatenate(support), kind="stable")
            report = progress.part(done / len(places), (done + count) / len(places))
            yield sites[order].astype(np.int32), report
            filled[*sites.T] = 1
            done += count
            report(1)


def closeness(width: int) -> np.ndarray:
    """The Gaussian weight of each pixel of ``square(width)`` in the distance between two neighbourhoods."""
    return np.exp(-(square(width) ** 2).sum(1) / (2 * (width / 6.4) ** 2)).astype(np.float32)
