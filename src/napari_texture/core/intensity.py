"""An image as the methods see it: unit-free float32, with missing pixels filled in."""

from collections.abc import Callable, Hashable, Sequence
from dataclasses import dataclass, field
from typing import Any, NamedTuple, TypeVar

import numpy as np

from .images import Block
from .jit import kernel
from .spacing import Spacing

_Derived = TypeVar("_Derived")

_SAMPLE = 16384  # pixels: more give steadier levels, and take longer to sort
# Brightness is taken as multiplicative, as radar power is, where its upper tail is this many times its lower.
_SKEWED = 5.0
_FARTHEST = 100.0  # in spreads: values are clipped here, so that no outlier overflows a square
# A gap holds no more than the first share of the pixels, and has at least the second on either side.
_IN_GAP = 0.03
_BESIDE_GAP = 0.05
# What is left of a gap's width, by how wide the other values are beside it. Piecewise linear, as (from, to).
_GAP_SLOPE_BY_REST = (0.7, 1.5), (0.12, 1.0)
_FEW_LEVELS = 16  # with fewer grey levels than this, a lone far one is content and not a fill value


@dataclass(frozen=True, eq=False)
class ScaledImage:
    """A piece of a plane or a volume. `pixels` has its channels first, and is finite and of about unit spread."""

    pixels: np.ndarray
    valid: np.ndarray
    spacing: Spacing = None
    _derived: dict[Hashable, Any] = field(default_factory=dict, repr=False)

    @property
    def shape(self) -> tuple[int, ...]:
        return self.pixels.shape[1:]

    @property
    def nbytes(self) -> int:
        return self.pixels.nbytes + self.valid.nbytes + sum(d.nbytes for d in list(self._derived.values()))

    def depth(self, cell: int = 1) -> float | None:
        """For a volume, the distance between its slices in units of `cell` pixels."""
        return None if self.spacing is None else self.spacing[0] / (cell * min(self.spacing[1:]))

    def derived(self, key: Hashable, compute: Callable[[], _Derived]) -> _Derived:
        """Compute something that has ``nbytes`` from this plane alone, once for as long as the plane lives."""
        if key not in self._derived:
            self._derived[key] = compute()
        return self._derived[key]

    def forget(self) -> None:
        """Let go of all that was derived."""
        self._derived.clear()


class _Gap(NamedTuple):
    """A wide range of values that next to no pixel has, as between air and tissue in a CT.

    Left as it is, it would set the spread, and the edge of an organ would count as none.
    """

    start: float
    stop: float
    slope: float

    @classmethod
    def of(cls, values: np.ndarray) -> "_Gap | None":
        """From sorted values."""
        side, span = int(_BESIDE_GAP * len(values)), int(_IN_GAP * len(values))
        if not span or np.count_nonzero(np.diff(values)) < _FEW_LEVELS:
            return None
        inner = values[side:-side]
        first = (inner[span:] - inner[:-span]).argmax()
        start, stop = float(inner[first]), float(inner[first + span])
        rest = values[-1 - len(values) // 100] - values[len(values) // 100] - (stop - start)
        if rest >= _GAP_SLOPE_BY_REST[0][-1] * (stop - start):
            return None
        return cls(start, stop, float(np.interp(rest / (stop - start), *_GAP_SLOPE_BY_REST)))

    def narrow(self, values: np.ndarray) -> None:
        values -= (1 - self.slope) * values.clip(self.start, self.stop)

    def widen(self, values: np.ndarray) -> None:
        """Undo `narrow`."""
        ends = np.array([self.start, self.stop])
        values += (1 - self.slope) * np.interp(values, self.slope * ends, ends)


@dataclass(frozen=True)
class IntensityScale:
    """Takes the units out of pixels, channel by channel.

    A channel becomes ``(value - zero) / unit``; then, if it is `skewed`, the inverse hyperbolic sine of that
    (a logarithm that is safe at and below zero); then ``(that - centre) / spread``. Before that last step, a lone
    channel's `gap` is narrowed. Several channels keep theirs, or their colours would change.
    """

    zero: tuple[float, ...]
    unit: tuple[float, ...]
    skewed: tuple[bool, ...]
    gap: tuple[_Gap | None, ...]
    centre: tuple[float, ...]
    spread: tuple[float, ...]

    @classmethod
    def learn(cls, blocks: Sequence[Block], fallback: Sequence[Block] = ()) -> "IntensityScale":
        """Learn from `blocks`, and from `fallback` too for a channel that is constant or missing in them."""
        sample = sample_pixels(blocks)
        channels = []
        for channel, values in enumerate(sample):
            if fallback and (values.size == 0 or values.min() == values.max()):
                values = np.concatenate([values, sample_pixels(fallback)[channel]])
            channels.append(_learn_channel(values, is_alone=len(sample) == 1))
        return cls(*zip(*channels, strict=True))

    def apply(self, block: Block, spacing: Spacing = None) -> ScaledImage:
        """Return the block without its units."""
        channels = range(len(self.zero))
        pixels = np.empty((len(channels), *block.valid.shape), np.float32)
        if block.pixels.dtype == np.uint8:
            tables = np.array([self._convert(np.arange(256), channel) for channel in channels], np.float32)
            values = np.require(block.pixels, requirements=("C", "W")).reshape(-1, len(channels))
            _look_up(values, tables, pixels.reshape(len(channels), -1))
        else:
            for channel in channels:
                pixels[channel] = self._convert(block.pixels[..., channel], channel)
        fill_missing(pixels, block.valid)
        return ScaledImage(pixels, block.valid, spacing)

    def restore(self, scaled: np.ndarray, channel: int) -> np.ndarray:
        """One channel's scaled values in the image's units, as float64."""
        values = scaled.astype(np.float64) * self.spread[channel] + self.centre[channel]
        if (gap := self.gap[channel]) is not None:
            gap.widen(values)
        values = np.sinh(values) if self.skewed[channel] else values
        return values * self.unit[channel] + self.zero[channel]

    def _convert(self, values: np.ndarray, channel: int) -> np.ndarray:
        with np.errstate(over="ignore", invalid="ignore"):
            result = np.subtract(values, self.zero[channel], dtype=np.float64)
            result /= self.unit[channel]
            if self.skewed[channel]:
                np.arcsinh(result, out=result)
            if (gap := self.gap[channel]) is not None:
                gap.narrow(result)
            result -= self.centre[channel]
            result /= self.spread[channel]
        return result.clip(-_FARTHEST, _FARTHEST, out=result)


@kernel
def _look_up(values: np.ndarray, tables: np.ndarray, out: np.ndarray) -> None:
    for channel in range(len(out)):
        for x in range(len(values)):
            out[channel, x] = tables[channel, values[x, channel]]


def sample_pixels(blocks: Sequence[Block]) -> np.ndarray:
    """An even sample of the blocks' valid pixels, as float64 (channels, pixels)."""
    step = int(np.sqrt(sum(block.valid.size for block in blocks) / _SAMPLE)) | 1
    for every in (step, 1):
        parts = [
            block.pixels[..., ::every, ::every, :][block.valid[..., ::every, ::every]] for block in blocks
        ]
        if sum(map(len, parts)) >= _SAMPLE // 64:
            break
    return np.concatenate(parts, dtype=np.float64).T


def _learn_channel(
    values: np.ndarray, *, is_alone: bool
) -> tuple[float, float, bool, _Gap | None, float, float]:
    if values.size == 0 or values.min() == values.max():
        constant = float(values[0]) if values.size else 0.0
        return constant, abs(constant) or 1.0, False, None, 0.0, 1.0
    values = _without_fill(np.sort(values))
    lowest, low, middle, high, highest = (
        values[int(q * (len(values) - 1))] for q in (1e-3, 0.02, 0.5, 0.98, 1)
    )
    skewed = bool(middle > low and high - middle > _SKEWED * 1.001 * (middle - low))
    if high > low:
        zero, unit = lowest, (middle - lowest) / 16 if skewed else high - low
        values = values.clip(lowest, values[int(0.999 * (len(values) - 1))])
    else:
        zero, unit = values[0], highest - values[0]
    scaled = (values - zero) / unit
    scaled = np.arcsinh(scaled) if skewed else scaled
    if (gap := _Gap.of(scaled) if is_alone else None) is not None:
        gap.narrow(scaled)
    return float(zero), float(unit), skewed, gap, float(scaled.mean()), float(scaled.std())


def _without_fill(values: np.ndarray) -> np.ndarray:
    """Sorted `values` less a lone one that lies far from all the others, as an undeclared -9999 does."""
    first, stop = values.searchsorted(values[0], "right"), values.searchsorted(values[-1])
    inner = values[first:stop]
    if np.count_nonzero(np.diff(inner)) < _FEW_LEVELS:
        return values
    far = _FARTHEST * (inner[-1] - inner[0])
    return values[first if inner[0] - values[0] > far else 0 : stop if values[-1] - inner[-1] > far else None]


def fill_missing(pixels: np.ndarray, valid: np.ndarray) -> None:
    """Fill missing pixels of (channels, ...) in place with the mirror image of what is beside them.

    Filters then see the texture go on, as they do at the image's border, and no edge.
    """
    if valid.all():
        return
    if not valid.any():
        pixels[:] = 0
        return
    from scipy.ndimage import distance_transform_edt  # slow to import, and most images never need it

    if valid.ndim > 2:  # slice by slice, in a fraction of the memory; then whole slices from the nearest
        present = np.flatnonzero(valid.any((1, 2)))
        for index in present:
            fill_missing(pixels[:, index], valid[index])
        for index in np.setdiff1d(range(len(valid)), present):
            pixels[:, index] = pixels[:, present[np.abs(present - index).argmin()]]
        return
    missing = ~valid
    holes = np.array(np.nonzero(missing))
    nearest = distance_transform_edt(missing, return_distances=False, return_indices=True)[:, missing]
    mirrored = (2 * nearest - holes).clip(0, np.array(valid.shape)[:, None] - 1)
    source = np.where(valid[*mirrored], mirrored, nearest)
    pixels[:, *holes] = pixels[:, *source]
