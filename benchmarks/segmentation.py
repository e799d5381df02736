"""The default segmentation beside the forest: accuracy, speed, memory and the first call."""

import cProfile
import os
import pstats
import subprocess
import sys
import tempfile
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import numpy as np

import napari_texture as nt

from .common import SEGMENTATION_SUITES, bank_of, bench, load, mean_iou, print_table, timed
from .fresh import with_fresh_mosaic, with_fresh_strokes

# The forest's probabilities are blurred by whichever of these suits the suite best.
_BLURS = (0, 1, 2, 4, 8, 16)

_STEPS = {
    "Bank, tone and examples": ["common.bank_of", "_survey.of", "_task.training_patches"],
    "Features": ["description._describe"],
    "Training": ["network.train", "gaussians.fit"],
    "The experts' opinions": ["experts.opinion"],
    "Choosing the smoothing": ["_default.settle"],
    "Potts smoothing": ["messages.beliefs", "edges.prior"],
    "Borders, pixel by pixel": ["_pixels.decide_pixels"],
}

_FIRST_RESULT = """
import time
start = time.perf_counter()
import napari_texture as nt
print(time.perf_counter() - start)
import sys, numpy as np
side, channels = int(sys.argv[1]), int(sys.argv[2])
image = np.random.default_rng(0).integers(0, 128, (side, side, channels), np.uint8)
image[:, side // 2 :] *= 2
strokes = np.zeros((side, side), np.uint8)
strokes[20:-20, 40:50], strokes[20:-20, -50:-40] = 1, 2
nt.segment(image, nt.TextureBank.from_labels(image, strokes, channel_axis=-1), channel_axis=-1)
peak = [line for line in open("/proc/self/status") if line.startswith("VmHWM")]
print(int(peak[0].split()[1]) / 1024)
"""


def ours(case: Any) -> np.ndarray:
    return nt.segment(case.image, bank_of(case), channel_axis=case.channel_axis).labels


def forest(case: Any) -> tuple[list[float], float]:
    """The forest's score at each blur, and its time without one. Its votes are kept so that it runs once."""
    peer, kept = bench("forest"), []
    original = peer.gaussian_filter
    peer.gaussian_filter = lambda votes, sigma: kept.append(votes) or original(votes, sigma)
    try:
        _, seconds = timed(peer.segment, case)
    finally:
        peer.gaussian_filter = original
    classes = np.array(bank_of(case).classes)
    return [mean_iou(classes[original(kept[0], (s, s, 0)).argmax(-1)], case.truth) for s in _BLURS], seconds


def suite_rows(suites: list[str]) -> Iterator[list[str]]:
    for suite in suites:
        cases = load(suite)
        ours(cases[0])
        labels, seconds = zip(*(timed(ours, case) for case in cases), strict=True)
        score = np.mean([mean_iou(found, case.truth) for found, case in zip(labels, cases, strict=True)])
        scores, their_seconds = zip(*map(forest, cases), strict=True)
        redraw = with_fresh_mosaic if cases[0].scribbles is None else with_fresh_strokes
        fresh = [redraw(case, seed) for seed, case in enumerate(cases * 2, 100)]
        yield [
            suite,
            f"{score:.1f}",
            f"{np.mean(scores, 0).max():.1f}",
            f"{np.mean([mean_iou(ours(case), case.truth) for case in fresh]):.1f}",
            f"{np.mean(seconds):.2f}",
            f"{np.mean(their_seconds):.1f}",
            f"{sum(their_seconds) / sum(seconds):.0f}×",
        ]


def profile_rows(suites: list[str]) -> Iterator[list[str]]:
    """Each step's share of the time, on one thread so that the profiler sees it all."""
    shares = []
    for suite in suites:
        cases = load(suite)
        with nt.use_threads(1), cProfile.Profile() as profile:
            for case in cases:
                ours(case)
        stats = pstats.Stats(profile).stats
        seconds = {f"{Path(file).stem}.{name}": each[3] for (file, _, name), each in stats.items()}
        own = [
            sum(seconds.get(name, 0) for name in names) / seconds["segmentation.ours"]
            for names in _STEPS.values()
        ]
        shares.append([*own, 1 - sum(own)])
    for step, row in zip([*_STEPS, "The rest"], np.transpose(shares), strict=True):
        yield [step, *(f"{100 * share:.0f}" for share in row)]


def start_rows() -> Iterator[list[str]]:
    with tempfile.TemporaryDirectory() as cache:

        def run(side: int, channels: int) -> tuple[float, float, float]:
            command = [sys.executable, "-c", _FIRST_RESULT, str(side), str(channels)]
            output, seconds = timed(
                subprocess.check_output, command, env=os.environ | {"NUMBA_CACHE_DIR": cache}
            )
            importing, megabytes = map(float, output.split())
            return importing, seconds, megabytes

        yield ["First 512² result after installing, with compiling", f"{run(512, 3)[1]:.1f} s"]
        importing, seconds, _ = run(512, 3)
        yield ["First 512² result of a later process", f"{seconds:.1f} s"]
        yield ["`import napari_texture`", f"{1000 * importing:.0f} ms"]
        yield ["Peak memory of a process that segments 2048² RGB", f"{run(2048, 3)[2]:.0f} MB"]


def main() -> None:
    header = ["Suite", "Mean IoU", "Forest", "Fresh cases", "Seconds", "Forest's seconds", "Faster by"]
    print_table("Bank and segmentation", header, suite_rows(sys.argv[1:] or list(SEGMENTATION_SUITES)))
    timed_suites = ["sar", "aerial"]
    print_table("Where the time goes, in per cent", ["Step", *timed_suites], profile_rows(timed_suites))
    print_table("Starting up", ["What", "Measured"], start_rows())


if __name__ == "__main__":
    main()
