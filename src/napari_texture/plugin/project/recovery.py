"""Unsaved work on disk, so that a napari that is killed loses only its last seconds.

Each viewer has a folder, which it keeps locked. In it, each piece of work is an index and a bank's file for each
image, so that a stroke rewrites one image's examples however large the project is.
"""

import atexit
import json
import logging
import shutil
import threading
import time
import uuid
from collections.abc import Iterator, Mapping
from contextlib import ExitStack, suppress
from itertools import groupby
from pathlib import Path
from typing import NamedTuple
from weakref import WeakSet

from ...bank import Example, TextureBank, changed
from ...core.errors import TextureError
from ...core.files import locked, replacing
from .banks import SUFFIX, paint_of
from .private import private_folder

# Seconds from a change to its being written. Sooner loses less, and competes with live mode's run.
DELAY = 1.5
# Work that nobody has recovered is deleted after this many seconds: it holds pieces of the user's images.
_KEPT_FOR = 30 * 86400

_log = logging.getLogger(__name__)
_writers: "WeakSet[RecoveryWriter]" = WeakSet()


class Work(NamedTuple):
    """A bank that no file holds. `file` is where it was last saved."""

    title: str
    bank: TextureBank
    file: Path | None = None


class LostWork(NamedTuple):
    """What a viewer that is gone had not saved."""

    listing: Path
    title: str
    time: float

    def load(self) -> Work:
        try:
            noted = json.loads(self.listing.read_bytes())
            parts = [TextureBank.load(self.listing.with_name(name)) for name in noted["parts"]]
            names, colors = ({int(v): each for v, each in noted[key].items()} for key in ("names", "colors"))
            details = {key: noted[key] for key in ("hidden", "channel_names", "settings", "images")}
            bank = TextureBank(
                [e for part in parts for e in part.examples], names=names, colors=colors, **details
            )
            return Work(self.title, bank, noted["file"] and Path(noted["file"]))
        except (OSError, ValueError, LookupError, TypeError) as error:
            raise TextureError(f"The unsaved work on {self.title!r} cannot be read: {error}") from error

    def discard(self) -> None:
        shutil.rmtree(self.listing.parent, ignore_errors=True)


def lost_work() -> list[LostWork]:
    """What is left by viewers that are gone, latest first. What is old or empty is cleared away."""
    found: list[LostWork] = []
    with suppress(OSError):
        for folder in filter(Path.is_dir, private_folder("recovery").iterdir()):
            with suppress(OSError, TextureError), locked(folder.with_suffix(".lock"), _refuse):
                found += (own := list(_work_in(folder)))
                if not own:
                    shutil.rmtree(folder, ignore_errors=True)
    return sorted(found, key=lambda each: -each.time)


def _refuse() -> None:
    raise BlockingIOError


def _work_in(folder: Path) -> Iterator[LostWork]:
    for index in folder.glob("*/index.json"):
        with suppress(OSError, ValueError, LookupError, TypeError):
            lost = LostWork(index, str(json.loads(index.read_bytes())["title"]), index.stat().st_mtime)
            if time.time() - lost.time < _KEPT_FOR:
                yield lost
            else:
                lost.discard()


class RecoveryWriter:
    """Keeps a viewer's folder true to its unsaved work, on a thread of its own. `error` is why it last could not."""

    def __init__(self) -> None:
        self.error: Exception | None = None
        self._wanted: Mapping[str, Work] | None = None
        self._replaced: list[LostWork] = []
        self._timer: threading.Timer | None = None
        self._folder: Path | None = None
        self._claim = ExitStack()
        self._written: dict[str, str] = {}
        self._changing, self._writing = threading.Lock(), threading.Lock()
        _writers.add(self)

    def keep(self, work: Mapping[str, Work], instead_of: LostWork | None = None) -> None:
        """Soon have this work on disk, by keys that are fit for file names, and no other."""
        with self._changing:
            self._wanted = work
            self._replaced += [instead_of] if instead_of else []
            if self._timer is None and (work or self._folder):
                self._timer = threading.Timer(DELAY, self.flush)
                self._timer.daemon = True
                self._timer.start()

    def flush(self) -> None:
        """Write what is waiting, now."""
        with self._writing:
            with self._changing:
                if self._timer is not None:
                    self._timer.cancel()
                wanted, replaced, self._wanted, self._replaced, self._timer = (
                    self._wanted,
                    self._replaced,
                    None,
                    [],
                    None,
                )
            if wanted is None:
                return
            try:
                self._write(wanted)
                self.error = None
                for lost in replaced:
                    lost.discard()
            except (OSError, TextureError) as error:
                _log.debug("Unsaved strokes could not be kept for recovery.", exc_info=error)
                self.error = error

    def release(self) -> None:
        """Leave what is unsaved for another viewer to offer."""
        self.flush()
        with self._writing:
            self._claim.close()
            self._folder, self._written = None, {}

    def _write(self, wanted: Mapping[str, Work]) -> None:
        if wanted and self._folder is None:
            name = uuid.uuid4().hex
            self._claim.enter_context(locked(private_folder("recovery") / f"{name}.lock", _refuse))
            self._folder = private_folder("recovery", name)
        if self._folder is None:
            return
        for key, work in wanted.items():
            self._write_one(private_folder("recovery", self._folder.name, key), work)
        for key in self._written.keys() - wanted.keys():
            shutil.rmtree(self._folder / key, ignore_errors=True)
            del self._written[key]
        if not wanted:
            shutil.rmtree(self._folder, ignore_errors=True)
            self._claim.close()
            self._folder = None

    def _write_one(self, folder: Path, work: Work) -> None:
        bank, parts = work.bank, dict(_parts(work.bank))
        details = {"names": dict(bank.names), "colors": dict(bank.colors), "hidden": sorted(bank.hidden)}
        project = {"channel_names": bank.channel_names, "settings": bank.settings, "images": bank.images}
        file = work.file and str(work.file)
        index = json.dumps({"title": work.title, "file": file, "parts": list(parts), **details, **project})
        if self._written.get(folder.name) == index:
            return
        for name, examples in parts.items():
            if not (folder / name).exists():
                changed(bank, examples, settings={}, images=()).save(folder / name)
                (folder / name).chmod(0o600)
        with replacing(folder / "index.json") as scratch:
            scratch.touch(0o600)
            scratch.write_text(index)
        self._written[folder.name] = index
        for path in folder.glob(f"*{SUFFIX}"):
            if path.name not in parts:
                path.unlink()


def _parts(bank: TextureBank) -> Iterator[tuple[str, list[Example]]]:
    """Each image's examples, under a file name that changes when they do."""
    for source, group in groupby(bank.examples, lambda example: example.source):
        examples = list(group)
        kind = [(each.origin, each.pixels.shape, each.pixel_size, each.spacing) for each in examples]
        name = uuid.uuid5(uuid.NAMESPACE_OID, ascii((source, paint_of(examples), kind, bank.channel_names)))
        yield f"{name.hex}{SUFFIX}", examples


@atexit.register
def _flush_all() -> None:
    for writer in list(_writers):
        writer.release()
