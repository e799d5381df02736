"""Methods and their options on the command line, all taken from their dataclasses."""

from collections.abc import Mapping, Sequence
from importlib import import_module
from typing import TYPE_CHECKING, Annotated

import typer
from rich.table import Table
from rich.text import Text

from ..core.errors import TextureError
from .console import results

if TYPE_CHECKING:
    from ..core.options import Method

_TABLES = {
    "segment": ("segmentation", "METHODS"),
    "classify": ("classification", "METHODS"),
    "synthesize": ("synthesis", "METHODS"),
    "inpaint": ("synthesis", "INPAINTING_METHODS"),
    "texture-by-numbers": ("synthesis", "METHODS"),
}


def methods(
    command: Annotated[
        str | None, typer.Argument(help="List this command's methods with their options.")
    ] = None,
) -> None:
    """List the methods, and the options that each takes."""
    if command is not None and command not in _TABLES:
        raise TextureError(f"{command!r} has no methods. Choose from: {', '.join(_TABLES)}.")
    for verb in [command] if command else _TABLES:
        table = Table.grid(padding=(0, 2))
        table.add_column(no_wrap=True)
        for name, method in _table_of(verb).items():
            table.add_row(Text(f"  {name}", "bold cyan"), Text(method.summary()))
            for each in method.options() if command else ():
                setting = Text(f"    -O {each.name}={str(each.default).lower()}", "green")
                table.add_row(setting, Text(f"{each.about} Takes {each.describe()}."))
        results.print(Text(f"napari-texture {verb} --method ...", "bold"))
        results.print(table, "", soft_wrap=False)
    if command is None:
        results.print("For their options: napari-texture methods COMMAND")


def choose_method(verb: str, name: str, settings: Sequence[str] | None) -> "Method":
    """The method that ``--method NAME --option KEY=VALUE ...`` asks for."""
    from ..core.options import resolve

    method = type(resolve(name, _table_of(verb), verb))
    known = {each.name: each for each in method.options()}
    values = {}
    for setting in settings or ():
        key, text = split_setting(setting, "--option takes NAME=VALUE")
        if (each := known.get(key.replace("-", "_"))) is None:
            raise TextureError(
                f"The method {name!r} has no option {key!r}. It has: {', '.join(known) or 'none'}."
            )
        values[each.name] = each.parse(text)
    return method(**values)


def split_setting(setting: str, usage: str) -> tuple[str, str]:
    key, _, value = setting.partition("=")
    if not key.strip() or not value:
        raise TextureError(f"{usage}, not {setting!r}.")
    return key.strip(), value


def _table_of(verb: str) -> Mapping[str, type["Method"]]:
    package, table = _TABLES[verb]
    return getattr(import_module(f"napari_texture.{package}"), table)
