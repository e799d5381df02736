"""The commands, and what becomes of their errors."""

import warnings
from collections.abc import Sequence
from typing import Annotated

import typer

from .. import __version__
from ..core.errors import TextureError
from .console import complain, note, say
from .demo import demo
from .labelling import classify, segment, train
from .measuring import measure
from .methods import methods
from .process import tune_process
from .synthesis import inpaint, synthesize, texture_by_numbers
from .verb_flags import VerbCommand

app = typer.Typer(
    name="napari-texture",
    no_args_is_help=True,
    add_completion=False,
    pretty_exceptions_enable=False,
    rich_markup_mode="markdown",
    context_settings={"help_option_names": ["-h", "--help"]},
)
for command in (demo, train, segment, classify, synthesize, inpaint, texture_by_numbers, measure, methods):
    kind = VerbCommand if command in (segment, classify) else None
    app.command(cls=kind, no_args_is_help=command not in (demo, methods))(command)


def _show_version(wanted: bool) -> None:
    if wanted:
        say(f"napari-texture {__version__}")
        raise typer.Exit


@app.callback()
def _common(
    version: Annotated[
        bool, typer.Option("--version", help="Show the version.", callback=_show_version)
    ] = False,
) -> None:
    """Show it a texture: segment, classify, synthesise and inpaint images by example."""


def main(arguments: Sequence[str] | None = None) -> None:
    """Run a command, and exit: with 1 if its input was bad, and with 2 if it was mistyped."""
    tune_process()
    try:
        with warnings.catch_warnings():
            warnings.showwarning = lambda message, *_, **__: note(str(message))
            app(arguments, prog_name="napari-texture", windows_expand_args=False)
    except (TextureError, OSError, MemoryError) as error:
        complain(error)
        raise SystemExit(1) from None
