"""What a project notes of each painted image, in its bank's `images`. docs/bank-format.md lists the keys."""

import json
import os
import re
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import asdict, dataclass, field, replace
from functools import cache
from pathlib import Path, PureWindowsPath
from typing import Any

from napari.layers import Image

from ...bank import TextureBank, changed
from ...layers.script import origin_of
from ...run import Origin, Reading
from .private import seal

OUR_READER = "napari-texture"

# A web address, a network share, or one of GDAL's virtual file systems.
_REMOTE = re.compile(r"[\\/]{2}|[\\/]vsi|[\\/]\?\?|.*://", re.IGNORECASE | re.DOTALL)


@dataclass(frozen=True)
class ImageRecord:
    """`layers` has the image, or each of its channels. `relative` is `path` as seen from the project's file."""

    source: str
    path: str | None = None
    relative: str | None = None
    layers: tuple[Origin, ...] = ()
    reading: Reading = field(default_factory=Reading)
    scale: tuple[float, ...] | None = None
    units: tuple[str, ...] | None = None
    shapes: dict[str, Any] | None = None
    within: dict[str, Any] | None = None
    folder: str | None = None
    open: bool = False
    seal: str | None = None

    @classmethod
    def of(cls, images: Sequence[Image], reading: Reading, **more: Any) -> "ImageRecord":
        """Of layers that the user has open. It has yet to be `sealed`."""
        first = images[0]
        origins = tuple(replace(each, path=_absolute(each.path)) for each in map(origin_of, images))
        size: dict[str, Any] = {
            "scale": tuple(map(float, first.scale)),
            "units": tuple(map(str, first.units)),
        }
        return cls(first.name, origins[0].path, None, origins, reading, **size | more, open=True)

    @classmethod
    def from_json(cls, data: dict[str, Any]) -> "ImageRecord":
        """A key that is unknown, or that holds something else than it should, is passed over."""
        from pydantic import ValidationError

        values = {"source": ""} | data
        try:
            record = _adapter().validate_python(values)
        except ValidationError as error:
            bad = {each["loc"][0] for each in error.errors()}
            record = _adapter().validate_python(
                {"source": ""} | {k: v for k, v in data.items() if k not in bad}
            )
        if record.path and not record.layers:
            record = replace(record, layers=(Origin(record.source, record.path),))
        return record

    def to_json(self) -> dict[str, Any]:
        return json.loads(json.dumps(asdict(self)))

    @property
    def is_own(self) -> bool:
        """Whether this user noted its paths. Those in anyone else's file are not touched without asking."""
        return self.seal is not None and self.seal == self.sealed().seal

    @property
    def paths(self) -> list[str]:
        return list(dict.fromkeys(each.path for each in self.layers if each.path))

    @property
    def can_open(self) -> bool:
        """False for an image that was made in napari, or by a script."""
        return bool(self.layers) and all(each.path or each.sample for each in self.layers)

    def sealed(self) -> "ImageRecord":
        opens = [(each.path, each.reader, each.sample) for each in self.layers]
        return replace(self, seal=seal([self.path, self.relative, self.folder, opens]))

    def moved_to(self, path: Path) -> "ImageRecord":
        """With its image at `path`. Its other files, and its folder, are taken to have moved alike."""

        def moved(other: str | None) -> str | None:
            if other is None or self.path is None or other == self.path:
                return other and str(path)
            with suppress(ValueError):  # on another drive
                return os.path.normpath(path.parent / os.path.relpath(_here(other), _here(self.path).parent))
            return other

        layers = tuple(replace(each, path=moved(each.path)) for each in self.layers)
        return replace(self, path=str(path), relative=None, layers=layers, folder=moved(self.folder)).sealed()

    def trusted(self) -> "ImageRecord":
        """Someone else's, once the user has agreed: only local paths are left, and only this plugin reads them."""
        if self.is_own:
            return self
        layers = tuple(
            Origin(
                e.name,
                e.path and _local(e.path),
                OUR_READER,
                e.sample if OUR_READER in (e.sample or ())[:1] else None,
            )
            for e in self.layers
        )
        relative = self.relative if self.relative and _local(self.relative) == self.relative else None
        path = layers[0].path if layers else None
        relative = path if path and not PureWindowsPath(path).root else relative
        return replace(self, path=path, relative=relative, layers=layers, folder=None).sealed()

    def located(self, folders: Sequence[Path]) -> "ImageRecord":
        """If the image is not where it was, it is looked for as seen from these folders, and in them."""
        if self.path is None or not self.is_own or (Path(self.path).is_absolute() and _is_there(self.path)):
            return self
        names = [*filter(None, [self.relative]), _here(self.path).name]
        places = (Path(os.path.normpath(folder / name)) for folder in folders for name in names)
        return next((self.moved_to(place) for place in places if _is_there(place)), self)

    @property
    def is_missing(self) -> bool:
        return not all(Path(path).is_absolute() and _is_there(path) for path in self.paths)


def records_of(bank: TextureBank) -> list[ImageRecord]:
    return [ImageRecord.from_json(each) for each in bank.images]


def for_file(bank: TextureBank, project: Path, earlier: Path | None) -> TextureBank:
    """With each of the user's own images also noted as seen from the project's file, so that both can move."""
    records = [each.located([earlier.parent] if earlier else []) for each in records_of(bank)]
    for index, record in enumerate(records):
        if record.path and record.is_own:
            with suppress(ValueError):  # on another drive
                relative = Path(os.path.relpath(record.path, project.absolute().parent)).as_posix()
                records[index] = replace(record, relative=relative).sealed()
    return changed(bank, images=[each.to_json() for each in records])


@cache
def _adapter() -> Any:
    from pydantic import TypeAdapter  # slow to import

    return TypeAdapter(ImageRecord)


def _absolute(path: str | None) -> str | None:
    return path if path is None or "://" in path else str(Path(path).absolute())


def _here(path: str) -> Path:
    """A path that may have been written on Windows."""
    return Path(PureWindowsPath(path).as_posix())


def _local(path: str) -> str:
    """Only the name is kept of a path that would reach the network, so that it is looked for beside the project."""
    return _here(path).name.replace("\0", "") or "image" if _REMOTE.match(path) or "\0" in path else path


def points_elsewhere(path: str) -> bool:
    """Whether a file is XML, as a VRT and the description of a map server are, which may name any address."""
    with suppress(OSError), Path(path).open("rb") as file:
        return (
            re.search(rb"<(VRTDataset|GDAL_|WCS_|WMT|Capabilities|GDALTileIndex)", file.read(4096), re.I)
            is not None
        )
    return False


def _is_there(path: str | Path) -> bool:
    """Devices and pipes do not count: reading one may never end."""
    return os.path.isfile(path) or os.path.isdir(path)  # noqa: PTH112, PTH113, as they never raise
