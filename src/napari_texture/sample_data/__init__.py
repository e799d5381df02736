"""The sample images, each with strokes that are ready to run. Private; README.md here credits the pictures."""

from collections.abc import Mapping
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from ..bank import TextureBank
from ..core.errors import TextureError

FOLDER = Path(__file__).parent

_PHOTOGRAPHS = "Photographs from scikit-image, CC0: brick and gravel by CC0Textures, grass by linolafett."
_CREDITS = {
    "mosaic": _PHOTOGRAPHS,
    "tissue": "Colonic glands, from scikit-image: Center for Microscopy And Molecular Imaging, "
    "no known copyright restrictions.",
    "islands": _PHOTOGRAPHS,
    "wall": "Photograph from scikit-image, CC0: brick by CC0Textures.",
    "scan": "Made up by napari-texture, and under its licence. It shows no person.",
}
_CLASSES = {
    "mosaic": ("brick", "grass", "gravel"),
    "tissue": ("gland", "stroma", "lumen"),
    "islands": ("gravel",),
    "wall": ("hole",),
    "scan": ("other", "liver", "spleen", "bone"),
}
NAMES = tuple(_CLASSES)


@dataclass(frozen=True, eq=False)
class Sample:
    """`strokes` are labels in the image's shape. `truth` is known only for an image that was put together."""

    name: str
    image: np.ndarray
    channel_axis: int | None
    strokes: np.ndarray
    names: Mapping[int, str]
    truth: np.ndarray | None
    credit: str
    spacing: tuple[float, ...] | None = None  # of a volume, in mm

    def bank(self) -> TextureBank:
        return TextureBank.from_labels(
            self.image,
            self.strokes,
            channel_axis=self.channel_axis,
            names=self.names,
            source=self.name,
            spacing=self.spacing,
        )


def load(name: str) -> Sample:
    """Read "mosaic", "tissue" or "scan" to segment, "islands" to classify, or "wall" to inpaint or synthesise."""
    if name not in NAMES:
        raise TextureError(f"There is no sample {name!r}. Choose from: {', '.join(NAMES)}.")
    names = dict(enumerate(_CLASSES[name], start=1))
    if name == "scan":
        from ._scan import SPACING, scan

        volume, strokes, classes = scan()
        return Sample(name, volume, None, strokes, names, classes, _CREDITS[name], SPACING)
    image, truth = _read(name), f"{name}-truth"
    return Sample(
        name,
        image,
        -1 if image.ndim == 3 else None,
        _read(f"{name}-strokes"),
        names,
        _read(truth) if (FOLDER / f"{truth}.png").is_file() else None,
        _CREDITS[name],
    )


def _read(stem: str) -> np.ndarray:
    from PIL import Image

    with Image.open(FOLDER / f"{stem}.png") as picture:
        return np.array(picture)
