"""The default's detector for small objects, such as nuclei, whose surroundings say nothing about them."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from ..core.features import FINE, REACH, FeatureExtractor
from ..core.filters import blur
from ..core.intensity import ScaledImage
from ..core.learning.network import Network, TrainingSettings, train
from ..core.potts import Contrast
from ..core.progress import Progress
from ..core.pyramid import expand
from ..core.search import sample_sites
from ._evidence import (
    SUREST,
    Described,
    Evidence,
    enough,
    grade,
    learn_contrast,
    log_odds,
    painted_cells,
    share,
    smooth,
)
from ._mahalanobis import SAMPLES, MahalanobisDistance, draw, held_out, take
from ._method import Detector

_SHRINKAGE = 0.2
# Distance 0 holds this share of true members. Past `_UNLIKE`, no network is believed.
_HELD = 0.9
_UNLIKE = 1.5
_STRENGTH = 0.75
_TRAINING = TrainingSettings(hidden=32, steps=80, rate=0.02, noise=0.3)
_ROUNDS = 3
# The middles of the fit's upper and lower halves lie this far to either side of distance 0.
_GRADING = 0.5
# The network learns as if objects were as common as everything else. They are rarer, so their log odds are
# lowered by up to `_RARITY`, as long as that loses no more than the share `_LOST` of the paint.
_RARITY = 1.5
_LOST = 0.1
# In fine cells: how far round the paint `solidity` looks. The paint's colours are those of this share of it.
_SURROUNDINGS = 8.0
_TYPICAL = 0.7


def solidity(examples: Sequence[Described], components: int) -> float:
    """How much of the paint's surroundings has the paint's colours: about 1 amid a region, far less on an object."""
    if all(example.painted.all() for example in examples):
        return 1.0
    colours = [example.features.fine[:components] for example in examples]
    cells = painted_cells(examples, FINE)
    samples = draw(colours, cells)
    mahalanobis = MahalanobisDistance.fit(samples, _SHRINKAGE)
    limit = np.quantile(mahalanobis.distance(samples.T), _TYPICAL)
    around = within = 0.0
    for own, painted in zip(colours, cells, strict=True):
        alike = mahalanobis.distance(own) <= limit
        around += blur(alike, _SURROUNDINGS)[painted].sum()
        within += alike[painted].sum()
    return float(around / max(within, 1))


@dataclass(frozen=True)
class ObjectDetector(Detector[Evidence]):
    """`example` holds the paint's (samples, features); `settle` adds a `network` if the image holds anything else."""

    extractor: FeatureExtractor
    mahalanobis: MahalanobisDistance
    example: np.ndarray
    network: Network | None = None
    handicap: float = 0.0
    contrast: Contrast | None = None

    @classmethod
    def learn(cls, examples: Sequence[Described], extractor: FeatureExtractor) -> "ObjectDetector":
        sites = sample_sites(painted_cells(examples, FINE), SAMPLES)
        fine = take([example.features.fine for example in examples], sites)
        zero = np.quantile(np.concatenate(held_out(fine, fine, sites, _SHRINKAGE)), _HELD)
        return cls(extractor, MahalanobisDistance.fit(fine, _SHRINKAGE)._replace(zero=float(zero)), fine)

    @property
    def reach(self) -> int:
        return REACH

    def describe(self, plane: ScaledImage, progress: Progress) -> Evidence:
        features = self.extractor.describe(plane, progress)
        colours, distance = (
            features.fine[: len(self.extractor.basis)],
            self.mahalanobis.distance(features.fine),
        )
        return Evidence(features, colours, plane.shape, distance, share(plane.valid, FINE))

    def settle(self, sample: Sequence[Evidence], progress: Progress) -> "ObjectDetector":
        """Learn the example against what is far from it, then against what that network rejects."""
        settled = replace(self, contrast=learn_contrast(sample))
        for _ in progress.each(range(_ROUNDS)):
            others = [(settled._odds(each) < 0) & (each.valid > 0.5) for each in sample]
            if not enough(others):
                break
            rest = draw([each.features.fine for each in sample], others)
            network = train([rest, self.example], _TRAINING)
            handicap = np.quantile(log_odds(network, self.example.T), _LOST).clip(0, _RARITY)
            settled = replace(settled, network=network, handicap=float(handicap))
        return settled

    def fit(self, evidence: Evidence, progress: Progress) -> np.ndarray:
        assert self.contrast is not None, "settle comes before fit"
        prior = self.contrast.prior(evidence.colours, _STRENGTH)
        member = smooth(self._odds(evidence) * evidence.valid, prior).astype(np.float32)
        distance = blur(evidence.distance, 1.0)
        return expand(grade(member, distance + _GRADING, distance - _GRADING), evidence.shape, FINE)

    def _odds(self, evidence: Evidence) -> np.ndarray:
        if self.network is None:
            return (-SUREST * evidence.distance).clip(-SUREST, SUREST)
        odds = log_odds(self.network, evidence.features.fine) - np.float32(self.handicap)
        return np.where(evidence.distance < _UNLIKE, odds, np.float32(-SUREST))
