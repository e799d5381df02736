"""The commands `train`, `segment` and `classify`."""

from collections.abc import Callable, Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from ..core.errors import TextureError
from . import options as o
from .console import Terminal, complain, note, say
from .methods import choose_method, split_setting

if TYPE_CHECKING:
    from ..batch.training import ExampleFiles


def train(
    output: o.OutputFile,
    images: Annotated[list[str] | None, o.argument("The images that labels or shapes were drawn on.")] = None,
    labels: o.Labels = None,
    shapes: o.Shapes = None,
    class_field: o.ClassField = None,
    examples: o.Examples = None,
    banks: o.Banks = None,
    names: o.Names = None,
    level: o.Level = 0,
    series: o.Series = None,
    channel_axis: o.ChannelAxis = None,
    stack: o.Stack = False,
    overwrite: o.Overwrite = False,
) -> None:
    """Make a .textures bank from labels, shapes, example images and other banks.

    `napari-texture train slide.tif --shapes slide.geojson -o tissue.textures`
    """
    from ..batch.inputs import expand_all
    from ..batch.outputs import check_output
    from ..run import Reading

    training = example_files(banks, labels, shapes, class_field, examples, names, stack)
    if images and not training.is_drawn:
        raise TextureError(
            "Nothing marks these images. Give --labels or --shapes, or name each with --example."
        )
    check_output(output, [".textures"], overwrite)
    with Terminal() as terminal:
        bank = training.bank(
            expand_all(images or (), stack=stack), Reading(channel_axis, level, series=series), terminal
        )
    bank.save(output)
    for value, painted in bank.painted.items():
        say(f"{value:>4}  {bank.name_of(value)}: {painted:,} pixels")
    say(f"Wrote {output}")


def _labelling_command(verb: str, about: str, example: str, maps: str, of: str) -> Callable[..., None]:
    """The function of a `VerbCommand`, which adds the verb's own options to these."""

    def command(
        context: typer.Context,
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
        with_maps: Annotated[bool, o.flag(maps, f"Write {of} too.", "Output")] = False,
        overwrite: o.Overwrite = False,
        method: o.MethodName = "default",
        settings: o.MethodOptions = None,
        level: o.Level = 0,
        series: o.Series = None,
        channel_axis: o.ChannelAxis = None,
        stack: o.Stack = False,
        threads: o.Threads = None,
        scheduler: o.Scheduler = None,
    ) -> None:
        from ..batch.inputs import expand_all, find_images
        from ..batch.labelling import Batch
        from ..batch.outputs import Destination
        from ..run import Reading, Run

        reading = Reading(channel_axis, level, series=series)
        run = Run(verb, choose_method(verb, method, settings), context.obj, rescale, reading)
        destination = Destination.of(output, ending, overwrite)
        training = example_files(banks, labels, shapes, class_field, examples, names, stack)
        with Terminal() as terminal:
            files, missing = find_images(images, training.marks, terminal, stack=stack)
            if not files:
                raise typer.Exit(1)
            files = training.without_marks(files) or files
            destination.check_count(len(files))
            if train_on and not training.is_drawn:
                raise TextureError("--train-on needs the --labels or --shapes that were drawn on it.")
            drawn_on = expand_all(train_on, stack=stack) if train_on else files
            bank = training.bank(drawn_on, reading, terminal)
            batch = Batch(run, files, bank, destination, with_maps, [*drawn_on, *training.files], terminal)
            try:
                results = batch.label(threads=threads, scheduler=scheduler)
            except KeyboardInterrupt:
                note("Stopped. Run the same command again to carry on.")
                raise
        if failed := missing + sum(any(each.error for each in file) for file in results):
            if len(files) + missing > 1:
                complain(TextureError(f"{failed} of {len(files) + missing} inputs could not be labelled."))
            raise typer.Exit(1)

    command.__name__ = verb
    command.__doc__ = f"{about}\n\n`{example}`\n\nIf it is stopped, run it again and it carries on."
    return command


segment = _labelling_command(
    "segment",
    "Give every pixel of each image one of the examples' classes.",
    "napari-texture segment slides/ --bank tissue.textures -o results/",
    maps="--confidence",
    of="the confidence",
)
classify = _labelling_command(
    "classify",
    "Find the examples' textures in each image, and give 0 to whatever is none of them.",
    "napari-texture classify scene.tif --example vines=vines.tif -o vines.gpkg",
    maps="--fit",
    of="each class's fit map",
)


def example_files(
    banks: Sequence[Path] | None,
    labels: Sequence[str] | None = None,
    shapes: Sequence[str] | None = None,
    class_field: str | None = None,
    examples: Sequence[str] | None = None,
    names: Sequence[str] | None = None,
    stack: bool = False,
) -> "ExampleFiles":
    """From the options that give examples, as they were typed."""
    from ..batch.training import ExampleFiles

    classed = [split_setting(example, "--example takes CLASS=PATH") for example in examples or ()]
    named = dict(map(_parse_name, names or ()))
    return ExampleFiles(banks or (), labels or (), shapes or (), class_field, classed, named, stack)


def _parse_name(setting: str) -> tuple[int, str]:
    label, name = split_setting(setting, "--name takes LABEL=NAME")
    try:
        return int(label), name
    except ValueError:
        raise TextureError(
            f"--name takes a whole number before the name, as in 1=tumour, not {setting!r}."
        ) from None
