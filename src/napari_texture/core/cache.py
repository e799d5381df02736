"""Keeping an image's features between runs, within a memory budget."""

import hashlib
import threading
from collections import OrderedDict

import numpy as np

from .errors import TextureError
from .images import Block
from .intensity import IntensityScale, ScaledImage
from .spacing import Spacing


class FeatureCache:
    """Remembers what `segment` and `classify` computed from images, so that a rerun with new strokes is faster.

    Pass the same cache as ``cache=`` to each run. Images are recognised by their pixels, so a changed image
    never gets stale features, and results are the same with and without a cache.

    Parameters
    ----------
    budget
        The most bytes to keep. What was used longest ago goes first.
    """

    def __init__(self, budget: int = 2**29) -> None:
        if budget < 0:
            raise TextureError(f"The cache's budget must be 0 bytes or more, not {budget}.")
        self.budget = budget
        self._planes: OrderedDict[tuple[object, ...], ScaledImage] = OrderedDict()
        self._lock = threading.RLock()

    @property
    def nbytes(self) -> int:
        """The bytes held now."""
        with self._lock:
            return sum(plane.nbytes for plane in self._planes.values())

    def clear(self) -> None:
        """Forget everything."""
        with self._lock:
            self._planes.clear()

    def _plane(self, block: Block, intensity: IntensityScale, spacing: Spacing) -> ScaledImage:
        digest = hashlib.sha256(np.ascontiguousarray(block.pixels).data)
        digest.update(np.packbits(block.valid).data)
        key = (digest.digest(), block.pixels.shape, block.pixels.dtype.str, intensity, spacing)
        with self._lock:
            plane = self._planes.pop(key, None) or intensity.apply(block, spacing)
            self._planes[key] = plane
            self._trim()
        return plane

    def _trim(self) -> None:
        with self._lock:
            while self.nbytes > self.budget:
                self._planes.popitem(last=False)


def prepare(
    block: Block, intensity: IntensityScale, cache: FeatureCache | None, spacing: Spacing = None
) -> ScaledImage:
    """Return the block as a plane: one that the cache holds, with its features, if there is one."""
    return intensity.apply(block, spacing) if cache is None else cache._plane(block, intensity, spacing)


def trim(cache: FeatureCache | None) -> None:
    """Bring the cache back within its budget, after features were added to its planes."""
    if cache is not None:
        cache._trim()
