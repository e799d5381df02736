"""`segment` beside the forest, on cases that are made on the spot. It needs no data."""

import argparse
from collections.abc import Callable, Iterator
from functools import partial
from pathlib import Path

import numpy as np

from .common import outcome, parse_parts, print_table, segment, timed
from .harness import forest, phantoms
from .harness.cases import Case, write_case

SUITES: dict[str, Callable[[int], Case]] = {
    "photographs": phantoms.photographs,
    "speckle": phantoms.speckle,
    "cells": phantoms.cells,
    "body": partial(phantoms.body, (32, 160, 160)),
}


def rows(names: list[str], count: int, folder: Path | None) -> Iterator[list[str]]:
    for name in names:
        cases = [SUITES[name](seed) for seed in range(count)]
        for case in cases if folder else ():
            write_case(case, folder / name)
        segment(cases[0])
        ours = [outcome(case) for case in cases]
        votes, their_seconds = zip(*(timed(forest.vote, case) for case in cases), strict=True)
        seconds = np.mean([each.seconds for each in ours])
        yield [
            name,
            f"{np.mean([each.mean_iou for each in ours]):.1f}",
            f"{forest.best_score(cases, votes):.1f}",
            f"{seconds:.2f}",
            f"{np.mean(their_seconds):.1f}",
            f"{np.mean(their_seconds) / seconds:.0f}",
        ]


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--count", type=int, default=3, help="cases in each suite")
    parser.add_argument("--save", type=Path, help="a new folder to write the cases to, for --cases")
    arguments = parse_parts(parser, SUITES)
    if arguments.save and arguments.save.exists():
        parser.error(f"{arguments.save} is there already")
    print_table(
        "Bank and segmentation on generated cases. Mean IoU is in per cent",
        ["Suite", "Mean IoU", "Forest", "Seconds", "Forest's seconds", "Times as fast"],
        rows(arguments.parts, arguments.count, arguments.save),
    )


if __name__ == "__main__":
    main()
