"""Synthesis from a nonparametric Markov random field, whole or factorised over cliques."""

import math
from dataclasses import dataclass
from functools import partial
from typing import Literal, NamedTuple

import numpy as np

from ....core.cliques import ESTIMATE, check_estimate
from ....core.intensity import ScaledImage
from ....core.neighbourhoods import MAX_CLIQUES, major_cliques, radius
from ....core.options import option
from ....core.pyramid import decimate, gaussian_pyramid
from ....core.search import fitting, gather, sites_of, square
from ....core.search.patchmatch import Target
from ..._method import Canvas, FillResult, FillTask, SynthesisMethod, copied
from ..._source import squares
from .densities import CliqueDensity, ParzenDensity
from .relaxation import Density, LevelExample, relax
from .tempering import ScaleContrast, TemperedDensity

_TRIAL_SIDE = 64  # pixels: a larger trial is judged more surely, and more slowly
_ADEQUATE = 0.05  # a trial will do within this of the least error: more prefers smaller, faster orders
_WEAKER = 4  # times less evidence that is tried too: rough textures need little, and lattices much
_FEWEST_PATCHES = 64  # at a scale that is judged
_SAMPLER = "Take each pixel's most probable value, or draw one."
_SMOOTHING = "The Parzen window's width, as a share of the thesis's. Wider is more general, and flatter."


class _Setting(NamedTuple):
    """What trials choose: the neighbourhood's order, and the share of a strong MRF's `evidence` that is used."""

    order: int
    strength: float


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

    @property
    def _orders(self) -> tuple[int, ...]:
        """The orders that may be used."""
        return (1, 2, 4, 8, 18) if self.order == "auto" else (self.order,)

    def _candidates(self, task: FillTask) -> list[_Setting]:
        """The settings to choose from by trial, the preferred first."""
        fits = [order for order in self._orders if squares(task.source.valid, 2 * radius(order) + 1).any()]
        return [_Setting(order, 1) for order in fits]

    def _density(self, setting: _Setting, in_hole: bool, grid: LevelExample, picture: Target) -> Density:
        return ParzenDensity(grid, setting.order, self.states, self.smoothing)

    def _fill(self, task: FillTask) -> FillResult:
        task = task.in_few_channels()
        settings = self._candidates(task)
        if len(settings) == 1:
            return self._relaxed(task, settings[0])
        return self._relaxed(task.during(0.4, 1), self._first_adequate(task.during(0, 0.4), settings))

    def _relaxed(self, task: FillTask, setting: _Setting) -> FillResult:
        learn = partial(self._density, setting, bool(task.canvas.known.any()))
        return relax(task, setting.order, self._height(task), self.sampler == "gibbs", learn)

    def _height(self, task: FillTask) -> int:
        """The number of grids: step 1 of the thesis's algorithm, as far as a masked example has any pixels."""
        levels = 1 + int(math.log2(min(*task.source.shape, *task.canvas.shape)))
        if task.canvas.known.any():  # a grid much wider than the hole would only step over it
            levels = min(levels, int(math.log2(task.canvas.depth)) + 1)
        levels = levels if self.levels == "auto" else min(levels, self.levels)
        while not decimate(task.source.valid, 2 ** (levels - 1)).any():
            levels -= 1
        return levels

    def _first_adequate(self, task: FillTask, settings: list[_Setting]) -> _Setting:
        source = task.source
        canvas = Canvas.blank(len(source.pixels), np.ones((_TRIAL_SIDE, _TRIAL_SIDE), bool))
        errors = []
        for setting, report in task.progress.each(settings):
            trial = self._relaxed(FillTask(source, canvas, task.rng, report, lambda _: None), setting)
            errors.append(_unlikeness(source, copied(source.pixels, trial.origins)))
        return settings[int(np.argmax(np.array(errors) <= min(errors) + _ADEQUATE))]


@dataclass(frozen=True, kw_only=True)
class StrongMRF(NonparametricMRF):
    """The same field with its density factorised over small cliques. Slow, and keeps only low-order statistics.

    The thesis synthesises with the "simple" `estimate`, a product over the neighbourhood's major cliques (equation
    6.49). The "direct" one (6.10) takes every clique, with powers that cancel their overlaps. The thesis shows it to
    be valid only for pairs, and for those it is the same here as the simple one. The "iterative" one fits a table to
    the cliques' margins, over whether each neighbour matches or not; it is by far the slowest.

    Decided here: each state's density is normalised by its own number of samples (section 7.6.1) and the state's
    share of the example enters once, not once for each clique; states are of equal size where the values allow,
    which makes the two readings agree. Proportional fitting takes 12 cycles, and one window width for all cliques.

    The bare product is so peaked that textures collapse into a few patterns or flat extremes. So it is tempered to
    `evidence`; for an output of 64² or more, to a quarter of that if a trial is then more like the example. Every
    grid learns from the example's at all shifts. The states' proportions are held, and outside holes so is the
    contrast at scales from 2 to 16 pixels. ``evidence=20000, hold_proportions=False, smoothing=1`` gives the
    thesis's own density. ``order="auto"`` tries orders up to 8.

    References
    ----------
    R. D. Paget, *Nonparametric Markov Random Field Models for Natural Texture Images*, PhD thesis, The University of
    Queensland, 1999, sections 6.6 and 7.7.
    """

    name = "strong-mrf"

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
    hold_proportions: bool = option(
        True, "Keep the example's share of each grey level, and its contrast at each scale."
    )
    estimate: Literal["simple", "direct", "iterative"] = option("simple", ESTIMATE)

    def __post_init__(self) -> None:
        super().__post_init__()
        check_estimate(self.estimate, self._orders[-1], self.clique_size)

    @property
    def _orders(self) -> tuple[int, ...]:
        trials = (1, 2) if self.estimate == "iterative" else (1, 2, 4, 8)
        return trials if self.order == "auto" else (self.order,)

    def _candidates(self, task: FillTask) -> list[_Setting]:
        settings = super()._candidates(task)
        if self.evidence >= MAX_CLIQUES or task.canvas.wanted.sum() < _TRIAL_SIDE**2:
            return settings
        return [_Setting(order, strength) for order, _ in settings for strength in (1, 1 / _WEAKER)]

    def _density(self, setting: _Setting, in_hole: bool, grid: LevelExample, picture: Target) -> Density:
        order, size = setting.order, self.clique_size
        if self.evidence < MAX_CLIQUES:
            grid = grid._replace(sites=grid.example.valid)
        cliques = CliqueDensity(grid, order, size, self.estimate, self.states, self.samples, self.smoothing)
        counted = len(major_cliques(order, size)) if self.estimate == "simple" else 1
        power = min(self.evidence / counted, 1) * setting.strength
        is_held = self.hold_proportions and not in_hole and ScaleContrast.suits(grid)
        contrast = ScaleContrast(grid, picture) if is_held else None
        return TemperedDensity(cliques, power, self.hold_proportions, contrast)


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
