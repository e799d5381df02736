"""How well and how fast `classify` finds textures, and says "none of these".

Run it with ``python -m benchmarks classification``.
"""

import argparse
import warnings
from collections.abc import Iterator, Sequence
from typing import Any, NamedTuple

import numpy as np
from scipy import ndimage
from skimage.io import imread

import napari_texture as nt

from .common import CASES, bank_of, load, mean_iou, parse_parts, print_table, timed

STRICTNESSES = (0.25, 0.5, 0.75)
THESIS_ERROR = 12.94


class Plate(NamedTuple):
    """An example, and a mosaic in which `region` is another part of its texture."""

    example: np.ndarray
    mosaic: np.ndarray
    region: np.ndarray


def plates() -> list[Plate]:
    """Each texture of the open-ended suites, once."""
    found: dict[bytes, Plate] = {}
    for case in load("find-one") + load("some-unknown"):
        for value, example in case.examples.items():
            found.setdefault(example.tobytes(), Plate(example, case.image, case.truth == value))
    return list(found.values())


def fresh_mosaic(textures: Sequence[np.ndarray], rng: np.random.Generator) -> tuple[np.ndarray, np.ndarray]:
    """Five textures in cells with wavy borders, and each pixel's index among them."""
    size = 320
    centres = rng.permutation([(0.2, 0.2), (0.2, 0.8), (0.8, 0.2), (0.8, 0.8), (0.5, 0.5)])
    centres = size * (centres + rng.normal(0, 0.04, centres.shape))
    grid = np.indices((size, size))
    bent = grid + 7 * np.sin(grid[::-1] / 25 + rng.uniform(0, 2 * np.pi, (2, 1, 1)))
    cells = np.square(bent - centres[:, :, None, None]).sum(1).argmin(0)
    image = np.zeros(cells.shape, np.uint8)
    for index, texture in enumerate(textures):
        rows, columns = np.nonzero(cells == index)
        image[rows, columns] = np.pad(texture, (0, size), "symmetric")[
            rows - rows.min(), columns - columns.min()
        ]
    return image, cells


def with_strangers(every: Sequence[Plate]) -> Iterator[tuple[Plate, list[np.ndarray], np.random.Generator]]:
    """Each plate, with five other examples drawn at random."""
    rng = np.random.default_rng(0)
    for plate in every:
        others = [other.example for other in every if other is not plate]
        yield plate, [others[index] for index in rng.permutation(len(others))[:5]], rng


def largest_square(plate: Plate) -> np.ndarray:
    depth = ndimage.distance_transform_cdt(np.pad(plate.region, 1))[1:-1, 1:-1]
    (row, column), half = np.unravel_index(depth.argmax(), depth.shape), depth.max() - 1
    return plate.mosaic[row - half : row + half, column - half : column + half]


def find(image: np.ndarray, example: np.ndarray) -> "nt.Classification":
    return nt.classify(image, nt.TextureBank.from_images({1: example}))


def per_cent(values: Sequence[Any]) -> str:
    return f"{100 * np.mean(values):.1f}"


def method_rows() -> Iterator[list[object]]:
    cases = load("find-one")
    for name, method, target in (
        ("strong-mrf", "strong-mrf", 62),
        ("strong-mrf, three levels", nt.StrongMRFClassification(levels=3), ""),
        ("mrf", "mrf", 45),
        ("outlier", "outlier", 45),
    ):
        found = [(nt.classify(case.image, bank_of(case), method=method).labels, case.truth) for case in cases]
        error = per_cent([(labels != truth).mean() for labels, truth in found])
        beside = f" (the thesis, on VisTex: {THESIS_ERROR})" if method == "strong-mrf" else ""
        yield [
            name,
            "find-one",
            f"{np.mean([mean_iou(*each) for each in found]):.1f}",
            target,
            error + beside,
        ]


def default_rows(every: Sequence[Plate]) -> Iterator[list[object]]:
    unknown = [(nt.classify(case.image, bank_of(case)).labels, case.truth) for case in load("some-unknown")]
    one = [(nt.classify(case.image, bank_of(case)).labels, case.truth) for case in load("find-one")]
    fresh = []
    for plate, others, rng in with_strangers(every):
        image, cells = fresh_mosaic([plate.example, *others[:4]], rng)
        paint = ndimage.binary_erosion(plate.region, iterations=4, border_value=1)
        fresh.append((nt.classify(image, nt.TextureBank.from_labels(plate.mosaic, paint)).labels, cells == 0))
    for suite, found, target in (
        ("find-one", one, 95),
        ("some-unknown", unknown, 93),
        ("fresh mosaics of the examples", fresh, ""),
    ):
        error = per_cent([(labels != truth).mean() for labels, truth in found])
        yield ["default", suite, f"{np.mean([mean_iou(*each) for each in found]):.1f}", target, error]


def strictness_rows(every: Sequence[Plate]) -> Iterator[list[object]]:
    def row(
        title: str, target: str, found: Sequence[tuple["nt.Classification", Any]], label: int
    ) -> list[object]:
        shares = [
            [(r.with_strictness(s).labels[where] == label).mean() for r, where in found] for s in STRICTNESSES
        ]
        return [title, *map(per_cent, shares), target]

    mosaics = [(nt.classify(case.image, bank_of(case)), case.truth == 1) for case in load("find-one")]
    yield row("find-one: true texture rejected", "", mosaics, 0)
    yield row("find-one: other textures accepted", "", [(result, ~own) for result, own in mosaics], 1)
    absent = [
        (find(fresh_mosaic(others, rng)[0], plate.example), ...)
        for plate, others, rng in with_strangers(every)
    ]
    yield row("Mosaics of five other textures: given 0", "95", absent, 0)
    alone = [(find(others[0], plate.example), ...) for plate, others, _ in with_strangers(every)]
    yield row("One other texture: given 0", "95", alone, 0)
    own = [(find(largest_square(plate), plate.example), ...) for plate in every]
    yield row("Its own texture, cut from a mosaic: accepted", "90", own, 1)
    halves = [(find(*np.array_split(plate.example, 2)), ...) for plate in every]
    halves += [
        (find(*np.array_split(imread(path), 2)), ...) for path in sorted(CASES.glob("synthesis/*.png"))
    ]
    yield row("The other half of the example: accepted", "90", halves, 1)


def time_rows() -> Iterator[list[object]]:
    def seconds(verb: Any, case: Any, bank: "nt.TextureBank", method: str) -> float:
        runs = 1 if method in ("mrf", "outlier") else 5
        return min(
            timed(verb, case.image, bank, channel_axis=case.channel_axis, method=method)[1]
            for _ in range(runs)
        )

    for suite, methods in (
        ("some-unknown", ("default", "strong-mrf")),
        ("aerial", ("default", "strong-mrf")),
        ("prague-grey", ("default", "strong-mrf", "mrf", "outlier")),
    ):
        case = load(suite)[0]
        bank = bank_of(case)
        peer = seconds(nt.segment, case, bank, "default")
        for method in methods:
            for taught in (bank.select(bank.classes[0]), bank):
                own = seconds(nt.classify, case, taught, method)
                size = " × ".join(map(str, case.image.shape))
                yield [method, f"{suite}, {size}", len(taught.classes), f"{own:.2f}", f"{own / peer:.1f}"]


def main() -> None:
    every = plates()
    scores = ["Method", "Cases", "Mean IoU", "Target", "Pixels wrong"]
    tables = {
        "default": ("Finding textures, in per cent", scores, default_rows(every)),
        "methods": ("The papers' methods, in per cent", scores, method_rows()),
        "strictness": (
            "The default by strictness, in per cent of pixels",
            ["", *map(str, STRICTNESSES), "Target at 0.5"],
            strictness_rows(every),
        ),
        "time": (
            "Time, beside that of segment with all the case's classes",
            ["Method", "Image", "Classes", "Seconds", "Times segment"],
            time_rows(),
        ),
    }
    warnings.simplefilter("ignore", nt.UnfamiliarImageWarning)
    for part in parse_parts(argparse.ArgumentParser(description=__doc__), tables).parts:
        print_table(*tables[part])


if __name__ == "__main__":
    main()
