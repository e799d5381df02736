"""The default's steps, with one more term in the costs."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any, Literal

from ...core.features import FINE
from ...core.intensity import ScaledImage
from ...core.model import Model, TrainingPatch
from ...core.options import option
from ...core.progress import Callback, Progress
from ..default.model import LearnedModel, LearnedSegmentation, Opinions
from .download import download_size, fetch
from .network import network_named
from .opinion import TokenExpert, token_samples
from .tokens import TokenExtractor
from .weighing import network_share

# Two opinions that agree say more than either. At equal shares, their weights add up to this much more than 1.
_AGREEMENT = 0.5
_ENOUGH = (
    256  # pixels each way of a picture that is all one class. More takes longer, and teaches little more.
)


@dataclass(frozen=True, kw_only=True)
class DeepModel(LearnedModel):
    tokens: TokenExtractor
    expert: TokenExpert
    share: float

    def describe(self, plane: ScaledImage, progress: Progress) -> Opinions:
        own = super().describe(plane, progress.part(0, 0.05))
        tokens = self.tokens.describe(plane, progress.part(0.05, 1))
        total = 1 + 4 * _AGREEMENT * self.share * (1 - self.share)
        second = self.expert.opinion(tokens, own.fine.shape, self.tokens.cell // FINE) * (total * self.share)
        for logits in (own.fine, own.wide):
            logits *= total * (1 - self.share)
            logits += second
        return own


@dataclass(frozen=True, kw_only=True)
class DeepSegmentation(LearnedSegmentation):
    """The default with a pretrained network's second opinion: slower, and better on tissue and on other images.

    It needs the extra `deep`. A logistic regression learns from the network's features, and its log probabilities
    join the default's costs, with a weight that is judged from the strokes. Only safetensors are loaded, and none
    of a model's own code is run.
    """

    name = "deep"

    model: str = option(
        "facebook/dinov2-small", "The name of a vision model on Hugging Face, or a folder that holds one."
    )
    cell: Literal[4, 8, 16] = option(
        8,
        "The side in pixels of what the network describes. Twice as much is four times as fast, and less exact.",
    )

    def download_size(self) -> int:
        """The bytes that must be downloaded before the first run: 0 if the model is on this computer."""
        return download_size(self.model)

    def download(self, *, progress: Callback | None = None) -> None:
        """Download the model now, if it is not on this computer. Otherwise the first run does so."""
        fetch(self.model, Progress(progress))

    def _learn(
        self, training: Sequence[TrainingPatch], count: int, smoothness: float | None, progress: Progress
    ) -> Model[Any]:
        network_named(self.model, progress.part(0, 0.3))
        own = super()._learn(training, count, smoothness, progress.part(0.3, 0.35))
        assert isinstance(own, LearnedModel)
        tokens = TokenExtractor(self.model, own.extractor.basis, self.cell)
        training = [_trimmed(patch) for patch in training if not patch.is_variant]
        expert = TokenExpert.learn(token_samples(training, count, tokens, progress.part(0.35, 0.95)))
        share = network_share(training, count, own.extractor, tokens, progress.part(0.95, 1))
        return DeepModel(**vars(own), tokens=tokens, expert=expert, share=share)


def _trimmed(patch: TrainingPatch) -> TrainingPatch:
    if patch.host is not None or not 0 <= patch.classes.min() == patch.classes.max():
        return patch
    plane, sizes = patch.plane, patch.classes.shape[-2:]
    middle: Any = (..., *(slice(max(size - _ENOUGH, 0) // 2, (size + _ENOUGH) // 2) for size in sizes))
    part = plane.derived(
        "middle", lambda: ScaledImage(plane.pixels[middle].copy(), plane.valid[middle], plane.spacing)
    )
    return replace(patch, plane=part, classes=patch.classes[middle])
