"""A simulated annotator paints twenty strokes, each on the worst mistake that is left."""

import sys
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from .common import load, parser_with_options, print_table, segment
from .harness.annotator import correct
from .harness.cases import Case

_CASES = ("tissue:0,3,6", "aerial:1,3", "em:0", "drawn:0", "multispectral:4")
_SHOWN = (0, 5, 10, 20)


def chosen(words: Sequence[str]) -> Iterator[Case]:
    for word in words:
        suite, _, numbers = word.partition(":")
        cases = load(suite)
        for case in [cases[int(number)] for number in numbers.split(",")] if numbers else cases:
            if case.scribbles is None or case.teacher is not None or case.truth.ndim != 2:
                sys.exit(f"{suite}/{case.name} is not a plane with scribbles of its own.")
            yield case


def figures(case: Case, options: Mapping[str, Any]) -> list[float]:
    trial = correct(case, lambda strokes: segment(replace(case, scribbles=strokes), **options).labels)
    return [*(trial.scores[count] for count in _SHOWN), trial.fixed, trial.setbacks]


def rows(words: Sequence[str], options: Mapping[str, Any]) -> Iterator[list[str]]:
    measured = []
    for case in chosen(words):
        measured.append(figures(case, options))
        yield [case.name, *(f"{figure:.1f}" for figure in measured[-1])]
    yield ["mean", *(f"{figure:.1f}" for figure in np.mean(measured, 0))]


def main() -> None:
    parser = parser_with_options(__doc__)
    parser.add_argument(
        "cases", nargs="*", default=_CASES, help="SUITE, or SUITE:0,3 for its first and fourth"
    )
    arguments = parser.parse_args()
    header = [f"Mean IoU after {count}" for count in _SHOWN]
    print_table(
        "Corrections, in per cent",
        ["Case", *header, "Share of its mistake that a stroke fixes", "Strokes that make things worse"],
        rows(arguments.cases, dict(arguments.options)),
    )


if __name__ == "__main__":
    main()
