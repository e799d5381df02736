"""Options of verbs and of their methods. Widgets, the command line, scripts and the manual are made from them.

A verb's options are the arguments that its signature annotates with `About`. A method is a frozen dataclass of
options.
"""

import inspect
import numbers
import sys
import textwrap
from collections.abc import Callable, Collection, Mapping
from dataclasses import dataclass, field, fields
from functools import cache, wraps
from pathlib import PurePath
from typing import (
    Annotated,
    Any,
    ClassVar,
    Literal,
    NamedTuple,
    TypeVar,
    cast,
    get_args,
    get_origin,
    get_type_hints,
)

import numpy as np

from .errors import TextureError

_Value = TypeVar("_Value")
_Verb = TypeVar("_Verb", bound=Callable[..., Any])

Control = Literal["slider", "folded", "folded for stacks", "none"]


class About(NamedTuple):
    """Makes an argument an option of its verb: ``Annotated[float, About("What it does.", low=0)]``.

    `control` is how a widget offers it: as a slider from `low` to `high` on the first screen, folded away with
    the method's options, or not at all if it changes only how the work is done. `unit` is what a number counts.
    """

    about: str
    low: float | None = None
    high: float | None = None
    control: Control = "folded"
    unit: str = ""


def option(default: _Value, about: str, *, low: float | None = None, high: float | None = None) -> _Value:
    """Declare an option: a bool, int, float, str or ``Literal``, or a number or a word, as ``int | Literal[…]``."""
    return field(default=default, metadata={"about": about, "low": low, "high": high})


@dataclass(frozen=True)
class Option:
    """One option of a verb or method. It takes any of `choices`, or a value of type `kind` from `low` to `high`."""

    name: str
    default: Any
    about: str
    kind: type | None
    choices: tuple[Any, ...] = ()
    low: float | None = None
    high: float | None = None
    control: Control = "folded"
    unit: str = ""

    @classmethod
    def of(cls, name: str, default: Any, hint: Any, **about: Any) -> "Option":
        """The option whose values the type `hint` lists."""
        parts = (hint,) if get_origin(hint) in (None, Literal) else get_args(hint)
        choices = tuple(c for part in parts if get_origin(part) is Literal for c in get_args(part))
        kind = next((part for part in parts if part in (bool, int, float, str)), None)
        return cls(name, default, kind=kind, choices=choices, **about)

    def describe(self) -> str:
        """The values that it takes, in words."""
        words = [repr(choice) for choice in self.choices]
        if self.kind is bool:
            words.append("true or false")
        elif self.kind is str:
            words.append("text")
        elif self.kind is not None:
            lowest = "" if self.low is None else f" from {self.low:.10g}"
            highest = "" if self.high is None else f" up to {self.high:.10g}"
            words.append(("a whole number" if self.kind is int else "a number") + lowest + highest)
        return " or ".join(words)

    def check(self, value: Any) -> Any:
        """Return `value` as a plain Python value, or raise if the option does not take it."""
        if isinstance(value, np.generic):
            value = value.item()
        if self.kind is str and isinstance(value, str | PurePath):
            return str(value)
        if isinstance(value, bool):
            if self.kind is bool:
                return value
        elif isinstance(value, str | int) and value in self.choices:
            return value
        elif self.kind in (int, float) and self._takes_number(value):
            return self.kind(value)
        raise TextureError(f"{self.name} must be {self.describe()}, not {value!r}.")

    def parse(self, text: str) -> Any:
        """Return the value that `text` spells, as typed on the command line."""
        if self.kind is str:
            return text
        word = text.strip().lower()
        words = {str(choice).lower(): choice for choice in self.choices}
        if self.kind is bool:
            words |= {"true": True, "yes": True, "1": True, "false": False, "no": False, "0": False}
        if word in words:
            return words[word]
        try:
            value: Any = int(word) if self.kind is int else float(word)
        except ValueError:
            value = text
        return self.check(value)

    def _takes_number(self, value: Any) -> bool:
        kind: Any = numbers.Integral if self.kind is int else numbers.Real
        low = -sys.float_info.max if self.low is None else self.low
        high = sys.float_info.max if self.high is None else self.high
        return isinstance(value, kind) and low <= value <= high


def option_named(name: str, options: Collection[Option], owner: str) -> Option:
    """One of the options that `owner`, a verb or a method, has."""
    known = {each.name: each for each in options}
    if name not in known:
        raise TextureError(f"{owner} has no option {name!r}. It has: {', '.join(known) or 'none'}.")
    return known[name]


@cache
def options_of(function: Callable[..., Any]) -> dict[str, Option]:
    """A verb's options by name, in the order of its signature."""
    return {
        name: Option.of(name, each.default, hint, **about._asdict())
        for name, each in inspect.signature(function).parameters.items()
        if get_origin(each.annotation) is Annotated
        for hint, about in [get_args(each.annotation)]
    }


def verb(function: _Verb) -> _Verb:
    """Check a verb's options whenever it is called, and list them in its docstring, before ``progress``."""
    options = options_of(function)

    @wraps(function)
    def checked(*arguments: Any, **keywords: Any) -> Any:
        given = {name: options[name].check(value) for name, value in keywords.items() if name in options}
        return function(*arguments, **keywords | given)

    wrapper = textwrap.TextWrapper(110, initial_indent="    ", subsequent_indent="    ")
    listed = "".join(f"\n{each.name}\n{wrapper.fill(each.about)}" for each in options.values())
    checked.__doc__ = (inspect.getdoc(function) or "").replace("\nprogress\n", f"{listed}\nprogress\n", 1)
    return cast(_Verb, checked)


@dataclass(frozen=True, kw_only=True)
class Method:
    """A way of doing one verb, with its options. The docstring's first line is shown to users."""

    name: ClassVar[str]
    _knows_volumes: ClassVar[bool] = False  # the others label a volume slice by slice

    def __post_init__(self) -> None:
        for each in self.options():
            object.__setattr__(self, each.name, each.check(getattr(self, each.name)))

    @classmethod
    def summary(cls) -> str:
        """One line that says what the method does."""
        return (inspect.getdoc(cls) or cls.name).splitlines()[0]

    @classmethod
    def options(cls) -> list[Option]:
        """The method's options, in the order of their declaration."""
        hints = get_type_hints(cls)
        return [Option.of(e.name, e.default, hints[e.name], **e.metadata) for e in fields(cls)]


_Method = TypeVar("_Method", bound=Method)


def method_table(*methods: type[_Method]) -> dict[str, type[_Method]]:
    """A verb's methods by name. One of them is named "default"."""
    return {method.name: method for method in methods}


def resolve(method: str | Method | None, table: Mapping[str, type[_Method]], verb: str) -> _Method:
    """Turn a verb's `method` argument into one of its table's dataclasses.

    One model can serve several verbs, such as "mrf". Its dataclass for another verb is accepted as long as no
    option that was changed from its default is lost.
    """
    if isinstance(method, type) and issubclass(method, Method):
        method = method()
    name = "default" if method is None else method.name if isinstance(method, Method) else method
    if not isinstance(name, str) or name not in table:
        raise TextureError(f"{verb} has no method {name!r}. Choose from: {', '.join(table)}.")
    wanted = table[name]
    if isinstance(method, wanted):
        return method
    if not isinstance(method, Method):
        return wanted()
    known = {each.name for each in wanted.options()}
    given = {each.name: getattr(method, each.name) for each in method.options()}
    lost = [e.name for e in method.options() if e.name not in known and given[e.name] != e.default]
    if lost:
        raise TextureError(
            f"{verb} cannot use {', '.join(lost)} of {type(method).__name__}. Pass a {wanted.__name__}."
        )
    return wanted(**{key: value for key, value in given.items() if key in known})
