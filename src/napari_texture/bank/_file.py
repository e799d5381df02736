"""The ``.textures`` file: a zip of one JSON manifest and plain arrays. docs/bank-format.md specifies it."""

import io
import json
import math
import os
import zipfile
import zlib
from collections.abc import Mapping, Sequence
from dataclasses import asdict
from tokenize import TokenError
from typing import Any

import numpy as np

from ..core.errors import TextureError
from ..core.files import replacing
from ..core.spacing import check_spacing
from ._example import MAX_BYTES, Example, PixelSize

FORMAT = "napari-texture bank"
VERSION = 2

_MANIFEST = "manifest.json"
_MAX_MANIFEST_BYTES = 2**26
_OPTIONAL = {"channel_names": list, "settings": dict, "images": list}
_ARRAYS = {"pixels": "biuf", "valid": "b", "labels": "iu"}
_DAMAGE = (
    *(zipfile.BadZipFile, zlib.error, EOFError, TokenError, SyntaxError, RuntimeError),
    *(LookupError, TypeError, ValueError, OverflowError),
)

# The examples, and the other keywords of `TextureBank`.
Contents = tuple[Sequence[Example], Mapping[str, Any]]


def write(path: str | os.PathLike[str], examples: Sequence[Example], details: Mapping[str, Any]) -> None:
    names, colors, hidden = (details[key] for key in ("names", "colors", "hidden"))
    values = sorted({*names, *colors, *hidden, *(value for example in examples for value in example.painted)})
    manifest = {
        "format": FORMAT,
        "version": VERSION,
        "channels": examples[0].pixels.shape[-1],
        **{key: details[key] for key in _OPTIONAL},
        "classes": [
            {"value": v, "name": names.get(v), "color": colors.get(v), "hidden": v in hidden} for v in values
        ],
        "examples": [
            {
                "source": example.source,
                "source_shape": example.source_shape,
                "origin": example.origin,
                "pixel_size": example.pixel_size and asdict(example.pixel_size),
                "spacing": example.spacing,
            }
            for example in examples
        ],
    }
    text = json.dumps(manifest, indent=1)
    if len(text) > _MAX_MANIFEST_BYTES:
        raise _too_large(f"The manifest of {path}", len(text), _MAX_MANIFEST_BYTES)
    with replacing(path) as scratch, zipfile.ZipFile(scratch, "w", zipfile.ZIP_DEFLATED) as archive:
        archive.writestr(_MANIFEST, text)
        for index, example in enumerate(examples):
            for name in _ARRAYS:
                with archive.open(f"examples/{index}/{name}.npy", "w", force_zip64=True) as member:
                    np.lib.format.write_array(member, getattr(example, name), (1, 0), allow_pickle=False)


def read(path: str | os.PathLike[str]) -> Contents:
    try:
        with open(path, "rb") as file:  # noqa: PTH123
            if file.read(2) != b"PK":
                raise TextureError(f"{path} is not a texture bank: it is empty, or not a zip archive.")
            with zipfile.ZipFile(file) as archive:
                return _read_archive(archive, path)
    except TextureError:
        raise
    except OSError as error:
        raise TextureError(f"Cannot read the bank {path}: {error.strerror or error}.") from error
    except _DAMAGE as error:
        raise TextureError(f"The bank {path} is truncated or damaged ({error}). Use another copy.") from error


def _read_archive(archive: zipfile.ZipFile, path: str | os.PathLike[str]) -> Contents:
    unpacked = sum(member.file_size for member in archive.infolist())
    if unpacked > MAX_BYTES + _MAX_MANIFEST_BYTES:
        raise _too_large(path, unpacked, MAX_BYTES)
    manifest = None
    if _MANIFEST in archive.namelist():
        if (size := archive.getinfo(_MANIFEST).file_size) > _MAX_MANIFEST_BYTES:
            raise _too_large(f"The manifest of {path}", size, _MAX_MANIFEST_BYTES)
        manifest = json.loads(_unpack(archive, _MANIFEST))
    if not isinstance(manifest, dict) or manifest.get("format") != FORMAT:
        raise TextureError(f"{path} is not a texture bank: it is a zip archive without a bank's manifest.")
    if manifest["version"] > VERSION:
        raise TextureError(
            f"{path} was saved by a newer napari-texture (format version {manifest['version']}; this one reads "
            f"up to {VERSION}). Upgrade napari-texture to open it."
        )
    examples = [
        _read_example(archive, index, entry, manifest["channels"])
        for index, entry in enumerate(manifest["examples"])
    ]
    names, colors = (
        {entry["value"]: entry[key] for entry in manifest["classes"] if entry[key] is not None}
        for key in ("name", "color")
    )
    hidden = [entry["value"] for entry in manifest["classes"] if entry.get("hidden")]
    details = {key: manifest[key] for key in _OPTIONAL if manifest.get(key) is not None}
    if wrong := [key for key, value in details.items() if not isinstance(value, _OPTIONAL[key])]:
        raise ValueError(f"its {wrong[0]} cannot be read")
    return examples, {"names": names, "colors": colors, "hidden": hidden, **details}


def _too_large(what: object, size: int, limit: int) -> TextureError:
    return TextureError(
        f"{what} would unpack to {size / 2**20:,.0f} MiB, past the limit of {limit / 2**20:,.0f} MiB."
    )


def _unpack(archive: zipfile.ZipFile, name: str) -> bytes:
    """Read a member, and no more than the size that it declares."""
    entry = archive.getinfo(name)
    if entry.compress_type not in (zipfile.ZIP_STORED, zipfile.ZIP_DEFLATED):
        raise ValueError(f"{name} is neither stored nor deflated")
    with archive.open(entry) as member:
        return member.read(entry.file_size + 1)


def _read_example(archive: zipfile.ZipFile, index: int, entry: dict[str, Any], channels: int) -> Example:
    pixels, valid, labels = (
        _read_array(archive, f"examples/{index}/{name}.npy", kinds) for name, kinds in _ARRAYS.items()
    )
    origin, source_shape = (tuple(map(int, entry[key])) for key in ("origin", "source_shape"))
    spacing = check_spacing(entry.get("spacing"), source_shape)
    if not (
        labels.ndim == (3 if spacing else 2)
        and labels.shape == valid.shape
        and pixels.shape == (*labels.shape, channels)
    ):
        raise ValueError(f"the arrays of example {index} do not match")
    if pixels.size == 0 or labels[~valid].any() or not np.isfinite(pixels[valid]).all():
        raise ValueError(f"example {index} has missing data where it should not")
    if not len(origin) == len(source_shape) >= 2 or min(origin) < 0:
        raise ValueError(f"example {index} has no place in its image")
    pixel_size = None if entry["pixel_size"] is None else PixelSize(**entry["pixel_size"])
    return Example(pixels, valid, labels, origin, source_shape, str(entry["source"]), pixel_size, spacing)


def _read_array(archive: zipfile.ZipFile, name: str, kinds: str) -> np.ndarray:
    """Read an array without trusting its header: `np.load` would allocate whatever size that claims."""
    data = _unpack(archive, name)
    stream = io.BytesIO(data)
    if np.lib.format.read_magic(stream) != (1, 0):
        raise ValueError(f"{name} is not a version 1.0 .npy array")
    shape, fortran_order, dtype = np.lib.format.read_array_header_1_0(stream)
    if dtype.kind not in kinds:
        raise ValueError(f"{name} holds {dtype}")
    if math.prod(shape) * dtype.itemsize != len(data) - stream.tell():
        raise ValueError(f"{name} does not hold the {shape} values that it declares")
    array = np.frombuffer(data, dtype, offset=stream.tell()).reshape(
        shape, order="F" if fortran_order else "C"
    )
    return array.astype(dtype.newbyteorder("="), copy=False)
