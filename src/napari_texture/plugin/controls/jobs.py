"""Running work off the GUI thread.

napari's workers stop only between yields and lose a ``RuntimeError``, and a Qt signal sent to a closed window
crashes. So a job is a plain thread that never touches Qt, and the GUI thread looks in on it with a timer.
"""

import atexit
import threading
from collections import deque
from collections.abc import Callable
from concurrent.futures import CancelledError
from typing import Any

from psygnal import Signal
from qtpy.QtCore import QObject, QTimer

# A Qt thread on macOS has 512 KB, which is too little for some BLAS calls.
STACK_BYTES = 2**24
# Looking in more often shows a result sooner, and takes time from the job.
_POLL_MS = 5
# Long enough to finish a file, and short enough that a stuck job does not keep Python from leaving.
_SECONDS_AT_EXIT = 30


class BackgroundJob(threading.Thread):
    """`work` is given the job and runs on a thread; `done` and `glimpse` are called on the GUI thread."""

    def __init__(
        self,
        title: str,
        work: Callable[["BackgroundJob"], Any],
        done: Callable[[Any], object],
        glimpse: Callable[[Any], object] | None = None,
    ) -> None:
        super().__init__(name=f"napari-texture: {title}", daemon=True)
        self.title = title
        self.fraction = 0.0
        self.cancelled = False
        self._work, self._done, self._glimpse = work, done, glimpse
        self._glimpses: deque[Any] = deque(maxlen=1)
        self._result: Any = None
        self._error: BaseException | None = None

    def progress(self, fraction: float) -> None:
        """The verbs' ``progress=``. This is where a cancelled job stops."""
        if self.cancelled:
            raise CancelledError
        self.fraction = fraction

    def show(self, partial: Any) -> None:
        """Hand an unfinished result to `glimpse`. One that is overtaken before it is shown is dropped."""
        self._glimpses.append(partial)

    def start(self) -> None:
        usual = threading.stack_size(STACK_BYTES)
        try:
            super().start()
        finally:
            threading.stack_size(usual)

    def run(self) -> None:
        try:
            self._result = self._work(self)
        except BaseException as error:
            self._error = error

    def _deliver(self, finished: bool) -> None:
        if finished and self._error is not None:
            raise self._error
        if finished:
            self._done(self._result)
        elif self._glimpses and self._glimpse is not None:
            self._glimpse(self._glimpses.pop())


class JobQueue:
    """Runs jobs one at a time, in order, for as long as `owner` exists."""

    ticked = Signal()
    failed = Signal(BaseException)

    def __init__(self, owner: QObject) -> None:
        self._running: BackgroundJob | None = None
        self._waiting: deque[BackgroundJob] = deque()
        self._watching = False
        # Qt holds a method weakly. A lambda could be called while the garbage collector takes it apart, and crash.
        owner.destroyed.connect(self._on_destroyed)

    @property
    def job(self) -> BackgroundJob | None:
        """The job that is being waited for. A cancelled one no longer counts, though it may not have stopped."""
        if self._running is not None and not self._running.cancelled:
            return self._running
        return self._waiting[0] if self._waiting else None

    def add(self, job: BackgroundJob) -> None:
        """Run `job` after the others."""
        self._waiting.append(job)
        self._advance()
        self.ticked.emit()

    def replace(self, job: BackgroundJob) -> None:
        """Run `job` instead of the others."""
        self._abandon()
        self.add(job)

    def cancel(self) -> None:
        """Drop every job. Nothing more is heard from them."""
        self._abandon()
        self.ticked.emit()

    def _abandon(self) -> None:
        self._waiting.clear()
        if self._running is not None:
            self._running.cancelled = True

    def _on_destroyed(self) -> None:
        self._abandon()
        self.ticked.block()

    def _advance(self) -> None:
        if self._running is None and self._waiting:
            job = self._waiting.popleft()
            job.start()
            self._running = job
        if self._running is not None and not self._watching:
            self._watching = True
            # Qt holds on to this, which keeps a widget that was closed alive until what it was saving is saved.
            QTimer.singleShot(_POLL_MS, lambda: self._poll())

    def _poll(self) -> None:
        self._watching = False
        try:
            try:
                if (job := self._running) is not None:
                    if finished := not job.is_alive():
                        self._running = None
                    if not job.cancelled:
                        job._deliver(finished)
            finally:
                self._advance()
        except BaseException as error:  # PyQt aborts the process on an exception in a slot
            self.failed.emit(error)
        self.ticked.emit()


@atexit.register
def stop_all() -> None:
    """Let every job reach a safe place: a file that is being written is finished or removed."""
    jobs = [each for each in threading.enumerate() if isinstance(each, BackgroundJob)]
    for job in jobs:
        job.cancelled = True
    for job in jobs:
        job.join(_SECONDS_AT_EXIT)
