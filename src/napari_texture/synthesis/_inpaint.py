"""The verb `inpaint`."""

import math
from functools import partial
from typing import Any

import numpy as np

from ..core.errors import TextureError
from ..core.images import Block, Stack, Window, as_array, check_image, check_overlay
from ..core.options import Method, resolve, verb
from ..core.progress import Callback, Progress
from ._masks import marked_places, read_marks
from ._method import Canvas, SynthesisMethod
from ._repairs import FilledWindow, overlay, repaired
from ._run import Preview, Seed, check_area, run, too_small
from ._source import Source, marked_pieces, squares
from ._table import INPAINTING_METHODS, METHODS

_CONTEXT = (
    32  # pixels round a hole that the new texture is fitted to: more suits larger patches, and is slower
)
# Texture is taken from the nearest margin, in pixels, that holds enough neighbourhoods: likeness against choice.
_NEAREST_MARGIN, _FARTHEST_MARGIN = 48, 2048
_ENOUGH_PATCHES = 2048


@verb
def inpaint(
    image: Any,
    mask: Any,
    *,
    channel_axis: int | None = None,
    source: Any = None,
    method: str | Method | None = None,
    seed: Seed = 0,
    progress: Callback | None = None,
    preview: Preview | None = None,
) -> Any:
    """Fill holes in an image with texture that fits their surroundings.

    Only the holes' surroundings and the source are read, so the time depends on the holes and not on the image.

    Parameters
    ----------
    image
        A plane or a stack of planes, of any numeric dtype. NaN, infinite and masked pixels are never copied;
        they are filled if they lie in a hole, and stay missing elsewhere.
    mask
        True in the holes, in the image's shape without its channel axis. One plane serves a whole stack.
    channel_axis
        The image's axis of channels, if it has one.
    source
        A mask like `mask`, true where texture may be taken from. Left out, each hole's surroundings are used.
    method
        A method's name, or its dataclass of options. Left out, the best one is used.
    progress
        Called with the fraction done. It may cancel the job by raising.
    preview
        Called with the image so far, like the result, after each level of detail.

    Returns
    -------
    array
        A copy of the image, bit for bit outside the holes. A dask or zarr image gives a lazy dask array.

    Examples
    --------
    >>> import numpy as np, napari_texture as nt
    >>> from skimage import data
    >>> image, hole = data.gravel(), np.zeros((512, 512), bool)
    >>> hole[200:240, 200:260] = True
    >>> np.array_equal(nt.inpaint(image, hole)[~hole], image[~hole])
    True
    """
    stack = check_image(image, channel_axis)
    mask = _check_mask(mask, stack, "mask")
    source = None if source is None else _check_mask(source, stack, "source mask")
    chosen = resolve(method, METHODS, "inpaint")
    if not chosen.inpaints:
        raise TextureError(
            f"Method {chosen.name!r} cannot inpaint. Choose from: {', '.join(INPAINTING_METHODS)}."
        )
    rng, report = np.random.default_rng(seed), Progress(progress)
    holes = marked_places(mask, stack, report.part(0, 0.01))
    for hole in holes:
        check_area(hole.shape, stack.channels, "A hole")
    given = None
    if holes and source is not None:
        given = Source.gather(marked_pieces(stack, source, mask, report.part(0.01, 0.02)), chosen)
        if given is None:
            raise too_small("The source, outside the hole, is empty or", chosen, "Mark a larger source.")

    repairs: list[FilledWindow] = []
    # The repairs' corners, to find those near a hole.
    boxes = np.zeros((len(holes), 2, len(stack.shape)), int)
    areas = np.cumsum([0, *(math.prod(hole.shape) for hole in holes)])
    # A preview costs a copy of the image, so of many holes only some are shown.
    every = max(len(holes) // 8, 1)

    def show(window: Window, wanted: np.ndarray, pixels: np.ndarray) -> None:
        if preview is not None:
            preview(repaired(stack, [*repairs, FilledWindow(window, Block(pixels, wanted))]))

    for number, hole in enumerate(holes):
        window = hole.grown(_CONTEXT, stack.shape)
        box = (
            (*window.plane, window.rows.start, window.columns.start),
            (*window.plane, window.rows.stop, window.columns.stop),
        )
        earlier = boxes[: len(repairs)]
        near = ((earlier[:, 0] <= box[1]) & (earlier[:, 1] >= box[0])).all(1)
        wanted, around = _surroundings(stack, mask, hole, window, [repairs[k] for k in np.flatnonzero(near)])
        if wanted.any():
            boxes[len(repairs)] = box
            part = report.part(0.02, 1).part(*areas[number : number + 2] / areas[-1])
            texture = given or _nearby(stack, mask, hole, chosen, part.part(0, 0))
            canvas = Canvas(texture.scaled(around), around.valid, wanted)
            watch = partial(show, window, wanted) if preview is not None and number % every == 0 else None
            repairs.append(
                FilledWindow(window, Block(run(chosen, texture, canvas, rng, part, watch), wanted))
            )
    report(1)
    return repaired(stack, repairs)


def _check_mask(mask: Any, stack: Stack, what: str) -> Any:
    mask = as_array(mask, what)
    return mask if tuple(mask.shape) == stack.shape[-2:] else check_overlay(mask, stack, what)


def _surroundings(
    stack: Stack, mask: Any, hole: Window, window: Window, repairs: list[FilledWindow]
) -> tuple[np.ndarray, Block]:
    """What is still to fill of a hole, and the window round it with the earlier repairs as known pixels."""
    pixels, valid = stack.read(window)
    pixels, unfilled = pixels.copy(), read_marks(mask, window).copy()
    valid &= ~unfilled
    for repair in repairs:
        if (met := overlay(repair, window)) is not None:
            place, made = met
            np.copyto(pixels[place], made.pixels, where=made.valid[..., None])
            valid[place] |= made.valid
    wanted = np.zeros_like(valid)
    wanted[hole.inside(window)] = (unfilled & ~valid)[hole.inside(window)]
    return wanted, Block(pixels, valid)


def _nearby(stack: Stack, mask: Any, hole: Window, method: SynthesisMethod, progress: Progress) -> Source:
    """The texture round a hole; or from anywhere, other planes too, if there is none near."""
    margin = min(max(_NEAREST_MARGIN, min(hole.shape)), 4 * _NEAREST_MARGIN)
    while True:
        window = hole.grown(margin, stack.shape)
        pixels, valid = stack.read(window)
        valid &= ~read_marks(mask, window)
        is_widest = window.shape == stack.shape[-2:] or margin >= _FARTHEST_MARGIN
        if is_widest or squares(valid, method._width).sum() >= _ENOUGH_PATCHES:
            break
        margin *= 2
        progress(0)
    found = Source.gather([Block(pixels, valid)], method)
    found = found or Source.gather(marked_pieces(stack, None, mask, progress), method)
    if found is None:
        what = "The hole leaves nothing to copy from. What is left"
        raise too_small(what, method, "Make the hole smaller.")
    return found
