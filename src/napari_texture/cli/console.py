"""What the commands print: plain messages, and progress with the time left."""

import re
import threading
import time
from collections.abc import Iterator, Sequence
from concurrent.futures import CancelledError
from contextlib import contextmanager
from datetime import timedelta

from rich import progress as bars
from rich.console import Console
from rich.text import Text

from ..batch.listener import ImageResult, Listener
from ..core.errors import TextureError
from ..core.progress import Callback

# Names of files and classes are text, never markup, and a path is not broken across lines.
results = Console(markup=False, emoji=False, highlight=False, soft_wrap=True)
messages = Console(markup=False, emoji=False, highlight=False, soft_wrap=True, stderr=True)

# Seconds between the lines of a log: fewer say sooner that work goes on, and fill the log.
_LOG_EVERY = 10.0
# The lines of a summary, unless more images than this are unfamiliar.
_LISTED = 10


def printable(text: object) -> str:
    """Text with its control characters spelled out, since a name from a file could steer the terminal."""
    return "".join(c if c.isprintable() or (c.isspace() and c != "\r") else ascii(c)[1:-1] for c in str(text))


def say(text: str) -> None:
    # On one terminal, only the console that draws the bars can print above them.
    (messages if results.is_terminal and messages.is_terminal else results).print(printable(text))


def note(text: str) -> None:
    messages.print(Text.assemble(("Note: ", "yellow"), printable(text)))


def complain(error: BaseException, subject: object = "") -> None:
    """Report an error in a line. One that nobody foresaw is given with its kind."""
    if isinstance(error, OSError) and error.strerror:
        text = f"{error.strerror}: {error.filename}" if error.filename else error.strerror
    else:
        text = str(error) if isinstance(error, TextureError) else f"{type(error).__name__}: {error}"
    text = text.replace("channel_axis=None", "no channel axis")
    text = re.sub(r"\bchannel_axis\b(=?)", lambda found: "--channel-axis" + " " * len(found[1]), text)
    about = "" if str(subject) in text else f"{subject}: "
    messages.print(Text.assemble(("Error: ", "bold red"), printable(about + text)))


def show_summary(results: Sequence[ImageResult]) -> None:
    """List the results that most need a look, if there are several."""
    from ..batch.summary import is_unfamiliar, ranked

    reviewed = ranked(each for each in results if each.unfamiliarity is not None)
    if len(reviewed) < 2:
        return
    unfamiliar = sum(map(is_unfamiliar, reviewed))
    verdict = f"{unfamiliar} of {len(reviewed)} images are" if unfamiliar else "No image is"
    messages.print(f"{verdict} unlike the bank's examples. Look at the results in this order:")
    shown = reviewed[: max(unfamiliar, _LISTED)]
    for rank, each in enumerate(shown, 1):
        sure = "" if each.confidence is None else f", mean confidence {each.confidence:.0%}"
        flag = "unfamiliar, " if is_unfamiliar(each) else ""
        messages.print(
            printable(f"{rank:>4}  {_name(each)}: {flag}unfamiliarity {each.unfamiliarity:.2f}{sure}")
        )
    if len(shown) < len(reviewed):
        messages.print(f"      and {len(reviewed) - len(shown)} more. --summary FILE lists them all.")


def _name(result: ImageResult) -> str:
    return f"{result.source}, {result.series}" if result.series else str(result.source)


class _TimeLeft(bars.TimeRemainingColumn):
    def render(self, task: bars.Task) -> Text:
        from ..core.jit import is_compiling  # numba is slow to import

        return Text("compiling, first run only") if is_compiling() else super().render(task) + " left"


class Terminal(Listener):
    """Progress bars on a terminal; in a log, a line now and then. Jobs that report after it closes are cancelled."""

    def __init__(self) -> None:
        self.results: list[ImageResult] = []
        self._closed = threading.Event()
        self._bars = bars.Progress(
            bars.SpinnerColumn(),
            bars.TextColumn("{task.description}", markup=False),
            bars.BarColumn(),
            bars.TaskProgressColumn(),
            _TimeLeft(),
            console=messages,
            transient=True,
            redirect_stdout=False,
            speed_estimate_period=120,
            disable=not messages.is_terminal,
        )

    def __enter__(self) -> "Terminal":
        self._bars.start()
        return self

    def __exit__(self, *_: object) -> None:
        self._closed.set()
        if messages.is_terminal:
            self._bars.stop()

    def note(self, text: str) -> None:
        note(text)

    def finished(self, result: ImageResult) -> None:
        _, series, outputs, up_to_date, error = result[:5]
        self.results.append(result)
        for warning in result.warnings:
            messages.print(
                Text.assemble(("Warning: ", "bold yellow"), printable(f"{_name(result)}: {warning}"))
            )
        if error is not None:
            complain(error, _name(result))
        else:
            told = f"{outputs[0]} is up to date" if up_to_date else f"Wrote {', '.join(map(str, outputs))}"
            say(f"{told} ({series})" if series else told)

    @contextmanager
    def task(self, title: str) -> Iterator[Callback]:
        """Show a bar for as long as the block lasts, and yield the callback that moves it."""
        title = printable(title)
        task = self._bars.add_task(title, total=1)
        (shown,) = (each for each in self._bars.tasks if each.id == task)
        logged = time.monotonic()

        def report(fraction: float) -> None:
            nonlocal logged
            if self._closed.is_set():
                raise CancelledError
            self._bars.update(task, completed=fraction)
            if not messages.is_terminal and time.monotonic() - logged >= _LOG_EVERY:
                logged, left = time.monotonic(), shown.time_remaining
                estimate = f", about {timedelta(seconds=left)} left" if left else ""
                messages.print(f"{title}: {fraction:.0%}{estimate}")

        try:
            yield report
        finally:
            self._bars.remove_task(task)


@contextmanager
def bar(title: str) -> Iterator[Callback]:
    """A progress bar on its own."""
    with Terminal() as terminal, terminal.task(title) as report:
        yield report
