"""What `segment` returns, and how that follows from a model's prediction."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from functools import cached_property, partial
from typing import Any

import numpy as np

from ..core.errors import TextureError
from ..core.filters import as_float32
from ..core.jit import kernel
from ..core.model import Prediction
from ..tiling import Again


@dataclass(frozen=True, eq=False)
class Segmentation:
    """What `segment` found. Every array has the image's shape without its channel axis.

    Attributes
    ----------
    labels
        The bank's own label values, and 0 where the image's data are missing.
    confidence
        The chance that each pixel's label is right, from 0 to 1, as float32.
    probabilities
        For each label value, the chance that each pixel is of that class. They add up to 1, and are made when the
        first is asked for, which takes about as long again.
    unfamiliarity
        How unlike the bank's examples the image is: 0 if it was painted itself, and 1 or more if it draws an
        `UnfamiliarImageWarning`.
    """

    labels: Any
    confidence: Any
    probabilities: Mapping[int, Any] = field(default_factory=dict, repr=False)
    unfamiliarity: float = 0.0


@dataclass(frozen=True)
class Finishing:
    """From predictions to results. The share `doubt` of an unpainted pixel's chances goes to all classes alike."""

    values: np.ndarray
    doubt: float

    def labels(
        self, prediction: Prediction, valid: np.ndarray, paint: np.ndarray | None
    ) -> tuple[np.ndarray, np.ndarray]:
        """The labels and their confidence."""
        choice, confidence = (
            np.array(prediction.choice, np.int16, order="C"),
            np.empty(valid.shape, np.float32),
        )
        scores = as_float32(prediction.scores).reshape(len(self.values), -1)
        _gather(scores, choice.ravel(), confidence.ravel())
        self._temper(confidence)
        if paint is not None:
            painted = np.flatnonzero(paint >= 0)
            choice.ravel()[painted], confidence.ravel()[painted] = paint.ravel()[painted], 1
        labels = np.empty(choice.shape, self.values.dtype)
        _look_up(self.values, choice.ravel(), labels.ravel())
        return (labels, confidence) if valid.all() else (labels * valid, np.where(valid, confidence, 0))

    def probabilities(
        self, prediction: Prediction, valid: np.ndarray, paint: np.ndarray | None
    ) -> list[np.ndarray]:
        """A map for each class, and last the confidence."""
        maps = np.where(valid, self._temper(np.array(prediction.scores, np.float32)), 0)
        if paint is not None:
            painted = (paint >= 0) & valid
            maps[:, painted] = paint[painted] == np.arange(len(maps))[:, None]
        return [*maps, self.labels(prediction, valid, paint)[1]]

    def _temper(self, chances: np.ndarray) -> np.ndarray:
        if self.doubt:
            chances += np.float32(self.doubt) * (np.float32(1 / len(self.values)) - chances)
        return chances.clip(0, 1, out=chances)


class Probabilities(Mapping[int, Any]):
    """Each class's map, all made by labelling the image again when one is first asked for."""

    def __init__(self, again: Again, finishing: Finishing, confidence: Any) -> None:
        self._classes: Sequence[int] = finishing.values.tolist()
        self._make = partial(
            again, finishing.probabilities, [np.dtype(np.float32)] * (len(self._classes) + 1)
        )
        self._check = _checksum(confidence)

    def __getitem__(self, label: int) -> Any:
        if label not in self._classes:
            raise KeyError(label)
        return self._maps[self._classes.index(label)]

    def __contains__(self, label: object) -> bool:
        return label in self._classes

    def __iter__(self) -> Iterator[int]:
        return iter(self._classes)

    def __len__(self) -> int:
        return len(self._classes)

    @cached_property
    def _maps(self) -> list[Any]:
        *maps, confidence = self._make()
        if _checksum(confidence) != self._check:
            raise TextureError(
                "The image has changed since it was segmented. Segment it again for its probabilities."
            )
        return maps


def _checksum(confidence: Any) -> float | None:
    return float(confidence[..., ::7].sum(dtype=float)) if isinstance(confidence, np.ndarray) else None


@kernel
def _gather(scores: np.ndarray, choice: np.ndarray, out: np.ndarray) -> None:
    for x in range(len(out)):
        out[x] = scores[choice[x], x]


@kernel
def _look_up(values: np.ndarray, choice: np.ndarray, out: np.ndarray) -> None:
    """``values.take(choice)``, without its copy of `choice` as int64."""
    for x in range(len(out)):
        out[x] = values[choice[x]]
