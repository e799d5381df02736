"""Writing a result that is too large for memory, as it is computed."""

import math
import os
from collections.abc import Mapping
from pathlib import Path
from typing import Any

import numpy as np

from ..core.files import scratch_folder
from ..core.images import as_array
from ..core.progress import Callback, Progress
from .grid import Grid
from .raster import Raster
from .staging import stage
from .writing import POLYGON_WRITERS, RASTER_WRITERS, grid_for, write_labels, write_polygons, writer_for

# The share of the time that computing takes; the rest is for putting the file together.
COMPUTING_SHARE = 0.95


def stream_labels(
    path: str | os.PathLike[str],
    labels: Any,
    *,
    like: Raster | Grid | None = None,
    names: Mapping[int, str] | None = None,
    colors: Mapping[int, str] | None = None,
    overwrite: bool = False,
    progress: Callback | None = None,
) -> None:
    """Compute lazy labels tile by tile and write them, in memory that does not grow with the image.

    The tiles are computed on local threads, or on the active ``dask.distributed`` client. The file appears only
    once it is complete.

    Parameters
    ----------
    path
        Ends in .tif for a tiled TIFF (a GeoTIFF with overviews if `like` is on a map), in .zarr for multiscale
        OME-Zarr, or as for `write_labels` or `write_polygons`.
    labels
        A dask array, such as `segment` returns for a lazy image, or any other array of whole numbers.
    like, names, colors, overwrite
        As for `write_labels`.
    progress
        Called with the fraction done. It may cancel the job by raising.
    """
    path, labels, report = Path(path), as_array(labels, "labels"), Progress(progress)
    writer_for(path, RASTER_WRITERS | POLYGON_WRITERS, overwrite)
    grid_for(tuple(labels.shape), like)
    with scratch_folder(path, "tiles") as folder:
        (staged,) = stage([labels], folder, report.part(0, COMPUTING_SHARE))
        watched = ProgressArray(staged, report.part(COMPUTING_SHARE, 1))
        labels_writer(path)(path, watched, like=like, names=names, colors=colors, overwrite=overwrite)


def labels_writer(path: Path) -> Any:
    """`write_polygons` or `write_labels`, whichever the file's ending asks for."""
    return write_polygons if path.suffix.lower() in POLYGON_WRITERS else write_labels


class ProgressArray:
    """An array that reports how much of it has been read, so that any writer shows progress and can be cancelled."""

    def __init__(self, array: Any, progress: Progress) -> None:
        self.shape, self.dtype = array.shape, array.dtype
        self._array, self._progress, self._read = array, progress, 0

    def __getitem__(self, key: tuple[int | slice, ...]) -> np.ndarray:
        piece = self._array[key]
        self._read += piece.size
        self._progress(self._read / math.prod(self.shape))
        return piece
