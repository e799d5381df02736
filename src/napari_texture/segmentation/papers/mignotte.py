"""Mignotte's segmentation, in which the labels too are modelled by example patches."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any, Literal, NamedTuple

import numpy as np

from ...core.features import colour_basis
from ...core.filters import box
from ...core.intensity import ScaledImage
from ...core.model import Model, Prediction, TrainingPatch
from ...core.options import option
from ...core.potts import cheapest
from ...core.progress import Progress
from ...core.pyramid import decimate, gaussian_pyramid, replicate
from ...core.search import (
    PatchSets,
    SearchIndex,
    components,
    gather,
    gather_all,
    painted_sites,
    sites_of,
    square,
)
from ...core.threads import spread
from .._method import SegmentationMethod
from . import smoothing as shared

# The mean squared difference between unrelated patches of an image of unit spread.
_UNRELATED = 2.0
# The most numbers to hold in one level's patches of borders, and in one batch of queries for them.
_BORDER_VALUES = 2**25
_BATCH_VALUES = 2**21


@dataclass(frozen=True, kw_only=True)
class MignotteSegmentation(SegmentationMethod):
    """Patches of the image and of its labels are matched together, from coarse to fine on a Gaussian pyramid.

    This is Mignotte's method as the thesis gives it. A pixel takes the label of the example site that minimises the
    distance between image patches plus α times the share of labels that differ between label patches (equations 6.8
    and 6.9). α is `smoothness`. The coarsest level starts from the image patches alone, and every other from the
    level above. There is no Potts prior: the method knows the borders between classes that the examples show, and
    otherwise only uniform regions.

    Notes
    -----
    The thesis has fully labelled examples. Here an unpainted pixel in a label patch counts as the nearest painted
    one. Image distances are divided by that of unrelated patches, which brings them to about 0..1. The black squares
    of a checkerboard are updated at once, then the white. Unless `exact`, a pixel amid a single label is compared
    with uniform label patches only, and the patches that hold a border are thinned if there are very many. Borders
    and many channels are treated as in `PatchSegmentation`.

    References
    ----------
    A thesis on example-based image processing (our copy has no title, author or date), sections 6.5 and 6.8.4.
    """

    name = "mignotte"

    levels: int = option(
        1, "The levels of the pyramid above the image. 0 is single resolution.", low=0, high=4
    )
    size: Literal[1, 3, 5, 7, 9, 11, 13, 15] = option(9, "The width of a patch, in sites of each level.")
    sweeps: int = shared.sweeps_option(5)
    patches: int = shared.patches_option(8192)
    exact: bool = shared.exact_option()

    def _learn(
        self, training: Sequence[TrainingPatch], count: int, smoothness: float | None, progress: Progress
    ) -> Model[Any]:
        weight = 1.0 if smoothness is None else smoothness
        coarsest = self.levels if weight else 0  # with no label term, no level depends on the one above
        basis = colour_basis(training)
        pyramids = [gaussian_pyramid(components(patch.plane, basis), coarsest + 1) for patch in training]
        filled = spread(_filled, [patch.classes for patch in training], progress.part(0, 0.2))
        levels, start = [], None
        for level, part in progress.part(0.2, 1).each(range(coarsest + 1)):
            images = [pyramid[level] for pyramid in pyramids]
            labels = [decimate(each, 2**level)[None].astype(np.float32) for each in filled]
            painted = [patch.classes for patch in training]
            sites = [painted_sites(painted, label, self.patches, 2**level) for label in range(count)]
            levels.append(_learn_level(images, labels, sites, weight, self, part.part(0, 0.7)))
            if level == coarsest and levels[-1].borders is not None:
                start = PatchSets.cut(images, sites, self.size, self.exact, part.part(0.7, 1))
        return _JointPatches(self, basis, weight, count, tuple(levels), start)


class _BorderPatches(NamedTuple):
    """The example sites whose label patch holds several classes: their `_joint` vectors, and their own labels."""

    patches: SearchIndex
    labels: np.ndarray


class _LevelPatches(NamedTuple):
    """`uniform` has a set of image patches for each of `classes`: those whose label patch is all that class.

    All of a set share one label term, so a single search by image serves every sweep.
    """

    classes: list[int]
    uniform: PatchSets
    borders: _BorderPatches | None


def _filled(classes: np.ndarray) -> np.ndarray:
    """Give every unpainted pixel the class of the nearest painted one."""
    painted = classes[classes >= 0]
    if not painted.size or painted.min() == painted.max():
        return np.full_like(classes, classes.max())
    from scipy.ndimage import distance_transform_edt  # slow to import

    return classes[*distance_transform_edt(classes < 0, return_distances=False, return_indices=True)]


def _joint(patches: np.ndarray, label_patches: np.ndarray, count: int, weight: float) -> np.ndarray:
    """Vectors whose squared distance is equation 6.8: the image patch, then the label patch once for each class."""
    area = label_patches.shape[1]
    marks = label_patches[:, None] == np.arange(count, dtype=np.float32)[:, None]
    marks[..., area // 2] = False  # the centre's label is what is being chosen
    # Two labels that differ do so in two marks.
    scales = np.sqrt(np.array([1 / _UNRELATED, weight / 2], np.float32) / area)
    return np.concatenate([patches * scales[0], marks.reshape(-1, count * area) * scales[1]], 1)


def _learn_level(
    images: list[np.ndarray],
    labels: list[np.ndarray],
    sites: list[list[np.ndarray]],
    weight: float,
    method: MignotteSegmentation,
    progress: Progress,
) -> _LevelPatches:
    offsets, count = square(method.size), len(sites)
    around = np.delete(offsets, len(offsets) // 2, 0)
    uniform, mixed = {}, []
    for label, own in enumerate(sites):
        alone = [
            (gather(each, at, around) == label).all(1) | (not weight)
            for each, at in zip(labels, own, strict=True)
        ]
        if any(each.any() for each in alone):
            uniform[label] = [at[keep] for at, keep in zip(own, alone, strict=True)]
        mixed.append([at[~keep] for at, keep in zip(own, alone, strict=True)])
    sets = PatchSets.cut(images, list(uniform.values()), method.size, method.exact, progress)
    total = sum(len(at) for own in mixed for at in own)
    if not total:
        return _LevelPatches(list(uniform), sets, None)
    step = 1 if method.exact else total * len(offsets) * (len(images[0]) + count) // _BORDER_VALUES + 1
    mixed = [[at[::step] for at in own] for own in mixed]
    vectors = [
        _joint(gather_all(images, own, offsets), gather_all(labels, own, offsets), count, weight)
        for own in mixed
    ]
    centres = np.arange(count).repeat([len(each) for each in vectors])
    return _LevelPatches(
        list(uniform), sets, _BorderPatches(SearchIndex(np.concatenate(vectors), exact=method.exact), centres)
    )


@dataclass(frozen=True)
class _JointPatches(shared.FixedModel):
    """`start` has all the coarsest level's patches by class, if its uniform sets do not."""

    method: MignotteSegmentation
    basis: np.ndarray
    weight: float
    count: int
    levels: tuple[_LevelPatches, ...]
    start: PatchSets | None

    @property
    def reach(self) -> int:
        return (self.method.size // 2 * (1 + 2 * self.method.sweeps) + 2) << (len(self.levels) - 1)

    def describe(self, plane: ScaledImage, progress: Progress) -> Prediction:
        pyramid = gaussian_pyramid(components(plane, self.basis), len(self.levels))
        labels = None
        if self.start is not None:
            labels = cheapest(self.start.distances(pyramid[-1], progress.part(0, 4.0 ** -len(pyramid))))
        for depth in reversed(range(len(pyramid))):
            pixels, level = pyramid[depth], self.levels[depth]
            part = progress.part(4.0 ** -(depth + 1), 4.0**-depth)
            distances = np.full((self.count, *pixels.shape[1:]), np.inf, np.float32)
            if level.classes:
                distances[level.classes] = level.uniform.distances(pixels, part.part(0, 0.7)) / _UNRELATED
            if labels is None:
                labels = cheapest(distances)
            elif depth < len(pyramid) - 1:
                labels = replicate(labels, pixels.shape)
            energies = self._relax(pixels, level, distances, labels, part.part(0.7, 1))
        assert labels is not None
        costs = shared.relative(np.minimum(distances, energies) * np.float32(_UNRELATED))
        return Prediction(labels, shared.probabilities(costs, self._votes(labels), self.weight))

    def _votes(self, labels: np.ndarray) -> np.ndarray:
        """How many pixels of each class there are in each label patch, besides its centre."""
        marks = (labels == np.arange(self.count)[:, None, None]).astype(np.float32)
        return np.rint(box(marks, self.method.size // 2) * self.method.size**2) - marks

    def _relax(
        self,
        pixels: np.ndarray,
        level: _LevelPatches,
        distances: np.ndarray,
        labels: np.ndarray,
        progress: Progress,
    ) -> np.ndarray:
        """Sweep over `labels` in place, and return the energy of each class when each pixel was last visited."""
        area = self.method.size**2
        black = np.indices(labels.shape, np.int16).sum(0, np.int16) % 2 == 0
        latest = np.empty_like(distances)
        for half, part in progress.each(range(2 * self.method.sweeps)):
            turn = ~black if half % 2 else black
            differing = area - 1 - self._votes(labels)
            energies = distances + differing * np.float32(self.weight / area)
            if level.borders is not None:
                amid = ((differing == 0) & np.isfinite(distances)).any(0) & (not self.method.exact)
                self._try_borders(pixels, labels, level.borders, sites_of(turn & ~amid), energies, part)
            np.copyto(labels, cheapest(energies), where=turn)
            np.copyto(latest, energies, where=turn)
        return latest

    def _try_borders(
        self,
        pixels: np.ndarray,
        labels: np.ndarray,
        borders: _BorderPatches,
        sites: np.ndarray,
        energies: np.ndarray,
        progress: Progress,
    ) -> None:
        """At each of `sites`, lower the energy of one class if the nearest patch of a border offers less."""
        offsets, field = square(self.method.size), labels[None].astype(np.float32)
        grain = min(borders.patches.batch, _BATCH_VALUES // borders.patches.examples.shape[1] + 1)

        def search(first: int) -> None:
            own = sites[first : first + grain]
            patches, label_patches = gather(pixels, own, offsets), gather(field, own, offsets)
            queries = _joint(patches, label_patches, self.count, self.weight)
            index, distance = borders.patches.nearest(queries)
            place = borders.labels[index], *own.T
            energies[place] = np.minimum(energies[place], distance)

        spread(search, range(0, len(sites), grain), progress)
