"""Where results go, and in which format."""

import os
import tempfile
from collections.abc import Collection, Iterable, Sequence
from dataclasses import dataclass
from pathlib import Path

from ..core.errors import TextureError
from ..io import Raster
from ..io.rasters.omezarr import is_zarr
from ..io.writing import POLYGON_WRITERS, RASTER_WRITERS, check_installed, ending_of
from .names import LABELS, split_name

_ENDINGS = (*RASTER_WRITERS, *POLYGON_WRITERS)
_WITHOUT_FLOATS = (".png", *POLYGON_WRITERS)
_PICTURES = (".png", ".jpg", ".jpeg", ".bmp", ".gif", ".webp")


def check_output(
    path: Path, endings: Collection[str], overwrite: bool, inputs: Iterable[Path | None] = ()
) -> None:
    """Refuse a command's one output before the work is done, and make its folder."""
    ending_of(path, endings)
    InputFiles(inputs).protect(path)
    if path.exists() and not overwrite:
        raise TextureError(f"{path} exists. Pass --overwrite to replace it, or choose another --output.")
    check_writable(path)


def check_writable(path: Path) -> None:
    """Make an output's folder, and find out before the work is done if its format or a file there cannot be written."""
    check_installed(path)
    try:
        path.parent.mkdir(parents=True, exist_ok=True)
        tempfile.TemporaryFile(dir=path.parent).close()
    except OSError as error:
        cause = f"{path.parent} is a file" if isinstance(error, FileExistsError) else error.strerror
        raise TextureError(f"Cannot write {path}: {cause}. Choose another --output.") from error


class InputFiles:
    """The files that a command reads, known by their identity on disk, since a file can have several names."""

    def __init__(self, paths: Iterable[Path | None]) -> None:
        self._known = {self._identity(path) for path in paths if path and path.exists()}

    def protect(self, output: Path) -> None:
        if output.exists() and self._identity(output) in self._known:
            raise TextureError(f"{output} is an input of this command. Choose another --output.")

    @staticmethod
    def _identity(path: Path) -> object:
        status = path.stat()
        # Some network drives number no file.
        return (status.st_dev, status.st_ino) if status.st_ino else path.resolve()


@dataclass(frozen=True)
class Destination:
    """One `file`, or a `folder`, or with neither beside each image."""

    file: Path | None = None
    folder: Path | None = None
    ending: str | None = None
    overwrite: bool = False

    @classmethod
    def of(cls, output: str | None, ending: str | None, overwrite: bool) -> "Destination":
        if ending is not None:
            ending = "." + ending.lower().lstrip(".")
            if ending not in (*_ENDINGS, ".ome.zarr", ".ome.tif", ".seg.nrrd"):
                raise TextureError(
                    f"There is no format {ending[1:]!r}. Choose from: {', '.join(e[1:] for e in _ENDINGS)}."
                )
        if output is None:
            return cls(None, None, ending, overwrite)
        path = Path(output).expanduser()
        if path.name.lower().endswith(_ENDINGS):
            ending_of(path, _ENDINGS)
            if ending and not path.name.lower().endswith(ending):
                raise TextureError(f"--output {output} and --format {ending[1:]} ask for different formats.")
            return cls(path, None, None, overwrite)
        if path.is_file() or (
            split_name(path)[1] and not path.is_dir() and not output.endswith(("/", os.sep))
        ):
            raise TextureError(
                f"--output {output} is neither a folder nor a file that ends in {', '.join(_ENDINGS)}. "
                "For a new folder, end it in /."
            )
        return cls(None, path, ending, overwrite)

    def check_count(self, images: int) -> None:
        if self.file and images > 1:
            raise TextureError(f"There are {images} images, so --output must be a folder.")

    def files(self, stem: Path, source: Path, raster: Raster, large: bool, maps: Sequence[str]) -> list[Path]:
        """The labels' file, and one for each of the `maps`."""
        if self.file is None:
            ending = self.ending or _suited(source, raster, large)
            labels = stem.with_name(f"{stem.name}{LABELS}{ending}")
        else:
            (name, ending), labels = split_name(self.file), self.file
            stem = labels.with_name(name)
        if ending.lower() == ".png" and len(raster.grid.shape) > 2:
            raise TextureError(
                f"A PNG holds one plane, but the image is a stack of shape {raster.grid.shape}."
            )
        ending = ".tif" if ending.lower() in _WITHOUT_FLOATS else ending.replace(".seg.", ".")
        return [labels, *(stem.with_name(f"{stem.name}-{name}{ending}") for name in maps)]


def _suited(source: Path, raster: Raster, large: bool) -> str:
    """The format that keeps the image's geometry, and that the programs for such an image read."""
    ending = split_name(source)[1].lower()
    if raster.grid.patient is not None:
        return (
            ".seg.nrrd"
            if ending.endswith((".nrrd", ".nhdr"))
            else ".mha"
            if ending in (".mha", ".mhd")
            else ".nii.gz"
        )
    if raster.grid.is_map:
        return ".tif"
    if is_zarr(source) or (large and len(raster.levels) > 1):
        return ".ome.zarr"
    return ".png" if ending in _PICTURES else ".tif"
