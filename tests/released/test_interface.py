"""What a release made public keeps working. Each JSON file here is one release's interface, and is never edited."""

import json
import math
from importlib.resources import files
from pathlib import Path

import pytest
from npe2 import PluginManifest
from npe2.manifest.utils import import_python_name

from tests.released.interface import interface, parameters

RELEASES = sorted(Path(__file__).parent.glob("*.json"))
_BY_PLACE = ("POSITIONAL_ONLY", "POSITIONAL_OR_KEYWORD", "VAR_POSITIONAL")


def broken_calls(then, now):
    """How calls that suited the parameters `then` could fail with those `now`."""
    current = {each["name"]: each for each in now}
    for place, old in enumerate(then):
        new = current.pop(old["name"], None)
        if new is None:
            yield f"{old['name']} is gone"
        elif old["kind"] in _BY_PLACE and (now.index(new), new["kind"]) != (place, old["kind"]):
            yield f"{old['name']} has moved"
        elif "default" in old and new.get("default") != old["default"]:
            yield f"{old['name']} has another default"
    for name, new in current.items():
        if "default" not in new and not new["kind"].startswith("VAR"):
            yield f"{name} is new and required"


def breaks(then, now, key=""):
    """Everything in `then` that `now` has lost or changed. Additions and wider limits are allowed."""
    if key == "parameters":
        yield from broken_calls(then, now)
    elif isinstance(then, dict):
        for name, old in then.items():
            found = breaks(old, now[name], name) if name in now else ["is gone"]
            yield from (f"{name}: {each}" for each in found)
    elif isinstance(then, list):
        yield from (f"{each} is gone" for each in then if each not in now)
    elif key in ("low", "high"):
        sign = 1 if key == "high" else -1
        old, new = (math.inf if limit is None else sign * limit for limit in (then, now))
        if new < old:
            yield f"was {then}, and is {now}"
    elif then != now:
        yield f"was {then}, and is {now}"


@pytest.mark.parametrize("release", RELEASES, ids=lambda path: path.stem)
def test_nothing_that_was_released_is_gone_or_changed(release):
    assert list(breaks(json.loads(release.read_text(encoding="utf-8")), interface())) == []


def test_every_plugin_command_can_be_imported():
    manifest = PluginManifest.from_file(str(files("napari_texture") / "napari.yaml"))
    assert all(callable(import_python_name(each.python_name)) for each in manifest.contributions.commands)


@pytest.mark.parametrize(
    ("changed", "found"),
    [
        (lambda image, bank, *, tile=1, more=0: 0, []),
        (lambda image, bank: 0, ["tile is gone"]),
        (lambda bank, image, *, tile=1: 0, ["image has moved", "bank has moved"]),
        (lambda image, bank, *, tile=2: 0, ["tile has another default"]),
        (lambda image, bank, *, tile=1, more: 0, ["more is new and required"]),
    ],
)
def test_a_changed_signature_is_noticed(changed, found):
    assert list(broken_calls(parameters(lambda image, bank, *, tile=1: 0), parameters(changed))) == found
