"""ITK-SNAP's label descriptions: a text file beside a segmentation, with each label's colour and name."""

import re
from contextlib import suppress
from pathlib import Path

from ...core.files import replacing
from ..classes import Legend, hex_color, one_line
from ..raster import name_of

ENDING = ".label"
_TITLE = "# ITK-SnAP Label Description File"
# The label, red, green and blue, three fields on how it is shown, and the name.
_LINE = re.compile(r'(?m)^\s*(\d+)\s+(\d+)\s+(\d+)\s+(\d+)\s+[\d.]+\s+\d\s+\d\s+"(.*)"\s*$')
_LONGEST = 2**23  # bytes: enough for all 65,535 labels


def read_descriptions(path: Path, *, any_name: bool = True) -> Legend | None:
    """From the file that has the segmentation's name, or with `any_name` from the only such file in its folder."""
    for name in (path.name + ENDING, name_of(path) + ENDING, f"{name_of(path)}.txt"):
        if legend := _read(path.with_name(name)):
            return legend
    if not any_name:
        return None
    others = [each for pattern in (f"*{ENDING}", "*.txt") for each in path.parent.glob(pattern)]
    # One that we wrote beside another segmentation is that one's alone.
    found = [legend for each in others if not each.with_suffix("").is_file() and (legend := _read(each))]
    return found[0] if len(found) == 1 else None


def _read(path: Path) -> Legend | None:
    with suppress(OSError, ValueError), path.open(encoding="utf-8-sig", errors="replace") as file:
        start = file.read(1024)
        if _TITLE.lower() in start.lower() or _LINE.search(start):
            rows = [row for row in _LINE.findall(start + file.read(_LONGEST)) if int(row[0])]
            return Legend(
                {int(row[0]): row[4] for row in rows}, {int(row[0]): hex_color(row[1:4]) for row in rows}
            )
    return None


def write_descriptions(path: Path, legend: Legend | None) -> None:
    """Write the file for Segmentation > Import Label Descriptions if classes have names, and remove an earlier one."""
    target = Path(f"{path}{ENDING}")
    if not legend or all(legend.name(value) == Legend().name(value) for value in legend.values):
        target.unlink(missing_ok=True)
        return
    lines = [_TITLE, '0 0 0 0 0 0 0 "Clear Label"']
    for value in legend.values:
        name = one_line(legend.name(value)).replace('"', "'")
        lines += [f'{value} {" ".join(map(str, legend.rgb(value)))} 1 1 1 "{name}"'] * (0 < value < 2**16)
    with replacing(target) as scratch:
        scratch.write_text("\n".join(lines) + "\n", "utf-8")
