"""Smoothing that stops at an image's edges, so that regions do not mix."""

from typing import NamedTuple

import numpy as np

from .exponentials import exp
from .filters import as_float32, planes, transposed
from .jit import kernel

# The filter runs twice. The first run has this share of the whole blur, and the second half as much.
_FIRST_SHARE = 0.87


class EdgeFilter(NamedTuple):
    """A recursive filter in the transformed domain. Each array says how firmly a pixel is linked to the next."""

    down: np.ndarray
    across: np.ndarray
    through: np.ndarray | None

    @classmethod
    def of(
        cls, guide: np.ndarray, sigma: float, steepness: float = 1.0, depth: float | None = None
    ) -> "EdgeFilter":
        """Blur by about `sigma`, counting a colour step of 1 in the `guide` as `steepness` times that distance.

        The guide has its channels first. It is a volume if `depth` gives the distance between its slices, in pixels.
        """

        def links(view: np.ndarray, length: float) -> np.ndarray:
            view, rate = as_float32(view), -(2**0.5) / _FIRST_SHARE
            out = np.empty(view.shape[1:], np.float32)
            flat = view.reshape(len(view), -1, view.shape[-1])
            _link(
                flat,
                np.float32(rate * length / sigma),
                np.float32(rate * steepness),
                out.reshape(flat.shape[1:]),
            )
            return planes(out)

        through = None if depth is None else links(guide.reshape(*guide.shape[:2], -1), depth)
        return cls(links(guide, 1), links(transposed(guide), 1), through)

    def apply(self, values: np.ndarray) -> np.ndarray:
        """Filter contiguous float32 (..., *the guide's shape) in place."""
        if self.through is not None:
            for second in (False, True):
                _recur(values.reshape(-1, *self.through.shape[1:]), self.through, second)
        _recur(planes(values), self.down, False)
        flipped = transposed(values)
        for second in (False, True):
            _recur(planes(flipped), self.across, second)
        _recur(planes(transposed(flipped, values)), self.down, True)
        return values


@kernel
def _link(guide: np.ndarray, flat: np.float32, steep: np.float32, out: np.ndarray) -> None:
    for y in range(len(out)):
        below = min(y + 1, len(out) - 1)
        for x in range(out.shape[1]):
            out[y, x] = 0
        for channel in range(len(guide)):
            for x in range(out.shape[1]):
                out[y, x] += (guide[channel, y, x] - guide[channel, below, x]) ** 2
        for x in range(out.shape[1]):
            power = flat + steep * np.sqrt(out[y, x])
            out[y, x] = exp(power if power > np.float32(-15) else np.float32(-15))


@kernel
def _recur(values: np.ndarray, links: np.ndarray, second: bool) -> None:
    rows = values.shape[1]
    for index in range(len(values)):
        for step in range(2 * rows - 2):
            pair = step if step < rows - 1 else 2 * rows - 3 - step
            source, target = (pair, pair + 1) if step < rows - 1 else (pair + 1, pair)
            link, known, own = links[index % len(links), pair], values[index, source], values[index, target]
            for x in range(len(own)):
                own[x] += (link[x] * link[x] if second else link[x]) * (known[x] - own[x])
