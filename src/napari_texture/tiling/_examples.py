"""A bank's examples as one image sees them: its own strokes, and those of other images carried over to it."""

from dataclasses import dataclass, replace
from itertools import groupby

from ..bank import (
    Example,
    TextureBank,
    at_spacing,
    changed,
    class_indices,
    lies_on,
    other_units,
    place_of,
    training_patch,
)
from ..core.appearance import Appearance, ColourMap
from ..core.boxes import Box, is_empty, overlap, shape_of
from ..core.errors import UnfamiliarImageWarning, warn
from ..core.intensity import ScaledImage
from ..core.model import TrainingPatch
from ..core.spacing import alignment
from ._adaptation import (
    Caution,
    FrameMatching,
    colour_maps,
    frame_appearance,
    shows_the_same,
    unfamiliarity,
    warning,
)
from ._strokes import Paint
from ._surveyed import SurveyedImage

# Examples are grouped by their `source`. These two groups are those that lie on the image, and whole pictures of
# one texture each, which only together are like an image.
_OWN = "own"
_SWATCHES = "swatches"
_REFERENCES = 3  # frames that are tried as the one that the others are matched to


@dataclass(frozen=True)
class MatchedExamples:
    """`maps` holds the colour maps of each group that was adapted, and `matching` those of the image's frames."""

    image: SurveyedImage
    bank: TextureBank
    maps: dict[str, list[ColourMap]]
    matching: FrameMatching | None = None
    unfamiliarity: float = 0.0

    @classmethod
    def of(
        cls, image: SurveyedImage, bank: TextureBank, adapt: bool | str, caution: Caution
    ) -> "MatchedExamples":
        """Warns if the image is unfamiliar."""
        examples = cls(image, _grouped(bank, image), {})
        groups = examples._appearances()
        is_painted = any(example.source == _OWN for example in examples.bank.examples)
        reference = examples._reference(groups) if groups or (adapt and examples._is_series) else None
        if reference is None:
            return examples
        if (converted := examples._converted(reference, adapt, caution)) is not examples:
            examples, groups = converted, converted._appearances()
        maps = {
            name: found
            for name, group in groups.items()
            if adapt is True or not (caution.needs_surroundings and name == _SWATCHES)
            if (found := colour_maps(group, reference, adapt, caution))
        }
        matched = {
            name: group.mapped(maps[name][0]) if name in maps else group for name, group in groups.items()
        }
        matching = None
        if adapt and examples._is_series:
            matching = FrameMatching(
                reference, list(matched.values()), image.intensity, is_forced=adapt is True
            )
        examples = replace(examples, maps=maps, matching=matching)
        if is_painted:
            return examples
        seen = (examples._is_series and Appearance.of(examples.surveyed_images())) or reference
        scores = {
            name: unfamiliarity(groups[name].strangeness(reference), matched[name].strangeness(seen))
            for name in groups
        }
        if (
            caution.needs_surroundings
        ):  # what is none of the classes may be strange, as long as they are there too
            scores = {
                name: min(score, unfamiliarity(1, seen.strangeness(matched[name])))
                for name, score in scores.items()
            }
        nearest = min(scores, key=scores.__getitem__)
        if scores[nearest] >= 1:
            warn(
                warning(groups[nearest], reference, is_adapted=nearest in maps, adapt=adapt),
                UnfamiliarImageWarning,
            )
        return replace(examples, unfamiliarity=scores[nearest])

    @property
    def paint(self) -> list[Paint]:
        """The class indices of the examples that lie on the image."""
        own = (example for example in self.bank.examples if example.source == _OWN)
        return [
            (place_of(each), class_indices(self.bank, each).reshape(shape_of(place_of(each)))) for each in own
        ]

    def surveyed_images(self) -> list[ScaledImage]:
        """The survey, with its frames matched."""
        image, pairs = self.image, zip(self.image.images, self.image.survey.boxes, strict=True)
        return [
            own if self.matching is None else self.matching.apply(own, image.stack, box) for own, box in pairs
        ]

    def patches(self, bank: TextureBank) -> list[TrainingPatch]:
        """What a method learns from `bank`, which is `self.bank` or a selection from it."""
        found = []
        for example in sorted(
            bank.examples, key=lambda each: (each.origin, each.labels.shape, [*each.painted.items()])
        ):
            is_own = example.source == _OWN
            patch = (
                replace(self._own_patch(bank, example), is_own=True) if is_own else self._patch(bank, example)
            )
            maps = self.maps.get(example.source, ())
            found += [
                replace(
                    patch,
                    plane=colours.apply(patch.plane),
                    origin=(index, *patch.origin),
                    is_adapted=True,
                    is_variant=index > 0,
                )
                for index, colours in enumerate(maps)
            ] or [patch]
        return found

    @property
    def _is_series(self) -> bool:
        return any(size > 1 for size in shape_of(self.image.stack.extent)[: -self.image.stack.ndim])

    def _patch(self, bank: TextureBank, example: Example) -> TrainingPatch:
        return training_patch(bank, example, self.image.intensity, self.image.stack.repair, self.image.cache)

    def _own_patch(self, bank: TextureBank, example: Example) -> TrainingPatch:
        stack, place = self.image.stack, place_of(example)
        host, part = self.image.host_of(place) or (None, ())
        is_aligned = all(
            span.start % step == 0 for span, step in zip(part, alignment(stack.spacing, 0), strict=False)
        )
        # Missing data rule a host out, since they are filled from different surroundings in a piece and the whole.
        if host is not None and is_aligned and example.labels.ndim == stack.ndim and host.valid[part].all():
            corner = tuple(span.start for span in part)
            patch = TrainingPatch(
                self.image.read(place), class_indices(bank, example), host, corner, example.origin
            )
        else:
            patch = self._patch(bank, example)
        if self.matching is None or is_empty(overlap(place[: -stack.ndim], stack.extent[: -stack.ndim])):
            return patch
        matched = patch.host and self.matching.apply(patch.host, stack, place)
        return replace(patch, plane=self.matching.apply(patch.plane, stack, place), host=matched)

    def _converted(self, reference: Appearance, adapt: bool | str, caution: Caution) -> "MatchedExamples":
        """With each group that is in other units brought to the image's, if it then looks like the image."""
        result = self
        for name in sorted({each.source for each in self.bank.examples} - {_OWN}):
            group = [each for each in self.bank.examples if each.source == name]
            if (reach := other_units(group, self.image.survey.blocks)) is None:
                continue
            scaled = [
                replace(each, pixels=each.pixels.astype(float) * (reach[0] / reach[1])) for each in group
            ]
            seen = Appearance.of([self._patch(self.bank, each).plane for each in scaled])
            if adapt is True or (adapt and seen is not None and shows_the_same(seen, reference, caution)):
                others = [each for each in result.bank.examples if each.source != name]
                result = replace(result, bank=changed(result.bank, others + scaled))
            else:
                warn(
                    f"The image's values reach about {reach[0]:.3g}, but the examples' reach {reach[1]:.3g}. If they "
                    "are in different units, scale one to the other, or paint examples on this image."
                )
        return result

    def _appearances(self) -> dict[str, Appearance]:
        """That of each group from another image, unless it is too small to judge."""
        others = sorted(
            (each for each in self.bank.examples if each.source != _OWN), key=lambda each: each.source
        )
        return {
            name: appearance
            for name, group in groupby(others, lambda each: each.source)
            if (appearance := Appearance.of([self._patch(self.bank, each).plane for each in group]))
            is not None
        }

    def _reference(self, groups: dict[str, Appearance]) -> Appearance | None:
        """How the image looks or, in a series, its most painted frame, or else a frame that is familiar."""
        image, stack = self.image, self.image.stack
        if not self._is_series:
            return Appearance.of(image.images)
        painted = [(place, int((classes >= 0).sum())) for place, classes in self.paint]
        inside = [
            each
            for each in painted
            if not is_empty(overlap(each[0][: -stack.ndim], stack.extent[: -stack.ndim]))
        ]
        if inside:
            return frame_appearance(stack, max(inside, key=lambda each: each[1])[0], image.intensity)
        boxes: list[Box] = sorted(image.survey.boxes)
        tried = [boxes[step * (len(boxes) - 1) // (_REFERENCES - 1)] for step in range(_REFERENCES)]
        frames = [
            each for box in tried if (each := frame_appearance(stack, box, image.intensity)) is not None
        ]
        return min(
            frames,
            key=lambda frame: min((g.strangeness(frame) for g in groups.values()), default=0),
            default=None,
        )


def _grouped(bank: TextureBank, image: SurveyedImage) -> TextureBank:
    """The bank with each example's group as its source, and its blocks at the image's spacing."""
    spacing, examples = image.stack.spacing, []
    for example in bank.examples:
        if lies_on(example, image.stack):
            examples.append(replace(example, source=_OWN, spacing=example.spacing and spacing))
        else:
            is_swatch = len(example.painted) == 1 and sum(example.painted.values()) == example.valid.sum()
            source = _SWATCHES if is_swatch else repr((example.source, example.source_shape))
            examples.append(at_spacing(replace(example, source=source), spacing))
    return changed(bank, examples)
