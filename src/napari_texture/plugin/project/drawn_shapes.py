"""Strokes that are shapes, as JSON: a bank holds only their pixels, and they should come back as shapes."""

from collections.abc import Sequence
from typing import Any

import numpy as np
from napari.layers import Image, Shapes

from ...bank import TextureBank
from ...layers.classes import class_colors
from ...layers.geometry import Placement
from ...layers.paint import KnownClasses, PaintSnapshot

# With more vertices than this the strokes come back as pixels: a manifest is text, and has a limit.
_MOST_VERTICES = 100_000


def shapes_to_json(
    paint: PaintSnapshot, image: Placement, known: TextureBank | None
) -> dict[str, Any] | None:
    """None for a Labels layer. The matrix takes the vertices to the image's indices."""
    layer: Any = paint.layers[0]
    if not hasattr(layer, "shapes") or sum(len(each.vertices) for each in layer.shapes) > _MOST_VERTICES:
        return None
    values = layer.numbered(*KnownClasses.of(known)).values
    items = [
        {"kind": each.kind, "vertices": each.vertices.tolist(), "width": each.width, "value": value}
        for each, value in zip(layer.shapes, values, strict=False)
        if value and np.isfinite(each.vertices).all()
    ]
    return {"matrix": layer.placement.carried(image, _indices(image)).to_world.tolist(), "items": items}


def shapes_from_json(data: dict[str, Any], image: Image, bank: TextureBank) -> Shapes | None:
    """The layer on its image, or None if `data` describes none."""
    try:
        items: Sequence[dict[str, Any]] = [each for each in data["items"] if each["value"] in bank.classes]
        matrix, placement, colors = np.array(data["matrix"], float), Placement.of(image), class_colors(bank)
        last = _indices(placement).along(range(placement.ndim - len(matrix) + 1, placement.ndim))
        own = Placement(matrix, last.affine, last.units, placement.axis_labels[-last.ndim :])
        drawn = [colors[each["value"]] for each in items]
        classes = {"names": dict(bank.names), "colors": colors, "hidden": sorted(bank.hidden)}
        return Shapes(
            [np.array(each["vertices"], float) for each in items],
            shape_type=[each["kind"] for each in items],
            edge_width=[each["width"] for each in items],
            face_color=drawn,
            edge_color=drawn,
            opacity=0.5,
            name=f"{image.name} shapes",
            metadata=classes,
            **own.carried(_indices(placement), placement).keywords(),
        )
    except (ValueError, TypeError, LookupError):
        return None


def _indices(image: Placement) -> Placement:
    return Placement.world(image.units)
