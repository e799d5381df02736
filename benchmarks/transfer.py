"""A bank on unpainted images: `pairs` teaches on one case and labels the next, and `fields` are all one class."""

from collections.abc import Callable, Iterable, Iterator, Sequence
from typing import Any

from .common import load, outcome, parse_parts, parser_with_options, print_table
from .harness.cases import Case
from .harness.fields import pairs, pure_fields
from .segmentation import HEADER, cells

Derive = Callable[[Sequence[Case]], Iterable[Case]]


def fields(cases: Sequence[Case]) -> Iterator[Case]:
    for case in cases:
        yield from pure_fields(case)


_PARTS: dict[str, tuple[str, Derive]] = {
    "pairs": ("Taught on one case, labelling the next, in per cent", pairs),
    "fields": ("Fields of one class, in per cent", fields),
}


def rows(derive: Derive, arguments: Any) -> Iterator[list[str]]:
    everything = []
    for suite in arguments.suites:
        cases = list(
            derive([case for case in load(suite) if case.scribbles is not None and not case.spacing])
        )
        if outcomes := [outcome(case, **dict(arguments.options)) for case in cases]:
            everything += outcomes
            yield [suite, *cells(outcomes)]
        if arguments.each:
            yield from ([f"- {c.name}", *cells([own])] for c, own in zip(cases, outcomes, strict=True))
    if everything:
        yield ["all", *cells(everything)]


def main() -> None:
    parser = parser_with_options(__doc__)
    parser.add_argument("--suites", nargs="+", default=["tissue", "histology", "aerial"])
    parser.add_argument("--each", action="store_true", help="add a row for each case")
    arguments = parse_parts(parser, _PARTS)
    for title, derive in map(_PARTS.get, arguments.parts):
        print_table(title, ["Suite", *HEADER], rows(derive, arguments))


if __name__ == "__main__":
    main()
