"""The plan that applies a settled model to each tile of an image."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from ..core.boxes import Box, grown, relative
from ..core.cache import FeatureCache, prepare, trim
from ..core.images import Stack
from ..core.intensity import IntensityScale
from ..core.model import Model, Prediction
from ..core.progress import Progress
from ._grid import aligned, depth_axis
from ._plan import Plan
from ._slices import SlicePrediction, blend, slice_reach

# Turns a tile's prediction and its valid pixels into the verb's results, each of that shape. It must pickle.
# A tile whose pixels are all missing is passed over, and its results are 0.
Finish = Callable[[Prediction, np.ndarray], Sequence[np.ndarray]]


@dataclass(frozen=True)
class Labelling(Plan):
    """`described` holds the boxes that the survey has described already, with their evidence."""

    model: Model[Any]
    intensity: IntensityScale
    finish: Finish
    finish_reach: int
    smoothing: float
    cache: FeatureCache | None
    described: Sequence[tuple[Box, Any]]

    def margins(self, stack: Stack) -> tuple[int, ...]:
        return self._margins(
            stack, slice_reach(self.smoothing), aligned(self.model.reach) + self.finish_reach
        )

    def run(
        self, stacks: Sequence[Stack], box: Box, progress: Progress
    ) -> Iterator[tuple[Box, Sequence[np.ndarray]]]:
        (stack,) = stacks
        reach, wanted = slice_reach(self.smoothing), stack.frames(box)
        frames = stack.frames(grown(box, self._margins(stack, reach, self.finish_reach), stack.shape))
        predictions = (self._predict(stack, frame, part) for frame, part in progress.each(frames))
        near: dict[int, SlicePrediction] = {}
        for centre in range(-reach, len(frames)):
            near.pop(centre - reach - 1, None)
            if (latest := next(predictions, None)) is not None:
                near[centre + reach] = latest
            if centre in near and (tile := (*frames[centre][: -stack.ndim], *box[-stack.ndim :])) in wanted:
                prediction, valid = near[centre]
                if reach:
                    prediction = blend(((at - centre, each) for at, each in near.items()), self.smoothing)
                inside = relative(tile, frames[centre])[-stack.ndim :]
                yield tile, [result[inside] for result in self.finish(prediction, valid)]

    @staticmethod
    def _margins(stack: Stack, slices: int, pixels: int) -> tuple[int, ...]:
        leading = (slices * (a == depth_axis(stack.shape)) for a in range(len(stack.shape) - stack.ndim))
        return (*leading, *[pixels] * stack.ndim)

    def _predict(self, stack: Stack, frame: Box, progress: Progress) -> SlicePrediction | None:
        outer = grown(frame, self._margins(stack, 0, aligned(self.model.reach)), stack.shape)
        inside = relative(frame, outer)[-stack.ndim :]
        block = stack.read(outer)
        if not block.valid[inside].any():
            return None
        evidence = next((known for box, known in self.described if box == outer), None)
        if evidence is None:
            evidence = self.model.describe(prepare(block, self.intensity, self.cache), progress.part(0, 0.6))
            progress = progress.part(0.6, 1)
        choice, scores = self.model.decide(evidence, progress)
        trim(self.cache)
        return SlicePrediction(Prediction(choice[inside], scores[:, *inside]), block.valid[inside])
