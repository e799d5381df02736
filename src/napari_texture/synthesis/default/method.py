"""The default synthesis: patch optimisation, from large patches to small."""

import math
from dataclasses import dataclass
from typing import Literal

import numpy as np

from ...core.options import option
from ...core.search.patchmatch import Target
from .._method import FillResult, FillTask, SynthesisMethod, blur_present
from .._source import squares
from .blending import blend
from .choosing import Guide
from .lattice import periodic_part
from .quilting import quilt
from .shading import shaded, smooth_fill
from .voting import mend_seams

# The first patches' side in pixels: larger keeps structure, smaller gives variety.
_SMALLEST, _LARGEST = 5, 192
_SIDE_SHARE = 0.47  # of the example's side; at a half, the same few patches would recur
_LEAST_CHOICE = 0.2  # patches shrink until they fit at this share of the example's pixels
_GUIDE_BLUR = 0.15  # of a patch's side: a smooth guide ignores finer texture, and keeps out wider objects
_MENDING_SIDES = (16, 8)  # in pixels: each hides more of the seams, and costs a pass
_SMOOTH_GUIDANCE, _LATTICE_GUIDANCE = 0.3, 4.0  # a guide's weight, against 1 for the fit between patches


@dataclass(frozen=True, kw_only=True)
class PatchOptimisation(SynthesisMethod):
    """Large patches for the structure, then ever smaller ones to mend their seams. Fast and sharp.

    Large patches are laid where they fit best and cut in along their least visible line. A patch is preferred if
    the example matches itself over the jump from its neighbours, which keeps rows and periods that the overlap is
    too narrow to see. Smaller patches across the seams are then matched again by PatchMatch and vote. A periodic
    texture that must tile is guided by its lattice, stretched to fit a whole number of times. A hole's rim is
    joined by autoregressive interpolation, and a scratch up to about four pixels wide is filled by that alone.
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
        origins = quilt(matched.during(0, 0.3), side, _guide(matched.during(0, 0), side))
        sides = [small for small in _MENDING_SIDES if small <= side / 2] or [max(side // 4 * 2, 4)]
        for small, report in task.progress.part(0.3, 0.8).each(sides):
            mend_seams(matched._replace(progress=report), origins, small)
            task.show(lambda: FillResult(origins))
        pixels = shaded(task.during(0.8, 0.9), origins) if self.shading else None
        if pixels is not None and task.canvas.known.any():
            blend(task.during(0.9, 1), origins, pixels)
        return FillResult(origins, pixels)


def _guide(task: FillTask, side: int) -> Guide | None:
    """A rough picture for the first patches to follow."""
    source, canvas = task.source, task.canvas
    if canvas.known.any():  # or a patch that fits at its rim could bring in anything
        # Unblurred, the flattest patches would always be the nearest to a smooth picture.
        blurred = blur_present(source.pixels, source.valid, _GUIDE_BLUR * side)
        return Guide(Target.whole(smooth_fill(canvas, task.progress), False), blurred, _SMOOTH_GUIDANCE)
    if canvas.wraps and (lattice := periodic_part(source, canvas.shape, task.rng)) is not None:
        # The lattice is stretched to close, which jumps by the example's own period would undo.
        return Guide(Target.whole(lattice, True), source.pixels, _LATTICE_GUIDANCE, regularity=0.0)
    return None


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
