"""The verb `classify`."""

import math
from collections.abc import Sequence
from functools import partial
from typing import Any

import numpy as np

from ..bank import TextureBank, check_bank
from ..core.cache import FeatureCache
from ..core.errors import TextureError
from ..core.images import label_dtype
from ..core.model import Prediction
from ..core.options import Method, resolve, verb
from ..core.progress import Callback, Progress
from ..tiling import Adapt, AnyDirection, Channels, LabellingTask, Nearby, SliceSmoothing, TileSide
from ._method import ClassificationMethod, Detector, DetectorSet, TooLittlePaintError
from ._result import BEST_UNPAINTED, Classification, LabelRule, Strictness
from ._table import METHODS

# Fewer painted pixels than this cannot show how much a texture varies.
LEAST_PAINT = 200


@verb
def classify(
    image: Any,
    bank: TextureBank,
    *,
    channel_axis: int | None = None,
    method: str | Method | None = None,
    strictness: Strictness = 0.5,
    nearby: Nearby = "auto",
    adapt: Adapt = "auto",
    any_direction: AnyDirection = False,
    spacing: Sequence[float] | None = None,
    within: Any = None,
    channels: Channels = None,
    channel_names: Sequence[str] | None = None,
    slice_smoothing: SliceSmoothing = 0.0,
    tile: TileSide = "auto",
    cache: FeatureCache | None = None,
    progress: Callback | None = None,
) -> Classification:
    """Find the bank's textures in an image, and give 0 to whatever is none of them. Painted pixels keep their paint.

    Parameters
    ----------
    image
        A plane or a stack of planes, of any numeric dtype. NaN, infinite and masked pixels are missing data.
        For a dask or zarr array only a sample is read now, and the results are lazy dask arrays.
    bank
        Examples of one or more classes, with as many channels as the image, and at least 200 painted pixels
        of each.
    channel_axis
        The image's axis of channels, if it has one.
    method
        A method's name, or its dataclass of options. Left out, the best one is used.
    spacing, within, channels, channel_names
        As for `segment`.
    cache
        Keeps the image's features for the next run.
    progress
        Called with the fraction done. It may cancel the job by raising.

    Returns
    -------
    Classification
        The labels, and how well each pixel fits each class.

    Warns
    -----
    UnfamiliarImageWarning
        If the image was not painted, is unlike the bank's examples, and shows nothing like them.

    Examples
    --------
    >>> import numpy as np, napari_texture as nt
    >>> from skimage import data
    >>> brick, grass = data.brick(), data.grass()
    >>> bank = nt.TextureBank.from_images({1: grass[:256]})
    >>> labels = nt.classify(np.hstack([brick[256:], grass[256:]]), bank).labels
    >>> int(labels[128, 100]), int(labels[128, 900])
    (0, 1)
    """
    chosen = resolve(method, METHODS, "classify")
    report = Progress(progress)
    if short := [value for value, painted in check_bank(bank).painted.items() if painted < LEAST_PAINT]:
        raise TextureError(" ".join(_ask_for_paint(bank, value, LEAST_PAINT) for value in short))
    task = LabellingTask.of(
        image,
        bank,
        chosen,
        report.part(0, 0.05),
        channel_axis=channel_axis,
        spacing=spacing,
        within=within,
        channels=channels,
        channel_names=channel_names,
        nearby=nearby,
        adapt=adapt,
        any_direction=any_direction,
        cache=cache,
        is_open_ended=True,
    )
    learned = 0.05 + 0.15 * task.surveyed
    steps = report.part(0.05, learned).each(bank.classes)
    detectors = DetectorSet([_learn(chosen, task, value, part) for value, part in steps])
    rule = LabelRule(chosen, tile)
    (labels, *maps), _ = task.apply(
        detectors,
        partial(_finish, rule, bank.classes, strictness),
        [label_dtype(bank.classes), *[np.dtype(np.float32)] * len(bank.classes)],
        report.part(learned, 1),
        tile=tile,
        slice_smoothing=slice_smoothing,
        finish_reach=chosen._choice_reach,
    )
    return Classification(
        labels, dict(zip(bank.classes, maps, strict=True)), strictness, rule, task.examples.unfamiliarity
    )


def _learn(
    method: ClassificationMethod, task: LabellingTask, value: int, progress: Progress
) -> Detector[Any]:
    bank = task.bank.select(value)
    try:
        return method._learn(task.training_patches(bank), progress)
    except TooLittlePaintError as error:
        needed = math.ceil(bank.painted[value] * error.factor)
        raise TextureError(f"{_ask_for_paint(bank, value, needed)} {error.hint}".strip()) from None


def _ask_for_paint(bank: TextureBank, value: int, needed: int) -> str:
    painted = bank.painted[value]
    return (
        f"The example of {bank.name_of(value)} is too small to calibrate on: it has {painted} of the "
        f"{needed} pixels needed. Paint at least {needed - painted} more."
    )


def _finish(
    rule: LabelRule,
    classes: tuple[int, ...],
    strictness: float,
    decision: Prediction,
    valid: np.ndarray,
    paint: np.ndarray | None,
) -> list[np.ndarray]:
    fit = [each.clip(0, BEST_UNPAINTED) * valid for each in decision.scores]
    for index, own in enumerate(fit if paint is not None else ()):
        own[(paint == index) & valid] = 1
    return [*rule.label_tile(classes, strictness, fit), *fit]
