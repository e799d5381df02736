"""The commands `train`, `segment` and `classify`."""

import math
import re
from collections.abc import Callable, Sequence
from dataclasses import replace
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from ..core.errors import TextureError
from . import options as o
from .console import Terminal, complain, note, say, show_summary
from .methods import choose_method, split_setting

if TYPE_CHECKING:
    from ..batch.training import ExampleFiles
    from ..run import Reading, Run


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
    channels: o.Channels = None,
    stack: o.Stack = False,
    volume: o.Volume = None,
    spacing: o.Spacing = None,
    overwrite: o.Overwrite = False,
) -> None:
    """Make a .textures bank from labels, shapes, example images and other banks.

    `napari-texture train slide.tif --shapes slide.geojson -o tissue.textures`
    """
    from ..batch.channels import bank_with_only
    from ..batch.inputs import expand_all
    from ..batch.outputs import check_output
    from ..run import Reading

    reading = Reading(channel_axis, level, series=series, volume=volume, spacing=_parse_spacing(spacing))
    training = example_files(banks, labels, shapes, class_field, examples, names, stack)
    training = replace(training, channels=_parse_channels(channels))
    if images and not training.is_drawn:
        raise TextureError(
            "Nothing marks these images. Give --labels or --shapes, or name each with --example."
        )
    check_output(output, [".textures"], overwrite)
    with Terminal() as terminal:
        bank = training.bank(expand_all(images or (), stack=stack), reading, terminal)
    if training.channels and not (training.is_drawn or training.examples):
        bank = bank_with_only(bank, training.channels)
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
        probabilities: o.Probabilities = False,
        summary: o.Summary = None,
        overwrite: o.Overwrite = False,
        method: o.MethodName = "default",
        settings: o.MethodOptions = None,
        level: o.Level = 0,
        series: o.Series = None,
        channel_axis: o.ChannelAxis = None,
        channels: o.Channels = None,
        stack: o.Stack = False,
        volume: o.Volume = None,
        spacing: o.Spacing = None,
        within: o.Within = None,
        within_label: o.WithinLabel = None,
        threads: o.Threads = None,
        scheduler: o.Scheduler = None,
    ) -> None:
        from ..batch.inputs import expand_all, find_images
        from ..batch.labelling import Batch
        from ..batch.masks import Masks
        from ..batch.outputs import Destination
        from ..batch.summary import write_summary
        from ..batch.training import without_marks
        from ..run import Origin, Reading, Run

        if within_label is not None and within is None:
            raise TextureError("--within-label needs the mask that it is a class of: give --within.")
        run = Run(
            verb,
            choose_method(verb, method, settings),
            context.obj,
            rescale,
            Reading(channel_axis, level, series=series, volume=volume, spacing=_parse_spacing(spacing)),
            class_field=class_field,
            channels=_parse_channels(channels),
            within=None if within is None else Origin(within, within),
            within_label=within_label,
        )
        destination = Destination.of(output, ending, overwrite)
        training = example_files(banks, labels, shapes, class_field, examples, names, stack)
        training = replace(training, channels=run.channels)
        with Terminal() as terminal:
            masks = Masks.of(run)
            files, missing = find_images(images, [*training.marks, *masks.files], terminal, stack=stack)
            if not files:
                raise typer.Exit(1)
            files = without_marks(files, [*training.marks, *masks.files]) or files
            destination.check_count(len(files))
            if train_on and not training.is_drawn:
                raise TextureError("--train-on needs the --labels or --shapes that were drawn on it.")
            drawn_on = expand_all(train_on, stack=stack) if train_on else files
            inputs = [*drawn_on, *training.files]
            if summary:
                _check_summary(summary, overwrite, [*inputs, *masks.files])
            bank = training.bank(drawn_on, _for_training(run), terminal)
            batch = Batch(run, files, bank, destination, with_maps, inputs, terminal, probabilities)
            try:
                results = batch.label(threads=threads, scheduler=scheduler)
            except KeyboardInterrupt:
                note("Stopped. Run the same command again to carry on.")
                raise
        show_summary(terminal.results)
        if summary:
            write_summary(summary, terminal.results, overwrite)
            say(f"Wrote {summary}")
        if failed := missing + sum(any(each.error for each in file) for file in results):
            if len(files) + missing > 1:
                complain(TextureError(f"{failed} of {len(files) + missing} inputs could not be labelled."))
            raise typer.Exit(1)

    if verb != "segment":
        command.__annotations__["probabilities"] = Annotated[bool, o.flag("--probabilities", "", hidden=True)]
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


def _parse_channels(lists: Sequence[str] | None) -> tuple[str, ...] | None:
    return tuple(word.strip() for each in lists for word in each.split(",")) if lists else None


def _parse_spacing(text: str | None) -> tuple[float, float, float] | None:
    """In millimetres, which is also what a number without a unit is in."""
    from ..io.units import unit_ratio, unit_symbol

    if text is None:
        return None
    number = r"\s*(\d+\.?\d*(?:e-?\d+)?|\.\d+)\s*"
    if found := re.fullmatch("[,x×]".join([number] * 3) + r"(\D*)", text):
        ratio = unit_ratio(unit_symbol(found[4]), "mm") if found[4] else 1
        z, y, x = (float(found[n]) * (ratio or 0) for n in (1, 2, 3))
        if all(0 < step < math.inf for step in (z, y, x)):
            return z, y, x
    raise TextureError(f"--spacing takes a voxel's size along z, y and x, as in 5,0.7,0.7mm, not {text!r}.")


def _for_training(run: "Run") -> "Reading":
    """The run's reading, but slice by slice if its method or its options will have every image labelled so."""
    reading = run.reading
    is_open = reading.volume is None and reading.spacing is None
    is_flat = not run.method._knows_volumes or (is_open and run.options.get("slice_smoothing"))
    return replace(reading, volume=False) if is_flat else reading


def _check_summary(path: Path, overwrite: bool, inputs: Sequence[Path]) -> None:
    from ..batch.outputs import check_output
    from ..batch.summary import summary_file

    check_output(path, [".csv"], True, inputs)
    summary_file(path).check(overwrite)
