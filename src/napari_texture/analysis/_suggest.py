"""Where a stroke would help most."""

import math
import numbers
from collections.abc import Sequence
from itertools import product
from typing import Any, NamedTuple

import numpy as np

from ..bank import TextureBank
from ..classification import Classification
from ..core.boxes import Box, overlap, shape_of
from ..core.cache import FeatureCache, prepare, trim
from ..core.errors import TextureError, collecting_warnings
from ..core.features import WIDE, FeatureExtractor, Features, extractor_for
from ..core.filters import blur, box
from ..core.images import check_image, check_overlay, load
from ..core.intensity import ScaledImage
from ..core.learning.samples import at_cells
from ..core.matrices import product as matrix_product
from ..core.model import TrainingPatch
from ..core.progress import Callback, Progress
from ..core.pyramid import reduce
from ..segmentation import Segmentation
from ..tiling import Channels, LabellingTask

Result = Segmentation | Classification

_SIZE = 32  # pixels: about a stroke's length
# Of a large array, this many tiles of this side are searched. More find rarer things, and take longer.
_TILE = 1024
_TILES = 12
# The places that are compared with each other, and the painted ones that they are compared with.
_PLACES = 1000
_TAUGHT = 1000
_LEAST_DOUBT = 0.05  # a model can be sure, and wrong, of a texture that it has never seen
# In wide cells. More pooling steadies features and doubt, and passes over small things.
_POOLING = 0.7
_DOUBT_POOLING = 1.5
# Powers. Of a class's share, which favours rare classes; of a place's own risk, which favours mistakes over typical
# places; and of its purity, which keeps away from borders, where no stroke fits.
_RARITY = -0.5
_BOLDNESS = 0.3
_PURITY = 3
_RAREST = 0.05  # added to each class's share, so that a few stray pixels do not count as a rare class


class Suggestion(NamedTuple):
    """A place to paint: its index in the image, the side of the square round it, and the doubt there, 0 to 1."""

    position: tuple[int, ...]
    size: int
    doubt: float


class _Places(NamedTuple):
    """A sample of an image, a row for each place. `purity` is the share of its surroundings with one label."""

    position: np.ndarray
    features: np.ndarray
    label: np.ndarray
    doubt: np.ndarray
    purity: np.ndarray


def suggest(
    image: Any,
    bank: TextureBank,
    result: Result,
    *,
    channel_axis: int | None = None,
    count: int = 5,
    spacing: Sequence[float] | None = None,
    within: Any = None,
    channels: Channels = None,
    channel_names: Sequence[str] | None = None,
    cache: FeatureCache | None = None,
    progress: Callback | None = None,
) -> list[Suggestion]:
    """Find the places where a stroke would help most, best first.

    The most doubtful places themselves tend to be borders and oddities, and teach little. So each suggestion is
    the place that looks most like many that may be wrong, and unlike the bank and the suggestions before it. A place
    may be wrong if it is in doubt, or looks more like another class's paint than its own. Rare classes weigh more.
    Of a lazy image, a large volume, or an image beyond 12 megapixels, a sample is searched.

    Parameters
    ----------
    image, bank, channel_axis, spacing, within, channels, channel_names
        As they were given to `segment` or `classify`.
    result
        What that returned.
    count
        The most places to return. There are fewer if the image has no room or no doubt.
    cache
        Saves describing the image again, if the result was made with it.
    progress
        Called with the fraction done. It may cancel the job by raising.

    Examples
    --------
    >>> import numpy as np, napari_texture as nt
    >>> from skimage import data
    >>> brick, grass, gravel = (each()[:128, :128] for each in (data.brick, data.grass, data.gravel))
    >>> image, bank = np.hstack([brick, grass, gravel]), nt.TextureBank.from_images({1: brick, 2: grass})
    >>> best, *others = nt.suggest(image, bank, nt.segment(image, bank))
    >>> best.position[1] >= 256  # on the gravel, which the bank has not seen
    True
    """
    if not isinstance(result, Result):
        raise TextureError(
            f"The result must come from segment or classify, not be a {type(result).__name__}."
        )
    if not isinstance(count, numbers.Integral) or count < 1:
        raise TextureError(f"count must be a whole number from 1, not {count!r}.")
    report = Progress(progress)
    check_overlay(result.labels, check_image(image, channel_axis), "result")
    with collecting_warnings():  # the verb has given them already
        task = LabellingTask.of(
            image,
            bank,
            None,
            report.part(0, 0.1),
            channel_axis=channel_axis,
            spacing=spacing,
            within=within,
            channels=channels,
            channel_names=channel_names,
            cache=cache,
            is_open_ended=isinstance(result, Classification),
        )
    training, rng = task.training_patches(), np.random.default_rng(0)
    # The features that the result was made from, which the cache may hold.
    is_segmentation = isinstance(result, Segmentation)
    extractor = extractor_for(
        training, len(task.bank.classes) if is_segmentation else 1, is_broad=is_segmentation
    )
    pieces = _pieces(task, rng)
    back, parts, pooled = np.argsort(task.order), [], {}
    for (place, known), part in report.part(0.1, 0.8).each(pieces):
        stack = task.image.stack
        piece = known or prepare(stack.read(place), task.image.intensity, cache)
        pooled = {piece: _pooled(extractor.describe(piece, part))}
        key = tuple(place[axis] for axis in back)
        labels, doubt = (
            each.transpose(task.order).reshape(piece.shape)
            for each in (load(result.labels[key]), _doubt(result, key))
        )
        parts.append(_sample(piece, pooled[piece], labels, doubt, place, -(-8 * _PLACES // len(pieces)), rng))
        trim(cache)
    places = _Places(*map(np.concatenate, zip(*parts, strict=True)))
    taught, indices = _taught(training, extractor, pooled, rng, report.part(0.8, 0.95))
    places = places._replace(position=places.position[:, back])
    chosen = _choose(places, taught, np.array(task.bank.classes)[indices], count, rng)
    report(1)
    return chosen


def _pieces(task: LabellingTask, rng: np.random.Generator) -> list[tuple[Box, ScaledImage | None]]:
    """The boxes to search, with their pixels if the survey has them."""
    stack, survey = task.image.stack, task.image.survey
    if survey.is_whole or stack.is_lazy or stack.spacing is not None:
        return list(zip(survey.boxes, task.examples.surveyed_images(), strict=True))
    steps = (*[1] * (len(stack.shape) - 2), _TILE, _TILE)
    spans = [
        [slice(at, at + step) for at in range(span.start, span.stop, step)]
        for span, step in zip(stack.extent, steps, strict=True)
    ]
    tiles = [overlap(each, stack.extent) for each in product(*spans)]
    most = _TILES * _TILE**2 // math.prod(shape_of(tiles[0]))
    return [(tiles[k], None) for k in sorted(rng.permutation(len(tiles))[:most])]


def _pooled(features: Features) -> np.ndarray:
    return blur(np.concatenate([reduce(features.fine), features.wide]), _POOLING)


def _sample(
    piece: ScaledImage,
    features: np.ndarray,
    labels: np.ndarray,
    doubt: np.ndarray,
    place: Box,
    count: int,
    rng: np.random.Generator,
) -> _Places:
    rows, columns = (np.minimum(np.arange(0, size, WIDE) + WIDE // 2, size - 1) for size in piece.shape[-2:])
    labels, doubt, valid = (each[..., rows[:, None], columns] for each in (labels, doubt, piece.valid))
    doubt = blur(doubt * valid, _DOUBT_POOLING)
    purity = np.max([box(labels == value, 1) for value in np.unique(labels)], axis=0)
    cells = np.unravel_index(rng.permutation(np.flatnonzero(valid))[:count], valid.shape)
    position = np.tile([span.start for span in place], (len(cells[0]), 1))
    position[:, -valid.ndim :] += np.column_stack([*cells[:-2], rows[cells[-2]], columns[cells[-1]]])
    return _Places(
        position, at_cells(features, np.array(cells), 1), labels[cells], doubt[cells], purity[cells]
    )


def _doubt(result: Result, key: Box) -> np.ndarray:
    if isinstance(result, Segmentation):
        return 1 - load(result.confidence[key])
    fit = load(np.stack([each[key] for each in result.fit.values()]).max(axis=0))
    bar = np.clip(result.strictness, 0.05, 0.95)
    return np.minimum(fit / bar, (1 - fit) / (1 - bar))


def _taught(
    training: Sequence[TrainingPatch],
    extractor: FeatureExtractor,
    pooled: dict[ScaledImage, np.ndarray],
    rng: np.random.Generator,
    progress: Progress,
) -> tuple[np.ndarray, np.ndarray]:
    """The features and class indices of a sample of the painted places. `pooled` holds features that are at hand."""
    share = _TAUGHT / sum(np.count_nonzero(patch.classes >= 0) for patch in training)
    found, indices = [], []
    for patch, part in progress.each(training):
        places = np.argwhere(patch.classes >= 0)
        places = rng.permutation(places)[: int(share * len(places)) + 1]
        indices.append(patch.classes[*places.T])
        if patch.host in pooled:
            found.append(at_cells(pooled[patch.host], (places + patch.corner).T, WIDE))
        else:
            found.append(at_cells(_pooled(extractor.compute(patch.plane, part)), places.T, WIDE))
    return np.concatenate(found), np.concatenate(indices)


def _choose(
    places: _Places, taught: np.ndarray, classes: np.ndarray, count: int, rng: np.random.Generator
) -> list[Suggestion]:
    """Greedily take what most lowers the risk-weighted sum of every place's log distance to its nearest example."""
    if not places.doubt.any():
        return []
    centre, spread = places.features.mean(axis=0), places.features.std(axis=0) + 0.1
    _, which, sizes = np.unique(places.label, return_inverse=True, return_counts=True)
    # The weight's root draws a smaller sample, and then weighs it: small doubtful regions stay within reach.
    weight = np.sqrt((places.doubt + _LEAST_DOUBT) * (sizes[which] / len(which) + _RAREST) ** _RARITY)
    kept = np.argsort(rng.exponential(size=len(weight)) / weight)[:_PLACES]
    position, features, labels, doubt, purity = (each[kept] for each in places)
    features, taught = (features - centre) / spread, (taught - centre) / spread
    away = _squared_distances(features, taught)
    strangeness = _strangeness(away, labels[:, None] == classes)
    width = np.median(away.min(axis=1)) + 1e-3
    between, nearest = (
        np.log(_squared_distances(features, features) + width),
        np.log(away.min(axis=1) + width),
    )
    weight, appeal = (
        weight[kept] * strangeness,
        purity**_PURITY * ((doubt + _LEAST_DOUBT) * strangeness) ** _BOLDNESS,
    )
    chosen: list[Suggestion] = []
    while len(chosen) < count:
        gains = np.einsum("ij,j->i", np.maximum(nearest - between, 0), weight) * appeal
        if gains[best := gains.argmax()] <= 0:
            break
        chosen.append(Suggestion(tuple(position[best].tolist()), _SIZE, float(doubt[best])))
        nearest = np.minimum(nearest, between[best])
        appeal = appeal * (np.abs(position - position[best]).max(axis=1) >= _SIZE)
    return chosen


def _squared_distances(first: np.ndarray, second: np.ndarray) -> np.ndarray:
    """Between each row of one and each of the other, as a mean over the features."""
    squares = (
        np.square(first).sum(1)[:, None] + np.square(second).sum(1) - 2 * matrix_product(first, second.T)
    )
    return np.maximum(squares, 0) / first.shape[1]


def _strangeness(away: np.ndarray, is_own: np.ndarray) -> np.ndarray:
    """From 0, for a place like its own class's paint, to 1, for one like another's. Without both it is a half."""
    own, other = (np.where(mask, away, away.max()).min(axis=1) + 0.05 for mask in (is_own, ~is_own))
    return np.where(is_own.any(axis=1) & ~is_own.all(axis=1), own / (own + other), 0.5)
