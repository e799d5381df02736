"""Class names and colours, as they are kept on layers."""

import numbers
from collections.abc import Iterable, Mapping
from typing import Any

import numpy as np
from napari.layers import Labels, Layer, Shapes
from napari.utils.colormaps import CyclicLabelColormap, DirectLabelColormap

from ..bank import TextureBank
from ..core.colors import as_hex, default_color
from ..core.errors import TextureError


def label_colormap(colors: Mapping[int, str], hidden: Iterable[int] = ()) -> DirectLabelColormap:
    """These colours, and one for every other label that may be painted later. `hidden` labels are clear."""
    every: dict[Any, str] = {value: default_color(value) for value in range(1, 256)} | dict(colors)
    every |= dict.fromkeys(hidden, "transparent")
    return DirectLabelColormap(color_dict={None: "#c0c0c0", 0: "transparent", **every})


def class_colors(bank: TextureBank) -> dict[int, str]:
    return {value: default_color(value) for value in bank.classes} | dict(bank.colors)


def colors_of(colormap: Any, values: Iterable[int]) -> dict[int, str]:
    """The colours that a Labels layer's colormap gives these values, even while it shows only one label."""
    if isinstance(colormap, CyclicLabelColormap):
        every = CyclicLabelColormap(colors=colormap.colors, background_value=colormap.background_value)
        found = {value: np.ravel(every.map(np.array([value]))) for value in values}
    else:
        found = {value: colormap.color_dict.get(value, colormap.default_color) for value in values}
    return {value: as_hex(color) if color[3] else default_color(value) for value, color in found.items()}


def stored_names(layer: Layer) -> dict[int, str]:
    """The names in a layer's metadata, and in a Labels layer's table of features."""
    stored = layer.metadata.get("names")
    names = dict(stored) if isinstance(stored, Mapping) else {}
    if isinstance(layer, Labels):
        table = layer.features
        if column := next((each for each in ("name", "class") if each in table), None):
            names |= dict(zip(table.get("index", table.index), table[column], strict=True))
    return {
        int(value): name
        for value, name in names.items()
        if isinstance(value, numbers.Integral) and value and isinstance(name, str) and name
    }


def hidden_in(metadata: Mapping[str, Any]) -> frozenset[int]:
    """The classes that a layer's metadata calls background."""
    stored = metadata.get("hidden")
    return frozenset(stored if isinstance(stored, list | tuple | set | frozenset) else ())


def name_table(names: Mapping[int, str]) -> dict[str, list[Any]]:
    """Features for a Labels layer, from which napari shows the name of the class under the pointer."""
    # Without a row for 0, napari says "No Properties" wherever nothing is painted.
    values = sorted({0, *names})
    return {"index": values, "name": [names.get(value) for value in values]}


def class_fields(layer: Shapes) -> list[str]:
    """The features that could hold the shapes' classes."""
    return [str(column) for column in layer.features.columns]


def class_column(layer: Shapes, class_field: str | None) -> str | None:
    """The feature that holds the classes, or None if there is none and the colours do."""
    if class_field is not None:
        if class_field not in layer.features:
            raise TextureError(
                f"The layer {layer.name!r} has no feature {class_field!r}. "
                f"It has: {', '.join(class_fields(layer)) or 'none'}."
            )
        return class_field
    for column in (layer.metadata.get("class_field"), "class"):
        if column in layer.features and any(layer.features[column].dropna() != ""):
            return str(column)
    return None
