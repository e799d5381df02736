"""What is in an image's pixels but not in its subject: padding that nothing declares, and hot pixels."""

from collections.abc import Sequence
from dataclasses import dataclass
from itertools import product

import numpy as np

from .images import Block
from .intensity import sample_pixels

# In ranges of the other values. What lies this far beyond them is no part of the subject, wherever it is.
_FAR = 3.0
# A value that fills a corner of the image is padding if it lies this far beyond nearly all the others. Nearer, it
# may be the subject's own darkest or brightest, as the air round a patient is.
_APART = 0.1
_FEW_LEVELS = 16  # with fewer grey levels than this, a lone far one is content
_COMMON = 0.02  # of the image: a far value that is more common is padding, though it fills no corner
_PAINTED = 0.2  # of a class's paint: what it has so much of is that class, and no defect


@dataclass(frozen=True)
class Defects:
    """`padding` is a pixel's value in each channel. A lone pixel is hot, or dead, outside a channel's `limits`."""

    padding: tuple[float, ...] | None
    limits: tuple[tuple[float, float], ...] | None

    @classmethod
    def find(
        cls, blocks: Sequence[Block], corners: Sequence[Block], painted: Sequence[np.ndarray]
    ) -> "Defects":
        """From a sample of an image, its corners, and some painted (pixels, channels) of each class."""
        sample = sample_pixels(blocks).T
        if len(sample) < _FEW_LEVELS:
            return cls(None, None)
        flat = [each.pixels.reshape(-1, sample.shape[1]) for each in corners if each.valid.all()]
        candidates = {tuple(each[0].tolist()): _APART for each in flat if (each == each[0]).all()}
        for extreme in sample[[sample[:, 0].argmin(), sample[:, 0].argmax()]]:
            if (sample[sample[:, 0] == extreme[0]] == extreme).all(1).sum() / len(sample) > _COMMON / 4:
                candidates.setdefault(tuple(extreme.tolist()), _FAR)
        padding = next(
            (value for value, gap in candidates.items() if _is_padding(value, gap, sample, painted)), None
        )
        if padding is not None:
            sample = sample[(sample != padding).any(1)]
        low, high = np.quantile(sample[:: len(sample) // 2048 + 1], (0.01, 0.99), 0, method="nearest")
        margin = np.where(high > low, _FAR * (high - low), np.inf)
        low, high = low - margin, high + margin
        if any(((own < low) | (own > high)).any(1).mean() > _PAINTED for own in painted):
            return cls(padding, None)
        return cls(padding, tuple(zip(low.tolist(), high.tolist(), strict=True)))

    def __call__(self, block: Block) -> Block:
        """The block with its padding missing, and its hot pixels given the values of their neighbours."""
        pixels, valid = block
        if self.padding is not None:
            equal = np.logical_and.reduce([pixels[..., k] == value for k, value in enumerate(self.padding)])
            # A lone pixel of that value is real, if the value is one that the subject can have.
            is_far = self.limits and any(
                not a <= v <= b for v, (a, b) in zip(self.padding, self.limits, strict=True)
            )
            valid = valid & ~(equal if is_far else _opened(equal))
        for channel, (low, high) in enumerate(self.limits or ()):
            if (
                pixels.dtype.kind in "iu"
                and low < np.iinfo(pixels.dtype).min
                and np.iinfo(pixels.dtype).max < high
            ):
                continue
            values = pixels[..., channel]
            if (hot := ((values < np.float64(low)) | (values > np.float64(high))) & valid).any():
                pixels = pixels.copy() if pixels is block.pixels else pixels
                _mend(pixels[..., channel], hot, valid)
        return Block(pixels, valid)


def _is_padding(
    value: tuple[float, ...], gap: float, sample: np.ndarray, painted: Sequence[np.ndarray]
) -> bool:
    rest = sample[(sample != value).any(1)]
    if len(np.unique(rest[:1024])) < _FEW_LEVELS or any(
        (own == value).all(1).mean() > _PAINTED for own in painted
    ):
        return False
    low, high = np.quantile(rest, (0.02, 0.98), 0)
    with np.errstate(over="ignore"):
        return bool((np.maximum(low - value, value - high) > gap * (high - low)).all())


def _opened(mask: np.ndarray) -> np.ndarray:
    """The parts of a mask that are at least three pixels wide, or that reach the border."""
    for combine in (np.logical_and, np.logical_or):
        padded = np.pad(mask, [(0, 0)] * (mask.ndim - 2) + [(1, 1)] * 2, "edge")
        rows = combine(combine(padded[..., :-2, :], padded[..., 1:-1, :]), padded[..., 2:, :])
        mask = combine(combine(rows[..., :-2], rows[..., 1:-1]), rows[..., 2:])
    return mask


def _mend(values: np.ndarray, hot: np.ndarray, valid: np.ndarray) -> None:
    """Give each hot pixel that has at most one hot neighbour the median of its sound ones."""
    *frame, rows, columns = np.nonzero(hot)
    down, right = np.array([step for step in product((-1, 0, 1), repeat=2) if any(step)]).T[..., None]
    near = (*frame, (rows + down).clip(0, hot.shape[-2] - 1), (columns + right).clip(0, hot.shape[-1] - 1))
    is_other = (near[-2] != rows) | (near[-1] != columns)
    sound = valid[near] & ~hot[near]
    lone = ((hot[near] & is_other).sum(0) <= 1) & sound.any(0)
    middle = np.nanmedian(np.where(sound, values[near], np.nan)[:, lone], 0) if lone.any() else 0
    values[*(each[lone] for each in (*frame, rows, columns))] = middle
