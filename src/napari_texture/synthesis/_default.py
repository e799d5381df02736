"""The default synthesis: patch optimisation, from large patches to small."""

import math
from dataclasses import dataclass
from typing import Literal

import numpy as np

from ..core.options import option
from ._lattice import periodic_part
from ._laying import lay
from ._method import Job, Picture, SynthesisMethod
from ._shading import shaded, smooth_fill
from ._source import squares
from ._voting import mend

_SMALLEST = 5
_LARGEST = 192
# The first patches are this share of the example's side, as long as they fit at this share of its pixels.
_SHARE = 0.47
_CHOICE = 0.2
_MENDING = (16, 8)
_SMOOTH_GUIDANCE = 0.3
_LATTICE_GUIDANCE = 1.5


@dataclass(frozen=True, kw_only=True)
class PatchOptimisation(SynthesisMethod):
    """Large patches for the structure, then ever smaller ones to mend their seams. Fast and sharp.

    Large patches are laid where they fit best and cut in along their least visible line, which keeps rows and
    long features whole. Smaller patches across the seams are then matched again by PatchMatch and vote. A
    periodic texture that must tile is guided by its lattice, stretched to fit a whole number of times.
    """

    name = "default"
    _most_source = 2**20

    patch_size: int | Literal["auto"] = option(
        "auto",
        "The side of the first patches. Smaller gives more variety; larger keeps larger features.",
        low=_SMALLEST,
        high=512,
    )
    shading: bool = option(
        True, "Even out brightness between patches and round a hole. Off, every pixel is an exact copy."
    )

    @property
    def _width(self) -> int:
        return _SMALLEST if self.patch_size == "auto" else self.patch_size

    def _fill(self, job: Job) -> Picture:
        matched = job.in_few_channels()
        side = _first_side(job) if self.patch_size == "auto" else self.patch_size
        origins = lay(matched.during(0, 0.3), side, *_guide(matched.during(0, 0)))
        sides = [small for small in _MENDING if small <= side / 2] or [max(side // 4 * 2, 4)]
        for small, report in job.progress.part(0.3, 0.9).each(sides):
            mend(matched._replace(progress=report), origins, small)
            job.show(lambda: Picture(origins))
        return Picture(origins, shaded(job.during(0.9, 1), origins) if self.shading else None)


def _guide(job: Job) -> tuple[np.ndarray | None, float]:
    """A rough picture for the first patches to follow, and its weight beside their fit to each other."""
    if job.canvas.known.any():  # or a patch that fits at its rim could bring in anything
        return smooth_fill(job.canvas, job.progress), _SMOOTH_GUIDANCE
    if job.canvas.wraps:
        return periodic_part(job.source, job.canvas.shape, job.rng), _LATTICE_GUIDANCE
    return None, 0.0


def _first_side(job: Job) -> int:
    """As large as leaves a good choice of patches, and no larger than the canvas or the hole calls for."""
    valid, canvas = job.source.valid, job.canvas
    area = int(valid.sum())
    side = min(_SHARE * math.sqrt(area), max(max(canvas.shape) / 2, 16), _LARGEST)
    if canvas.known.any():
        side = min(side, 16 + canvas.depth)
    while side > _SMALLEST and np.count_nonzero(squares(valid, int(side))) < _CHOICE * area:
        side *= 0.85
    return max(int(side), _SMALLEST)
