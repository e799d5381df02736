"""napari's writers. Its Save dialog has already asked before a file is replaced."""

from typing import Any

from ..layers.files import write_layer_data


def write_labels(path: str, data: Any, attributes: dict[str, Any]) -> list[str]:
    write_layer_data(path, (data, attributes, "labels"), overwrite=True)
    return [path]


def write_image(path: str, data: Any, attributes: dict[str, Any]) -> list[str]:
    write_layer_data(path, (data, attributes, "image"), overwrite=True)
    return [path]
