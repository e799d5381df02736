"""The verb `synthesize`."""

import numbers
from typing import Any

import numpy as np

from ..core.errors import TextureError
from ..core.images import Stack, check_image, check_overlay
from ..core.options import Method, resolve, verb
from ..core.progress import Callback, Progress
from ._method import Canvas
from ._run import Preview, Seed, as_lazy_as, check_area, run, too_small
from ._source import Source, marked_pieces
from ._table import METHODS


@verb
def synthesize(
    example: Any,
    shape: tuple[int, int],
    *,
    channel_axis: int | None = None,
    mask: Any = None,
    method: str | Method | None = None,
    tileable: bool = False,
    seed: Seed = 0,
    progress: Callback | None = None,
    preview: Preview | None = None,
) -> Any:
    """Grow an example of a texture into a new picture of any size.

    Parameters
    ----------
    example
        A plane or a stack of planes, of any numeric dtype. NaN, infinite and masked pixels are never copied.
    shape
        The new picture's rows and columns: at most 8192² pixels, and fewer with more than four channels.
    channel_axis
        The example's axis of channels, if it has one.
    mask
        True where the example shows the texture, in its shape without the channel axis. Only that is read.
    method
        A method's name, or its dataclass of options. Left out, the best one is used.
    tileable
        Make opposite edges join, so that the picture repeats without a seam.
    progress
        Called with the fraction done. It may cancel the job by raising.
    preview
        Called with the picture so far, in the result's shape and dtype, after each level of detail.

    Returns
    -------
    array
        One plane in the example's dtype, with its channels before, between or after the rows and columns as
        the example has them. It is a dask array if the example is one.

    Examples
    --------
    >>> import napari_texture as nt
    >>> from skimage import data
    >>> nt.synthesize(data.gravel()[:128, :128], (200, 300), tileable=True).shape
    (200, 300)
    """
    stack = check_image(example, channel_axis, "example")
    mask = None if mask is None else check_overlay(mask, stack, "mask")
    shape = _check_shape(shape, stack.channels)
    chosen = resolve(method, METHODS, "synthesize")
    rng, report = np.random.default_rng(seed), Progress(progress)
    report(0)
    source = Source.gather(marked_pieces(stack, mask, None, report.part(0, 0.02)), chosen)
    if source is None:
        what = f"The example, of shape {stack.shape}," if mask is None else "The example's mask is empty or"
        raise too_small(what, chosen, "Use a larger example.")
    canvas = Canvas.blank(stack.channels, np.ones(shape, bool), bool(tileable))
    show = None if preview is None else lambda pixels: preview(_like(stack, pixels))
    made = run(chosen, source, canvas, rng, report.part(0.02, 1), show)
    return as_lazy_as(stack.data, _like(stack, made))


def _check_shape(shape: Any, channels: int) -> tuple[int, int]:
    sizes = tuple(shape) if np.iterable(shape) else ()
    if len(sizes) != 2 or not all(isinstance(size, numbers.Integral) and int(size) > 0 for size in sizes):
        raise TextureError(
            f"shape must be two positive whole numbers, rows and columns (without channels), not {shape!r}."
        )
    rows, columns = map(int, sizes)
    check_area((rows, columns), channels, "The output")
    return rows, columns


def _like(stack: Stack, pixels: np.ndarray) -> np.ndarray:
    """Give (rows, columns, channels) the order of axes and the dtype of one plane of the example."""
    if stack.channel_axis is None:
        pixels = pixels[..., 0]
    else:
        pixels = np.moveaxis(pixels, -1, max(stack.channel_axis - (len(stack.shape) - 2), 0))
    return np.ascontiguousarray(pixels, stack.data.dtype)
