"""What a DICOM header says of each of its frames (PS3.3, C.7.6.2, C.7.6.3 and C.7.6.16)."""

import re
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np

from ._shutter import Shutter, shutter_of

_CENTIMETRES = 3  # the code of an ultrasound region's unit
# Each file of these is a view of its own, where those of a scanner are slices.
_VIEWS = ("CR", "DX", "MG", "IO", "PX", "US", "XC")
_COMPONENTS = {"M": "magnitude", "P": "phase", "R": "real", "I": "imaginary", "W": "water", "F": "fat"}
_COMPONENTS |= {"IP": "in phase", "IN_PHASE": "in phase", "OP": "out of phase", "OUT_PHASE": "out of phase"}
_COMPONENTS |= {"OPP_PHASE": "out of phase", "PHASE MAP": "phase"} | {
    n.upper(): n for n in _COMPONENTS.values()
}

# Direction cosines, and millimetres, within which two headers have only been rounded otherwise.
_SAME_DIRECTION, _SAME_SIZE = 0.005, 1e-4

_Find = Callable[[str, str], Any]


@dataclass(frozen=True, eq=False)
class Frame:
    """One plane of one file. Frames with the same `series` that are `is_like` each other make one array.

    Those at one position are told apart by their `contrast`, such as the echo, and then ordered by `moment`.
    `clocks` are in milliseconds. `corner` is where the plane starts in a mosaic. `aspect` is a pixel's height over
    its width, for want of a `spacing`.
    """

    path: Path
    index: int
    series: tuple[Any, ...]
    modality: str
    number: int
    identity: str
    contrast: tuple[tuple[float, str], ...]
    moment: tuple[float, ...]
    clocks: tuple[float, ...]
    shape: tuple[int, int]
    spacing: tuple[float, ...] | None
    aspect: float
    thickness: float
    gap: float
    position: np.ndarray | None
    orientation: np.ndarray | None
    interval: float
    photometric: str
    bits: int
    rescale: tuple[float, float]
    padding: tuple[float, float] | None
    has_table: bool
    syntax: str
    seekable: bool
    segment: int
    location: float | None
    shutter: Shutter | None
    corner: tuple[int, int] = (0, 0)

    @property
    def normal(self) -> np.ndarray:
        return _normal(np.asarray(self.orientation))

    def is_like(self, other: "Frame") -> bool:
        """Whether both have one orientation and pixel size, which a scout in the slices' series has not."""
        pairs = (
            (self.orientation, other.orientation, _SAME_DIRECTION),
            (self.spacing, other.spacing, _SAME_SIZE),
            (self.aspect, other.aspect, _SAME_SIZE),
        )
        return all(
            own is theirs
            if own is None or theirs is None
            else np.abs(np.subtract(own, theirs)).max() <= limit
            for own, theirs, limit in pairs
        )


def frames_of(path: Path, header: Any) -> Iterator[Frame]:
    count = int(header.get("NumberOfFrames") or 1)
    syntax, photometric = header.file_meta.TransferSyntaxUID, str(header.PhotometricInterpretation)
    if photometric == "MONOCHROME2" and header.get("PresentationLUTShape") == "INVERSE":
        photometric = "MONOCHROME1"
    modality, shape = str(header.get("Modality", "")), (int(header.Rows), int(header.Columns))
    # Such a file gives the first frame's position only, and is an image by itself.
    is_loop = count > 1 and "PerFrameFunctionalGroupsSequence" not in header
    interval = _interval(header)
    for index in range(count):
        find = partial(_find, header, index)
        orientation = _numbers(find("PlaneOrientationSequence", "ImageOrientationPatient"), 6)
        position = _numbers(find("PlanePositionSequence", "ImagePositionPatient"), 3)
        gap = float(find("PixelMeasuresSequence", "SpacingBetweenSlices") or 0)
        if orientation is None or position is None or not _normal(orientation).any():
            orientation = position = None
        elif is_loop and not interval:
            offsets = _numbers(header.get("GridFrameOffsetVector"), count)
            position = position + _normal(orientation) * (
                index * gap if offsets is None else offsets[index] - offsets[0]
            )
        spacing = _spacing(find("PixelMeasuresSequence", "PixelSpacing"), header)
        slope, intercept = (
            find("PixelValueTransformationSequence", f"Rescale{part}") for part in ("Slope", "Intercept")
        )
        alone = is_loop or modality == "SEG" or (position is None and modality in _VIEWS)
        identity, clocks = str(header.get("SOPInstanceUID") or path), _clocks(header, find)
        turns = (
            find("FrameContentSequence", "TemporalPositionIndex"),
            header.get("TemporalPositionIdentifier"),
        )
        times = (*clocks, header.get("AcquisitionNumber")) * (position is not None)
        moment = (*turns, *times, header.get("InstanceNumber"), index)
        yield Frame(
            path=path,
            index=index,
            series=(str(header.get("SeriesInstanceUID")), shape, photometric, alone and identity),
            modality=modality if re.fullmatch("[A-Z]{2,8}", modality) else "DICOM",
            number=int(header.get("SeriesNumber") or 0),
            identity=identity,
            contrast=_contrast(header, find),
            moment=tuple(float(each or 0) for each in moment),
            clocks=clocks,
            shape=shape,
            spacing=spacing,
            aspect=1.0 if spacing else _aspect(header),
            thickness=abs(float(find("PixelMeasuresSequence", "SliceThickness") or 0)),
            gap=abs(gap),
            position=position,
            orientation=orientation,
            interval=interval or float(header.get("TemporalResolution") or 0),
            photometric=photometric,
            bits=int(header.get("BitsStored") or header.BitsAllocated),
            rescale=(float(slope or 1) * float(header.get("DoseGridScaling") or 1), float(intercept or 0)),
            padding=_padding(header),
            has_table="ModalityLUTSequence" in header,
            syntax=str(syntax),
            seekable=header.preamble is not None and syntax.is_transfer_syntax and not syntax.is_deflated,
            segment=int(find("SegmentIdentificationSequence", "ReferencedSegmentNumber") or 0),
            location=None if header.get("SliceLocation") in (None, "") else float(header.SliceLocation),
            shutter=shutter_of(partial(find, "FrameDisplayShutterSequence")),
        )


def _find(header: Any, index: int, group: str, keyword: str) -> Any:
    """An element's value for one frame: its own, the one that the frames share, a gamma camera's, or the file's."""
    own, shared = (header.get(f"{kind}FunctionalGroupsSequence") or [] for kind in ("PerFrame", "Shared"))
    for groups in (*own[index : index + 1], *shared[:1]):
        if groups.get(group) and keyword in groups.get(group)[0]:
            return groups.get(group)[0].get(keyword)
    if keyword not in header and len(detectors := header.get("DetectorInformationSequence") or []) == 1:
        return detectors[0].get(keyword)
    return header.get(keyword)


def _numbers(value: Any, count: int) -> np.ndarray | None:
    numbers = np.array([] if value is None or (isinstance(value, str) and not value) else value, np.float64)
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
    # What lies nearer the source than the detector does is magnified.
    imager = _numbers(header.get("ImagerPixelSpacing"), 2)
    magnified = max(float(header.get("EstimatedRadiographicMagnificationFactor") or 1), 1)
    others = None if imager is None else imager / magnified, header.get("NominalScannedPixelSpacing")
    for value in (stated, *others, regions.pop() if len(regions) == 1 else None):
        if (spacing := _numbers(value, 2)) is not None and (spacing > 0).all():
            return tuple(spacing.tolist())
    return None


def _aspect(header: Any) -> float:
    sides = _numbers(header.get("PixelAspectRatio"), 2)
    return float(sides[0] / sides[1]) if sides is not None and (sides > 0).all() else 1.0


def _interval(header: Any) -> float:
    """The milliseconds between a loop's frames, or 0."""
    gaps = np.array(header.get("FrameTimeVector") or [], np.float64).ravel()[1:]
    rate = float(header.get("CineRate") or 0)
    return float(header.get("FrameTime") or (gaps.mean() if gaps.size else rate and 1000 / rate))


def _clocks(header: Any, find: _Find) -> tuple[float, float]:
    """The time within a heartbeat or a series, and the time of day."""
    delay = find("CardiacSynchronizationSequence", "NominalCardiacTriggerDelayTime") or header.get(
        "TriggerTime"
    )
    stamp = str(find("FrameContentSequence", "FrameAcquisitionDateTime") or "")[8:] or header.get(
        "AcquisitionTime"
    )
    parts = re.match(r"(\d\d):?(\d\d):?(\d\d(?:\.\d+)?)", str(stamp))
    of_day = np.dot(np.array(parts.groups(), float), (3.6e6, 6e4, 1e3)) if parts else 0
    return float(delay or 0), float(of_day)


def _contrast(header: Any, find: _Find) -> tuple[tuple[float, str], ...]:
    """The settings by which images of one place and time differ: for each, a number to sort by and a name."""
    settings = {
        "TE {:g} ms": find("MREchoSequence", "EffectiveEchoTime") or header.get("EchoTime"),
        "echo {:g}": None if header.get("EchoTime") else header.get("EchoNumbers"),
        "TI {:g} ms": header.get("InversionTime"),
        "b {:g}": find("MRDiffusionSequence", "DiffusionBValue"),
        "flip {:g}°": find("MRTimingAndRelatedParametersSequence", "FlipAngle"),
        "{:g} kVp": find("CTXRayDetailsSequence", "KVP") if header.get("Modality") == "CT" else None,
    }
    numbers = [(form, float(np.ravel(value or 0)[0])) for form, value in settings.items()]
    words = [
        *np.ravel(header.get("ImageType") or []).tolist()[2:],
        find("MRImageFrameTypeSequence", "ComplexImageComponent"),
    ]
    parts = " ".join(dict.fromkeys(_COMPONENTS[word] for word in words if word in _COMPONENTS))
    return (*((number, form.format(number)) for form, number in numbers), (0, parts))


def _padding(header: Any) -> tuple[float, float] | None:
    """The lowest and highest stored value that stands for no data."""
    for kind in ("", "Float", "DoubleFloat"):
        ends = [header.get(f"{kind}PixelPadding{part}") for part in ("Value", "RangeLimit")]
        # Without an explicit type they arrive as bytes, and some scanners give them the wrong one.
        stated = [
            int.from_bytes(end, "little") if isinstance(end, bytes) else end
            for end in ends
            if end not in (None, b"")
        ]
        if stated and ends[0] is not None:
            if not kind:
                stated = (
                    np.array(stated)
                    .astype(np.int16 if header.get("PixelRepresentation") else np.uint16)
                    .tolist()
                )
            return min(stated), max(stated)
    return None
