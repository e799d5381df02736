"""What `segment` and `classify` share: survey the image, settle a model on that, and apply it to every tile."""

import math
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from ..bank import TextureBank, check_bank, in_units_of, training_patches, warn_of_other_units
from ..core.boxes import Box, grown, windows_of
from ..core.cache import FeatureCache, prepare, trim
from ..core.errors import TextureError
from ..core.images import Block, Stack, Window, check_image
from ..core.intensity import IntensityScale
from ..core.model import Model, Prediction, TrainingPatch
from ..core.progress import SILENT, Progress
from ..core.threads import spread_jobs
from ._grid import TileGrid, aligned, depth_axis
from ._plan import Plan, compute_now
from ._slices import SlicePrediction, blend, slice_reach
from ._survey import Survey

# Turns a tile's decision and its valid pixels into the verb's results, each of that shape. It must pickle.
# A tile whose pixels are all missing is passed over, and its results are 0.
Finish = Callable[[Prediction, np.ndarray], Sequence[np.ndarray]]
# Turns the same window of some arrays into results of that shape. It must pickle.
TileWork = Callable[[Sequence[np.ndarray], Progress], Sequence[np.ndarray]]

# Planes beyond a box are labelled again for the next one. Boxes this many times as deep keep that a small share.
_DEPTHS_A_REACH = 8
_DEEPEST = 32


@dataclass(frozen=True)
class LabellingTask:
    """A checked image and bank. Make one with `of`, learn a model from its `training`, and `apply` that."""

    stack: Stack
    bank: TextureBank
    survey: Survey
    tile: int | str
    cache: FeatureCache | None

    @classmethod
    def of(
        cls,
        image: Any,
        bank: Any,
        *,
        channel_axis: int | None,
        tile: int | str,
        cache: FeatureCache | None,
        progress: Progress,
        scale_from_examples: bool = True,
    ) -> "LabellingTask":
        """Check the arguments that both verbs take, and survey the image.

        With `scale_from_examples`, they set the scale of a channel that is constant in the image.
        """
        stack = check_image(image, channel_axis)
        bank = check_bank(bank, stack)
        if not isinstance(cache, FeatureCache | None):
            raise TextureError(f"cache must be a FeatureCache, not {type(cache).__name__}.")
        progress(0)
        examples = [Block(example.pixels, example.valid) for example in bank.examples if scale_from_examples]
        survey = Survey.of(stack, examples, cache, progress)
        warn_of_other_units(bank, survey.blocks)
        return cls(stack, bank, survey, tile, cache)

    @property
    def surveyed(self) -> float:
        """The survey's share of the pixels that are worked on before the verb returns."""
        pixels = sum(block.valid.size for block in self.survey.blocks)
        return 1.0 if self.stack.is_lazy else min(pixels / math.prod(self.stack.shape), 1.0)

    def training_patches(self, bank: TextureBank | None = None) -> list[TrainingPatch]:
        """The job's bank, or a selection from it, in the image's units and scale."""
        bank = in_units_of(bank or self.bank, self.survey.blocks)
        return training_patches(bank, self.survey.intensity, self.survey.host)

    def apply(
        self,
        model: Model[Any],
        finish: Finish,
        dtypes: Sequence[np.dtype],
        progress: Progress,
        *,
        slice_smoothing: float = 0.0,
        finish_reach: int = 0,
    ) -> list[Any]:
        """Return an array of the image's shape for each of `dtypes`: lazy if the image is.

        `finish` is shown `finish_reach` pixels round each tile, so that no tile need wait for its neighbours.
        """
        stack, survey = self.stack, self.survey
        smoothing = 0.0 if depth_axis(stack.shape) is None else slice_smoothing
        depth = min(_DEPTHS_A_REACH * slice_reach(smoothing), _DEEPEST)
        grid = TileGrid.of(stack.shape, self.tile, stack.channels, max(depth, 1))
        reused = survey.is_whole and not stack.is_lazy and grid.steps[-2:] == stack.shape[-2:]
        share = 1.0 if stack.is_lazy else 0.7 if reused else self.surveyed / (1 + self.surveyed)

        sample = spread_jobs(model.describe, survey.planes, progress.part(0, 0.8 * share))
        model = model.settle(sample, progress.part(0.8 * share, share))
        described = {w.plane: each for w, each in zip(survey.windows, sample, strict=True)} if reused else {}
        del sample
        trim(self.cache)

        cache = None if stack.is_lazy else self.cache
        plan = _Labelling(
            tuple(dtypes), model, survey.intensity, finish, aligned(finish_reach), smoothing, cache, described
        )
        return _carry_out(plan, [stack], grid, progress.part(share, 1))


def map_tiles(
    work: TileWork,
    arrays: Sequence[Any],
    dtypes: Sequence[np.dtype],
    *,
    reach: int,
    tile: int | str = "auto",
    progress: Progress = SILENT,
) -> list[Any]:
    """Apply `work` to arrays of one shape, without channels, in tiles that overlap by `reach` pixels.

    The results are lazy if any of the arrays is.
    """
    stacks = [Stack(array, None) for array in arrays]
    grid = TileGrid.of(stacks[0].shape, tile, 1)
    return _carry_out(_Mapping(tuple(dtypes), work, reach), stacks, grid, progress)


def _carry_out(plan: Plan, stacks: Sequence[Stack], grid: TileGrid, progress: Progress) -> list[Any]:
    if not any(stack.is_lazy for stack in stacks):
        return compute_now(plan, stacks, grid, progress)
    from ._graph import compute_lazily  # dask is slow to import

    results = compute_lazily(plan, stacks, grid)
    progress(1)
    return results


@dataclass(frozen=True)
class _Mapping(Plan):
    work: TileWork
    reach: int

    def margins(self, shape: tuple[int, ...]) -> tuple[int, ...]:
        return (0,) * (len(shape) - 2) + (aligned(self.reach),) * 2

    def run(
        self, stacks: Sequence[Stack], box: Box, progress: Progress
    ) -> Iterator[tuple[Window, Sequence[np.ndarray]]]:
        for window, part in progress.each(windows_of(box)):
            outer = window.grown(aligned(self.reach), stacks[0].shape)
            results = self.work([np.asarray(stack.data[outer.key]) for stack in stacks], part)
            yield window, [result[window.inside(outer)] for result in results]


@dataclass(frozen=True)
class _Labelling(Plan):
    """`described` holds the evidence of whole planes that the survey has described already."""

    model: Model[Any]
    intensity: IntensityScale
    finish: Finish
    finish_reach: int
    smoothing: float
    cache: FeatureCache | None
    described: dict[tuple[int, ...], Any]

    def margins(self, shape: tuple[int, ...]) -> tuple[int, ...]:
        leading = (slice_reach(self.smoothing) * (a == depth_axis(shape)) for a in range(len(shape) - 2))
        return (*leading, *[aligned(self.model.reach) + self.finish_reach] * 2)

    def run(
        self, stacks: Sequence[Stack], box: Box, progress: Progress
    ) -> Iterator[tuple[Window, Sequence[np.ndarray]]]:
        (stack,) = stacks
        reach = slice_reach(self.smoothing)
        margins = (*self.margins(stack.shape)[:-2], self.finish_reach, self.finish_reach)
        windows = windows_of(grown(box, margins, stack.shape))
        wanted = {window.plane: window for window in windows_of(box)}
        predictions = (self._decide(stack, window, part) for window, part in progress.each(windows))
        near: dict[int, SlicePrediction] = {}
        for centre in range(-reach, len(windows)):
            near.pop(centre - reach - 1, None)
            if (prediction := next(predictions, None)) is not None:
                near[centre + reach] = prediction
            if centre in near and (tile := wanted.get(windows[centre].plane)):
                decision, valid = near[centre]
                if reach:
                    decision = blend(((at - centre, each) for at, each in near.items()), self.smoothing)
                yield tile, [result[tile.inside(windows[centre])] for result in self.finish(decision, valid)]

    def _decide(self, stack: Stack, window: Window, progress: Progress) -> SlicePrediction | None:
        outer = window.grown(aligned(self.model.reach), stack.shape)
        rows, columns = window.inside(outer)
        block = stack.read(outer)
        if not block.valid[rows, columns].any():
            return None
        evidence = self.described.get(window.plane)
        if evidence is None:
            evidence = self.model.describe(prepare(block, self.intensity, self.cache), progress.part(0, 0.6))
            progress = progress.part(0.6, 1)
        choice, scores = self.model.decide(evidence, progress)
        trim(self.cache)
        return SlicePrediction(
            Prediction(choice[rows, columns], scores[:, rows, columns]), block.valid[rows, columns]
        )
