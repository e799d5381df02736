"""The command `measure`."""

from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any, Literal

import typer

from ..core.errors import TextureError
from . import measuring_parts as p
from . import options as o
from .console import bar, complain, note, say

if TYPE_CHECKING:
    from ..bank import PixelSize
    from ..io import Raster

# More objects than this are counted on the terminal, and listed only in the CSV.
_MOST_SHOWN = 50
# The accuracy that other numbers must gain to be pointed out. With less, a merely poor result would draw the note.
_RENUMBERED = 0.4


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
    hide: Annotated[
        list[str] | None, o.flag("--hide CLASS", "Leave a background class out, by its name or label.")
    ] = None,
    regions: p.Regions = None,
    region_field: p.RegionField = None,
    per_frame: p.PerFrame = False,
    objects: p.ObjectsOf = None,
    min_size: p.MinSize = 0,
    fill_holes: p.FillHoles = False,
    split: p.Split = False,
    objects_to: p.ObjectsTo = None,
    output: Annotated[Path | None, o.flag("--output -o FILE", "Write the table as CSV too.")] = None,
    decimal: Annotated[
        Literal[".", ","],
        o.flag("--decimal", "The CSV's decimal mark. With a comma, semicolons separate the cells."),
    ] = ".",
    overwrite: o.Overwrite = False,
) -> None:
    """Measure each class's area and share and, given a truth, how well it agrees; or its objects.

    `napari-texture measure results/ -o areas.csv`
    """
    from ..analysis import stacked, write_csv
    from ..batch.inputs import find_labels, holds_shapes, pair
    from ..batch.outputs import check_output
    from ..io.rasters import is_image

    size = _parse_size(pixel_size) if pixel_size else None
    if output:
        check_output(output, [".csv"], overwrite)
    files = find_labels(labels, note)
    truths: dict[Path, Path] = {}
    for file, right in pair(files, truth or (), lambda path: is_image(path) or holds_shapes(path)):
        if truths.setdefault(file, right) != right:
            raise TextureError(f"{file} has two truths, {truths[file]} and {right}. Name one.")
    search = {"min_size": min_size, "fill_holes": fill_holes, "split": split}
    parts = p.Parts.of(files, regions or (), region_field, per_frame, objects, search, objects_to, overwrite)
    tables = []
    failed = False
    for file in files:
        try:
            found = _measure(file, truths.get(file), class_field, score_zero, size, hide or (), parts)
        except TextureError as error:
            complain(error, file)
            failed = True
            continue
        _show(file, found)
        tables.append(({"file": str(file)}, found.table()))
    if output and tables:
        write_csv(output, stacked(tables) or {"file": [], **tables[0][1]}, decimal)
        say(f"Wrote {output}")
    if failed:
        raise typer.Exit(1)


def _measure(
    file: Path,
    truth: Path | None,
    field: str | None,
    score_zero: bool,
    size: "PixelSize | None",
    hide: Sequence[str],
    parts: p.Parts,
) -> Any:
    from ..io import read_labels
    from ..io.rasters import looks_like_photograph
    from ..io.sizes import TrueSizes, true_sizes
    from ..run import slice_spacing

    raster = read_labels(file)
    if looks_like_photograph(raster):
        note(
            f"{file} looks like an image and not like labels. Each of its grey levels is measured as a class."
        )
    right, true_names = _read_truth(truth, raster, field) if truth else (None, {})
    grid, sizes = raster.grid, TrueSizes(size) if size else true_sizes(raster.grid)
    if size and grid.axes[-3:-2] == ("z",):
        sizes = TrueSizes(size, slice_spacing(grid.spacing[-3], grid.units[-3], size))
    if (frames := dict(zip(grid.axes, grid.shape, strict=True)).get("t", 1)) > 1 and not (
        parts.per_frame or parts.objects
    ):
        note(f"{file} has {frames} frames, which are added up. --per-frame measures each.")
    if sizes.remark:
        note(f"{file}: {sizes.remark}")
    names, ignore = {**true_names, **raster.class_names}, None if score_zero else 0
    hidden = [p.class_value(each, names, file) for each in hide]
    with bar(file.name) as report:
        return parts.measure(
            file, raster, sizes, report, truth=right, ignore=ignore, names=names, hidden=hidden
        )


def _read_truth(truth: Path, result: "Raster", field: str | None) -> tuple[Any, Mapping[int, str]]:
    """The right labels on the result's grid, numbered as its classes are, and their names."""
    from ..batch.reading import Reader
    from ..io import read_shapes
    from ..io.classes import Legend
    from ..io.shapes import is_shapes
    from ..run import Reading

    own = Legend(result.class_names, result.class_colors)
    if is_shapes(truth):
        shapes = read_shapes(truth, result, class_field=field, names=own.names)
        right, names = shapes.labels(), shapes.names
    else:
        labels = Reader(Reading(), note).labels(truth, result, own)
        right, names = labels.data, labels.class_names
    unknown = [f"{name!r} as {value}" for value, name in names.items() if name != own.name(value)]
    if unknown:
        note(
            f"{result.name} has no class of the name or colour of some in {truth}. "
            f"They are scored by label: {', '.join(unknown)}."
        )
    return right, names


def _show(file: Path, found: Any) -> None:
    from ..analysis import Objects

    if isinstance(found, Objects):
        say(f"{file}: {len(found)} object(s)" + (f"\n{found}" if 0 < len(found) <= _MOST_SHOWN else ""))
    else:
        say(f"{file}\n{found}")
    if getattr(found, "confusion", None) is not None:
        say(f"Accuracy {found.accuracy:.2%}, mean IoU {found.mean_iou:.2%}")
        say("Pixels by true label (down) and found label (across):")
        values = [row.value for row in found.rows]
        lines = [["", *values], *([value, *row] for value, row in zip(values, found.confusion, strict=True))]
        width = max(len(str(cell)) for line in lines for cell in line) + 2
        say("\n".join("".join(str(cell).rjust(width) for cell in line) for line in lines))
        if pairs := _better_pairs(found.confusion, values):
            note(
                f"The truth may number its classes otherwise than {file}. It agrees far better with {pairs}."
            )
    say("")


def _better_pairs(confusion: Any, values: Sequence[int]) -> str:
    """The true labels that would fit as other found ones, if the accuracy gains much by that."""
    from scipy.optimize import linear_sum_assignment

    rows, columns = linear_sum_assignment(confusion, maximize=True)
    if confusion[rows, columns].sum() - confusion.trace() <= _RENUMBERED * confusion.sum():
        return ""
    moved = [(row, column) for row, column in zip(rows, columns, strict=True) if row != column]
    return ", ".join(
        f"its {values[row]} as {values[column]}" for row, column in moved if confusion[row, column]
    )


def _parse_size(text: str) -> "PixelSize":
    from ..bank import PixelSize
    from ..io.units import unit_symbol

    number = text.rstrip("".join(filter(str.isalpha, text)))
    try:
        return PixelSize(float(number), float(number), unit_symbol(text[len(number) :]))
    except ValueError:
        raise TextureError(
            f"--pixel-size takes a positive length, such as 0.25um or 30m, not {text!r}."
        ) from None
