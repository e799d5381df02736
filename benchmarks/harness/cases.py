"""Labelled cases on disk, as ``FOLDER/SUITE/CASE/``. docs/benchmarks.md describes the files."""

import json
from collections.abc import Mapping
from dataclasses import dataclass, field
from pathlib import Path

import numpy as np
import tifffile
from PIL import Image

UNSCORED = 255  # in a truth
_ARRAYS = ("image", "truth", "scribbles", "teacher")
_SUFFIXES = (".png", ".tif", ".tiff")


@dataclass(frozen=True, eq=False)
class Case:
    """An image, its truth, and what to learn from: a picture of each class, or scribbles."""

    name: str
    image: np.ndarray
    truth: np.ndarray
    examples: Mapping[int, np.ndarray] = field(default_factory=dict)
    scribbles: np.ndarray | None = None
    teacher: np.ndarray | None = None  # the image that the scribbles lie on, if it is another
    spacing: tuple[float, ...] | None = None  # makes it a volume

    @property
    def channel_axis(self) -> int | None:
        return None if self.image.shape == self.truth.shape else -1

    @property
    def painted_image(self) -> np.ndarray:
        return self.teacher if self.teacher is not None else self.image


def suite_names(root: Path) -> list[str]:
    return sorted(folder.name for folder in root.iterdir() if any(folder.glob("*/truth.*")))


def read_suite(folder: Path) -> list[Case]:
    """In the order of their names."""
    return [read_case(each) for each in sorted(folder.iterdir()) if each.is_dir()]


def read_case(folder: Path) -> Case:
    files = {path.stem: path for path in sorted(folder.iterdir()) if path.suffix.lower() in _SUFFIXES}
    arrays = {stem: _read(files[stem]) for stem in _ARRAYS if stem in files}
    examples = {
        int(stem.removeprefix("example_")): _read(path)
        for stem, path in files.items()
        if stem.startswith("example_")
    }
    if not ({"image", "truth"} <= arrays.keys() and ("scribbles" in arrays or examples)):
        raise ValueError(f"{folder} must hold image, truth, and scribbles or example_NN, as PNG or TIFF.")
    facts = folder / "case.json"
    spacing = json.loads(facts.read_text("utf-8")).get("spacing") if facts.exists() else None
    case = Case(folder.name, examples=examples, spacing=spacing and tuple(spacing), **arrays)
    for labels, image in ((case.truth, case.image), (case.scribbles, case.painted_image)):
        if labels is not None and labels.shape not in (image.shape, image.shape[:-1]):
            raise ValueError(
                f"In {folder}, labels of {labels.shape} do not fit their image of {image.shape}."
            )
    return case


def write_case(case: Case, suite: Path) -> None:
    folder = suite / case.name
    folder.mkdir(parents=True)
    arrays = {stem: getattr(case, stem) for stem in _ARRAYS}
    for stem, array in (arrays | {f"example_{k:02}": each for k, each in case.examples.items()}).items():
        if array is not None:
            tifffile.imwrite(folder / f"{stem}.tif", array, compression="zlib", photometric="minisblack")
    if case.spacing:
        (folder / "case.json").write_text(json.dumps({"spacing": case.spacing}), "utf-8")


def _read(path: Path) -> np.ndarray:
    if path.suffix.lower() != ".png":
        return tifffile.imread(path)
    with Image.open(path) as picture:
        return np.array(picture)
