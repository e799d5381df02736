"""Telling the user what is going on: progress, Cancel, and messages in place of tracebacks."""

import logging
import time
from collections.abc import Callable
from functools import partial
from typing import Any, TypeVar

from magicgui.widgets import ProgressBar

from ...core.errors import TextureError
from ...core.jit import is_compiling
from .basic import Column, Note, Severity, button, row, tip
from .jobs import BackgroundJob, JobQueue

COMPILING = "Compiling for this computer. This happens once after installing, and takes up to half a minute."

_Thing = TypeVar("_Thing")
_log = logging.getLogger(__name__)


class Status(Column):
    """A progress bar with Cancel for its `jobs`, and a message."""

    def __init__(self) -> None:
        self.bar = ProgressBar(min=0, max=100, tooltip=tip("How much of the job is done."))
        self.cancel_button = button(
            "Cancel", "Stop the job. Your strokes and the last result stay as they are."
        )
        self.message = Note()
        self.foreseen: Severity = "error"
        # Progress is not shown before this time on the monotonic clock.
        self.quiet_until = 0.0
        self._compiling = Note()
        self._shown: object = None
        self._progress = row(self.bar, self.cancel_button)
        super().__init__(self._compiling, self._progress, self.message)
        self.jobs = JobQueue(self.native)
        self.jobs.ticked.connect(self._refresh)
        self.jobs.failed.connect(self.fail)
        self.cancel_button.clicked.connect(lambda: self.cancel("Cancelled."))
        self._refresh()

    @property
    def busy(self) -> bool:
        return self.jobs.job is not None

    def start(self, title: str, *steps: Callable[[Any], Any], queued: bool = False) -> None:
        """Run a `BackgroundJob` in place of the others, or `queued` after them, and clear the message."""
        self.say("")
        (self.jobs.add if queued else self.jobs.replace)(BackgroundJob(title, *steps))

    def say(self, text: str, tone: Severity = "plain") -> None:
        self.message.say(text, tone)
        self._refresh()

    def fail(self, error: BaseException) -> None:
        self.say(explain(error), self.foreseen if isinstance(error, TextureError) else "error")

    def cancel(self, reason: str = "") -> None:
        """Stop the job, if there is one, and say why."""
        if self.busy:
            self.jobs.cancel()
            self.say(reason)

    def _refresh(self) -> None:
        job = self.jobs.job if time.monotonic() >= self.quiet_until else None
        state = job and (job.title, int(100 * job.fraction), is_compiling()), self.message.value
        if state == self._shown:
            return
        self._shown = state
        self._progress.visible = job is not None
        self._compiling.say(COMPILING if job is not None and is_compiling() else "", "hint")
        self.visible = job is not None or bool(self.message.value)
        if job is not None:
            self.bar.native.setValue(int(100 * job.fraction))
            self.bar.native.setFormat(f"{job.title}… %p%")


def present(thing: _Thing | None, what: str) -> _Thing:
    """Something that a control needs. It may have gone while a dialog was open or a job ran."""
    if thing is None:
        raise TextureError(f"There is no {what}.")
    return thing


def explain(error: BaseException) -> str:
    """An error in words for the user. The traceback of one that was not foreseen goes to napari's log."""
    if isinstance(error, TextureError):
        return str(error)
    if isinstance(error, MemoryError):
        return "There is not enough memory. Choose a coarser resolution, or only what is in view."
    _log.info("A texture widget met an unforeseen error.", exc_info=error)
    return f"That did not work ({type(error).__name__}: {error}). Help > Show logs has the details."


class Connections:
    """Connections that report their errors to a `Status`, and that can be cut together."""

    def __init__(self, status: Status) -> None:
        self._status = status
        self._cuts: list[Callable[[], object]] = []

    def on(self, signal: Any, slot: Callable[..., object], *, told: bool = False) -> None:
        """Call `slot` on a napari, psygnal or Qt signal: with the signal's first value if it is to be `told`."""

        def guarded(*values: Any) -> None:
            try:
                slot(*values[: int(told)])
            except Exception as error:
                self._status.fail(error)

        signal.connect(guarded)
        self._cuts.append(partial(signal.disconnect, guarded))

    def cut(self) -> None:
        while self._cuts:
            self._cuts.pop()()
