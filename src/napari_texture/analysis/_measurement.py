"""What `measure` returns, and its table."""

import os
from dataclasses import dataclass
from typing import Any, Literal, NamedTuple

import numpy as np

from ._tables import as_text, write_csv

# In a cube of each unit that scans come in.
_MILLILITRES = {"mm": 1e-3, "cm": 1.0}


class ClassMeasures(NamedTuple):
    """One row of a `Measurement`. What could not be measured is None.

    Attributes
    ----------
    value, name
        The class. Value 0 is what has no class: missing data, or "none of these".
    pixels, area, volume
        Its size. In a stack, the area is summed over the slices.
    share, share_of_labelled
        Its fraction of the whole area, and of the part that has a class.
    iou, dice
        Its overlap with the truth, from 0 to 1.
    """

    value: int
    name: str
    pixels: int
    area: float | None
    volume: float | None
    share: float
    share_of_labelled: float | None
    iou: float | None
    dice: float | None


@dataclass(frozen=True, eq=False)
class Measurement:
    """What `measure` found. ``measurement[value]`` is one class's row.

    Attributes
    ----------
    rows
        A `ClassMeasures` for each label value, in rising order.
    unit
        The unit of length whose square and cube the areas and volumes are in. Empty if it is unknown.
    confusion
        With a truth, ``confusion[i, j]`` counts the pixels of class ``rows[i]`` that were labelled ``rows[j]``.
    """

    rows: tuple[ClassMeasures, ...]
    unit: str
    confusion: np.ndarray | None

    def __getitem__(self, value: int) -> ClassMeasures:
        return {row.value: row for row in self.rows}[value]

    @property
    def accuracy(self) -> float | None:
        """The fraction of the truth's pixels that were labelled correctly."""
        return None if self.confusion is None else float(self.confusion.trace() / self.confusion.sum())

    @property
    def mean_iou(self) -> float | None:
        """The mean IoU of the classes that the truth holds."""
        if self.confusion is None:
            return None
        present = zip(self.rows, self.confusion, strict=True)
        return float(np.mean([row.iou or 0.0 for row, counts in present if counts.any()]))

    def table(self, *, confusion: bool = True) -> dict[str, list[Any]]:
        """The columns that hold something, by heading, as ``pandas.DataFrame`` takes them."""
        unit = self.unit or "units"
        headings = ["label", "class", "pixels", f"area ({unit}²)", f"volume ({unit}³)", "share"]
        headings += ["share of labelled", "IoU", "Dice"]
        columns = {heading: [row[k] for row in self.rows] for k, heading in enumerate(headings)}
        if factor := _MILLILITRES.get(unit):
            columns["volume (ml)"] = [
                None if row.volume is None else row.volume * factor for row in self.rows
            ]
        if confusion and self.confusion is not None:
            for row, counts in zip(self.rows, self.confusion.T.tolist(), strict=True):
                columns[f"true pixels labelled {row.value} ({row.name})"] = counts
        return {heading: cells for heading, cells in columns.items() if any(c is not None for c in cells)}

    def to_csv(
        self, path: str | os.PathLike[str], *, decimal: Literal[".", ","] = ".", overwrite: bool = False
    ) -> None:
        """Write the table for a spreadsheet. With ``decimal=","``, semicolons separate the cells."""
        write_csv(path, self.table(), decimal, overwrite=overwrite)

    def __str__(self) -> str:
        return as_text(self.table(confusion=False))
