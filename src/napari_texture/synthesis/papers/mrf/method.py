"""Synthesis from a nonparametric Markov random field, whole or factorised over cliques."""

import math
from dataclasses import dataclass, replace
from functools import partial
from typing import ClassVar, Literal

import numpy as np

from ....core.intensity import ScaledImage
from ....core.neighbourhoods import major_cliques, radius
from ....core.options import option
from ....core.pyramid import decimate, gaussian_pyramid
from ....core.search import fitting, gather, sites_of, square
from ..._method import Canvas, FillResult, FillTask, SynthesisMethod, copied
from ..._source import squares
from .densities import CliqueDensity, ParzenDensity, TemperedDensity
from .relaxation import Density, LevelExample, relax

_TRIAL_SIDE = 64  # pixels: a larger trial is judged more surely, and more slowly
_ADEQUATE = 0.05  # a trial will do within this of the least error: more prefers smaller, faster orders
_FEWEST_PATCHES = 64  # at a scale that is judged
_SAMPLER = "Take each pixel's most probable value, or draw one."
_SMOOTHING = "The Parzen window's width, as a share of the thesis's. Wider is more general, and flatter."


@dataclass(frozen=True, kw_only=True)
class NonparametricMRF(SynthesisMethod):
    """A Markov random field learned without parameters, relaxed from coarse to fine. Slow.

    A Parzen density of each pixel given its neighbours, on grids made by decimation. Every pixel has a temperature
    that falls as its neighbours' do, and coding sets of pixels are relaxed in parallel.

    Decided here: one window width serves all states, and it is a quarter of equation 5.11's (``smoothing=1``), whose
    full width makes thin lines fade away; ICM draws a pixel at random while none of its neighbours has any
    confidence; colours are sorted into `states` classes, and more than four channels are compared by principal
    components; of a large example 181² pixels are used; and in a hole, each grid learns from the example's grid at
    every shift.

    The thesis picks the order by eye; ``order="auto"`` makes a 64² trial at orders 1, 2, 4, 8 and 18 and takes the
    smallest whose patches, at three scales, are distributed nearly as like the example's as the best's.

    References
    ----------
    R. Paget and I. D. Longstaff, "Texture Synthesis via a Noncausal Nonparametric Multiscale Markov Random Field",
    *IEEE Transactions on Image Processing* 7, 925-931, 1998.

    R. D. Paget, *Nonparametric Markov Random Field Models for Natural Texture Images*, PhD thesis, The University of
    Queensland, 1999, chapters 5 and 7.
    """

    name = "mrf"
    _most_source = 2**15
    _trial_orders: ClassVar[tuple[int, ...]] = (1, 2, 4, 8, 18)

    order: int | Literal["auto"] = option(
        8,
        "The neighbourhood's squared radius: 2 is 3 × 3, 8 is 5 × 5. 'auto' finds the smallest that works.",
        low=1,
        high=32,
    )
    levels: int | Literal["auto"] = option(
        "auto", "The most grids, each half the size of the last.", low=1, high=14
    )
    sampler: Literal["icm", "gibbs"] = option("icm", _SAMPLER)
    smoothing: float = option(0.25, _SMOOTHING, low=0.01, high=10)
    states: int = option(
        256, "The most grey levels or colours that the density tells apart.", low=2, high=1024
    )

    @property
    def _width(self) -> int:
        return 3 if self.order == "auto" else 2 * radius(self.order) + 1

    def _density(self, grid: LevelExample, order: int) -> Density:
        return ParzenDensity(grid, order, self.states, self.smoothing)

    def _fill(self, task: FillTask) -> FillResult:
        task = task.in_few_channels()
        order = self.order
        if order == "auto":
            order, task = self._smallest_order(task.during(0, 0.4)), task.during(0.4, 1)
        learn = partial(self._density, order=order)
        return relax(task, order, self._height(task), self.sampler == "gibbs", learn)

    def _height(self, task: FillTask) -> int:
        """The number of grids: step 1 of the thesis's algorithm, as far as a masked example has any pixels."""
        levels = 1 + int(math.log2(min(*task.source.shape, *task.canvas.shape)))
        if task.canvas.known.any():  # a grid much wider than the hole would only step over it
            levels = min(levels, int(math.log2(task.canvas.depth)) + 1)
        levels = levels if self.levels == "auto" else min(levels, self.levels)
        while not decimate(task.source.valid, 2 ** (levels - 1)).any():
            levels -= 1
        return levels

    def _smallest_order(self, task: FillTask) -> int:
        source = task.source
        orders = [order for order in self._trial_orders if squares(source.valid, 2 * radius(order) + 1).any()]
        canvas = Canvas.blank(len(source.pixels), np.ones((_TRIAL_SIDE, _TRIAL_SIDE), bool))
        errors = []
        for order, report in task.progress.each(orders):
            trial = replace(self, order=order)._fill(
                FillTask(source, canvas, task.rng, report, lambda _: None)
            )
            errors.append(_unlikeness(source, copied(source.pixels, trial.origins)))
        return orders[int(np.argmax(np.array(errors) <= min(errors) + _ADEQUATE))]


@dataclass(frozen=True, kw_only=True)
class StrongMRF(NonparametricMRF):
    """The same field with its density factorised over small cliques. Slow, and keeps only low-order statistics.

    The "simple estimate", a product over the neighbourhood's major cliques, which is the one that the thesis
    synthesises with. Its iterative proportional fitting is not offered.

    Decided here: each state's density is normalised by its own number of samples (section 7.6.1) and the state's
    share of the example enters once, not once for each clique; states are of equal size where the values allow,
    which makes the two readings agree. The bare product is so peaked that irregular textures collapse into flat
    extremes, so it is tempered and the proportions are held; ``evidence=20000, hold_proportions=False`` gives the
    thesis's own. ``order="auto"`` tries orders up to 8.

    References
    ----------
    R. D. Paget, *Nonparametric Markov Random Field Models for Natural Texture Images*, PhD thesis, The University of
    Queensland, 1999, sections 6.6 and 7.7.
    """

    name = "strong-mrf"
    _trial_orders = (1, 2, 4, 8)

    sampler: Literal["icm", "gibbs"] = option("gibbs", _SAMPLER)
    smoothing: float = option(0.5, _SMOOTHING, low=0.01, high=10)
    states: int = option(16, "The most grey levels or colours that the density tells apart.", low=2, high=256)
    clique_size: int = option(
        3, "The most sites in a clique: the order of the statistics kept.", low=2, high=9
    )
    samples: int = option(
        2048, "How many of the example's neighbourhoods estimate the densities.", low=256, high=2**15
    )
    evidence: int = option(
        12, "How many independent cliques the product counts as, at most. Fewer is more random.", low=1
    )
    hold_proportions: bool = option(True, "Keep each grey level about as common as it is in the example.")

    def __post_init__(self) -> None:
        super().__post_init__()
        largest = self._trial_orders[-1] if self.order == "auto" else self.order
        major_cliques(largest, self.clique_size)  # raises if there are too many

    def _density(self, grid: LevelExample, order: int) -> Density:
        density = CliqueDensity(grid, order, self.clique_size, self.states, self.samples, self.smoothing)
        power = min(self.evidence / len(major_cliques(order, self.clique_size)), 1)
        return TemperedDensity(density, power, self.hold_proportions)


def _unlikeness(example: ScaledImage, trial: np.ndarray) -> float:
    """How the two pictures' patches differ in distribution, as a share of the example's spread, over three scales.

    Distributions are compared along random directions. Unlike nearest patches, that does not reward copying.
    """
    offsets, errors = square(5), []
    directions = np.random.default_rng(0).normal(size=(len(offsets) * len(trial), 32))
    pyramids = (gaussian_pyramid(pixels, 3) for pixels in (example.pixels, trial))
    for level, pair in enumerate(zip(*pyramids, strict=True)):
        masks = decimate(example.valid, 2**level), np.ones(pair[1].shape[1:], bool)
        sites = [sites_of(fitting(mask, offsets)) for mask in masks]
        if len(sites[0]) >= _FEWEST_PATCHES:
            real, made = (
                np.quantile(gather(pixels, own, offsets) @ directions, np.linspace(0.02, 0.98, 25), axis=0)
                for pixels, own in zip(pair, sites, strict=True)
            )
            errors.append(np.abs(real - made).mean() / max(real.std(0).mean(), 1e-6))
    return float(np.mean(errors)) if errors else 0.0
