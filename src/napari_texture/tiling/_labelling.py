"""The plan that applies a settled model to each tile of an image."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from ..core.boxes import Box, grown, is_empty, overlap, relative
from ..core.cache import FeatureCache, prepare, trim
from ..core.images import Stack
from ..core.intensity import IntensityScale
from ..core.model import Model, Prediction, Strokes
from ..core.progress import Progress
from ..core.spacing import volume_reach
from ._adaptation import FrameMatching, frame_sample
from ._grid import aligned, depth_axis
from ._plan import Plan
from ._slices import SlicePrediction, blend, slice_reach
from ._strokes import ImageStrokes

# Turns a tile's prediction, its valid pixels and its paint into the verb's results, each of that shape. It must
# pickle. A tile whose pixels are all missing is passed over, and its results are 0.
Finish = Callable[[Prediction, np.ndarray, np.ndarray | None], Sequence[np.ndarray]]


@dataclass(frozen=True)
class Labelling(Plan):
    """It is given the image and then, if there is one, its mask.

    `described` holds the boxes that the survey has described already, with their evidence.
    """

    model: Model[Any]
    intensity: IntensityScale
    strokes: ImageStrokes
    matching: FrameMatching | None
    finish: Finish
    finish_reach: int
    smoothing: float
    cache: FeatureCache | None = None
    described: Sequence[tuple[Box, tuple[Strokes, Any]]] = ()

    def needs(self, stack: Stack, box: Box) -> list[Box]:
        if is_empty(box := overlap(box, stack.extent)):
            return []
        box = self._surroundings(stack, self._finished_on(stack, box))
        samples = (frame_sample(stack, frame) for frame in stack.frames(box) if self.matching is not None)
        return [box, *(each for sample in samples for each in sample)]

    def run(
        self, stacks: Sequence[Stack], box: Box, progress: Progress
    ) -> Iterator[tuple[Box, Sequence[np.ndarray]]]:
        stack = replace(stacks[0], within=stacks[1].data) if len(stacks) > 1 else stacks[0]
        if is_empty(box := overlap(box, stack.extent)):
            return
        reach, wanted, frames = (
            slice_reach(self.smoothing),
            stack.frames(box),
            stack.frames(self._finished_on(stack, box)),
        )
        predictions = (self._predict(stack, frame, part) for frame, part in progress.each(frames))
        near: dict[int, SlicePrediction] = {}
        for centre in range(-reach, len(frames)):
            near.pop(centre - reach - 1, None)
            if (latest := next(predictions, None)) is not None:
                near[centre + reach] = latest
            if centre in near and (tile := (*frames[centre][: -stack.ndim], *box[-stack.ndim :])) in wanted:
                prediction, valid, paint = near[centre]
                if reach:
                    prediction = blend(((at - centre, each) for at, each in near.items()), self.smoothing)
                inside = relative(tile, frames[centre])[-stack.ndim :]
                yield tile, [result[inside] for result in self.finish(prediction, valid, paint)]

    def _finished_on(self, stack: Stack, box: Box) -> Box:
        """The box with the neighbouring frames that vote on it, and what `finish` is shown round it."""
        axis, leading = depth_axis(stack.shape, stack.ndim), range(len(stack.shape) - stack.ndim)
        margins = [slice_reach(self.smoothing) * (each == axis) for each in leading] + [
            self.finish_reach
        ] * stack.ndim
        return overlap(grown(box, margins, stack.shape), stack.extent)

    def _surroundings(self, stack: Stack, box: Box) -> Box:
        reach = (aligned(self.model.reach),) * 2 if stack.spacing is None else volume_reach(stack.spacing, 0)
        return overlap(grown(box, [0] * (len(box) - len(reach)) + list(reach), stack.shape), stack.extent)

    def _predict(self, stack: Stack, frame: Box, progress: Progress) -> SlicePrediction | None:
        outer = self._surroundings(stack, frame)
        inside = relative(frame, outer)[-stack.ndim :]
        if stack.within is not None and not stack.within[frame].any():
            return None
        block = stack.read(outer)
        if not block.valid[inside].any():
            return None
        strokes, evidence = next((known for box, known in self.described if box == outer), (None, None))
        if strokes is None:
            image, strokes = (
                prepare(block, self.intensity, self.cache, stack.spacing),
                self.strokes.cut(outer),
            )
            image = image if self.matching is None else self.matching.apply(image, stack, outer)
            evidence = self.model.guided(self.model.describe(image, progress.part(0, 0.6)), strokes)
            progress = progress.part(0.6, 1)
            if self.cache is None:
                image.forget()
        choice, scores = self.model.decide(evidence, progress)
        trim(self.cache)
        paint = None if strokes.paint is None else strokes.paint[inside]
        return SlicePrediction(Prediction(choice[inside], scores[:, *inside]), block.valid[inside], paint)
