"""Flags that are made from a verb's signature."""

import inspect
from functools import cached_property
from typing import TYPE_CHECKING, Annotated, Any

import typer
from typer.core import TyperCommand

from .options import flag

if TYPE_CHECKING:
    from ..core.options import Option


class VerbCommand(TyperCommand):
    """Has a flag for each option of the verb of its name, and leaves their values in its context's `obj`.

    They are made on first use, since that imports the library.
    """

    def __init__(self, *arguments: Any, **keywords: Any) -> None:
        super().__init__(*arguments, **keywords)
        self._declared = vars(self).pop("params")

    @cached_property
    def options(self) -> list["Option"]:
        from ..run import VERBS

        return list(VERBS[str(self.name)].options.values())

    @cached_property
    def params(self) -> list[Any]:  # type: ignore[override]
        def command() -> None: ...

        vars(command)["__signature__"] = inspect.Signature([_parameter(each) for each in self.options])
        app = typer.Typer(add_completion=False)
        app.command()(command)
        return [*self._declared, *typer.main.get_command(app).params]

    def invoke(self, ctx: Any) -> Any:
        given = ((each, ctx.params.pop(each.name)) for each in self.options)
        ctx.obj = {each.name: each.parse(str(value)) for each, value in given if value is not None}
        return super().invoke(ctx)


def _parameter(option: "Option") -> inspect.Parameter:
    """A switch for a truth value, with a second to turn it off unless it starts so; otherwise a number or a word."""
    name, default = option.name.replace("_", "-"), option.default
    kind: Any = str if option.choices else option.kind
    if option.kind is bool:
        usage = f"--{name}" if default is False else f"--{name}/--no-{name}"
        kind, default = bool | None, default if isinstance(default, bool) else None
    else:
        number = [option.unit.upper() or "NUMBER"] if option.kind else []
        usage = f"--{name} " + "|".join([*number, *map(str, option.choices)])
    hint = Annotated[kind, flag(usage, option.about, "Running" if option.control == "none" else "Method")]
    return inspect.Parameter(option.name, inspect.Parameter.KEYWORD_ONLY, default=default, annotation=hint)
