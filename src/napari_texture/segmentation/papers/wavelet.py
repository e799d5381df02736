"""Nearest-patch segmentation from coarse to fine, on the dual-tree complex wavelet transform."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any, Literal, NamedTuple

import numpy as np

from ...core import wavelets
from ...core.features import colour_basis
from ...core.filters import box
from ...core.intensity import ScaledImage
from ...core.model import Model, Prediction, TrainingPatch
from ...core.options import option
from ...core.potts import ICM, Prior
from ...core.potts.prior import pairs
from ...core.progress import Progress
from ...core.pyramid import replicate
from ...core.search import PatchSets, components, painted_sites
from ...core.threads import spread
from .._method import SegmentationMethod
from . import smoothing as shared

_DIRECTIONS = 6
# How far the wavelet filters reach, in sites of their own level.
_FILTERS = 5
# Brings a texture's coefficients to about the spread of its pixels, once each level's gain of 2 is taken out.
_CONTRAST = 12
# Added to every direction's energy, so that they count equally where all is flat.
_FLAT = 1e-5


@dataclass(frozen=True, kw_only=True)
class WaveletSegmentation(SegmentationMethod):
    """Nearest example patches from coarse to fine on the DT-CWT, each direction weighted by its local energy.

    At each level, patches of the six sub-bands of brightness are compared, and each sub-band counts by its share of
    the magnitude in the pixel's patch (equations 6.24 and 6.25). The coarsest level adds the low-pass image of every
    channel (6.27). Each level's labels start ICM at the next, and the last level is the image itself, as in
    `PatchSegmentation`. The `refined` variant searches a finer level only where a neighbour has another label.

    Notes
    -----
    The thesis compares the complex coefficients, which is ``phase=True``. The default compares their magnitudes,
    which hardly change when a texture shifts. The low-pass image is averaged over the transform's four trees, which
    puts it on the sub-bands' grid. Brightness is the mean of the channels, or of more than eight their first
    principal component. Distances, borders and many channels are treated as in `PatchSegmentation`. The default also
    brings every level to about the pixels' contrast; ``normalise=False`` leaves the coefficients as they are, which
    with ``phase=True`` is equations 6.28 and 6.29.

    References
    ----------
    A thesis on example-based image processing (our copy has no title, author or date), sections 6.8 and 6.9.
    """

    name = "wavelet"

    levels: int = option(2, "The levels of the transform. Each halves the resolution.", low=1, high=4)
    refined: bool = option(
        False, "Below the coarsest level, revisit only sites near a border between classes."
    )
    size: Literal[1, 3, 5, 7, 9, 11, 13, 15] = option(5, "The width of a patch, in sites of each level.")
    lowpass: float = option(1.0, "The weight of the low-pass image beside the sub-bands.", low=0, high=1000)
    phase: bool = option(False, "Compare the complex coefficients, not only their magnitudes.")
    order: int = shared.order_option(8)
    sweeps: int = shared.sweeps_option(5)
    patches: int = shared.patches_option(4096)
    exact: bool = shared.exact_option()
    normalise: bool = shared.normalise_option()

    def _learn(
        self, training: Sequence[TrainingPatch], count: int, smoothness: float | None, progress: Progress
    ) -> Model[Any]:
        basis = colour_basis(training)
        images = [components(patch.plane, basis) for patch in training]
        pyramids = spread(lambda image: _pyramid(image, self), images, progress.part(0, 0.2))
        classes = [patch.classes for patch in training]
        examples = []
        for level, part in progress.part(0.2, 1).each(range(self.levels + 1)):
            sites = [painted_sites(classes, label, self.patches, 2**level) for label in range(count)]
            bands = [pyramid[level].bands for pyramid in pyramids]
            examples.append(PatchSets.cut(bands, sites, self.size, self.exact, part))
        prior = shared.potts_prior(self.order, smoothness, self.normalise)
        energy = shared.PatchEnergy(prior, self.sweeps, self.size, self.normalise)
        return _CoarseToFine(self, basis, tuple(examples), energy)


class _SubBands(NamedTuple):
    """`bands` (bands, rows, columns) to compare, and the `magnitudes` of the directions that they start with."""

    bands: np.ndarray
    magnitudes: np.ndarray | None = None


def _pyramid(pixels: np.ndarray, method: WaveletSegmentation) -> list[_SubBands]:
    """The image, then each level of its transform.

    Bands are scaled by the root of their usual weight, since the approximate search shortlists without weights.
    """
    rows, columns = pixels.shape[1:]
    padding = [(0, -size % 2**method.levels) for size in (rows, columns)]
    transforms = [wavelets.forward(np.pad(each, padding, "symmetric"), method.levels) for each in pixels]
    pyramid = [_SubBands(pixels)]
    for level, highpass in enumerate(transforms[0].highpasses, 1):
        own = np.s_[:, : -(-rows // 2**level), : -(-columns // 2**level)]
        high, low = (_CONTRAST / 2**level, 2 / 2**level) if method.normalise else (1, 1)
        highpass = highpass[own] * np.float32(high / math.sqrt(_DIRECTIONS))
        magnitudes = np.abs(highpass)
        bands = np.concatenate([highpass.real, highpass.imag]) if method.phase else magnitudes
        if level == method.levels:
            lowpass = np.stack([each.lowpass for each in transforms])
            trees = np.sum([lowpass[:, down::2, right::2] for down in (0, 1) for right in (0, 1)], 0)
            scale = np.float32(math.sqrt(method.lowpass) * low / 4)
            bands = np.concatenate([bands, trees[own] * scale])
        pyramid.append(_SubBands(bands, magnitudes))
    return pyramid


def _weights(level: _SubBands, method: WaveletSegmentation) -> np.ndarray | None:
    """Each band's weight at each site, as a multiple of its usual one."""
    if level.magnitudes is None:
        return None
    local = box(level.magnitudes, method.size // 2) + np.float32(_FLAT)
    weights = np.ones(level.bands.shape, np.float32)
    for first in range(0, 2 * _DIRECTIONS if method.phase else _DIRECTIONS, _DIRECTIONS):
        weights[first : first + _DIRECTIONS] = local / local.mean(0)
    return weights


def _contested(labels: np.ndarray, prior: Prior) -> np.ndarray:
    """The sites that have a neighbour of another class."""
    found = np.zeros(labels.shape, bool)
    for offset in prior.offsets:
        here, there = pairs(offset, labels.shape)
        differ = labels[here] != labels[there]
        found[here] |= differ
        found[there] |= differ
    return found


@dataclass(frozen=True)
class _CoarseToFine(shared.FixedModel):
    method: WaveletSegmentation
    basis: np.ndarray
    examples: tuple[PatchSets, ...]
    energy: shared.PatchEnergy

    @property
    def reach(self) -> int:
        sites = _FILTERS + self.method.size // 2 + self.method.sweeps * shared.radius_of(self.energy.prior)
        return sites << self.method.levels

    def describe(self, plane: ScaledImage, progress: Progress) -> Prediction:
        pyramid = _pyramid(components(plane, self.basis), self.method)
        *finer, coarsest = zip(pyramid, self.examples, strict=True)
        result = self._search_all(*coarsest, None, progress.part(0, 4.0 ** -len(finer)))
        for depth, (level, examples) in reversed(list(enumerate(finer))):
            part = progress.part(4.0 ** -(depth + 1), 4.0**-depth)
            shape = level.bands.shape[1:]
            start = replicate(result.choice, shape)
            if self.method.refined:
                handed_down = Prediction(start, replicate(result.scores, shape))
                result = self._search_borders(level, examples, handed_down, part)
            else:
                result = self._search_all(level, examples, start, part)
        return result

    def _search_all(
        self, level: _SubBands, examples: PatchSets, start: np.ndarray | None, progress: Progress
    ) -> Prediction:
        weights = _weights(level, self.method)
        distances = examples.distances(level.bands, progress.part(0, 0.9), weights=weights)
        return self.energy.minimised(distances, progress.part(0.9, 1), start)

    def _search_borders(
        self, level: _SubBands, examples: PatchSets, start: Prediction, progress: Progress
    ) -> Prediction:
        """In each sweep, only sites near a border may change. A site that never is keeps its confidence too."""
        weights, prior = _weights(level, self.method), self.energy.prior
        field = ICM(start.choice, len(start.scores), prior)
        distances, searched = np.zeros(start.scores.shape, np.float32), np.zeros(start.choice.shape, bool)
        classes = np.arange(len(distances))[:, None, None]
        for _, part in progress.each(range(self.method.sweeps)):
            contested = _contested(field.labels, prior)
            distances += examples.distances(level.bands, part, where=contested & ~searched, weights=weights)
            searched |= contested
            costs = np.where(classes == field.labels, np.float32(0), np.float32(np.inf))
            costs[:, contested] = self.energy.costs(distances[:, contested])
            if not field.sweep(costs):
                break
        labels, scores = shared.prediction(field, shared.relative(distances), prior)
        return Prediction(labels, np.where(searched, scores, start.scores))
