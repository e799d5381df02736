"""What `classify` returns, and how labels follow from its fit maps."""

from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from functools import partial
from typing import Annotated, Any

import numpy as np

from ..core.images import label_dtype
from ..core.options import About, Option
from ..core.progress import SILENT, Progress
from ..tiling import map_tiles
from ._method import ClassificationMethod

Strictness = Annotated[
    float,
    About(
        "From 0 to 1, how well a place must fit an example to get its label. Lower misses less of a texture; "
        "higher finds less that is false.",
        low=0,
        high=1,
        control="slider",
    ),
]

# Only paint fits perfectly, which is how it keeps its label at any strictness.
BEST_UNPAINTED = np.nextafter(np.float32(1), np.float32(0))


@dataclass(frozen=True)
class LabelRule:
    """How labels are drawn from fit maps: by `method`, in tiles of side `tile`, and lazily if the maps are lazy."""

    method: ClassificationMethod
    tile: int | str

    def label(self, fit: dict[int, Any], strictness: float, progress: Progress = SILENT) -> Any:
        (labels,) = map_tiles(
            partial(self.label_tile, tuple(fit), strictness),
            list(fit.values()),
            [label_dtype(fit)],
            reach=self.method._choice_reach,
            tile=self.tile,
            progress=progress,
        )
        return labels

    def label_tile(
        self,
        classes: Sequence[int],
        strictness: float,
        fit: Sequence[np.ndarray],
        progress: Progress = SILENT,
    ) -> list[np.ndarray]:
        values = np.array([*classes, 0], label_dtype(classes))  # so that choice -1 gives 0
        choice = self.method._choose(np.stack(fit), strictness)
        for index, own in enumerate(fit):
            choice[own == 1] = index
        return [values.take(choice)]


@dataclass(frozen=True, eq=False)
class Classification:
    """What `classify` found. Every array has the image's shape without its channel axis.

    Attributes
    ----------
    labels
        The bank's own label values, and 0 for "none of these" and where the image's data are missing.
    fit
        For each label value, how well each pixel fits that class, from 0 to 1, as float32; 1 where it is painted.
        It does not depend on the strictness. It depends on the other classes only if the examples were adapted, or
        one class's stroke is drawn round the rest.
    strictness
        The strictness at which `labels` were chosen.
    unfamiliarity
        As for `Segmentation`.
    """

    labels: Any
    fit: dict[int, Any]
    strictness: float
    _rule: LabelRule = field(repr=False)
    unfamiliarity: float = 0.0

    def with_strictness(self, strictness: float) -> "Classification":
        """What `classify` would give at another strictness, from the fit maps and without the image."""
        strictness = Option("strictness", self.strictness, "", float, low=0, high=1).check(strictness)
        return replace(self, labels=self._rule.label(self.fit, strictness), strictness=strictness)
