"""An image with everything settled that does not depend on the method: its channels, defects and levels."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from ..bank import TextureBank, block_of, in_units_of, with_channels
from ..core.boxes import Box, overlap, relative
from ..core.cache import FeatureCache, prepare
from ..core.defects import Defects
from ..core.errors import warn
from ..core.images import Stack, empty_channels
from ..core.intensity import IntensityScale, ScaledImage
from ..core.progress import Progress
from ..core.threads import spread
from ._survey import Survey

_PAINTED_SAMPLE = 256  # pixels of each example and class, to tell a class from a defect


@dataclass(frozen=True)
class SurveyedImage:
    """`stack` repairs what it reads. `images` are the survey's blocks on the image's `intensity` scale."""

    stack: Stack
    survey: Survey
    intensity: IntensityScale
    images: Sequence[ScaledImage]
    cache: FeatureCache | None

    def host_of(self, place: Box) -> tuple[ScaledImage, Box] | None:
        """The surveyed frame that holds a place whole, and where in it."""
        for box, image in zip(self.survey.boxes, self.images, strict=True):
            if self.survey.is_whole and overlap(box, place) == place:
                return image, relative(place, box)[-self.stack.ndim :]
        return None

    def read(self, box: Box) -> ScaledImage:
        if (found := self.host_of(box)) is None:
            return self.intensity.apply(self.stack.read(box), self.stack.spacing)
        host, part = found
        return ScaledImage(np.ascontiguousarray(host.pixels[:, *part]), host.valid[part], host.spacing)


def surveyed(
    stack: Stack,
    bank: TextureBank,
    cache: FeatureCache | None,
    progress: Progress,
    *,
    scale_from_examples: bool,
) -> tuple[SurveyedImage, TextureBank]:
    """Survey an image, and bring the bank to its units, less the channels that either lacks.

    With `scale_from_examples`, they set the scale of a channel that is constant in the image.
    """
    layers = max(stack.channels, len(bank.classes))
    survey = Survey.of(stack, layers, progress)
    if stack.channels > 1 and (unused := _unused_channels(stack, bank, survey)):
        kept = [k for k in range(stack.channels) if k not in unused]
        stack = replace(stack, picks=tuple((stack.picks or range(stack.channels))[k] for k in kept))
        bank, survey = with_channels(bank, kept), Survey.of(stack, layers, progress)
    defects = Defects.find(survey.blocks, survey.corners(stack), _painted(bank))
    if defects.padding is not None:
        value = ", ".join(f"{each:g}" for each in dict.fromkeys(defects.padding))
        warn(
            f"The image seems to be padded with {value}, so that is taken as missing data, and gets label 0. "
            "To label it, paint a stroke on it."
        )
    stack, survey = (
        replace(stack, repair=defects),
        replace(survey, blocks=[defects(block) for block in survey.blocks]),
    )
    bank = in_units_of(bank, survey.blocks)
    intensity = IntensityScale.learn(
        survey.blocks, [block_of(each) for each in bank.examples if scale_from_examples]
    )
    images = spread(lambda block: prepare(block, intensity, cache, stack.spacing), survey.blocks)
    return SurveyedImage(stack, survey, intensity, images, cache), bank


def _unused_channels(stack: Stack, bank: TextureBank, survey: Survey) -> list[int]:
    """Those that the image lacks throughout, and those that are 0 throughout the examples, as an empty one is kept."""
    blank = np.ones(stack.channels, bool)
    for example in bank.examples:
        for step in (16, 1):
            if not blank.any():
                break
            blank[blank] = ~example.pixels[..., ::step, ::step, :][..., blank].any(
                tuple(range(example.labels.ndim))
            )
    unused = set() if blank.all() else set(np.flatnonzero(blank).tolist())
    if not any(block.valid.any() for block in survey.blocks):
        empty = empty_channels(map(stack.read_array, survey.boxes))
        names = [str((bank.channel_names or stack.picks or range(stack.channels))[k]) for k in empty]
        if names:
            warn(f"The image has no data in channel {', '.join(names)}, so it is labelled from the others.")
        unused = unused | set(empty) if len(unused | set(empty)) < stack.channels else set(empty)
    return sorted(unused)


def _painted(bank: TextureBank) -> list[np.ndarray]:
    """Some (pixels, channels) of each class."""
    found: dict[int, list[np.ndarray]] = {value: [] for value in bank.classes}
    for example in bank.examples:
        places = np.flatnonzero(example.labels != 0)
        index = np.unravel_index(
            places[:: len(places) // (_PAINTED_SAMPLE * len(example.painted)) + 1], example.labels.shape
        )
        for value in example.painted:
            found[value].append(example.pixels[index][example.labels[index] == value])
    return [joined for parts in found.values() if len(joined := np.concatenate(parts))]
