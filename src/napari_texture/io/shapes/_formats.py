"""Telling what format a file of shapes is in, and reading it."""

from pathlib import Path

from ...core.errors import TextureError
from ..reading import reading
from . import geojson, imagej, ogr, points
from ._features import Features

_TABLES = (".csv", ".tsv", ".txt")
_READERS = {
    **dict.fromkeys((".geojson", ".json"), geojson.read),
    **dict.fromkeys((".shp", ".gpkg"), ogr.read),
    **dict.fromkeys((".roi", ".zip"), imagej.read),
    **dict.fromkeys(_TABLES, points.read),
}


def is_shapes(path: Path, *, named: bool = True) -> bool:
    """Whether a file is meant to hold shapes. Among a folder's files, which are not `named`, text is anything."""
    ending = path.suffix.lower()
    if ending == ".zip":
        return imagej.is_rois(path) or ogr.is_zipped(path)
    if ending in _TABLES and not named:
        return points.has_points(path)
    return ending in _READERS


def read_features(path: Path) -> Features:
    ending = path.suffix.lower()
    if not is_shapes(path):
        advice = (
            "It is damaged, or holds no Shapefile, GeoPackage or ImageJ ROI."
            if ending == ".zip"
            else f"Those end in {', '.join(_READERS)}."
        )
        raise TextureError(f"{path} is not a file of shapes. {advice}")
    with reading(path):
        features = (ogr.read if ending == ".zip" and ogr.is_zipped(path) else _READERS[ending])(path)
    if not features.shapes:
        raise TextureError(f"{path} holds no shapes.")
    return features
