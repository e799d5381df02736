"""Writing TIFF without a map, with its steps where other programs look for them."""

import json
import math
from collections.abc import Iterator
from itertools import product
from pathlib import Path
from typing import Any

import numpy as np
import tifffile

from ....core.images import Window
from ...classes import LEGEND_KEY, one_line
from ...raster import window_at
from ...units import nearest_unit, unit_ratio
from ..output import Output
from ._metadata import NOTES_KEY

# In pixels, a tile's side, and the side above which a plane is tiled: viewers need that, and ImageJ cannot read it.
_TILE, _TILED_ABOVE = 512, 4096
_LENGTHS, _TIMES = ("km", "m", "cm", "mm", "µm", "nm"), ("h", "min", "s", "ms", "µs")
_CLASSIC_BYTES = 2**31


def write(path: Path, output: Output) -> None:
    """Labels get no palette, which ITK and so 3D Slicer would turn into RGB."""
    stack, grid = output.stack, output.grid
    # Channels that came before the plane get a page each, as in a microscope's files.
    paged = stack.channels > 1 and stack.channel_axis != len(stack.shape)
    is_photo = output.is_rgb or stack.channels == 1
    alpha = (
        is_photo
        and not output.legend
        and (output.alpha is not None or (output.has_mask and output.dtype.kind == "u"))
    )
    samples = (1 if paged else stack.channels) + alpha
    leading = "".join(axis.upper() if axis in ("t", "z") else "Q" for axis in grid.axes[:-2])
    axes = leading + "C" * paged + "YX" + "S" * (samples > 1)
    shape = (*stack.shape[:-2], *[stack.channels] * paged, *stack.shape[-2:], *[samples] * (samples > 1))
    options: dict[str, Any] = {"photometric": "rgb" if output.is_rgb else "minisblack", "compression": "zlib"}
    if extra := samples - (3 if output.is_rgb else 1):
        options |= {
            "planarconfig": "contig",
            "extrasamples": ["unassalpha" if alpha else "unspecified"] * extra,
        }
    if all(per_cm := [unit_ratio("cm", unit) for unit in grid.units[-2:]]):
        resolution = np.divide(per_cm, grid.spacing[-2:])[::-1]  # type: ignore[arg-type]
        options |= (
            {"resolution": tuple(resolution), "resolutionunit": "centimeter"}
            if resolution.max() < 2**32
            else {}
        )
    if max(stack.shape[-2:]) > _TILED_ABOVE:
        options["tile"] = _TILE, _TILE
    options["bigtiff"] = math.prod(shape) * output.dtype.itemsize > _CLASSIC_BYTES
    options |= _description(
        path, output, axes, shape, is_plain="tile" not in options and not options["bigtiff"]
    )
    pieces = _pieces(output, paged, alpha, tiled="tile" in options)
    tifffile.imwrite(path, pieces, shape=shape, dtype=output.dtype, **options)


def _description(
    path: Path, output: Output, axes: str, shape: tuple[int, ...], is_plain: bool
) -> dict[str, Any]:
    """OME's metadata if the name asks for it. Otherwise a stack gets ImageJ's, if that can hold it, or else OME's."""
    grid, dtype = output.grid, output.dtype.name
    notes: dict[str, Any] = {LEGEND_KEY: output.legend.text()} if output.legend else {}
    notes |= {"channels": output.channel_names} if output.channel_names else {}
    is_standard = "Q" not in axes and dtype not in ("int64", "uint64", "float16")
    asks_for_ome = path.stem.lower().endswith(".ome")
    # Both drop axes of length 1, and ImageJ's would give a stack of unknown depth a step of 1.
    is_stack = not axes.startswith("Y") and 1 not in shape and (any(grid.units) or "C" in axes)
    if not (is_standard and (asks_for_ome or is_stack)):
        return {"ome": False, "metadata": notes | {"axes": axes, "steps": grid.steps}}
    steps = {}
    for axis, (step, unit) in grid.steps.items():
        symbol, factor = nearest_unit(unit, _TIMES if axis == "t" else _LENGTHS)
        if symbol:
            steps[axis] = step * factor, symbol
    if steps != {axis: step for axis, step in grid.steps.items() if step != (1, "")}:
        notes["steps"] = grid.steps
    text = json.dumps({NOTES_KEY: notes})
    fits_imagej = (
        is_plain and dtype in ("uint8", "uint16", "int16", "float32") and "S" not in axes and "ZT" not in axes
    )
    if asks_for_ome or not fits_imagej or ("x" in steps and "Z" in axes and "z" not in steps):
        metadata: dict[str, Any] = {"axes": axes, "Description": text}
        for axis, (step, unit) in steps.items():
            key = "TimeIncrement" if axis == "t" else f"PhysicalSize{axis.upper()}"
            metadata |= {key: step, f"{key}Unit": unit}
        if output.channel_names and "C" in axes:
            metadata["Channel"] = {"Name": [one_line(name) for name in output.channel_names]}
        return {"ome": True, "metadata": metadata}
    metadata = {"axes": axes, NOTES_KEY: text}
    options: dict[str, Any] = {"imagej": True, "metadata": metadata}
    if "x" in steps:
        metadata |= {"unit": steps["x"][1].replace("µ", "u")} | (
            {"spacing": steps["z"][0]} if "z" in steps else {}
        )
        options |= {"resolution": (1 / steps["x"][0], 1 / steps["y"][0]), "resolutionunit": "none"}
    if "t" in steps:
        metadata |= {"finterval": steps["t"][0], "tunit": steps["t"][1].replace("µ", "u")}
    return options


def _pieces(output: Output, paged: bool, alpha: bool, tiled: bool) -> Iterator[np.ndarray]:
    """The pages in the file's order, or their tiles."""
    shape = output.stack.shape

    def read(window: Window, channel: Any) -> np.ndarray:
        pixels = (output.read_with_alpha(window) if alpha else output.read(window)[0])[..., channel]
        return pixels[..., 0] if pixels.shape[2:] == (1,) else pixels

    for whole in output.stack.planes():
        if not tiled:
            pixels = read(whole, slice(None))
            yield from np.moveaxis(pixels, -1, 0) if paged else [pixels]
            continue
        for channel, top in product(
            range(output.stack.channels) if paged else [slice(None)], range(0, shape[-2], 2 * _TILE)
        ):
            strip = read(window_at(whole.plane, top, 0, (2 * _TILE, shape[-1]), shape), channel)
            for row, left in product(range(0, len(strip), _TILE), range(0, shape[-1], _TILE)):
                yield strip[row : row + _TILE, left : left + _TILE]
