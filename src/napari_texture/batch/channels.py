"""Bringing a file's channels to those that were asked for, and to those of a bank."""

import re
from collections.abc import Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from ..bank import TextureBank, with_channels
from ..core.errors import TextureError
from ..io import Raster
from ..io.raster import channel_count
from ..io.rasters.samples import COLORS, sample_windows


def channel_indices(
    channels: Sequence[int | str], names: Sequence[str], count: int, owner: str
) -> tuple[int, ...]:
    """The channels that were typed. A word is a name if a channel has it, and otherwise an index or a range of them."""
    picks: list[int] = []
    for channel in channels:
        word, folded = str(channel).strip(), [name.casefold() for name in names]
        if isinstance(channel, str) and word in names:
            picks.append(list(names).index(word))
        elif isinstance(channel, str) and folded.count(word.casefold()) == 1:
            picks.append(folded.index(word.casefold()))
        elif (span := re.fullmatch(r"(\d{1,9})-(\d{1,9})", word)) and int(span[1]) <= int(span[2]) < count:
            picks += range(int(span[1]), int(span[2]) + 1)
        elif re.fullmatch(r"-?\d{1,9}", word) and -count <= int(word) < count:
            picks.append(int(word) % count)
        else:
            listed = ", ".join(f"{index} ({name})" for index, name in enumerate(names))
            has = (
                f"channels are {listed or f'0 to {count - 1}, with no names'}"
                if count > 1
                else "one channel is 0"
            )
            raise TextureError(f"{owner} has no channel {word!r}. Its {has}.")
    if len(set(picks)) < len(picks):
        raise TextureError(f"The channels {', '.join(map(str, channels))} name one channel twice.")
    return tuple(picks)


def chosen_channels(
    channels: Sequence[int | str], raster: Raster, bank: TextureBank | None
) -> tuple[int, ...]:
    """`channel_indices` in an image. One that names no channel is taken to have the bank's."""
    count = channel_count(raster)
    known = (bank.channel_names if bank and bank.channels == count else None) or (
        COLORS if raster.rgb else ()
    )
    return channel_indices(channels, raster.channel_names or known, count, raster.name)


def with_only(raster: Raster, channels: Sequence[int | str]) -> Raster:
    """The image without its other channels, if it has any."""
    picks, axis = list(chosen_channels(channels, raster, None)), raster.channel_axis
    if axis is None or len(picks) == raster.stored[0].shape[axis]:
        return raster
    names = raster.channel_names or (COLORS if raster.rgb else ())
    stored = tuple(level[(*[slice(None)] * (axis % level.ndim), picks)] for level in raster.levels)
    return replace(
        raster, stored=stored, rgb=False, channel_names=names and tuple(names[pick] for pick in picks)
    )


def bank_with_only(bank: TextureBank, channels: Sequence[int | str]) -> TextureBank:
    picks = channel_indices(channels, bank.channel_names or (), bank.channels, "The bank")
    return bank if len(picks) == bank.channels else with_channels(bank, picks)


def channel_names(raster: Raster, bank: TextureBank) -> tuple[str, ...] | None:
    """The file's names of its channels. An RGB picture's are its colours, for a bank that has some of those."""
    is_colored = raster.rgb and {name.casefold() for name in bank.channel_names or [""]} <= set(COLORS)
    return raster.channel_names or (COLORS if is_colored else None)


def for_bank(raster: Raster, bank: TextureBank) -> Raster:
    """The same picture with the bank's channels, where the two differ only in how they are stored.

    Grey may be stored as RGB, and a bank from napari has an RGBA picture's alpha as a fourth channel.
    """
    pixels = raster.stored[0]
    if raster.rgb and bank.channels == 1 and _is_grey(pixels):
        return replace(raster, stored=(raster.data[..., 0],), channel_axis=None, rgb=False, channel_names=())
    if (
        raster.channel_axis is None
        and bank.channels in (3, 4)
        and all(_is_grey(e.pixels[..., :3]) for e in bank.examples)
    ):
        raster = replace(
            raster,
            stored=(raster.data[..., None].repeat(3, -1),),
            channel_axis=-1,
            rgb=True,
            channel_names=(),
        )
    if raster.rgb and bank.channels == 4 and pixels.dtype == np.uint8 and _has_alpha(bank):
        colors = raster.data
        opacity = np.full_like(colors[..., :1], 255) if raster.alpha is None else raster.alpha[:][..., None]
        join = np.ma.concatenate if np.ma.isMaskedArray(colors) else np.concatenate
        return replace(raster, stored=(join([colors, opacity], -1),), channel_names=())
    return raster


def _has_alpha(bank: TextureBank) -> bool:
    """Whether the bank's fourth channel is mostly opaque, where a band of infrared would not be."""
    return all(np.mean(each.pixels[each.labels != 0, 3] == 255) > 0.5 for each in bank.examples)


def _is_grey(colors: Any) -> bool:
    middle = tuple(size // 2 for size in colors.shape[:-3])
    windows = [(slice(None),) * 2] if isinstance(colors, np.ndarray) else sample_windows(colors.shape[-3:-1])
    return not any(np.ptp(np.ma.filled(colors[(*middle, *each)], 0), axis=-1).any() for each in windows)
