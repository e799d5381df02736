"""Where the frames of DICOM files lie, and the stack that they make (PS3.3, C.7.6.2 and C.7.6.16)."""

import re
from collections.abc import Iterator
from dataclasses import dataclass
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np

from ....core.errors import TextureError
from ...grid import Grid

# DICOM's x and y run to the patient's left and back; NIfTI's to the right and front.
_TO_NIFTI = np.diag([-1.0, -1, 1, 1])
# Millimetres within which two slices are at the same place.
_SAME_PLACE = 1e-3
# How far a slice may lie from an even stack. Headers round positions, some to 0.1 mm, and a missing slice
# always puts one more than a fifth of the step away.
_ROUNDING, _SHARE_OF_STEP = 0.11, 0.2
_CENTIMETRES = 3  # the code of an ultrasound region's unit


@dataclass(frozen=True, eq=False)
class Frame:
    """One plane of one file. Frames with the same `series` belong in one array."""

    path: Path
    index: int
    series: tuple[Any, ...]
    modality: str
    number: int
    identity: str
    moment: tuple[float, ...]
    shape: tuple[int, int]
    spacing: tuple[float, ...] | None
    thickness: float
    position: np.ndarray | None
    orientation: np.ndarray | None
    interval: float
    photometric: str
    bits: int
    rescale: tuple[float, float]
    has_table: bool
    syntax: str
    seekable: bool


def frames_of(path: Path, header: Any) -> Iterator[Frame]:
    count = int(header.get("NumberOfFrames") or 1)
    syntax, photometric = header.file_meta.TransferSyntaxUID, str(header.PhotometricInterpretation)
    modality = str(header.get("Modality", ""))
    for index in range(count):
        find = partial(_find, header, index)
        orientation = _numbers(find("PlaneOrientationSequence", "ImageOrientationPatient"), 6)
        position = _numbers(find("PlanePositionSequence", "ImagePositionPatient"), 3)
        if orientation is None or position is None or not _normal(orientation).any():
            orientation = position = None
        elif count > 1 and "PerFrameFunctionalGroupsSequence" not in header:
            # Such a file gives the first frame's position only. A dose grid adds each frame's distance.
            offsets = _numbers(header.get("GridFrameOffsetVector"), count)
            step = float(header.get("SpacingBetweenSlices") or 0)
            position = position + _normal(orientation) * (
                index * step if offsets is None else offsets[index] - offsets[0]
            )
        spacing = _spacing(find("PixelMeasuresSequence", "PixelSpacing"), header)
        slope, intercept = (
            find("PixelValueTransformationSequence", f"Rescale{part}") for part in ("Slope", "Intercept")
        )
        time = find("FrameContentSequence", "TemporalPositionIndex")
        times = time, header.get("TemporalPositionIdentifier")
        shape = int(header.Rows), int(header.Columns)
        # A scout shares its series with the slices but not their orientation; a cine loop is an image by itself.
        alike = (
            None if orientation is None else tuple(orientation.round(2)),
            spacing and tuple(np.round(spacing, 4)),
        )
        alone = path if count > 1 and "PerFrameFunctionalGroupsSequence" not in header else None
        yield Frame(
            path=path,
            index=index,
            series=(str(header.get("SeriesInstanceUID")), shape, photometric, alike, alone),
            modality=modality if re.fullmatch("[A-Z]{2,8}", modality) else "DICOM",
            number=int(header.get("SeriesNumber") or 0),
            identity=str(header.get("SOPInstanceUID") or path),
            moment=(*(float(time or 0) for time in times), float(header.get("InstanceNumber") or 0), index),
            shape=shape,
            spacing=spacing,
            thickness=abs(float(find("PixelMeasuresSequence", "SliceThickness") or 0)) or 1.0,
            position=position,
            orientation=orientation,
            interval=float(header.get("FrameTime") or 0),
            photometric=photometric,
            bits=int(header.BitsAllocated),
            rescale=(float(slope or 1) * float(header.get("DoseGridScaling") or 1), float(intercept or 0)),
            has_table="ModalityLUTSequence" in header,
            syntax=str(syntax),
            seekable=header.preamble is not None and syntax.is_transfer_syntax and not syntax.is_deflated,
        )


def _find(header: Any, index: int, group: str, keyword: str) -> Any:
    """An element's value for one frame: its own, the one that the frames share, or the file's."""
    own, shared = (header.get(f"{kind}FunctionalGroupsSequence") or [] for kind in ("PerFrame", "Shared"))
    for groups in (*own[index : index + 1], *shared[:1]):
        if groups.get(group) and keyword in groups.get(group)[0]:
            return groups.get(group)[0].get(keyword)
    return header.get(keyword)


def _numbers(value: Any, count: int) -> np.ndarray | None:
    numbers = np.array([] if value is None or value == "" else value, np.float64)
    return numbers if numbers.shape == (count,) and np.isfinite(numbers).all() else None


def _normal(orientation: np.ndarray) -> np.ndarray:
    return np.cross(orientation[:3], orientation[3:])


def _spacing(stated: Any, header: Any) -> tuple[float, ...] | None:
    """Millimetres between rows and between columns."""
    regions = {
        (10 * abs(region.PhysicalDeltaY), 10 * abs(region.PhysicalDeltaX))
        for region in header.get("SequenceOfUltrasoundRegions") or []
        if region.get("PhysicalUnitsXDirection") == region.get("PhysicalUnitsYDirection") == _CENTIMETRES
    }
    others = (header.get(keyword) for keyword in ("ImagerPixelSpacing", "NominalScannedPixelSpacing"))
    for value in (stated, *others, regions.pop() if len(regions) == 1 else None):
        if (spacing := _numbers(value, 2)) is not None and (spacing > 0).all():
            return tuple(spacing.tolist())
    return None


def arrange(frames: list[Frame], what: str) -> tuple[np.ndarray, Grid]:
    """Return the frames as an array over time and depth, as far as they have those, and their grid."""
    # A file that was copied twice is still one slice.
    unique = {(frame.identity, frame.moment, str(frame.position)): frame for frame in frames}
    frames = sorted(unique.values(), key=lambda frame: frame.moment)
    first = frames[0]
    steps = {"t": (first.interval, "ms")}
    if first.spacing:
        steps |= {"y": (first.spacing[0], "mm"), "x": (first.spacing[1], "mm")}
    order, patient = np.array(frames, object)[:, None], None
    if first.orientation is not None:
        order, step = _by_position(frames, _normal(first.orientation), what)
        down, across = first.spacing or (1, 1)
        patient = np.eye(4)
        columns = first.orientation[:3] * across, first.orientation[3:] * down, step, order[0, 0].position
        patient[:3] = np.column_stack(columns)
        patient, steps["z"] = _TO_NIFTI @ patient, (float(np.linalg.norm(step)), "mm")
    axes = tuple(axis for axis, length in zip("tz", order.shape, strict=True) if length > 1)
    order = order.squeeze()
    return order, Grid.of((*order.shape, *first.shape), (*axes, "y", "x"), steps, patient=patient)


def _by_position(frames: list[Frame], normal: np.ndarray, what: str) -> tuple[np.ndarray, np.ndarray]:
    """The frames as (time, depth), rising along `normal`, and the step from one slice to the next."""
    positions = np.array([frame.position for frame in frames])
    depths = positions @ normal
    rising = np.argsort(depths, kind="stable")
    groups = np.split(rising, np.flatnonzero(np.diff(depths[rising]) > _SAME_PLACE) + 1)
    if len(counts := {len(group) for group in groups}) > 1:
        raise TextureError(
            f"{what} has {min(counts)} images at some positions and {max(counts)} at others, so it is not one "
            "stack. Some files are missing, or the series holds several acquisitions."
        )
    indices = np.sort(groups, axis=1).T
    places = positions[indices[0]]
    step = (places[-1] - places[0]) / (len(places) - 1) if len(places) > 1 else normal * frames[0].thickness
    even = places[0] + np.arange(len(places))[:, None] * step
    tolerance = min(_ROUNDING, _SHARE_OF_STEP * float(np.linalg.norm(step)))
    if np.linalg.norm(positions[indices] - even, axis=-1).max() > tolerance:
        gaps = np.linalg.norm(np.diff(places, axis=0), axis=1)
        raise TextureError(
            f"The slices of {what} are unevenly spaced, from {gaps.min():.4g} to {gaps.max():.4g} mm apart. "
            "A file may be missing. Put an evenly spaced run of them in a folder of its own."
        )
    return np.array(frames, object)[indices], step
