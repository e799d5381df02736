"""The peer in synthesis and inpainting: G'MIC's command `gmic`, on grey or RGB uint8 images."""

import subprocess
import tempfile
from collections.abc import Sequence
from pathlib import Path

import numpy as np
from PIL import Image


def synthesize(example: np.ndarray, shape: tuple[int, int]) -> np.ndarray:
    return _run([example], ["syntexturize_matchpatch", "{1},{0}".format(*shape)])


def inpaint(image: np.ndarray, hole: np.ndarray) -> np.ndarray:
    return _run([image, np.uint8(255) * hole], ["inpaint_matchpatch[0]", "[1]", "keep[0]"])


def _run(images: Sequence[np.ndarray], steps: Sequence[str]) -> np.ndarray:
    with tempfile.TemporaryDirectory() as folder:
        names = [f"{index}.png" for index in range(len(images))]
        for name, image in zip(names, images, strict=True):
            Image.fromarray(image).save(Path(folder, name))
        line = ["gmic", *names, *steps, "cut", "0,255", "output", "made.png"]
        subprocess.run(line, cwd=folder, capture_output=True, check=True)
        with Image.open(Path(folder, "made.png")) as made:
            return np.array(made.convert("L" if images[0].ndim == 2 else "RGB"))
