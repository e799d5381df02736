"""The verb `segment`."""

from dataclasses import dataclass
from functools import partial
from typing import Annotated, Any, Literal

import numpy as np

from ..bank import TextureBank
from ..core.cache import FeatureCache
from ..core.errors import TextureError
from ..core.images import label_dtype
from ..core.model import Prediction
from ..core.options import About, Method, resolve, verb
from ..core.progress import Callback, Progress
from ..tiling import LabellingTask, SliceSmoothing, TileSide
from ._table import METHODS

Smoothness = Annotated[
    float | Literal["auto"],
    About(
        'How strongly neighbouring pixels are drawn to one class: 0 not at all, 1 for large regions. "auto" '
        "chooses from the image.",
        low=0,
        high=100,
    ),
]


@dataclass(frozen=True, eq=False)
class Segmentation:
    """What `segment` found. Both arrays have the image's shape without its channel axis.

    Attributes
    ----------
    labels
        The bank's own label values, and 0 where the image's data are missing.
    confidence
        How probable the method finds each pixel's label, from 0 to 1, as float32.
    """

    labels: Any
    confidence: Any


@verb
def segment(
    image: Any,
    bank: TextureBank,
    *,
    channel_axis: int | None = None,
    method: str | Method | None = None,
    smoothness: Smoothness = "auto",
    slice_smoothing: SliceSmoothing = 0.0,
    tile: TileSide = "auto",
    cache: FeatureCache | None = None,
    progress: Callback | None = None,
) -> Segmentation:
    """Give every pixel of an image one of the bank's classes.

    Parameters
    ----------
    image
        A plane or a stack of planes, of any numeric dtype. NaN, infinite and masked pixels are missing data.
        For a dask or zarr array only a sample is read now, and the results are lazy dask arrays.
    bank
        Examples of two or more classes, with as many channels as the image.
    channel_axis
        The image's axis of channels, if it has one.
    method
        A method's name, or its dataclass of options. Left out, the best one is used.
    cache
        Keeps the image's features for the next run.
    progress
        Called with the fraction done. It may cancel the job by raising.

    Examples
    --------
    >>> import numpy as np, napari_texture as nt
    >>> from skimage import data
    >>> brick, grass = data.brick(), data.grass()
    >>> bank = nt.TextureBank.from_images({1: brick[:256], 2: grass[:256]})
    >>> labels = nt.segment(np.hstack([brick[256:], grass[256:]]), bank).labels
    >>> int(labels[128, 100]), int(labels[128, 900])
    (1, 2)
    """
    chosen = resolve(method, METHODS, "segment")
    report = Progress(progress)
    task = LabellingTask.of(
        image, bank, channel_axis=channel_axis, tile=tile, cache=cache, progress=report.part(0, 0.02)
    )
    if len(bank.classes) < 2:
        raise TextureError(
            f"The bank has only one class ({bank.name_of(bank.classes[0])}), and segment needs two or more. "
            "Paint a second texture with another label, or use classify to find this one texture."
        )
    learned = 0.02 + 0.28 * task.surveyed
    strength = None if smoothness == "auto" else smoothness
    model = chosen._learn(task.training_patches(), len(bank.classes), strength, report.part(0.02, learned))
    values = np.array(bank.classes, label_dtype(bank.classes))
    labels, confidence = task.apply(
        model,
        partial(_finish, values),
        [values.dtype, np.dtype(np.float32)],
        report.part(learned, 1),
        slice_smoothing=slice_smoothing,
    )
    return Segmentation(labels, confidence)


def _finish(values: np.ndarray, decision: Prediction, valid: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    labels = values.take(decision.choice)
    confidence = np.take_along_axis(decision.scores, decision.choice[None], 0)[0].clip(0, 1)
    return labels * valid, np.where(valid, confidence, 0)
