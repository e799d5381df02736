"""The default synthesis: patch optimisation, from large patches to small."""

import math
from dataclasses import dataclass
from typing import Literal

import numpy as np

from ...core.options import option
from .._method import FillResult, FillTask, SynthesisMethod
from .._source import squares
from .lattice import periodic_part
from .quilting import quilt
from .shading import shaded, smooth_fill
from .voting import mend_seams

_SMALLEST, _LARGEST = (
    5,
    192,
)  # the first patches' side in pixels: larger keeps structure, smaller gives variety
_SIDE_SHARE = 0.47  # of the example's side; at a half, the same few patches would recur
_LEAST_CHOICE = 0.2  # patches shrink until they fit at this share of the example's pixels
_MENDING_SIDES = (16, 8)  # in pixels: each hides more of the seams, and costs a pass
_SMOOTH_GUIDANCE, _LATTICE_GUIDANCE = 0.3, 1.5  # a guide's weight, against 1 for the fit between patches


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

    def _fill(self, task: FillTask) -> FillResult:
        matched = task.in_few_channels()
        side = _first_side(task) if self.patch_size == "auto" else self.patch_size
        origins = quilt(matched.during(0, 0.3), side, *_guide(matched.during(0, 0)))
        sides = [small for small in _MENDING_SIDES if small <= side / 2] or [max(side // 4 * 2, 4)]
        for small, report in task.progress.part(0.3, 0.9).each(sides):
            mend_seams(matched._replace(progress=report), origins, small)
            task.show(lambda: FillResult(origins))
        return FillResult(origins, shaded(task.during(0.9, 1), origins) if self.shading else None)


def _guide(task: FillTask) -> tuple[np.ndarray | None, float]:
    """A rough picture for the first patches to follow, and its weight beside their fit to each other."""
    if task.canvas.known.any():  # or a patch that fits at its rim could bring in anything
        return smooth_fill(task.canvas, task.progress), _SMOOTH_GUIDANCE
    if task.canvas.wraps:
        return periodic_part(task.source, task.canvas.shape, task.rng), _LATTICE_GUIDANCE
    return None, 0.0


def _first_side(task: FillTask) -> int:
    """As large as leaves a good choice of patches, and no larger than the canvas or the hole calls for."""
    valid, canvas = task.source.valid, task.canvas
    area = int(valid.sum())
    side = min(_SIDE_SHARE * math.sqrt(area), max(max(canvas.shape) / 2, 16), _LARGEST)
    if canvas.known.any():
        side = min(side, 16 + canvas.depth)
    while side > _SMALLEST and np.count_nonzero(squares(valid, int(side))) < _LEAST_CHOICE * area:
        side *= 0.85
    return max(int(side), _SMALLEST)
