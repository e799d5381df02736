"""MetaImage (.mha, .mhd), and the other volumes that ITK-SNAP opens (Analyze, GIPL, VTK), through SimpleITK."""

import json
import re
from pathlib import Path
from typing import Any

import numpy as np

from ...core.errors import TextureError, require
from ..raster import Raster, name_of, with_legend
from ..reading import check_real
from .output import Output
from .volumes import (
    FLIP_LPS,
    UNITLESS_KEY,
    Volume,
    color_raster,
    holds_colors,
    scan_grid,
    segment_fields,
    segment_legend,
    segments_in,
)

ENDINGS = (".mha", ".mhd", ".gipl", ".gipl.gz", ".vtk")
_TIME_UNIT_KEY, _NAME = "texture_time_unit", "QuotedName"
_ANALYZE_STARTS = tuple((348).to_bytes(4, order) for order in ("little", "big"))  # the header's length


def is_analyze(path: Path) -> bool:
    """Whether a .img or .hdr is Analyze or NIfTI in two files. ERDAS and ENVI use those endings too."""
    header = path.with_suffix(".hdr")
    if path.suffix not in (".img", ".hdr") or not header.is_file():
        return False
    with header.open("rb") as file:
        return file.read(4) in _ANALYZE_STARTS


def read(path: Path, as_labels: bool) -> list[Raster]:
    itk = require("SimpleITK", "medical", f"A {path.suffix} file")
    try:
        image = itk.ReadImage(str(path))
    except RuntimeError as error:
        raise TextureError(
            f"Cannot read {path}: it is truncated or damaged, or its file of voxels is missing."
        ) from error
    count, voxels = image.GetDimension(), itk.GetArrayFromImage(image)
    check_real(path, voxels.dtype)
    if count > 4:
        raise TextureError(f"{path} has {count} axes, which is more than space and time.")
    fields = {key: image.GetMetaData(key) for key in image.GetMetaDataKeys()}
    affine, space = np.eye(4), slice(min(count, 3))
    affine[space, space] = (np.reshape(image.GetDirection(), (count, count)) * image.GetSpacing())[
        space, space
    ]
    affine[space, 3] = image.GetOrigin()[space]
    interval = image.GetSpacing()[-1], fields.get(_TIME_UNIT_KEY, "")
    axes = tuple("tzyx"[-count:])
    grid = scan_grid(
        path, voxels.shape[:count], axes, FLIP_LPS @ affine, "mm", interval, fields.get(UNITLESS_KEY)
    )
    if voxels.ndim > count and holds_colors(voxels):
        return [color_raster(voxels, grid, name_of(path))]
    raster = Raster((voxels,), grid, -1 if voxels.ndim > count else None, name_of(path))
    segments = [
        each | {"Name": json.loads(each[_NAME])} if _NAME in each else each for each in segments_in(fields)
    ]
    return [with_legend(raster, segment_legend(segments)[1] if segments else None)]


def files_of(path: Path) -> list[Path]:
    """The file of voxels that a .mhd points to, or the header of an Analyze .img."""
    if is_analyze(path):
        return [path.with_suffix(".img" if path.suffix == ".hdr" else ".hdr")]
    named = (
        re.findall(r"(?m)^ElementDataFile *= *(.*?)\s*$", path.read_text(errors="replace"))
        if path.suffix.lower() == ".mhd"
        else []
    )
    return [path.parent / name for name in named]


def write(path: Path, output: Output) -> None:
    itk = require("SimpleITK", "medical", "MetaImage")
    volume = Volume.of(output, ("mm",), ("s", "ms"))
    to_lps, count = FLIP_LPS @ volume.affine, 3 + volume.has_time
    image: Any = itk.GetImageFromArray(volume.compact, isVector=volume.voxels.shape[-1] > 1)
    steps = np.diag([1, 1, 1, volume.interval])
    steps[:3, :3] = to_lps[:3, :3]
    spacing = np.linalg.norm(steps, axis=0)
    image.SetSpacing(spacing[:count].tolist())
    image.SetDirection((steps / spacing)[:count, :count].ravel().tolist())
    image.SetOrigin([*to_lps[:3, 3], 0][:count])
    fields = {UNITLESS_KEY: volume.unitless, _TIME_UNIT_KEY: volume.time_unit}
    for key, text in (segment_fields(volume, output.legend) if output.legend else {}).items():
        # ITK trims the letters that are not ASCII off a value's ends.
        fields |= {key: text} if text.isascii() else {key.replace("Name", _NAME): json.dumps(text)}
    for key, text in fields.items():
        if text:
            image.SetMetaData(key, text)
    # ITK goes by an ending in lower case, and would put the voxels of any other into a second file.
    draft = path.with_name("draft.mha")
    try:
        itk.WriteImage(image, str(draft), useCompression=True)
        itk.ReadImage(str(draft))  # it does not notice a full disk
    except RuntimeError as error:
        raise OSError("the file came out incomplete; the disk may be full") from error
    draft.replace(path)
