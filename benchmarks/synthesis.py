"""Synthesis and inpainting, beside G'MIC, biharmonic filling and shuffled pixels."""

import argparse
import os
import shutil
import sys
import time
from collections.abc import Callable, Iterator
from concurrent.futures import ProcessPoolExecutor
from functools import partial
from multiprocessing import get_context
from pathlib import Path
from typing import Any

import numpy as np
from PIL import Image
from skimage.restoration import inpaint_biharmonic

import napari_texture as nt

from .common import CASES, load, parse_parts, print_table, timed
from .harness import gmic, holes, likeness
from .harness.memory import peak_bytes

SIDE, SHAPE = 128, (256, 256)
ROUNDS = 3
PAPERS: dict[str, Any] = {
    "wavelet": "wavelet",
    "wavelet-refined": nt.WaveletSynthesis(variant="refined"),
    "wavelet-single-resolution": nt.WaveletSynthesis(variant="single-resolution"),
    **{name: name for name in ("efros-leung", "mrf", "hmmf", "strong-mrf")},
    "hmmf-literal": nt.HMMFSynthesis(levels=1, variance=1),
    "strong-mrf-literal": nt.StrongMRF(evidence=20000, hold_proportions=False, smoothing=1),
}


def examples(arguments: argparse.Namespace) -> dict[str, np.ndarray]:
    paths = sorted((CASES / "synthesis").glob("*.png"))
    if not paths:
        sys.exit(f"This part needs grey PNG files of textures in {CASES / 'synthesis'}.")
    corner = np.s_[-SIDE:, -SIDE:] if arguments.fresh else np.s_[:SIDE, :SIDE]
    return {path.stem: np.array(Image.open(path))[corner] for path in paths}


def save(arguments: argparse.Namespace, name: str, pictures: list[np.ndarray]) -> None:
    if arguments.pictures:
        arguments.pictures.mkdir(parents=True, exist_ok=True)
        Image.fromarray(np.hstack(pictures)).save(arguments.pictures / f"{name}.png")


def processor_seconds() -> float:
    """Of this process and of the programs that it has run."""
    return time.process_time() + os.times().children_user + os.times().children_system


def grown(grow: Callable[..., np.ndarray], example: np.ndarray) -> tuple[np.ndarray, list[float]]:
    """The picture; and its distance, largest copy, seconds and processor seconds."""
    before = processor_seconds()
    made, seconds = timed(grow, example, SHAPE)
    spent = processor_seconds() - before
    return made, [likeness.distance(example, made), likeness.largest_copy(example, made), seconds, spent]


def default(arguments: argparse.Namespace) -> None:
    if not shutil.which("gmic"):
        sys.exit("This part needs G'MIC's command, gmic.")
    figures, plates = [], examples(arguments)
    grown(nt.synthesize, next(iter(plates.values())))
    for seed in range(ROUNDS):
        for name, example in plates.items():
            pair = [grown(grow, example) for grow in (partial(nt.synthesize, seed=seed), gmic.synthesize)]
            figures.append([row for _, row in pair])
            save(arguments, f"default-{name}-{seed}", [made for made, _ in pair])
    ours, theirs = np.mean(figures, 0)
    print_table(
        f"{SIDE}² to {SHAPE[0]}²: means of {len(plates)} plates and {ROUNDS} seeds",
        ["", "Distance", "Largest copy (%)", "Seconds", "Processor seconds"],
        (
            [name, *map(format, row, (".1f", ".0f", ".3f", ".3f"))]
            for name, row in (("synthesize", ours), ("G'MIC", theirs))
        ),
    )
    by_clock, by_processor = theirs[2:] / ours[2:]
    print(f"\nTimes as fast as G'MIC: {by_clock:.1f} by the clock, {by_processor:.1f} by processor time.")


def _in_new_process(example: np.ndarray, side: int) -> tuple[float, float]:
    """Processor seconds, and the whole process's peak megabytes."""
    nt.synthesize(example, SHAPE)
    before = time.process_time()
    nt.synthesize(example, (side, side))
    return time.process_time() - before, peak_bytes() / 1e6


def scale(arguments: argparse.Namespace) -> None:
    example = next(iter(examples(arguments).values()))

    def row(side: int) -> list[str]:
        with ProcessPoolExecutor(1, get_context("spawn")) as pool:
            seconds, megabytes = pool.submit(_in_new_process, example, side).result()
        return [f"{side}²", f"{seconds / side**2 * 1e6:.2f}", f"{megabytes:.0f}"]

    header = ["Output", "Processor seconds a megapixel", "Peak memory (MB)"]
    print_table("The default, by the output's size", header, map(row, (256, 512, 1024, 2048)))


def papers(arguments: argparse.Namespace) -> None:
    plates, rng = examples(arguments), np.random.default_rng(0)
    shuffled = [likeness.distance(each, rng.choice(each.ravel(), SHAPE)) for each in plates.values()]

    def rows() -> Iterator[list[str]]:
        for title in arguments.methods:
            grow = partial(nt.synthesize, method=PAPERS[title])
            grow(next(iter(plates.values()))[:48, :48], (16, 16))
            made, figures = zip(*(grown(grow, each) for each in plates.values()), strict=True)
            save(arguments, title, list(made))
            distance, copy, _, seconds = np.mean(figures, 0)
            nearer = [f"{far / row[0]:.1f}" for far, row in zip(shuffled, figures, strict=True)]
            yield [title, f"{distance:.1f}", f"{copy:.0f}", f"{seconds:.2f}", *nearer]

    title = "The papers' methods: means, and on each plate how many times nearer than shuffled pixels"
    print_table(title, ["Method", "Distance", "Largest copy (%)", "Processor seconds", *plates], rows())


def inpaint(arguments: argparse.Namespace) -> None:
    # Turned over, an image is cut on another grid and scratched in other places.
    step = -1 if arguments.fresh else 1
    crops = [holes.crop(case.image[::step, ::step]) for suite in holes.SUITES for case in load(suite)]

    def with_channels(fill: Callable[..., np.ndarray]) -> holes.Fill:
        return lambda image, hole: fill(np.atleast_3d(image).astype(float), hole, channel_axis=-1)

    fills = {
        "inpaint": lambda image, hole: nt.inpaint(image, hole, channel_axis=-1 if image.ndim == 3 else None),
        "biharmonic": with_channels(inpaint_biharmonic),
    } | ({"G'MIC": gmic.inpaint} if shutil.which("gmic") else {})
    figures = {name: holes.measure(crops, fill) for name, fill in fills.items()}
    print_table(
        f"Holes in {len(crops)} real images; lower is better",
        ["", *figures["inpaint"]],
        ([name, *(f"{value:.1f}" for value in row.values())] for name, row in figures.items()),
    )
    for number, image in enumerate(crops if arguments.pictures else ()):
        mended = [fills["inpaint"](image, hole) for hole in (holes.SCRATCHES, holes.SQUARE)]
        save(arguments, f"inpaint-{number}", [image, *mended])


def main() -> None:
    parts = {part.__name__: part for part in (default, scale, papers, inpaint)}
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--fresh", action="store_true", help="take other crops than the usual ones")
    parser.add_argument("--methods", nargs="+", choices=PAPERS, default=PAPERS, help="for the part 'papers'")
    parser.add_argument("--pictures", type=Path, help="a folder to save the results in, side by side")
    arguments = parse_parts(parser, parts)
    for name in arguments.parts:
        parts[name](arguments)


if __name__ == "__main__":
    main()
