"""What the three verbs share: their checks, and running a method on one canvas."""

import math
from collections.abc import Callable
from typing import Annotated, Any

import numpy as np

from ..core.errors import TextureError
from ..core.options import About
from ..core.progress import Progress
from ._method import Canvas, FillResult, FillTask, SynthesisMethod
from ._source import Source

Preview = Callable[[Any], object]
Seed = Annotated[int, About("Another seed gives another picture.", low=0)]

MAX_PIXELS = 8192**2
_MAX_VALUES = 4 * MAX_PIXELS


def check_area(shape: tuple[int, ...], channels: int, what: str) -> None:
    """Refuse to make more than the limit at once."""
    most = min(MAX_PIXELS, _MAX_VALUES // channels)
    if math.prod(shape) > most:
        raise TextureError(
            f"{what} is {' × '.join(map(str, shape))} pixels, and the limit for {channels} channel(s) is "
            f"{most:,} pixels ({math.isqrt(most)} × {math.isqrt(most)}). Make it smaller, or work in parts."
        )


def as_lazy_as(given: Any, result: np.ndarray) -> Any:
    """`result`, as a dask array if `given` is one."""
    if not hasattr(given, "dask"):
        return result
    import dask.array

    # A random name, since hashing a large picture takes seconds.
    return dask.array.from_array(result, name=False)


def too_small(what: str, method: SynthesisMethod, advice: str) -> TextureError:
    return TextureError(
        f"{what} is smaller than the neighbourhood of method {method.name!r}: it must hold a whole square of "
        f"{method._width} × {method._width} pixels with no missing data. {advice}"
    )


def run(
    method: SynthesisMethod,
    source: Source,
    canvas: Canvas,
    rng: np.random.Generator,
    progress: Progress,
    preview: Preview | None,
) -> np.ndarray:
    """Fill a canvas. The result and each preview are (rows, columns, channels), and hold only where wanted."""

    def show(picture: Callable[[], FillResult]) -> None:
        if preview is not None:
            preview(source.render(picture(), progress.part(0, 0)))

    progress(0)
    if source.is_constant:
        picture = FillResult(np.full(canvas.shape, source.block.valid.argmax(), np.int32))
    else:
        picture = method._fill(FillTask(source.plane, canvas, rng, progress.part(0, 0.95), show))
    result = source.render(picture, progress.part(0.95, 1))
    if preview is not None:
        preview(result.copy())
    return result
