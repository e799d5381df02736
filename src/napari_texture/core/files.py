"""Writing files so that a failure leaves the earlier one whole, and two programs keep out of each other's way."""

import errno
import hashlib
import os
import shutil
import sys
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

from .errors import TextureError

_RETRY_SECONDS = 0.05  # between tries for a lock: the delay after its release against idle work


@contextmanager
def replacing(path: str | os.PathLike[str]) -> Iterator[Path]:
    """Yield a scratch path with the same name, and move that file or folder to `path` if the block succeeds."""
    target = Path(path).resolve()
    with scratch_folder(path, "draft") as folder:
        scratch = folder / target.name
        yield scratch
        if scratch.is_file():
            with scratch.open("rb+") as written:
                os.fsync(written.fileno())
            if target.is_file():
                shutil.copymode(target, scratch)
        elif target.is_dir():  # no system replaces a folder that has contents in one step
            earlier = target.replace(folder / f"earlier-{target.name}")
            try:
                scratch.replace(target)
            except BaseException:
                earlier.replace(target)
                raise
            return
        scratch.replace(target)


@contextmanager
def scratch_folder(path: str | os.PathLike[str], purpose: str) -> Iterator[Path]:
    """An empty hidden folder beside `path`, for one writer at a time. What a killed one left there is removed."""
    target = Path(path).resolve()
    key = hashlib.sha256(os.fsencode(target.name)).hexdigest()[:16]
    folder = target.with_name(f".partial-{key}-{purpose}")
    try:
        with locked(folder.with_name(f"{folder.name}.lock")):
            shutil.rmtree(folder, ignore_errors=True)
            folder.mkdir()
            try:
                yield folder
            finally:
                shutil.rmtree(folder, ignore_errors=True)
    except OSError as error:
        raise TextureError(f"Cannot write {path}: {error.strerror or error}.") from error


@contextmanager
def locked(path: Path, waiting: Callable[[], object] = lambda: None) -> Iterator[None]:
    """Hold a lock file, which the system releases if the program is killed. `waiting` is called while another does."""
    while True:
        with path.open("ab") as file:
            while not _try_to_lock(file.fileno()):
                waiting()
                time.sleep(_RETRY_SECONDS)
            if _is_at(file.fileno(), path):  # or else the last holder has removed it meanwhile
                try:
                    yield
                finally:
                    if sys.platform == "win32":  # where an open file cannot be removed
                        file.close()
                    with suppress(OSError):
                        path.unlink()
                return


def _try_to_lock(descriptor: int) -> bool:
    try:
        if sys.platform == "win32":
            import msvcrt

            msvcrt.locking(descriptor, msvcrt.LK_NBLCK, 1)
        else:
            import fcntl

            fcntl.flock(descriptor, fcntl.LOCK_EX | fcntl.LOCK_NB)
    except OSError as error:
        # Any other error means a drive that has no locks, and that must not stop the work.
        return error.errno not in (errno.EAGAIN, errno.EACCES)
    return True


def _is_at(descriptor: int, path: Path) -> bool:
    try:
        return os.path.samestat(os.fstat(descriptor), path.stat())
    except FileNotFoundError:
        return False
