"""What every reader shares: refusing a file with the reason, and leaving a large one on disk."""

import math
import os
import threading
import warnings
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, field, replace
from functools import partial
from itertools import zip_longest
from pathlib import Path
from typing import Any

import numpy as np

from ..core.boxes import Box
from ..core.errors import TextureError, require

# An image of up to this many bytes is read at once.
SMALL = 2**25
_CHUNK = 1024  # pixels a side that a lazy image is read by: memory against the number of tasks
# The bytes that tell a format. DICOM's are the most.
SIGNATURE = 132
_FILTERING = threading.RLock()


@contextmanager
def reading(path: Path) -> Iterator[None]:
    """Turn whatever a format's library raises on a bad file into a `TextureError`."""
    try:
        yield
    except TextureError:
        raise
    except (FileNotFoundError, PermissionError) as error:
        raise TextureError(f"Cannot read {path}: {error.strerror or error}.") from error
    except MemoryError as error:
        raise TextureError(f"Cannot read {path}: it does not fit in memory.") from error
    except UnicodeEncodeError as error:
        raise TextureError(f"Cannot read {path}: its path is not valid Unicode. Rename it.") from error
    except Exception as error:
        detail = " ".join(str(error.__cause__ or error).split()).rstrip(".") or type(error).__name__
        # tifffile finds out only while decoding that its own codecs are not enough.
        if isinstance(error, ImportError) or "'imagecodecs'" in detail:
            require("imagecodecs", "medical", f"The compression of {path}")
        raise TextureError(f"Cannot read {path}: it is truncated or damaged ({detail}).") from error


@contextmanager
def quietly(category: type[Warning] = Warning) -> Iterator[None]:
    """Hide a library's warnings. The filters belong to the process, so only one thread at a time may swap them."""
    with _FILTERING, warnings.catch_warnings(action="ignore", category=category):
        yield


def start_of(path: Path) -> bytes:
    """Enough of a file to tell its format."""
    with reading(path), path.open("rb") as file:
        return file.read(SIGNATURE)


def truncated(path: Path, detail: str) -> TextureError:
    return TextureError(f"Cannot read {path}: it is truncated ({detail}). Copy or download it again.")


def lossy_labels(path: Path) -> TextureError:
    return TextureError(
        f"{path} is compressed as a JPEG is, which changes labels. Save them as PNG or plain TIFF."
    )


def check_length(path: Path, needed: int) -> None:
    if (size := path.stat().st_size) < needed:
        raise truncated(path, f"{size:,} bytes of at least {needed:,}")


def check_real(path: Path, dtype: object) -> None:
    if "complex" in str(dtype):
        raise TextureError(f"{path} holds complex numbers. Save their magnitude, and open that.")


def warn(message: str) -> None:
    """Point out what had to be guessed, changed or left out."""
    warnings.warn(message, stacklevel=3)


def chunks_for(block: tuple[int, ...]) -> tuple[int, int]:
    """Rows and columns to read at a time: about a megapixel, in whole strips or tiles of the file."""
    columns = block[1] * max(_CHUNK // block[1], 1)
    return block[0] * max(_CHUNK**2 // columns // block[0], 1), columns


def stamp(path: Path) -> tuple[str, int, int]:
    """Tells one state of a file from another."""
    status = path.stat()
    return os.fspath(path), status.st_mtime_ns, status.st_size


def pixels_of(
    path: Path,
    read: Callable[[Box], np.ndarray],
    shape: Sequence[int],
    chunks: Sequence[int],
    order: Sequence[int] | None = None,
) -> Any:
    """The array of which `read` returns any box: in memory if it is small, and otherwise `OnDisk`.

    `read` must be picklable, so that it works on any worker. `order` picks and reorders the file's axes.
    """
    if order is not None:
        read = partial(_reordered, read, order, len(shape))
        shape, chunks = ([sizes[axis] for axis in order] for sizes in (shape, chunks))
    # Reading one pixel gives the dtype, and finds a missing decoder now instead of in the middle of a job.
    first = read((slice(0, 1),) * len(shape))
    if math.prod(shape) * first.dtype.itemsize > SMALL:
        return OnDisk(path, read, tuple(shape), tuple(chunks), first.dtype, np.ma.isMaskedArray(first))
    whole = read(tuple(slice(0, n) for n in shape))
    return whole if np.ma.is_masked(whole) else np.ma.getdata(whole)


def converted(level: Any, convert: Callable[[np.ndarray], np.ndarray]) -> Any:
    """An array in memory or `OnDisk`, with a picklable function applied to each of its values."""
    if not isinstance(level, OnDisk):
        return convert(level)
    first = convert((np.ma.zeros if level.masked else np.zeros)(1, level.dtype))
    read = partial(_converted_box, level.read, convert)
    return replace(level, read=read, dtype=first.dtype, masked=np.ma.isMaskedArray(first))


def _converted_box(read: Callable[[Box], np.ndarray], convert: Any, box: Box) -> np.ndarray:
    return convert(read(box))


def _reordered(read: Callable[[Box], np.ndarray], order: Sequence[int], count: int, box: Box) -> np.ndarray:
    spans, dropped = dict(zip(order, box, strict=True)), [axis for axis in range(count) if axis not in order]
    stored = read(tuple(spans.get(axis, slice(0, 1)) for axis in range(count)))
    return stored.transpose(*dropped, *order)[(0,) * len(dropped)]


@dataclass(frozen=True)
class OnDisk:
    """An array in a file. Indexing it with integers and slices reads just that part, from any thread."""

    path: Path
    read: Callable[[Box], np.ndarray] = field(repr=False)
    shape: tuple[int, ...]
    chunks: tuple[int, ...]
    dtype: np.dtype
    masked: bool

    @property
    def ndim(self) -> int:
        return len(self.shape)

    def __getitem__(self, key: Any) -> np.ndarray:
        indices = key if isinstance(key, tuple) else (key,)
        box: list[slice] = []
        within: list[int | slice] = []
        for index, size in zip_longest(indices, self.shape, fillvalue=slice(None)):
            span = range(size)[index]  # type: ignore[arg-type]
            ends = [span] if isinstance(span, int) else [*span[:1], *span[-1:]]
            box.append(slice(min(ends, default=0), max(ends, default=0) + 1))
            within.append(0 if isinstance(span, int) else slice(None, None, span.step) if ends else slice(0))
        with reading(self.path):
            return self.read(tuple(box))[tuple(within)]

    def as_dask(self) -> Any:
        import dask.array as da
        from dask.base import tokenize

        meta = (np.ma.empty if self.masked else np.empty)((0,) * self.ndim, self.dtype)
        name = f"read-{tokenize(self.path.exists() and stamp(self.path), self)}"
        return da.from_array(self, self.chunks, name=name, asarray=False, fancy=False, meta=meta)
