"""The text of "Copy as script": Python that does again what a widget did."""

import os
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

import numpy as np
from napari.layers import Layer

from ..core.options import Method
from ._picture import ImageLayers, unwrapped

_READING = ("channel_axis", "level", "plane")
_WIDTH = 100


def labelling_script(
    verb: str,
    image: ImageLayers,
    strokes: Layer | Sequence[Layer] | None,
    *,
    bank_path: str | os.PathLike[str] | None = None,
    class_field: str | None = None,
    maps: bool = False,
    **options: Any,
) -> str:
    """A script for "segment" or "classify", with the `options` that `layers.segment` and `layers.classify` take.

    The bank is made from `strokes`, followed by the one in the file `bank_path`. Either may be None.
    """
    script = _Script()
    script.bind_image(image)
    script.bank(strokes, bank_path, class_field=class_field, **{key: options.get(key) for key in _READING})
    script.call("result = ", f"layers.{verb}", ["image", "bank"], options)
    script.lines.append("viewer.add_layer(result)")
    if maps:
        script.lines += ["for layer in layers.maps(result):", "    viewer.add_layer(layer)"]
    return script.text()


def synthesis_script(verb: str, image: ImageLayers, argument: object, **options: Any) -> str:
    """A script that calls ``layers.<verb>(image, argument, **options)``, for "synthesize" or "inpaint"."""
    script, name = _Script(), "hole" if verb == "inpaint" else "shape"
    script.bind_image(image)
    script.bind(name, argument)
    script.call("result = ", f"layers.{verb}", ["image", name], options)
    several = isinstance(image, Sequence) and len(image) > 1
    script.lines += (
        ["for layer in result:", "    viewer.add_layer(layer)"] if several else ["viewer.add_layer(result)"]
    )
    return script.text()


def by_numbers_script(
    image: ImageLayers,
    strokes: Layer | None,
    layout: Layer,
    *,
    bank_path: str | os.PathLike[str] | None,
    reading: Mapping[str, Any],
    **options: Any,
) -> str:
    """A script for `layers.texture_by_numbers`. `reading` holds the keywords of `layers.bank`."""
    script = _Script()
    if strokes is not None:
        script.bind_image(image)
    script.bank(strokes, bank_path, **reading)
    script.bind("layout", layout)
    script.call("result = ", "layers.texture_by_numbers", ["bank", "layout"], options)
    script.lines.append("viewer.add_layer(result)")
    return script.text()


class _Script:
    def __init__(self) -> None:
        self.lines: list[str] = []
        self._opening: dict[str, str] = {}

    def bind(self, name: str, value: Any) -> None:
        self.lines.append(f"{name} = {self._spell(value)}")

    def bind_image(self, image: ImageLayers) -> None:
        self.bind("image", image[0] if isinstance(image, Sequence) and len(image) == 1 else image)

    def bank(self, strokes: Any, path: str | os.PathLike[str] | None, **reading: Any) -> None:
        if path is not None:
            self.lines.append(f"bank = nt.TextureBank.load({str(Path(path).absolute())!r})")
        if strokes is not None:
            self.bind("strokes", strokes)
            known = [] if path is None else ["known=bank"]
            self.call("bank = ", "layers.bank", ["image", "strokes", *known], reading)
            self.lines[-1] += "" if path is None else " + bank"

    def call(self, start: str, function: str, arguments: Sequence[str], options: Mapping[str, Any]) -> None:
        given = {
            key: value for key, value in options.items() if value is not None and (key, value) != ("level", 0)
        }
        parts = [*arguments, *(f"{key}={self._spell(value)}" for key, value in given.items())]
        line = f"{start}{function}({', '.join(parts)})"
        if len(line) > _WIDTH:
            line = f"{start}{function}(\n" + "".join(f"    {part},\n" for part in parts) + ")"
        self.lines.append(line)

    def text(self) -> str:
        lines = ["import napari", "", "import napari_texture as nt", "from napari_texture import layers", ""]
        if not any("nt." in line for line in self.lines):
            lines.remove("import napari_texture as nt")
        lines.append("viewer = napari.current_viewer() or napari.Viewer()")
        for opener, name in self._opening.items():
            lines += [f"if {name!r} not in viewer.layers:", f"    {opener}"]
        return "\n".join([*lines, "", *self.lines, ""])

    def _spell(self, value: Any) -> str:
        """Python for a value. Names are only ever spelled by `repr`, so that none can become code."""
        if isinstance(value, Layer):
            self._reopen(unwrapped(value))
            return f"viewer.layers[{value.name!r}]"
        if isinstance(value, Method):
            changed = [e.name for e in value.options() if getattr(value, e.name) != e.default]
            settings = ", ".join(f"{name}={getattr(value, name)!r}" for name in changed)
            return f"nt.{type(value).__name__}({settings})" if changed else repr(value.name)
        if isinstance(value, slice):
            return f"slice({self._spell(value.start)}, {self._spell(value.stop)})"
        if isinstance(value, list | tuple):
            items = ", ".join(map(self._spell, value))
            return f"[{items}]" if isinstance(value, list) or len(value) == 1 else f"({items})"
        return repr(value.item() if isinstance(value, np.generic) else value)

    def _reopen(self, layer: Layer) -> None:
        """In a new session, open the file or sample that a layer came from."""
        source = layer.source
        if source.sample:
            self._opening.setdefault(f"viewer.open_sample{tuple(source.sample)!r}", layer.name)
        elif source.path:
            plugin = "" if source.reader_plugin is None else f", plugin={source.reader_plugin!r}"
            self._opening.setdefault(f"viewer.open({str(source.path)!r}{plugin})", layer.name)
