"""Finding small objects, such as nuclei, whose surroundings say nothing about them."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import ClassVar

import numpy as np

from ..core.features import FINE, REACH, Features
from ..core.filters import blur
from ..core.intensity import ScaledImage
from ..core.learning.network import Network, TrainingSettings, train
from ..core.progress import Progress
from ._evidence import SUREST, Described, Evidence, enough, log_odds, painted_cells, share
from ._mahalanobis import MahalanobisDistance, draw, held_out, places_of, sites_of, take

_SHRINKAGE = 0.2
# Distance 0 holds this share of true members. Past `_UNLIKE`, no network is believed.
_HELD = 0.9
_UNLIKE = 1.5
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
class ObjectFinder:
    """`example` holds the paint's (samples, features); `settle` adds a `network` if the image holds anything else."""

    reach: ClassVar[int] = REACH
    smoothing: ClassVar[float] = 0.75  # the Potts weight between fine cells

    mahalanobis: MahalanobisDistance
    example: np.ndarray
    network: Network | None = None
    handicap: float = 0.0

    @classmethod
    def learn(cls, examples: Sequence[Described]) -> "ObjectFinder":
        cells = painted_cells(examples, FINE)
        sites = sites_of(cells)
        fine = take([example.features.fine for example in examples], sites)
        zero = np.quantile(np.concatenate(held_out(fine, fine, places_of(sites, cells), _SHRINKAGE)), _HELD)
        return cls(MahalanobisDistance.fit(fine, _SHRINKAGE)._replace(zero=float(zero)), fine)

    def describe(self, image: ScaledImage, features: Features) -> Evidence:
        return Evidence(image, features, self.mahalanobis.distance(features.fine), share(image.valid, FINE))

    def settle(self, sample: Sequence[Evidence], progress: Progress) -> "ObjectFinder":
        """Learn the example against what is far from it, then against what that network rejects."""
        settled = self
        for _ in progress.each(range(_ROUNDS)):
            others = [(settled.odds(each) < 0) & (each.valid > 0.5) for each in sample]
            if not enough(others):
                break
            rest = draw([each.features.fine for each in sample], others)
            network = train([rest, self.example], _TRAINING)
            handicap = np.quantile(log_odds(network, self.example.T), _LOST).clip(0, _RARITY)
            settled = replace(settled, network=network, handicap=float(handicap))
        return settled

    def misfits(self, evidence: Evidence, member: np.ndarray) -> np.ndarray:
        """For each fine cell, how poorly it fits if it is a member, and if it is not. 0 is middling."""
        distance = blur(evidence.distance, 1.0)
        return np.stack([distance + _GRADING, distance - _GRADING])

    def odds(self, evidence: Evidence) -> np.ndarray:
        """The log odds that each fine cell is the texture."""
        if self.network is None:
            return (-SUREST * evidence.distance).clip(-SUREST, SUREST)
        odds = log_odds(self.network, evidence.features.fine) - np.float32(self.handicap)
        return np.where(evidence.distance < _UNLIKE, odds, np.float32(-SUREST))
