"""The painted patches of each class, and how far an image's patches are from them."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from ..features import colour_basis
from ..intensity import ScaledImage
from ..model import TrainingPatch
from ..progress import SILENT, Progress
from ..threads import spread
from .approximate import SearchIndex
from .patches import gather, sites_of, square

# As many as a 128² example holds.
PATCHES = 16384


def components(plane: ScaledImage, basis: np.ndarray) -> np.ndarray:
    """The plane's brightness and colour components, by a `colour_basis`: few, however many channels it has.

    Squared differences summed over the components are the mean of those over the channels.
    """
    return np.einsum("kc,cyx->kyx", basis, plane.pixels)


def painted_sites(classes: Sequence[np.ndarray], label: int, limit: int, factor: int = 1) -> list[np.ndarray]:
    """For each plane of class indices, the sites that hold paint of `label`: up to `limit` in all, at random.

    The sites are those of a grid `factor` times coarser, where the thinnest stroke still counts.
    """
    masks = []
    for plane in classes:
        mask = plane == label
        if factor > 1 and mask.any():
            for axis in (0, 1):
                mask = np.logical_or.reduceat(mask, np.arange(0, mask.shape[axis], factor), axis)
        masks.append(mask)
    return sample_sites(masks, limit)


def sample_sites(masks: Sequence[np.ndarray], limit: int) -> list[np.ndarray]:
    """The true sites of each mask: up to `limit` in all, drawn with a fixed seed."""
    places = [np.flatnonzero(mask) for mask in masks]
    ends = np.cumsum([len(each) for each in places])
    if ends[-1] > limit:
        kept = np.zeros(ends[-1], bool)
        kept[np.random.default_rng(0).choice(ends[-1], limit, replace=False)] = True
        places = [each[keep] for each, keep in zip(places, np.split(kept, ends[:-1]), strict=True)]
    return [np.stack(np.divmod(each, mask.shape[1]), 1) for each, mask in zip(places, masks, strict=True)]


def gather_all(images: Sequence[np.ndarray], sites: Sequence[np.ndarray], offsets: np.ndarray) -> np.ndarray:
    """`gather` from each image at its own sites, into one array."""
    return np.concatenate([gather(image, own, offsets) for image, own in zip(images, sites, strict=True)])


@dataclass(frozen=True)
class PatchSets:
    """Several sets of square patches, each ready to be searched."""

    size: int
    indexes: tuple[SearchIndex, ...]

    @classmethod
    def cut(
        cls,
        images: Sequence[np.ndarray],
        sites: Sequence[Sequence[np.ndarray]],
        size: int,
        exact: bool,
        progress: Progress = SILENT,
    ) -> "PatchSets":
        """Cut the patches of each set from (channels, rows, columns) images, at ``sites[set][image]``."""

        def index(own: Sequence[np.ndarray]) -> SearchIndex:
            return SearchIndex(gather_all(images, own, square(size)), exact=exact)

        return cls(size, tuple(spread(index, sites, progress)))

    def distances(
        self,
        pixels: np.ndarray,
        progress: Progress = SILENT,
        *,
        where: np.ndarray | None = None,
        weights: np.ndarray | None = None,
    ) -> np.ndarray:
        """The distance from each pixel's patch to the nearest of each set, as float32 (sets, rows, columns).

        It is the squared difference, averaged over the patch and summed over the channels, each times its
        `weights`, which have the pixels' shape. Outside the mask `where`, nothing is searched and it is 0.
        """
        sites = sites_of(np.ones(pixels.shape[1:], bool) if where is None else where)
        offsets = square(self.size)
        found = np.zeros((len(self.indexes), *pixels.shape[1:]), np.float32)
        grain = min(index.batch for index in self.indexes)

        def search(start: int) -> None:
            rows, columns = sites[start : start + grain].T
            queries = gather(pixels, sites[start : start + grain], offsets)
            shares = None if weights is None else weights[:, rows, columns].T
            for own, index in zip(found, self.indexes, strict=True):
                own[rows, columns] = index.nearest(queries, weights=shares).distance

        spread(search, range(0, len(sites), grain), progress)
        found /= len(offsets)
        return found


@dataclass(frozen=True)
class ClassPatches:
    """The patches round the painted pixels of each class. `sets` has one set for each."""

    basis: np.ndarray
    sets: PatchSets

    @classmethod
    def learn(
        cls,
        training: Sequence[TrainingPatch],
        count: int,
        size: int,
        *,
        limit: int = PATCHES,
        exact: bool = False,
        progress: Progress = SILENT,
    ) -> "ClassPatches":
        """Keep up to `limit` patches, `size` wide, of each of `count` classes."""
        basis = colour_basis(training)
        sites = [painted_sites([each.classes for each in training], label, limit) for label in range(count)]
        images = [components(each.plane, basis) for each in training]
        return cls(basis, PatchSets.cut(images, sites, size, exact, progress))

    def distances(self, plane: ScaledImage, progress: Progress = SILENT) -> np.ndarray:
        """The mean squared difference from each pixel's patch to each class's nearest: (classes, rows, columns)."""
        return self.sets.distances(components(plane, self.basis), progress)
