"""What `segment` and `classify` share: survey the image, settle a model on that, and apply it to every tile."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from ..bank import TextureBank, as_planes, check_bank, in_units_of, training_patches, warn_of_other_units
from ..core.cache import FeatureCache, trim
from ..core.errors import TextureError
from ..core.images import Block, Stack, check_image
from ..core.model import Model, TrainingPatch
from ..core.progress import Progress
from ..core.threads import spread_jobs
from ._grid import TileGrid, aligned, depth_axis
from ._labelling import Finish, Labelling
from ._mapping import carry_out
from ._slices import slice_reach
from ._survey import Survey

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
        bank = check_bank(
            bank, stack.channels, f"the image, of shape {stack.data.shape} with {channel_axis=},"
        )
        bank = as_planes(bank)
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
        reused = (
            survey.is_whole and not stack.is_lazy and grid.steps[-stack.ndim :] == stack.shape[-stack.ndim :]
        )
        share = 1.0 if stack.is_lazy else 0.7 if reused else self.surveyed / (1 + self.surveyed)

        sample = spread_jobs(model.describe, survey.images, progress.part(0, 0.8 * share))
        model = model.settle(sample, progress.part(0.8 * share, share))
        described = list(zip(survey.boxes, sample, strict=True)) if reused else []
        del sample
        trim(self.cache)

        cache = None if stack.is_lazy else self.cache
        plan = Labelling(
            tuple(dtypes), model, survey.intensity, finish, aligned(finish_reach), smoothing, cache, described
        )
        return carry_out(plan, [stack], grid, progress.part(share, 1))
