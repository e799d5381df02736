"""Compiling a verb's kernels while the user paints the first strokes."""

import threading
from functools import cache

import numpy as np

from ...analysis import confusions, thumbnail
from ...bank import TextureBank
from ...core.errors import collecting_warnings
from ...run import VERBS
from ..controls.jobs import BackgroundJob

# The side in pixels of a plane, and the slices of a volume. They are enough to take every step of a run.
_SIDE, _SLICES = 128, 8
# What a user waits for comes first, and should not share the compiler with what comes later.
_TURN = threading.Lock()


@cache  # kernels belong to the process
def warm_up(verb: str, dtype: str, channels: int, is_volume: bool) -> BackgroundJob:
    """Run the verb on a small made-up image of this kind, once. Nobody waits for it, or hears of its errors."""

    def work(job: BackgroundJob) -> None:
        shape = (_SLICES, _SIDE // 2, _SIDE) if is_volume else (_SIDE, _SIDE)
        contrast = np.repeat([20, 100], _SIDE // 2)[:, None]
        image = (np.random.default_rng(0).random((*shape, channels)) * contrast).astype(dtype)
        strokes = np.zeros(shape, np.uint8)
        strokes[..., 16:48, 24:40], strokes[..., 16:48, -40:-24] = 1, 2
        reading: dict = {"channel_axis": -1, "spacing": (2, 1, 1) if is_volume else None}
        with _TURN, collecting_warnings():
            job.progress(0)
            bank = TextureBank.from_labels(image, strokes, **reading)
            VERBS[verb].function(image, bank, **reading, progress=job.progress)
            thumbnail(bank, 1)
            confusions(bank, progress=job.progress)
            VERBS[verb].function(
                image[::-1].copy(), bank, **reading, progress=job.progress
            )  # as the next image

    job = BackgroundJob("Compiling", work, lambda _: None)
    job.start()
    return job
