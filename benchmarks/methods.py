"""Every segmentation method on every suite: mean IoU, and seconds for a case.

python -m benchmarks.methods [SUITE ...] [METHOD ...]
"""

import sys
from collections.abc import Iterator, Sequence
from typing import Any

import numpy as np

import napari_texture as nt
from napari_texture.segmentation import METHODS

from .common import SEGMENTATION_SUITES, bank_of, load, mean_iou, print_table, timed

# "deep" needs an extra, and the benchmark `segmentation` measures it.
VARIANTS: dict[str, Any] = {name: name for name in METHODS if name != "deep"} | {
    "refined": nt.WaveletSegmentation(refined=True),
    "patch-literal": nt.PatchSegmentation(order=8, normalise=False),
    "wavelet-literal": nt.WaveletSegmentation(levels=1, phase=True, normalise=False),
}


def run(case: Any, method: Any) -> tuple[float, float]:
    """Return the mean IoU, and the seconds for making the bank and segmenting."""
    result, seconds = timed(
        lambda: nt.segment(case.image, bank_of(case), channel_axis=case.channel_axis, method=method)
    )
    return mean_iou(result.labels, case.truth), seconds


def compile_kernels(method: Any) -> None:
    image = np.random.default_rng(0).random((64, 64))
    nt.segment(image, nt.TextureBank.from_labels(image, np.indices(image.shape)[1] // 32 + 1), method=method)


def rows(names: Sequence[str], suites: Sequence[str]) -> Iterator[list[str]]:
    cases = {suite: load(suite) for suite in suites}
    for name in names:
        compile_kernels(VARIANTS[name])
        results = {suite: np.array([run(case, VARIANTS[name]) for case in cases[suite]]) for suite in suites}
        cells = ["{:.1f} ({:.2f} s)".format(*results[suite].mean(0)) for suite in suites]
        if "prague-grey" in suites:
            five = [len(case.examples) == 5 for case in cases["prague-grey"]]
            cells.append(f"{results['prague-grey'][five, 1].mean():.2f} s" if any(five) else "no such case")
        yield ["wavelet, refined" if name == "refined" else name, *cells]


def main(words: Sequence[str]) -> None:
    if unknown := [word for word in words if word not in (*SEGMENTATION_SUITES, *VARIANTS)]:
        sys.exit(f"{unknown[0]} is none of: {', '.join([*SEGMENTATION_SUITES, *VARIANTS])}.")
    suites, names = (
        [w for w in known if w in words] or list(known) for known in (SEGMENTATION_SUITES, VARIANTS)
    )
    header = ["Method", *suites, *["512² grey, five classes"] * ("prague-grey" in suites)]
    print_table("Mean IoU in per cent, with the mean time for a case", header, rows(names, suites))


if __name__ == "__main__":
    main(sys.argv[1:])
