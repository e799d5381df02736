"""The features of a sample of the painted pixels. It changes little when the paint changes little."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from ..features import FINE, WIDE, FeatureExtractor
from ..model import TrainingPatch
from ..progress import Progress
from ..sampling import keys_of, lowest
from ..threads import in_background, spread

_CONTEXT_SAMPLES = 1024
_BESIDE = 6  # pixels, down and across: about the width of a stroke


class Samples(NamedTuple):
    """What is known of some pixels, a row for each: its random key, its features, and its own colour components.

    `beside` are the fine features a few pixels away. Only the surroundings have them.
    """

    keys: np.ndarray
    fine: np.ndarray
    wide: np.ndarray
    colours: np.ndarray
    beside: np.ndarray

    @classmethod
    def joined(cls, parts: Sequence["Samples"]) -> "Samples":
        """In an order that does not depend on that of the parts."""
        whole = cls(*map(np.concatenate, zip(*parts, strict=True)))
        order = np.lexsort((whole.colours[:, 0], whole.keys))
        return cls(*(each[order] for each in whole))


class Sites(NamedTuple):
    """Pixels of one patch: their keys, and their indices along each axis."""

    keys: np.ndarray
    places: np.ndarray


def painted_pixels(training: Sequence[TrainingPatch], count: int) -> np.ndarray:
    """How many each class has."""
    return np.sum([np.bincount(patch.classes[patch.classes >= 0], minlength=count) for patch in training], 0)


def painted_sites(training: Sequence[TrainingPatch], count: int, most: int) -> list[dict[int, Sites]]:
    """For each patch and class, its part of an even sample of up to `most` pixels of that class."""

    def sites(patch: TrainingPatch) -> dict[int, Sites]:
        painted = np.flatnonzero(patch.classes >= 0)
        classes, found = patch.classes.ravel()[painted], {}
        for label in np.flatnonzero(np.bincount(classes)).tolist():
            places = np.unravel_index(painted[classes == label], patch.classes.shape)
            keys = keys_of(places, patch.origin)
            kept = np.sort(lowest(keys, most))  # in the order of memory, which is quicker to read
            found[label] = Sites(keys[kept], np.array([each[kept] for each in places]))
        return found

    parts = spread(sites, training)
    for label in range(count):
        keys = np.concatenate([part[label].keys for part in parts if label in part])
        highest = keys[lowest(keys, most)].max()
        for part in parts:
            if label in part:
                kept = part[label].keys <= highest
                part[label] = Sites(part[label].keys[kept], part[label].places[:, kept])
    return parts


def sample(
    training: Sequence[TrainingPatch], count: int, extractor: FeatureExtractor, most: int, progress: Progress
) -> list[Samples]:
    """Up to `most` pixels of each class, and last a sample of the patches' surroundings, painted or not."""
    area = sum(patch.classes.size for patch in training)
    every = max(int((area / _CONTEXT_SAMPLES) ** 0.5) // WIDE, 1) * WIDE
    chosen = in_background(lambda: painted_sites(training, count, most))
    for host in {patch.host for patch in training if patch.host is not None}:
        extractor.describe(host, progress.part(0, 0.9))

    def gather(task: tuple[TrainingPatch, dict[int, Sites]]) -> dict[int, Samples]:
        patch, sites = task
        features = extractor.describe(patch.host) if patch.host else extractor.compute(patch.plane)
        around = np.array(np.nonzero(patch.plane.valid[..., ::every, ::every]))
        around[-2:] *= every

        def read(item: tuple[int, Sites]) -> tuple[int, Samples]:
            label, (keys, places) = item
            on_host = places + np.array(patch.corner or 0)[..., None]
            colours = np.einsum("kc,nc->nk", extractor.basis, at_cells(patch.plane.pixels, places, 1))
            fine, wide = at_cells(features.fine, on_host, FINE), at_cells(features.wide, on_host, WIDE)
            beside = fine[:, :0]
            if label == count:
                last = FINE * np.array(features.fine.shape[-2:])[:, None] - 1
                on_host[-2:] = np.minimum(on_host[-2:] + _BESIDE, last)
                beside = at_cells(features.fine, on_host, FINE)
            return label, Samples(keys, fine, wide, colours, beside)

        return dict(
            spread(read, [(count, Sites(keys_of(list(around), patch.origin), around)), *sites.items()])
        )

    parts = spread(gather, zip(training, chosen(), strict=True), progress)
    return spread(
        lambda label: Samples.joined([part[label] for part in parts if label in part]), range(count + 1)
    )


def at_cells(array: np.ndarray, places: np.ndarray, cell: int) -> np.ndarray:
    """The (pixels, features) of (features, ...), which has a value for each `cell` × `cell` pixels."""
    index = np.ravel_multi_index((*places[:-2], *(places[-2:] // cell)), array.shape[1:])
    return array.reshape(len(array), -1).take(index, 1).T
