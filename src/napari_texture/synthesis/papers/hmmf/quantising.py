"""An example quantised to a few labels, and the way back from labels to its pixels."""

from typing import NamedTuple

import numpy as np

from ....core.intensity import ScaledImage
from ....core.pyramid import replicate
from ....core.search import fitting, gather, nearest, sites_of
from ....core.search.patchmatch import Target
from ..._method import FillTask
from ..pixelwise import neighbourhoods, palette

_BATCH = 8192  # cliques searched at once: less overhead against memory
# Cliques get two random coordinates up to this, in the example's spread, so that near ties are drawn by lot. More
# brings back more of the grain that the labels lose, and makes edges rougher.
_CHANCE = 3.0


class QuantisedExample(NamedTuple):
    """Each label has a mean colour in `colours`, a share of the example in `priors`, and a `typical` pixel."""

    labels: np.ndarray
    valid: np.ndarray
    colours: np.ndarray
    priors: np.ndarray
    typical: np.ndarray

    @classmethod
    def of(cls, source: ScaledImage, most: int, *, even: bool) -> "QuantisedExample":
        """Quantise to at most `most` labels, as `palette` does."""
        values = source.pixels[:, source.valid].T
        labels = np.zeros(source.shape, np.int32)
        labels[source.valid] = classes = palette(values, most, even=even)
        colours = np.stack([values[classes == label].mean(0) for label in range(classes.max() + 1)])
        priors = (np.bincount(classes) / len(classes)).astype(np.float32)
        typical = np.flatnonzero(source.valid)[nearest(values, colours).index]
        return cls(labels, source.valid, colours, priors, typical)

    def patterns(self, offsets: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """The distinct cliques of labels, as (patterns, offsets), and how often each occurs."""
        cliques = gather(self.labels[None], sites_of(fitting(self.valid, offsets)), offsets).astype(np.uint8)
        keys = cliques.view(f"V{cliques.shape[1]}")[:, 0]
        _, first, counts = np.unique(keys, return_index=True, return_counts=True)
        return cliques[first], counts

    def origins(self, task: FillTask, made: np.ndarray, offsets: np.ndarray, step: int) -> np.ndarray:
        """For each wanted label in `made`, the example's pixel of that label whose clique is nearest.

        The canvas's pixels lie `step` of the example's apart.
        """
        canvas, rng = task.canvas, task.rng
        origins, sites = self.typical[made], sites_of(fitting(self.valid, offsets * step))
        pixels = np.ascontiguousarray(np.moveaxis(self.colours[self.labels], -1, 0))
        present = (canvas.known | canvas.wanted).astype(np.float32)
        target = Target(np.ascontiguousarray(np.moveaxis(self.colours[made], -1, 0)), present, canvas.wraps)
        for label, report in task.progress.each(range(len(self.colours))):
            own, wanted = sites[self.labels[*sites.T] == label], sites_of(canvas.wanted & (made == label))
            if len(own) and len(wanted):
                examples = np.hstack(
                    [gather(pixels, own, offsets * step), _CHANCE * rng.random((len(own), 2), np.float32)]
                )
                for batch, part in report.each(np.array_split(wanted, len(wanted) // _BATCH + 1)):
                    values, weights = neighbourhoods(target, batch, offsets)
                    draws = _CHANCE * rng.random((len(batch), 2), np.float32)
                    queries = np.hstack([values, draws]), np.hstack([weights, np.ones_like(draws)])
                    match = nearest(examples, *queries, progress=part)
                    origins[*batch.T] = own[match.index] @ (self.labels.shape[1], 1)
        return origins

    def between(self, origins: np.ndarray, shape: tuple[int, ...], step: int) -> np.ndarray:
        """Labels for a grid twice as fine as that of `origins`: the example's own, `step` on from each origin."""
        rows, columns = np.indices(shape, sparse=True)
        shift = step * (rows % 2 * self.labels.shape[1] + columns % 2)
        return self.labels.take(replicate(origins, shape) + shift, mode="clip")
