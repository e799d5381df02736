"""Speed and memory of bank and segmentation together.

`ratio` times them beside the forest, `profile` says where the time goes, `start` measures a new process, and `ct`
a volume of 512 × 512 × 300.
"""

import os
import subprocess
import sys
import tempfile
import time
from collections.abc import Callable, Iterator
from concurrent.futures import ProcessPoolExecutor
from functools import partial
from multiprocessing import get_context
from typing import Any

import numpy as np

import napari_texture as nt

from .common import ROOT, load, mean_iou, parse_parts, parser_with_options, print_table, segment, timed
from .harness.cases import Case
from .harness.forest import vote
from .harness.memory import peak_bytes
from .harness.phantoms import body
from .harness.profile import REST, Profile

_STEPS = {
    "Making the bank": ["bank."],
    "Survey, levels and colour matching": ["tiling._task.LabellingTask.of", "tiling._examples."],
    "Nearness to strokes": ["tiling._strokes.", "segmentation.default.costs.Nearness"],
    "Features": ["core.features."],
    "Training": ["core.learning.experts.Experts.learn"],
    "The experts' opinions": ["segmentation.default.model.LearnedModel.describe"],
    "Choosing the smoothing": ["segmentation.default.model.LearnedModel.settle"],
    "Adding the terms, and averaging within edges": ["segmentation.default.model.LearnedModel.decide"],
    "Potts smoothing": ["segmentation.default.model.LearnedModel._smoothed"],
    "Borders, pixel by pixel": ["segmentation.default.pixels."],
}

_FIRST_RESULT = """
import time
start = time.perf_counter()
import napari_texture as nt
print(time.perf_counter() - start)
import sys, numpy as np
from benchmarks.harness.memory import peak_bytes
side = int(sys.argv[1])
image = np.random.default_rng(0).integers(0, 128, (side, side, 3), np.uint8)
image[:, side // 2 :] *= 2
strokes = np.zeros((side, side), np.uint8)
strokes[20:-20, 40:50], strokes[20:-20, -50:-40] = 1, 2
nt.segment(image, nt.TextureBank.from_labels(image, strokes, channel_axis=-1), channel_axis=-1)
print(peak_bytes() / 1e6)
"""


def _clocks(work: Callable[[Case], object], case: Case) -> tuple[float, float]:
    """Seconds on the wall, and of all threads on the processor."""
    start = time.process_time()
    return timed(work, case)[1], time.process_time() - start


def ratio(arguments: Any) -> None:
    """The two take turns on each case, so that a busy moment slows both."""
    programs = partial(segment, **dict(arguments.options)), lambda case: vote(case).labels()

    def row(suite: str) -> list[str]:
        cases = load(suite)[: arguments.first]
        for case in cases:
            programs[0](case)
        rounds = [[[_clocks(p, case) for p in programs] for case in cases] for _ in range(arguments.rounds)]
        (ours, our_cpu), (theirs, their_cpu) = np.mean(rounds, 1).transpose(1, 2, 0)
        return [
            suite,
            f"{np.median(ours):.3f}",
            f"{np.median(theirs):.2f}",
            f"{np.median(theirs / ours):.1f}",
            ", ".join(f"{each:.1f}" for each in theirs / ours),
            f"{np.median(their_cpu / our_cpu):.1f}",
            f"{our_cpu.sum() / ours.sum():.1f}, {their_cpu.sum() / theirs.sum():.1f}",
        ]

    header = ["Seconds", "Forest's seconds", "Times as fast", "In each round", "By processor time"]
    print_table(
        f"A case beside the forest, with kernels loaded: medians of {arguments.rounds} rounds",
        ["Suite", *header, "Cores kept busy: ours, the forest's"],
        map(row, arguments.suites),
    )


def profile(arguments: Any) -> None:
    profiles = {suite: Profile(_STEPS) for suite in arguments.suites}
    with nt.use_threads(1):
        for suite, own in profiles.items():
            for case in load(suite)[: arguments.first]:
                segment(case, **dict(arguments.options))
                own.run(segment, case, **dict(arguments.options))
    print_table(
        "Where the time goes on one thread, in per cent",
        ["Step", *profiles],
        (
            [step, *(f"{100 * own.steps[step] / own.steps.total():.0f}" for own in profiles.values())]
            for step in [*_STEPS, REST]
        ),
    )
    if unused := set.intersection(*(own.unused for own in profiles.values())):
        print(f"\nNever called, so perhaps renamed: {', '.join(sorted(unused))}")
    for suite, own in profiles.items() if arguments.functions else ():
        dearest = own.functions.most_common(arguments.functions)
        print_table(
            f"{suite}: functions, each with the library calls that it makes",
            ["Function", "Per cent"],
            ([name, f"{100 * seconds / own.functions.total():.1f}"] for name, seconds in dearest),
        )


def start(arguments: Any) -> None:
    def rows(cache: str) -> Iterator[list[str]]:
        def run(side: int) -> tuple[float, ...]:
            command, settings = [sys.executable, "-c", _FIRST_RESULT, str(side)], {"NUMBA_CACHE_DIR": cache}
            output, seconds = timed(subprocess.check_output, command, env=os.environ | settings, cwd=ROOT)
            return seconds, *map(float, output.split())

        yield ["First 512² result after installing, with compiling", f"{run(512)[0]:.1f} s"]
        seconds, importing, _ = run(512)
        yield ["First 512² result of a later process", f"{seconds:.1f} s"]
        yield ["`import napari_texture`", f"{1000 * importing:.0f} ms"]
        yield ["Peak memory of a process that segments 2048² RGB", f"{run(2048)[2]:.0f} MB"]

    with tempfile.TemporaryDirectory() as cache:
        print_table("Starting up", ["What", "Measured"], rows(cache))


def _segment_body(shape: tuple[int, int, int], options: dict[str, Any]) -> list[str]:
    segment(body((24, 96, 96)), **options)
    case = body(shape)
    result, seconds = timed(segment, case, **options)
    peak, data = peak_bytes(), case.image.nbytes + case.scribbles.nbytes + case.truth.nbytes
    sizes = peak, data, peak - data, result.labels.nbytes + result.confidence.nbytes
    score = mean_iou(result.labels[::4], case.truth[::4])
    return [f"{seconds:.1f}", *(f"{size / 1e9:.2f}" for size in sizes), f"{score:.1f}"]


def ct(arguments: Any) -> None:
    with ProcessPoolExecutor(1, get_context("spawn")) as pool:
        row = pool.submit(_segment_body, (arguments.slices, 512, 512), dict(arguments.options)).result()
    sizes = ["Peak GB of the process", "Image, strokes and truth", "Beyond those", "Of which the result"]
    title = f"A generated CT of 512 × 512 × {arguments.slices} in memory, with three slices painted"
    print_table(title, ["Seconds", *sizes, "Mean IoU"], [row])


def main() -> None:
    parts = {part.__name__: part for part in (ratio, profile, start, ct)}
    parser = parser_with_options(__doc__)
    parser.add_argument("--suites", nargs="+", default=["sar", "aerial", "volume"])
    parser.add_argument("--first", type=int, help="use only so many cases of each suite")
    parser.add_argument("--rounds", type=int, default=3, help="of ratio")
    parser.add_argument("--functions", type=int, default=0, help="list so many of the slowest, in profile")
    parser.add_argument("--slices", type=int, default=300, help="of ct")
    arguments = parse_parts(parser, parts)
    for name in arguments.parts:
        parts[name](arguments)


if __name__ == "__main__":
    main()
