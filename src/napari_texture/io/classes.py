"""Classes as files hold them: from an attribute to label values, and names and colours as text."""

import json
import re
import unicodedata
from collections.abc import Collection, Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from itertools import count
from typing import Any

import numpy as np

from ..bank import TextureBank
from ..core.colors import default_color
from ..core.errors import TextureError
from .reading import warn

# Attribute names that mean "class", likeliest first.
_CLASS_FIELDS = ("class", "classification", "classname", "label", "category", "landcover", "classid", "name")
LEGEND_KEY = "texture_classes"


def guess_field(fields: Mapping[str, Sequence[Any]]) -> str | None:
    """The attribute that holds the classes, if its name says so or it is the only one."""
    filled = [name for name, values in fields.items() if any(_as_class(v) is not None for v in values)]
    usual = [name for word in _CLASS_FIELDS for name in filled if name.lower().replace("_", "") == word]
    return usual[0] if usual else filled[0] if len(filled) == 1 else None


def number_classes(
    values: Sequence[Any], known: Mapping[int, str] | None = None
) -> tuple[list[int], dict[int, str]]:
    """Return a label for each of an attribute's `values` (0 where it is empty), and the labels' names.

    A name in `known` has its label from there, even if it is written in digits. Whole numbers other than 0 are
    their own labels, where those are left. The rest take the lowest free labels, in sorted order.
    """
    classes = [_as_class(value) for value in values]
    present = {each for each in classes if each is not None}
    by_name = {_as_class(name): value for value, name in (known or {}).items()}
    label: dict[int | str | None, int] = {each: by_name[each] for each in present if each in by_name}
    named = {0, *label.values()}
    label |= {c: c for c in present - label.keys() if isinstance(c, int) and c not in named}
    free = free_labels({*label.values(), *(known or {})})
    label |= dict(zip(sorted(present - label.keys(), key=str), free, strict=False))
    names = {value: str(each) for each, value in label.items() if each != value}
    return [label.get(each, 0) for each in classes], dict(sorted(names.items()))


def free_labels(taken: Collection[int]) -> Iterator[int]:
    return (value for value in count(1) if value not in taken)


def warn_of_unlearnt(
    bank: TextureBank, marked: Collection[int], names: Mapping[int, str], image: str
) -> None:
    if lost := sorted({*marked} - {0, *bank.classes}):
        listed = ", ".join(repr(Legend(names).name(value)) for value in lost)
        warn(f"Nothing is learnt of {listed}: wherever that is marked, the data of {image} are missing.")


def one_line(name: str) -> str:
    """A name without the control characters that XML and headers of one field a line cannot hold."""
    return " ".join(
        "".join(c if c.isprintable() or unicodedata.category(c) == "Cf" else " " for c in name).split()
    )


def region_names(fields: Mapping[str, Sequence[Any]], field: str | None, count: int, owner: str) -> list[str]:
    """A name for each of `count` regions: from `field`, or from one called "name" or "id", or else its number."""
    if field is not None and field not in fields:
        raise TextureError(f"{owner} has no field {field!r}. It has: {', '.join(fields) or 'none'}.")
    field = field or next((name for word in ("name", "id") for name in fields if name.lower() == word), None)
    names = map(_as_class, fields[field] if field else [None] * count)
    return [f"region {number}" if name is None else str(name) for number, name in enumerate(names, 1)]


def stated_names(fields: Mapping[str, Sequence[Any]], field: str | None) -> dict[int, str]:
    """The names by label, if a file has both, as those of `write_polygons` do."""
    if field is None or field == "label" or "label" not in fields:
        return {}
    pairs = {(_as_class(v), _as_class(name)) for v, name in zip(fields["label"], fields[field], strict=True)}
    names = {v: str(name) for v, name in pairs if isinstance(v, int) and v and name is not None}
    return names if len(set(names.values())) == len(pairs) else {}


def color_in(value: Any) -> str | None:
    """An attribute's value as "#rrggbb", if it is that or a list of red, green and blue."""
    if isinstance(value, str) and re.fullmatch("#[0-9a-fA-F]{6}", value):
        return value.lower()
    channels = [_as_class(each) for each in value[:3]] if isinstance(value, list) else []
    levels = [each for each in channels if isinstance(each, int) and 0 <= each < 256]
    return hex_color(levels) if len(levels) == 3 else None


def _as_class(value: Any) -> int | str | None:
    if isinstance(value, int | float | np.integer | np.floating) and not isinstance(value, bool):
        return None if value != value else int(value) if float(value).is_integer() else str(value)
    if value is None or str(value) in ("<NA>", "NaT"):
        return None
    # macOS writes accents as separate characters, and fixed-width fields are padded with spaces or NULs.
    text = " ".join(unicodedata.normalize("NFC", str(value)).replace("\0", " ").split())
    return int(text) if text.removeprefix("-").isdecimal() and len(text) < 19 else text or None


def hex_color(channels: Sequence[int]) -> str:
    return "#" + bytes(int(channel) for channel in channels[:3]).hex()


@dataclass(frozen=True)
class Legend:
    """The names and "#rrggbb" colours that were given for label values, with defaults for the others."""

    names: Mapping[int, str] = field(default_factory=dict)
    colors: Mapping[int, str] = field(default_factory=dict)

    @classmethod
    def parse(cls, text: str | None) -> "Legend | None":
        if text is None:
            return None
        classes = {int(value): entry for value, entry in json.loads(text).items()}
        names, colors = ({v: str(entry[key]) for v, entry in classes.items()} for key in ("name", "color"))
        return cls(names, colors)

    def text(self) -> str:
        """As ASCII JSON, for a format that has no place of its own for classes."""
        return json.dumps({int(v): {"name": self.name(v), "color": self.color(v)} for v in self.values})

    @property
    def values(self) -> list[int]:
        return sorted({*self.names, *self.colors} - {0})

    def name(self, value: int) -> str:
        return self.names.get(value) or f"class {value}"

    def color(self, value: int) -> str:
        return self.colors.get(value) or (default_color(value) if value else "#000000")

    def rgb(self, value: int) -> tuple[int, ...]:
        return tuple(bytes.fromhex(self.color(value)[1:]))

    def palette(self, size: int) -> np.ndarray:
        """The colours of the first `size` values, as uint8 (size, 3)."""
        return np.array([self.rgb(value) for value in range(size)], np.uint8)


def without_classes(
    labels: Any, names: Mapping[int, str], hidden: Collection[int]
) -> tuple[Any, dict[int, str]]:
    """Labels for export, NumPy or dask, with 0 in place of the `hidden` classes; and the names of the others."""
    for value in hidden:
        labels = labels * (labels != value)
    return labels, {value: name for value, name in names.items() if value not in hidden}
