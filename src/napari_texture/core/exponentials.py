"""exp, log and softmax for kernels, as polynomials: loops that call the C library's do not vectorise."""

import numpy as np

from .filters import as_float32
from .jit import inlined, kernel

_CHUNK = 512  # pixels whose classes stay in the processor's first cache together


@inlined
def exp(value: np.float32) -> np.float32:
    """To five digits, for a value up to 80. Below -40 it stops falling, which keeps slow denormal numbers out."""
    power = (value if value > np.float32(-40) else np.float32(-40)) * np.float32(1.442695041)
    whole = np.floor(power + np.float32(0.5))
    rest = power - whole
    series = np.float32(0.00961813) + rest * np.float32(0.00133336)
    series = np.float32(0.24022651) + rest * (np.float32(0.05550411) + rest * series)
    series = np.float32(1) + rest * (np.float32(0.69314718) + rest * series)
    return series * np.int32((np.int32(whole) + np.int32(127)) << np.int32(23)).view(np.float32)


@inlined
def log(value: np.float32) -> np.float32:
    """To five decimals, for a positive value that is not denormal."""
    bits = np.float32(value).view(np.int32)
    whole = np.int32(np.int32(bits - np.int32(0x3F3504F3)) >> np.int32(23))  # leaves a factor within √2 of 1
    factor = np.int32(bits - np.int32(whole << np.int32(23))).view(np.float32)
    ratio = (factor - np.float32(1)) / (factor + np.float32(1))
    square = ratio * ratio
    series = ratio * (np.float32(2) + square * (np.float32(2 / 3) + square * np.float32(0.41)))
    return series + np.float32(whole) * np.float32(0.69314718)


def softmax(logits: np.ndarray) -> np.ndarray:
    """Turn logits (classes, ...) into probabilities: in place, if they are contiguous float32."""
    logits = as_float32(logits)
    _softmax(logits.reshape(len(logits), -1))
    return logits


@kernel
def _softmax(logits: np.ndarray) -> None:
    scratch = np.empty(_CHUNK, np.float32)
    for start in range(0, logits.shape[1], _CHUNK):
        softmax_columns(logits, len(logits), start, min(_CHUNK, logits.shape[1] - start), scratch)


@kernel
def softmax_columns(
    logits: np.ndarray, classes: int, start: int | np.int64, count: int | np.int64, scratch: np.ndarray
) -> None:
    """`softmax` for `count` columns of the first rows of `logits`, from `start` on."""
    for x in range(count):
        scratch[x] = -np.inf
    for label in range(classes):
        row = logits[label, start:]
        for x in range(count):
            scratch[x] = row[x] if row[x] > scratch[x] else scratch[x]
    for label in range(classes):
        row = logits[label, start:]
        for x in range(count):
            row[x] = exp(row[x] - scratch[x])
    for x in range(count):
        scratch[x] = 0
    for label in range(classes):
        row = logits[label, start:]
        for x in range(count):
            scratch[x] += row[x]
    for label in range(classes):
        row = logits[label, start:]
        for x in range(count):
            row[x] /= scratch[x]
