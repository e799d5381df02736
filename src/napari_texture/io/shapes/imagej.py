"""ImageJ's regions of interest, singly or as the ROI Manager's zip, through roifile."""

import re
import zipfile
from collections import defaultdict
from collections.abc import Iterator, Sequence
from itertools import groupby
from pathlib import Path, PurePosixPath
from typing import Any

import numpy as np

from ...core.errors import TextureError, require
from ...core.polygons import circle, thickened
from ..classes import Legend, one_line
from ..grid import Grid
from ..reading import warn
from ._features import Features, Kind, Shape, from_pixels

# What ImageJ calls a ROI until it is renamed: its slice, row and column.
_AUTOMATIC = re.compile(r"\d{4,}(-\d{4,}){1,2}(-\d+)?")
# The Manager tells ROIs of one name apart by a number, and so do people.
_NUMBERED = re.compile(r"(.*[^\W\d_].*?)[-_ ]?(\d+)(-\d+)*")
_CORNERS = 128  # of the polygon that stands for an oval
# A composite is a path of steps, each a code and then this many coordinates.
_MOVE, _LINE, _CLOSE = 0, 1, 4
_STEP_SIZES = {_MOVE: 2, _LINE: 2, 2: 4, 3: 6, _CLOSE: 0}
_WIDEST_SHORT = 60535  # ImageJ keeps whole coordinates in 16 bits


def is_rois(path: Path) -> bool:
    if not zipfile.is_zipfile(path):
        return not path.is_file() or "roi" in path.name.lower()  # a damaged one is reported when it is read
    with zipfile.ZipFile(path) as archive:
        return any(name.lower().endswith(".roi") for name in archive.namelist())


def read(path: Path) -> Features:
    roifile = require("roifile", "medical", "ImageJ's ROIs")
    if path.suffix.lower() == ".roi":
        contents = {path.name: path.read_bytes()}
    else:
        with zipfile.ZipFile(path) as archive:
            names = (name for name in archive.namelist() if re.search(r"(?i)(^|/)[^./][^/]*\.roi$", name))
            contents = {name: archive.read(name) for name in names}
    rois = [
        (roifile.ImagejRoi.frombytes(content), PurePosixPath(name).stem) for name, content in contents.items()
    ]
    rois = [(roi, roi.name or stem) for roi, stem in rois if roi.subtype.name not in ("TEXT", "IMAGE")]
    shapes = []
    for (roi, name), own in zip(rois, _classes_of(path, rois), strict=True):
        fields = {"name": name, "group": roi.group or None, **own}
        plane = {axis: at - 1 for axis, at in (("z", roi.z_position), ("t", roi.t_position)) if at > 0}
        # Where a ROI has no position, ImageJ goes by the slice in the name that it gave it.
        named = re.fullmatch(r"(\d{4,})-\d{4,}-\d{4,}(-\d+)?", name)
        if not plane and (page := roi.position or int(named[1] if named else 0)) > 0:
            plane = {"page": page - 1}
        for number, (kind, rings) in enumerate(_parts_of(roi)):
            counted = (
                {}
                if kind != "point" or roi.counters is None or not roi.counters.any()
                else {"class": f"counter {roi.counters[number]}"}
            )
            place = (
                {"page": int(roi.counter_positions[number]) - 1}
                if kind == "point" and roi.counter_positions is not None and roi.counter_positions[number]
                else plane
            )
            shapes.append(Shape(kind, rings, fields | counted, roi.hexcolor(roi.stroke_color), place))
    return Features(shapes, "pixels", path.name)


def _classes_of(path: Path, rois: list[tuple[Any, str]]) -> list[dict[str, Any]]:
    """A ROI's class is its name. If ImageJ named them all, it is its group, or else its colour."""
    stated = [dict(re.findall(r"(?m)^(class|label): (.*)$", roi.props)) for roi, _ in rois]
    if all("class" in each for each in stated):
        return stated
    names = [None if _AUTOMATIC.fullmatch(name) else name for _, name in rois]
    groups, colors = (
        [roi.group or None for roi, _ in rois],
        [roi.hexcolor(roi.stroke_color) for roi, _ in rois],
    )
    # The Manager adds "-1" to a name that it has already.
    typed = set(names)
    names = [bare if name and (bare := re.sub(r"(-\d+)+$", "", name)) in typed else name for name in names]
    # Names that only count the ROIs say less than their groups or colours.
    only_count = len(set(names)) == len(names) and len({name and _stem(name) for name in names}) == 1
    if any(names) and not (only_count and len({*groups}) + len({*colors}) > 2):
        return [{"class": each} for each in _without_counts(path, names, groups)]
    if len(set(groups)) > 1 or (any(groups) and len(set(colors)) == 1):
        return [{"class": each} for each in groups]
    if len(set(colors)) > 1:
        return [{"class": color or "#ffff00"} for color in colors]  # ImageJ's own yellow
    if len(rois) > 1:
        warn(
            f"The ROIs in {path.name} have no names, groups or colours of their own, so they are all one class."
        )
    return [{"class": 1}] * len(rois)


def _stem(name: str) -> str:
    return found[1] if (found := _NUMBERED.fullmatch(name)) else name


def _without_counts(path: Path, names: list[str | None], groups: list[int | None]) -> list[str | None]:
    """Among other names, "tumour 1" and "tumour 2" are one class. "CD4" and "CD8" do not count, and are two."""
    members: dict[str, list[int]] = defaultdict(list)
    for index, name in enumerate(names):
        if name:
            members[_stem(name)].append(index)
    result, joined = list(names), []
    for stem, indices in members.items():
        own = [str(names[index]) for index in indices]
        numbers = [int(found[2]) for name in own if (found := _NUMBERED.fullmatch(name))]
        is_count = len(set(numbers)) == len(numbers) and (min(numbers, default=0) <= 1 or stem in own)
        if is_count and len(members) > 1 and len({groups[index] for index in indices}) == 1:
            joined += [f"{own[0]!r} to {own[-1]!r}"] * (len(set(own)) > 1)
            for index in indices:
                result[index] = stem
        elif len(own) == len(set(own)) > 2 and len({groups[index] for index in indices}) == 1:
            warn(
                f"The ROIs {own[0]!r} to {own[-1]!r} in {path.name} are a class each. To join them, name them alike."
            )
    if joined:
        warn(
            f"In {path.name}, ROIs that differ only in a number are one class: {', '.join(joined)}. "
            "To keep them apart, put them in different groups."
        )
    return result


def _parts_of(roi: Any) -> Iterator[tuple[Kind, list[np.ndarray]]]:
    """In (x, y) from the image's corner. ImageJ has that for areas, but puts lines and points at pixels' centres."""
    kind = roi.roitype.name
    if roi.multi_coordinates is not None:
        yield from (("polygon", rings) for rings in _nested(list(_rings_of(roi.multi_coordinates.tolist()))))
    elif kind in ("RECT", "OVAL"):
        box = (
            (roi.xd, roi.yd, roi.widthd, roi.heightd)
            if roi.subpixelrect
            else (roi.left, roi.top, roi.right - roi.left, roi.bottom - roi.top)
        )
        unit = (
            circle(_CORNERS) / 2 + 0.5
            if kind == "OVAL"
            else np.array([(0, 0), (1, 0), (1, 1), (0, 1)], float)
        )
        yield "polygon", [unit * box[2:] + box[:2]]
    elif kind == "POINT":
        yield from (("point", [point[None] + 0.5]) for point in roi.coordinates().astype(float))
    elif kind in ("LINE", "POLYLINE", "FREELINE", "ANGLE"):
        line, width = roi.coordinates().astype(float) + 0.5, roi.float_stroke_width or roi.stroke_width
        if width > 1:
            yield from (("polygon", [ring]) for ring in thickened(line, width))
        else:
            yield "line", [line]
    elif len(outline := roi.coordinates().astype(float)):
        yield "polygon", [outline]


def _rings_of(path: list[float]) -> Iterator[np.ndarray]:
    """roifile stops at a curve, as in any composite with an oval."""
    ring: list[Any] = []
    place = 0
    while place < len(path):
        code, size = int(path[place]), _STEP_SIZES[int(path[place])]
        points, place = np.reshape(path[place + 1 : place + 1 + size], (-1, 2)), place + 1 + size
        if code == _MOVE:
            yield from [np.array(ring)] * (len(ring) > 2)
            ring = []
        if len(points) > 1:  # a Bézier curve, by de Casteljau's construction
            along = np.linspace(0, 1, _CORNERS // 4)[1:, None, None]
            curve = np.vstack([ring[-1], points])[None]
            while curve.shape[1] > 1:
                curve = curve[:, :-1] * (1 - along) + curve[:, 1:] * along
            points = curve[:, 0]
        ring += list(points)
    yield from [np.array(ring)] * (len(ring) > 2)


def _nested(rings: list[np.ndarray]) -> list[list[np.ndarray]]:
    """Rings as polygons. Those within another's bounds go with it: a pixel is inside an odd number of them."""
    polygons: list[list[np.ndarray]] = []
    bounds = np.empty((0, 2, 2))
    for ring in sorted(rings, key=lambda ring: -np.ptp(ring, axis=0).sum()):
        low, high = ring.min(axis=0), ring.max(axis=0)
        around = np.flatnonzero((bounds[:, 0] <= low).all(axis=1) & (high <= bounds[:, 1]).all(axis=1))
        if len(around):
            polygons[around[0]].append(ring)
        else:
            polygons.append([ring])
            bounds = np.vstack([bounds, [[low, high]]])
    return polygons


def write(path: Path, shapes: Sequence[Shape], grid: Grid, legend: Legend) -> None:
    """Write polygons that are in pixels from the image's corner: one composite ROI for each class in each plane."""
    roifile = require("roifile", "medical", "ImageJ's ROIs")
    by_class = groupby(from_pixels(shapes, grid, False), lambda shape: (shape.plane, shape.fields["label"]))
    with zipfile.ZipFile(path, "w", zipfile.ZIP_DEFLATED) as archive:
        for number, ((plane, value), group) in enumerate(by_class, 1):
            rings = [ring for shape in group for ring in shape.rings]
            steps = [np.column_stack([np.arange(len(ring)).clip(_MOVE, _LINE), ring]) for ring in rings]
            outline = np.concatenate([[*each.ravel(), _CLOSE] for each in steps], dtype=np.float32)
            corners = np.concatenate(rings)
            (left, top), (right, bottom) = np.floor(corners.min(axis=0)), np.ceil(corners.max(axis=0))
            if max(right, bottom) > _WIDEST_SHORT:
                raise TextureError(
                    f"ImageJ's ROIs reach only to pixel {_WIDEST_SHORT:,}. Write a .geojson instead."
                )
            name = one_line(legend.name(value))
            roi = roifile.ImagejRoi(
                roitype=roifile.ROI_TYPE.RECT, name=name, props=f"class: {name}\nlabel: {value}\n"
            )
            roi.left, roi.top, roi.right, roi.bottom = map(int, (left, top, right, bottom))
            roi.multi_coordinates, roi.shape_roi_size = outline, len(outline)
            roi.stroke_color, roi.group = bytes([255, *legend.rgb(value)]), value if 0 < value < 256 else 0
            if len(plane) == 1:
                roi.position = sum(plane.values()) + 1
            roi.z_position, roi.t_position = plane.get("z", -1) + 1, plane.get("t", -1) + 1
            # The Manager lists a ROI by the name of its entry.
            archive.writestr(re.sub(r"^\.|[/\\]", "_", name) + f"-{number}.roi", roi.tobytes())
