"""Computing lazy arrays chunk by chunk in bounded memory, on threads or on a cluster."""

import threading
import uuid
from collections.abc import Callable, Generator, Sequence
from concurrent.futures import CancelledError, Future, ThreadPoolExecutor
from contextlib import closing
from queue import Empty, SimpleQueue
from typing import Any

import dask.array as da
import dask.threaded
from dask.highlevelgraph import HighLevelGraph
from dask.task_spec import Task, TaskRef

from ..core.progress import Progress
from ..core.threads import thread_count
from ._cluster import Watch, active_client
from ._graph import SHARED

# The scheduler sees two batches of chunks at a time. More in a batch would share more of the input's chunks, and
# hold more in memory.
_BATCH = 16
_REPORT_EVERY = 0.1

Position = tuple[int, ...]
# Each entry returns the position and result of a task that has ended, or raises its error.
_Ended = SimpleQueue[Callable[[], tuple[Position, Any]]]


def stream(
    arrays: Sequence[da.Array], positions: Sequence[Position], pack: Callable[..., Any], progress: Progress
) -> Generator[tuple[Position, Any], None, None]:
    """Yield each position with ``pack(*chunks)`` of the arrays' chunks there, as soon as it is computed.

    The arrays are chunked alike, and tasks that they share run once. The work goes to the active
    ``dask.distributed`` client if there is one. Close the iterator to stop it.
    """
    name = f"texture-pack-{uuid.uuid4().hex}"
    whole = HighLevelGraph.merge(*(array.dask for array in arrays))
    ended: _Ended = SimpleQueue()
    client = active_client()
    sent = done = 0
    with closing(_Threads(ended) if client is None else _Cluster(ended, client)) as runner:
        batch = _BATCH
        while done < len(positions):
            if sent < len(positions) and sent - done <= batch:
                batch = max(_BATCH, 2 * runner.threads)
                inputs = {
                    (name, *at): [(a.name, *at) for a in arrays] for at in positions[sent : sent + batch]
                }
                graph = dict(whole.cull({key for keys in inputs.values() for key in keys}))
                graph |= {key: Task(key, pack, *map(TaskRef, keys)) for key, keys in inputs.items()}
                runner.start(graph, list(inputs))
                sent += len(inputs)
                continue
            progress(done / len(positions))
            try:
                fetch = ended.get(timeout=_REPORT_EVERY)
            except Empty:
                runner.check()
                continue
            yield fetch()
            done += 1
    progress(1)


class _Threads:
    """Runs batches on one pool, so that the next keeps the threads busy while the last one ends."""

    def __init__(self, ended: _Ended) -> None:
        self.threads = thread_count()
        self._ended = ended
        self._workers = ThreadPoolExecutor(self.threads, "napari-texture-tile")
        self._schedulers = ThreadPoolExecutor(2, "napari-texture-batch")
        self._stopped = threading.Event()

    def check(self) -> None:
        """Threads do not go missing."""

    def start(self, graph: dict[Any, Any], keys: list[Any]) -> None:
        def before(*_: Any) -> None:
            if self._stopped.is_set():
                raise CancelledError

        def after(key: Any, result: Any, *_: Any) -> None:
            if key in keys:
                self._ended.put(lambda: (key[1:], result))

        def pass_on_error(batch: Future[Any]) -> None:
            if not batch.cancelled() and batch.exception():
                self._ended.put(batch.result)

        callbacks = [(None, None, before, after, None)]
        batch = self._schedulers.submit(
            dask.threaded.get, graph, keys, pool=self._workers, callbacks=callbacks
        )
        batch.add_done_callback(pass_on_error)

    def close(self) -> None:
        """Start no more tasks. Those under way are left to end by themselves, as that can take a while."""
        self._stopped.set()
        self._schedulers.shutdown(wait=False, cancel_futures=True)
        self._workers.shutdown(wait=False)


class _Cluster:
    """Runs batches on a cluster, and keeps the model there between them so that it is sent only once."""

    def __init__(self, ended: _Ended, client: Any) -> None:
        self._ended = ended
        self._client = client
        self._watch = Watch(client)
        self._models: dict[str, Any] = {}
        self._running: dict[Any, Any] = {}

    @property
    def threads(self) -> int:
        return self._watch.threads

    def check(self) -> None:
        self._watch.check()

    def start(self, graph: dict[Any, Any], keys: list[Any]) -> None:
        for key in [key for key in graph if isinstance(key, str) and key.startswith(SHARED)]:
            model = graph.pop(key)
            if key not in self._models:
                (self._models[key],) = self._client.get({key: model}, [key], sync=False)
        for future in self._client.get(graph, keys, sync=False):
            self._running[future.key] = future
            future.add_done_callback(lambda ended: self._ended.put(lambda: self._fetch(ended)))

    def close(self) -> None:
        if self._client.status == "running":
            self._client.cancel([*self._running.values(), *self._models.values()])

    def _fetch(self, future: Any) -> tuple[Position, Any]:
        result = self._watch.result(future)
        self._running.pop(future.key).release()
        return future.key[1:], result
