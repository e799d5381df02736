"""Examples turned through every direction, for textures that have no up."""

from collections.abc import Sequence
from dataclasses import replace
from typing import Annotated

import numpy as np

from ..core.intensity import ScaledImage
from ..core.model import TrainingPatch
from ..core.options import About
from ..core.threads import spread

AnyDirection = Annotated[
    bool,
    About("A texture is the same however it is turned, as tissue and fields are. Learning takes longer."),
]

# Each quarter turn of each of these. More angles follow a regular texture more closely, and take longer.
_DEGREES = (0, 22.5, 45, 67.5)


def turned(training: Sequence[TrainingPatch]) -> list[TrainingPatch]:
    """The patches, and copies of them that are turned in the plane."""
    tasks = [(patch, step) for patch in training for step in range(len(_DEGREES))]
    copies = []
    for (patch, step), tilted in zip(
        tasks, spread(lambda task: _tilted(task[0], _DEGREES[task[1]]), tasks), strict=True
    ):
        # A texture looks much the same upside down, so each direction is shown one way up only.
        for quarters in ((0, 3), (2, 1))[step % 2] if tilted is not None else ():
            assert tilted is not None
            pixels, valid, classes = (
                np.ascontiguousarray(np.rot90(each, quarters, (-2, -1)))
                for each in (tilted.plane.pixels, tilted.plane.valid, tilted.classes)
            )
            # Each copy has another origin, so that other pixels are sampled of it.
            origin = (1 + 4 * step + quarters, *(patch.origin or [0] * classes.ndim))
            copy = TrainingPatch(
                ScaledImage(pixels, valid, patch.plane.spacing),
                classes,
                origin=origin,
                is_own=patch.is_own,
                is_adapted=patch.is_adapted,
                is_turned=True,
                is_variant=patch.is_variant,
            )
            copies.append(copy if step or quarters else patch)
    return copies


def _tilted(patch: TrainingPatch, degrees: float) -> TrainingPatch | None:
    """None if no paint is left."""
    from scipy.ndimage import rotate  # slow to import

    if not degrees:
        return patch
    # A patch that is painted all over can spare its corners.
    whole = bool(patch.classes.min() < 0) or min(patch.classes.shape[-2:]) < 32
    pixels = rotate(patch.plane.pixels, degrees, (-2, -1), reshape=whole, order=3, mode="reflect")
    marks = rotate(
        np.where(patch.plane.valid, patch.classes + 2, 0), degrees, (-2, -1), reshape=whole, order=0
    )
    classes = np.maximum(marks - 2, -1).astype(np.int16)
    return (
        replace(patch, plane=ScaledImage(pixels, marks > 0), classes=classes)
        if (classes >= 0).any()
        else None
    )
