"""Shapefile and GeoPackage, also in a zip, through pyogrio and shapely."""

import glob
import re
import shutil
import struct
import tempfile
import warnings
import zipfile
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager, suppress
from functools import partial
from io import BytesIO
from pathlib import Path
from typing import Any

import numpy as np

from ...core.errors import TextureError, require
from ..classes import Legend, color_in
from ..grid import Grid
from ..maps import reproject
from ..reading import check_length, quietly
from ._features import Features, Shape, from_pixels, parts_of, vertices_of, with_vertices

_PURPOSE = "A Shapefile or GeoPackage"
_ENDINGS = (".shp", ".gpkg")
_PARTS = (".shx", ".dbf", ".prj", ".cpg")
# The byte of a .dbf's header that names its code page, and its value for whichever one Windows is set to.
_LANGUAGE, _ANSI = 29, 0x57


def is_zipped(path: Path) -> bool:
    """Whether a file is a zip that holds a Shapefile or a GeoPackage."""
    if not zipfile.is_zipfile(path):
        return False
    with zipfile.ZipFile(path) as archive:
        return bool(_members(archive, _ENDINGS))


def _members(archive: zipfile.ZipFile, endings: tuple[str, ...]) -> list[str]:
    """The names with these endings, less the hidden copies that macOS adds."""
    names = sorted(archive.namelist())
    return [name for name in names if name.lower().endswith(endings) and not re.search(r"(^|/)\.\w", name)]


def read(path: Path) -> Features:
    """The shapes of every layer, in the first one's CRS. With several layers, the attribute "layer" names them."""
    shapely = require("shapely", "geo", _PURPOSE)
    layers = _zipped_layers(path) if path.suffix.lower() == ".zip" else _layers(path)
    shapes, frame = [], None
    for layer, (about, _, geometries, columns) in layers:
        # The two systems that a GeoPackage uses to say that it has none.
        crs = None if "Undefined " in (about["crs"] or "")[:30] else about["crs"]
        frame, found = frame or crs, []
        for row, geometry in enumerate(shapely.from_wkb(geometries, on_invalid="fix")):
            fields = {str(name): column[row] for name, column in zip(about["fields"], columns, strict=True)}
            fields = ({"layer": layer} if len(layers) > 1 else {}) | fields
            found += [
                Shape(kind, rings, fields, color_in(fields.get("color")))
                for kind, rings in parts_of(geometry and geometry.__geo_interface__)
            ]
        if found:
            shapes += with_vertices(found, reproject(vertices_of(found), crs, frame))
    return Features(shapes, frame, path.name)


def _layers(path: Path) -> list[tuple[str, Any]]:
    """Each layer's name, and what pyogrio reads of it."""
    pyogrio = require("pyogrio", "geo", _PURPOSE)
    if path.suffix.lower() == ".shp":
        _check_shapefile(path)
    with _plainly_named(path) as plain:
        return [
            (name, _decoded(path, partial(pyogrio.raw.read, plain, layer=name, force_2d=True)))
            for name, geometry_type in pyogrio.list_layers(plain)
            if geometry_type
        ]


def _zipped_layers(path: Path) -> list[tuple[str, Any]]:
    """Unpacked, so that a Shapefile's parts and code page are checked as those of any other."""
    with tempfile.TemporaryDirectory() as folder, zipfile.ZipFile(path) as archive:
        files = [Path(archive.extract(name, folder)) for name in _members(archive, _ENDINGS + _PARTS)]
        try:
            return [layer for file in files if file.suffix.lower() in _ENDINGS for layer in _layers(file)]
        except TextureError as error:
            raise TextureError(str(error).replace(folder, str(path))) from error


@contextmanager
def _plainly_named(path: Path) -> Iterator[Path]:
    """The file, or a copy of it and its parts if pyogrio would take a "!" in its path for that of an archive."""
    if "!" not in str(path):
        yield path
        return
    with tempfile.TemporaryDirectory() as folder:
        for part in path.parent.glob(f"{glob.escape(path.stem)}.*"):
            if part.stem == path.stem and part.suffix.lower() in (path.suffix.lower(), *_PARTS):
                shutil.copyfile(part, Path(folder, f"shapes{part.suffix}"))
        yield Path(folder, f"shapes{path.suffix}")


def _decoded(path: Path, read_layer: Callable[..., Any]) -> Any:
    """A layer in its stated code page. GDAL takes a Shapefile that states none for Latin-1, though most are UTF-8."""
    advice = f"Put its code page, such as 1251, in {path.with_suffix('.cpg').name}."
    if path.suffix.lower() == ".shp" and not _states_code_page(path):
        with suppress(UnicodeDecodeError):
            return read_layer(encoding="UTF-8")
        warnings.warn(
            f"{path.name} does not say how its text is encoded, so names may be garbled. {advice}",
            stacklevel=2,
        )
    try:
        return read_layer()
    except UnicodeDecodeError as error:
        raise TextureError(f"The text in {path} is not encoded as it says. {advice}") from error


def _states_code_page(path: Path) -> bool:
    """Whether a Shapefile names one, other than by Windows's number for UTF-8 or as "this computer's own"."""
    if page := _part(path, ".cpg"):
        return page.read_bytes().strip() not in (b"", b"65001")
    with (_part(path, ".dbf") or path).open("rb") as table:
        return table.read(32)[_LANGUAGE] not in (0, _ANSI)


def _part(path: Path, suffix: str) -> Path | None:
    return next((part for part in map(path.with_suffix, (suffix, suffix.upper())) if part.is_file()), None)


def _check_shapefile(path: Path) -> None:
    """GDAL reads the records that a cut file still has, and gives empty ones for the rest."""
    path.stat()
    for suffix in (".shp", ".shx", ".dbf"):
        if (part := _part(path, suffix)) is None:
            raise TextureError(
                f"{path.with_suffix(suffix)} is missing. Keep all the files of a Shapefile together."
            )
        check_length(part, 32)
        with part.open("rb") as file:
            header = file.read(32)
        if suffix == ".dbf":
            records, start, length = struct.unpack_from("<IHH", header, 4)
            check_length(part, start + records * length)
        else:
            check_length(part, 2 * struct.unpack_from(">i", header, 24)[0])


def write(path: Path, shapes: Sequence[Shape], grid: Grid, legend: Legend) -> None:
    """Write polygons that are in pixels from the image's corner as a GeoPackage, one feature for each."""
    pyogrio, shapely = (require(module, "geo", _PURPOSE) for module in ("pyogrio", "shapely"))
    shapes = from_pixels(shapes, grid, grid.is_map)
    values = [shape.fields["label"] for shape in shapes]
    columns = {
        "class": np.array([legend.name(value) for value in values], object),
        "label": np.array(values, np.int64),
        "color": np.array([legend.color(value) for value in values], object),
    }
    columns |= {
        axis: np.array([s.plane[axis] for s in shapes], np.int64)
        for axis in (shapes[0].plane if shapes else ())
    }
    measured = dict.fromkeys(key for shape in shapes for key in shape.fields if key not in columns)
    columns |= {key: np.array([s.fields.get(key, np.nan) for s in shapes], float) for key in measured}
    polygons = np.array([shapely.Polygon(shape.rings[0], shape.rings[1:]).wkb for shape in shapes], object)
    content = BytesIO()  # pyogrio cannot be given every path
    with quietly(UserWarning):  # that there is no CRS
        options = {"layer": "classes", "driver": "GPKG", "geometry_type": "Polygon", "crs": grid.crs}
        pyogrio.raw.write(content, polygons, list(columns.values()), list(columns), **options)
    path.write_bytes(content.getbuffer())
