"""Learning a texture against the rest of the image that it was painted on.

That image is a sample of everything, the texture included. What sets the paint apart from it ranks every place, and
strokes that were held out show how far down that ranking the texture reaches.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from ..core.edges import EdgeFilter
from ..core.features import WIDE, FeatureExtractor, Features
from ..core.filters import blur
from ..core.geodesics import geodesic_distances
from ..core.intensity import ScaledImage
from ..core.learning.network import Network, TrainingSettings, train
from ..core.progress import Progress
from ..core.pyramid import decimate, expand, reduce
from ..core.threads import spread
from ._evidence import Described, Evidence, grow, log_odds, painted_cells, share
from ._mahalanobis import SAMPLES, evenly, places_of, sites_of, take
from ._nearness import log_distance

# Paint in one place cannot show how a texture varies from place to place. Trust is piecewise linear, as (from, to),
# in the number of places. Wide cells within `_AROUND` of each other are one place. On a thing that ends
# near the paint, and so has a low solidity, there is less variety to miss, and a place counts for more.
_TRUST_BY_PLACES = (2.0, 3.2), (0.0, 1.0)
_AROUND = 12
_PLACES_A_STROKE = (
    1.6  # however large it is, a stroke lies on one patch of the texture, and there may be others
)

# For the experts on fine features, wide ones and colours. More noise keeps them from learning the strokes by heart,
# and hides finer differences.
_NOISES = (0.8, 1.4, 0.1)
_WEIGHTS = (0.3, 0.55, 0.35)
_TRAINING = TrainingSettings(hidden=32, steps=60, rate=0.02)
_SUREST = 5.0  # in log odds
_POOLING = 1.5  # in wide cells, for features without direction

# In wide cells: how far the ranking is averaged within edges. More steadies it, and loses thin things.
_AVERAGING = 5.0
_EDGE_STEEPNESS = 1.5
_FLAT = 0.06  # the length of a wide cell of flat ground, in colour steps
# A place is taken for the texture if its rank, plus `_LENIENCE`, plus these weights times the log of the texture's
# share and of its distance from the strokes, is positive.
_LENIENCE = 5.25
_SHARE_WEIGHT = 1.1
_DISTANCE_WEIGHT = -1.2
# That border is uncertain, so the places round it teach nothing. As multiples of the odds of the texture's share:
# the ranks above the first teach the texture, and those below the second the rest, most of all down to the third.
_MEMBERS = 1 / 1.5
_OTHERS = 2.0
_NEAR_MISSES = 8.0
# The paint's share of what teaches the texture. More keeps to the strokes, and finds less that is unlike them.
_PAINT_SHARE = 0.4
_SHARES = (0.003, 0.97)  # the texture is taken to cover no less and no more than this
_ELSEWHERE = 0.95  # a piece without paint counts as far from it as this quantile of those that have some


class _Scene(NamedTuple):
    """For each wide cell of an image: each expert's features, whether it is painted and valid, and how far paint is."""

    features: tuple[np.ndarray, ...]
    painted: np.ndarray
    valid: np.ndarray
    edges: EdgeFilter
    log_distance: np.ndarray


class Surroundings(NamedTuple):
    """Three experts that tell the texture from what lay round it. `components` counts the colour ones."""

    experts: Sequence[Network]
    components: int
    any_direction: bool

    @classmethod
    def learn(
        cls,
        examples: Sequence[Described],
        unpainted: Sequence[Evidence],
        extractor: FeatureExtractor,
        progress: Progress,
    ) -> "Surroundings | None":
        """Learn from the `examples`' images and from other pieces of the image. None if all of it is the texture."""
        upright = [example for example in examples if not example.is_turned]
        self = cls((), len(extractor.basis), len(upright) < len(examples))
        cells = painted_cells(upright, WIDE)
        places = [
            at + np.divide(each.origin, (1, WIDE, WIDE)[-at.shape[1] :])
            for at, each in zip(places_of(sites_of(cells), cells), upright, strict=True)
        ]
        scenes = [
            self._scene(each.image, each.features, own) for each, own in zip(upright, cells, strict=True)
        ]
        far = np.quantile(
            np.concatenate([scene.log_distance[scene.painted.any() & scene.valid] for scene in scenes]),
            _ELSEWHERE,
        )
        scenes += [
            self._scene(each.image, each.features, np.zeros(each.features.wide.shape[1:], bool))
            for each in unpainted
        ]
        scenes = [scene if scene.painted.any() else scene._replace(log_distance=far) for scene in scenes]
        sites = sites_of([scene.painted for scene in scenes])
        paint = [take(maps, sites) for maps in _by_expert(scenes)]
        ranks, texture_share = _ranking(scenes, paint, sites, np.concatenate(places), progress.part(0, 0.8))
        odds = [
            rank + _DISTANCE_WEIGHT * scene.log_distance + _SHARE_WEIGHT * np.log(texture_share) + _LENIENCE
            for rank, scene in zip(ranks, scenes, strict=True)
        ]
        experts = _retrained(scenes, paint, odds)
        return None if experts is None else self._replace(experts=experts)

    def odds(self, features: Features) -> np.ndarray:
        """The log odds that each fine cell is the texture."""
        fine, wide, colours = _opinions(self.experts, self._inputs(features.fine, features))
        return fine + expand(wide, fine.shape) + colours

    def _inputs(self, fine: np.ndarray, features: Features) -> tuple[np.ndarray, ...]:
        wide = blur(reduce(features.fine), _POOLING) if self.any_direction else features.wide
        return fine, wide, fine[: self.components]

    def _scene(self, image: ScaledImage, features: Features, painted: np.ndarray) -> _Scene:
        colours, depth = reduce(features.fine[: self.components]), image.depth(WIDE)
        distances = geodesic_distances(painted[None], colours, _FLAT, depth or 1.0)
        return _Scene(
            self._inputs(decimate(features.fine), features),
            painted,
            (share(image.valid, WIDE) > 0.5) | painted,
            EdgeFilter.of(colours, _AVERAGING, _EDGE_STEEPNESS, depth),
            log_distance(distances[0]),
        )


def trust_in(examples: Sequence[Described], solidity: float) -> float:
    """From 0 to 1, by the number of places that have paint with something round it. Copies count once."""
    from scipy.ndimage import label  # slow to import

    upright, counts = [example for example in examples if not example.is_turned], {}
    for example, own in zip(upright, painted_cells(upright, WIDE), strict=True):
        if not example.painted[example.image.valid].all():
            depth = example.image.depth(WIDE)
            slices = 1 if depth is None else min(2 * int(_AROUND / depth) + 1, len(own))
            places = grow(own, _AROUND, depth).sum() / slices / (2 * _AROUND + 1) ** 2
            strokes = label(share(example.painted, WIDE) > 0, np.ones((3,) * own.ndim))[1]
            counts[example.origin, own.tobytes()] = min(places, _PLACES_A_STROKE * strokes)
    return float(np.interp(sum(counts.values()) / np.clip(solidity, 0.1, 1) ** 2, *_TRUST_BY_PLACES))


def _by_expert(scenes: Sequence[_Scene]) -> list[tuple[np.ndarray, ...]]:
    return list(zip(*(scene.features for scene in scenes), strict=True))


def _trained(others: Sequence[np.ndarray], texture: Sequence[np.ndarray]) -> list[Network]:
    courses = zip(others, texture, _NOISES, strict=True)
    return [train([rest, own], _TRAINING._replace(noise=noise)) for rest, own, noise in courses]


def _opinions(experts: Sequence[Network], features: Sequence[np.ndarray]) -> list[np.ndarray]:
    return [
        np.float32(weight) * log_odds(expert, own, _SUREST)
        for expert, own, weight in zip(experts, features, _WEIGHTS, strict=True)
    ]


def _quarters(places: np.ndarray) -> list[np.ndarray]:
    """The indices of four equal groups of (places, axes) that lie apart."""
    parts = [np.arange(len(places))]
    for _ in range(2):
        parts = [
            half
            for part in parts
            for half in np.array_split(
                part[places[part, places[part].var(0).argmax()].argsort(kind="stable")], 2
            )
        ]
    return parts


def _ranking(
    scenes: Sequence[_Scene],
    paint: Sequence[np.ndarray],
    sites: Sequence[np.ndarray],
    places: np.ndarray,
    progress: Progress,
) -> tuple[list[np.ndarray], float]:
    """How much more each cell is like the paint than like the whole, and the share of cells that are the texture.

    If the texture fills the top ranks, paint that was held out has on average half of it above itself.
    """
    anywhere = sites_of([scene.valid for scene in scenes])
    everything = [take(maps, anywhere) for maps in _by_expert(scenes)]

    def without(held: np.ndarray) -> tuple[list[np.ndarray], float]:
        experts = _trained(everything, [np.delete(own, held, 0) for own in paint])
        ranks = [
            scene.edges.apply(np.add.reduce(_opinions(experts, scene.features))[None]) for scene in scenes
        ]
        below = np.sort(take(ranks, anywhere)[:, 0]).searchsorted(take(ranks, sites)[held, 0])
        return ranks, 1 - float(below.mean()) / len(everything[0])

    ranks, above = zip(*spread(without, _quarters(places), progress), strict=True)
    return [np.mean(own, 0)[0] for own in zip(*ranks, strict=True)], max(
        2 * float(np.mean(above)), _SHARES[0]
    )


def _retrained(
    scenes: Sequence[_Scene], paint: Sequence[np.ndarray], odds: Sequence[np.ndarray]
) -> list[Network] | None:
    """Experts that learn the paint and the cells of high `odds` against those of low, and so find the gap between."""
    known = np.concatenate([own[scene.valid] for own, scene in zip(odds, scenes, strict=True)])
    found = np.clip((known > 0).mean(), *_SHARES)
    shares = 1 / (1 + (1 - found) / found / np.array([_MEMBERS, _OTHERS, _NEAR_MISSES]))
    high, low, lowest = np.quantile(known, 1 - shares)

    def cells(least: float, most: float, painted: bool) -> list[np.ndarray]:
        pairs = zip(odds, scenes, strict=True)
        return sites_of(
            [
                (own >= least) & (own <= most) & scene.valid & (painted | ~scene.painted)
                for own, scene in pairs
            ]
        )

    members, others, near_misses = (
        cells(high, np.inf, True),
        cells(-np.inf, low, False),
        cells(lowest, low, False),
    )
    if not sum(map(len, near_misses)):
        return None
    own = int(_PAINT_SHARE * SAMPLES)
    return _trained(
        [
            np.concatenate([evenly(take(maps, each), SAMPLES // 2) for each in (others, near_misses)])
            for maps in _by_expert(scenes)
        ],
        [
            np.concatenate([evenly(painted, own), evenly(take(maps, members), SAMPLES - own)])
            for painted, maps in zip(paint, _by_expert(scenes), strict=True)
        ],
    )
