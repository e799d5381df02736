"""Classes as files hold them: from an attribute to label values, and names and colours as text."""

import json
import re
import unicodedata
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from ..core.colors import default_color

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

    A name in `known` has its label from there. Whole numbers other than 0 are their own labels. The rest take
    the lowest free labels, in sorted order.
    """
    classes = [_as_class(value) for value in values]
    present = {each for each in classes if each is not None}
    by_name = {_as_class(name): value for value, name in (known or {}).items()}
    label: dict[int | str | None, int] = {c: c for c in present if isinstance(c, int) and c != 0}
    label |= {c: by_name[c] for c in present - label.keys() if c in by_name}
    taken = {*label.values(), *(known or {})}
    free = (value for value in range(1, len(taken) + len(present) + 1) if value not in taken)
    label |= dict(zip(sorted(present - label.keys(), key=str), free, strict=False))
    names = {value: str(each) for each, value in label.items() if each != value}
    return [label.get(each, 0) for each in classes], dict(sorted(names.items()))


def stated_names(fields: Mapping[str, Sequence[Any]], field: str | None) -> dict[int, str]:
    """The names by label, if a file has both, as those of `write_polygons` do."""
    if field is None or field == "label" or "label" not in fields:
        return {}
    pairs = {(_as_class(v), _as_class(name)) for v, name in zip(fields["label"], fields[field], strict=True)}
    names = {v: name for v, name in pairs if isinstance(v, int) and v and isinstance(name, str)}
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

    names: Mapping[int, str]
    colors: Mapping[int, str]

    @classmethod
    def parse(cls, text: str | None) -> "Legend":
        classes = {int(value): entry for value, entry in json.loads(text or "{}").items()}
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
