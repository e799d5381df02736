"""The command line's batch, as a job of the window."""

import re
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path
from typing import NamedTuple

from ...batch.inputs import find_images
from ...batch.listener import ImageResult, Listener
from ...core.progress import Callback
from ..controls.jobs import BackgroundJob
from ..controls.status import explain

# The batch's advice names the flags of the command line.
_IN_THE_WINDOW = {
    r"Pass --overwrite to replace it, or choose another --output\.": "Replace it, or choose another folder.",
    r"Choose another --output\.": "Choose another folder.",
    r"Pass --rescale to resample the examples\.": "Open that image, and tick Rescale.",
    r"pass --channel-axis -1": "choose them under Channels",
    r"leave out --channel-axis": "leave Channels as it was opened",
}


class BatchReport(NamedTuple):
    """What has become of the images so far, and what else there is to say."""

    results: Sequence[ImageResult] = ()
    notes: Sequence[str] = ()


class WindowListener(Listener):
    """Hands its `report` to the job's glimpse whenever that grows."""

    def __init__(self, job: BackgroundJob) -> None:
        self.report, self._job, self._tasks = BatchReport(), job, 0

    def note(self, text: str) -> None:
        self.report = self.report._replace(notes=[*self.report.notes, reworded(text)])

    def finished(self, result: ImageResult) -> None:
        self.report = self.report._replace(results=[*self.report.results, result])
        self._job.show(self.report)

    @contextmanager
    def task(self, title: str) -> Iterator[Callback]:
        """The outermost task moves the bar. Any of them is stopped by Cancel."""
        job, is_outermost = self._job, self._tasks == 0
        self._tasks += 1
        try:
            yield job.progress if is_outermost else lambda _: job.progress(job.fraction)
        finally:
            self._tasks -= 1


def images_in(folder: Path, job: BackgroundJob) -> tuple[list[Path], Sequence[str]]:
    """What the command line would label of a folder, in the order of their numbers, and its notes."""
    listener = WindowListener(job)
    files, _ = find_images([str(folder)], (), listener)
    for result in listener.report.results:
        if result.error is not None:
            raise result.error
    return sorted(files, key=_natural_order), listener.report.notes


def is_in_the_way(result: ImageResult) -> bool:
    """Whether an image was not labelled only because its result exists."""
    return "--overwrite" in str(result.error or "")


def problem_of(result: ImageResult) -> str:
    error = result.error
    return "" if error is None else reworded(str(error) if isinstance(error, OSError) else explain(error))


def reworded(text: str) -> str:
    for flags, controls in _IN_THE_WINDOW.items():
        text = re.sub(flags, controls, text)
    return text


def _natural_order(path: Path) -> list[tuple[int, str]]:
    return [
        (int(digits or 0), rest) for digits, rest in re.findall(r"([0-9]*)([^0-9]*)", str(path).casefold())
    ]
