"""Random samples that stay nearly the same when a few items are added or removed, whatever their order."""

from collections.abc import Sequence

import numpy as np

from .jit import kernel

_ODD = np.array([0x9E3779B1, 0x85EBCA77, 0xC2B2AE3D], np.uint32)


def keys_of(places: Sequence[np.ndarray], origin: Sequence[int] = ()) -> np.ndarray:
    """A random-looking uint32 for each place in an image, given its indices along each axis from `origin` on."""
    keys = np.zeros(len(places[0]), np.uint32)
    for start in origin[: -len(places)]:
        keys = _mixed(keys + np.uint32(start % 2**32))
    for index, start in zip(places, origin[-len(places) :] or [0] * len(places), strict=True):
        keys = _mixed(keys + (index + start).astype(np.uint32))
    return keys


def lowest(keys: np.ndarray, count: int) -> np.ndarray:
    """The indices of the `count` lowest keys."""
    return np.arange(len(keys)) if len(keys) <= count else np.argpartition(keys, count)[:count]


def draws(keys: np.ndarray, count: int) -> np.ndarray:
    """The indices of `count` draws with replacement. A new key changes only the draws that it wins."""
    order = np.argsort(keys, kind="stable")
    # Equal keys, as the same place in two images has, are told apart by their order.
    distinct = keys[order] + (np.arange(len(keys)) - keys[order].searchsorted(keys[order])).astype(np.uint32)
    chosen = np.empty(count, np.int64)
    _draw(_mixed(distinct), _mixed(np.arange(count, dtype=np.uint32)), chosen)
    return order[chosen]


def _mixed(keys: np.ndarray) -> np.ndarray:
    keys = (keys ^ (keys >> 15)) * _ODD[0] + _ODD[1]
    keys = (keys ^ (keys >> 13)) * _ODD[2]
    return keys ^ (keys >> 16)


@kernel
def _draw(keys: np.ndarray, salts: np.ndarray, out: np.ndarray) -> None:
    scores = np.empty(len(keys), np.int32)
    for slot in range(len(out)):
        for index in range(len(keys)):
            scores[index] = np.int32(np.uint32(keys[index] ^ salts[slot]) * np.uint32(0x9E3779B1))
        best = scores[0]
        for index in range(len(keys)):
            best = np.int32(min(best, scores[index]))
        index = 0
        while scores[index] != best:
            index += 1
        out[slot] = index
