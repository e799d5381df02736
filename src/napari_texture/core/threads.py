"""Spreading serial kernels over threads, so that the result never depends on how many there are."""

import os
import threading
from collections.abc import Callable, Iterable, Iterator, Sequence
from concurrent.futures import CancelledError, ThreadPoolExecutor, wait
from contextlib import contextmanager
from contextvars import ContextVar
from functools import cache
from typing import Any, TypeVar

import numpy as np

from .errors import TextureError
from .progress import SILENT, Progress

_Item = TypeVar("_Item")
_Result = TypeVar("_Result")

# With fewer jobs a thread than this, threads would idle at the end, and hold much of an image at once.
_JOBS_A_THREAD = 4
_REPORT_EVERY = 0.1

_chosen: ContextVar[int | None] = ContextVar("threads", default=None)


def thread_count() -> int:
    """The threads a job may use: `use_threads`, else ``NUMBA_NUM_THREADS``, else every core we may run on."""
    if (chosen := _chosen.get()) is not None:
        return chosen
    if (setting := os.environ.get("NUMBA_NUM_THREADS", "")).isdigit():
        return max(int(setting), 1)
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1


@contextmanager
def use_threads(count: int) -> Iterator[None]:
    """Run the jobs that this thread starts inside the ``with`` block on `count` threads."""
    if count < 1:
        raise TextureError(f"The number of threads must be at least 1, not {count}.")
    token = _chosen.set(count)
    try:
        yield
    finally:
        _chosen.reset(token)


@cache
def _pool(size: int, process: int) -> ThreadPoolExecutor:
    """One pool per size and process: a forked child inherits a pool but none of its threads."""
    return ThreadPoolExecutor(size, "napari-texture", initializer=_chosen.set, initargs=(1,))


def spread(
    work: Callable[[_Item], _Result], items: Iterable[_Item], progress: Progress = SILENT
) -> list[_Result]:
    """Return ``[work(item) for item in items]``, computed on several threads.

    `progress` is told on the calling thread. A `spread` inside `work` runs serially.
    """
    items = list(items)
    if len(items) < 2 or thread_count() == 1:
        return [work(item) for item, _ in progress.each(items)]
    pool = _pool(thread_count(), os.getpid())
    futures = [pool.submit(work, item) for item in items]
    try:
        return [future.result() for future, _ in progress.each(futures)]
    except BaseException:
        wait([future for future in futures if not future.cancel()])
        raise


def in_background(work: Callable[[], _Result]) -> Callable[[], _Result]:
    """Start short `work` on another thread if there is one. What is returned waits for its result."""
    if thread_count() == 1:
        return cache(work)
    return _pool(thread_count(), os.getpid()).submit(work).result


def spread_range(
    work: Callable[..., object], count: int, *arguments: Any, grain: int, progress: Progress = SILENT
) -> None:
    """Call ``work(*arguments, start, stop)`` for pieces of ``range(count)`` that are `grain` long."""
    spread(lambda start: work(*arguments, start, min(start + grain, count)), range(0, count, grain), progress)


def spread_jobs(
    work: Callable[[_Item, Progress], _Result], items: Sequence[_Item], progress: Progress
) -> list[_Result]:
    """`spread` for long jobs, which report their own progress and so can be cancelled while under way.

    Many run side by side. A few run in turn, each on all threads.
    """
    threads = thread_count()
    if threads == 1 or len(items) < _JOBS_A_THREAD * threads:
        return [work(item, part) for item, part in progress.each(items)]
    fractions = np.zeros(len(items))
    stopped = threading.Event()

    def run(index: int) -> _Result:
        def report(fraction: float) -> None:
            if stopped.is_set():
                raise CancelledError
            fractions[index] = fraction

        with use_threads(1):
            result = work(items[index], Progress(report))
        report(1)
        return result

    # Not the shared pool, where another widget's short tasks would wait behind these.
    pool, results = ThreadPoolExecutor(threads, "napari-texture-job"), []
    try:
        for future in [pool.submit(run, index) for index in range(len(items))]:
            while wait([future], _REPORT_EVERY).not_done:
                progress(fractions.mean())
            results.append(future.result())
            progress(fractions.mean())
    finally:
        stopped.set()
        pool.shutdown(cancel_futures=True)
    return results
