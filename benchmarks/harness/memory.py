"""The most memory that this process has held."""

import sys
from pathlib import Path


def peak_bytes() -> int:
    if sys.platform == "linux":
        # There getrusage would count the peak of the parent process too.
        return 1024 * int(Path("/proc/self/status").read_text().partition("VmHWM:")[2].split()[0])
    if sys.platform == "win32":
        import psutil

        return psutil.Process().memory_info().peak_wset
    import resource

    return resource.getrusage(resource.RUSAGE_SELF).ru_maxrss
