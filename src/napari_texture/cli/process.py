"""Settings for the command's own process, which a library may not impose on its host."""

import atexit
import ctypes
import gc
import io
import platform
import sys

# glibc's M_TRIM_THRESHOLD, M_TOP_PAD and M_MMAP_THRESHOLD in bytes, and M_ARENA_MAX: with one heap, what one thread
# has freed serves the others.
_MALLOC_OPTIONS = {-1: 2**28, -2: 2**26, -3: 2**25, -8: 1}


def tune_process() -> None:
    # Output that is redirected may have an encoding without a name's letters, as on Windows.
    for stream in (sys.stdout, sys.stderr):
        if isinstance(stream, io.TextIOWrapper):
            stream.reconfigure(errors="backslashreplace")
    # Collecting the objects of numba, dask and zarr on the way out takes half a second.
    atexit.register(gc.freeze)
    # glibc would hand each tile's memory back to the system, and fault it in again for the next.
    if sys.platform == "linux" and platform.libc_ver()[0] == "glibc":
        for option, value in _MALLOC_OPTIONS.items():
            ctypes.CDLL(None).mallopt(option, value)
