"""NIfTI 1 and 2, through nibabel. Its axes (i, j, k, time) are reversed, so that the plane comes last."""

import gzip
import math
from collections.abc import Iterator
from contextlib import contextmanager
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np

from ...core.boxes import Box
from ...core.errors import TextureError, require
from ...core.images import Stack
from ..classes import LEGEND_KEY, Legend
from ..grid import Grid, spatial_axes, unit_symbol
from ..raster import Raster, filled, name_of, widened_dtype, with_legend, without_channels
from ..reading import check_length, check_real, pixels_of

_UNITS = {"m": "meter", "mm": "mm", "µm": "micron", "s": "sec", "ms": "msec", "µs": "usec"}
_MARK = f"{LEGEND_KEY}=".encode()
_COMMENT = 6  # the code of a header extension that holds text
_NIFTI1_LONGEST = 32767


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
    if rgb := bool(proxy.dtype.names):
        data, axes, channel_axis = np.stack([data[color] for color in "RGB"], axis=-1), (*axes, "c"), -1
    length, time = map(unit_symbol, header.get_xyzt_units())
    affine = np.array(image.affine, np.float64)
    if not (np.isfinite(affine).all() and np.linalg.det(affine)):
        raise TextureError(f"The affine of {path} is not invertible, so its voxels have no places.")
    sizes = np.linalg.norm(affine[:3, :3], axis=0)
    steps = {axis: (size, length or "mm") for axis, size in zip("xyz", sizes, strict=True)}
    steps["t"] = (header["pixdim"][4], time if time in _UNITS else "")
    shape, axes = (without_channels(each, channel_axis) for each in (data.shape, axes))
    grid = Grid.of(
        shape, axes, steps, patient=affine, space=int(header["sform_code"] or header["qform_code"])
    )
    comments = [extension.content for extension in header.extensions if extension.get_code() == _COMMENT]
    text = next((c[len(_MARK) :].rstrip(b"\0").decode() for c in comments if c.startswith(_MARK)), None)
    return [with_legend(Raster((data,), grid, channel_axis, name_of(path), rgb), Legend.parse(text))]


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


def _native(voxels: np.ndarray) -> np.ndarray:
    return np.require(voxels, voxels.dtype.newbyteorder("="), "W")


def write(path: Path, stack: Stack, grid: Grid, legend: Legend | None) -> None:
    nibabel = require("nibabel", "medical", "NIfTI")
    if len(stack.shape) > 4:
        raise TextureError(
            f"NIfTI holds space and time, but the image has shape {stack.shape}. Write a .tif instead."
        )
    dtype = widened_dtype(stack)
    voxels = np.empty((*stack.shape, stack.channels), dtype)
    for window in stack.planes():
        voxels[window.plane] = filled(stack, window)
    # The standard gives space the first three axes, time the fourth and a voxel's channels the fifth.
    leading = list(zip(stack.shape, grid.spacing, grid.units, strict=True))[:-2]
    depth = leading.pop() if spatial_axes(grid) == 3 or len(leading) == 2 else (1, 1.0, "")
    frames, interval, time_unit = leading.pop() if leading else (1, 1.0, "")
    shape = (*stack.shape[:-3:-1], depth[0], frames, stack.channels)
    shape = shape[: 5 if stack.channels > 1 else 4 if "t" in grid.axes or frames > 1 else 3]
    affine = grid.patient
    if affine is None:
        # Columns run to the patient's left and rows to the back, which is how ITK and 3D Slicer show a picture.
        affine = np.diag([-grid.spacing[-1], -grid.spacing[-2], depth[1], 1.0])
    kind = nibabel.Nifti2Image if max(shape) > _NIFTI1_LONGEST else nibabel.Nifti1Image
    image = kind(np.moveaxis(voxels, -1, 0).T.reshape(shape, order="F"), affine, dtype=dtype)
    _place(image, affine, grid.space)
    image.header["pixdim"][4] = interval
    image.header.set_xyzt_units(_UNITS.get(grid.units[-1]), _UNITS.get(time_unit))
    if legend:
        image.header.set_intent("label")
        comment = nibabel.nifti1.Nifti1Extension(_COMMENT, _MARK + legend.text().encode())
        image.header.extensions.append(comment)
    elif stack.channels > 1:
        image.header.set_intent("vector")
    # nibabel would choose its own name for a file whose ending is in mixed case.
    with gzip.GzipFile(path, "wb", 1, mtime=0) if path.suffix.lower() == ".gz" else path.open("wb") as file:
        image.to_stream(file)


def _place(image: Any, affine: np.ndarray, space: int) -> None:
    """Set both of the header's transforms, since programs differ in which they prefer."""
    directions = affine[:3, :3] / np.linalg.norm(affine[:3, :3], axis=0)
    # A quaternion cannot hold the shear of a tilted gantry; a wrong one is worse than none.
    is_rigid = np.allclose(directions.T @ directions, np.eye(3), atol=1e-4)
    image.header.set_qform(affine, space if is_rigid else 0)
    image.header.set_sform(affine, space)
