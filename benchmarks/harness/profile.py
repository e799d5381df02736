"""Where a thread's time goes, by step and by function."""

import sys
import time
from collections import Counter
from collections.abc import Callable, Mapping, Sequence
from types import FrameType

_PACKAGE = "napari_texture."
REST = "The rest"


class Profile:
    """Charges each moment to the innermost step that is under way, and to the package's innermost function.

    A step lists how the dotted names of its functions begin. The profiler's own time is charged to nothing.
    """

    def __init__(self, steps: Mapping[str, Sequence[str]]) -> None:
        self.steps: Counter[str] = Counter()
        self.functions: Counter[str] = Counter()
        self._step_by_prefix = {prefix: step for step, prefixes in steps.items() for prefix in prefixes}
        self.unused = set(self._step_by_prefix)
        self._stack = [(REST, REST)]
        self._since = 0.0

    def run(self, work: Callable[..., object], *arguments: object, **options: object) -> None:
        self._since = time.perf_counter()
        sys.setprofile(self._note)
        try:
            work(*arguments, **options)
        finally:
            sys.setprofile(None)

    def _note(self, frame: FrameType, event: str, _: object) -> None:
        elapsed = time.perf_counter() - self._since
        step, function = self._stack[-1]
        self.steps[step] += elapsed
        self.functions[function] += elapsed
        if event == "call":
            if (module := frame.f_globals.get("__name__") or "").startswith(_PACKAGE):
                function = f"{module.removeprefix(_PACKAGE)}.{frame.f_code.co_qualname}"
                if prefix := max(filter(function.startswith, self._step_by_prefix), key=len, default=None):
                    step = self._step_by_prefix[prefix]
                    self.unused.discard(prefix)
            self._stack.append((step, function))
        elif event == "return":
            self._stack.pop()
        self._since = time.perf_counter()
