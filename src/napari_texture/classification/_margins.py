"""Carrying a calm texture up to its edge.

Features are pooled, so a strip along an edge looks like neither side, and is never like paint that lies further in.
"""

import numpy as np

from ..core.geodesics import geodesic_distances
from ._evidence import grow

_STRIP = 14  # in fine cells: the widest strip that is added
# A cell is added if the way on, out of the strip, is this many times as long as the way to it. That starts `_INSET`
# typical steps inside. With less than `_STRIP / _INSET`, a border that has no edge near it would move too.
_BARRIER = 6.0
_INSET = 3
_FLAT = 0.005  # the length of a cell of flat ground, in colour steps: more asks for a stronger edge


def with_margins(mask: np.ndarray, colours: np.ndarray, depth: float | None) -> np.ndarray:
    """The fine cells of a mask, and those nearby that have no edge before them and a clear one behind."""
    beyond = ~grow(mask, _STRIP, depth)
    if not beyond.any() or not mask[..., 1:].any():
        return mask
    step = np.median(np.linalg.norm(np.diff(colours)[:, mask[..., 1:]], axis=0)) + _FLAT
    inner, outer = geodesic_distances(np.stack([mask, beyond]), colours, _FLAT, depth or 1.0)
    return mask | (_BARRIER * (inner + _INSET * step) < outer)
