"""Large images: seams, time and memory from file to file, threads, and an estimate for a whole slide.

``python -m benchmarks.scale [MEGAPIXELS ...] [--geo] [--every-method]``. It reads peak memory from Linux's /proc.
"""

import argparse
import math
import subprocess
import sys
import tempfile
import time
from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import Any, NamedTuple

import dask.array as da
import numpy as np
import tifffile
from distributed import Client, LocalCluster
from skimage import data

import napari_texture as nt
from napari_texture import classification, io, segmentation
from napari_texture.core.progress import SILENT
from napari_texture.io.staging import stage
from napari_texture.tiling import map_tiles

from .common import print_table, timed

_PATTERN = 2048
_FILE_TILE = 512
_CHUNKS = (512, (333, 1001))
_SLIDE = 100_000
_WORKERS = (1, 8, 64)
# ModelPixelScale and ModelTiepoint, which make a TIFF a GeoTIFF.
_ON_A_MAP = [(33550, "d", 3, (1, 1, 0)), (33922, "d", 6, (0, 0, 0, 5e5, 4e6, 0))]
_REPEATS = 3
# Runs the command once for each folder of results, and prints the last run's seconds and the peak memory.
_MEASURED = """
import pathlib, sys, time
from napari_texture.cli import main
for folder in range(int(sys.argv[1])):
    start = time.perf_counter()
    try:
        main([*sys.argv[3:], "-o", sys.argv[2].format(folder)])
    except SystemExit as ending:
        if ending.code:
            raise
print(time.perf_counter() - start, pathlib.Path("/proc/self/status").read_text().split("VmHWM:")[1].split()[0])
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


def bank_for(image: np.ndarray, truth: np.ndarray) -> "nt.TextureBank":
    """From a square of paint well inside each class."""
    from scipy.ndimage import distance_transform_edt

    strokes = np.zeros_like(truth)
    for value in (1, 2, 3):
        depth = distance_transform_edt(np.pad(truth == value, 1))[1:-1, 1:-1]
        row, column = np.unravel_index(depth.argmax(), depth.shape)
        half = int(min(depth.max() / 1.5, 48))
        strokes[row - half : row + half, column - half : column + half] = value
    return nt.TextureBank.from_labels(image, strokes, channel_axis=-1)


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


def file_to_file(slide: Path, geo: bool, threads: int, *, loaded: bool = False) -> Run:
    """Time the command in a process of its own; or, if `loaded`, its second run in that process."""
    with tempfile.TemporaryDirectory(dir=slide.parent) as scratch:
        result = Path(scratch, "{}", "labels.tif" if geo else "labels.ome.zarr")
        line = ["segment", slide, "--bank", slide.parent / "bank.textures", "--threads", threads]
        command = [sys.executable, "-c", _MEASURED, *map(str, [1 + loaded, result, *line])]
        ended, seconds = timed(subprocess.run, command, capture_output=True, text=True)
    if ended.returncode:
        sys.exit(ended.stderr)
    last, kilobytes = map(float, ended.stdout.split()[-2:])
    return Run(last if loaded else seconds, kilobytes * 1024 / 1e9)


def fastest(slide: Path, geo: bool, threads: int, *, loaded: bool = False) -> Run:
    return min(file_to_file(slide, geo, threads, loaded=loaded) for _ in range(_REPEATS))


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
    loopback = {
        "host": "127.0.0.1",
        "dashboard_address": "127.0.0.1:0",
        "scheduler_kwargs": {"dashboard": False},
    }
    with LocalCluster(n_workers=2, threads_per_worker=1, **loopback) as cluster, Client(cluster):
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


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("megapixels", nargs="*", type=float, default=[10, 100, 400])
    parser.add_argument("--geo", action="store_true", help="GeoTIFF to GeoTIFF, instead of slide to OME-Zarr")
    parser.add_argument(
        "--every-method", action="store_true", help="compare tiled and whole for every method"
    )
    options = parser.parse_args()
    pattern, truth = mosaic(_PATTERN, 400)
    bank = bank_for(pattern, truth)
    print_table(
        "Pixels on which tiled and whole-image labels agree",
        ["Verb", "Method", "Image", "Tiles", "Chunks of 512²", "Chunks of 333 × 1001"],
        agreements(pattern, bank, options.every_method),
    )
    with tempfile.TemporaryDirectory() as scratch:
        folder = Path(scratch)
        bank.save(folder / "bank.textures")
        slides = {size: folder / f"{size}.tif" for size in sorted(options.megapixels)}
        for size, slide in slides.items():
            write_slide(slide, pattern, size, options.geo)
        runs = {size: fastest(slide, options.geo, 2) for size, slide in slides.items()}
        smallest, middle = min(slides), [*slides][len(slides) // 2]
        start_up = runs[smallest].seconds - fastest(slides[smallest], options.geo, 2, loaded=True).seconds
        print_table(
            f"File to file, RGB, two threads, the fastest of {_REPEATS}. Start-up is the {start_up:.1f} s that a "
            "second run in one process saves: starting Python, and loading libraries and kernels",
            ["Megapixels", "Seconds", "s a megapixel", "Less start-up", "Peak GB"],
            (
                [f"{size:.0f}", f"{s:.1f}", f"{s / size:.3f}", f"{(s - start_up) / size:.3f}", f"{gb:.2f}"]
                for size, (s, gb) in runs.items()
            ),
        )
        one, two = fastest(slides[middle], options.geo, 1).seconds, runs[middle].seconds
        print_table(
            f"Threads, file to file on {middle:.0f} megapixels",
            ["One (s)", "Two (s)", "Speed-up", "Less start-up"],
            [[f"{one:.1f}", f"{two:.1f}", f"{one / two:.2f}", f"{(one - start_up) / (two - start_up):.2f}"]],
        )
        passing, writing = serial_costs(folder, truth, options.geo)

    _, planning = timed(nt.segment, _Repeated(pattern, _SLIDE), bank, channel_axis=-1)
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


if __name__ == "__main__":
    main()
