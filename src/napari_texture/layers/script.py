"""The text of "Copy as script": Python that does again what a widget did."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any

from napari.layers import Layer

from ..core.options import Method
from ..run import Origin, Run

# What each function of `layers` takes by position.
_ARGUMENTS = {
    "segment": ("image", "bank"),
    "classify": ("image", "bank"),
    "synthesize": ("image", "shape"),
    "inpaint": ("image", "hole"),
    "texture-by-numbers": ("bank", "layout"),
}
# A call of more characters than this gets a line for each argument.
_WIDTH = 100


def origin_of(layer: Layer) -> Origin:
    """What opens a layer again. napari notes that, but for the layers that the widgets open themselves."""
    if isinstance(noted := layer.metadata.get("origin"), Origin) and not layer.source.path:
        return replace(noted, name=layer.name)
    return Origin(layer.name, layer.source.path, layer.source.reader_plugin, layer.source.sample)


def script_of(run: Run, *, maps: bool = False, probabilities: bool = False, **more: Any) -> str:
    """A script that adds the run's result to the viewer, and its `maps`. `more` are further arguments, by name."""
    names, reading = _ARGUMENTS[run.verb], run.reading.keywords
    more = {key: origin_of(value) if isinstance(value, Layer) else value for key, value in more.items()}
    images = list(run.images) if "image" in names or run.strokes else []
    origins = [
        each for each in (*images, run.strokes, run.within, *more.values()) if isinstance(each, Origin)
    ]
    bound = {"image": images if images[1:] else next(iter(images), None), "strokes": run.strokes}
    bound |= {name: more.pop(name) for name in names if name in more}

    lines = [f"{name} = {_spelled(value)}" for name, value in bound.items() if value is not None]
    if run.bank is not None:
        lines.append(f"bank = nt.TextureBank.load({str(Path(run.bank).absolute())!r})")
    if run.strokes is not None:
        known, joined = ([], "") if run.bank is None else (["known=bank"], " + bank")
        keywords = {"class_field": run.class_field, "volume": "auto", **reading}
        lines.append(_call("bank = layers.bank", ["image", "strokes", *known], keywords) + joined)
    keywords = {
        **(reading if "image" in names else {}),
        "region": run.slices,
        **run.keywords,
        "rescale": run.rescale,
        "within": run.within,
        "within_label": run.within_label,
    }
    lines.append(_call(f"result = layers.{run.verb.replace('-', '_')}", names, keywords | more))
    one_for_each_channel = "bank" not in names and images[1:]
    lines.append(_adding("result") if one_for_each_channel else "viewer.add_layer(result)")
    lines += [_adding("layers.maps(result)")] if maps else []
    lines += [_adding("layers.probabilities(result)")] if probabilities else []

    library = "import napari_texture as nt\n" if any("nt." in line for line in lines) else ""
    imports = f"import napari\n\n{library}from napari_texture import layers\n"
    openers: dict[str, str] = {}
    for origin in origins:
        if opener := _opener(origin):
            openers.setdefault(opener, f"if {origin.name!r} not in viewer.layers:\n    {opener}")
    viewer = "viewer = napari.current_viewer() or napari.Viewer()"
    return "\n".join([imports, viewer, *openers.values(), "", *lines, ""])


def _adding(layers: str) -> str:
    return f"for layer in {layers}:\n    viewer.add_layer(layer)"


def _call(start: str, arguments: Sequence[str], keywords: Mapping[str, Any]) -> str:
    parts = [
        *arguments,
        *(f"{key}={_spelled(value)}" for key, value in keywords.items() if value is not None),
    ]
    line = f"{start}({', '.join(parts)})"
    return line if len(line) <= _WIDTH else f"{start}(\n" + "".join(f"    {part},\n" for part in parts) + ")"


def _spelled(value: Any) -> str:
    """Python for a value. Names are only ever spelled by `repr`, so that none can become code."""
    if isinstance(value, Origin):
        return f"viewer.layers[{value.name!r}]"
    if isinstance(value, Method):
        changed = [e.name for e in value.options() if getattr(value, e.name) != e.default]
        settings = ", ".join(f"{name}={getattr(value, name)!r}" for name in changed)
        return f"nt.{type(value).__name__}({settings})" if changed else repr(value.name)
    if isinstance(value, slice):
        return f"slice({value.start}, {value.stop})"
    if isinstance(value, list | tuple):
        items = ", ".join(map(_spelled, value))
        return f"[{items}]" if isinstance(value, list) or len(value) == 1 else f"({items})"
    return repr(value)


def _opener(origin: Origin) -> str:
    """The call that opens a layer's file or sample in a new session, if it has one."""
    if origin.sample:
        return f"viewer.open_sample{tuple(origin.sample)!r}"
    plugin = "" if origin.reader is None else f", plugin={origin.reader!r}"
    return f"viewer.open({str(origin.path)!r}{plugin})" if origin.path else ""
