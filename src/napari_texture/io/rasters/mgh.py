"""FreeSurfer's MGH and MGZ, through nibabel. Its axes are reversed, as NIfTI's are."""

import gzip
from pathlib import Path

import numpy as np

from ...core.errors import require
from ..raster import Raster, name_of
from .volumes import scan_grid

ENDINGS = (".mgh", ".mgz", ".mgh.gz")


def read(path: Path, as_labels: bool) -> list[Raster]:
    nibabel = require("nibabel", "medical", "FreeSurfer's MGH")
    content = path.read_bytes()
    image = nibabel.MGHImage.from_bytes(gzip.decompress(content) if content[:2] == b"\x1f\x8b" else content)
    voxels = np.asanyarray(image.dataobj).T
    voxels = voxels.astype(voxels.dtype.newbyteorder("="))
    axes, interval = tuple("tzyx"[-voxels.ndim :]), (float(image.header["tr"]), "ms")
    grid = scan_grid(path, voxels.shape, axes, np.array(image.affine, np.float64), "mm", interval, None)
    return [Raster((voxels,), grid, name=name_of(path))]
