"""Synthesis on the dual-tree complex wavelet transform."""

from dataclasses import dataclass
from functools import partial
from typing import Literal

import numpy as np

from ....core.options import option
from ..._method import FillResult, FillTask, SynthesisMethod
from ..growth import FROM_EXAMPLE, TOLERANCE, layers, seed
from .search import ExampleLevel, SearchCentres, choose
from .tree import WaveletTree

_KEPT = 8  # the most matches that a site hands down to its children: choice against time
_PIECE = 2**25  # comparisons between two reports of progress


@dataclass(frozen=True, kw_only=True)
class WaveletSynthesis(SynthesisMethod):
    """Grows the coarsest wavelet level, and the finer ones follow. Very fast; cannot inpaint.

    The six sub-bands of the coarsest DT-CWT level grow together from a seed. In the "copy" variant the finer levels
    come from the same places. In "refined", each level is searched again, 3 × 3 round the parent's matches, in a
    window two wider. In "single-resolution", pixels are searched 5 × 5 round them, in a window of ``2 * window + 1``.

    Decided here: a site hands down at most 8 matches; on a finer level, neighbours that are still to be searched
    hold what copying would give them, which keeps the levels in phase; luminance is the mean of the standardised
    channels, which serves any number of bands; the filters are the package's (near-symmetric 5, 7 and Q-shift 10);
    a small example gets fewer levels, and of a large one 256² pixels are used; and a tileable picture is made at
    the next multiple of ``2**levels``, then loses the few extra rows and columns evenly.

    References
    ----------
    A thesis on example-based image processing (our copy has no title, author or date), section 4.3.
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

    def _fill(self, task: FillTask) -> FillResult:
        width, beat = self.window | 1, task.progress.part(0, 0)
        tree = WaveletTree(task.during(0, 0.05), self.levels, width, self.color == "luminance")
        top = tree.levels
        seeded = seed(tree.valid(top), tree.shape, width, self.from_example, task.rng)
        found = {top: seeded.copy()}
        level = ExampleLevel.of(tree.bands(top), tree.valid(top), width)
        share = 0.7 if self.variant == "copy" else 0.2
        matches = self._grow(
            task.during(0.05, share), level, found[top], seeded >= 0, SearchCentres.everywhere(level)
        )
        finer = {"copy": [], "refined": list(range(top - 1, 0, -1)), "single-resolution": [0]}[self.variant]
        for depth, report in task.progress.part(share, 0.9).each(finer):
            parent = min(found)
            task.show(partial(tree.picture, found, parent, beat))
            wider, reach = (width + 2 * (top - depth), 1) if depth else (2 * width + 1, 2)
            level = ExampleLevel.of(tree.bands(depth), tree.valid(depth), wider)
            found[depth] = tree.descend(found[parent], parent, depth)
            kept = tree.descend(seeded, top, depth) >= 0
            centres = SearchCentres(tree.first_children(matches, parent, depth), 2 ** (parent - depth), reach)
            matches = self._grow(task._replace(progress=report), level, found[depth], kept, centres)
        if 0 in found:
            return FillResult(tree.fitted(found[0]))
        for depth in range(min(found), 1, -1):
            task.show(partial(tree.picture, found, depth, beat))
        return tree.picture(found, 1, task.progress.part(0.9 if finer else share, 1))

    def _grow(
        self,
        task: FillTask,
        level: ExampleLevel,
        origins: np.ndarray,
        kept: np.ndarray,
        centres: SearchCentres,
    ) -> np.ndarray:
        """Choose one level's origins in place, but for the seed that is `kept`, and return each site's best matches."""
        matches = np.full((*origins.shape, _KEPT if level.is_complex else 0), -1, np.int32)
        width, wraps = int(np.ptp(level.offsets)) + 1, task.canvas.wraps
        work = centres.places.shape[2] * (2 * centres.reach + 1) ** 2 * width**2 * level.values.shape[1]
        for layer, report in layers(kept, ~kept, width, wraps, task.rng, task.progress):
            for sites, _ in report.each(np.array_split(layer, len(layer) * work // _PIECE + 1)):
                draws = task.rng.random(len(sites))
                choose(level, origins, wraps, sites, draws, centres, self.tolerance, matches)
        return matches
