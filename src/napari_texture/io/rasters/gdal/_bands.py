"""Which of a dataset's bands are the image, and what their values mean."""

from contextlib import suppress
from dataclasses import dataclass, replace
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np

from ....core.boxes import Box
from ..samples import (
    COLORS,
    in_tiles,
    is_opacity,
    mirrored_greys,
    rescaled,
    sample_windows,
    shown_palette,
    with_missing,
)
from ..tiff import tiles_left_out
from ._opening import open_dataset
from ._products import product_defaults


@dataclass(frozen=True)
class Bands:
    """How to read them.

    `alone` are the bands in which a nodata value is missing whatever the others hold, and `bad` those that the
    file declares unusable. `absent` are the tiles that a sparse file leaves out at its finest level.
    """

    source: Path | str
    indexes: list[int]
    dtype: np.dtype
    nodata: list[float | None]
    alone: list[bool]
    bad: list[bool]
    alpha: int | None
    palette: np.ndarray | None
    inverted_bits: int
    line: np.ndarray | None
    absent: np.ndarray | None

    def read(self, level: dict[str, Any], window: tuple[slice, ...]) -> np.ndarray:
        """As (bands, rows, columns)."""
        spans = tuple((span.start, span.stop) for span in window)
        with open_dataset(self.source, "r", **level) as dataset:
            if len({dataset.dtypes[band - 1] for band in self.indexes}) == 1:
                pixels = dataset.read(self.indexes, window=spans)
            else:
                pixels = np.stack(
                    [dataset.read(band, window=spans) for band in self.indexes], dtype=self.dtype
                )
            missing = self._missing(dataset, pixels, spans)
            if self.absent is not None and not level:
                missing = in_tiles(self.absent, dataset.block_shapes[0], window) | (
                    missing is not None and missing
                )
        if self.palette is not None:
            pixels = self.palette.T.take(pixels[0], axis=1, mode="clip")
        elif self.inverted_bits:
            pixels = mirrored_greys(pixels, self.inverted_bits)
        if missing is not None:
            pixels = with_missing(pixels, missing)
        return pixels if self.line is None else rescaled(pixels, *self.line[..., None, None])

    def picked(self, places: list[int]) -> "Bands":
        """Only the bands at these places among `indexes`."""
        lists: Any = {
            name: [getattr(self, name)[n] for n in places] for name in ("indexes", "nodata", "alone", "bad")
        }
        return replace(self, **lists, line=None if self.line is None else self.line[:, places])

    def _missing(self, dataset: Any, pixels: np.ndarray, spans: Any) -> np.ndarray | None:
        """GDAL takes alpha for the mask only in some layouts, and a mask hides nodata; any of them counts here."""
        reasons = [np.array(self.bad)[:, None, None]] if any(self.bad) else []
        flags = {flag.name for flag in dataset.mask_flag_enums[self.indexes[0] - 1]}
        if self.palette is not None and (clear := [n for n, c in dataset.colormap(1).items() if not c[3]]):
            reasons.append(np.isin(pixels, clear))
        if self.alpha is not None:
            reasons.append(dataset.read([self.alpha], window=spans) == 0)
        if "per_dataset" in flags and "alpha" not in flags:
            reasons.append(dataset.read_masks(self.indexes[:1], window=spans) == 0)
        if any(value is not None for value in self.nodata):
            blank = np.array([_is_nodata(*each) for each in zip(pixels, self.nodata, strict=True)])
            reasons.append(blank & (blank.all(axis=0) | np.array(self.alone)[:, None, None]))
        return np.any(np.broadcast_arrays(*reasons), axis=0) if reasons else None


def _is_nodata(band: np.ndarray, nodata: float | None) -> np.ndarray:
    if nodata is None:
        return np.zeros(band.shape, bool)
    # Headers round the lowest float32, to -3.402823e38 and the like.
    return (
        np.isclose(band, np.float64(nodata), rtol=1e-6, atol=0) if band.dtype.kind == "f" else band == nodata
    )


def bands_of(
    path: Path,
    source: Path | str,
    dataset: Any,
    roles: dict[int, str],
    table: np.ndarray | None,
    as_labels: bool,
    is_stack: bool,
) -> Bands:
    alpha = next((band for band in roles if roles[band] == "alpha" and len(roles) > 1), None)
    if alpha and not (
        as_labels
        or dataset.driver == "PNG"
        or is_opacity(path, partial(read_band, source, alpha), dataset.shape)
    ):
        alpha = None
    indexes = [band for band in roles if band != alpha]
    if rgb := sorted(roles[band] for band in indexes) == sorted(COLORS):
        indexes.sort(key=lambda band: COLORS.index(roles[band]))
    own = np.subtract(indexes, 1)
    dtype = np.result_type(*(dataset.dtypes[n] for n in own))
    fill, shift = product_defaults(path)
    nodata = [fill if dataset.nodatavals[n] is None else dataset.nodatavals[n] for n in own]
    line = np.array([dataset.scales, np.add(dataset.offsets, shift)])[:, own]
    usable = dataset.tags(ns="ENVI").get("bbl", "").strip("{} ").split(",")
    bad = [len(usable) == dataset.count > 1 and float(usable[n]) == 0 for n in own]
    # A measurement that is clipped to an end of the range equals such a nodata value, as deep water does in red.
    ends = (0, np.iinfo(dtype).max) if dtype.kind == "u" else (0,)
    alone = [is_stack or value not in ends for value in nodata]
    if len(indexes) > 1 and not rgb and not all(alone):
        windows = (
            tuple((span.start, span.stop) for span in window) for window in sample_windows(dataset.shape)
        )
        sample = [
            np.concatenate(each, axis=None)
            for each in zip(*([dataset.read(b, window=w) for b in indexes] for w in windows), strict=True)
        ]
        alone = [
            was or bool((band == value).all()) for was, band, value in zip(alone, sample, nodata, strict=True)
        ]
    return Bands(
        source,
        indexes,
        dtype,
        nodata,
        alone,
        bad,
        alpha,
        shown_palette(table) if table is not None and len(indexes) == 1 and not as_labels else None,
        0 if as_labels else inverted_bits_of(dataset),
        None if as_labels or (line.T == (1, 0)).all() else line,
        tiles_left_out(path) if source == path and dataset.driver == "GTiff" and not as_labels else None,
    )


def palette_of(dataset: Any) -> np.ndarray | None:
    with suppress(ValueError):  # some formats promise a table that they do not have
        return np.array([color[:3] for _, color in sorted(dataset.colormap(1).items())], np.uint8)
    return None


def inverted_bits_of(dataset: Any) -> int:
    if dataset.tags(ns="IMAGE_STRUCTURE").get("MINISWHITE") != "YES":
        return 0
    return int(dataset.tags(1, ns="IMAGE_STRUCTURE").get("NBITS", 8 * np.dtype(dataset.dtypes[0]).itemsize))


def read_band(source: Path | str, band: int, box: Box) -> np.ndarray:
    with open_dataset(source) as dataset:
        return dataset.read(band, window=tuple((span.start, span.stop) for span in box))
