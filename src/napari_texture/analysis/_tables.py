"""Tables as columns by heading: as text, and as CSV."""

import csv
import os
from collections.abc import Iterable, Mapping
from pathlib import Path
from typing import Any, Literal

from ..core.errors import TextureError
from ..core.files import replacing

Columns = dict[str, list[Any]]


class Tabular:
    """Something that is printed and saved as its `table`."""

    def table(self) -> Columns:
        raise NotImplementedError

    def to_csv(
        self, path: str | os.PathLike[str], *, decimal: Literal[".", ","] = ".", overwrite: bool = False
    ) -> None:
        """Write the table for a spreadsheet. With ``decimal=","``, semicolons separate the cells."""
        write_csv(path, self.table(), decimal, overwrite=overwrite)

    def __str__(self) -> str:
        return as_text(self.table())


def stacked(tables: Iterable[tuple[Mapping[str, Any], Columns]]) -> Columns:
    """Tables one under another, each after the cells that say what it is of."""
    rows = [
        {**about, **dict(zip(table, row, strict=True))}
        for about, table in tables
        for row in zip(*table.values(), strict=True)
    ]
    headings = dict.fromkeys(heading for row in rows for heading in row)
    return {heading: [row.get(heading) for row in rows] for heading in headings}


def as_text(table: Columns) -> str:
    columns = [[heading, *map(_shown, cells)] for heading, cells in table.items()]
    widths = [max(map(len, column)) for column in columns]
    return "\n".join("  ".join(map(str.rjust, line, widths)) for line in zip(*columns, strict=True))


def _shown(cell: Any) -> str:
    if isinstance(cell, float):
        return f"{cell:.0f}" if cell >= 1e5 else f"{cell:.6g}"
    return "" if cell is None else str(cell)


def write_csv(
    path: str | os.PathLike[str], table: Columns, decimal: str = ".", *, overwrite: bool = True
) -> None:
    """Write columns atomically. The byte-order mark is how Excel knows that the text is UTF-8."""
    if Path(path).exists() and not overwrite:
        raise TextureError(f"{path} exists already. Choose another name, or ask to overwrite it.")
    if decimal not in (".", ","):
        raise TextureError(f'decimal must be "." or ",", not {decimal!r}.')
    with (
        replacing(path) as scratch,
        scratch.open("w", newline="", encoding="utf-8-sig", errors="replace") as file,
    ):
        writer = csv.writer(file, delimiter="," if decimal == "." else ";")
        for line in [table, *zip(*table.values(), strict=True)]:
            writer.writerow(_cell(cell, decimal) for cell in line)


def _cell(cell: Any, decimal: str) -> Any:
    if isinstance(cell, float):
        return f"{cell:.12g}".replace(".", decimal)
    if isinstance(cell, str) and cell.lstrip().startswith(tuple("=+-@＝＋－＠")):
        return f"'{cell}"  # a spreadsheet would run it as a formula
    return cell
