"""How work on files is reported, to a terminal or a window."""

from contextlib import AbstractContextManager, nullcontext
from pathlib import Path
from typing import NamedTuple

from ..core.progress import SILENT, Callback


class ImageResult(NamedTuple):
    """What became of one image. `series` is its name if its file holds several, and the labels are `outputs[0]`.

    `warnings` and `unfamiliarity` are the verb's, and `confidence` is the mean over what `segment` labelled.
    """

    source: Path
    series: str = ""
    outputs: tuple[Path, ...] = ()
    up_to_date: bool = False
    error: Exception | None = None
    warnings: tuple[str, ...] = ()
    unfamiliarity: float | None = None
    confidence: float | None = None


class Listener:
    """Hears nothing; a subclass overrides what it shows. Calls come from any thread."""

    def note(self, text: str) -> None:
        """Something that the user should know, and that stops nothing."""

    def finished(self, result: ImageResult) -> None:
        """An image is done, or has failed."""

    def task(self, title: str) -> AbstractContextManager[Callback]:
        """A step, with the callback for its progress. That cancels all the work by raising ``CancelledError``."""
        return nullcontext(SILENT)
