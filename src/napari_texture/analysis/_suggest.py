"""Where a stroke would help most."""

import numbers
from collections.abc import Sequence
from itertools import product
from typing import Any, NamedTuple

import numpy as np

from ..bank import TextureBank
from ..classification import Classification
from ..core.boxes import windows_of
from ..core.cache import FeatureCache, prepare, trim
from ..core.errors import TextureError, collecting_warnings
from ..core.features import WIDE, FeatureExtractor, extractor_for
from ..core.filters import blur, box
from ..core.images import Window, check_overlay, load
from ..core.intensity import ScaledImage
from ..core.model import TrainingPatch
from ..core.progress import Callback, Progress
from ..segmentation import Segmentation
from ..tiling import LabellingTask

Result = Segmentation | Classification

_SIZE = 32
_TILE = 1024
_TILES = 12
_PLACES = 1000
_TAUGHT = 1500
_LEAST_DOUBT = 0.05  # a model can be sure, and wrong, of a texture that it has never seen
_POOLING = 1.5  # in cells: about as much as a stroke covers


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
    cache: FeatureCache | None = None,
    progress: Callback | None = None,
) -> list[Suggestion]:
    """Find the places where a stroke would help most, best first.

    The most doubtful places themselves tend to be borders and oddities, and teach little. So each suggestion is
    the place that looks most like many doubtful ones, and unlike the bank and the suggestions before it. Rare
    classes weigh more. Of a lazy image, or one beyond 12 megapixels, a sample is searched.

    Parameters
    ----------
    image, bank, channel_axis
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
    with collecting_warnings():  # the verb has given them already
        task = LabellingTask.of(
            image, bank, None, report.part(0, 0.1), channel_axis=channel_axis, cache=cache
        )
    check_overlay(result.labels, task.image.stack, "result")
    training, rng = task.training_patches(), np.random.default_rng(0)
    extractor, windows = extractor_for(training, 1), _windows(task, rng)
    held = (
        dict(enumerate(task.image.images)) if task.image.survey.is_whole or task.image.stack.is_lazy else {}
    )
    parts, host = [], None
    for (index, window), part in report.part(0.1, 0.8).each(list(enumerate(windows))):
        plane = held.get(index) or prepare(task.image.stack.read(window), task.image.intensity, cache)
        host = plane, blur(extractor.describe(plane, part).wide, _POOLING)
        parts.append(_sample(*host, result, window, -(-8 * _PLACES // len(windows)), rng))
        trim(cache)
    taught = _taught(training, extractor, host, rng, report.part(0.8, 0.95))
    chosen = _choose(_Places(*map(np.concatenate, zip(*parts, strict=True))), taught, count, rng)
    report(1)
    return chosen


def _windows(task: LabellingTask, rng: np.random.Generator) -> Sequence[Window]:
    shape = task.image.stack.shape
    if task.image.survey.is_whole or task.image.stack.is_lazy:
        return [window for box in task.image.survey.boxes for window in windows_of(box)]
    corners = list(product(*map(range, shape[:-2]), *(range(0, size, _TILE) for size in shape[-2:])))
    most = _TILES * _TILE**2 // (min(shape[-2], _TILE) * min(shape[-1], _TILE))
    return [
        Window(tuple(plane), slice(top, top + _TILE), slice(left, left + _TILE)).grown(0, shape)
        for *plane, top, left in (corners[k] for k in sorted(rng.permutation(len(corners))[:most]))
    ]


def _sample(
    plane: ScaledImage,
    features: np.ndarray,
    result: Result,
    window: Window,
    count: int,
    rng: np.random.Generator,
) -> _Places:
    centres = [np.minimum(np.arange(0, size, WIDE) + WIDE // 2, size - 1) for size in window.shape]
    key = np.ix_(*centres)
    labels, valid = load(result.labels[window.key])[key], plane.valid[key]
    doubt = blur(_doubt(result, window)[key] * valid, 2)
    purity = np.max([box(labels == value, 1) for value in np.unique(labels)], axis=0)
    rows, columns = rng.permutation(np.argwhere(valid))[:count].T
    position = np.empty((len(rows), len(window.key)), np.int64)
    position[:, :-2] = window.plane
    position[:, -2], position[:, -1] = (
        centres[0][rows] + window.rows.start,
        centres[1][columns] + window.columns.start,
    )
    return _Places(
        position, features[:, rows, columns].T, *(a[rows, columns] for a in (labels, doubt, purity))
    )


def _doubt(result: Result, window: Window) -> np.ndarray:
    if isinstance(result, Segmentation):
        return 1 - load(result.confidence[window.key])
    fit = load(np.stack([each[window.key] for each in result.fit.values()]).max(axis=0))
    bar = np.clip(result.strictness, 0.05, 0.95)
    return np.minimum(fit / bar, (1 - fit) / (1 - bar))


def _taught(
    training: Sequence[TrainingPatch],
    extractor: FeatureExtractor,
    host: tuple[ScaledImage, np.ndarray] | None,
    rng: np.random.Generator,
    progress: Progress,
) -> np.ndarray:
    """The features of a sample of the painted places. `host` is a plane whose pooled features are at hand."""
    share = _TAUGHT / sum(np.count_nonzero(patch.classes >= 0) for patch in training)
    found = []
    for patch, part in progress.each(training):
        places = np.argwhere(patch.classes >= 0)
        places = rng.permutation(places)[: int(share * len(places)) + 1]
        if host is not None and patch.host is host[0]:
            features, places = host[1], places + patch.corner
        else:
            features = blur(extractor.compute(patch.plane, part).wide, _POOLING)
        rows, columns = np.unique(places // WIDE, axis=0).T
        found.append(features[:, rows, columns].T)
    return np.concatenate(found)


def _choose(places: _Places, taught: np.ndarray, count: int, rng: np.random.Generator) -> list[Suggestion]:
    """Greedily take what most lowers the weighted sum of every place's distance to its nearest example."""
    from scipy.spatial.distance import cdist

    if not places.doubt.any():
        return []
    spread = places.features.std(axis=0) + 0.1
    _, which, sizes = np.unique(places.label, return_inverse=True, return_counts=True)
    # The weight's root draws a smaller sample, and then weighs it: small doubtful regions stay within reach.
    weight = np.sqrt((places.doubt + _LEAST_DOUBT) / (sizes[which] / len(which) + 0.05) ** 1.5)
    kept = np.argsort(rng.exponential(size=len(weight)) / weight)[:_PLACES]
    position, features, _, doubt, purity = (each[kept] for each in places)
    weight, features, appeal = weight[kept], features / spread, purity**2
    between = cdist(features, features, "sqeuclidean")
    nearest = cdist(features, taught / spread, "sqeuclidean").min(axis=1)
    chosen: list[Suggestion] = []
    while len(chosen) < count:
        gains = np.einsum("ij,j->i", np.maximum(nearest - between, 0), weight) * appeal
        if gains[best := gains.argmax()] <= 0:
            break
        chosen.append(Suggestion(tuple(position[best].tolist()), _SIZE, float(doubt[best])))
        nearest = np.minimum(nearest, between[best])
        appeal = appeal * (np.abs(position - position[best]).max(axis=1) >= _SIZE)
    return chosen
