"""Carrying examples over to an image's colours, and each frame of a series to the others'."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import Annotated, Literal, NamedTuple

from ..core.appearance import Appearance, ColourMap
from ..core.boxes import Box, shape_of
from ..core.images import Stack
from ..core.intensity import IntensityScale, ScaledImage
from ..core.options import About
from ._survey import read_boxes, scatter

Adapt = Annotated[
    bool | Literal["auto"],
    About(
        "Match the examples' colours to this image's stain, exposure or bit depth, and the frames of a series to each "
        'other. "auto" does so where the image looks like the examples in other colours.'
    ),
]

# All in units of `Appearance.strangeness`. An image this familiar is left alone, as is one that matching its colours
# would not bring within `_IMPROVED` of where it was.
_FAMILIAR = 1.15
_IMPROVED = 0.93
# An image draws a warning if its strangeness after matching, times a small power of that before, exceeds this.
_UNFAMILIAR = 1.8
_REMEMBERED = 0.15
# A frame is judged on four windows of this side, or whole if it is no larger than they are.
_WINDOW = (8, 256, 256)


class Caution(NamedTuple):
    """How strange the matched examples may be to the image. More adapts more images, and invents more classes.

    An image that lacks much of what the examples show, as a field of one class does, has another mean colour for that
    reason alone.
    """

    limit: float
    needs_surroundings: bool = False


# `classify` must also not turn a texture that is none of the classes into one. Only the paint's surroundings can
# show that the image is of the same kind.
FOR_SEGMENT = Caution(3.3)
FOR_CLASSIFY = Caution(1.8, needs_surroundings=True)
_SAME_SCENE = 1.6


def colour_maps(
    examples: Appearance, image: Appearance, adapt: bool | str, caution: Caution
) -> list[ColourMap]:
    """The ways in which the examples' colours may have become the image's, likeliest first; none to leave them."""
    if adapt is False or (adapt == "auto" and (before := examples.strangeness(image)) <= _FAMILIAR):
        return []
    colours = examples.onto(image)
    matched = examples.mapped(colours)
    if adapt == "auto" and (
        matched.strangeness(image) > _IMPROVED * before or image.strangeness(matched) > caution.limit
    ):
        return []
    # Where the match is all but exact, there is no doubt to allow for.
    is_exact = matched.strangeness(image) <= _FAMILIAR
    return [colours] if is_exact else [colours, *examples.cautiously_onto(image)]


def shows_the_same(examples: Appearance, image: Appearance, caution: Caution) -> bool:
    """Whether neither is strange to the other, once their colours are matched."""
    matched = examples.mapped(examples.onto(image))
    return max(matched.strangeness(image), image.strangeness(matched)) <= min(caution.limit, _UNFAMILIAR)


def unfamiliarity(before: float, after: float) -> float:
    """From the image's strangeness to the examples before and after they were matched. 1 or more needs a look."""
    return after * max(before, 1) ** _REMEMBERED / _UNFAMILIAR


def warning(examples: Appearance, image: Appearance, *, is_adapted: bool, adapt: bool | str) -> str:
    differences = examples.differences(image)[:3]
    what = f"it is {' and '.join(differences)}" if differences else "it shows textures that they do not"
    if is_adapted:
        state = "Their colours were matched to it, but the labels may still be wrong."
    else:
        state = (
            "The labels may be wrong."
            + " If it shows the same things in other colours, turn adapt on." * (adapt is not True)
        )
    return f"This image is unlike the bank's examples: {what}. {state} Check them, and paint a few strokes on it."


def frame_sample(stack: Stack, frame: Box) -> list[Box]:
    """The boxes on which the frame that holds a box is judged."""
    whole = (*frame[: -stack.ndim], *stack.extent[-stack.ndim :])
    size = tuple(map(min, shape_of(whole)[-stack.ndim :], _WINDOW[-stack.ndim :]))
    return [whole] if math.prod(shape_of(whole)) <= 4 * math.prod(size) else scatter(stack, whole, size, 4)


def frame_appearance(stack: Stack, frame: Box, intensity: IntensityScale) -> Appearance | None:
    return Appearance.of(
        [intensity.apply(block) for _, block in read_boxes(stack, frame_sample(stack, frame))]
    )


@dataclass(frozen=True)
class FrameMatching:
    """Brings each frame that has faded or drifted back to the `reference` frame, which suits the `examples`."""

    reference: Appearance
    examples: Sequence[Appearance]
    intensity: IntensityScale
    is_forced: bool
    _maps: dict[tuple[int, ...], ColourMap | None] = field(default_factory=dict)

    def apply(self, image: ScaledImage, stack: Stack, box: Box) -> ScaledImage:
        """The `image`, which was read at `box`, in the reference's colours."""
        return image if (colours := self.map_of(stack, box)) is None else colours.apply(image)

    def map_of(self, stack: Stack, box: Box) -> ColourMap | None:
        index = tuple(span.start for span in box[: -stack.ndim])
        if index not in self._maps:
            frame = frame_appearance(stack, box, self.intensity)
            self._maps[index] = frame and self._match(frame)
        return self._maps[index]

    def _match(self, frame: Appearance) -> ColourMap | None:
        colours = frame.onto(self.reference)
        if self.is_forced:
            return colours
        if (before := min(each.strangeness(frame) for each in (self.reference, *self.examples))) <= _FAMILIAR:
            return None
        matched = frame.mapped(colours)
        is_better = self.reference.strangeness(matched) <= min(_IMPROVED * before, _SAME_SCENE)
        return colours if is_better and matched.strangeness(self.reference) <= _SAME_SCENE else None
