"""The strictly periodic part of a texture, continued over a canvas that wraps so that its rows meet."""

import numpy as np

from ...core.intensity import ScaledImage

_SIDE, _PADDING = 192, 3  # pixels analysed, and times that they are padded: finer frequencies against time
# A peak of the spectrum counts if it holds this share of the variance, and of the power within a few cycles of it,
# and repeats this often. Lower finds fainter lattices, and false ones.
_STRONG, _SHARP, _FEWEST_CYCLES = 0.008, 0.55, 2.2
_PERIODIC = 0.12  # the share of the variance that one lattice's peaks must hold together
_STRETCH = (
    0.15  # the share by which a lattice may be stretched to close: more closes more often, and distorts
)


def periodic_part(source: ScaledImage, shape: tuple[int, int], rng: np.random.Generator) -> np.ndarray | None:
    """The source's lattice as a sum of plane waves, float32 (channels, rows, columns); None if it has none.

    The lattice is stretched and sheared just enough to fit a whole number of times into `shape`.
    """
    middle = [slice(max((size - _SIDE) // 2, 0), (size + _SIDE) // 2) for size in source.shape]
    pixels, valid = source.pixels[:, *middle], source.valid[*middle]
    if valid.mean() < 0.25:
        return None
    mean = pixels[:, valid].mean(1)[:, None, None]
    pixels = (pixels - mean) * valid
    peaks, shares = _peaks(pixels[pixels.var((1, 2)).argmax()], valid)
    basis, multiples, members = _lattice(peaks, shares, np.array(valid.shape))
    if shares[members].sum() < _PERIODIC:
        return None
    closed = np.round(basis * shape) / shape
    if (np.hypot(*(closed - basis).T) > _STRETCH * np.hypot(*basis.T)).any():
        return None
    down, across = _waves(-peaks[members], valid.shape, np.zeros(2))
    amplitudes = 2 * np.einsum("ckx,kx->ck", np.einsum("cyx,ky->ckx", pixels, down), across) / valid.sum()
    down, across = _waves(multiples @ closed, shape, rng.uniform(0, _SIDE, 2))
    result = np.broadcast_to(mean, (len(pixels), *shape)).copy()
    for channel, weights in zip(result, amplitudes, strict=True):
        rows = down * weights[:, None]
        real_parts = np.vstack([rows.real, -rows.imag]), np.vstack([across.real, across.imag])
        channel += np.einsum("ky,kx->yx", *real_parts)
    return result


def _waves(frequencies: np.ndarray, shape: tuple[int, ...], shift: np.ndarray) -> list[np.ndarray]:
    """Each plane wave's factor along the rows, and along the columns."""
    turns = (np.outer(frequencies[:, axis], np.arange(shape[axis]) + shift[axis]) for axis in (0, 1))
    return [np.exp(2j * np.pi * each).astype(np.complex64) for each in turns]


def _peaks(grey: np.ndarray, valid: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The sharp peaks of the spectrum in cycles per pixel, lowest first, and each one's share of the variance."""
    from scipy import fft

    size = np.array([fft.next_fast_len(_PADDING * n, real=True) for n in grey.shape])
    spectrum = fft.rfft2(grey, tuple(size))
    power = (spectrum.real**2 + spectrum.imag**2) * float(2 / max(valid.sum() * np.square(grey).sum(), 1e-9))
    peaks, shares = [], []
    near = np.mgrid[-3 * _PADDING + 1 : 3 * _PADDING, -3 * _PADDING + 1 : 3 * _PADDING]
    places = np.argwhere(power > _STRONG)
    for step in ((0, 1), (1, 0), (0, -1), (-1, 0)):
        places = places[power[*places.T] >= _read(power, (places + step).T, size)]
    for place in places:
        frequency = ((place + size // 2) % size - size // 2) / size
        around, share = _read(power, near + place[:, None, None], size), power[*place]
        is_mirror = place[1] == 0 and frequency[0] < 0
        is_sharp = share >= around.max() and share * size.prod() / valid.sum() > _SHARP * around.sum()
        if is_sharp and not is_mirror and np.hypot(*frequency * grey.shape) >= _FEWEST_CYCLES:
            peaks.append(frequency)
            shares.append(share)
    found = np.reshape(peaks, (-1, 2))
    order = np.argsort(np.hypot(*found.T), kind="stable")
    return found[order], np.array(shares)[order]


def _read(power: np.ndarray, places: np.ndarray, size: np.ndarray) -> np.ndarray:
    """Look up any frequencies in the half of a real image's spectrum that is stored."""
    rows, columns = places[0], places[1] % size[1]
    mirrored = columns >= power.shape[1]
    return power[np.where(mirrored, -rows, rows) % size[0], np.where(mirrored, size[1] - columns, columns)]


def _lattice(
    peaks: np.ndarray, shares: np.ndarray, shape: np.ndarray
) -> tuple[np.ndarray, np.ndarray, list[int]]:
    """One or two base frequencies, the whole multiples of them that are peaks, and which peaks those are."""
    basis, multiples = np.zeros((0, 2)), np.zeros((0, 2))
    members: list[int] = []
    for index, peak in enumerate(peaks):
        parts = peak @ np.linalg.pinv(basis)
        if np.hypot(*(parts.round() @ basis - peak) * shape) < 0.8:
            row = np.pad(parts.round(), (0, 2 - len(basis)))
        elif np.hypot(*(parts @ basis - peak) * shape) > 2:  # a new direction
            row = np.eye(2)[len(basis)]
        else:
            continue
        members.append(index)
        multiples = np.vstack([multiples, row])
        # Harmonics pin the base frequencies down better than their own peaks do.
        weights = np.sqrt(shares[members])[:, None]
        basis = np.linalg.lstsq(multiples[:, multiples.any(0)] * weights, peaks[members] * weights)[0]
    return basis, multiples[:, : len(basis)], members
