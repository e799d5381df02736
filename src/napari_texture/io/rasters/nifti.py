"""NIfTI 1 and 2, through nibabel. Its axes (i, j, k, time) are reversed, so that the plane comes last."""

import gzip
import json
import math
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np

from ...core.boxes import Box
from ...core.errors import TextureError, require
from ..classes import LEGEND_KEY, Legend
from ..grid import Grid, unsheared
from ..raster import Raster, name_of, with_channel_names, with_legend, without_channels
from ..reading import check_length, check_real, converted, pixels_of, warn
from ..units import unit_symbol
from .output import Output
from .samples import with_missing
from .volumes import UNITLESS_KEY, Volume, scan_grid

_LENGTHS, _TIMES = {"m": "meter", "mm": "mm", "µm": "micron"}, {"s": "sec", "ms": "msec", "µs": "usec"}
_COMMENT = 6  # the code of a header extension that holds text
_NIFTI1_LONGEST = 32767
_CHANNELS_KEY = "texture_channels"
_SHEAR = 1e-3  # of a step: above what rounded headers give, and below any tilt that is meant


def read(path: Path, as_labels: bool) -> list[Raster]:
    with _opened(path) as (image, file):
        if not 2 <= image.ndim <= 5:
            raise TextureError(
                f"{path} holds data of shape {image.shape}, which is not an image of 2 to 5 axes."
            )
        header, proxy = image.header, image.dataobj
        check_real(path, proxy.dtype)
        shape = proxy.shape[::-1]
        # gzip can only be read from its start, so slice by slice would take time squared.
        if isinstance(file, gzip.GzipFile) or proxy.dtype.names:
            data = _native(np.asanyarray(proxy)).T
            file.read()  # only at its end does gzip check its sum
        else:
            check_length(path, proxy.offset + math.prod(shape) * proxy.dtype.itemsize)
            data = pixels_of(path, partial(_read_box, path), shape, (*[1] * (len(shape) - 2), *shape[-2:]))
    axes, channel_axis = tuple("ctzyx"[-len(shape) :]), 0 if len(shape) == 5 else None
    if len(shape) == 5 and shape[1] == 1:
        data, axes = data[:, 0], ("c", "z", "y", "x")
    if as_labels and proxy.slope != 1:
        data = converted(data, partial(_rounded, abs(proxy.slope)))
    alpha = None
    if rgb := bool(proxy.dtype.names):
        alpha = data["A"] if "A" in proxy.dtype.names else None
        data, axes, channel_axis = np.stack([data[color] for color in "RGB"], axis=-1), (*axes, "c"), -1
        data = data if alpha is None or alpha.all() else with_missing(data, alpha[..., None] == 0)
    comments = (each.content.rstrip(b"\0") for each in header.extensions if each.get_code() == _COMMENT)
    notes = dict(comment.decode(errors="replace").partition("=")[::2] for comment in comments)
    shape, axes = (without_channels(each, channel_axis) for each in (data.shape, axes))
    grid = _grid_of(path, image, shape, axes, notes.get(UNITLESS_KEY))
    raster = Raster((data,), grid, channel_axis, name_of(path), rgb, alpha is not None, alpha=alpha)
    raster = with_channel_names(raster, json.loads(notes.get(_CHANNELS_KEY, "[]")))
    return [with_legend(raster, Legend.parse(notes.get(LEGEND_KEY)))]


def _grid_of(
    path: Path, image: Any, shape: tuple[int, ...], axes: tuple[str, ...], unitless: str | None
) -> Grid:
    header, affine = image.header, np.array(image.affine, np.float64)
    length, time = map(unit_symbol, header.get_xyzt_units())
    places: dict[str, Any] = {"space": int(header["sform_code"] or header["qform_code"])}
    if header["qform_code"]:
        with suppress(ValueError):  # a quaternion that is none
            if not np.allclose(qform := header.get_qform(), affine, atol=1e-4):
                places |= {"scanner": qform, "scanner_space": int(header["qform_code"])}
    interval = header["pixdim"][4], time if time in _TIMES else ""
    return scan_grid(path, shape, axes, affine, length or "mm", interval, unitless, **places)


@contextmanager
def _opened(path: Path) -> Iterator[tuple[Any, Any]]:
    """The image and its open file. Content tells whether it is compressed: browsers unpack a file and keep its name."""
    nibabel = require("nibabel", "medical", "NIfTI")
    with path.open("rb") as raw:
        file = gzip.GzipFile(fileobj=raw) if raw.peek(2).startswith(b"\x1f\x8b") else raw
        start = file.read(nibabel.Nifti2Header.sizeof_hdr)
        file.seek(0)
        for kind in (nibabel.Nifti1Image, nibabel.Nifti2Image):
            if kind.header_class.may_contain_header(start):
                yield kind.from_file_map(kind.make_file_map({"image": file}), mmap=False), file
                return
    raise TextureError(f"Cannot read {path}: it is truncated, or not NIfTI.")


def _read_box(path: Path, box: Box) -> np.ndarray:
    with _opened(path) as (image, _):
        return _native(image.dataobj[box[::-1]]).T


def _rounded(step: float, labels: np.ndarray) -> np.ndarray:
    """nibabel and SPM spread floats over a file's integers, so labels come back a fraction of a `step` off."""
    return np.where(np.abs(labels - labels.round()) <= min(step, 0.1), labels.round(), labels)


def _native(voxels: np.ndarray) -> np.ndarray:
    return np.require(voxels, voxels.dtype.newbyteorder("="), "W")


def write(path: Path, output: Output) -> None:
    nibabel = require("nibabel", "medical", "NIfTI")
    volume, grid = Volume.of(output, tuple(_LENGTHS), tuple(_TIMES)), output.grid
    # The standard gives space the first three axes, time the fourth and a voxel's channels the fifth.
    voxels = volume.voxels.transpose(3, 2, 1, 0, 4)
    if output.is_rgb and voxels.dtype == np.uint8:
        voxels = np.ascontiguousarray(voxels).view([(color, "u1") for color in "RGB"])
    voxels = voxels.reshape(voxels.shape[: 5 if voxels.shape[4] > 1 else 4 if volume.has_time else 3])
    kind = nibabel.Nifti2Image if max(voxels.shape) > _NIFTI1_LONGEST else nibabel.Nifti1Image
    image = kind(voxels, volume.affine, dtype=voxels.dtype)
    _place(path, image.header, volume.affine, grid)
    image.header["pixdim"][4] = volume.interval
    image.header.set_xyzt_units(_LENGTHS.get(volume.unit), _TIMES.get(volume.time_unit))
    image.header.set_intent("label" if output.legend else "vector" if voxels.ndim == 5 else "none")
    notes = {
        LEGEND_KEY: output.legend and output.legend.text(),
        UNITLESS_KEY: volume.unitless,
        _CHANNELS_KEY: output.channel_names and json.dumps(output.channel_names),
    }
    for key, text in notes.items():
        if text:
            image.header.extensions.append(nibabel.nifti1.Nifti1Extension(_COMMENT, f"{key}={text}".encode()))
    # nibabel would choose its own name for a file whose ending is in mixed case.
    with gzip.GzipFile(path, "wb", 1, mtime=0) if path.suffix.lower() == ".gz" else path.open("wb") as file:
        image.to_stream(file)


def _place(path: Path, header: Any, affine: np.ndarray, grid: Grid) -> None:
    """Set both of the header's transforms, since programs differ in which they prefer."""
    header.set_sform(affine, grid.space)
    if grid.scanner is not None:
        header.set_qform(grid.scanner, grid.scanner_space)
        return
    header.set_qform(straight := unsheared(affine), grid.space)
    if (np.abs(straight - affine)[:3, :3] > _SHEAR * np.linalg.norm(affine[:3, :3], axis=0)).any():
        warn(
            f"The grid of {path.name} is sheared, as by a tilted gantry. Its sform is exact, but ITK and 3D Slicer "
            "use its qform, which stacks the slices straight. A .nrrd keeps the shear for them."
        )
