"""Do ten suggested strokes gain more than ten random ones? ``python -m benchmarks suggestions [SUITE...]``

Every stroke is simulated from the truth, in the same way wherever it is asked for. Each trial starts from two
strokes a class. The gains are in points of mean IoU.
"""

import argparse
from collections.abc import Iterator, Sequence
from typing import Any

import numpy as np

import napari_texture as nt

from .common import load, mean_iou, parse_parts, print_table
from .harness.cases import UNSCORED

STROKES = 10
LENGTH, WIDTH = 32, 5
SUITES = ("aerial", "histology", "tissue", "sar", "em", "multispectral", "drawn")
TRIALS = 12  # a suite, dealt round its cases
RANDOM_DRAWS = 2
# Where the truth is a few points or polygons, next to no suggestion could be painted, and every random stroke is.
LEAST_TRUTH = 0.25


class Annotator:
    """Paints on one case, and scores what the strokes give."""

    def __init__(self, case: Any) -> None:
        self.case, self.options = case, {"channel_axis": case.channel_axis, "cache": nt.FeatureCache()}
        # Labels count from 1, whatever the case's own values, and 0 is where it has no truth.
        self.truth = np.where(case.truth == UNSCORED, 0, case.truth + 1)

    def painted(self, strokes: np.ndarray, places: Any) -> np.ndarray:
        """Add a straight stroke of the class at each place, turned to fit that class and cut off at its edge."""
        strokes = strokes.copy()
        for row, column in places:
            box = tuple(slice(max(at - LENGTH // 2, 0), at + LENGTH // 2 + 1) for at in (row, column))
            own = self.truth[box] == self.truth[row, column]
            down, across = (
                np.indices(own.shape) + np.array([box[0].start - row, box[1].start - column])[:, None, None]
            )
            own &= np.hypot(down, across) <= LENGTH / 2
            lines = (
                own & (abs(down * np.cos(a) + across * np.sin(a)) <= WIDTH / 2)
                for a in np.arange(8) * np.pi / 8
            )
            strokes[box][max(lines, key=np.count_nonzero)] = self.truth[row, column]
        return strokes

    def start(self, rng: np.random.Generator) -> np.ndarray:
        places = [rng.choice(np.argwhere(self.truth == value), 2) for value in np.unique(self.truth) if value]
        return self.painted(np.zeros_like(self.truth), np.concatenate(places))

    def bank(self, strokes: np.ndarray) -> "nt.TextureBank":
        return nt.TextureBank.from_labels(self.case.image, strokes, channel_axis=self.case.channel_axis)

    def segment(self, strokes: np.ndarray) -> "nt.Segmentation":
        return nt.segment(self.case.image, self.bank(strokes), **self.options)

    def score(self, strokes: np.ndarray) -> float:
        return mean_iou(self.segment(strokes).labels.astype(int) - 1, self.case.truth)

    def at_random(self, strokes: np.ndarray, rng: np.random.Generator) -> np.ndarray:
        return self.painted(strokes, rng.choice(np.argwhere((self.truth != 0) & (strokes == 0)), STROKES))

    def as_suggested(self, strokes: np.ndarray, count: int) -> np.ndarray:
        """Like the random strokes, these pass over places that have no truth to paint."""
        places = nt.suggest(
            self.case.image, self.bank(strokes), self.segment(strokes), count=count + 10, **self.options
        )
        return self.painted(strokes, [each.position for each in places if self.truth[each.position]][:count])


def trials(suite: str) -> Iterator[tuple[float, ...]]:
    """The score at the start, and the gains of random strokes, of ten suggested at once, and one at a time."""
    annotators = [Annotator(case) for case in load(suite) if (case.truth != UNSCORED).mean() > LEAST_TRUTH]
    for trial in range(TRIALS):
        annotator, rng = annotators[trial % len(annotators)], np.random.default_rng(trial)
        start = stepwise = annotator.start(rng)
        for _ in range(STROKES):
            stepwise = annotator.as_suggested(stepwise, 1)
        before = annotator.score(start)
        random = np.mean([annotator.score(annotator.at_random(start, rng)) for _ in range(RANDOM_DRAWS)])
        after = [random, annotator.score(annotator.as_suggested(start, STROKES)), annotator.score(stepwise)]
        yield before, *(float(score - before) for score in after)


def rows(suites: Sequence[str]) -> Iterator[list[object]]:
    def row(name: str, found: np.ndarray) -> list[object]:
        before, *gains = found.mean(axis=0)
        lead = found[:, 3] - found[:, 1]
        margin = f"{lead.mean():+.1f} ± {lead.std(ddof=1) / np.sqrt(len(lead)):.1f}"
        return [name, len(found), f"{before:.1f}", *(f"{gain:+.1f}" for gain in gains), margin]

    everything = []
    for suite in suites:
        everything.append(np.array(list(trials(suite))))
        yield row(suite, everything[-1])
    yield row("all", np.concatenate(everything))


def main() -> None:
    suites = parse_parts(argparse.ArgumentParser(description=__doc__), SUITES).parts
    header = [
        "suite",
        "trials",
        "mean IoU at the start",
        "random",
        "suggested at once",
        "suggested one at a time",
    ]
    print_table(
        "The gain from ten more strokes", [*header, "its lead over random (± standard error)"], rows(suites)
    )


if __name__ == "__main__":
    main()
