"""The public interface as plain data. ``python -m tests.released.interface`` prints it, to pin a release."""

import dataclasses
import inspect
import json
from importlib import import_module
from importlib.resources import files

import typer
from npe2 import PluginManifest

from napari_texture.cli.app import app

MODULES = ("napari_texture", "napari_texture.layers", "napari_texture.io")


def parameters(function):
    return [
        {"name": each.name, "kind": each.kind.name}
        | ({} if each.default is each.empty else {"default": repr(each.default)})
        for each in inspect.signature(function).parameters.values()
        if not each.name.startswith("_")
    ]


def of_class(kind):
    if issubclass(kind, BaseException):
        return {"bases": [base.__name__ for base in kind.__mro__[1:]]}
    public = {name for name in dir(kind) if not name.startswith("_") and not hasattr(tuple, name)}
    public |= {"__add__"} & set(vars(kind))
    if dataclasses.is_dataclass(kind):
        public |= {each.name for each in dataclasses.fields(kind) if not each.name.startswith("_")}
    members = {name: getattr(kind, name, None) for name in sorted(public)}
    described = {
        "parameters": parameters(kind),
        "members": {n: {"parameters": parameters(m)} if callable(m) else {} for n, m in members.items()},
    }
    if issubclass(kind, tuple):
        described["unpacks as"] = " ".join(kind._fields)
    if hasattr(kind, "options"):
        described["name"] = kind.name
        described["options"] = {
            each.name: {"choices": list(each.choices), "low": each.low, "high": each.high}
            for each in kind.options()
        }
    return described


def of_flag(flag):
    return {
        "required": flag.required,
        "default": repr(flag.default),
        "repeats": bool(flag.multiple or flag.nargs == -1),
        "is a switch": bool(getattr(flag, "is_flag", False)),
    }


def of_command(command):
    places = [each for each in command.params if each.param_type_name == "argument"]
    flags = [each for each in command.params if each not in places]
    return {str(place): of_flag(each) for place, each in enumerate(places)} | {
        spelling: of_flag(each) | {"means": each.opts[0], "negates": spelling in each.secondary_opts}
        for each in flags
        for spelling in (*each.opts, *each.secondary_opts)
    }


def of_plugin():
    given = PluginManifest.from_file(str(files("napari_texture") / "napari.yaml")).contributions
    return {
        "commands": [each.id for each in given.commands],
        "widgets": {each.display_name: each.command for each in given.widgets},
        "samples": {each.key: each.command for each in given.sample_data},
        "readers": {each.command: list(each.filename_patterns) for each in given.readers},
        "writers": {each.command: list(each.filename_extensions) for each in given.writers},
    }


def interface():
    program = typer.main.get_command(app)
    return {
        "python": {
            f"{module.__name__}.{name}": of_class(thing)
            if inspect.isclass(thing)
            else {"parameters": parameters(thing)}
            for module in map(import_module, MODULES)
            for name in module.__all__
            for thing in [getattr(module, name)]
        },
        "command line": {name: of_command(each) for name, each in {"": program, **program.commands}.items()},
        "plugin": of_plugin(),
    }


if __name__ == "__main__":
    parts = (
        f"{json.dumps(part)}: {{\n"
        + ",\n".join(f" {json.dumps(k)}: {json.dumps(v)}" for k, v in entries.items())
        + "\n}"
        for part, entries in interface().items()
    )
    print("{" + ",\n".join(parts) + "}")
