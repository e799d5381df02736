"""The commands `train`, `segment` and `classify`."""

from typing import Annotated

import typer

from ..core.errors import TextureError
from . import options as o
from .console import say
from .methods import choose_method


def train(
    output: o.OutputFile,
    images: Annotated[
        list[str] | None,
        typer.Argument(help="The images that labels or shapes were drawn on.", show_default=False),
    ] = None,
    labels: o.Labels = None,
    shapes: o.Shapes = None,
    class_field: o.ClassField = None,
    examples: o.Examples = None,
    banks: o.Banks = None,
    names: o.Names = None,
    level: o.Level = 0,
    series: o.Series = None,
    channel_axis: o.ChannelAxis = None,
    overwrite: o.Overwrite = False,
) -> None:
    """Make a .textures bank from labels, shapes, example images and other banks.

    `napari-texture train slide.tif --shapes slide.geojson -o tissue.textures`
    """
    from .inputs import expand_all
    from .outputs import check_output
    from .reading import Reader
    from .training import Training

    training = Training(banks, labels, shapes, class_field, examples, names)
    if images and not training.is_drawn:
        raise TextureError(
            "Nothing marks these images. Give --labels or --shapes, or name each with --example."
        )
    check_output(output, [".textures"], overwrite)
    bank = training.bank(expand_all(images or ()), Reader(level, series, channel_axis))
    bank.save(output)
    for value, painted in bank.painted.items():
        say(f"{value:>4}  {bank.name_of(value)}: {painted:,} pixels")
    say(f"Wrote {output}")


def segment(
    images: o.Images,
    banks: o.Banks = None,
    labels: o.Labels = None,
    shapes: o.Shapes = None,
    class_field: o.ClassField = None,
    examples: o.Examples = None,
    names: o.Names = None,
    train_on: o.TrainOn = None,
    rescale: o.Rescale = None,
    output: o.Outputs = None,
    ending: o.Format = None,
    confidence: o.Confidence = False,
    overwrite: o.Overwrite = False,
    method: o.MethodName = "default",
    settings: o.MethodOptions = None,
    smoothness: o.Smoothness = "auto",
    slice_smoothing: o.SliceSmoothing = 0.0,
    level: o.Level = 0,
    series: o.Series = None,
    channel_axis: o.ChannelAxis = None,
    tile: o.Tile = "auto",
    threads: o.Threads = None,
    scheduler: o.Scheduler = None,
) -> None:
    """Give every pixel of each image one of the examples' classes.

    `napari-texture segment slides/ --bank tissue.textures -o results/`

    If it is stopped, run it again and it carries on.
    """
    from ..core.options import options_of
    from ..segmentation import segment as function
    from .batch import Batch
    from .outputs import Destination
    from .reading import Reader
    from .recipe import Recipe
    from .training import Training

    chosen, own = (
        choose_method("segment", method, settings),
        {"smoothness": options_of(function)["smoothness"].parse(smoothness)},
    )
    recipe = Recipe.of("segment", chosen, own, slice_smoothing, tile, rescale, with_maps=confidence)
    batch = Batch(recipe, Reader(level, series, channel_axis), Destination.of(output, ending, overwrite))
    batch.run(
        images, Training(banks, labels, shapes, class_field, examples, names), train_on, threads, scheduler
    )


def classify(
    images: o.Images,
    banks: o.Banks = None,
    labels: o.Labels = None,
    shapes: o.Shapes = None,
    class_field: o.ClassField = None,
    examples: o.Examples = None,
    names: o.Names = None,
    train_on: o.TrainOn = None,
    rescale: o.Rescale = None,
    output: o.Outputs = None,
    ending: o.Format = None,
    fit: o.Fit = False,
    overwrite: o.Overwrite = False,
    method: o.MethodName = "default",
    settings: o.MethodOptions = None,
    strictness: o.Strictness = 0.5,
    slice_smoothing: o.SliceSmoothing = 0.0,
    level: o.Level = 0,
    series: o.Series = None,
    channel_axis: o.ChannelAxis = None,
    tile: o.Tile = "auto",
    threads: o.Threads = None,
    scheduler: o.Scheduler = None,
) -> None:
    """Find the examples' textures in each image, and give 0 to whatever is none of them.

    `napari-texture classify scene.tif --example vines=vines.tif -o vines.gpkg`

    If it is stopped, run it again and it carries on.
    """
    from ..classification import classify as function
    from ..core.options import options_of
    from .batch import Batch
    from .outputs import Destination
    from .reading import Reader
    from .recipe import Recipe
    from .training import Training

    chosen, own = (
        choose_method("classify", method, settings),
        {"strictness": options_of(function)["strictness"].check(strictness)},
    )
    recipe = Recipe.of("classify", chosen, own, slice_smoothing, tile, rescale, with_maps=fit)
    batch = Batch(recipe, Reader(level, series, channel_axis), Destination.of(output, ending, overwrite))
    batch.run(
        images, Training(banks, labels, shapes, class_field, examples, names), train_on, threads, scheduler
    )
