"""How well `classify` finds one class from its strokes alone. ``python -m benchmarks finding [SUITE...]``

Each class of each case is taught and scored by itself: with the case's strokes, with other simulated ones, and on a
crop with strokes of its own. A suite's mean is that of its classes.
"""

import warnings
from collections.abc import Iterator, Sequence
from dataclasses import replace
from typing import Any

import numpy as np

import napari_texture as nt

from .common import geometry, load, parse_parts, parser_with_options, print_table
from .harness.cases import UNSCORED, Case
from .harness.fresh import with_fresh_strokes

# The labels that the suites give their classes.
CLASSES = {
    "aerial": {1: "building", 2: "land", 3: "road", 4: "vegetation", 5: "water"},
    "histology": {1: "other tissue", 2: "nuclei"},
    "tissue": {1: "stroma", 2: "gland"},
    "sar": {1: "bare soil", 2: "mountain", 3: "water", 4: "urban", 5: "vegetation"},
}
# Of these, only the mean is given. The last two are taught on another image.
OTHERS = ("em", "multispectral", "drawn", "volume", "transfer-tissue", "transfer-aerial")
FRESH_SEEDS = (11, 12)
LEAST_PAINT = 200


def cropped(case: Case) -> Case:
    """The bottom right three quarters each way, with fresh strokes."""
    key = tuple(slice(size // 4, None) for size in case.truth.shape)
    truth = np.where(case.scribbles > 0, case.scribbles, case.truth)[key]
    return with_fresh_strokes(
        replace(case, image=case.image[key], truth=truth, scribbles=case.scribbles[key]), 13
    )


def overlaps(cases: Sequence[Case], options: dict[str, Any]) -> dict[int, float]:
    """Each class's mean IoU, over the cases that have enough of its paint."""
    found: dict[int, list[float]] = {}
    for case in cases:
        judged, cache = case.truth != UNSCORED, nt.FeatureCache()
        for value in np.unique(case.scribbles[case.scribbles > 0]).tolist():
            strokes, truth = case.scribbles == value, case.truth[judged] == value
            if strokes.sum() >= LEAST_PAINT and truth.any():
                bank = nt.TextureBank.from_labels(case.painted_image, strokes, **geometry(case))
                own = (
                    nt.classify(case.image, bank, cache=cache, **geometry(case), **options).labels[judged]
                    == 1
                )
                found.setdefault(value, []).append(100 * (own & truth).sum() / (own | truth).sum())
    return {value: float(np.mean(each)) for value, each in found.items()}


def rows(suite: str, options: dict[str, Any]) -> Iterator[list[str]]:
    cases = load(suite)
    columns = [overlaps(cases, options)]
    if suite in CLASSES:
        fresh = [with_fresh_strokes(case, seed) for case in cases for seed in FRESH_SEEDS]
        columns += [overlaps(fresh, options), overlaps([cropped(case) for case in cases], options)]
    for value, name in CLASSES.get(suite, {}).items():
        yield [suite, name, *(f"{each[value]:.1f}" if value in each else "" for each in columns)]
    yield [
        suite,
        "mean",
        *(f"{np.mean([*each.values()]):.1f}" for each in columns),
        *[""] * (3 - len(columns)),
    ]


def main() -> None:
    arguments = parse_parts(parser_with_options(__doc__), [*CLASSES, *OTHERS])
    warnings.simplefilter("ignore")
    print_table(
        "The IoU of a class that is taught alone, in per cent",
        ["Suite", "Class", "The case's strokes", "Fresh strokes", "Crops"],
        (row for suite in arguments.parts for row in rows(suite, dict(arguments.options))),
    )


if __name__ == "__main__":
    main()
