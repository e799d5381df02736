"""A made-up CT scan of an upper abdomen, whose every voxel's class is known."""

import numpy as np
from scipy.ndimage import gaussian_filter

SPACING = (3.0, 1.6, 1.6)  # mm
_SHAPE = (48, 160, 192)
_PAINTED = (14, 24, 34)
# In Hounsfield units, for background, liver, spleen and bone. Liver and spleen differ in texture alone.
_LEVELS = (-1000, 105, 105, 480)
_MOTTLE = (0, 6, 30, 90)
_NOISE = 12

# Strokes of each class: the row and column of each end, in millimetres from the middle of a slice.
_STROKES = {
    1: [
        (-115, -110, -118, 110),
        (-72, 20, -40, 95),
        (-40, 95, -8, 60),
        (10, 22, 78, -5),
        (78, -45, 45, -100),
        (-70, -30, -10, 10),
        (-60, -110, -85, -80),
    ],
    2: [(-70, -45, 55, -80), (-2, 0, -15, -125)],
    3: [(-15, 80, 65, 72), (26, 45, 26, 105)],
    4: [(46, -6, 54, 6)],
}
_BRUSH = 4  # its radius in mm


def scan() -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """The image, strokes on three slices, and the truth."""
    z, y, x = np.ix_(*((np.arange(n) - (n - 1) / 2) * step for n, step in zip(_SHAPE, SPACING, strict=True)))
    rng = np.random.default_rng(0)

    def noise(millimetres: float) -> np.ndarray:
        values = gaussian_filter(rng.normal(size=_SHAPE), np.divide(millimetres, SPACING))
        return values / values.std()

    def inside(centre: tuple[float, ...], radii: tuple[float, ...], wobble: float = 0.0) -> np.ndarray:
        squares = sum(((axis - at) / r) ** 2 for axis, at, r in zip((z, y, x), centre, radii, strict=True))
        return np.broadcast_to(squares + wobble * warp < 1, _SHAPE)

    warp = noise(16)
    truth = np.ones(_SHAPE, np.uint8)
    truth[inside((0, -8, -62), (62, 56, 58), 0.07)] = 2
    truth[inside((0, 26, 76), (52, 36, 26), 0.06)] = 3
    truth[inside((0, 50, 0), (1e4, 17, 20))] = 4
    tissue = np.where(inside((0, 0, 0), (900, 92, 128)), 35, -90) + 14 * noise(5)
    level = np.take(_LEVELS, truth - 1).astype(float)
    level = np.where((truth == 1) & inside((0, 0, 0), (900, 104, 142)), tissue, level)
    level += np.take(_MOTTLE, truth - 1) * noise(1.8)
    image = gaussian_filter(level, (0, 0.6, 0.6)) + _NOISE * rng.normal(size=_SHAPE)

    strokes, places = np.zeros(_SHAPE, np.uint8), (y + 1j * x)[0]
    for value, lines in _STROKES.items():
        for top, left, bottom, right in lines:
            start, along = top + 1j * left, bottom - top + 1j * (right - left)
            nearest = start + along * ((places - start) / along).real.clip(0, 1)
            for index in _PAINTED:
                strokes[index][(abs(places - nearest) <= _BRUSH) & (truth[index] == value)] = value
    return image.round().astype(np.int16), strokes, truth
