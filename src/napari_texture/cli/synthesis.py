"""The commands `synthesize`, `inpaint` and `texture-by-numbers`."""

import re
from collections.abc import Iterable
from dataclasses import replace
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

from ..core.errors import TextureError
from . import options as o
from .console import Terminal, bar, note, say
from .labelling import example_files
from .methods import choose_method

if TYPE_CHECKING:
    from ..io import Grid, Raster


def synthesize(
    example: Annotated[Path, o.argument("An image of the texture.")],
    output: o.OutputFile,
    size: Annotated[str, o.flag("--size SIDE|WIDTHxHEIGHT", "The new picture's size in pixels.")] = "512",
    mask: Annotated[
        Path | None, o.flag("--mask FILE", "Labels or shapes that mark the part of the example to use.")
    ] = None,
    tileable: Annotated[bool, o.flag("--tileable", "Make opposite edges fit together.")] = False,
    method: o.MethodName = "default",
    settings: o.MethodOptions = None,
    seed: o.Seed = 0,
    series: o.Series = None,
    channel_axis: o.ChannelAxis = None,
    overwrite: o.Overwrite = False,
) -> None:
    """Grow an example of a texture into a new picture of any size.

    `napari-texture synthesize brick.png --size 1024x512 --tileable -o wall.png`
    """
    from .. import synthesis
    from ..batch.reading import Reader
    from ..io import Grid, Raster
    from ..run import Reading

    if not (sides := re.fullmatch(r"(\d+)(?:\s*[xX×]\s*(\d+))?", size.strip())):
        raise TextureError(
            f"--size takes a side, as in 512, or a width and a height, as in 1024x512, not {size!r}."
        )
    shape = int(sides[2] or sides[1]), int(sides[1])
    chosen = choose_method("synthesize", method, settings)
    _check(output, overwrite, [example, mask])
    reader = Reader(Reading(channel_axis, series=series), note)
    raster = reader.image(example)
    with bar("Synthesising") as report:
        picture = synthesis.synthesize(
            raster.data,
            shape,
            channel_axis=raster.channel_axis,
            mask=reader.mask(mask, raster),
            method=chosen,
            tileable=tileable,
            seed=seed,
            progress=report,
        )
    # It has the example's pixel size, but lies nowhere on its map or in its patient.
    old = raster.grid
    grid = replace(Grid.of(shape), spacing=old.spacing[-2:], units=old.units[-2:])
    axis = raster.channel_axis
    if axis is not None:  # a stack's leading axes are gone
        axis = max(axis % raster.data.ndim - len(old.shape[:-2]), 0)
    _write(
        output, picture, Raster((picture,), grid, axis, channel_names=raster.channel_names), axis, overwrite
    )


def inpaint(
    image: Annotated[Path, o.argument("The image to repair.")],
    mask: Annotated[Path, o.flag("--mask FILE", "Labels or shapes that mark the holes.")],
    output: o.OutputFile,
    source: Annotated[
        Path | None, o.flag("--source FILE", "Labels or shapes that mark where to take texture from.")
    ] = None,
    method: o.MethodName = "default",
    settings: o.MethodOptions = None,
    seed: o.Seed = 0,
    series: o.Series = None,
    channel_axis: o.ChannelAxis = None,
    overwrite: o.Overwrite = False,
) -> None:
    """Fill holes in an image with texture that fits their surroundings.

    `napari-texture inpaint scene.tif --mask clouds.geojson -o clear.tif`
    """
    from .. import synthesis
    from ..batch.reading import Reader
    from ..run import Reading

    chosen = choose_method("inpaint", method, settings)
    _check(output, overwrite, [image, mask, source])
    reader = Reader(Reading(channel_axis, series=series), note)
    raster = reader.image(image)
    with bar("Inpainting") as report:
        repaired = synthesis.inpaint(
            raster.data,
            reader.mask(mask, raster),
            channel_axis=raster.channel_axis,
            source=reader.mask(source, raster),
            method=chosen,
            seed=seed,
            progress=report,
        )
    _write(output, repaired, raster, raster.channel_axis, overwrite)


def texture_by_numbers(
    layout: Annotated[Path, o.argument("An image of the classes' labels.")],
    output: o.OutputFile,
    banks: o.Banks = None,
    examples: o.Examples = None,
    method: o.MethodName = "default",
    settings: o.MethodOptions = None,
    seed: o.Seed = 0,
    overwrite: o.Overwrite = False,
) -> None:
    """Fill each region of a layout with its class's texture: an image with exact ground truth.

    `napari-texture texture-by-numbers layout.png --bank tissue.textures -o synthetic.png`
    """
    from .. import synthesis
    from ..io import read_labels
    from ..run import Reading

    if not (banks or examples):
        raise TextureError("There are no textures to fill the layout with. Give --bank or --example.")
    chosen = choose_method("texture-by-numbers", method, settings)
    training = example_files(banks, examples=examples)
    _check(output, overwrite, [layout, *training.files])
    known = training.stated_classes
    raster = read_labels(layout, names=known.names, colors=known.colors)
    with Terminal() as terminal:
        bank = replace(training, names=raster.class_names).bank([], Reading(volume=False), terminal)
    with bar("Synthesising") as report:
        picture = synthesis.texture_by_numbers(bank, raster.data, method=chosen, seed=seed, progress=report)
    _write(output, picture, raster.grid, -1 if picture.ndim > raster.data.ndim else None, overwrite)


def _check(output: Path, overwrite: bool, inputs: Iterable[Path | None]) -> None:
    from ..batch.outputs import check_output
    from ..io.writing import RASTER_WRITERS

    check_output(output, RASTER_WRITERS, overwrite, inputs)


def _write(
    output: Path, image: Any, like: "Grid | Raster", channel_axis: int | None, overwrite: bool
) -> None:
    from ..io import write_image

    write_image(output, image, like=like, channel_axis=channel_axis, overwrite=overwrite)
    say(f"Wrote {output}")
