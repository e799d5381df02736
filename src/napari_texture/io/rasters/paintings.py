"""From a picture of strokes, as a paint program or a person saves it, to classes."""

import colorsys
import math
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np

from ...core.errors import TextureError
from ...core.images import as_labels, label_dtype, load
from ..classes import Legend, free_labels, hex_color
from ..raster import Raster
from ..reading import converted, warn
from .samples import full_scale, missing_in, sample_windows
from .soft_edges import CLEAR, WHITE, hardened, most_opaque

# White is paper if it fills this share of the picture and of its frame. Less would take a mask's own 255 for it.
_PAPER_SHARE, _PAPER_FRAME = 0.5, 0.75
# More values than this, changing at this share of the steps from one painted pixel to the next, are a photograph.
# Either lower would refuse a speckled map of land cover.
_PHOTO_VALUES, _PHOTO_CHANGES = 48, 0.3
_MOST_COLORS = 255
# Noise has more colours than this, within this many levels of each other. A speckled map's colours lie further apart.
_NOISY_COLORS, _TWIN = 16, 8
_PALEST_PAPER = 200  # of 255: a darker canvas is likelier a class of a map that is coloured throughout
_MOST_LOADED = 2**30  # bytes of labels that are read whole to find out what is unpainted
_ON_WHITE = "{} is mostly white, so white is taken as unpainted and black as a class."
_GREY = 0x010101


def as_label_raster(raster: Raster) -> Raster:
    return replace(raster, stored=tuple(converted(level, as_labels) for level in raster.stored))


def as_classes(raster: Raster, path: Path, known: Legend) -> Raster:
    """Numbers are kept where the file has them. Colours get labels, from `known` where it has them."""
    pixels, palette = raster.stored[0], raster.class_colors if 0 in raster.class_colors else {}
    if raster.channel_axis is not None and not raster.rgb:
        if pixels.shape[raster.channel_axis] != 3 or pixels.dtype != np.uint8:
            raise TextureError(
                f"{path} has {pixels.shape[raster.channel_axis]} channels, but labels are one whole number or one "
                "colour for each pixel."
            )
        pixels = np.moveaxis(load(raster.data), raster.channel_axis, -1)
    elif raster.rgb:
        pixels = load(raster.data)
    elif raster.is_labels or not (isinstance(pixels, np.ndarray) or _needs_a_look(raster, path)):
        return _numbered(raster)
    else:
        raster = raster if isinstance(pixels, np.ndarray) else replace(raster, stored=(load(raster.data),))
        pixels = raster.stored[0]
        is_picture = raster.grid.patient is None and raster.grid.nodata is None
        if is_picture and pixels.dtype == np.uint16 and is_paper(pixels == full_scale(pixels.dtype)):
            warn(_ON_WHITE.format(path))
            return _with_class_zero(
                replace(raster, stored=(np.ma.masked_equal(pixels, 2**16 - 1),)), path, known
            )
        if (
            pixels.dtype.kind in "if"
            and (corner := pixels.flat[0]) < 0
            and is_paper(np.asarray(pixels == corner))
        ):
            warn(f"{path} is mostly {corner:g}, so that is taken as unpainted.")
            raster = replace(raster, stored=(np.ma.masked_equal(pixels, corner),))
        if not (is_picture and pixels.dtype.name in ("bool", "uint8")):
            return _with_class_zero(raster, path, known)
    if raster.rgb and pixels.dtype != np.uint8 and not np.ptp(np.ma.getdata(pixels), axis=-1).any():
        return as_classes(
            replace(raster, stored=(pixels[..., 0],), channel_axis=None, rgb=False), path, known
        )
    codes = _codes(pixels, raster, palette)
    background = _background(codes, palette, known)
    clear = codes == CLEAR
    is_grey = not palette and bool((clear | (codes == (codes & 255) * _GREY)).all())
    if background == WHITE and is_grey:
        warn(_ON_WHITE.format(path))
    codes[clear] = background
    sharp = None if raster.grid.is_map else hardened(codes, background, is_palette=bool(palette))
    if sharp is not None:
        warn(
            f"The strokes in {path} have soft edges, as from an antialiased brush. "
            "Each blended pixel joins its stroke or the background."
        )
        codes = sharp
    if raster.channel_axis is None and sharp is None and background == _code(palette.get(0, "#000000")):
        if raster.transparent:
            raster = replace(raster, stored=(np.where(clear, 0, np.ma.getdata(pixels)),))
        return _numbered(raster)
    return _by_color(raster, codes, background, is_grey and pixels.dtype != bool, path, known)


def _needs_a_look(raster: Raster, path: Path) -> bool:
    """Whether labels that are too large to be read at once may have something other than 0 for unpainted."""
    pixels = raster.stored[0]
    corner = pixels[(*[0] * (pixels.ndim - 2), *next(sample_windows(pixels.shape[-2:])))]
    is_white = corner.dtype.kind == "u" and is_paper(corner == full_scale(corner.dtype), whole=True)
    if (
        raster.grid.nodata in (None, 0)
        and not is_white
        and not (corner.dtype.kind == "f" and missing_in(corner).any())
    ):
        return False
    if math.prod(pixels.shape) * pixels.dtype.itemsize <= _MOST_LOADED:
        return True
    warn(f"{path} is too large to find out whether its 0 is a class, so 0 is taken as unpainted.")
    return False


def is_paper(where: np.ndarray, *, whole: bool = False) -> bool:
    """Whether a colour fills most of a picture and of its frame, and unless `whole`, leaves something."""
    frame = np.concatenate([where[..., [0, -1], :], where[..., [0, -1]]], axis=None)
    return bool(where.mean() >= _PAPER_SHARE and frame.mean() >= _PAPER_FRAME and (whole or not where.all()))


def with_known_labels(labels: Raster, known: Legend, path: Path) -> Raster:
    """Named labels numbered as the known classes are, if a name has another number there."""
    by_name, own = {name: value for value, name in known.names.items()}, labels.class_names
    if all(by_name.get(name, value) == value for value, name in own.items()):
        return labels
    free = free_labels({*known.values, *own})
    new = {
        v: by_name.get(name) or (next(free) if v in known.values else v) for v, name in sorted(own.items())
    }
    changes = ", ".join(f"{own[old]!r} from {old} to {value}" for old, value in new.items() if old != value)
    warn(f"{path} numbers its classes otherwise, so they are matched by name: {changes}.")
    names, colors = ({new.get(v, v): text for v, text in each.items()} for each in (own, labels.class_colors))
    stored = tuple(converted(level, partial(_renumbered, new)) for level in labels.stored)
    return replace(labels, stored=stored, class_names=names, class_colors=colors)


def _renumbered(new: dict[int, int], labels: np.ndarray) -> np.ndarray:
    result = labels.astype(np.promote_types(labels.dtype, label_dtype(new.values())))
    for old, value in new.items():
        result[labels == old] = value
    return result


def _numbered(raster: Raster) -> Raster:
    """The file's own numbers. Of a bare palette, the colours of those that occur."""
    raster = as_label_raster(raster)
    if 0 not in raster.class_colors:
        return raster
    labels = raster.stored[0]
    present = np.unique(labels).tolist() if isinstance(labels, np.ndarray) else range(256)
    return replace(
        raster, class_colors={v: raster.class_colors[v] for v in present if v and v in raster.class_colors}
    )


def _with_class_zero(raster: Raster, path: Path, known: Legend) -> Raster:
    """Where a file marks what is unpainted as missing, its 0 is a class like any other."""
    pixels, numbered = raster.stored[0], _numbered(raster)
    missing = missing_in(pixels)
    if not missing.any() or not (zero := ~missing & (np.ma.getdata(pixels) == 0)).any():
        return numbered
    if missing.mean() < 0.5 and zero.sum() > (~missing).sum() / 2:  # as round strokes on a scene
        warn(f"{path} has a nodata value besides 0, but is mostly 0, so that is taken as unpainted too.")
        return numbered
    labels = numbered.stored[0]
    taken = {*np.unique(labels).tolist(), *known.values}
    value = next((v for v, name in known.names.items() if name == "0"), None) or next(free_labels(taken))
    warn(f"{path} has a nodata value besides 0, so its 0 is taken for a class. It gets the label {value}.")
    labels = labels.astype(label_dtype({*taken, value}))
    labels[zero] = value
    return replace(numbered, stored=(labels,), class_names={value: "0"})


def _code(color: str) -> int:
    return int(color[1:], 16)


def _codes(pixels: np.ndarray, raster: Raster, palette: Any) -> np.ndarray:
    """Each pixel's colour as 0xRRGGBB, or `CLEAR`."""
    values, missing = np.ma.getdata(pixels), missing_in(pixels)
    if raster.channel_axis is not None:
        if pixels.dtype != np.uint8:
            values = (np.nan_to_num(values) / (float(full_scale(pixels.dtype)) / 255)).round().clip(0, 255)
        codes, missing = (
            values.astype(np.int32) @ np.array([1 << 16, 1 << 8, 1], np.int32),
            np.asarray(missing.all(axis=-1)),
        )
    elif palette:
        codes = np.array([_code(palette[index]) for index in range(len(palette))], np.int32).take(
            values, mode="clip"
        )
    else:
        codes = values.astype(np.int32) * (WHITE if pixels.dtype == bool else _GREY)
    codes[missing if raster.alpha is None else ~most_opaque(raster.alpha[:])] = CLEAR
    return codes


def _background(codes: np.ndarray, palette: Any, known: Legend) -> int:
    """The code of what is unpainted, besides what is transparent."""
    usual = _code(palette.get(0, "#000000"))
    clear = codes == CLEAR
    if clear.mean() >= _PAPER_SHARE or (clear.any() and not (codes == usual).any()):
        return CLEAR
    if 255 not in known.values and is_paper(codes == WHITE):
        return WHITE
    # Among colours, a canvas may be off-white. Among greys, that is a label's number.
    corner = int(codes.flat[0])
    if (
        corner > 0
        and min(corner.to_bytes(3)) >= _PALEST_PAPER
        and not palette
        and is_paper(codes == corner)
        and (codes % _GREY).any()
    ):
        return corner
    return 0 if (codes == 0).mean() >= _PAPER_SHARE else usual


def _by_color(
    raster: Raster, codes: np.ndarray, background: int, is_grey: bool, path: Path, known: Legend
) -> Raster:
    """A grey other than black is its own label. Other colours are named "#rrggbb", and numbered from red to violet."""
    painted = codes != background
    present, places = np.unique(codes[painted], return_inverse=True)
    if len(present) > _MOST_COLORS:
        raise TextureError(
            f"{path} has {len(present):,} colours, so it is a photograph, or strokes that were merged with one. "
            "Save the strokes alone, on a transparent, black or white layer."
        )
    if not (is_grey and background == 0) and _is_noisy(codes, painted, present, places):
        raise TextureError(
            f"{path} has {len(present)} colours, most of them specks of nearly one colour, as a photograph has or a "
            "picture that was once a JPEG. Save the strokes alone, as PNG."
        )
    if painted.all() and len(present) > 1 and not is_grey and is_paper(codes == codes.flat[0]):
        warn(
            f"Nothing in {path} is black, white or transparent, so its ground, #{codes.flat[0]:06x}, is a class too. "
            "If that is unpainted, make it transparent."
        )
    label = {code: code & 255 for code in present.tolist() if is_grey and code}
    stated = {_code(color): value for value, color in known.colors.items() if value not in label.values()}
    free, names, colors = free_labels({*known.values, *label.values()}), {}, {}
    for code in sorted(
        set(present.tolist()) - label.keys(), key=lambda code: colorsys.rgb_to_hsv(*code.to_bytes(3))
    ):
        value = label[code] = stated.get(code) or next(free)
        colors[value] = hex_color(code.to_bytes(3))
        names[value] = known.names.get(value, colors[value])
    labels = np.zeros(codes.shape, label_dtype(label.values()))
    labels[painted] = np.array([label[code] for code in present.tolist()], labels.dtype)[places]
    return Raster(
        (labels,),
        raster.grid,
        name=raster.name,
        class_names=names,
        class_colors=colors,
        orientation=raster.orientation,
    )


def _is_noisy(codes: np.ndarray, painted: np.ndarray, present: np.ndarray, places: np.ndarray) -> bool:
    """Whether most colours can hardly be told from another, and seldom go on for two pixels."""
    if len(present) <= _NOISY_COLORS:
        return False
    colors = present[:, None] >> (16, 8, 0) & 255
    has_twin = (np.abs(colors[:, None] - colors).max(axis=-1) <= _TWIN).sum(axis=1) > 1
    goes_on = np.bincount(places, (codes == np.roll(codes, 1, axis=-1))[painted]) / np.bincount(places)
    return bool(np.mean(has_twin & (goes_on < 0.5)) > 0.5)


def looks_like_photograph(labels: Raster) -> bool:
    """Whether what was read as labels has the many, ever changing values of an image."""
    if labels.is_labels:
        return False
    middle = tuple(size // 2 for size in labels.grid.shape[:-2])
    windows = [labels.stored[0][(*middle, *window)] for window in sample_windows(labels.grid.shape[-2:])]
    left, right = (
        np.concatenate([window[:, part] for window in windows], axis=None) for part in (np.s_[:-1], np.s_[1:])
    )
    both = (left != 0) & (right != 0)
    return len(np.unique(left[both])) > _PHOTO_VALUES and bool((left != right)[both].mean() > _PHOTO_CHANGES)
