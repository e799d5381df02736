"""What NIfTI, NRRD, MetaImage and DICOM share: voxels that an affine places in a patient, and their segments."""

import json
import re
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np

from ...core.colors import as_hex
from ...core.errors import TextureError
from ...core.images import label_dtype
from ..classes import Legend, one_line
from ..grid import Grid, spatial_axes
from ..raster import Raster
from ..reading import warn
from ..units import nearest_unit
from .output import Output
from .samples import with_missing

# Between DICOM's and ITK's x and y, which run to the patient's left and back, and NIfTI's, either way.
FLIP_LPS = np.diag([-1.0, -1, 1, 1])
# The key of the steps that are in no unit, as written and as meant: these formats take any for millimetres.
UNITLESS_KEY = "texture_unitless"


@dataclass(frozen=True)
class Volume:
    """An `Output` as these formats hold it: `voxels` are (time, slice, row, column, channel)."""

    voxels: np.ndarray
    affine: np.ndarray
    unit: str
    interval: float
    time_unit: str
    has_time: bool
    unitless: str

    @classmethod
    def of(cls, output: Output, lengths: tuple[str, ...], times: tuple[str, ...]) -> "Volume":
        """In the nearest of the format's units of length and of time."""
        stack, grid = output.stack, output.grid
        if len(stack.shape) > 4:
            raise TextureError(
                f"This format holds space and time, but the image has shape {stack.shape}. Write a .tif instead."
            )
        voxels = np.empty((*stack.shape, stack.channels), output.wide_dtype)
        for window in stack.planes():
            voxels[window.plane] = output.read(window)[0]
        leading = list(zip(stack.shape, grid.spacing, grid.units, grid.offset, strict=True))[:-2]
        if grid.axes[:-2] == ("z", "t"):
            voxels, leading = voxels.swapaxes(0, 1), leading[::-1]
        absent = (1, 1.0, "", 0.0)
        is_deep = spatial_axes(grid) == 3 or len(leading) == 2 or "t" not in grid.axes
        slices, depth, depth_unit, bottom = leading.pop() if leading and is_deep else absent
        frames, interval, time_unit, _ = leading[0] if leading else absent
        unit, factor = nearest_unit(grid.units[-1], lengths)
        if grid.patient is None:
            # Columns run to the patient's left and rows to the back, which is how ITK and 3D Slicer show a picture.
            affine = np.diag([*grid.spacing[:-3:-1], depth, 1.0])
            affine[:3, 3] = *grid.offset[:-3:-1], bottom
            affine = FLIP_LPS @ affine
        else:
            affine = grid.patient
        affine = np.diag([factor, factor, factor, 1]) @ affine
        has_depth = bool(depth_unit) or (grid.patient is not None and spatial_axes(grid) == 2)
        unknown = "xyz" if not unit else "" if has_depth else "z"
        sizes = dict(zip("xyz", np.linalg.norm(affine[:3, :3], axis=0).tolist(), strict=True))
        time_unit, pace = nearest_unit(time_unit, times)
        voxels = voxels.reshape(frames, slices, *voxels.shape[-3:])
        unitless = (
            json.dumps({axis: (sizes[axis], sizes[axis] / factor) for axis in unknown}) if unknown else ""
        )
        return cls(voxels, affine, unit, interval * pace, time_unit, bool(leading), unitless)

    @property
    def compact(self) -> np.ndarray:
        """The voxels without a time or a channel axis that the image does not have."""
        voxels = self.voxels if self.has_time else self.voxels[0]
        return voxels if voxels.shape[-1] > 1 else voxels[..., 0]


def scan_grid(
    path: Path,
    shape: tuple[int, ...],
    axes: tuple[str, ...],
    affine: np.ndarray,
    unit: str,
    interval: tuple[float, str],
    unitless: str | None,
    **rest: Any,
) -> Grid:
    """The grid of a file's affine. `unitless` holds only as long as no other program has given the voxels a size."""
    if not (np.isfinite(affine).all() and np.linalg.det(affine)):
        raise TextureError(f"The affine of {path} is not invertible, so its voxels have no places.")
    known, factor = nearest_unit(unit, ("m", "cm", "mm", "µm", "nm"))
    affine = affine * np.array([factor, factor, factor, 1])[:, None]
    sizes = np.linalg.norm(affine[:3, :3], axis=0)
    steps = {axis: (size, known or unit) for axis, size in zip("xyz", sizes, strict=True)}
    for axis, (written, step) in json.loads(unitless or "{}").items():
        if np.isclose(steps[axis][0], written, rtol=1e-5, atol=0):
            steps[axis] = step, ""
    return Grid.of(shape, axes, steps | {"t": interval}, patient=affine, **rest)


def holds_colors(vectors: np.ndarray) -> bool:
    """Whether the vectors on the last axis are RGB, or RGB and mostly opaque: ITK writes colours as any others."""
    count = vectors.shape[-1]
    return vectors.dtype == np.uint8 and (
        count == 3 or (count == 4 and np.mean(vectors[..., 3] == 255) >= 0.5)
    )


def color_raster(vectors: np.ndarray, grid: Grid, name: str) -> Raster:
    colors, alpha = vectors[..., :3], vectors[..., 3] if vectors.shape[-1] > 3 else None
    colors = colors if alpha is None or alpha.all() else with_missing(colors, alpha[..., None] == 0)
    return Raster((colors,), grid, -1, name, True, alpha is not None, alpha=alpha)


def merged_segments(
    path: Path, shape: Sequence[int], parts: Iterable[tuple[int, Any, np.ndarray]]
) -> np.ndarray:
    """Labels from (label, index, mask there). Where segments overlap the smaller one is kept, as it may lie within."""
    found = [(value, key, np.packbits(mask), mask.shape, int(mask.sum())) for value, key, mask in parts]
    sizes = dict.fromkeys((value for value, *_ in found), 0)
    for value, *_, size in found:
        sizes[value] += size
    labels = np.zeros(shape, label_dtype(sizes))
    for value, key, packed, part_shape, _ in sorted(found, key=lambda part: -sizes[part[0]]):
        labels[key][np.unpackbits(packed, count=int(np.prod(part_shape))).reshape(part_shape) != 0] = value
    if shared := sum(sizes.values()) - np.count_nonzero(labels):
        warn(
            f"Segments of {path} overlap in {shared:,} voxels. Each of those is given to the smaller segment."
        )
    return labels


def segments_in(fields: Mapping[str, Any]) -> list[dict[str, str]]:
    """What a header says of each of 3D Slicer's segments: "Name", "Color", "LabelValue" and "Layer"."""
    segments: dict[int, dict[str, str]] = {}
    for key, text in fields.items():
        if found := re.fullmatch(r"Segment(\d+)_(\w+)", key):
            segments.setdefault(int(found[1]), {})[found[2]] = str(text)
    return [segment for _, segment in sorted(segments.items())]


def segment_legend(segments: Sequence[Mapping[str, str]]) -> tuple[list[int], Legend]:
    """Each segment's label, and their legend. Labels count from 1 in each layer, so those that recur are replaced."""
    values = [int(segment.get("LabelValue", 1)) for segment in segments]
    if len(set(values)) < len(values):
        values = list(range(1, len(values) + 1))
    labelled = list(zip(values, segments, strict=True))
    names = {value: each["Name"] for value, each in labelled if each.get("Name")}
    colors = {
        value: as_hex(map(float, each["Color"].split())) for value, each in labelled if each.get("Color")
    }
    return values, Legend(names, colors)


def segment_fields(volume: Volume, legend: Legend) -> dict[str, str]:
    """The header fields by which 3D Slicer knows a segmentation. It shows only the labels that they list."""
    fields = {"Segmentation_MasterRepresentation": "Binary labelmap"}
    extent = " ".join(f"0 {size - 1}" for size in volume.voxels.shape[3:0:-1])
    for number, value in enumerate(sorted({*np.unique(volume.voxels).tolist(), *legend.values} - {0})):
        segment = {
            "ID": f"Segment_{value}",
            "Name": one_line(legend.name(value)),
            "Color": " ".join(f"{part / 255:.6f}" for part in legend.rgb(value)),
            "LabelValue": str(value),
            "Layer": "0",
            "Extent": extent,
        }
        fields |= {f"Segment{number}_{key}": text for key, text in segment.items()}
    return fields
