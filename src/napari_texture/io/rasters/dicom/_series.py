"""DICOM, through pydicom: which files make a series, and their pixels.

Only the elements that place and decode pixels are read, so nothing about the patient can go further.
"""

import re
from collections import Counter, defaultdict
from collections.abc import Callable, Iterable, Iterator, Sequence
from functools import partial
from importlib.util import find_spec
from itertools import groupby
from pathlib import Path
from typing import Any

import numpy as np

from ....core.boxes import Box
from ....core.errors import TextureError, require
from ...raster import Raster, with_channel_names
from ...reading import check_length, pixels_of, quietly, reading, start_of, truncated, warn
from ..samples import mirrored_greys, rescaled, with_missing
from . import _codecs
from ._frames import Frame, frames_of
from ._mosaic import is_mosaic, slices_of
from ._segments import read_segments
from ._stacking import arrange

_PIXEL_TAGS = (0x7FE00010, 0x7FE00008, 0x7FE00009)
_BESIDE_A_SLIDE = {"LABEL", "OVERVIEW", "THUMBNAIL"}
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
    return _usable(series_at(path, as_labels))


def read_files(files: Sequence[Path], place: Path) -> list[Raster]:
    """One raster for each series among `files`. `place` stands for them in messages."""
    return _usable(_series_of(files, place, None))


def series_at(path: Path, as_labels: bool = False) -> list[Raster | TextureError]:
    """Each series of a file or folder, or the reason why it cannot be read.

    Of a study that has both, labels are its segmentations and images are the rest.
    """
    return _series_of(list(files_in(path)) if path.is_dir() else [path], path, as_labels)


def _usable(series: list[Raster | TextureError]) -> list[Raster]:
    refusals = [each for each in series if isinstance(each, TextureError)]
    if len(refusals) == len(series):
        raise refusals[0]
    for refusal in refusals:
        warn(f"A series was left out. {refusal}")
    return [each for each in series if isinstance(each, Raster)]


def _series_of(files: Sequence[Path], place: Path, as_labels: bool | None) -> list[Raster | TextureError]:
    groups: dict[tuple[Any, ...], list[list[Frame]]] = defaultdict(list)
    others = set()
    for path in files:
        with reading(path):
            header = _read_header(path)
            if "Rows" not in header or not any(tag in header for tag in _PIXEL_TAGS):
                others.add(_kind_without_image(path, header))
                continue
            if _BESIDE_A_SLIDE.intersection(header.get("ImageType") or ()) and header.get("Modality") == "SM":
                others.add("a slide's label or overview")
                continue
            if header.get("TotalPixelMatrixColumns", 0) > header.Columns:
                raise TextureError(
                    f"{path} is a tiled DICOM slide, which is not read. Convert it to OME-TIFF."
                )
            for frame in frames_of(path, header):
                own = list(slices_of(frame, header)) if is_mosaic(header) else [frame]
                if alike := next((each for each in groups[frame.series] if each[0].is_like(own[0])), None):
                    alike += own
                else:
                    groups[frame.series].append(own)
    if not (series := [frames for each in groups.values() for frames in each]):
        raise TextureError(f"{place} is DICOM but holds no image, only: {', '.join(sorted(others))}.")
    found: list[Raster | TextureError] = []
    seen: Counter[str] = Counter()
    wanted = [frames for frames in series if (frames[0].modality == "SEG") == as_labels]
    for frames in sorted(wanted or series, key=lambda frames: frames[0].number):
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
    if first.modality == "SEG":
        frames = list({frame.index: frame for frame in frames if frame.path == first.path}.values())
        with reading(first.path), quietly():
            header = _open(first.path, stop_before_pixels=True)
        return read_segments(frames, _decode(frames), header, name)
    order, grid, names = arrange(frames, f"{name} in {place}")
    rgb = not first.photometric.startswith("MONOCHROME")
    scaled = not rgb and any(frame.rescale != (1, 0) for frame in frames)
    padded = not rgb and any(frame.padding or frame.shutter for frame in frames)
    shape = (*order.shape, *first.shape, *[3] * rgb)
    chunks = (*[1] * order.ndim, *shape[order.ndim :])
    data = pixels_of(first.path, partial(_read_box, order, scaled, padded), shape, chunks)
    ends = np.reshape(order, (-1, grid.shape[-3]))[0, [0, -1]] if "z" in grid.axes else [first, first]
    # The last two of a frame's moment are its file's number and its own.
    is_reversed = ends[0].moment[-2:] > ends[1].moment[-2:]
    raster = Raster((data,), grid, -1 if rgb else 0 if names else None, name, rgb, is_reversed=is_reversed)
    return with_channel_names(raster, names)


def _read_box(order: np.ndarray, scaled: bool, padded: bool, box: Box) -> np.ndarray:
    chosen, planes = np.asarray(order[box[: order.ndim]], object), []
    for _, group in groupby(chosen.flat, lambda frame: frame.path):
        frames = list(group)
        look_up = _look_up(frames[0])
        for frame, whole in zip(frames, _decode(frames), strict=True):
            stored = whole[frame.corner[0] :, frame.corner[1] :][box[order.ndim : order.ndim + 2]]
            plane = look_up(stored.astype(stored.dtype.newbyteorder("=")))
            plane = plane[..., box[-1]] if plane.ndim == 3 else plane
            if padded:
                low, high = frame.padding or (1, 0)
                hidden = frame.shutter.hides(*box[order.ndim : order.ndim + 2]) if frame.shutter else False
                plane = with_missing(plane, (low <= stored) & (stored <= high) | hidden)
            planes.append(rescaled(plane, *frame.rescale) if scaled else plane)
    stack = np.ma.stack(planes) if np.ma.isMaskedArray(planes[0]) else np.stack(planes)
    return stack.reshape(*chosen.shape, *stack.shape[1:])


def _decode(frames: list[Frame]) -> Iterator[np.ndarray]:
    """The stored values of frames of one file."""
    pixels, first = require("pydicom.pixels", "medical", "DICOM"), frames[0]
    with reading(first.path):
        _codecs.check_decoder(first.syntax, first.path)
        if first.bits == 1:  # such frames need not start at a whole byte
            whole = pixels.pixel_array(_open(first.path)).reshape(-1, *first.shape)
            yield from (whole[frame.index] for frame in frames)
            return
        # From a path, pydicom reads just these frames; that needs the preamble, and no deflation.
        source = first.path if first.seekable else _open(first.path)
        yield from pixels.iter_pixels(source, indices=[frame.index for frame in frames])


def _look_up(frame: Frame) -> Callable[[np.ndarray], np.ndarray]:
    """From the stored values of a frame's file to RGB, or to greys of which the highest is white."""
    pixels, bits = require("pydicom.pixels", "medical", "DICOM"), frame.bits
    is_palette = frame.photometric == "PALETTE COLOR"
    header = _open(frame.path, stop_before_pixels=True) if is_palette or frame.has_table else None
    if header is not None and not is_palette:
        bits = header.ModalityLUTSequence[0].LUTDescriptor[2]

    def look_up(plane: np.ndarray) -> np.ndarray:
        if header is not None:
            plane = (pixels.apply_color_lut if is_palette else pixels.apply_modality_lut)(plane, header)
        return mirrored_greys(plane, bits) if frame.photometric == "MONOCHROME1" else plane

    return look_up
