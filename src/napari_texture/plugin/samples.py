"""File > Open Sample: an image, and strokes that are ready to run."""

import numpy as np

from .. import sample_data
from ..layers.classes import label_colormap, name_table
from ..layers.files import LayerData


def mosaic() -> list[LayerData]:
    return _layers("mosaic")


def tissue() -> list[LayerData]:
    return _layers("tissue")


def islands() -> list[LayerData]:
    return _layers("islands")


def scan() -> list[LayerData]:
    """A volume in millimetres, in a soft-tissue window."""
    image, strokes = _layers("scan")
    image[1]["contrast_limits"] = (-160, 240)
    return [image, strokes]


def wall() -> list[LayerData]:
    """With a hole to inpaint, and a rectangle round an example to synthesise from."""
    image, hole = _layers("wall", strokes="hole")
    corners = np.array([[40, 60], [40, 280], [260, 280], [260, 60]])
    look = {"shape_type": "rectangle", "face_color": "transparent", "edge_color": "#1f9bff", "edge_width": 3}
    return [image, ([corners], {"name": "wall example", **look}, "shapes"), hole]


def _layers(name: str, strokes: str = "strokes") -> list[LayerData]:
    sample = sample_data.load(name)
    classes = {
        "metadata": {"names": dict(sample.names)},
        "features": name_table(sample.names),
        "colormap": label_colormap({}),
    }
    place = {"scale": sample.spacing, "units": "mm", "axis_labels": ("z", "y", "x")} if sample.spacing else {}
    return [
        (sample.image, {"name": name, "metadata": {"credit": sample.credit}, **place}, "image"),
        (sample.strokes, {"name": f"{name} {strokes}", **classes, **place}, "labels"),
    ]
