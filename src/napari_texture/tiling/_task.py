"""What `segment` and `classify` share: survey the image, settle a model on that, and apply it to every tile."""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from functools import partial
from typing import Annotated, Any, Literal

import numpy as np

from ..bank import TextureBank, check_bank, for_spacing
from ..core.boxes import Box
from ..core.cache import FeatureCache, trim
from ..core.errors import TextureError, warn
from ..core.images import Stack, check_image
from ..core.learning.samples import painted_pixels
from ..core.model import Model, Strokes, TrainingPatch
from ..core.options import About, Method
from ..core.progress import SILENT, Progress
from ..core.threads import in_background, spread_jobs
from ._adaptation import FOR_CLASSIFY, FOR_SEGMENT
from ._examples import MatchedExamples
from ._grid import TileGrid, aligned, depth_axis
from ._inputs import Channels, as_dask, axis_order, masked, matched_channels, reordered
from ._labelling import Finish, Labelling
from ._mapping import carry_out
from ._slices import slice_reach
from ._strokes import ImageStrokes
from ._surveyed import SurveyedImage, surveyed
from ._turning import turned

Nearby = Annotated[
    float | Literal["auto"],
    About(
        "How much it counts that a pixel lies near a stroke on this image, with no edge between: 0 is texture alone, "
        'and 1 grows regions from the strokes. "auto" judges that from the strokes.',
        low=0,
        high=1,
        control="slider",
    ),
]

# Frames beyond a box are labelled again for the next one. Boxes this many times as deep keep that a small share.
_DEPTHS_A_REACH = 8
_DEEPEST = 32
_COPIED = 2**25  # bytes
_SURE = 0.7  # a model's own label teaches it only where it is at least this probable

# Makes other results of the same labelling, given their `Finish` and dtypes.
Again = Callable[[Finish, Sequence[np.dtype]], list[Any]]


@dataclass(frozen=True)
class LabellingTask:
    """A checked image and bank. Make one with `of`, learn a model from its `training_patches`, and `apply` that."""

    image: SurveyedImage
    examples: MatchedExamples
    _strokes: Callable[[], ImageStrokes]
    order: tuple[int, ...]
    any_direction: bool

    @classmethod
    def of(
        cls,
        image: Any,
        bank: Any,
        method: Method | None,
        progress: Progress,
        *,
        channel_axis: int | None,
        spacing: Sequence[float] | None = None,
        within: Any = None,
        channels: Channels = None,
        channel_names: Sequence[str] | None = None,
        nearby: float | str = 0.0,
        adapt: bool | str = "auto",
        any_direction: bool = False,
        cache: FeatureCache | None = None,
        is_open_ended: bool = False,
    ) -> "LabellingTask":
        """Check the arguments that both verbs take, and survey the image. `is_open_ended` is for `classify`."""
        stack = check_image(image, channel_axis, spacing=spacing)
        if stack.spacing is not None and method is not None and not method._knows_volumes:
            warn(f"The method {method.name!r} is two-dimensional, so the volume is labelled slice by slice.")
            stack = replace(stack, spacing=None)
        if not isinstance(cache, FeatureCache | None):
            raise TextureError(f"cache must be a FeatureCache, not {type(cache).__name__}.")
        stack, bank = matched_channels(
            masked(stack, within), for_spacing(check_bank(bank), stack.spacing), channels, channel_names
        )
        order = axis_order(stack, bank)
        progress(0)
        seen, bank = surveyed(
            *reordered(stack, bank, order),
            cache,
            progress.part(0, 0.5),
            scale_from_examples=not is_open_ended,
        )
        examples = MatchedExamples.of(seen, bank, adapt, FOR_CLASSIFY if is_open_ended else FOR_SEGMENT)
        strength = None if isinstance(nearby, str) else nearby
        measure = partial(ImageStrokes.of, examples.paint, len(bank.classes), seen.stack, strength, seen.read)
        if seen.survey.is_whole:  # it is quick then, and reads nothing
            return cls(seen, examples, in_background(lambda: measure(SILENT)), order, any_direction)
        strokes = measure(progress.part(0.5, 1))
        return cls(seen, examples, lambda: strokes, order, any_direction)

    @property
    def strokes(self) -> ImageStrokes:
        return self._strokes()

    @property
    def bank(self) -> TextureBank:
        """The bank in the image's channels and units."""
        return self.examples.bank

    @property
    def surveyed(self) -> float:
        """The survey's share of the pixels that are worked on before the verb returns."""
        stack, pixels = self.image.stack, sum(block.valid.size for block in self.image.survey.blocks)
        return 1.0 if stack.is_lazy else min(pixels / math.prod(stack.shape), 1.0)

    def training_patches(self, bank: TextureBank | None = None) -> list[TrainingPatch]:
        """What a method learns from the task's bank, or from a selection from it."""
        patches = self.examples.patches(bank or self.bank)
        return turned(patches) if self.any_direction else patches

    def own_labels(
        self, model: Model[Any], like: Sequence[TrainingPatch], progress: Progress
    ) -> list[TrainingPatch]:
        """The survey, painted where a model is sure, with as many pixels of each class as some patches have."""
        model, described = self._settled(model, progress.part(0, 0.7))
        images, count, rng = self.examples.surveyed_images(), len(self.bank.classes), np.random.default_rng(0)
        sure = []
        for (image, (_, (_, evidence))), part in progress.part(0.7, 1).each(
            list(zip(images, described, strict=True))
        ):
            choice, scores = model.decide(evidence, part)
            sure.append(np.where((scores.max(0) > _SURE) & image.valid, choice, np.int16(-1)))
        found = sum(np.bincount(each[each >= 0], minlength=count) for each in sure)
        shares = np.append(painted_pixels(like, count) / np.maximum(found, 1), 0).astype(np.float32)
        return [
            TrainingPatch(
                image, classes, image, (0,) * classes.ndim, tuple(span.start for span in box), is_adapted=True
            )
            for image, own, (box, _) in zip(images, sure, described, strict=True)
            if (classes := np.where(rng.random(own.shape, np.float32) < shares[own], own, np.int16(-1))).max()
            >= 0
        ]

    def apply(
        self,
        model: Model[Any],
        finish: Finish,
        dtypes: Sequence[np.dtype],
        progress: Progress,
        *,
        tile: int | str,
        slice_smoothing: float = 0.0,
        finish_reach: int = 0,
    ) -> tuple[list[Any], Again]:
        """Return an array of the image's shape for each of `dtypes`, lazy if the image is, and a way to get others.

        `finish` is shown `finish_reach` pixels round each tile, so that no tile need wait for its neighbours.
        """
        image, stack = self.image, self.image.stack
        smoothing = 0.0 if depth_axis(stack.shape, stack.ndim) is None or stack.spacing else slice_smoothing
        depth = max(min(_DEPTHS_A_REACH * slice_reach(smoothing), _DEEPEST), 1)
        grid = TileGrid.of(
            stack.shape, tile, max(stack.channels, len(self.bank.classes)), depth, stack.spacing
        )
        reused = (
            image.survey.is_whole
            and not stack.is_lazy
            and grid.steps[-stack.ndim :] == stack.shape[-stack.ndim :]
        )
        share = 1.0 if stack.is_lazy else 0.7 if reused else self.surveyed / (1 + self.surveyed)
        model, described = self._settled(model, progress.part(0, share))
        for each in image.images if image.cache is None else ():
            each.forget()
        described = described if reused else []
        plan = Labelling(
            (),
            model,
            image.intensity,
            self.strokes,
            self.examples.matching,
            finish,
            aligned(finish_reach),
            smoothing,
        )
        now = replace(plan, cache=None if stack.is_lazy else image.cache, described=described)
        results = _results(now, stack, grid, self.order, finish, dtypes, progress.part(share, 1))
        return results, partial(_results, plan, _kept(stack), grid, self.order)

    def _settled(
        self, model: Model[Any], progress: Progress
    ) -> tuple[Model[Any], list[tuple[Box, tuple[Strokes, Any]]]]:
        boxes = self.image.survey.boxes
        on_image = self.strokes
        cutting = in_background(lambda: [on_image.cut(box) for box in boxes])
        sample = spread_jobs(model.describe, self.examples.surveyed_images(), progress.part(0, 0.8))
        strokes = cutting()
        sample = list(map(model.guided, sample, strokes))
        trim(self.image.cache)
        return model.settle(sample, progress.part(0.8, 1)), list(
            zip(boxes, zip(strokes, sample, strict=True), strict=True)
        )


def _kept(stack: Stack) -> Stack:
    """The image for later. A small one is copied, since its owner may change it."""
    is_small = not stack.is_lazy and stack.data.nbytes <= _COPIED
    return replace(stack, data=stack.data.copy()) if is_small else stack


def _results(
    plan: Labelling,
    stack: Stack,
    grid: TileGrid,
    order: tuple[int, ...],
    finish: Finish,
    dtypes: Sequence[np.dtype],
    progress: Progress = SILENT,
) -> list[Any]:
    stacks = [stack]
    if (
        stack.within is not None and stack.is_lazy
    ):  # as a dask array, a task is given only its own part of the mask
        stacks = [replace(stack, within=None), Stack(as_dask(stack.within), None)]
    results = carry_out(replace(plan, finish=finish, dtypes=tuple(dtypes)), stacks, grid, progress)
    return (
        results
        if list(order) == sorted(order)
        else [each.transpose(np.argsort(order).tolist()) for each in results]
    )
