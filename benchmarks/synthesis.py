"""Synthesis and inpainting beside G'MIC: ``python -m benchmarks.synthesis [default] [scale] [papers] [inpaint]``."""

import argparse
import shutil
import sys
from collections.abc import Callable, Iterator
from concurrent.futures import ProcessPoolExecutor
from functools import partial
from multiprocessing import get_context
from pathlib import Path
from typing import Any

import numpy as np
from PIL import Image

import napari_texture as nt

from .common import CASES, print_table, timed
from .harness import gmic
from .harness import likeness as measures
from .harness.memory import peak_bytes

SHAPE = (256, 256)
PAPERS: dict[str, Any] = {
    "wavelet, copy": "wavelet",
    "wavelet, refined": nt.WaveletSynthesis(variant="refined"),
    "wavelet, single-resolution": nt.WaveletSynthesis(variant="single-resolution"),
    "efros-leung": "efros-leung",
    "mrf, order 8": "mrf",
    "strong-mrf": "strong-mrf",
    "hmmf": "hmmf",
}
# The slow methods get two plates, a coarse one and a fine one.
PAPERS_PLATES = ("D20", "D22")


def plates() -> dict[str, np.ndarray]:
    return {path.stem: np.array(Image.open(path)) for path in sorted((CASES / "synthesis").glob("*.png"))}


def likeness(example: np.ndarray, made: np.ndarray) -> tuple[float, float]:
    return measures.distance(example, made), measures.largest_copy(example, made)


def with_means(figures: dict[str, list[float]], formats: list[str]) -> Iterator[list[str]]:
    for name, row in {**figures, "mean": np.mean(list(figures.values()), 0)}.items():
        yield [name, *map(format, row, formats)]


def default(pictures: dict[str, list[np.ndarray]]) -> None:
    figures = {}
    nt.synthesize(plates()["D1"][:128, :128], SHAPE)
    for name, plate in plates().items():
        example = plate[:128, :128]
        ours, our_time = timed(nt.synthesize, example, SHAPE)
        theirs, their_time = timed(gmic.synthesize, example, SHAPE)
        figures[name] = [*likeness(example, ours), our_time, *likeness(example, theirs), their_time]
        rolled = np.roll(nt.synthesize(example, SHAPE, tileable=True), (128, 128), (0, 1))
        pictures[f"default-{name}"] = [plate[:256, :256], ours, rolled, theirs]
    header = ["Distance", "Largest copy (%)", "Time (s)"]
    print_table(
        "The default, 128² to 256²",
        ["Plate", *header, *(f"G'MIC: {each.lower()}" for each in header)],
        with_means(figures, [".1f", ".0f", ".3f"] * 2),
    )
    means = np.mean(list(figures.values()), 0)
    print(f"\nThe default is {means[5] / means[2]:.1f} times as fast as G'MIC.")


def _in_new_process(side: int) -> tuple[float, float]:
    """Seconds, and the whole process's peak megabytes."""
    example = plates()["D15"][:128, :128]
    nt.synthesize(example, SHAPE)
    _, seconds = timed(nt.synthesize, example, (side, side))
    return seconds, peak_bytes() / 1e6


def scale(pictures: dict[str, list[np.ndarray]]) -> None:
    def row(side: int) -> list[str]:
        with ProcessPoolExecutor(1, get_context("spawn")) as pool:
            seconds, megabytes = pool.submit(_in_new_process, side).result()
        return [f"{side}²", f"{seconds:.3f}", f"{seconds / side**2 * 1e6:.2f}", f"{megabytes:.0f}"]

    header = ["Output", "Time (s)", "Seconds per megapixel", "Peak memory (MB)"]
    print_table("The default, by the output's size", header, map(row, (256, 512, 1024, 2048)))


def papers(pictures: dict[str, list[np.ndarray]]) -> None:
    examples = [plates()[name][:128, :128] for name in PAPERS_PLATES]

    def row(title: str) -> list[str]:
        nt.synthesize(examples[0][:48, :48], (16, 16), method=PAPERS[title])
        made, seconds = zip(
            *(timed(nt.synthesize, e, SHAPE, method=PAPERS[title]) for e in examples), strict=True
        )
        pictures[title.replace(", ", "-")] = list(made)
        distance, copy = np.mean(list(map(likeness, examples, made)), 0)
        return [title, f"{distance:.1f}", f"{copy:.0f}", f"{max(seconds):.2f}"]

    header = ["Method", "Distance", "Largest copy (%)", "Longest time (s)"]
    print_table(f"The papers' methods, 128² to 256², on {', '.join(PAPERS_PLATES)}", header, map(row, PAPERS))


def inpaint(pictures: dict[str, list[np.ndarray]]) -> None:
    figures: dict[str, list[float]] = {}
    place = np.s_[128:192, 128:192]
    for name, plate in plates().items():
        hole = np.zeros(plate.shape, bool)
        hole[place] = True
        if not figures:
            nt.inpaint(plate, hole)
        results = [timed(partial(fill, plate * ~hole, hole)) for fill in (nt.inpaint, gmic.inpaint)]
        distance = partial(measures.distance, plate[place])
        figures[name] = [figure for made, seconds in results for figure in (distance(made[place]), seconds)]
        pictures[f"inpaint-{name}"] = [plate, *(made for made, _ in results)]
    header = ["Plate", "Distance", "Time (s)", "G'MIC: distance", "G'MIC: time (s)"]
    print_table("Inpainting a 64² hole", header, with_means(figures, [".1f", ".3f"] * 2))


def main() -> None:
    parts: dict[str, Callable[..., None]] = {
        part.__name__: part for part in (default, scale, papers, inpaint)
    }
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("parts", nargs="*", help=f"any of {', '.join(parts)}; all if left out")
    parser.add_argument("--pictures", type=Path, help="a folder to save the results in, side by side")
    arguments = parser.parse_args()
    if unknown := set(arguments.parts) - set(parts):
        parser.error(f"there is no part {unknown.pop()!r}")
    if not shutil.which("gmic"):
        sys.exit("This benchmark needs G'MIC's command, gmic.")
    pictures: dict[str, list[np.ndarray]] = {}
    for name in arguments.parts or parts:
        parts[name](pictures)
    for name, row in pictures.items() if arguments.pictures else ():
        arguments.pictures.mkdir(parents=True, exist_ok=True)
        Image.fromarray(np.hstack(row)).save(arguments.pictures / f"{name}.png")


if __name__ == "__main__":
    main()
