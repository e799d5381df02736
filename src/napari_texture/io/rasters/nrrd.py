"""NRRD, with 3D Slicer's segmentations and sequences, through pynrrd."""

import codecs
import io
from itertools import takewhile
from pathlib import Path
from typing import Any

import numpy as np

from ...core.errors import TextureError, require
from ..raster import Raster, name_of, with_legend
from ..reading import quietly
from ..units import unit_ratio, unit_symbol
from .output import Output
from .volumes import (
    FLIP_LPS,
    UNITLESS_KEY,
    Volume,
    color_raster,
    holds_colors,
    merged_segments,
    scan_grid,
    segment_fields,
    segment_legend,
    segments_in,
)

# The signs that turn each anatomical space's x and y into NIfTI's. ITK takes any other for left and posterior.
_SIGNS = {"ras": (1, 1), "right-anterior-superior": (1, 1), "las": (-1, 1), "left-anterior-superior": (-1, 1)}
_COLORS = ("rgb-color", "rgba-color", "3-color")
_IN_SPACE = ("domain", "space", "???", "none")


def read(path: Path, as_labels: bool) -> list[Raster]:
    nrrd = require("nrrd", "medical", "NRRD")
    with path.open("rb") as file:
        header = _read_header(file)
        voxels = nrrd.read_data(header, file, str(path), index_order="F")
    voxels = np.require(voxels, voxels.dtype.newbyteorder("="), "W")
    space, time, channel = _axes_of(path, header)
    # As (channel, time, slice, row, column), as far as it has those.
    voxels = voxels.transpose(*channel, *time, *space[::-1])
    if segments := segments_in(header):
        values, legend = segment_legend(segments)
        voxels, channel = _merged(path, voxels, bool(channel), segments, values), []
    unit = unit_symbol(header.get("space units", [""])[0] or _of_axis(header, "units", space[0]) or "mm")
    axes = (*"t" * len(time), *"zyx"[-len(space) :])
    shape, affine, interval = voxels.shape[len(channel) :], _affine_of(header, space), _interval(header, time)
    if "space units" in header:  # for each coordinate, where "units" are for each axis
        affine[:3] *= _ratios(header["space units"], unit)[:, None]
    elif "units" in header:
        affine[:, :3] *= _ratios([header["units"][axis] for axis in space], unit)
    is_placed = int("space directions" in header)
    unit = unit if is_placed or "spacings" in header else ""
    grid = scan_grid(path, shape, axes, affine, unit, interval, header.get(UNITLESS_KEY), space=is_placed)
    kind = channel and str(_of_axis(header, "kinds", channel[0])).lower()
    if kind in _COLORS or (kind == "vector" and holds_colors(np.moveaxis(voxels, 0, -1))):
        return [color_raster(np.moveaxis(voxels, 0, -1), grid, name_of(path))]
    raster = Raster((voxels,), grid, 0 if channel else None, name_of(path))
    return [with_legend(raster, legend if segments else None)]


def _ratios(units: list[str], common: str) -> np.ndarray:
    return np.array([unit_ratio(unit_symbol(unit), common) or 1 for unit in [*units, "", ""][:3]])


def files_of(path: Path) -> list[Path]:
    """The file that a detached header points to."""
    with path.open("rb") as file:
        header = _read_header(file)
    return [path.parent / header[key] for key in ("data file", "datafile") if key in header]


def _read_header(file: Any) -> dict[str, Any]:
    """Given the file itself, pynrrd drops the letters of a name that are not ASCII."""
    lines = [line.decode(errors="replace") for line in takewhile(bytes.strip, iter(file.readline, b""))]
    return require("nrrd", "medical", "NRRD").read_header(lines)


def _of_axis(header: dict[str, Any], field: str, axis: int) -> Any:
    return header[field][axis] if field in header else None


def _axes_of(path: Path, header: dict[str, Any]) -> tuple[list[int], list[int], list[int]]:
    """Which of the file's axes are in space, which one is time, and which one holds channels or layers."""
    count = header["dimension"]
    kinds = [str(kind).lower() for kind in header.get("kinds", ["domain"] * count)]
    space = [axis for axis in range(count) if kinds[axis] in _IN_SPACE]
    if "space directions" in header:
        space = [axis for axis in space if np.isfinite(header["space directions"][axis]).all()]
    elif "kinds" not in header and count > 3 and header["sizes"][0] <= 4:
        space = space[1:]
    is_sequence = path.name.lower().endswith((".seq.nrrd", ".seq.nhdr"))
    others = [axis for axis in range(count) if axis not in space[:3]]
    time = [
        axis
        for axis in others
        if kinds[axis] == "time" or axis in space or is_sequence or f"axis {axis} index values" in header
    ][-1:]
    channel = [axis for axis in others if axis not in time]
    if len(space) < 2 or len(channel) > 1:
        raise TextureError(f"{path} has axes of the kinds {', '.join(kinds)}, which do not make an image.")
    return space[:3], time, channel


def _affine_of(header: dict[str, Any], space: list[int]) -> np.ndarray:
    affine = np.eye(4)
    if "space directions" in header:
        directions = np.array([header["space directions"][axis][:3] for axis in space]).T
        affine[: len(directions), : len(space)] = directions
        if len(space) == 2:
            normal = np.cross(affine[:3, 0], affine[:3, 1])
            affine[:3, 2] = normal / np.linalg.norm(normal)
        origin = header.get("space origin", [])[:3]
        affine[: len(origin), 3] = origin
    elif "spacings" in header:
        affine[range(len(space)), range(len(space))] = np.nan_to_num(header["spacings"][space], nan=1)
    signs = _SIGNS.get(header.get("space", "").lower().removesuffix("-time").removesuffix("t"), (-1, -1))
    return np.diag([*signs, 1.0, 1]) @ affine


def _interval(header: dict[str, Any], time: list[int]) -> tuple[float, str]:
    if not time:
        return 1.0, ""
    (axis,) = time
    unit = unit_symbol(_of_axis(header, "units", axis) or [*header.get("space units", [])[3:], ""][0])
    if header.get(f"axis {axis} index type") == "numeric":
        gaps = np.diff(np.array(header[f"axis {axis} index values"].split(), float))
        return (
            (float(gaps.mean()), unit) if gaps.size and np.allclose(gaps, gaps.mean(), rtol=0.01) else (1, "")
        )
    direction = _of_axis(header, "space directions", axis)
    if direction is not None and np.isfinite(direction).all():
        return float(np.linalg.norm(direction)), unit
    return float(_of_axis(header, "spacings", axis) or 0), unit


def _merged(
    path: Path, voxels: np.ndarray, layered: bool, segments: list[dict[str, str]], values: list[int]
) -> np.ndarray:
    """One label for each voxel. Segments that overlap lie in layers, and before Slicer 4.11 each had its own."""
    if not layered:
        return voxels
    masks = (
        voxels[int(segment.get("Layer", number))] == int(segment["LabelValue"])
        if "LabelValue" in segment
        else voxels[number] != 0
        for number, segment in enumerate(segments)
    )
    return merged_segments(
        path, voxels.shape[1:], ((v, ..., mask) for v, mask in zip(values, masks, strict=True))
    )


def write(path: Path, output: Output) -> None:
    nrrd = require("nrrd", "medical", "NRRD")
    # ITK takes every length for millimetres, whatever the header says.
    volume = Volume.of(output, ("mm",), ("s", "ms"))
    to_lps = FLIP_LPS @ volume.affine
    before, after = int(volume.voxels.shape[-1] > 1), int(volume.has_time)
    header: dict[str, Any] = {
        "space": "left-posterior-superior",
        "space directions": np.pad(to_lps[:3, :3].T, [(before, after), (0, 0)], constant_values=np.nan),
        "space origin": to_lps[:3, 3],
        "kinds": ["RGB-color" if output.is_rgb else "vector"] * before + ["domain"] * 3 + ["list"] * after,
        "encoding": "gzip",
    }
    if volume.has_time:
        times = " ".join(f"{volume.interval * frame:.10g}" for frame in range(len(volume.voxels)))
        header["labels"], header["units"] = (
            [""] * (before + 3) + [each] for each in ("time", volume.time_unit)
        )
        header |= {f"axis {before + 3} index type": "numeric", f"axis {before + 3} index values": times}
    if volume.unitless:
        header[UNITLESS_KEY] = volume.unitless
    if output.legend:
        fields = segment_fields(volume, output.legend)
        header |= {key: text.encode("unicode_escape").decode() for key, text in fields.items()}
    content = io.BytesIO()
    with quietly(DeprecationWarning):
        nrrd.write(content, volume.compact, header, compression_level=1, index_order="C")
    # pynrrd writes only ASCII, and 3D Slicer reads names as UTF-8.
    text, blank, data = content.getvalue().partition(b"\n\n")
    path.write_bytes(codecs.decode(text, "unicode_escape").encode(errors="replace") + blank + data)
