"""How well a texture matches itself after a jump, which tells where a regular one may be cut and joined."""

from typing import NamedTuple

import numpy as np

from ...core.intensity import ScaledImage
from ...core.pyramid import reduce

_SIDE = 64  # the source is halved until it is no wider: finer detail is left to the patches' own overlap
_NEAR = 0.15  # of the source's side: a shorter jump gets no more favour than the best longer one, or it would stutter
_DOUBT = 0.1  # of the source's area: a jump that leaves less overlap counts mostly as an ordinary one


class JumpCosts(NamedTuple):
    """The source's mean squared difference from itself moved by (down, across), less that of unrelated places.

    The `table` has no move at its centre, and its cells are ``2**shift`` pixels wide. It is about 0 throughout for a
    random texture, and has a pit at each period of a regular one. `periodicity` is the deepest, from 0 to 1.
    """

    table: np.ndarray
    shift: int
    periodicity: float

    @classmethod
    def of(cls, source: ScaledImage) -> "JumpCosts":
        shift = max((max(source.shape) - 1) // _SIDE, 0).bit_length()
        present = source.valid.astype(np.float32)
        mean = (source.pixels * present).sum((1, 2), keepdims=True) / present.sum()
        small = reduce(np.concatenate([(source.pixels - mean) * present, present[None]]), 2**shift)
        pixels, present = small[:-1], small[-1]
        energy = np.square(pixels).sum(0) / np.maximum(present, 1e-6)
        size = 2 * present.shape[0], 2 * present.shape[1]
        *values, squares, area = np.fft.rfft2([*pixels, energy, present], size)
        gaps = 2 * (squares * area.conj()).real - 2 * np.square(np.abs(values)).sum(0)
        sums, overlap = np.fft.irfft2([gaps, np.abs(area) ** 2], size)
        unrelated = 2 * energy.sum() / present.sum() + 1e-9
        table = (sums - unrelated * overlap) / (overlap + _DOUBT * present.sum())
        near = np.outer(*(np.abs(np.fft.fftfreq(n)) < _NEAR / 2 for n in size))
        table[near & (table < 0)] *= min(table[~near].min(), 0) / min(table.min(), -1e-9)
        table *= np.sqrt(np.abs(table) / unrelated)  # so that the pits stand out from likenesses by chance
        return cls(
            np.ascontiguousarray(np.fft.fftshift(table), np.float32),
            shift,
            float(np.clip(-table.min() / unrelated, 0, 1)),
        )
