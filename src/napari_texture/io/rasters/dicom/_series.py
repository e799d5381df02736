"""DICOM, through pydicom: which files make a series, and their pixels.

Only the elements that place and decode pixels are read, so nothing about the patient can go further.
"""

import re
import warnings
from collections import Counter, defaultdict
from collections.abc import Iterable, Iterator, Sequence
from functools import partial
from importlib.util import find_spec
from itertools import groupby
from pathlib import Path
from typing import Any

import numpy as np

from ....core.boxes import Box
from ....core.errors import TextureError, require
from ...raster import Raster
from ...reading import check_length, pixels_of, quietly, reading, start_of, truncated
from . import _codecs
from ._frames import Frame, arrange, frames_of

_PIXEL_TAGS = (0x7FE00010, 0x7FE00008, 0x7FE00009)
_UNDEFINED_LENGTH = 0xFFFFFFFF


def is_dicom(start: bytes) -> bool:
    """Whether a file begins as DICOM does. Old ones have no preamble, and open with an element of group 2 or 8."""
    element = rb"[\x02\x08]\0[\0-\x18]\0(UL|CS|UI|OB|.\0\0\0)"
    return start[128:132] == b"DICM" or re.match(element, start, re.DOTALL) is not None


def is_dicom_file(path: Path) -> bool:
    """Whether a file is meant to be DICOM, though it may be damaged."""
    try:
        return _is_dicom_file(path)
    except TextureError:
        return False


def _is_dicom_file(path: Path) -> bool:
    return path.is_file() and (path.suffix.lower() == ".dcm" or is_dicom(start_of(path)))


def files_in(folder: Path) -> Iterator[Path]:
    """The DICOM files in a folder and below it, whatever they are called. One that may not be read is an error."""
    for path in sorted(folder.rglob("*")):
        if not any(part.startswith(".") for part in path.relative_to(folder).parts) and _is_dicom_file(path):
            yield path


def belong_together(files: Iterable[Path]) -> bool:
    """Whether DICOM files must be read as one: two are of one series, or one is a disc's directory."""
    if find_spec("pydicom") is None:  # reading them as one asks for it just once
        return any(files)
    seen = set()
    for path in files:
        if path.name.upper() == "DICOMDIR":
            return True
        try:
            with reading(path), quietly():
                series = _open(path, stop_before_pixels=True).get("SeriesInstanceUID")
        except TextureError:
            continue  # it is reported when it is read
        if series in seen:
            return True
        seen.add(series)
    return False


def read(path: Path, as_labels: bool) -> list[Raster]:
    return _usable(series_at(path))


def read_files(files: Sequence[Path], place: Path) -> list[Raster]:
    """One raster for each series among `files`. `place` stands for them in messages."""
    return _usable(_series_of(files, place))


def series_at(path: Path) -> list[Raster | TextureError]:
    """Each series of a file or folder, or the reason why it cannot be read."""
    return _series_of(list(files_in(path)) if path.is_dir() else [path], path)


def _usable(series: list[Raster | TextureError]) -> list[Raster]:
    refusals = [each for each in series if isinstance(each, TextureError)]
    if len(refusals) == len(series):
        raise refusals[0]
    for refusal in refusals:
        warnings.warn(f"A series was left out. {refusal}", stacklevel=2)
    return [each for each in series if isinstance(each, Raster)]


def _series_of(files: Sequence[Path], place: Path) -> list[Raster | TextureError]:
    series: dict[tuple[Any, ...], list[Frame]] = defaultdict(list)
    others = set()
    for path in files:
        with reading(path):
            header = _read_header(path)
            if "Rows" not in header or not any(tag in header for tag in _PIXEL_TAGS):
                others.add(_kind_without_image(path, header))
                continue
            if header.get("TotalPixelMatrixColumns", 0) > header.Columns:
                raise TextureError(
                    f"{path} is a tiled DICOM slide, which is not read. Convert it to OME-TIFF."
                )
            for frame in frames_of(path, header):
                series[frame.series].append(frame)
    if not series:
        raise TextureError(f"{place} is DICOM but holds no image, only: {', '.join(sorted(others))}.")
    found: list[Raster | TextureError] = []
    seen: Counter[str] = Counter()
    for frames in sorted(series.values(), key=lambda frames: frames[0].number):
        first = frames[0]
        name = f"{first.modality} series {first.number}" if first.number else first.modality
        seen[name] += 1
        try:
            found.append(_read_series(frames, f"{name} ({seen[name]})" if seen[name] > 1 else name, place))
        except TextureError as error:
            found.append(error)
    return found


def _open(path: Path, **options: Any) -> Any:
    pydicom = require("pydicom", "medical", "DICOM")
    dataset = pydicom.dcmread(path, force=True, **options)
    if "TransferSyntaxUID" not in dataset.file_meta:
        implicit, uid = dataset.original_encoding[0], pydicom.uid
        dataset.file_meta.TransferSyntaxUID = (
            uid.ImplicitVRLittleEndian if implicit else uid.ExplicitVRLittleEndian
        )
    return dataset


def _read_header(path: Path) -> Any:
    # pydicom quotes the values it objects to, and reads on after the end of a truncated file.
    with quietly():
        header = _open(path, defer_size=1024)
    syntax = header.file_meta.TransferSyntaxUID
    deflated = syntax.is_transfer_syntax and syntax.is_deflated
    for tag in _PIXEL_TAGS:
        element = header.get_item(tag, keep_deferred=True)
        if element and element.length != _UNDEFINED_LENGTH and not deflated:
            check_length(path, element.value_tell + element.length)
    return header


def _kind_without_image(path: Path, header: Any) -> str:
    """What a file without pixels holds instead, unless it has only lost them."""
    kind = getattr(header.file_meta.get("MediaStorageSOPClassUID") or header.get("SOPClassUID"), "name", "")
    promises_pixels = "Image Storage" in kind or "BitsAllocated" in header
    if promises_pixels or not len(header):
        raise truncated(path, "it ends before its pixels do")
    return kind.removesuffix(" Storage") or "data of an unknown kind"


def _read_series(frames: list[Frame], name: str, place: Path) -> Raster:
    first = frames[0]
    order, grid = arrange(frames, f"{name} in {place}")
    rgb = not first.photometric.startswith("MONOCHROME")
    # float32 holds any 16-bit value, but not any 32-bit one.
    rescaled = not rgb and any(frame.rescale != (1, 0) for frame in frames)
    dtype = None if not rescaled else np.float32 if first.bits <= 16 else np.float64
    shape = (*grid.shape, *[3] * rgb)
    chunks = (*[1] * order.ndim, *shape[order.ndim :])
    data = pixels_of(first.path, partial(_read_box, order, dtype), shape, chunks)
    return Raster((data,), grid, -1 if rgb else None, name, rgb, inverted=first.photometric == "MONOCHROME1")


def _read_box(order: np.ndarray, dtype: type | None, box: Box) -> np.ndarray:
    chosen = np.asarray(order[box[: order.ndim]], object)
    decoded = (each for _, frames in groupby(chosen.flat, lambda f: f.path) for each in _decode(list(frames)))
    planes = np.stack([_converted(plane[box[order.ndim :]], frame, dtype) for frame, plane in decoded])
    return planes.reshape(*chosen.shape, *planes.shape[1:])


def _decode(frames: list[Frame]) -> Iterator[tuple[Frame, np.ndarray]]:
    """Frames of one file, with their grey or RGB pixels."""
    pixels, first = require("pydicom.pixels", "medical", "DICOM"), frames[0]
    with reading(first.path):
        _codecs.check_decoder(first.syntax, first.path)
        # From a path, pydicom reads just these frames; that needs the preamble, and no deflation.
        source = first.path if first.seekable else _open(first.path)
        planes = pixels.iter_pixels(source, indices=[frame.index for frame in frames])
        if first.photometric == "PALETTE COLOR" or first.has_table:
            header = _open(first.path, stop_before_pixels=True)
            look_up = pixels.apply_modality_lut if first.has_table else pixels.apply_color_lut
            planes = (look_up(plane, header) for plane in planes)
        yield from zip(frames, planes, strict=True)


def _converted(plane: np.ndarray, frame: Frame, dtype: type | None) -> np.ndarray:
    if dtype is None:
        return plane.astype(plane.dtype.newbyteorder("="), copy=False)
    slope, intercept = frame.rescale
    return (plane.astype(np.float64) * slope + intercept).astype(dtype)
