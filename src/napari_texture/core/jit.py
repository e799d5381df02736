"""How every kernel is compiled: serial, without the GIL, on first use, cached where that is possible."""

from collections.abc import Callable
from contextlib import suppress
from pathlib import Path
from typing import Any, TypeVar, cast

import numba
from numba.core import event
from numba.core.caching import FunctionCache

_Function = TypeVar("_Function", bound=Callable[..., Any])

# Everything that lets loops vectorise, and nothing that assumes there is no NaN or infinity.
_FASTMATH = {"reassoc", "contract", "arcp", "nsz"}
_OPTIONS: dict[str, Any] = {
    "nogil": True,
    "fastmath": _FASTMATH,
    "error_model": "numpy",
    "no_cfunc_wrapper": True,
}


class _DispensableCache(FunctionCache):
    """A cache that is damaged, full or left by another release costs a compilation, and never the job."""

    def load_overload(self, signature: Any, context: Any) -> Any:
        try:
            return super().load_overload(signature, context)
        except Exception:  # unpickling can raise anything
            self._forget()
            return None

    def save_overload(self, signature: Any, compiled: Any) -> None:
        try:
            super().save_overload(signature, compiled)
        except Exception:
            # The index is written first, and must not point at what an earlier version left under that name.
            self._forget()

    def _forget(self) -> None:
        with suppress(OSError):
            Path(self._cache_file._index_path).unlink()


def kernel(function: _Function) -> _Function:
    """Compile `function` with numba.

    Kernels are never ``parallel=True``: numba's fallback threading layer aborts the process when two threads
    enter one at once, as widgets and dask do. `threads.spread` runs them side by side instead.
    """
    compiled = numba.njit(**_OPTIONS)(function)
    with suppress(RuntimeError, OSError):  # neither the package's folder nor the home folder is writable
        compiled._cache = _DispensableCache(function)  # all that ``cache=True`` does
    return cast(_Function, compiled)


def inlined(function: _Function) -> _Function:
    """Compile a small helper into each kernel that calls it."""
    return cast(_Function, numba.njit(inline="always", **_OPTIONS)(function))


class _Compilations(event.Listener):
    running = 0

    def on_start(self, event: event.Event) -> None:
        self.running += 1

    def on_end(self, event: event.Event) -> None:
        self.running -= 1


_compilations = _Compilations()
event.register("numba:compile", _compilations)


def is_compiling() -> bool:
    """Whether some thread is compiling a kernel now. Loading one from the cache does not count."""
    return _compilations.running > 0
