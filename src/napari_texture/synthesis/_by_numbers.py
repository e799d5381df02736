"""The verb `texture_by_numbers`."""

from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np

from ..bank import TextureBank, as_planes, in_units_of
from ..core.errors import TextureError
from ..core.images import Block, as_array, as_labels
from ..core.options import Method, resolve, verb
from ..core.progress import Callback, Progress
from ._masks import bounds
from ._method import Canvas, SynthesisMethod
from ._run import Preview, Seed, as_lazy_as, check_area, run, too_small
from ._source import Source, scattered
from ._table import METHODS


@verb
def texture_by_numbers(
    bank: TextureBank,
    layout: Any,
    *,
    method: str | Method | None = None,
    seed: Seed = 0,
    progress: Callback | None = None,
    preview: Preview | None = None,
) -> Any:
    """Fill each region of a layout with its class's texture: an image whose ground truth is exactly the layout.

    Parameters
    ----------
    bank
        Examples of the classes. Only painted pixels are copied.
    layout
        A plane or a stack of planes of the bank's label values. Where it is 0, the image is 0.
    method
        A method's name, or its dataclass of options. Left out, the best one is used.
    progress
        Called with the fraction done. It may cancel the job by raising.
    preview
        Called with the picture so far, in the result's shape and dtype, after each level of detail.

    Returns
    -------
    array
        The layout's shape, with channels last if the bank has several, in the dtype of the bank's examples.
        It is a dask array if the layout is one.

    Examples
    --------
    >>> import numpy as np, napari_texture as nt
    >>> from skimage import data
    >>> bank = nt.TextureBank.from_images({1: data.brick(), 2: data.grass()})
    >>> nt.texture_by_numbers(bank, 1 + np.tri(128, dtype=int)).shape
    (128, 128)
    """
    if not isinstance(bank, TextureBank):
        raise TextureError(
            f"texture_by_numbers takes a TextureBank, then a layout; not a {type(bank).__name__}."
        )
    layout = as_array(layout, "layout")
    if len(layout.shape) < 2 or 0 in layout.shape:
        raise TextureError(
            f"The layout has shape {tuple(layout.shape)}, but needs rows and columns of labels."
        )
    check_area(tuple(layout.shape), bank.channels, "The layout")
    chosen = resolve(method, METHODS, "texture_by_numbers")
    rng = np.random.default_rng(seed)
    labels = as_labels(layout)
    bank = _in_one_dtype(as_planes(bank))
    sources = {value: _source(bank, value, chosen) for value in _classes(labels, bank)}
    pixels = np.zeros((*labels.shape, bank.channels), bank.examples[0].pixels.dtype)
    image = pixels if bank.channels > 1 else pixels[..., 0]

    def paint(place: tuple[Any, ...], region: np.ndarray, made: np.ndarray) -> None:
        np.copyto(pixels[place], made, where=region[..., None])
        if preview is not None:
            preview(image.copy())

    regions = [(plane, value) for plane in np.ndindex(labels.shape[:-2]) for value in sources]
    for (plane, value), report in Progress(progress).each(regions):
        if (region := labels[plane] == value).any():
            box = bounds(region)
            put = partial(paint, (*plane, *box), region[box])
            canvas = Canvas.blank(bank.channels, region[box])
            made = run(chosen, sources[value], canvas, rng, report, None if preview is None else put)
            np.copyto(pixels[*plane, *box], made, where=canvas.wanted[..., None])
    return as_lazy_as(layout, image)


def _classes(labels: np.ndarray, bank: TextureBank) -> list[int]:
    values = [value for value in np.unique(labels).tolist() if value != 0]
    if not values:
        raise TextureError(f"The layout is empty. Paint it with the bank's labels, {list(bank.classes)}.")
    if unknown := [value for value in values if value not in bank.classes]:
        raise TextureError(
            f"The layout holds label {unknown[0]}, and the bank has examples only of {list(bank.classes)}. "
            "Add an example of it, or paint that region with another label."
        )
    return values


def _in_one_dtype(bank: TextureBank) -> TextureBank:
    """Bring examples from images of different dtypes to the units and dtype of the finest of them."""
    finest = max(bank.examples, key=lambda example: _fineness(example.pixels.dtype))
    bank = in_units_of(bank, [Block(finest.pixels, finest.valid)])
    dtype = finest.pixels.dtype
    if dtype == np.float16 and any(e.pixels.dtype != dtype for e in bank.examples):
        dtype = np.dtype(np.float32)  # half precision would round 16-bit integers, or overflow
    elif dtype.kind in "iu" and not all(
        np.iinfo(dtype).min <= int(e.pixels.min()) and int(e.pixels.max()) <= np.iinfo(dtype).max
        for e in bank.examples
        if e.pixels.dtype != dtype
    ):
        dtype = np.result_type(*(example.pixels.dtype for example in bank.examples))
    examples = [replace(e, pixels=e.pixels.astype(dtype, copy=False)) for e in bank.examples]
    return TextureBank(examples, names=bank.names)


def _fineness(dtype: np.dtype) -> tuple[bool, bool, int]:
    return dtype.kind == "f", dtype.kind != "b", dtype.itemsize


def _source(bank: TextureBank, value: int, method: SynthesisMethod) -> Source:
    examples = scattered([example for example in bank.examples if value in example.painted])
    source = Source.gather((Block(e.pixels, e.valid & (e.labels == value)) for e in examples), method)
    if source is None:
        raise too_small(f"The example of {bank.name_of(value)}", method, "Paint it with a wider brush.")
    return source
