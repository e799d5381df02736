"""Keeping a large result on disk chunk by chunk, so that it needs little memory and outlives a kill.

A TIFF that was being written when its program was killed cannot be trusted or continued. A folder of chunks,
each moved into place whole and with a checksum, can.
"""

import itertools
import uuid
import zlib
from collections.abc import Callable, Sequence
from contextlib import closing
from functools import lru_cache
from pathlib import Path
from typing import Any

import numpy as np

from ..core.boxes import shape_of
from ..core.errors import TextureError
from ..core.progress import Progress
from ..tiling import Mosaic, TileGrid

_SIDE = 1024  # pixels, of a chunk of an array that has none of its own: memory against the number of files


class StagedArray:
    """An array that is kept in a folder, with a file for each box of a grid. It is read like a `Mosaic`."""

    def __init__(self, folder: Path, grid: TileGrid, dtype: np.dtype) -> None:
        self.folder, self.grid, self.dtype, self.shape = folder, grid, dtype, grid.shape
        self._chunk = lru_cache(maxsize=4)(self._read)
        folder.mkdir(parents=True, exist_ok=True)

    def __getitem__(self, key: tuple[int | slice, ...]) -> np.ndarray:
        spans = [
            range(size)[each] if isinstance(each, slice) else [each]
            for each, size in zip(key, self.shape, strict=True)
        ]
        numbers = (
            range(span[0] // step, span[-1] // step + 1)
            for span, step in zip(spans, self.grid.steps, strict=True)
        )
        pieces = [
            (tuple(span.start for span in self.grid.box(position)), self._chunk(position))
            for position in itertools.product(*numbers)
        ]
        return Mosaic(self.shape, self.dtype, pieces)[key]

    def put(self, position: tuple[int, ...], packed: bytes) -> None:
        scratch = self.folder / uuid.uuid4().hex
        scratch.write_bytes(packed)
        scratch.replace(self._path(position))

    def has(self, position: tuple[int, ...]) -> bool:
        """Whether a chunk is there, and whole."""
        try:
            self._read(position)
        except TextureError:
            return False
        return True

    def _path(self, position: tuple[int, ...]) -> Path:
        return self.folder / "-".join(map(str, position))

    def _read(self, position: tuple[int, ...]) -> np.ndarray:
        try:
            raw = zlib.decompress(self._path(position).read_bytes())
            return np.frombuffer(raw, self.dtype).reshape(shape_of(self.grid.box(position)))
        except (OSError, ValueError, zlib.error) as error:
            raise TextureError(
                f"A finished tile in {self.folder} is gone or damaged. Run the job again."
            ) from error


def stage(
    arrays: Sequence[Any],
    folder: Path,
    progress: Progress,
    resuming: Callable[[int, int], object] | None = None,
) -> list[StagedArray]:
    """Compute arrays of one shape into `folder`, together.

    Chunks that are there already are kept, and `resuming` is told how many of all: so the folder must never have
    held another job's.
    """
    import dask.array as da

    from ..tiling.streaming import stream

    first = arrays[0]
    steps = first.chunksize if isinstance(first, da.Array) else TileGrid.of(first.shape, _SIDE, 1).steps
    grid = TileGrid(tuple(first.shape), tuple(map(int, steps)))
    lazy = [a if isinstance(a, da.Array) else da.from_array(a, grid.chunks, name=False) for a in arrays]
    lazy = [array.rechunk(grid.chunks) for array in lazy]
    staged = [StagedArray(folder / str(index), grid, array.dtype) for index, array in enumerate(lazy)]
    positions = [position for position, _ in grid.boxes()]
    left = [position for position in positions if not all(each.has(position) for each in staged)]
    if resuming and len(left) < len(positions):
        resuming(len(positions) - len(left), len(positions))
    with closing(stream(lazy, left, _pack, progress)) as finished:
        for position, packed in finished:
            for each, chunk in zip(staged, packed, strict=True):
                each.put(position, chunk)
    return staged


def _pack(*chunks: np.ndarray) -> list[bytes]:
    """Floats hardly shrink, so they are only given a checksum."""
    return [zlib.compress(np.ma.filled(chunk, 0).tobytes(), int(chunk.dtype.kind != "f")) for chunk in chunks]
