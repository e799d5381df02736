"""Methods and their options on the command line, all taken from their dataclasses."""

from collections.abc import Sequence
from typing import TYPE_CHECKING, Annotated

import typer
from rich.table import Table
from rich.text import Text

from ..core.errors import TextureError
from .console import results

if TYPE_CHECKING:
    from ..core.options import Method


def methods(
    command: Annotated[
        str | None, typer.Argument(help="List this command's methods with their options.")
    ] = None,
) -> None:
    """List the methods, and the options that each takes."""
    from ..run import VERBS

    if command is not None and command not in VERBS:
        raise TextureError(f"{command!r} has no methods. Choose from: {', '.join(VERBS)}.")
    for verb in [command] if command else VERBS:
        table = Table.grid(padding=(0, 2))
        table.add_column(no_wrap=True)
        for name, method in VERBS[verb].methods.items():
            table.add_row(Text(f"  {name}", "bold cyan"), Text(method.summary()))
            for each in method.options() if command else ():
                default = str(each.default).lower() if isinstance(each.default, bool) else each.default
                setting = Text(f"    -O {each.name}={default}", "green")
                table.add_row(setting, Text(f"{each.about} Takes {each.describe()}."))
        results.print(Text(f"napari-texture {verb} --method ...", "bold"))
        results.print(table, "", soft_wrap=False)
    if command is None:
        results.print("For their options: napari-texture methods COMMAND")


def choose_method(verb: str, name: str, settings: Sequence[str] | None) -> "Method":
    """The method that ``--method NAME --option KEY=VALUE ...`` asks for."""
    from ..core.options import option_named
    from ..run import VERBS

    method, values = type(VERBS[verb].method(name)), {}
    for setting in settings or ():
        key, text = split_setting(setting, "--option takes NAME=VALUE")
        option = option_named(key.replace("-", "_"), method.options(), f"The method {name!r}")
        values[option.name] = option.parse(text)
    return method(**values)


def split_setting(setting: str, usage: str) -> tuple[str, str]:
    key, _, value = setting.partition("=")
    if not key.strip() or not value:
        raise TextureError(f"{usage}, not {setting!r}.")
    return key.strip(), value
