"""The verb `segment`."""

from collections.abc import Sequence
from typing import Annotated, Any, Literal

import numpy as np

from ..bank import TextureBank, check_bank
from ..core.cache import FeatureCache
from ..core.errors import TextureError
from ..core.images import label_dtype
from ..core.model import Model
from ..core.options import About, Method, resolve, verb
from ..core.progress import Callback, Progress
from ..tiling import Adapt, AnyDirection, Channels, LabellingTask, Nearby, SliceSmoothing, TileSide
from ._method import SegmentationMethod
from ._result import Finishing, Probabilities, Segmentation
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


# On an image that was not painted, this share of the confidence is withheld, by the image's unfamiliarity.
# Piecewise linear, as (from, to). It is set so that confidence matches accuracy on such images.
_DOUBT_BY_UNFAMILIARITY = (0.6, 1.0, 2.0), (0.0, 0.3, 0.45)


@verb
def segment(
    image: Any,
    bank: TextureBank,
    *,
    channel_axis: int | None = None,
    method: str | Method | None = None,
    smoothness: Smoothness = "auto",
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
) -> Segmentation:
    """Give every pixel of an image one of the bank's classes. Pixels that were painted on it keep their paint.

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
    spacing
        The size of a voxel along (z, y, x), which makes the last three axes a volume. Without it, leading axes
        are a stack of planes.
    within
        A mask of the image's shape, or of one plane's. Outside it nothing is read or computed, and the label is 0.
    channels
        The channels to use, by index or name.
    channel_names
        The names of the image's channels, by which they are matched to the bank's.
    cache
        Keeps the image's features for the next run.
    progress
        Called with the fraction done. It may cancel the job by raising.

    Returns
    -------
    Segmentation
        The labels, their confidence, and each class's probability.

    Warns
    -----
    UnfamiliarImageWarning
        If the image was not painted, and is unlike the bank's examples.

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
    if len(check_bank(bank).classes) < 2:
        raise TextureError(
            f"The bank has only one class ({bank.name_of(bank.classes[0])}), and segment needs two or more. "
            "Paint a second texture with another label, or use classify to find this one texture."
        )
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
    )
    learned = 0.05 + 0.25 * task.surveyed
    model = _learn(chosen, task, None if smoothness == "auto" else smoothness, report.part(0.05, learned))
    unfamiliarity = task.examples.unfamiliarity
    values = np.array(bank.classes, label_dtype(bank.classes))
    finishing = Finishing(values, float(np.interp(unfamiliarity, *_DOUBT_BY_UNFAMILIARITY)))
    dtypes = [values.dtype, np.dtype(np.float32)]
    (labels, confidence), again = task.apply(
        model, finishing.labels, dtypes, report.part(learned, 1), tile=tile, slice_smoothing=slice_smoothing
    )
    return Segmentation(labels, confidence, Probabilities(again, finishing, confidence), unfamiliarity)


def _learn(
    method: SegmentationMethod, task: LabellingTask, smoothness: float | None, progress: Progress
) -> Model[Any]:
    training, count = task.training_patches(), len(task.bank.classes)
    if (
        method._learns_from_itself
        and task.examples.maps
        and training[0].classes.ndim == task.image.stack.ndim
    ):
        first = method._learn(training, count, smoothness, progress.part(0, 0.3))
        training += task.own_labels(first, training, progress.part(0.3, 0.7))
        progress = progress.part(0.7, 1)
    return method._learn(training, count, smoothness, progress)
