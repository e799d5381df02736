"""GeoJSON: geographic as in RFC 7946, or in pixels with classes as QuPath writes it."""

import json
from collections.abc import Iterator, Mapping, Sequence
from itertools import groupby
from pathlib import Path
from typing import Any

import numpy as np

from ...core.errors import TextureError
from ..classes import Legend, color_in
from ..grid import Grid
from ..maps import LONGITUDE_LATITUDE
from ._features import Features, Shape, from_pixels, oriented_rings, parts_of
from ._globe import on_globe

_QUPATH_KEYS = {"objectType", "object_type", "isLocked"}
_REGION = "Region*"


def read(path: Path) -> Features:
    documents = list(_documents(path))
    shapes, frame = [], None
    for feature in _features(documents, path):
        properties = dict(feature.get("properties") or {})
        if _QUPATH_KEYS & properties.keys() or isinstance(properties.get("classification"), dict):
            frame = "pixels"
        color = _take_classification(properties)
        fields = {
            k: v for k, v in properties.items() if k not in _QUPATH_KEYS and not isinstance(v, dict | list)
        }
        geometry = (feature.get("geometry") if _is_feature(feature) else feature) or {}
        plane = {axis: int(index) for axis, index in geometry.get("plane", {}).items() if axis in ("z", "t")}
        shapes += [Shape(kind, rings, fields, color, plane) for kind, rings in parts_of(geometry)]
    if frame == "pixels":
        # QuPath has no order of drawing. What lies within an annotation is its child, and is drawn over it.
        shapes.sort(key=lambda shape: -np.prod(np.ptp(shape.rings[0], axis=0)))
    return Features(shapes, _named_crs(documents) or frame, path.name, LONGITUDE_LATITUDE)


def _documents(path: Path) -> Iterator[Any]:
    """The JSON values in a file: one, or one a line."""
    content = path.read_bytes()
    try:
        text = content.decode(json.detect_encoding(content)).strip("\ufeff\0\x1a\x1e \t\r\n")
    except UnicodeDecodeError as error:
        line = content.count(b"\n", 0, error.start) + 1
        raise TextureError(
            f"{path} is truncated or not in Unicode (line {line}). Save it as UTF-8."
        ) from error
    decoder, place = json.JSONDecoder(), 0
    while place < len(text):
        if text[place] in "\x1e \t\r\n":
            place += 1
        else:
            document, place = decoder.raw_decode(text, place)
            yield document


def _features(item: Any, path: Path) -> Iterator[Mapping[str, Any]]:
    if isinstance(item, list):
        for member in item:
            yield from _features(member, path)
    elif isinstance(item, dict) and "features" in item:
        yield from _features(item["features"], path)
    elif isinstance(item, dict) and _is_feature(item):
        yield item
        # QuPath can export its hierarchy, with objects inside objects.
        yield from _features((item.get("properties") or {}).get("childObjects", []), path)
    elif isinstance(item, dict) and item.keys() & {"coordinates", "geometries"}:
        yield item
    else:
        raise TextureError(f"{path} is JSON, but not GeoJSON: it holds something other than features.")


def _is_feature(item: Mapping[str, Any]) -> bool:
    return "geometry" in item or item.get("type") == "Feature"


def _take_classification(properties: dict[str, Any]) -> str | None:
    """Make QuPath's classification an ordinary attribute, "class", and return the feature's colour."""
    if not isinstance(classification := properties.get("classification"), dict):
        return color_in(properties.get("color"))
    name = classification.get("name") or ": ".join(classification.get("names", [])) or None
    # That class marks where to annotate, and QuPath never trains on it.
    properties["class"] = None if name == _REGION else name
    color = classification.get("color", classification.get("colorRGB"))
    # Before QuPath 0.4, it is a signed ARGB integer.
    return f"#{color & 0xFFFFFF:06x}" if isinstance(color, int) else color_in(color)


def _named_crs(documents: list[Any]) -> str | None:
    """The "crs" member of the 2008 specification, which GDAL and QGIS still write."""
    member = documents[0].get("crs") if documents and isinstance(documents[0], dict) else None
    if not isinstance(member, dict):
        return member or None
    properties = member["properties"]
    return properties["name"] if "name" in properties else f"EPSG:{properties['code']}"


def write(path: Path, shapes: Sequence[Shape], grid: Grid, legend: Legend) -> None:
    """Write polygons that are in pixels from the image's corner: one feature for each class in each plane."""
    on_earth = grid.is_map and grid.crs is not None
    shapes = list(on_globe(shapes, grid)) if on_earth else from_pixels(shapes, grid, False)
    features = []
    for (plane, value), group in groupby(shapes, lambda shape: (shape.plane, shape.fields["label"])):
        parts = list(group)
        polygons = [[ring.tolist() for ring in oriented_rings(shape.rings)] for shape in parts]
        geometry: dict[str, Any] = {"type": "MultiPolygon", "coordinates": polygons}
        if any(plane.values()):
            geometry["plane"] = {"c": -1, "z": 0, "t": 0, **plane}
        name = legend.name(value)
        in_qupath = {"objectType": "annotation", "classification": {"name": name, "color": legend.rgb(value)}}
        properties = {
            **({"class": name, "color": legend.color(value)} if on_earth else in_qupath),
            "label": value,
        }
        if measured := {key: number for key, number in parts[0].fields.items() if key != "label"}:
            properties |= measured if on_earth else {"measurements": measured}
        features.append({"type": "Feature", "geometry": geometry, "properties": properties})
    with path.open("w", encoding="ascii") as file:
        file.write(json.dumps({"type": "FeatureCollection", "features": features}, separators=(",", ":")))
