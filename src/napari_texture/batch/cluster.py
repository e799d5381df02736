"""Running a batch on a dask cluster."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from copy import copy
from importlib.metadata import version
from typing import Any

from ..bank import TextureBank
from ..core.errors import TextureError, require
from ..core.progress import Callback
from ..core.threads import use_threads
from ..tiling import Watch

# Seconds to wait for a scheduler: enough for a busy one, and soon over for a mistyped address.
_PATIENCE = 10
# More images under way keep a larger cluster busy, but each is also in this process's memory.
_MOST_AT_ONCE = 64


class Cluster:
    """A connected client. While there is one, large images are streamed through it, tile by tile."""

    def __init__(self, client: Any, bank: TextureBank) -> None:
        self._client, self._bank = client, bank
        self._watch = Watch(client)
        # A task's result, since the cluster can make that again if the worker that holds it dies.
        self._sent_bank = client.submit(copy, bank, pure=False)

    @property
    def at_once(self) -> int:
        """How many small images keep the cluster busy."""
        return min(self._watch.threads + 1, _MOST_AT_ONCE)

    def apply(self, work: Callable[..., Any], pixels: Any, bank: TextureBank, progress: Callback) -> Any:
        """Label a small image in one task."""
        sent = self._sent_bank if bank is self._bank else bank
        future = self._client.submit(_on_one_thread, work, pixels, sent, pure=False)
        return self._watch.result(future, lambda: progress(0))


def _on_one_thread(work: Callable[..., Any], *arguments: Any) -> Any:
    with use_threads(1):
        return work(*arguments)


@contextmanager
def connected(address: str, bank: TextureBank, note: Callable[[str], object]) -> Iterator[Cluster]:
    import dask

    distributed = require("distributed", "cluster", "--scheduler")
    try:
        client = distributed.Client(address, timeout=_PATIENCE)
    except (OSError, ValueError) as error:
        raise TextureError(
            f"No scheduler answers at {address} ({error}). Start one with `dask scheduler`, and give the address "
            "that it prints."
        ) from error
    # The bank and the small images are sent on purpose.
    with client, dask.config.set({"distributed.admin.large-graph-warning-threshold": "4 GiB"}):
        if not client.nthreads():
            note(f"The cluster has no workers yet. Start some with: dask worker {address}")
            client.wait_for_workers(1)
        _check_workers(client)
        yield Cluster(client, bank)


def _check_workers(client: Any) -> None:
    """A worker that cannot read a task dies without a word, so ask each for its version first."""
    for worker, found in client.run(version, "napari-texture", on_error="return").items():
        if found != version("napari-texture"):
            has = f"napari-texture {found}" if isinstance(found, str) else "no napari-texture"
            raise TextureError(
                f"The worker at {worker} has {has}. Install version {version('napari-texture')} on every worker."
            )
