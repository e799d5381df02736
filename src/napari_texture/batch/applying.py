"""One call of a verb on one image's pixels, here or on a cluster's worker."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

from ..bank import TextureBank
from ..core.errors import collecting_warnings
from ..core.progress import Callback
from ..io.classes import without_classes
from ..io.staging import StagedArray
from ..run import VERBS, Run

_LEVELS = 255  # of the confidence that is kept only for its mean


class Labelled(NamedTuple):
    """The labels and then each of the maps, with what tells how far to trust them."""

    arrays: list[Any]
    warnings: tuple[str, ...]
    unfamiliarity: float
    # The confidence in whole `_LEVELS`, which take little room on disk. `classify` has none.
    coarse_confidence: Any


@dataclass(frozen=True)
class VerbCall:
    """A run with all that depends on the image. `keywords` take the place of the run's own."""

    run: Run
    keywords: dict[str, Any]
    with_maps: bool
    with_probabilities: bool

    def __call__(self, pixels: Any, bank: TextureBank, progress: Callback | None = None) -> Labelled:
        with collecting_warnings() as caught:
            result = VERBS[self.run.verb].function(
                pixels, bank, progress=progress, **self.run.keywords | self.keywords
            )
        is_segment = self.run.verb == "segment"
        arrays = [without_classes(result.labels, {}, bank.hidden)[0]]
        if self.with_maps:
            arrays += [result.confidence] if is_segment else result.fit.values()
        if self.with_probabilities:
            arrays += result.probabilities.values()
        coarse = (result.confidence * _LEVELS + 0.5).astype(np.uint8) if is_segment else None
        return Labelled(arrays, tuple(dict.fromkeys(map(str, caught))), float(result.unfamiliarity), coarse)


def map_names(verb: str, classes: Sequence[int], with_maps: bool, with_probabilities: bool) -> list[str]:
    """What ends the name of the file of each array after the labels."""
    maps = ["confidence"] if verb == "segment" else [f"fit-{value}" for value in classes]
    return maps * with_maps + [f"probability-{value}" for value in classes] * with_probabilities


def mean_confidence(coarse: np.ndarray | StagedArray | None) -> float | None:
    """Over the pixels that have a label."""
    if coarse is None:
        return None
    total = count = 0
    for piece in (
        [coarse] if isinstance(coarse, np.ndarray) else (coarse[box] for _, box in coarse.grid.boxes())
    ):
        total, count = total + int(piece.sum(dtype=np.int64)), count + int(np.count_nonzero(piece))
    return total / count / _LEVELS if count else None
