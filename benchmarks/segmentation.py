"""Accuracy of `segment` on each suite, and whether its confidence and its warning tell the truth."""

from collections.abc import Iterator, Mapping, Sequence
from typing import Any

import numpy as np

from .common import Outcome, load, outcome, parser_with_options, print_table, suites
from .harness.cases import Case
from .harness.forest import best_score, vote
from .harness.fresh import with_fresh_mosaic, with_fresh_strokes

HEADER = ["Mean IoU", "Pixels right", "Mean confidence", "Warned", "Poor and not warned", "Seconds"]
_POOR = 50  # mean IoU, in per cent
# Suites that are made for an option get a second row with it.
_ALSO_WITH = {"drawn": {"nearby": 1}, "rotated": {"any_direction": True}}


def cells(outcomes: Sequence[Outcome]) -> list[str]:
    """For `HEADER`. The time is the median, which leaves out the loading of kernels."""
    poor = [each for each in outcomes if each.mean_iou < _POOR]
    return [
        *(f"{mean:.1f}" for mean in np.mean(outcomes, 0)[:3]),
        f"{sum(each.warned for each in outcomes)} of {len(outcomes)}",
        f"{sum(not each.warned for each in poor)} of {len(poor)}",
        f"{np.median([each.seconds for each in outcomes]):.2f}",
    ]


def is_open_ended(cases: Sequence[Case]) -> bool:
    """Whether some pixels are of no class, which is for `classify`."""
    return any((case.truth == 0).any() for case in cases)


def fresh_score(cases: Sequence[Case], options: Mapping[str, Any]) -> str:
    """On other strokes or mosaics, where those can be drawn from the truth of the image itself."""
    if any(case.teacher is not None or case.spacing for case in cases):
        return ""
    redraw = with_fresh_mosaic if cases[0].scribbles is None else with_fresh_strokes
    fresh = (redraw(case, seed) for seed, case in enumerate([*cases, *cases], 100))
    return f"{np.mean([outcome(case, **options).mean_iou for case in fresh]):.1f}"


def rows(arguments: Any) -> Iterator[list[str]]:
    for suite in arguments.suites or suites():
        cases = load(suite)
        if is_open_ended(cases) and not arguments.suites:
            continue
        for extra in [{}, _ALSO_WITH[suite]] if suite in _ALSO_WITH else [{}]:
            options = dict(arguments.options) | extra
            outcomes = [outcome(case, **options) for case in cases]
            row = [
                ", ".join([suite, *(f"`{name}={value}`" for name, value in extra.items())]),
                *cells(outcomes),
            ]
            if arguments.forest:
                row.append("" if extra else f"{best_score(cases, map(vote, cases)):.1f}")
            if arguments.fresh:
                row.append(fresh_score(cases, options))
            yield row
            if arguments.each:
                yield from ([f"- {c.name}", *cells([own])] for c, own in zip(cases, outcomes, strict=True))


def main() -> None:
    parser = parser_with_options(__doc__)
    parser.add_argument("suites", nargs="*", help="all that are for segment, if left out")
    parser.add_argument("--forest", action="store_true", help="add the forest's mean IoU, which is slow")
    parser.add_argument("--fresh", action="store_true", help="add the mean IoU on other strokes or mosaics")
    parser.add_argument("--each", action="store_true", help="add a row for each case")
    arguments = parser.parse_intermixed_args()
    header = ["Suite", *HEADER, *["Forest"] * arguments.forest, *["Fresh cases"] * arguments.fresh]
    print_table(f"Segmentation, in per cent. Poor is a mean IoU under {_POOR}", header, rows(arguments))


if __name__ == "__main__":
    main()
