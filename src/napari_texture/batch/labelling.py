"""Labelling many images of any size: a bad one stops no other, and a rerun carries on where the last one stopped."""

import math
import threading
from collections.abc import Callable, Iterator, Sequence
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
from ..core.progress import SILENT, Progress
from ..core.threads import thread_count, use_threads
from ..io import Raster, write_image
from ..io.staging import stage
from ..io.streaming import COMPUTING_SHARE, ProgressArray, labels_writer
from ..run import VERBS, Run, at_scale
from ..tiling import TileGrid
from .applying import Labelled, VerbCall, map_names, mean_confidence
from .channels import channel_names, chosen_channels, for_bank
from .cluster import Cluster, connected
from .listener import ImageResult, Listener
from .masks import Masks
from .models import fetch_model, for_workers, model_stamp
from .names import result_stems
from .outputs import Destination, InputFiles, check_writable
from .reading import Reader
from .receipts import PendingOutputs, digest, digest_of_bank, source_stamp, stamp
from .released import released_job
from .volumes import stacking

# An image of more tiles than this is streamed to its file: slower than in memory, but it survives a kill.
_FEW_TILES = 4
# The share of a large image's progress bar that learning from its survey takes.
_LEARNING_SHARE = 0.02
# In pixels. Larger chunks make fewer tasks, and each tile copies more than it needs.
_CHUNK_SIDE = 1024


@dataclass(frozen=True)
class Batch:
    """`segment` or `classify` on files. `with_maps` adds confidence or fit. No output replaces any of `inputs`.

    The path of the run's `within` is one file for all images, or a folder or glob with a file for each.
    """

    run: Run
    images: Sequence[Path]
    bank: TextureBank
    destination: Destination = field(default_factory=Destination)
    with_maps: bool = False
    inputs: Sequence[Path] = ()
    listener: Listener = field(default_factory=Listener)
    with_probabilities: bool = False
    # One large image keeps a whole cluster busy.
    _streaming: threading.Lock = field(default_factory=threading.Lock)

    def label(self, *, threads: int | None = None, scheduler: str | None = None) -> list[list[ImageResult]]:
        """Label the files, here or on a dask cluster, and return for each what became of every image in it."""
        images, note = self.images, self.listener.note
        self.destination.check_count(len(images))
        if self.with_probabilities and self.run.verb != "segment":
            raise TextureError("Only segment gives probabilities. Those of classify are its fit maps.")
        if (masks := self._masks).files and not masks.by_name and images[1:]:
            note(f"{masks.files[0]} is the mask of every image.")
        stems, fractions = result_stems(images, self.destination.folder), np.zeros(len(images))
        with ExitStack() as stack:
            stack.enter_context(use_threads(threads or thread_count()))
            fetch_model(self.run.method, self.listener)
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
    def _masks(self) -> Masks:
        return Masks.of(self.run)

    @cached_property
    def _protected(self) -> InputFiles:
        return InputFiles([*self.images, *self.inputs, *self._masks.files])

    @cached_property
    def _reader(self) -> Reader:
        return Reader(self.run.reading, self.listener.note)

    @cached_property
    def _note_once(self) -> Callable[[str], object]:
        return cache(self.listener.note)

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
            reader = self._reader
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
        self, source: Path, image: Raster, stem: Path, cluster: Cluster | None, overall: Progress
    ) -> ImageResult:
        """Label one image, unless that is done."""
        raster, overwrite = image.level(self.run.reading.level), self.destination.overwrite
        pixels = math.prod(raster.grid.shape)
        tile = TileGrid.side(self.run.options.get("tile", "auto"), math.prod(raster.data.shape) // pixels)
        large = pixels > _FEW_TILES * tile**2
        maps = map_names(self.run.verb, self.bank.classes, self.with_maps, self.with_probabilities)
        outputs = self.destination.files(stem, source, raster, large, maps)
        for output in outputs:
            self._protected.protect(output)
        mask = self._masks.file_for(source, list(self.images))
        released = partial(self._released_digest, source, raster)
        pending = PendingOutputs(outputs, self._digest(source, raster, mask), released)
        if pending.is_finished() and not pending.has_work:
            return _result(source, pending, up_to_date=True)
        check_writable(outputs[0])
        tell = cache(lambda: self.listener.note(f"Waiting for another command that is writing {outputs[0]}."))

        def waiting() -> None:
            tell()
            overall(0)  # which may cancel

        with pending.claimed(waiting):
            if pending.is_finished():
                pending.tidy()
                return _result(source, pending, up_to_date=True)
            pending.start(overwrite)
            try:
                with self._streaming if large else nullcontext(), self.listener.task(source.name) as own:
                    progress = Progress(lambda fraction: [report(fraction) for report in (own, overall)])
                    progress(0)
                    raster, call = self._call(source, image, mask)
                    tiles = pending.tiles if large else None
                    labelled = self._compute(source, raster, call, tiles, cluster, progress)
                    self._write(labelled.arrays, raster, [pending.draft(output) for output in outputs])
                review = {
                    "warnings": labelled.warnings,
                    "unfamiliarity": labelled.unfamiliarity,
                    "confidence": mean_confidence(labelled.coarse_confidence),
                }
                pending.finish(overwrite, review)
            finally:
                pending.tidy(unless_useful=True)
        return _result(source, pending, up_to_date=False)

    def _digest(self, source: Path, raster: Raster, mask: Path | None) -> str:
        """Of all that decides the outputs. Defaults are left out, so that a later release's new ones change nothing."""
        run = self.run
        defaults = {name: option.default for name, option in VERBS[run.verb].options.items()}
        settings = [
            sorted((k, v) for k, v in run.options.items() if v != defaults[k]),
            *map(_changed, (run.method, run.reading)),
            model_stamp(run.method),
            run.channels,
            mask and (str(mask.resolve()), source_stamp(mask), run.within_label, run.class_field),
        ]
        # The geometry may come from a file beside the image, and change while the image does not.
        image = str(source.resolve()), source_stamp(source), raster.name, _changed(raster.grid)
        maps = self.with_maps, self.with_probabilities
        return digest(run.verb, run.method.name, settings, run.rescale, maps, self._bank_digest, image)

    def _released_digest(self, source: Path, raster: Raster) -> str | None:
        return (
            released_job(self.run, self.with_maps, self.bank, source.resolve(), stamp(source), raster)
            if source.exists() and not self.with_probabilities
            else None
        )

    def _call(self, source: Path, image: Raster, mask: Path | None) -> tuple[Raster, VerbCall]:
        """The image's level as the verb takes it, and the verb's arguments for it."""
        run, bank, raster = self.run, self.bank, image.level(self.run.reading.level)
        if run.channels is None or bank.channels > 1:
            raster = for_bank(raster, bank)
        spacing, how = stacking(image, run.reading, run.method, run.options.get("slice_smoothing", 0), bank)
        if how:
            self.listener.note(f"{source} is labelled {how}.")
        keywords = {
            "method": for_workers(run.method),
            "channel_axis": raster.channel_axis,
            "channel_names": channel_names(raster, bank),
            "spacing": spacing,
            "within": mask and self._masks.read(mask, image, self._reader),
        }
        if run.channels is not None:
            picks = keywords["channels"] = chosen_channels(run.channels, raster, bank)
            names = [f" ({name})" for name in raster.channel_names]
            used = ", ".join(f"{pick}{names[pick] if names else ''}" for pick in picks)
            self._note_once(f"Using channel(s) {used}, counted from 0.")
        return raster, VerbCall(run, keywords, self.with_maps, self.with_probabilities)

    def _compute(
        self,
        source: Path,
        raster: Raster,
        call: VerbCall,
        tiles: Path | None,
        cluster: Cluster | None,
        progress: Progress,
    ) -> Labelled:
        """The labels and maps: in memory, or staged in the folder `tiles`, where reading them ends `progress`."""

        def warn(mismatch: str) -> None:
            self.listener.note(f"{mismatch} Pass --rescale to resample the examples.")

        def resuming(done: int, total: int) -> None:
            self.listener.note(f"Carrying on with {source}: {done} of {total} tiles are done.")

        spacing = call.keywords["spacing"]
        bank = at_scale(self.bank, raster.pixel_size, self.run.rescale, str(source), warn, spacing)
        if tiles is None and cluster:
            return cluster.apply(call, load(raster.data), bank, progress)
        if tiles is None:
            return call(load(raster.data), bank, progress)
        pixels = raster.stored[0]
        if isinstance(pixels, np.ndarray):
            import dask.array as da

            pixels = da.from_array(pixels, _CHUNK_SIDE, name=False, asarray=False)
        lazy = call(pixels, bank, progress.part(0, _LEARNING_SHARE))
        count, coarse = len(lazy.arrays), [] if lazy.coarse_confidence is None else [lazy.coarse_confidence]
        staged = stage(lazy.arrays + coarse, tiles, progress.part(_LEARNING_SHARE, COMPUTING_SHARE), resuming)
        edges = np.linspace(COMPUTING_SHARE, 1, count + 1)
        watched = [ProgressArray(staged[n], progress.part(*edges[n : n + 2])) for n in range(count)]
        return lazy._replace(arrays=watched, coarse_confidence=staged[count] if coarse else None)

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


def _result(source: Path, pending: PendingOutputs, *, up_to_date: bool) -> ImageResult:
    """Of a finished job, from its receipt. Those of version 0.1.0 hold no review."""
    review = pending.review
    return ImageResult(
        source,
        outputs=tuple(pending.outputs),
        up_to_date=up_to_date,
        warnings=tuple(review.get("warnings", ())),
        unfamiliarity=review.get("unfamiliarity"),
        confidence=review.get("confidence"),
    )
