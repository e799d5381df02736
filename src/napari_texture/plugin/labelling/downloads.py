"""Asking before a method downloads its model."""

from collections.abc import Callable
from typing import Any

from ...core.options import Method
from ..controls.dock import Dock


class DownloadGuard:
    """A method with a `download_size` is not run until it has what it needs, and the user has agreed to fetch it."""

    def __init__(self, dock: Dock) -> None:
        self._dock = dock
        self._ready: set[Method] = set()
        self._declined: Method | None = None
        self._fetching: Any = None

    def has(self, method: Method) -> bool:
        return not hasattr(method, "download_size") or method in self._ready

    def when_ready(self, method: Any, then: Callable[[], object], *, unasked: bool = False) -> None:
        """Call `then` now, or after the download. What was declined is asked again only by a press of a button."""
        dock = self._dock
        dock.questions.withdraw("download")

        def go(_: object = None) -> None:
            self._ready.add(method)
            then()

        def decline() -> None:
            self._declined = method

        def fetch() -> None:
            dock.run_to_end("Downloading the model", lambda job: method.download(progress=job.progress), go)
            self._fetching = dock.errands.jobs.job

        def ask(size: int) -> None:
            if not size:
                go()
                return
            text = f"{method.model} is not on this computer yet. Download it from Hugging Face ({size / 1e6:,.0f} MB)?"
            dock.questions.ask("download", text, {"Download": fetch, "Not now": decline})

        if self.has(method):
            then()
        elif self._fetching is not None and self._fetching is dock.errands.jobs.job:
            dock.status.say("It starts when the model has been downloaded.", "hint")
        elif unasked and method == self._declined:
            dock.status.say(
                f"The model has not been downloaded. Press {dock.title}, or choose another method.", "hint"
            )
        else:
            dock.status.start("Looking for the model", lambda job: method.download_size(), ask)
