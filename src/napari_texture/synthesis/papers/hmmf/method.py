"""Synthesis by a hidden Markov measure field: optimising each pixel's label probabilities."""

from dataclasses import dataclass
from typing import Literal, NamedTuple

import numpy as np

from ....core.intensity import ScaledImage
from ....core.options import option
from ....core.progress import Progress
from ....core.pyramid import decimate, replicate
from ....core.search import fitting, nearest, sites_of, square
from ..._method import Canvas, FillResult, FillTask, SynthesisMethod, blur_present
from .energy import Energy, Mixture
from .quantising import QuantisedExample

_CLUSTER_ROUNDS = 3  # of k-means: better centres against time
_PACE = 2  # iterations that certainty takes to move one pixel on: slower leaves fewer clashes
_SIMPLE = 64  # the most distinct cliques that a simple texture has
_PREVIEWS = 8
_LEVELS = 3  # grids for a photograph: more keeps wider structure, from fewer distinct cliques
_FEWEST_CLIQUES = 256  # that the coarsest grid must find in the example
_BLUR = 0.4  # in steps of the grid: aliasing against contrast
# A grid that starts from a coarser one is stirred by this much noise, and each pixel optimised for so many
# iterations: more of either departs further from that start.
_STIRRING, _REFINING = 0.2, 5
_BAND = 1024  # pixels of such a grid that start at once: with fewer, the weights adapt more often, and more slowly


class _Schedule(NamedTuple):
    """A pixel is freed over `ramp` iterations and optimised for `stay`.

    A component's log weight follows its own surplus by `gain` and its labels' by `label_gain`, up to `largest`.
    """

    variance: float
    noise: float
    ramp: int
    stay: int
    gain: float
    label_gain: float
    largest: float


# A simple texture needs strong draws to break its symmetry, and gentle weights that never outvote its few patterns.
# A photograph needs narrow components and strong weights, or it settles into flat regions.
_SCHEDULES = {
    True: _Schedule(0.5, 0.02, 30, 80, 0.35, 0, 1),
    False: _Schedule(0.15, 0.5, 6, 10, 1.5, 0.6, 20),
}


@dataclass(frozen=True, kw_only=True)
class HMMFSynthesis(SynthesisMethod):
    """Optimises a field of label probabilities, outwards from the centre. Slow.

    The example is quantised to labels, and its cliques make a mixture of Gaussians. Each iteration takes a line
    search down the gradient on the simplex and draws new labels, which feed the image term. Probabilities are held
    near the class priors except where certainty has diffused from the centre, or from a hole's edge; and the
    components' weights are adjusted so that each is used as much as in the example.

    Decided here: a clique's potential is minus the logarithm of the mixture; if there are more distinct cliques
    than `components`, they are clustered by k-means and each cluster's most central member is its mean; the
    variance is not the paper's 1, which blurs, but 0.5 for up to 64 distinct cliques and 0.15 for more; certainty
    spreads at a steady half pixel an iteration, and a pixel is left alone 10 to 80 iterations after that reaches
    it; and each label becomes the example pixel of that label whose neighbourhood of labels is nearest, which
    brings back the tones between the labels.

    The paper stops at simple textures, on one grid. A photograph's structure is wider than a clique, so for more
    than 64 distinct cliques ``levels="auto"`` anneals on a grid four times coarser, and refines that twice.

    References
    ----------
    A paper on texture synthesis with hidden Markov measure fields (our copy has no title, author or date), section 2.
    """

    name = "hmmf"
    _most_source = 2**15

    labels: int = option(
        6, "The number of grey levels or colours that the example is quantised to.", low=2, high=32
    )
    window: int = option(5, "The cliques' width.", low=3, high=11)
    components: int = option(1536, "The most Gaussians in the mixture.", low=2, high=8192)
    variance: float | Literal["auto"] = option(
        "auto", "Each Gaussian's variance. Less follows the example more strictly.", low=0.05, high=10
    )
    levels: int | Literal["auto"] = option(
        "auto", "The most grids, each half the size of the last. The paper has 1.", low=1, high=6
    )
    annealing: bool = option(
        True, "Let the texture form outwards from one place, so that no two regions clash."
    )
    hold_proportions: bool = option(True, "Keep each pattern about as common as it is in the example.")

    @property
    def _width(self) -> int:
        return self.window | 1

    def _fill(self, task: FillTask) -> FillResult:
        task, origins = task.in_few_channels(), None
        for level in reversed(range(self._height(task))):
            part = task.during(0 if origins is None else 4.0 ** -(level + 1), 4.0**-level)
            origins = self._fill_grid(part, 2**level, origins)
        assert origins is not None
        return FillResult(origins)

    def _fill_grid(self, task: FillTask, step: int, coarser: np.ndarray | None) -> np.ndarray:
        """The origins of one pixel in `step` each way, starting from those of the `coarser` grid."""
        source, canvas, offsets = task.source, task.canvas, square(self._width)
        seen = ScaledImage(_seen_from(step, source.pixels, source.valid), source.valid)
        example = QuantisedExample.of(seen, self.labels, even=step > 1)
        parts = _seen_from(step, canvas.pixels, canvas.known), canvas.known, canvas.wanted
        pixels, known, wanted = (decimate(each, step) for each in parts)
        shape = known.shape
        labels = np.zeros(shape, np.int32) if coarser is None else example.between(coarser, shape, step)
        labels[known] = nearest(example.colours, pixels[:, known].T).index
        grid = task._replace(
            canvas=Canvas(pixels, known, wanted, canvas.wraps),
            show=lambda made: task.show(lambda: FillResult(replicate(made().origins, canvas.shape, step))),
        )
        mixture = self._learn(example, offsets * step, task.rng, task.progress.part(0, 0.1))
        made = self._optimise(grid.during(0.1, 0.8), mixture, example, labels, begun=coarser is not None)
        return example.origins(grid.during(0.8, 1), made, offsets, step)

    def _height(self, task: FillTask) -> int:
        """The number of grids. The coarsest must find whole cliques in the example, and have room on the canvas."""
        offsets, canvas = square(self._width), task.canvas
        levels = self.levels
        if levels == "auto":
            patterns, _ = QuantisedExample.of(task.source, self.labels, even=False).patterns(offsets)
            levels = 1 if len(patterns) <= _SIMPLE else _LEVELS
        room = 2 * canvas.depth if canvas.known.any() else min(canvas.shape)
        while levels > 1 and not (
            room >= self._width * (step := 2 ** (levels - 1))
            and canvas.wanted[::step, ::step].any()
            and fitting(task.source.valid, offsets * step).sum() >= _FEWEST_CLIQUES
        ):
            levels -= 1
        return levels

    def _learn(
        self, example: QuantisedExample, offsets: np.ndarray, rng: np.random.Generator, progress: Progress
    ) -> Mixture:
        patterns, counts = example.patterns(offsets)
        is_simple = len(patterns) <= min(_SIMPLE, self.components)
        if len(patterns) > self.components:
            vectors = example.colours[patterns].reshape(len(patterns), -1)
            drawn = rng.choice(len(vectors), self.components, replace=False, p=counts / counts.sum())
            centres = vectors[drawn]
            for _, report in progress.each(range(_CLUSTER_ROUNDS)):
                clusters = nearest(centres, vectors, progress=report).index
                sizes = np.bincount(clusters, counts)
                sums = np.stack([np.bincount(clusters, counts * each) for each in vectors.T], 1)
                centres = sums[sizes > 0] / sizes[sizes > 0, None]
            patterns, counts = patterns[nearest(vectors, centres).index], sizes[sizes > 0]
        schedule = _SCHEDULES[is_simple]
        variance = schedule.variance if self.variance == "auto" else self.variance
        return Mixture(patterns.astype(np.int32), counts / counts.sum(), variance, schedule.noise, is_simple)

    def _optimise(
        self, task: FillTask, mixture: Mixture, example: QuantisedExample, labels: np.ndarray, begun: bool
    ) -> np.ndarray:
        """The most probable labels, given those of the known pixels and, if `begun`, a guess at the others."""
        canvas, rng, offsets, priors = task.canvas, task.rng, square(self._width), example.priors
        schedule = _SCHEDULES[mixture.is_simple]
        field = np.eye(len(priors), dtype=np.float32)[labels]
        field *= (canvas.known | (canvas.wanted & begun))[..., None]
        task.progress(0)
        order = sites_of(canvas.wanted)
        if begun:
            ramp, stay, stir = 1, _REFINING, _STIRRING
            times = np.arange(len(order)) // _BAND
        else:
            ramp, stay, stir = schedule.ramp, schedule.stay, 1 / schedule.ramp
            times = _arrivals(canvas)[canvas.wanted] if self.annealing else np.zeros(len(order), int)
            task.progress(0)
            order, times = order[np.argsort(times, kind="stable")], np.sort(times)
        weights = np.zeros(len(mixture.shares))
        rounds = int(times[-1]) + stay
        for turn, report in task.progress.each(range(rounds)):
            first, new, stop = np.searchsorted(times, [turn - stay + 1, turn, turn + 1])
            sites = order[first:stop]
            if not len(sites):
                continue
            freedom = np.minimum((turn + 1 - times[first:stop]) / ramp, 1).astype(np.float32)[:, None]
            field[*order[new:stop].T] += stir * rng.dirichlet(priors * len(priors), stop - new)
            field[*sites.T] *= freedom / field[*sites.T].sum(1, keepdims=True)
            chances = (field[*sites.T] + (1 - freedom) * priors).cumsum(1)[:, :-1]
            drawn = (chances < rng.random((len(sites), 1))).sum(1)
            energy = Energy(mixture, weights, field, canvas.wraps, sites, drawn, offsets)
            usage = energy.descend(freedom, report)
            if self.hold_proportions:
                of_labels = _surplus(field[*sites.T].sum(0), priors)[mixture.patterns].sum(1)
                weights -= schedule.gain * _surplus(usage, mixture.shares) + schedule.label_gain * of_labels
                weights = weights.clip(-schedule.largest, schedule.largest)
            if turn % (rounds // _PREVIEWS + 1) == 0:
                task.show(lambda: FillResult(example.typical[field.argmax(2)]))
        return field.argmax(2)


def _surplus(amounts: np.ndarray, shares: np.ndarray) -> np.ndarray:
    """The logarithm of each amount over its due share of them all."""
    return np.log((amounts + 1) / (shares * amounts.sum() + 1))


def _seen_from(step: int, pixels: np.ndarray, present: np.ndarray) -> np.ndarray:
    """The `present` pixels without the detail that a grid of this step cannot hold."""
    if step == 1 or not present.any():
        return pixels
    return blur_present(pixels, present, _BLUR * step)


def _arrivals(canvas: Canvas) -> np.ndarray:
    """The iteration at which certainty reaches each pixel, spreading from the known ones or from the centre."""
    from scipy.ndimage import distance_transform_edt

    start = canvas.known.copy()
    start[canvas.shape[0] // 2, canvas.shape[1] // 2] |= not start.any()
    return (distance_transform_edt(~start) * _PACE).astype(np.int32)
