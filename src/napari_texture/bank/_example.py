"""One piece of an image with the labels that were painted on it."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from ..core.errors import TextureError
from ..core.images import Block, Box
from ..core.intensity import fill_missing

MAX_BYTES = 2**31
MAX_CLASSES = 255

_METRES = {"km": 1e3, "m": 1.0, "cm": 1e-2, "mm": 1e-3, "um": 1e-6, "µm": 1e-6, "μm": 1e-6, "nm": 1e-9}


@dataclass(frozen=True)
class PixelSize:
    """A pixel's height and width. `unit` is a symbol such as "m", "mm" or "µm", or empty if unknown."""

    height: float
    width: float
    unit: str = ""

    def __post_init__(self) -> None:
        if not (0 < self.height < math.inf and 0 < self.width < math.inf):
            raise TextureError(f"A pixel's size must be positive, not {self.height} × {self.width}.")
        object.__setattr__(self, "height", float(self.height))
        object.__setattr__(self, "width", float(self.width))

    def __str__(self) -> str:
        size = f"{self.height:.4g}" + ("" if self.height == self.width else f" × {self.width:.4g}")
        return f"{size} {self.unit}".strip()

    def ratio_to(self, other: "PixelSize") -> tuple[float, float] | None:
        """How many of `other`'s pixels span one of these, down and across; None if the units do not compare."""
        if self.unit in _METRES and other.unit in _METRES:
            factor = _METRES[self.unit] / _METRES[other.unit]
        elif self.unit == other.unit:
            factor = 1.0
        else:
            return None
        return factor * self.height / other.height, factor * self.width / other.width


@dataclass(frozen=True, eq=False, repr=False)
class Example:
    """A painted part of an image, with a margin round the paint for the filters.

    Attributes
    ----------
    pixels
        (rows, columns, channels), in the image's dtype and units. A block of a volume has its slices first.
    valid
        The same shape without channels, false where the image's data are missing.
    labels
        The label values, in that shape; 0 is unpainted.
    origin
        Where the first pixel lay in the image, along each of its axes.
    source_shape
        The image's shape, without channels.
    source
        The image's name, if one was given.
    pixel_size
        The image's pixel size, if it was known.
    spacing
        For a block of a volume, the size of its voxels along (z, y, x).
    """

    pixels: np.ndarray
    valid: np.ndarray
    labels: np.ndarray
    origin: tuple[int, ...]
    source_shape: tuple[int, ...]
    source: str = ""
    pixel_size: PixelSize | None = None
    spacing: tuple[float, ...] | None = None

    def __post_init__(self) -> None:
        for array in (self.pixels, self.valid, self.labels):
            array.flags.writeable = False

    def __repr__(self) -> str:
        return f"<Example of classes {list(self.painted)} at {self.origin} in {self.source!r}>"

    @cached_property
    def painted(self) -> dict[int, int]:
        """The number of painted pixels of each class."""
        values, counts = np.unique(self.labels[self.labels != 0], return_counts=True)
        return dict(zip(values.tolist(), counts.tolist(), strict=True))

    @property
    def nbytes(self) -> int:
        """The bytes that the arrays take."""
        return self.pixels.nbytes + self.valid.nbytes + self.labels.nbytes


def block_of(example: Example) -> Block:
    return Block(example.pixels, example.valid)


def place_of(example: Example) -> Box:
    """Where the example lay in its image."""
    extent = (*[1] * (len(example.origin) - example.labels.ndim), *example.labels.shape)
    return tuple(slice(start, start + size) for start, size in zip(example.origin, extent, strict=True))


def part_of(example: Example, box: Box) -> Example:
    """The part of an example that a box of its own arrays covers."""
    shift = (*[0] * (len(example.origin) - len(box)), *(span.start for span in box))
    origin = tuple(start + step for start, step in zip(example.origin, shift, strict=True))
    return replace(
        example,
        pixels=example.pixels[box],
        valid=example.valid[box],
        labels=example.labels[box],
        origin=origin,
    )


def slices_of(example: Example) -> list[Example]:
    """The painted planes of a block, each as an example. A plane is its own."""
    if example.spacing is None:
        return [example]
    *leading, first, top, left = example.origin
    return [
        replace(
            example, pixels=pixels, valid=valid, labels=labels, origin=(*leading, at, top, left), spacing=None
        )
        for at, (pixels, valid, labels) in enumerate(
            zip(example.pixels, example.valid, example.labels, strict=True), first
        )
        if labels.any()
    ]


def check_size(nbytes: float, what: str) -> None:
    if nbytes > MAX_BYTES:
        raise TextureError(
            f"{what} would take more than {MAX_BYTES / 2**30:g} GiB, the limit for a bank. "
            "Use fewer or smaller examples."
        )


def zoomed(example: Example, zoom: Sequence[float]) -> Example:
    """Resample an example to `zoom` times as many pixels along its last axes. No class loses all its paint."""
    from skimage.transform import resize

    def factors(count: int) -> tuple[float, ...]:
        return (*[1] * (count - len(zoom)), *zoom)

    def scaled(numbers: tuple[int, ...], least: int) -> tuple[int, ...]:
        return tuple(max(round(n * by), least) for n, by in zip(numbers, factors(len(numbers)), strict=True))

    old, new = example.labels.shape, scaled(example.labels.shape, 1)
    pixels = example.pixels.astype(np.float64)
    fill_missing(np.moveaxis(pixels, -1, 0), example.valid)
    order = (
        3 if len(old) == 2 and min(zoom) > 1 else 1
    )  # cubic when enlarging, so that fine texture is not blurred away
    pixels = resize(pixels, new, order=order, mode="symmetric", preserve_range=True)
    nearest = np.ix_(*(((np.arange(n) + 0.5) * o / n).astype(int) for o, n in zip(old, new, strict=True)))
    labels, valid = example.labels[nearest], example.valid[nearest]
    for value in example.painted:
        # Thinning a volume's slices would drop whole strokes, so their voxels go to the nearest that is kept.
        if (len(old) > 2 and min(zoom) < 1) or not (labels == value).any():
            place = tuple((np.argwhere(example.labels == value) * new // old).T)
            labels[place], valid[place] = value, True
    dtype = example.pixels.dtype
    return replace(
        example,
        pixels=(pixels if dtype.kind == "f" else pixels.round()).astype(dtype),
        valid=valid,
        labels=labels,
        origin=scaled(example.origin, 0),
        source_shape=scaled(example.source_shape, 1),
        spacing=example.spacing
        and tuple(step / by for step, by in zip(example.spacing, factors(3), strict=True)),
    )
