"""What the benchmarks share: the folder of cases, labelling a case, timing, arguments and tables."""

import argparse
import ast
import os
import sys
import time
import warnings
from collections.abc import Callable, Collection, Iterable, Sequence
from pathlib import Path
from typing import Any, NamedTuple, TypeVar

import numpy as np

import napari_texture as nt

from .harness.cases import UNSCORED, Case, read_suite, suite_names
from .harness.scoring import accuracy
from .harness.scoring import mean_iou as mean_iou

ROOT = Path(__file__).resolve().parents[1]
CASES = Path(os.environ.get("NAPARI_TEXTURE_CASES") or ROOT.parent / "shared" / "cases")
SEGMENTATION_SUITES = ("prague-grey", "prague-colour", "sar", "aerial", "em", "histology")

_Result = TypeVar("_Result")


def suites() -> list[str]:
    if not CASES.is_dir() or not (names := suite_names(CASES)):
        sys.exit(
            f"There are no cases in {CASES}. Name a folder with `python -m benchmarks --cases FOLDER NAME`, "
            "or run `python -m benchmarks`, which makes its own."
        )
    return names


def load(suite: str) -> list[Case]:
    if suite not in suites():
        sys.exit(f"{CASES} has no suite {suite!r}. It has: {', '.join(suites())}.")
    try:
        return read_suite(CASES / suite)
    except ValueError as error:
        sys.exit(str(error))


def geometry(case: Case) -> dict[str, Any]:
    """The keywords that describe the case's axes. Flat cases get no `spacing`, so that 0.1.0 can be measured too."""
    return {"channel_axis": case.channel_axis} | ({"spacing": case.spacing} if case.spacing else {})


def bank_of(case: Case) -> "nt.TextureBank":
    if case.scribbles is None:
        return nt.TextureBank.from_images(case.examples, channel_axis=case.channel_axis)
    return nt.TextureBank.from_labels(case.painted_image, case.scribbles, **geometry(case))


def segment(case: Case, **options: Any) -> "nt.Segmentation":
    """Make the bank, and segment."""
    return nt.segment(case.image, bank_of(case), **geometry(case), **options)


class Outcome(NamedTuple):
    """The first three are in per cent, over the scored pixels."""

    mean_iou: float
    accuracy: float
    confidence: float
    warned: bool  # that the image is unfamiliar
    seconds: float


def outcome(case: Case, **options: Any) -> Outcome:
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        result, seconds = timed(segment, case, **options)
    return Outcome(
        mean_iou(result.labels, case.truth),
        accuracy(result.labels, case.truth),
        100 * float(np.mean(result.confidence[case.truth != UNSCORED], dtype=float)),
        any(each.category.__name__ == "UnfamiliarImageWarning" for each in caught),
        seconds,
    )


def timed(work: Callable[..., _Result], *arguments: Any, **options: Any) -> tuple[_Result, float]:
    """Return what `work` returns, and the seconds it took."""
    start = time.perf_counter()
    result = work(*arguments, **options)
    return result, time.perf_counter() - start


def parser_with_options(description: str | None) -> argparse.ArgumentParser:
    """A parser whose `options` are (name, value) pairs for `segment`."""

    def option(text: str) -> tuple[str, Any]:
        name, value = text.split("=", 1)
        try:
            return name, ast.literal_eval(value)
        except (ValueError, SyntaxError):
            return name, value

    parser = argparse.ArgumentParser(description=description)
    parser.add_argument(
        "--set",
        dest="options",
        type=option,
        action="append",
        default=[],
        metavar="NAME=VALUE",
        help="an argument of segment, such as method=deep or adapt=False",
    )
    return parser


def parse_parts(parser: argparse.ArgumentParser, parts: Collection[str]) -> argparse.Namespace:
    """Parse the command line, whose words choose among `parts`."""
    parser.add_argument("parts", nargs="*", help=f"any of {', '.join(parts)}; all if left out")
    arguments = parser.parse_intermixed_args()
    if unknown := [word for word in arguments.parts if word not in parts]:
        parser.error(f"there is no part {unknown[0]!r}; choose from {', '.join(parts)}")
    arguments.parts = arguments.parts or list(parts)
    return arguments


def print_table(title: str, header: Sequence[str], rows: Iterable[Sequence[object]]) -> None:
    """Print a Markdown table, a row at a time as they are measured."""
    print(f"\n{title}\n\n| {' | '.join(header)} |\n|{'---|' * len(header)}", flush=True)
    for row in rows:
        print(f"| {' | '.join(map(str, row))} |", flush=True)
