"""The local shape of brightness: slope, curvature, and how strongly one direction rules."""

import numpy as np

from ..filters import blur, planes
from ..jit import kernel
from ..pyramid import reduce

_FLAT = (
    0.03  # slopes under this are all alike, so that noise in flat places is not magnified by the logarithm
)


def curvatures(plane: np.ndarray, gain: float, out: np.ndarray) -> None:
    """Fill three arrays like `plane`: the log slope, and the signed square roots of the Hessian's two eigenvalues."""
    padded = np.pad(planes(plane), [(0, 0), (1, 1), (1, 1)], "edge")
    _curvatures(padded, np.float32(gain), out.reshape(3, -1, plane.shape[-1]))
    np.log(out[0], out=out[0])


def coherence(plane: np.ndarray, sigmas: tuple[float, ...]) -> list[np.ndarray]:
    """For each sigma, at half the resolution: 1 where all edges nearby are parallel, 0 where none rules."""
    tensor = np.empty((3, *plane.shape), np.float32)
    _structure_tensor(np.pad(plane, 1, "edge"), tensor)
    tensor = reduce(tensor)
    pooled = (blur(tensor, sigma) for sigma in sigmas)
    return [np.sqrt(each[1] ** 2 + each[2] ** 2) / (each[0] + 4e-4) for each in pooled]


@kernel
def _curvatures(padded: np.ndarray, gain: np.float32, out: np.ndarray) -> None:
    half, quarter, soft = np.float32(0.5), np.float32(0.25), np.float32(1e-3)
    for y in range(out.shape[1]):
        index, row = divmod(y, padded.shape[1] - 2)
        up, level, down = padded[index, row], padded[index, row + 1], padded[index, row + 2]
        for x in range(out.shape[2]):
            dy, dx = down[x + 1] - up[x + 1], level[x + 2] - level[x]
            out[0, y, x] = gain * np.sqrt(dy * dy + dx * dx) + np.float32(_FLAT)
        for x in range(out.shape[2]):
            twice = level[x + 1] + level[x + 1]
            yy, xx = up[x + 1] + down[x + 1] - twice, level[x] + level[x + 2] - twice
            xy = quarter * (down[x + 2] - down[x] - up[x + 2] + up[x])
            mean, root = half * (xx + yy), np.sqrt(quarter * (xx - yy) * (xx - yy) + xy * xy)
            larger, smaller = gain * (mean + root), gain * (mean - root)
            out[1, y, x] = larger / np.sqrt(abs(larger) + soft)
            out[2, y, x] = smaller / np.sqrt(abs(smaller) + soft)


@kernel
def _structure_tensor(padded: np.ndarray, out: np.ndarray) -> None:
    for y in range(out.shape[1]):
        up, level, down = padded[y], padded[y + 1], padded[y + 2]
        for x in range(out.shape[2]):
            dy, dx = down[x + 1] - up[x + 1], level[x + 2] - level[x]
            out[0, y, x], out[1, y, x], out[2, y, x] = dx * dx + dy * dy, dx * dx - dy * dy, (dx + dx) * dy


def log_variance(values: np.ndarray, sigma: float, out: np.ndarray) -> None:
    """How much (..., rows, columns) vary within about `sigma` of each place."""
    blur(np.square(values), sigma, out)
    out -= np.square(blur(values, sigma))
    np.log(np.maximum(out, 0, out=out) + np.float32(0.01), out=out)
