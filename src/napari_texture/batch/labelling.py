"""Labelling many images of any size: a bad one stops no other, and a rerun carries on where the last one stopped."""

import math
import threading
from collections.abc import Iterator, Sequence
from concurrent.futures import CancelledError, ThreadPoolExecutor
from contextlib import ExitStack, contextmanager, nullcontext
from dataclasses import dataclass, field, fields
from functools import cache, cached_property, partial
from pathlib import Path
from typing import Any

import numpy as np

from ..bank import TextureBank
from ..core.errors import TextureError
from ..core.images import load
from ..core.progress import SILENT, Callback, Progress
from ..core.threads import thread_count, use_threads
from ..io import Raster, write_image
from ..io.classes import without_classes
from ..io.staging import stage
from ..io.streaming import COMPUTING_SHARE, ProgressArray, labels_writer
from ..run import VERBS, Run, at_scale
from ..tiling import TileGrid
from .cluster import Cluster, connected
from .listener import ImageResult, Listener
from .names import result_stems
from .outputs import Destination, InputFiles, check_writable
from .reading import Reader, for_bank
from .receipts import PendingOutputs, digest, digest_of_bank, source_stamp, stamp
from .released import released_job

# An image of more tiles than this is streamed to its file: slower than in memory, but it survives a kill.
_FEW_TILES = 4
# The share of a large image's progress bar that learning from its survey takes.
_LEARNING_SHARE = 0.02
# In pixels. Larger chunks make fewer tasks, and each tile copies more than it needs.
_CHUNK_SIDE = 1024


@dataclass(frozen=True)
class Batch:
    """`segment` or `classify` on files. `with_maps` adds confidence or fit. No output replaces any of `inputs`."""

    run: Run
    images: Sequence[Path]
    bank: TextureBank
    destination: Destination = field(default_factory=Destination)
    with_maps: bool = False
    inputs: Sequence[Path] = ()
    listener: Listener = field(default_factory=Listener)
    # One large image keeps a whole cluster busy.
    _streaming: threading.Lock = field(default_factory=threading.Lock)

    def label(self, *, threads: int | None = None, scheduler: str | None = None) -> list[list[ImageResult]]:
        """Label the files, here or on a dask cluster, and return for each what became of every image in it."""
        images, note = self.images, self.listener.note
        self.destination.check_count(len(images))
        stems, fractions = result_stems(images, self.destination.folder), np.zeros(len(images))
        with ExitStack() as stack:
            stack.enter_context(use_threads(threads or thread_count()))
            cluster = stack.enter_context(connected(scheduler, self.bank, note)) if scheduler else None
            overall = (
                stack.enter_context(self.listener.task(f"{len(images)} images")) if images[1:] else SILENT
            )

            def label(index: int) -> list[ImageResult]:
                def report(fraction: float) -> None:
                    fractions[index] = fraction
                    overall(fractions.mean())

                results = self._label_file(images[index], stems[index], cluster, Progress(report))
                report(1)
                return results

            if cluster is None:
                return [label(index) for index in range(len(images))]
            pool = ThreadPoolExecutor(cluster.at_once)
            stack.callback(pool.shutdown, wait=False, cancel_futures=True)
            return list(pool.map(label, range(len(images))))

    @cached_property
    def _bank_digest(self) -> str:
        return digest_of_bank(self.bank)

    @cached_property
    def _protected(self) -> InputFiles:
        return InputFiles([*self.images, *self.inputs])

    def _label_file(
        self, source: Path, stem: Path, cluster: Cluster | None, overall: Progress
    ) -> list[ImageResult]:
        """Label each series in a file. Whatever goes wrong is reported, since the next may be fine."""
        results: list[ImageResult] = []

        def finish(result: ImageResult) -> None:
            results.append(result)
            self.listener.finished(result)

        @contextmanager
        def reported(series: str = "") -> Iterator[None]:
            try:
                yield
            except CancelledError:
                raise
            except Exception as error:
                finish(ImageResult(source, series, error=error))

        with reported():
            reader = Reader(self.run.reading, self.listener.note)
            found = [reader.image(source)] if self.destination.file else reader.images(source)
            for (number, raster), part in overall.each(list(enumerate(found, 1))):
                if isinstance(raster, TextureError):
                    finish(ImageResult(source, error=raster))
                    continue
                series, own = (raster.name, Path(f"{stem}-{number}")) if found[1:] else ("", stem)
                with reported(series):
                    finish(self._label(source, raster, own, cluster, part)._replace(series=series))
        return results

    def _label(
        self, source: Path, raster: Raster, stem: Path, cluster: Cluster | None, overall: Progress
    ) -> ImageResult:
        """Label one image, unless that is done."""
        raster, overwrite = raster.level(self.run.reading.level), self.destination.overwrite
        pixels = math.prod(raster.grid.shape)
        tile = TileGrid.side(self.run.options.get("tile", "auto"), math.prod(raster.data.shape) // pixels)
        large = pixels > _FEW_TILES * tile**2
        maps = ["confidence"] if self.run.verb == "segment" else [f"fit-{v}" for v in self.bank.classes]
        outputs = self.destination.files(stem, source, raster, large, maps if self.with_maps else ())
        for output in outputs:
            self._protected.protect(output)
        released = partial(self._released_digest, source, raster)
        pending = PendingOutputs(outputs, self._digest(source, raster), released)
        if pending.is_finished() and not pending.has_work:
            return ImageResult(source, outputs=tuple(outputs), up_to_date=True)
        check_writable(outputs[0])
        tell = cache(lambda: self.listener.note(f"Waiting for another command that is writing {outputs[0]}."))

        def waiting() -> None:
            tell()
            overall(0)  # which may cancel

        with pending.claimed(waiting):
            if pending.is_finished():
                pending.tidy()
                return ImageResult(source, outputs=tuple(outputs), up_to_date=True)
            pending.start(overwrite)
            try:
                with self._streaming if large else nullcontext(), self.listener.task(source.name) as own:
                    progress = Progress(lambda fraction: [report(fraction) for report in (own, overall)])
                    progress(0)
                    raster = for_bank(raster, self.bank)
                    results = self._compute(
                        source, raster, pending.tiles if large else None, cluster, progress
                    )
                    self._write(results, raster, [pending.draft(output) for output in outputs])
                pending.finish(overwrite)
            finally:
                pending.tidy(unless_useful=True)
        return ImageResult(source, outputs=tuple(outputs))

    def _digest(self, source: Path, raster: Raster) -> str:
        """Of all that decides the outputs. Defaults are left out, so that a later release's new ones change nothing."""
        run = self.run
        defaults = {name: option.default for name, option in VERBS[run.verb].options.items()}
        settings = [
            sorted((k, v) for k, v in run.options.items() if v != defaults[k]),
            *map(_changed, (run.method, run.reading)),
        ]
        # The geometry may come from a file beside the image, and change while the image does not.
        image = str(source.resolve()), source_stamp(source), raster.name, _changed(raster.grid)
        return digest(
            run.verb, run.method.name, settings, run.rescale, self.with_maps, self._bank_digest, image
        )

    def _released_digest(self, source: Path, raster: Raster) -> str | None:
        return (
            released_job(self.run, self.with_maps, self.bank, source.resolve(), stamp(source), raster)
            if source.exists()
            else None
        )

    def _compute(
        self, source: Path, raster: Raster, tiles: Path | None, cluster: Cluster | None, progress: Progress
    ) -> list[Any]:
        """The labels and maps: in memory, or staged in the folder `tiles`, where reading them ends `progress`."""

        def warn(mismatch: str) -> None:
            self.listener.note(f"{mismatch} Pass --rescale to resample the examples.")

        def resuming(done: int, total: int) -> None:
            self.listener.note(f"Carrying on with {source}: {done} of {total} tiles are done.")

        bank = at_scale(self.bank, raster.pixel_size, self.run.rescale, str(source), warn)
        apply = partial(_apply, self.run, self.with_maps, raster.channel_axis)
        if tiles is None and cluster:
            return cluster.apply(apply, load(raster.data), bank, progress)
        if tiles is None:
            return apply(load(raster.data), bank, progress)
        pixels = raster.stored[0]
        if isinstance(pixels, np.ndarray):
            import dask.array as da

            pixels = da.from_array(pixels, _CHUNK_SIDE, name=False, asarray=False)
        lazy = apply(pixels, bank, progress.part(0, _LEARNING_SHARE))
        staged = stage(lazy, tiles, progress.part(_LEARNING_SHARE, COMPUTING_SHARE), resuming)
        edges = np.linspace(COMPUTING_SHARE, 1, len(staged) + 1)
        return [ProgressArray(each, progress.part(*edges[n : n + 2])) for n, each in enumerate(staged)]

    def _write(self, results: list[Any], raster: Raster, files: list[Path]) -> None:
        bank = self.bank
        names = {value: bank.name_of(value) for value in bank.classes if value not in bank.hidden}
        colors = {value: color for value, color in bank.colors.items() if value not in bank.hidden}
        labels_writer(files[0])(files[0], results[0], like=raster.grid, names=names, colors=colors)
        for file, result in zip(files[1:], results[1:], strict=True):
            write_image(file, result, like=raster.grid)


def _changed(value: Any) -> dict[str, Any]:
    """The fields of a dataclass that differ from their defaults."""
    plain = {each: np.asarray(getattr(value, each.name)).tolist() for each in fields(value)}
    return {each.name: own for each, own in plain.items() if own != np.asarray(each.default).tolist()}


def _apply(
    run: Run,
    with_maps: bool,
    axis: int | None,
    pixels: Any,
    bank: TextureBank,
    progress: Callback | None = None,
) -> list[Any]:
    result = VERBS[run.verb].function(pixels, bank, channel_axis=axis, progress=progress, **run.keywords)
    maps = [result.confidence] if run.verb == "segment" else result.fit.values()
    return [without_classes(result.labels, {}, bank.hidden)[0], *(maps if with_maps else ())]
