"""The command `measure`."""

from collections.abc import Mapping
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any, Literal

import typer

from ..core.errors import TextureError
from . import options as o
from .console import bar, complain, note, say

if TYPE_CHECKING:
    from ..analysis import Measurement
    from ..bank import PixelSize


def measure(
    labels: Annotated[list[str], o.argument("Files of labels, folders or quoted globs.")],
    truth: Annotated[
        list[str] | None,
        o.flag("--truth PATH", "The right labels, as an image or shapes: adds IoU, Dice and confusion."),
    ] = None,
    class_field: Annotated[
        str | None, o.flag("--class-field FIELD", "The attribute of the truth's shapes that holds the class.")
    ] = None,
    score_zero: Annotated[
        bool, o.flag("--score-zero", 'Take 0 in the truth for "none of these", not for "not labelled".')
    ] = False,
    pixel_size: Annotated[
        str | None, o.flag("--pixel-size LENGTH", "A pixel's side, in place of the file's own: 0.25um, 30m.")
    ] = None,
    output: Annotated[Path | None, o.flag("--output -o FILE", "Write the table as CSV too.")] = None,
    decimal: Annotated[
        Literal[".", ","],
        o.flag("--decimal", "The CSV's decimal mark. With a comma, semicolons separate the cells."),
    ] = ".",
    overwrite: o.Overwrite = False,
) -> None:
    """Measure each class's area and share and, given a truth, how well it agrees.

    `napari-texture measure results/ -o areas.csv`
    """
    from ..analysis import write_csv
    from ..batch.inputs import expand_all, pair
    from ..batch.outputs import check_output
    from ..io.rasters import is_image
    from ..io.shapes import is_shapes

    size = _parse_size(pixel_size) if pixel_size else None
    if output:
        check_output(output, [".csv"], overwrite)
    files = expand_all(labels, results=True)
    truths: dict[Path, Path] = {}
    for file, right in pair(files, truth or (), lambda path: is_image(path) or is_shapes(path)):
        if truths.setdefault(file, right) != right:
            raise TextureError(f"{file} has two truths, {truths[file]} and {right}. Name one.")
    rows: list[dict[str, Any]] = []
    failed = False
    for file in files:
        try:
            found = _measure(file, truths.get(file), class_field, score_zero, size)
        except TextureError as error:
            complain(error, file)
            failed = True
            continue
        _show(file, found)
        table = found.table()
        rows += [
            {"file": str(file), **dict(zip(table, row, strict=True))}
            for row in zip(*table.values(), strict=True)
        ]
    if output and rows:
        headings = dict.fromkeys(heading for row in rows for heading in row)
        write_csv(output, {heading: [row.get(heading) for row in rows] for heading in headings}, decimal)
        say(f"Wrote {output}")
    if failed:
        raise typer.Exit(1)


def _measure(
    file: Path, truth: Path | None, field: str | None, score_zero: bool, size: "PixelSize | None"
) -> "Measurement":
    from .. import analysis
    from ..batch.reading import Reader
    from ..io import read_labels, read_shapes
    from ..io.shapes import is_shapes
    from ..run import Reading, slice_spacing

    raster = read_labels(file)
    names, right = dict(raster.class_names), None
    if truth and is_shapes(truth):
        shapes = read_shapes(truth, raster, class_field=field, names=names)
        names, right = {**shapes.names, **names}, shapes.labels()
    elif truth:
        stated = Reader(Reading(), note).labels(truth, raster)
        _check_names(names, truth, stated.class_names)
        right = stated.data
    size, grid = size or raster.pixel_size, raster.grid
    spacing = slice_spacing(grid.spacing[0], grid.units[0], size) if grid.axes[:-2] == ("z",) else None
    with bar(file.name) as report:
        return analysis.measure(
            raster.data,
            truth=right,
            ignore=None if score_zero else 0,
            names=names,
            pixel_size=size,
            slice_spacing=spacing,
            progress=report,
        )


def _check_names(names: Mapping[int, str], truth: Path, true_names: Mapping[int, str]) -> None:
    """Images of labels are compared by value, which would score one class against another."""
    values = {name: value for value, name in names.items()}
    for value, name in true_names.items():
        if values.get(name, value) != value:
            raise TextureError(
                f"The class {name!r} has label {values[name]}, but {value} in {truth}. Number the classes alike, "
                "by training with --name, or give the truth as shapes."
            )


def _show(file: Path, found: "Measurement") -> None:
    say(f"{file}\n{found}")
    if found.confusion is not None:
        say(f"Accuracy {found.accuracy:.2%}, mean IoU {found.mean_iou:.2%}")
        say("Pixels by true label (down) and found label (across):")
        values = [row.value for row in found.rows]
        lines = [["", *values], *([value, *row] for value, row in zip(values, found.confusion, strict=True))]
        width = max(len(str(cell)) for line in lines for cell in line) + 2
        say("\n".join("".join(str(cell).rjust(width) for cell in line) for line in lines))
    say("")


def _parse_size(text: str) -> "PixelSize":
    from ..bank import PixelSize
    from ..io.grid import unit_symbol

    number = text.rstrip("".join(filter(str.isalpha, text)))
    try:
        return PixelSize(float(number), float(number), unit_symbol(text[len(number) :]))
    except ValueError:
        raise TextureError(
            f"--pixel-size takes a positive length, such as 0.25um or 30m, not {text!r}."
        ) from None
