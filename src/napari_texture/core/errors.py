"""The one error that bad input raises, and the warnings about input that can be used."""

import inspect
import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from importlib import import_module
from pathlib import Path
from types import ModuleType


class TextureError(ValueError):
    """The input cannot be used. The message says why, and what to do about it."""


class UnfamiliarImageWarning(UserWarning):
    """An image is unlike anything that the bank has seen, so its labels may be wrong. The message says what differs."""


_collected: ContextVar[list[Warning] | None] = ContextVar("warnings", default=None)


def warn(message: str, category: type[Warning] = UserWarning) -> None:
    """Warn at the first caller outside this package, or tell whoever is `collecting_warnings`."""
    if (collected := _collected.get()) is not None:
        collected.append(category(message))
        return
    package, frame, level = str(Path(__file__).parents[1]), inspect.currentframe(), 1
    while frame is not None and frame.f_code.co_filename.startswith(package):
        frame, level = frame.f_back, level + 1
    warnings.warn(message, category, stacklevel=level)


@contextmanager
def collecting_warnings() -> Iterator[list[Warning]]:
    """Gather this thread's `warn`ings in a list. Python's own way of doing that is not safe among threads."""
    collected: list[Warning] = []
    token = _collected.set(collected)
    try:
        yield collected
    finally:
        _collected.reset(token)


def require(module: str, extra: str, purpose: str) -> ModuleType:
    """Import an optional dependency, or say which line installs it."""
    try:
        return import_module(module)
    except ImportError as error:
        raise TextureError(
            f"{purpose} needs {module.partition('.')[0]}, which is not installed. "
            f'Install it with: pip install "napari-texture[{extra}]"'
        ) from error
