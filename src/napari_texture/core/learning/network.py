"""The small learned model: a network with one hidden layer, trained on class-balanced, noisy batches."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from ..exponentials import softmax, softmax_columns
from ..filters import as_float32, transpose, transposed
from ..jit import kernel
from ..matrices import ROWS, multiply, padded
from ..progress import SILENT, Progress
from ..threads import spread_range

_POOL = 2048  # the most samples of a class that are used
_BATCH = 128
_RUN = 16  # a batch is made of runs of neighbouring columns of the shuffled samples, which vectorises
_CHUNK = 128


class TrainingSettings(NamedTuple):
    """How to train.

    `noise` is added to the standardised features. Each sample is blended with another by a share of up to
    `blend`, as pooled features are near a border between two textures.
    """

    hidden: int = 64
    steps: int = 300
    noise: float = 0.5
    blend: float = 0.0
    rate: float = 0.01
    decay: float = 0.1
    seed: int = 0


class Network(NamedTuple):
    """Standardisation, then two layers. The last column of each layer's weights is its bias."""

    centre: np.ndarray
    gain: np.ndarray
    first: np.ndarray
    second: np.ndarray
    classes: int

    def logits(self, features: np.ndarray, progress: Progress = SILENT) -> np.ndarray:
        """Each class's log probability, up to a constant per pixel: (features, ...) becomes (classes, ...)."""
        flat = as_float32(features).reshape(len(features), -1)
        out = np.empty((self.classes, flat.shape[1]), np.float32)
        layers = self.centre, self.gain, self.first, self.second
        spread_range(_predict, flat.shape[1], flat, *layers, out, grain=128 * _CHUNK, progress=progress)
        return out.reshape(self.classes, *features.shape[1:])

    def probabilities(self, features: np.ndarray, progress: Progress = SILENT) -> np.ndarray:
        """Each class's probability if all are equally common: (features, ...) becomes (classes, ...)."""
        return softmax(self.logits(features, progress))


def train(
    samples: Sequence[np.ndarray], settings: TrainingSettings, floor: float | np.ndarray = 0.0
) -> Network:
    """Learn from one array (samples, features) for each class. The same samples give the same network,
    and changing a few rows gives nearly the same.

    `floor` is added to each feature's variance before it is standardised, which plays that feature down.
    """
    rng = np.random.default_rng(settings.seed)
    classes, width = len(samples), samples[0].shape[1]
    each = max(min(max(map(len, samples)), _POOL), _BATCH)
    pool = np.concatenate([own[np.resize(rng.permutation(len(own)), each)] for own in samples])
    order = rng.permutation(len(pool))
    pool = transposed(pool[order])
    centre = pool.mean(1)
    pool -= centre[:, None]
    # Features are of about unit scale. The constant keeps one that hardly varies from amplifying rounding errors.
    gain = 1 / np.sqrt(
        np.einsum("ij,ij->i", pool, pool) / pool.shape[1] + np.float32(1e-4) + np.float32(floor)
    )
    pool *= gain[:, None]
    targets = as_float32(order // each == np.arange(padded(classes, ROWS))[:, None])

    first = as_float32(rng.normal(0, width**-0.5, (settings.hidden, padded(width + 1, 32))))
    second = as_float32(
        rng.normal(0, 0.3 * settings.hidden**-0.5, (len(targets), padded(settings.hidden + 1, 32)))
    )
    first[:, width:] = second[:, settings.hidden :] = 0
    noise = as_float32(rng.normal(0, settings.noise, 8192))
    blends = as_float32(rng.uniform(0, settings.blend, (settings.steps, _BATCH // _RUN)))
    runs = rng.integers(0, pool.shape[1] - _RUN, (settings.steps, _BATCH // _RUN, 2))
    shifts = rng.integers(0, len(noise) - _BATCH, (settings.steps, width))
    _fit(
        pool,
        targets,
        classes,
        first,
        second,
        _Draws(runs, blends, noise, shifts),
        settings.rate,
        settings.decay,
    )
    first, second = as_float32(first[:, : width + 1]), as_float32(second[:, : settings.hidden + 1])
    return Network(centre, gain, first, second, classes)


class _Draws(NamedTuple):
    """Everything random in training, by step."""

    runs: np.ndarray
    blends: np.ndarray
    noise: np.ndarray
    shifts: np.ndarray


@kernel
def _predict(
    features: np.ndarray,
    centre: np.ndarray,
    gain: np.ndarray,
    first: np.ndarray,
    second: np.ndarray,
    out: np.ndarray,
    start: int,
    stop: int,
) -> None:
    inputs = ones(first.shape[1], _CHUNK)
    hidden = ones(second.shape[1], _CHUNK)
    scores = ones(len(second), _CHUNK)
    for left in range(start, stop, _CHUNK):
        count = min(_CHUNK, stop - left)
        for feature in range(len(features)):
            values, mean, factor = features[feature, left:], centre[feature], gain[feature]
            for x in range(count):
                inputs[feature, x] = (values[x] - mean) * factor
        forward(inputs, first, second, hidden, scores)
        for label in range(len(out)):
            result = out[label, left:]
            for x in range(count):
                result[x] = scores[label, x]


@kernel
def ones(rows: int | np.int64, columns: int | np.int64) -> np.ndarray:
    """Buffers start as ones so that the row after the inputs, which nothing writes, carries the bias."""
    array = np.empty((rows, columns), np.float32)
    for row in range(rows):
        for column in range(columns):
            array[row, column] = 1
    return array


@kernel
def forward(
    inputs: np.ndarray, first: np.ndarray, second: np.ndarray, hidden: np.ndarray, scores: np.ndarray
) -> None:
    multiply(first, inputs, hidden)
    for unit in range(len(first)):
        for x in range(hidden.shape[1]):
            hidden[unit, x] = hidden[unit, x] if hidden[unit, x] > 0 else np.float32(0)
    multiply(second, hidden, scores)


@kernel
def _draw(pool: np.ndarray, runs: np.ndarray, blends: np.ndarray, out: np.ndarray) -> None:
    for row in range(len(pool)):
        for run in range(len(runs)):
            own, other = np.uint64(runs[run, 0]), np.uint64(runs[run, 1])
            for x in range(_RUN):
                value = pool[row, own + np.uint64(x)]
                out[row, run * _RUN + x] = value + blends[run] * (pool[row, other + np.uint64(x)] - value)


@kernel
def _fit(
    pool: np.ndarray,
    targets: np.ndarray,
    classes: int,
    first: np.ndarray,
    second: np.ndarray,
    draws: _Draws,
    rate: float,
    decay: float,
) -> None:
    """Minimise the cross-entropy with Adam, at a rate that falls to zero."""
    batch, units, outputs = np.int64(_BATCH), len(first), len(second)
    inputs, hidden, scores = (
        ones(first.shape[1], batch),
        ones(second.shape[1], batch),
        ones(outputs, batch),
    )
    wanted, blame = ones(outputs, batch), ones(units, batch)
    inputs_t, hidden_t = ones(batch, len(inputs)), ones(batch, len(hidden))
    second_t = ones(len(hidden), outputs)
    # For each layer: its gradient, and Adam's two running means.
    first_state = np.zeros((3, units, len(inputs)), np.float32)
    second_state = np.zeros((3, outputs, len(hidden)), np.float32)
    steps, scratch = len(draws.runs), np.empty(batch, np.float32)
    for step in range(steps):
        _draw(pool, draws.runs[step], draws.blends[step], inputs)
        _draw(targets, draws.runs[step], draws.blends[step], wanted)
        for feature in range(len(pool)):
            noise = draws.noise[draws.shifts[step, feature] :]
            for x in range(batch):
                inputs[feature, x] += noise[x]
        forward(inputs, first, second, hidden, scores)
        softmax_columns(scores, classes, np.int64(0), batch, scratch)
        for label in range(outputs):  # the gradient of the mean cross-entropy
            for x in range(batch):
                scores[label, x] = (
                    (scores[label, x] - wanted[label, x]) / np.float32(_BATCH) if label < classes else 0
                )
        transpose(inputs, inputs_t)
        transpose(hidden, hidden_t)
        transpose(second, second_t)
        multiply(second_t[:units], scores, blame)
        for unit in range(units):
            for x in range(batch):
                blame[unit, x] = blame[unit, x] if hidden[unit, x] > 0 else np.float32(0)
        multiply(blame, inputs_t, first_state[0])
        multiply(scores, hidden_t, second_state[0])
        pace = rate * min(1.0, 2 * (1 - step / steps))
        _adam(first, first_state, len(pool) + 1, step, pace, decay)
        _adam(second, second_state, units + 1, step, pace, decay)


@kernel
def _adam(weights: np.ndarray, state: np.ndarray, used: int, step: int, pace: float, decay: float) -> None:
    """Update the first `used` columns; the rest are padding and stay zero."""
    stride = np.float32(pace * np.sqrt(1 - 0.99 ** (step + 1.0)) / (1 - 0.9 ** (step + 1.0)))
    keep = np.float32(1 - pace * decay)
    for row in range(len(weights)):
        for x in range(used):
            # The constant keeps an idle unit's means from decaying into slow denormal numbers.
            gradient = state[0, row, x] + np.float32(1e-12)
            mean = np.float32(0.9) * state[1, row, x] + np.float32(0.1) * gradient
            square = np.float32(0.99) * state[2, row, x] + np.float32(0.01) * gradient * gradient
            state[1, row, x], state[2, row, x] = mean, square
            weights[row, x] = keep * weights[row, x] - stride * mean / (np.sqrt(square) + np.float32(1e-7))
