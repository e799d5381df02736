"""Siemens mosaics, which hold a volume's slices side by side in one frame."""

import math
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import replace
from typing import Any

import numpy as np

from ....core.errors import TextureError, require
from ...reading import quietly
from ._frames import Frame

_SLICE_COUNT = (0x0019, 0x100A)


def is_mosaic(header: Any) -> bool:
    return "MOSAIC" in (header.get("ImageType") or ())


def slices_of(mosaic: Frame, header: Any) -> Iterator[Frame]:
    count, normal = _layout(header)
    side = math.ceil(math.sqrt(count))
    if (
        not count
        or any(size % side for size in mosaic.shape)
        or mosaic.position is None
        or not mosaic.spacing
    ):
        raise TextureError(
            f"{mosaic.path} is a Siemens mosaic that does not say how its slices lie. Convert it with dcm2niix."
        )
    rows, columns = (size // side for size in mosaic.shape)
    across, down = np.reshape(np.asarray(mosaic.orientation), (2, 3))
    # The stated position is that of a plane as large as the whole mosaic, with the first slice in its middle.
    inset = np.subtract(mosaic.shape, (rows, columns)) * mosaic.spacing / 2
    first = mosaic.position + down * inset[0] + across * inset[1]
    step = mosaic.normal * (mosaic.gap or mosaic.thickness or 1)
    if normal is not None and step @ normal < 0:
        step = -step
    for number in range(count):
        corner = number // side * rows, number % side * columns
        yield replace(mosaic, shape=(rows, columns), position=first + number * step, corner=corner)


def _layout(header: Any) -> tuple[int, np.ndarray | None]:
    """How many slices there are, or 0, and the way they are stacked if that is stated."""
    with quietly():
        reader = require("nibabel.nicom.csareader", "medical", "A Siemens mosaic")
    with suppress(reader.CSAError):
        if (private := reader.get_csa_header(header)) and reader.get_n_mosaic(private):
            return int(reader.get_n_mosaic(private)), reader.get_slice_normal(private)
    if count := getattr(header.get(_SLICE_COUNT), "value", None):
        return int.from_bytes(count, "little") if isinstance(count, bytes) else int(count), None
    # An anonymiser has removed the private elements. Any tiles that are left over become blank slices.
    side, rest = divmod(
        max(header.Rows, header.Columns), max(header.get("AcquisitionMatrix") or [0]) or 2**16
    )
    return 0 if rest else side**2, None
