"""Labelling many images of any size: a bad one stops no other, and a rerun carries on where the last one stopped."""

import hashlib
import threading
from collections.abc import Iterator, Sequence
from concurrent.futures import CancelledError, ThreadPoolExecutor
from contextlib import ExitStack, contextmanager, nullcontext
from dataclasses import dataclass, field
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np
import typer

from .. import __version__
from ..bank import TextureBank
from ..core.errors import TextureError
from ..core.images import load
from ..core.progress import SILENT, Progress
from ..core.threads import thread_count, use_threads
from ..io import Raster, write_image
from ..io.staging import stage
from ..io.streaming import COMPUTING_SHARE, ProgressArray, labels_writer
from .cluster import Cluster, connected
from .console import Board, complain, note, say
from .inputs import expand_all, find_images
from .names import result_stems
from .outputs import Destination, Inputs, check_writable
from .reading import Reader
from .receipts import Delivery, digest, stamp
from .recipe import Recipe
from .training import Training

# The share of a large image's progress bar that learning from its survey takes.
_LEARNING = 0.02
_CHUNK = 1024


@dataclass(frozen=True)
class Batch:
    recipe: Recipe
    reader: Reader
    destination: Destination

    def run(
        self,
        arguments: Sequence[str],
        training: Training,
        train_on: Sequence[str] | None,
        threads: int | None,
        scheduler: str | None,
    ) -> None:
        """Label every image that `arguments` name, and exit with 1 if any could not be."""
        images, missing = find_images(arguments, training.marks)
        if not images:
            raise typer.Exit(1)
        images = training.without_marks(images) or images
        if self.destination.file and len(images) > 1:
            raise TextureError(f"There are {len(images)} images, so --output must be a folder.")
        if train_on and not training.is_drawn:
            raise TextureError("--train-on needs the --labels or --shapes that were drawn on it.")
        drawn_on = expand_all(train_on) if train_on else images
        bank = training.bank(drawn_on, self.reader)
        stems = result_stems(images, self.destination.folder)
        with ExitStack() as stack:
            stack.enter_context(use_threads(threads or thread_count()))
            cluster = stack.enter_context(connected(scheduler, bank)) if scheduler else None
            board = stack.enter_context(Board())
            inputs = Inputs([*images, *drawn_on, *training.files])
            run = _Run(self, bank, _digest_of(bank), inputs, board, cluster)
            try:
                failed = missing + run.label_all(list(zip(images, stems, strict=True)))
            except KeyboardInterrupt:
                note("Stopped. Run the same command again to carry on.")
                raise
        if failed:
            if len(images) + missing > 1:
                complain(TextureError(f"{failed} of {len(images) + missing} inputs could not be labelled."))
            raise typer.Exit(1)


@dataclass(frozen=True)
class _Run:
    batch: Batch
    bank: TextureBank
    bank_digest: str
    inputs: Inputs
    board: Board
    cluster: Cluster | None
    # One large image keeps a whole cluster busy.
    streaming: threading.Lock = field(default_factory=threading.Lock)

    def label_all(self, images: list[tuple[Path, Path]]) -> int:
        """Label each image, given with its results' stem, and return how many failed."""
        fractions = np.zeros(len(images))
        with ExitStack() as stack:
            overall = stack.enter_context(self.board.bar(f"{len(images)} images")) if images[1:] else SILENT

            def label(index: int) -> bool:
                def report(fraction: float) -> None:
                    fractions[index] = fraction
                    overall(fractions.mean())

                succeeded = self._label_file(*images[index], Progress(report))
                report(1)
                return succeeded

            if self.cluster is None:
                return [label(index) for index in range(len(images))].count(False)
            pool = ThreadPoolExecutor(self.cluster.at_once)
            stack.callback(pool.shutdown, wait=False, cancel_futures=True)
            return list(pool.map(label, range(len(images)))).count(False)

    def _label_file(self, source: Path, stem: Path, overall: Progress) -> bool:
        """Label each series in a file. Whatever goes wrong is reported, since the next may be fine."""
        failures: list[Exception] = []
        with _reported(source, failures):
            reader = self.batch.reader
            series = [reader.image(source)] if self.batch.destination.file else reader.images(source)
            for (number, raster), part in overall.each(list(enumerate(series, 1))):
                if isinstance(raster, TextureError):
                    complain(raster, source)
                    failures.append(raster)
                elif series[1:]:
                    with _reported(f"{source}, {raster.name}", failures):
                        say(f"{self._label(source, raster, Path(f'{stem}-{number}'), part)} ({raster.name})")
                else:
                    say(self._label(source, raster, stem, part))
        return not failures

    def _label(self, source: Path, raster: Raster, stem: Path, overall: Progress) -> str:
        """Label one image unless that is done, and return what to tell of it."""
        recipe, reader, destination = self.batch.recipe, self.batch.reader, self.batch.destination
        raster = raster.level(reader.level)
        large = recipe.is_large(raster)
        outputs = destination.files(stem, source, raster, large, recipe.map_names(self.bank))
        for output in outputs:
            self.inputs.protect(output)
        image = str(source.resolve()), stamp(source), raster.name, _digest_of_place(raster)
        delivery = Delivery(outputs, digest(__version__, image, self.bank_digest, recipe, reader))
        if delivery.is_finished():
            delivery.tidy()
            return f"{outputs[0]} is up to date"
        check_writable(outputs[0])
        delivery.start(destination.overwrite)
        self._compare_scales(source, raster)
        try:
            with self.streaming if large else nullcontext(), self.board.bar(source.name) as own:
                progress = Progress(lambda fraction: [report(fraction) for report in (own, overall)])
                progress(0)
                compute = partial(self._stream, source, delivery) if large else self._compute
                self._write(compute(raster, progress), raster, [delivery.draft(output) for output in outputs])
            delivery.finish(destination.overwrite)
        finally:
            delivery.tidy(unless_useful=True)
        return f"Wrote {', '.join(map(str, outputs))}"

    def _compare_scales(self, source: Path, raster: Raster) -> None:
        if self.batch.recipe.rescale is None and not self.bank.matches_scale(raster.pixel_size):
            sizes = dict.fromkeys(str(each.pixel_size) for each in self.bank.examples if each.pixel_size)
            note(
                f"The examples' pixel size is {' and '.join(sizes)}, but that of {source} is {raster.pixel_size}, "
                "so its textures look different. Pass --rescale to resample the examples."
            )

    def _compute(self, raster: Raster, progress: Progress) -> list[Any]:
        recipe = self.batch.recipe
        if self.cluster:
            return self.cluster.apply(recipe, raster, progress)
        return recipe.apply(load(raster.data), raster.channel_axis, raster.pixel_size, self.bank, progress)

    def _stream(self, source: Path, delivery: Delivery, raster: Raster, progress: Progress) -> list[Any]:
        """Compute a large image's results into the work folder. Reading them takes `progress` to its end."""
        pixels = raster.stored[0]
        if isinstance(pixels, np.ndarray):
            import dask.array as da

            pixels = da.from_array(pixels, _CHUNK, name=False, asarray=False)
        place = raster.channel_axis, raster.pixel_size
        lazy = self.batch.recipe.apply(pixels, *place, self.bank, progress.part(0, _LEARNING))

        def resuming(done: int, total: int) -> None:
            note(f"Carrying on with {source}: {done} of {total} tiles are done.")

        staged = stage(lazy, delivery.tiles, progress.part(_LEARNING, COMPUTING_SHARE), resuming)
        edges = np.linspace(COMPUTING_SHARE, 1, len(staged) + 1)
        return [ProgressArray(each, progress.part(*edges[n : n + 2])) for n, each in enumerate(staged)]

    def _write(self, results: list[Any], raster: Raster, files: list[Path]) -> None:
        names = {value: self.bank.name_of(value) for value in self.bank.classes}
        labels_writer(files[0])(files[0], results[0], like=raster.grid, names=names, colors=self.bank.colors)
        for file, result in zip(files[1:], results[1:], strict=True):
            write_image(file, result, like=raster.grid)


@contextmanager
def _reported(subject: object, failures: list[Exception]) -> Iterator[None]:
    try:
        yield
    except CancelledError:
        raise
    except Exception as error:
        complain(error, subject)
        failures.append(error)


def _digest_of(bank: TextureBank) -> str:
    content = hashlib.sha256()
    for example in bank.examples:
        for array in (example.pixels, example.valid, example.labels):
            content.update(np.ascontiguousarray(array).data)
    places = [(e.pixels.shape, e.pixels.dtype.name, e.origin, e.source, e.pixel_size) for e in bank.examples]
    return digest(content.hexdigest(), places, dict(bank.names), dict(bank.colors))


def _digest_of_place(raster: Raster) -> str:
    """The geometry may come from a file beside the image, and change while the image does not."""
    return digest([np.asarray(value).tolist() for value in vars(raster.grid).values()])
