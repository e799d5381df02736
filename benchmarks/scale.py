"""Large images, which are generated.

`seams` compares tiled labels with whole ones. `files` takes slides from file to file, `threads` does so on one thread
and on two and estimates a whole slide, `workers` on a local cluster, and `against` beside another checkout.
"""

import argparse
import math
import os
import subprocess
import sys
import tempfile
import time
from collections.abc import Iterator, Sequence
from functools import cached_property
from pathlib import Path
from typing import Any, NamedTuple

import dask.array as da
import numpy as np
import tifffile
from distributed import Client, LocalCluster
from scipy.ndimage import distance_transform_edt
from skimage import data

import napari_texture as nt
from napari_texture import classification, io, segmentation
from napari_texture.core.progress import SILENT
from napari_texture.io.staging import stage
from napari_texture.tiling import map_tiles

from .common import ROOT, parse_parts, print_table, timed

_PATTERN = 2048
_FILE_TILE = 512
_CHUNKS = (512, (333, 1001))
_SLIDE = 100_000
_WARMING = 5  # megapixels of a run that compiles or loads the kernels
_WORKERS = (1, 8, 64)
# ModelPixelScale and ModelTiepoint, which make a TIFF a GeoTIFF.
_ON_A_MAP = [(33550, "d", 3, (1, 1, 0)), (33922, "d", 6, (0, 0, 0, 5e5, 4e6, 0))]
_LOOPBACK = {
    "host": "127.0.0.1",
    "dashboard_address": "127.0.0.1:0",
    "scheduler_kwargs": {"dashboard": False},
}
# Each checkout saves a bank of its own, since an older one cannot open a newer one's.
_BANK = """
import sys, numpy as np, napari_texture as nt
print(nt.__file__)
nt.TextureBank.from_labels(**np.load(sys.argv[1]), channel_axis=-1).save(sys.argv[2])
"""
# Runs the command once for each folder of results, and prints the last run's seconds and the peak memory.
_MEASURED = """
import sys, time
from benchmarks.harness.memory import peak_bytes
from napari_texture.cli import main
for folder in range(int(sys.argv[1])):
    start = time.perf_counter()
    try:
        main([*sys.argv[3:], "-o", sys.argv[2].format(folder)])
    except SystemExit as ending:
        if ending.code:
            raise
print(time.perf_counter() - start, peak_bytes())
"""


class Run(NamedTuple):
    seconds: float
    gigabytes: float


def mosaic(side: int, cell: int) -> tuple[np.ndarray, np.ndarray]:
    """An RGB image of three faintly tinted textures in regions about `cell` pixels across, and its truth."""
    random = np.random.default_rng(0)
    rows, columns = np.ogrid[:side, :side]
    nearest, truth = np.full((side, side), np.inf), np.zeros((side, side), np.uint8)
    for index, (row, column) in enumerate(random.random((max((side // cell) ** 2, 3), 2)) * side):
        distance = (rows - row) ** 2 + (columns - column) ** 2
        truth[distance < nearest] = index % 3 + 1
        nearest = np.minimum(nearest, distance)
    plates = [
        np.pad(plate(), (0, side), "symmetric")[:side, :side]
        for plate in (data.brick, data.grass, data.gravel)
    ]
    tints = np.array([(1, 0.96, 0.96), (0.96, 1, 0.96), (0.96, 0.96, 1)])
    pixels = np.choose(truth - 1, plates)[..., None] * tints[truth - 1] + random.normal(0, 8, (side, side, 3))
    return pixels.clip(0, 255).astype(np.uint8), truth


def strokes_for(truth: np.ndarray) -> np.ndarray:
    """A square of paint well inside each class."""
    strokes = np.zeros_like(truth)
    for value in (1, 2, 3):
        depth = distance_transform_edt(np.pad(truth == value, 1))[1:-1, 1:-1]
        row, column = np.unravel_index(depth.argmax(), depth.shape)
        half = int(min(depth.max() / 1.5, 48))
        strokes[row - half : row + half, column - half : column + half] = value
    return strokes


def bank_for(image: np.ndarray, truth: np.ndarray) -> "nt.TextureBank":
    return nt.TextureBank.from_labels(image, strokes_for(truth), channel_axis=-1)


def agreement(image: np.ndarray, bank: "nt.TextureBank", verb: str, method: str, tile: int) -> list[str]:
    def labels(pixels: Any, tile: int) -> np.ndarray:
        return np.asarray(getattr(nt, verb)(pixels, bank, channel_axis=-1, method=method, tile=tile).labels)

    whole = labels(image, len(image))
    tiled = (labels(da.from_array(image, (*np.broadcast_to(chunks, 2), 3)), tile) for chunks in _CHUNKS)
    return [verb, method, f"{len(image)}²", f"{tile}²", *(f"{(each == whole).mean():.3%}" for each in tiled)]


def agreements(image: np.ndarray, bank: "nt.TextureBank", every_method: bool) -> Iterator[list[str]]:
    for verb in ("segment", "classify"):
        yield agreement(image, bank, verb, "default", 1024)
    if every_method:
        small, truth = mosaic(640, 256)
        bank = bank_for(small, truth)
        for verb, methods in (("segment", segmentation.METHODS), ("classify", classification.METHODS)):
            yield from (agreement(small, bank, verb, method, 320) for method in methods)


def write_slide(path: Path, pattern: np.ndarray, megapixels: float, geo: bool) -> None:
    """Repeat the pattern over a square TIFF of JPEG tiles, as slide scanners write."""
    side = round(math.sqrt(megapixels * 1e6))
    starts = [start % _PATTERN for start in range(0, side, _FILE_TILE)]
    tiles = (pattern[top : top + _FILE_TILE, left : left + _FILE_TILE] for top in starts for left in starts)
    layout = {"shape": (side, side, 3), "dtype": np.uint8, "tile": (_FILE_TILE, _FILE_TILE), "bigtiff": True}
    tifffile.imwrite(path, tiles, compression="jpeg", extratags=_ON_A_MAP if geo else [], **layout)


class Slides:
    """Slides in a scratch folder, and the command line's runs on them."""

    def __init__(self, folder: Path, arguments: argparse.Namespace) -> None:
        self.folder, self.arguments = folder, arguments
        self.pattern, self.truth = mosaic(_PATTERN, 400)
        self.sizes = sorted(arguments.megapixels)
        self._banks: dict[Path, Path] = {}
        np.savez(folder / "painted.npz", image=self.pattern, labels=strokes_for(self.truth))

    def run(self, size: float, *flags: object, loaded: bool = False, checkout: Path = ROOT) -> Run:
        """Time the command in a process of its own; or, if `loaded`, its second run in that process."""
        line = ["segment", self._slide(size), "--bank", self._bank(checkout), *flags]
        with tempfile.TemporaryDirectory(dir=self.folder) as scratch:
            result = Path(scratch, "{}", "labels.tif" if self.arguments.geo else "labels.ome.zarr")
            output, seconds = timed(_python, checkout, _MEASURED, 1 + loaded, result, *line)
        last, peak = map(float, output.split()[-2:])
        return Run(last if loaded else seconds, peak / 1e9)

    def fastest(self, size: float, *flags: object, loaded: bool = False) -> Run:
        return min(self.run(size, *flags, loaded=loaded) for _ in range(self.arguments.repeats))

    @cached_property
    def start_up(self) -> float:
        """What a second run in one process saves: starting Python, and loading libraries and kernels."""
        self.run(_WARMING)
        return self.fastest(_WARMING).seconds - self.fastest(_WARMING, loaded=True).seconds

    def _slide(self, size: float) -> Path:
        if not (path := self.folder / f"{size}.tif").exists():
            write_slide(path, self.pattern, size, self.arguments.geo)
        return path

    def _bank(self, checkout: Path) -> Path:
        if checkout not in self._banks:
            path = self._banks[checkout] = self.folder / f"{len(self._banks)}.textures"
            imported = Path(_python(checkout, _BANK, self.folder / "painted.npz", path).strip())
            if not imported.is_relative_to(checkout / "src"):
                sys.exit(f"{checkout} is not a checkout of napari-texture.")
        return self._banks[checkout]


def _python(checkout: Path, program: str, *arguments: object) -> str:
    command = [sys.executable, "-c", program, *map(str, arguments)]
    settings = os.environ | {"PYTHONPATH": str(checkout / "src")}
    ended = subprocess.run(command, capture_output=True, text=True, env=settings, cwd=ROOT)
    if ended.returncode:
        sys.exit(ended.stderr)
    return ended.stdout


def _unchanged(pieces: Sequence[np.ndarray], progress: object) -> Sequence[np.ndarray]:
    return pieces


class _Repeated:
    """A pattern repeated without end, read as a file would be."""

    def __init__(self, pattern: np.ndarray, side: int) -> None:
        self.pattern, self.shape, self.dtype = pattern, (side, side, *pattern.shape[2:]), pattern.dtype

    def __getitem__(self, key: tuple[slice, ...]) -> np.ndarray:
        rows, columns = (np.arange(*span.indices(self.shape[0])) for span in key[:2])
        return self.pattern.take(rows, 0, mode="wrap").take(columns, 1, mode="wrap")


def serial_costs(folder: Path, truth: np.ndarray, geo: bool) -> tuple[float, float]:
    """Seconds a megapixel that more workers do not shorten: passing tiles through a cluster, and writing the file."""
    side = 8192
    with LocalCluster(n_workers=2, threads_per_worker=1, **_LOOPBACK) as cluster, Client(cluster):
        for attempt in ("warm", "timed"):
            idle = map_tiles(_unchanged, [_Repeated(truth, side)], [truth.dtype], reach=0)
            # The client and the scheduler are in this process, and the workers are not.
            start = time.process_time()
            (staged,) = stage(idle, folder / attempt, SILENT)
            passing = time.process_time() - start
    like = io.Grid.of((side, side), transform=np.diag([1.0, -2, 1]) if geo else None)
    _, writing = timed(
        io.write_labels, folder / ("written.tif" if geo else "written.zarr"), staged, like=like
    )
    return passing / side**2 * 1e6, writing / side**2 * 1e6


def seams(slides: Slides) -> None:
    print_table(
        "Pixels on which tiled and whole-image labels agree",
        ["Verb", "Method", "Image", "Tiles", "Chunks of 512²", "Chunks of 333 × 1001"],
        agreements(slides.pattern, bank_for(slides.pattern, slides.truth), slides.arguments.every_method),
    )


def files(slides: Slides) -> None:
    def row(size: float) -> list[str]:
        seconds, gigabytes = slides.fastest(size, "--threads", 2)
        rates = seconds / size, (seconds - slides.start_up) / size
        return [f"{size:g}", f"{seconds:.1f}", *(f"{rate:.3f}" for rate in rates), f"{gigabytes:.2f}"]

    print_table(
        f"File to file, RGB, two threads, the fastest of {slides.arguments.repeats}. Start-up is the "
        f"{slides.start_up:.1f} s that a second run in one process saves",
        ["Megapixels", "Seconds", "s a megapixel", "Less start-up", "Peak GB"],
        map(row, slides.sizes),
    )


def threads(slides: Slides) -> None:
    middle, start_up = slides.sizes[len(slides.sizes) // 2], slides.start_up
    one, two = (slides.fastest(middle, "--threads", count).seconds for count in (1, 2))
    print_table(
        f"Threads, file to file on {middle:g} megapixels",
        ["One (s)", "Two (s)", "Speed-up", "Less start-up"],
        [[f"{one:.1f}", f"{two:.1f}", f"{one / two:.2f}", f"{(one - start_up) / (two - start_up):.2f}"]],
    )
    passing, writing = serial_costs(slides.folder, slides.truth, slides.arguments.geo)
    bank = bank_for(slides.pattern, slides.truth)
    _, planning = timed(nt.segment, _Repeated(slides.pattern, _SLIDE), bank, channel_axis=-1)
    labelling = (one - start_up) / middle - writing
    size = _SLIDE**2 / 1e6
    print_table(
        f"ESTIMATE, not measured, for {size / 1000:.0f} gigapixels. From these measurements: {planning:.1f} s to "
        f"survey such a slide and plan its tasks; and for each megapixel {labelling:.3f} s on a worker, "
        f"{passing:.4f} s of the client and scheduler for its task, and {writing:.4f} s to write. "
        "It assumes that storage and network keep up",
        ["Workers of one thread", "Minutes"],
        (
            [
                workers,
                f"{(start_up + planning + size * (max(labelling / workers, passing) + writing)) / 60:.0f}",
            ]
            for workers in _WORKERS
        ),
    )


def workers(slides: Slides) -> None:
    size, seconds = slides.sizes[len(slides.sizes) // 2], {}

    def row(count: int) -> list[object]:
        with LocalCluster(n_workers=count, threads_per_worker=1, **_LOOPBACK) as cluster:
            flags = "--scheduler", cluster.scheduler_address
            slides.run(_WARMING * count, *flags)
            seconds[count] = slides.fastest(size, *flags).seconds
        return [count, f"{seconds[count]:.1f}", f"{seconds[1] / seconds[count]:.2f}"]

    title = f"Workers of one thread on {os.cpu_count()} cores, file to file on {size:g} megapixels"
    print_table(title, ["Workers", "Seconds", "Speed-up"], map(row, (1, 2, 4)))


def against(slides: Slides) -> None:
    """The two take turns, so that a busy spell slows both."""
    size, checkouts = slides.sizes[-1], (ROOT, slides.arguments.checkout.resolve())
    for checkout in checkouts:
        slides.run(_WARMING, checkout=checkout)

    def row(number: int) -> list[object]:
        ours, theirs = (slides.run(size, "--threads", 2, checkout=checkout) for checkout in checkouts)
        figures = (f"{figure:.2f}" for figure in (*ours, *theirs, ours.seconds / theirs.seconds))
        return [number + 1, *figures]

    print_table(
        f"File to file on {size:g} megapixels and two threads, beside {checkouts[1]}",
        ["Round", "Seconds", "Peak GB", "The other's seconds", "Its peak GB", "Our time over its"],
        map(row, range(slides.arguments.repeats)),
    )


def main() -> None:
    parts = {part.__name__: part for part in (seams, files, threads, workers, against)}
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument(
        "--megapixels",
        nargs="+",
        type=float,
        default=[10, 100, 400],
        help="threads and workers take the middle one, against the largest",
    )
    parser.add_argument("--repeats", type=int, default=3)
    parser.add_argument("--checkout", type=Path, help="the other one, for against")
    parser.add_argument("--geo", action="store_true", help="GeoTIFF to GeoTIFF, instead of slide to OME-Zarr")
    parser.add_argument("--every-method", action="store_true", help="in seams")
    arguments = parse_parts(parser, parts)
    with tempfile.TemporaryDirectory() as scratch:
        slides = Slides(Path(scratch), arguments)
        for name in arguments.parts:
            if name == "against" and not arguments.checkout:
                print("\nThe part `against` needs --checkout FOLDER.")
            else:
                parts[name](slides)


if __name__ == "__main__":
    main()
