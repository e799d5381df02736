"""Bringing an image and a bank to the same channels and axes."""

from collections.abc import Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from ..bank import (
    TextureBank,
    changed,
    check_bank,
    check_channel_names,
    spelled_like,
    with_axes,
    with_channels,
)
from ..core.errors import TextureError, warn
from ..core.images import Stack, as_array, as_mask, check_overlay
from ..core.spacing import alignment, slice_axis

Channels = Sequence[int | str] | None


def matched_channels(
    stack: Stack, bank: TextureBank, channels: Channels, names: Sequence[str] | None
) -> tuple[Stack, TextureBank]:
    """Both with just the chosen `channels`, in one order. `names` are those of the image's channels."""
    names, known, count = check_channel_names(names, stack.channels), bank.channel_names, stack.channels
    known = known and spelled_like(known, names or ())
    by_name = bool(names and known and len(set(names)) == len(names) and len(set(known)) == len(known))
    if channels is not None:
        picks = chosen_channels(channels, names or (known if bank.channels == count else None), count)
    elif by_name and names and known and set(known) <= set(names):
        picks = [names.index(name) for name in known]
    else:
        picks = list(range(count))
    if by_name and names and known and all(names[pick] in known for pick in picks):
        bank = with_channels(bank, [known.index(names[pick]) for pick in picks])
    else:
        bank = with_channels(bank, picks) if bank.channels == count else bank
        if by_name and names and known and bank.channels == len(picks) > 1:
            warn(
                f"The image's channels are {', '.join(names[pick] for pick in picks)}, and the examples' are "
                f"{', '.join(bank.channel_names or ())}. They are matched by their order. "
                "Choose the channels that both have."
            )
    image = f"the image, of shape {stack.data.shape} with channel_axis={stack.channel_axis},"
    check_bank(bank, len(picks), image if channels is None else f"channels={channels!r}")
    return stack if picks == list(range(count)) else replace(stack, picks=tuple(picks)), bank


def chosen_channels(channels: Any, names: Sequence[str] | None, count: int) -> list[int]:
    """The indices of `channels`, which are given by index or by one of `names`."""
    picks = []
    for channel in [channels] if isinstance(channels, str | int | np.integer) else channels:
        if isinstance(channel, str) and channel in (names or ()):
            picks.append(list(names or ()).index(channel))
        elif (
            isinstance(channel, int | np.integer)
            and not isinstance(channel, bool)
            and -count <= channel < count
        ):
            picks.append(int(channel) % count)
        else:
            named = f"are named {', '.join(names)}" if names else "have no names: give channel_names"
            raise TextureError(
                f"channels holds {channel!r}, but the image's {count} channel(s) count from 0 and {named}."
            )
    if not picks or len(set(picks)) < len(picks):
        raise TextureError(f"channels must list one or more channels, each once, not {channels!r}.")
    return picks


def masked(stack: Stack, within: Any) -> Stack:
    """The image, missing outside a mask of its own shape or of one frame's."""
    if within is None:
        return stack
    mask = as_array(within, "mask `within`")
    if not stack.is_lazy:
        mask = as_mask(mask[...])
    elif not isinstance(mask, np.ndarray):
        mask = as_dask(mask)
    if not (len(mask.shape) >= 2 and tuple(mask.shape) == stack.shape[-len(mask.shape) :]):
        check_overlay(mask, stack, "mask `within`")
    true = as_mask(mask) if isinstance(mask, np.ndarray) else mask.map_blocks(as_mask, dtype=bool)
    reached: Any = [true.any(tuple(a for a in range(true.ndim) if a != axis)) for axis in range(true.ndim)]
    if not isinstance(true, np.ndarray):
        import dask

        reached = dask.compute(*reached)
    if not reached[0].any():
        raise TextureError("The mask `within` is empty, so there is nothing to label.")
    steps = (*[1] * len(stack.shape), *alignment(stack.spacing))[-true.ndim :]
    spans = [
        slice(int(own.argmax()) // step * step, len(own) - int(own[::-1].argmax()))
        for own, step in zip(reached, steps, strict=True)
    ]
    return replace(
        stack, within=np.broadcast_to(true, stack.shape), bounds=(*stack.extent[: -true.ndim], *spans)
    )


def as_dask(data: Any) -> Any:
    import dask.array as da  # slow to import

    return (
        data
        if isinstance(data, da.Array)
        else da.from_array(data, getattr(data, "chunks", "auto"), name=False)
    )


def axis_order(stack: Stack, bank: TextureBank) -> tuple[int, ...]:
    """The order of the image's axes in which a volume's slices come first. A bank of planes keeps its plane."""
    order = list(range(len(stack.shape)))
    if stack.spacing is not None and bank.examples[0].spacing is not None:
        order.insert(len(order) - 3, order.pop(slice_axis(stack.spacing) - 3))
    return tuple(order)


def reordered(stack: Stack, bank: TextureBank, order: tuple[int, ...]) -> tuple[Stack, TextureBank]:
    """Both with their axes in that `order`."""
    if stack.spacing is None or list(order) == sorted(order):
        return stack, bank
    last = [axis - len(order) + 3 for axis in order[-3:]]
    axes = [axis + (stack.channel_axis is not None and axis >= stack.channel_axis) for axis in order]
    if stack.channel_axis is not None:
        axes.insert(stack.channel_axis, stack.channel_axis)
    stack = replace(
        stack,
        data=(as_dask(stack.data) if stack.is_lazy else stack.data).transpose(axes),
        spacing=tuple(stack.spacing[axis] for axis in last),
        within=None if stack.within is None else stack.within.transpose(order),
        bounds=stack.bounds and tuple(stack.bounds[axis] for axis in order),
    )
    return stack, changed(bank, [with_axes(example, last) for example in bank.examples])
