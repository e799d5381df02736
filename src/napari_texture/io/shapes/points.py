"""Training points in a table: CSV or tab-separated text, as a spreadsheet, a GIS, ImageJ, QuPath or napari saves it."""

import csv
import io
import json
import re
import unicodedata
from collections.abc import Sequence
from contextlib import suppress
from pathlib import Path

import numpy as np

from ...core.errors import TextureError
from ..classes import color_in
from ..maps import LONGITUDE_LATITUDE
from ..reading import quietly, warn
from ..units import unit_symbol
from ._features import IMAGE_UNIT, Features, Shape

_AXIS = "(point|centroid|center|centre|pos|position|pixel|coord)?{}(m|px|coord|coordinate)?"
_LENGTH = re.compile(r"(?i)(?<![^\W_])([µμunm]m|microns?|micromet(?:er|re)s?)(?![^\W_])")
# The headings of each kind of (x, y), without case, spaces or units. Rows and columns count pixels' centres.
_COORDINATES = {
    "index": ("col|column|axis1", "row|axis0"),
    "globe": ("lon|long|lng|longitude|decimallongitude", "lat|latitude|decimallatitude"),
    "map": ("east|easting|utme|utmx", "north|northing|utmn|utmy"),
    "any": tuple(map(_AXIS.format, "xy")),
}
_PLANES = {
    "z": ("z", 0),
    "t": ("t", 0),
    "slice": ("page", 1),
    "frame": ("t", 1),
}  # the axis, and its first number
# What ImageJ's table of results has besides X and Y.
_MEASURED = {"area", "mean", "stddev", "min", "max", "counter", "count", "xm", "ym"}
_ANGLE = re.compile(
    r"([NSEW]?)(-?)([\d.,]+)[°º]?(?:(?<=[°º])([\d.,]+)['′’]?(?:(?<=['′’])([\d.,]+)[\"″”']*)?)?([NSEW]?)"
)
_DELIMITERS = ",;\t| "
_MOST_TITLE_LINES = 50
_GROUPED = re.compile(r"-?[1-9]\d{0,2}[.,]\d{3}")  # a thousand and something, or a number with three decimals
_EMPTY = {"", "na", "n/a", "#n/a", "nan", "null", "-", "–", "—"}


def read(path: Path) -> Features:
    header, rows, delimiter = _table_in(path)
    keys = [_key(heading) for heading in header]
    kind, columns = _coordinates_in(keys) or ("", [])
    if kind == "index" and (
        other := _coordinates_in([key if n not in columns else "" for n, key in enumerate(keys)])
    ):
        used, unused = (" and ".join(repr(header[n]) for n in each) for each in (columns, other[1]))
        warn(
            f"The points in {path} are placed by {used}, as pixels. To go by {unused}, rename those columns."
        )
    # TrackMate and others give the units in a row of their own.
    stated = (header[columns[0]], *(row[columns[0]] for _, row in rows[:3]))
    unit = next((unit_symbol(found[1]) for cell in stated if (found := _LENGTH.search(cell))), "")
    is_imagej = (
        kind == "any" and not header[0] and header[columns[0]] == "X" and not _MEASURED.isdisjoint(keys)
    )
    named = ["z" if re.fullmatch(_AXIS.format("z"), key) else key for key in keys]
    planes = {n: _PLANES[key] for n, key in enumerate(named) if key in _PLANES and kind in ("index", "any")}
    if "trackid" in keys:  # TrackMate counts frames from 0
        planes |= {n: ("t", 0) for n, key in enumerate(keys) if key == "frame"}
    if leading := [n for n, key in enumerate(keys) if re.fullmatch(r"axis\d", key)][
        :-2
    ]:  # napari's, of a stack
        planes = {
            n: (axis, 0)
            for n, axis in zip(leading[::-1], ("page",) if len(leading) == 1 else "zt", strict=False)
        }
    rows = _with_points(path, rows, columns, keys)
    cells = [(line, row[n]) for line, row in rows for n in (*columns, *planes)]
    numbers = _numbers(
        path, [(line, _in_degrees(cell)) for line, cell in cells] if kind == "globe" else cells, delimiter
    )
    shapes, depths = [], []
    for (_, row), (x, y, *places) in zip(rows, numbers.reshape(len(rows), 2 + len(planes)), strict=True):
        fields = {
            key: _value(row[n])
            for n, key in enumerate(header)
            if key and n not in (*columns, *planes) and keys[n] != "index"
        }
        if is_imagej and "class" not in keys:  # its "Label" is the image's name
            fields["class"] = fields.get("Counter", fields.get("Group", fields.get("Label", "1")))
        plane = {axis: place - first for (axis, first), place in zip(planes.values(), places, strict=True)}
        if unit and "z" in plane:
            depths.append(plane.pop("z"))
        point = np.array([(x, y)]) + (0.5 if kind == "index" else 0)
        whole = {axis: round(place) for axis, place in plane.items()}
        shapes.append(Shape("point", [point], fields, color_in(fields.get("color")), whole))
    frame = {"index": "pixels", "globe": LONGITUDE_LATITUDE}.get(kind)
    presumed = LONGITUDE_LATITUDE if kind == "any" else None
    return Features(
        shapes, frame, path.name, presumed, kind == "any", unit or IMAGE_UNIT * is_imagej, tuple(depths)
    )


def _in_degrees(cell: str) -> str:
    """An angle that has minutes, seconds or a hemisphere as a plain number, and any other as it is."""
    found = _ANGLE.fullmatch("".join(cell.split()).upper().replace("−", "-"))
    if found and (found[1] or found[4] or found[6]):
        with suppress(ValueError):
            angle = sum(float((found[3 + n] or "0").replace(",", ".")) / 60**n for n in range(3))
            return f"{-angle if found[2] or {found[1], found[6]} & {*'SW'} else angle:.9f}"
    return cell


def has_points(path: Path) -> bool:
    with suppress(TextureError, OSError, csv.Error), quietly():
        return bool(_table_in(path))
    return False


def _text_of(path: Path) -> str:
    content = path.read_bytes()
    if content.startswith((b"PK\3\4", b"\xd0\xcf\x11\xe0")):
        raise TextureError(f"{path} is a spreadsheet's own file. Save it as CSV.")
    try:
        text = content.decode(json.detect_encoding(content))
    except UnicodeDecodeError:
        text = content.decode("cp1252", "replace")
        warn(
            f"{path} is not Unicode, so it is read as Western European. If names are garbled, save it as UTF-8."
        )
    return text.replace("\ufeff", "").rstrip("\0\x1a")


def _table_in(path: Path) -> tuple[list[str], list[tuple[int, list[str]]], str]:
    """The headings, the rows below them with their lines' numbers, and what separates the cells."""
    text = _text_of(path)
    for delimiter in _DELIMITERS:
        reader = csv.reader(io.StringIO(text, newline=""), delimiter=delimiter, skipinitialspace=True)
        for _, header in zip(range(_MOST_TITLE_LINES), filter(any, reader), strict=False):
            if _coordinates_in([_key(cell) for cell in header]):
                header = [_cleaned(cell) for cell in header]
                rows = [(reader.line_num, [_cleaned(cell) for cell in row]) for row in reader]
                for line, row in rows:
                    if any(row[len(header) :]) and any(re.search(r"\d", cell) for cell in row):
                        raise TextureError(
                            f"Line {line} of {path} has more cells than there are headings. "
                            f"Put quotes round any that holds {delimiter!r}."
                        )
                return header, [(line, row + [""] * len(header)) for line, row in rows], delimiter
    raise TextureError(
        f"{path} has no headings for coordinates. Call two columns x and y, row and column, easting and northing, or "
        "longitude and latitude."
    )


def _cleaned(cell: str) -> str:
    """Without padding, invisible characters, or the marks by which a spreadsheet keeps a cell as text."""
    cell = "".join(c for c in cell if c not in "\u200b\u200e\u200f\u2060").strip()
    return re.sub(r"""^="(.*)"$|^'([^']*)'?$""", lambda found: found[1] or found[2] or "", cell).strip()


def _key(heading: str) -> str:
    return re.sub(
        r"\(.*?\)|\[.*?]|[\W_]", "", _LENGTH.sub("", unicodedata.normalize("NFKC", heading).lower())
    )


def _coordinates_in(keys: list[str]) -> tuple[str, list[int]] | None:
    """The kind of coordinates, and the columns of x and y."""
    if len(axes := [n for n, key in enumerate(keys) if re.fullmatch(r"axis\d", key)]) > 1:
        return "index", axes[:-3:-1]
    for kind, patterns in _COORDINATES.items():
        found = [[n for n, key in enumerate(keys) if re.fullmatch(pattern, key)] for pattern in patterns]
        if all(found):
            return kind, [each[0] for each in found]
    return None


def _with_points(
    path: Path, rows: list[tuple[int, list[str]]], columns: list[int], keys: list[str]
) -> list[tuple[int, list[str]]]:
    """The rows less blank ones, repeated headings, notes and totals."""
    kept, skipped = [], []
    for line, row in rows:
        cells = [row[n] for n in columns]
        is_total = any(re.fullmatch(r"(?i)(grand |sub)?(total|sum|mean|average)s?:?", cell) for cell in row)
        if (
            all(re.search(r"\d", cell) for cell in cells)
            and not is_total
            and [_key(c) for c in cells] != [keys[n] for n in columns]
        ):
            kept.append((line, row))
        elif sum(map(bool, row)) > 1 and _key(cells[0]) != keys[columns[0]]:
            skipped.append(line)
    if skipped:
        warn(
            f"{len(skipped)} row(s) of {path} are no points and are left out, the first on line {skipped[0]}."
        )
    return kept


def _numbers(path: Path, cells: Sequence[tuple[int, str]], delimiter: str) -> np.ndarray:
    """Numbers with either decimal mark. Which it is follows from all of them together."""
    texts = [
        re.sub(r"[\s'’_]|°$", "", unicodedata.normalize("NFKC", cell)).replace("−", "-") for _, cell in cells
    ]
    decimal = set()
    for text in texts:
        marks = re.findall(r"[.,]", text)
        if marks and not _GROUPED.fullmatch(text):
            decimal.add(marks[-1] if marks.count(marks[-1]) == 1 else {".": ",", ",": "."}[marks[-1]])
    unclear = [cell for cell, text in zip(cells, texts, strict=True) if _GROUPED.fullmatch(text)]
    # A program that separates cells by commas or writes every number alike has plain decimals.
    if not decimal and unclear:
        mark = re.findall(r"[.,]", unclear[0][1])[0]
        small = any(re.fullmatch(r"-?\d{1,3}", text) for text in texts)
        if (mark, delimiter) in ((",", ","), (".", ";")) or (small and delimiter not in ",;"):
            raise TextureError(
                f"On line {unclear[0][0]} of {path}, {unclear[0][1]} may have decimals or thousands. Save the numbers "
                "without separators of thousands."
            )
        decimal.add(mark)
    numbers = []
    for (line, cell), text in zip(cells, texts, strict=True):
        # With both marks in one file, a lone one is a decimal mark where it cannot be anything else.
        mark = (
            next(iter(decimal))
            if len(decimal) == 1
            else ""
            if _GROUPED.fullmatch(text)
            else re.sub(r"[^.,]", "", text)[-1:] or "."
        )
        try:
            numbers.append(float(text.replace({".": ",", ",": "."}[mark], "").replace(",", ".")))
        except (KeyError, ValueError):
            raise TextureError(f"On line {line} of {path}, {cell!r} is not a plain number.") from None
    return np.array(numbers)


def _value(cell: str) -> str | None:
    """A spreadsheet may give a class's number decimals."""
    return None if cell.lower() in _EMPTY else re.sub(r"^(-?\d+)[.,]0+$", r"\1", cell)
