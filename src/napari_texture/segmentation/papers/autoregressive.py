"""The parametric baseline: a two-dimensional autoregressive model of each class."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any, Literal

import numpy as np

from ...core.features import colour_basis
from ...core.filters import box
from ...core.intensity import ScaledImage
from ...core.matrices import product
from ...core.model import Model, Prediction, TrainingPatch
from ...core.options import option
from ...core.potts import Prior
from ...core.progress import Progress
from ...core.pyramid import replicate
from ...core.search import PATCHES, components, gather, gather_all, painted_sites, sites_of, square
from ...core.threads import spread
from .._method import SegmentationMethod
from . import smoothing as shared

_BLOCK = 8  # pixels a side: larger blocks judge more surely, and blur borders
_BATCH = 8192  # pixels in one piece of work: less overhead against the cache
# No prediction is taken to be better than this variance, in an image of unit spread.
_NOISE = 1e-4
# Brings log-likelihoods per pixel to the scale of relative distances, which the prior is made for.
_NATS = 4


@dataclass(frozen=True, kw_only=True)
class AutoregressiveSegmentation(SegmentationMethod):
    """Each class predicts a pixel linearly from its neighbours, and the best predictor of a block takes it.

    This is the thesis's parametric baseline. Each class's coefficients are fitted by least squares. Its errors are
    summed over blocks, as they are (equation 6.7) or as a Gaussian likelihood (5.10). Checkerboard ICM then applies
    the Potts prior, whose weight is `smoothness`. The comparison in section 6.4 is ``blocks=True`` with
    ``smoothness=0``.

    Notes
    -----
    The model has a constant term, so that results do not depend on the data's zero. Brightness and each colour
    component have a model of their own. A slight ridge keeps the fit stable when little is painted, and at most
    16,384 pixels of a class are fitted. Errors are scaled as distances are in `PatchSegmentation`. The thesis's
    distinct blocks are 9 × 9; here they are 8 × 8, so that they fall alike in every tile of a large image.

    References
    ----------
    A thesis on example-based image processing (our copy has no title, author or date), sections 5.10 and 6.4, and
    appendix C.
    """

    name = "autoregressive"

    size: Literal[3, 5, 7, 9, 11, 13, 15] = option(9, "The width of the neighbourhood that predicts a pixel.")
    causal: bool = option(True, "Predict only from the rows above and the pixels to the left.")
    criterion: Literal["error", "likelihood"] = option(
        "error", "Compare classes by the absolute error of prediction, or by Gaussian likelihood."
    )
    blocks: bool = option(False, "Label distinct 8×8 blocks, not each pixel by the 9×9 block round it.")
    order: int = shared.order_option(50)
    sweeps: int = shared.sweeps_option(12)

    def _learn(
        self, training: Sequence[TrainingPatch], count: int, smoothness: float | None, progress: Progress
    ) -> Model[Any]:
        basis = colour_basis(training)
        images = [components(patch.plane, basis) for patch in training]
        offsets = square(self.size)
        centre = len(offsets) // 2
        offsets = offsets[: centre + 1] if self.causal else offsets

        def fit(label: int) -> list[tuple[Any, ...]]:
            sites = painted_sites([patch.classes for patch in training], label, PATCHES)
            samples = gather_all(images, sites, offsets).reshape(-1, len(basis), len(offsets))
            return list(zip(*(_fit(own, centre) for own in samples.swapaxes(0, 1)), strict=True))

        fits = spread(fit, range(count), progress)
        filters, constants, variances = (np.array(each, np.float32) for each in zip(*fits, strict=True))
        prior = shared.potts_prior(self.order, smoothness)
        return _Predictors(self, basis, offsets, filters.transpose(1, 2, 0), constants.T, variances.T, prior)


def _fit(samples: np.ndarray, centre: int) -> tuple[np.ndarray, float, float]:
    """The filter and the constant that turn a neighbourhood into its error of prediction, and that error's variance."""
    mean = samples.mean(0, dtype=np.float64)
    centred = samples - mean
    covariance = np.einsum("ni,nj->ij", centred, centred) / len(samples)
    # As if there were one more sample, of white noise as strong as the image.
    covariance += (_NOISE + covariance[centre, centre] / len(samples)) * np.eye(len(mean))
    # The centre's row of the inverse holds the solution of the normal equations, and its residual variance.
    values, vectors = np.linalg.eigh(covariance)
    precision = (vectors * vectors[centre] / values).sum(1)
    weights = precision / precision[centre]
    return weights, -(weights * mean).sum(), 1 / precision[centre]


def _block_means(values: np.ndarray) -> np.ndarray:
    for axis in (1, 2):
        starts = np.arange(0, values.shape[axis], _BLOCK)
        lengths = np.diff(starts, append=values.shape[axis]).astype(np.float32)
        values = np.add.reduceat(values, starts, axis) / (lengths[:, None] if axis == 1 else lengths)
    return values


@dataclass(frozen=True)
class _Predictors(shared.FixedModel):
    """`filters` is (components, offsets, classes); `constants` and `variances` are (components, classes)."""

    method: AutoregressiveSegmentation
    basis: np.ndarray
    offsets: np.ndarray
    filters: np.ndarray
    constants: np.ndarray
    variances: np.ndarray
    prior: Prior

    @property
    def reach(self) -> int:
        spacing = _BLOCK if self.method.blocks else 1
        return self.method.size // 2 + _BLOCK + spacing * self.method.sweeps * shared.radius_of(self.prior)

    def describe(self, plane: ScaledImage, progress: Progress) -> Prediction:
        misfit = self._misfit(components(plane, self.basis), progress.part(0, 0.6))
        costs = _block_means(misfit) if self.method.blocks else box(misfit, _BLOCK // 2)
        costs = shared.relative(costs) if self.method.criterion == "error" else _NATS * costs
        result = shared.smoothed(costs, self.prior, self.method.sweeps, progress.part(0.6, 1))
        if not self.method.blocks:
            return result
        return Prediction(*(replicate(each, plane.shape, _BLOCK) for each in result))

    def _misfit(self, pixels: np.ndarray, progress: Progress) -> np.ndarray:
        """Each class's absolute error or negative log-likelihood, as (classes, rows, columns)."""
        sites = sites_of(np.ones(pixels.shape[1:], bool))
        misfit = np.zeros((self.filters.shape[2], len(sites)), np.float32)

        def predict(start: int) -> None:
            batch = slice(start, start + _BATCH)
            for component, *model in zip(pixels, self.filters, self.constants, self.variances, strict=True):
                filters, constants, variances = model[0], model[1][:, None], model[2][:, None]
                windows = gather(component[None], sites[batch], self.offsets)
                errors = product(windows, filters).T.copy() + constants
                if self.method.criterion == "error":
                    misfit[:, batch] += np.abs(errors)
                else:
                    misfit[:, batch] += (errors**2 / variances + np.log(variances)) / 2

        spread(predict, range(0, len(sites), _BATCH), progress)
        return misfit.reshape(-1, *pixels.shape[1:])
