"""Checking what a bank is told about its classes and channels."""

import json
import numbers
import re
from collections.abc import Mapping, Sequence
from typing import Any

from ..core.errors import TextureError

Names = Mapping[int, str] | Sequence[str] | None


def check_value(value: Any) -> int:
    if not isinstance(value, numbers.Integral):
        raise TextureError(f"A class is given by its label value, a whole number, not {value!r}.")
    return int(value)


def check_color(color: Any) -> str:
    if not (isinstance(color, str) and re.fullmatch("#[0-9a-fA-F]{6}", color)):
        raise TextureError(f'A colour is written "#rrggbb", not {color!r}.')
    return color.lower()


def check_names(names: Names, classes: tuple[int, ...]) -> dict[int, str]:
    if names is None:
        return {}
    if not isinstance(names, Mapping):
        if isinstance(names, str) or len(names) != len(classes):
            raise TextureError(f"names={names!r} does not give one name for each of classes {list(classes)}.")
        names = dict(zip(classes, names, strict=True))
    return {check_value(value): str(name) for value, name in names.items() if name != ""}


def check_channel_names(names: Sequence[str] | None, count: int) -> tuple[str, ...] | None:
    if names is not None and (isinstance(names, str) or len(names) != count):
        raise TextureError(f"channel_names={names!r} does not give one name for each of {count} channel(s).")
    return None if names is None else tuple(map(str, names))


def spelled_like(names: Sequence[str], others: Sequence[str]) -> tuple[str, ...]:
    """Channels' names as `others` spell them: "b2" may be "B02", and "alexa_488" may be "Alexa 488"."""

    def plain(name: str) -> str:
        return re.sub(r"[\s_-]|(?<![\d.])0+(?=\d)", "", name.casefold())

    spelled = {plain(name): name for name in others}
    if len(spelled) < len(others) or len(set(map(plain, names))) < len(names):
        return tuple(names)
    return tuple(spelled.get(plain(name), name) for name in names)


def project_text(settings: dict[str, Any], images: list[Any]) -> str:
    """Both as JSON, in which form no caller can change them."""
    if not all(isinstance(each, dict) for each in (*settings.values(), *images)):
        raise TextureError(
            "A bank's settings hold a dict for each verb, and its images a dict for each image."
        )
    try:
        return json.dumps([settings, images])
    except (TypeError, ValueError) as error:
        raise TextureError(f"A bank's settings and images must be plain JSON values: {error}.") from error
