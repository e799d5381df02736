"""Knowing a finished output from a partial, stale or foreign one, so that a command can simply be run again.

A job writes into a hidden work folder. When all is written, a receipt notes the job and the size and time of each
file, and only then are the files moved into place. An output counts as finished if its receipt names this very
job and its files are still as noted.
"""

import hashlib
import json
import os
import shutil
from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import contextmanager, suppress
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np

from .. import __version__
from ..bank import TextureBank
from ..core.errors import TextureError
from ..core.files import locked, replacing
from ..io.rasters import files_of, itksnap
from ..io.rasters.gdal import remove_sidecars
from ..io.rasters.omezarr import is_zarr

_HIDDEN = ".napari-texture"


def digest(*parts: object) -> str:
    """A short name for values whose ``repr`` tells them apart."""
    return hashlib.sha256(ascii(parts).encode()).hexdigest()[:24]


def digest_of_bank(bank: TextureBank) -> str:
    content = hashlib.sha256()
    for example in bank.examples:
        for array in (example.pixels, example.valid, example.labels):
            content.update(np.ascontiguousarray(array).data)
    places = [
        (e.pixels.shape, e.pixels.dtype.name, e.origin, e.source, e.pixel_size, e.spacing)
        for e in bank.examples
    ]
    classes = dict(bank.names), dict(bank.colors), sorted(bank.hidden)
    return digest(content.hexdigest(), places, classes, bank.channel_names)


def stamp(path: Path) -> str:
    """Changes when a file does, or any file of the image that a folder is. Moving it does not change it."""
    # Results may be written into a DICOM folder, so only its DICOM counts.
    found = (
        (file.relative_to(path).as_posix(), file.stat())
        for file in (files_of(path) if path.is_dir() else [path])
    )
    return digest(
        [(name, status.st_size, status.st_mtime_ns) for name, status in found if _HIDDEN not in name]
    )


def source_stamp(path: Path) -> str:
    """`stamp`, of the files that an image points to as well. QGIS adds statistics and overviews as it shows one."""
    if not path.exists():  # within a zip
        return stamp(next(filter(Path.exists, path.parents)))
    parts = [] if path.is_dir() else files_of(path)[1:]
    return digest(
        stamp(path), [stamp(part) for part in parts if not part.name.endswith((".aux.xml", ".ovr"))]
    )


def results_in(folder: Path) -> set[str]:
    """The names of the files in a folder that were written with a receipt."""
    return {name for receipt in (folder / _HIDDEN).glob("*.json") for name in _read(receipt)[1]}


def _read(receipt: Path) -> tuple[str, dict[str, str]]:
    try:
        noted = json.loads(receipt.read_bytes())
        return noted["job"], dict(noted["files"])
    except (OSError, ValueError, KeyError, TypeError):
        return "", {}


@dataclass(frozen=True)
class PendingOutputs:
    """The outputs of one job, which lie in one folder. `job` is a `digest` of all that decides their content.

    `released_job` gives the name that version 0.1.0 had for it, which its receipts hold.
    """

    outputs: Sequence[Path]
    job: str
    released_job: Callable[[], str | None] = lambda: None

    @contextmanager
    def claimed(self, waiting: Callable[[], object]) -> Iterator[None]:
        """Keep other commands away from these outputs. `waiting` is called while another has them."""
        self._receipt.parent.mkdir(exist_ok=True)
        with locked(self._receipt.with_suffix(".lock"), waiting):
            yield

    @property
    def has_work(self) -> bool:
        return self._partial.exists()

    @property
    def tiles(self) -> Path:
        """A folder for what the job can carry on from. It never holds anything of another job's."""
        return self._work / "tiles"

    def draft(self, output: Path) -> Path:
        """Where to write an output, for `finish` to move it into place with any files beside it."""
        return self._drafts / output.name

    def is_finished(self) -> bool:
        intact = self._intact()
        return bool(intact) and intact == set(_read(self._receipt)[1])

    def start(self, overwrite: bool) -> None:
        """Check that nothing would be lost, and clear away what cannot be carried on from."""
        self.check(overwrite)
        self._work.mkdir(parents=True, exist_ok=True)
        for other in self._partial.iterdir():
            if other != self._work:
                shutil.rmtree(other)
        shutil.rmtree(self._drafts, ignore_errors=True)
        self._drafts.mkdir()

    @property
    def review(self) -> dict[str, Any]:
        """What `finish` was told of the result."""
        with suppress(OSError, ValueError, KeyError, TypeError):
            return dict(json.loads(self._receipt.read_bytes())["review"])
        return {}

    def finish(self, overwrite: bool, review: Mapping[str, Any] | None = None) -> None:
        """Move the drafts into place, the first output last."""
        self.check(overwrite)
        drafts = sorted(self._drafts.iterdir(), key=lambda draft: draft.name == self.outputs[0].name)
        with replacing(self._receipt) as scratch:
            files = {draft.name: stamp(draft) for draft in drafts}
            scratch.write_text(json.dumps({"job": self.job, "files": files, "review": review or {}}))
        for output in self.outputs:
            remove_sidecars(output)
            itksnap.write_descriptions(output, None)
        for draft in drafts:
            target = self.outputs[0].with_name(draft.name)
            if target.is_dir():  # a folder cannot be replaced in one step
                target.replace(self._work / f"earlier-{os.urandom(4).hex()}")
            draft.replace(target)
        self.tidy()

    def tidy(self, *, unless_useful: bool = False) -> None:
        """Remove the work folder, `unless_useful` to a later run for the tiles that it holds."""
        if not (unless_useful and self.tiles.exists()):
            shutil.rmtree(self._partial, ignore_errors=True)

    def check(self, overwrite: bool) -> None:
        """Refuse to replace anything but this job's own files."""
        intact = self._intact()
        for output in self.outputs:
            if output.is_dir() and not is_zarr(output):
                raise TextureError(f"{output} is a folder that is no OME-Zarr. Choose another name.")
            if output.exists() and not overwrite and output.name not in intact:
                raise TextureError(
                    f"{output} exists, and is not the result of this image, bank and options. "
                    "Pass --overwrite to replace it, or choose another --output."
                )

    def _intact(self) -> set[str]:
        """The names of the files that this job wrote, and that are unchanged since."""
        job, files = _read(self._receipt)
        is_ours = files and (job == self.job or job == self.released_job())
        there = (self.outputs[0].parent / name for name in files if is_ours)
        return {path.name for path in there if path.exists() and stamp(path) == files.get(path.name)}

    @property
    def _receipt(self) -> Path:
        return self.outputs[0].parent / _HIDDEN / f"{self.outputs[0].name}.json"

    @property
    def _partial(self) -> Path:
        return self._receipt.with_suffix(".partial")

    @property
    def _work(self) -> Path:
        # A finished result outlasts an upgrade, but two versions' tiles must not meet in one.
        return self._partial / digest(self.job, __version__)

    @property
    def _drafts(self) -> Path:
        return self._work / "drafts"
