"""Write docs/reference.md from the public names and the methods' dataclasses: ``python -m scripts.reference``."""

import inspect
import re
import textwrap
from collections.abc import Iterator, Mapping
from importlib import import_module
from pathlib import Path
from typing import Any

from napari_texture.core.options import Method

PAGE = Path(__file__).resolve().parents[1] / "docs" / "reference.md"

_MODULES = {"nt": "napari_texture", "layers": "napari_texture.layers", "io": "napari_texture.io"}
_VERBS = {"segment": "segmentation", "classify": "classification", "synthesize": "synthesis"}
_TABLES = ("Parameters", "Attributes")
_WIDTH = 110

_OPENING = """\
# Reference

Every public name, and every method with its options. `python -m scripts.reference` makes this page from the
source. The commands are in [command-line.md](command-line.md).

```python
import napari_texture as nt
from napari_texture import io, layers
```"""


def page() -> str:
    """The whole page."""
    contents, blocks = [], []
    for alias, name in _MODULES.items():
        module = import_module(name)
        public = {each: getattr(module, each) for each in module.__all__}
        entries = {f"{alias}.{each}": thing for each, thing in public.items() if not _is_method(thing)}
        titles = sorted(entries, key=lambda title: (inspect.isclass(entries[title]), title))
        contents.append(
            f"- `{alias}`: " + ", ".join(_link(title, title.partition(".")[2]) for title in titles)
        )
        blocks += [f"## {name}", *(block for title in titles for block in _entry(title, entries[title]))]
    for verb, package in _VERBS.items():
        methods = import_module(f"napari_texture.{package}").METHODS
        links = (_link(f"nt.{method.__name__}", name) for name, method in methods.items())
        contents.append(f"- Methods of `{verb}`: {', '.join(links)}")
        blocks += [f"## Methods of {verb}", *_methods(methods)]
    return "\n\n".join([_OPENING, "\n".join(contents), *blocks]) + "\n"


def _is_method(thing: Any) -> bool:
    return inspect.isclass(thing) and issubclass(thing, Method)


def _link(title: str, text: str) -> str:
    return f"[`{text}`](#{title.replace('.', '').lower()})"


def _entry(title: str, thing: Any, level: str = "###") -> Iterator[str]:
    yield f"{level} {title}"
    if callable(thing) and (not inspect.isclass(thing) or _is_made_by_users(thing)):
        yield f"```python\n{_signature(title, thing)}\n```"
    yield from _prose(inspect.getdoc(thing) or "")
    if inspect.isclass(thing):
        for name in vars(thing):
            member = getattr(thing, name)
            has_doc = not name.startswith("_") and member.__doc__
            if has_doc and (inspect.isroutine(member) or isinstance(member, property)):
                yield from _entry(f"{thing.__name__}.{name}", member, "####")


def _is_made_by_users(kind: type) -> bool:
    """Results list their attributes, and errors are only caught."""
    return not issubclass(kind, Exception) and "Attributes\n" not in (kind.__doc__ or "")


def _signature(title: str, thing: Any) -> str:
    """Without annotations, which differ between Python's versions."""
    given = inspect.signature(thing).parameters.values()
    bare = [each.replace(annotation=each.empty) for each in given if each.name != "self"]
    return textwrap.fill(f"{title}{inspect.Signature(bare)}", _WIDTH, subsequent_indent="    ")


def _prose(docstring: str) -> Iterator[str]:
    """A numpydoc docstring as Markdown."""
    opening, *sections = re.split(r"^(\w[\w ]*)\n-{3,}\n", docstring.replace("``", "`"), flags=re.MULTILINE)
    if opening.strip():
        yield opening.strip()
    for heading, body in zip(sections[::2], sections[1::2], strict=True):
        if heading in _TABLES:
            items = re.findall(r"^(\S[^:\n]*?)(?: : .*)?\n((?: .*\n?)*)", body, flags=re.MULTILINE)
            yield _table([heading[:-1], "Meaning"], [[f"`{name}`", about] for name, about in items])
        elif heading == "Returns":
            kind, _, about = body.partition("\n")
            yield f"**Returns** `{kind}`. {' '.join(about.split())}".strip()
        elif heading == "Examples":
            yield f"```pycon\n{body.strip()}\n```"
        else:
            yield f"**{heading}.** {' '.join(body.split())}"


def _methods(methods: Mapping[str, type[Method]]) -> Iterator[str]:
    for name, method in methods.items():
        yield f"### nt.{method.__name__}"
        inpaints = " It also serves `inpaint`." if getattr(method, "inpaints", False) else ""
        yield f'`method="{name}"`.{inpaints}'
        yield from _prose(inspect.getdoc(method) or "")
        rows = [
            [f"`{each.name}`", f"`{each.default!r}`", each.describe(), each.about]
            for each in method.options()
        ]
        if rows:
            yield _table(["Option", "Default", "Takes", "Meaning"], rows)


def _table(header: list[str], rows: list[list[str]]) -> str:
    cells = ([" ".join(cell.split()).replace("|", r"\|") for cell in row] for row in rows)
    return "\n".join(f"| {' | '.join(row)} |" for row in [header, ["---"] * len(header), *cells])


if __name__ == "__main__":
    PAGE.write_text(page(), encoding="utf-8", newline="\n")
