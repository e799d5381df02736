"""Synthesis on the dual-tree complex wavelet transform."""

from dataclasses import dataclass
from functools import partial
from typing import Literal

import numpy as np

from ..core.options import option
from ._growth import FROM_EXAMPLE, TOLERANCE, layers, seed
from ._method import Job, Picture, SynthesisMethod
from ._wavelet_search import Hints, Level, choose
from ._wavelet_tree import Tree

# The most matches that a site hands down to its children.
_KEPT = 8
_PIECE = 2**25


@dataclass(frozen=True, kw_only=True)
class WaveletSynthesis(SynthesisMethod):
    """Grows the coarsest wavelet level, and the finer ones follow. Very fast; cannot inpaint.

    Section 4.3 of the thesis on example-based image processing. The six sub-bands of the coarsest DT-CWT level grow
    together from a seed. In the "copy" variant the finer levels come from the same places. In "refined", each level
    is searched again, 3 × 3 round the parent's matches, in a window two wider. In "single-resolution", pixels are
    searched 5 × 5 round them, in a window of ``2 * window + 1``.

    Decided here: a site hands down at most 8 matches; on a finer level, neighbours that are still to be searched
    hold what copying would give them, which keeps the levels in phase; luminance is the mean of the standardised
    channels, which serves any number of bands; the filters are the package's (near-symmetric 5, 7 and Q-shift 10);
    a small example gets fewer levels, and of a large one 256² pixels are used; and a tileable picture is made at
    the next multiple of ``2**levels``, then loses the few extra rows and columns evenly.
    """

    name = "wavelet"
    inpaints = False

    variant: Literal["copy", "refined", "single-resolution"] = option(
        "copy", "How the finer levels are made."
    )
    levels: int = option(
        3, "Levels of the transform. Each doubles the size of the features kept.", low=1, high=6
    )
    window: int = option(5, "The neighbourhood's width on the coarsest level.", low=3, high=15)
    tolerance: float = option(0.1, TOLERANCE, low=0, high=10)
    color: Literal["luminance", "channels"] = option(
        "luminance", "Whether to compare brightness or every channel."
    )
    from_example: bool = option(True, FROM_EXAMPLE)

    @property
    def _width(self) -> int:
        return 2 * (self.window | 1) + 1

    def _fill(self, job: Job) -> Picture:
        width, beat = self.window | 1, job.progress.part(0, 0)
        tree = Tree(job.during(0, 0.05), self.levels, width, self.color == "luminance")
        top = tree.levels
        seeded = seed(tree.valid(top), tree.shape, width, self.from_example, job.rng)
        found = {top: seeded.copy()}
        level = Level.of(tree.bands(top), tree.valid(top), width)
        share = 0.7 if self.variant == "copy" else 0.2
        matches = self._grow(job.during(0.05, share), level, found[top], seeded >= 0, Hints.everywhere(level))
        finer = {"copy": [], "refined": list(range(top - 1, 0, -1)), "single-resolution": [0]}[self.variant]
        for depth, report in job.progress.part(share, 0.9).each(finer):
            parent = min(found)
            job.show(partial(tree.picture, found, parent, beat))
            wider, reach = (width + 2 * (top - depth), 1) if depth else (2 * width + 1, 2)
            level = Level.of(tree.bands(depth), tree.valid(depth), wider)
            found[depth] = tree.descend(found[parent], parent, depth)
            kept = tree.descend(seeded, top, depth) >= 0
            hints = Hints(tree.first_children(matches, parent, depth), 2 ** (parent - depth), reach)
            matches = self._grow(job._replace(progress=report), level, found[depth], kept, hints)
        if 0 in found:
            return Picture(tree.fitted(found[0]))
        for depth in range(min(found), 1, -1):
            job.show(partial(tree.picture, found, depth, beat))
        return tree.picture(found, 1, job.progress.part(0.9 if finer else share, 1))

    def _grow(
        self, job: Job, level: Level, origins: np.ndarray, kept: np.ndarray, hints: Hints
    ) -> np.ndarray:
        """Choose one level's origins in place, but for the seed that is `kept`, and return each site's best matches."""
        matches = np.full((*origins.shape, _KEPT if level.is_complex else 0), -1, np.int32)
        width, wraps = int(np.ptp(level.offsets)) + 1, job.canvas.wraps
        work = hints.places.shape[2] * (2 * hints.reach + 1) ** 2 * width**2 * level.values.shape[1]
        for layer, report in layers(kept, ~kept, width, wraps, job.rng, job.progress):
            for sites, _ in report.each(np.array_split(layer, len(layer) * work // _PIECE + 1)):
                draws = job.rng.random(len(sites))
                choose(level, origins, wraps, sites, draws, hints, self.tolerance, matches)
        return matches
