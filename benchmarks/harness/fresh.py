"""New cases drawn from the open ones, to show a setting that suits only those."""

from dataclasses import replace

import numpy as np
from scipy.ndimage import distance_transform_edt

from .cases import UNSCORED, Case

_MOST_STROKES = 14


def with_fresh_strokes(case: Case, seed: int) -> Case:
    """The case with other simulated strokes, about as wide and as many as its own."""
    rng, old = np.random.default_rng(seed), case.scribbles
    truth, strokes = np.where(old > 0, old, case.truth), np.zeros_like(old)
    rows, columns = np.indices(old.shape)
    radius = max(2, np.quantile(distance_transform_edt(old > 0)[old > 0], 0.97) - 1)
    for value in np.unique(old[old > 0]):
        depth = distance_transform_edt(truth == value)
        inside = depth > min(2, np.median(depth[depth > 0]))
        inside = inside if inside.any() else depth > 0  # a class that is nowhere thicker than a line
        for y, x in rng.choice(np.argwhere(inside), _MOST_STROKES):
            turned = ((columns - x) + 1j * (rows - y)) * np.exp(1j * rng.uniform(0, np.pi))
            strokes[inside & (abs(turned.real) < 5 * radius) & (abs(turned.imag) <= radius)] = value
            if (strokes == value).sum() > 0.85 * (old == value).sum():
                break
    return replace(case, scribbles=strokes, truth=np.where(strokes > 0, UNSCORED, truth))


def with_fresh_mosaic(case: Case, seed: int) -> Case:
    """A mosaic of up to five of the case's examples, with four small islands, taught by their top quarter."""
    rng = np.random.default_rng(seed)
    values = rng.permutation(list(case.examples))[:5].tolist()
    side = min(min(case.examples[value].shape[:2]) for value in values) * 3 // 4
    rows, columns = np.indices((side, side))
    index = np.argmin([np.hypot(rows - y, columns - x) for y, x in rng.uniform(0, side, (len(values), 2))], 0)
    for y, x in rng.integers(side // 10, side - side // 10, (4, 2)):
        island = np.hypot(rows - y, columns - x) < side * rng.uniform(0.06, 0.13)
        index[island] = (index[y, x] + rng.integers(1, len(values))) % len(values)
    return replace(
        case,
        image=np.choose(index, [case.examples[value][-side:, :side] for value in values]),
        truth=np.array(values, np.uint8)[index],
        examples={value: case.examples[value][: side // 3] for value in values},
    )
