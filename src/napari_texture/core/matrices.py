"""Small matrix products in float32, for kernels.

BLAS would start threads of its own inside ours, round differently with their number, and overflow the small
stack of a Qt thread.
"""

import numpy as np

from .filters import as_float32
from .jit import kernel
from .vectors import COLUMNS, ROWS, multiply_block

__all__ = ["COLUMNS", "ROWS", "mix", "multiply", "padded", "product"]


def padded(size: int, multiple: int) -> int:
    return -(-size // multiple) * multiple


def product(left: np.ndarray, right: np.ndarray) -> np.ndarray:
    """``left @ right`` in float32. No row of it depends on the other rows of `left`."""
    rows, columns = len(left), right.shape[1]
    left, right = (
        _enlarged(left, padded(rows, ROWS), left.shape[1]),
        _enlarged(right, len(right), padded(columns, COLUMNS)),
    )
    out = np.empty((len(left), padded(columns, COLUMNS)), np.float32)
    multiply(left, right, out)
    return out[:rows, :columns]


def _enlarged(matrix: np.ndarray, rows: int, columns: int) -> np.ndarray:
    if matrix.shape == (rows, columns):
        return as_float32(matrix)
    out = np.zeros((rows, columns), np.float32)
    out[: len(matrix), : matrix.shape[1]] = matrix
    return out


@kernel
def multiply(left: np.ndarray, right: np.ndarray, out: np.ndarray) -> None:
    """Set the first ``len(left)`` rows of `out` to ``left @ right[:left.shape[1]]``.

    `left` has a multiple of `ROWS` rows and `out` a multiple of `COLUMNS` columns; all are C-contiguous.
    """
    for column in range(out.shape[1] // COLUMNS):
        for row in range(left.shape[0] // ROWS):
            multiply_block(left, right, out, row * ROWS, column * COLUMNS, left.shape[1])


def mix(rows: np.ndarray, pixels: np.ndarray) -> np.ndarray:
    """Each of `rows` times (channels, ...)."""
    out = np.empty((len(rows), *pixels.shape[1:]), np.float32)
    _mix(as_float32(rows), as_float32(pixels).reshape(len(pixels), -1), out.reshape(len(rows), -1))
    return out


@kernel
def _mix(rows: np.ndarray, pixels: np.ndarray, out: np.ndarray) -> None:
    for start in range(0, pixels.shape[1], 2048):
        for index in range(len(rows)):
            total = out[index, start : start + 2048]
            for x in range(len(total)):
                total[x] = 0
            for channel in range(len(pixels)):
                values, weight = pixels[channel, start:], rows[index, channel]
                for x in range(len(total)):
                    total[x] += weight * values[x]
