"""Finding a pretrained model's files: in a folder, in the hub's cache, or on the hub."""

import json
import logging
from importlib.util import find_spec
from pathlib import Path
from typing import Any

from ...core.errors import TextureError, require
from ...core.progress import Progress

_CONFIG = "config.json"
# Other formats of weights are pickles, which can run code when they are opened.
_WEIGHTS = "model.safetensors"
_INDEX = "model.safetensors.index.json"
PURPOSE = 'The method "deep"'


def download_size(model: str) -> int:
    """The bytes that must be downloaded before `model` can be used."""
    return 0 if _at_hand(model) else sum(_remote_files(model).values())


def fetch(model: str, progress: Progress) -> Path:
    """The folder that holds `model`, once it has been downloaded if need be."""
    if folder := _at_hand(model):
        return folder
    files = _remote_files(model)
    total, done = sum(files.values()), 0
    logging.getLogger("napari_texture").warning(
        "Downloading %s (%.0f MB) from Hugging Face. This happens once.", model, total / 1e6
    )
    for name, size in files.items():
        path = _download(model, name, progress.part(done / total, (done + size) / total))
        done += size
    return path.parent


def _at_hand(model: str) -> Path | None:
    if find_spec("torch") is None:  # nothing is downloaded in vain
        require("torch", "deep", PURPOSE)
    folder = Path(model).expanduser()
    if model.strip() and folder.is_dir():
        if not _is_complete(folder):
            raise TextureError(
                f"The folder {model} does not hold a {_CONFIG} and its {_WEIGHTS}. "
                "Only safetensors are loaded, since other weights can run code."
            )
        return folder
    hub = require("huggingface_hub", "deep", PURPOSE)
    try:
        require("huggingface_hub.utils", "deep", PURPOSE).validate_repo_id(model)
    except ValueError:
        raise TextureError(
            f"The model {model!r} is neither a folder nor a name on Hugging Face, such as facebook/dinov2-small."
        ) from None
    config = hub.try_to_load_from_cache(model, _CONFIG)
    return Path(config).parent if isinstance(config, str) and _is_complete(Path(config).parent) else None


def _is_complete(folder: Path) -> bool:
    weights = _shards(folder / _INDEX) if (folder / _INDEX).is_file() else [_WEIGHTS]
    return all((folder / name).is_file() for name in (_CONFIG, *weights))


def _shards(index: Path) -> list[str]:
    try:
        names = sorted(set(json.loads(index.read_bytes())["weight_map"].values()))
        if all(name.endswith(".safetensors") and Path(name).name == name for name in names):
            return names
    except (ValueError, LookupError, TypeError, AttributeError):
        pass
    raise TextureError(f"{index} is not a list of safetensors files.")


def _remote_files(model: str) -> dict[str, int]:
    """The size of each file that is needed."""
    config = _size(model, _CONFIG)
    if config is None:
        raise TextureError(
            f"There is no folder {model}, and Hugging Face has no public model of that name. Check its spelling."
        )
    names = [_WEIGHTS]
    if _size(model, _WEIGHTS) is None:
        if _size(model, _INDEX) is None:
            raise TextureError(
                f"The model {model} has no {_WEIGHTS}. Only safetensors are loaded, since other weights can run code."
            )
        names = _shards(_download(model, _INDEX, Progress()))
    return {_CONFIG: config} | {name: _size(model, name) or 0 for name in names}


def _size(model: str, name: str) -> int | None:
    """None if the hub says that there is no such file."""
    hub = require("huggingface_hub", "deep", PURPOSE)
    try:
        return int(hub.get_hf_file_metadata(hub.hf_hub_url(model, name)).size or 1)
    except Exception as error:  # those of the connection differ between the hub's versions
        if getattr(getattr(error, "response", None), "status_code", None) in (401, 403, 404):
            return None
        raise _unreachable(model, error) from error


def _download(model: str, name: str, progress: Progress) -> Path:
    hub = require("huggingface_hub", "deep", PURPOSE)
    cancellations: list[Exception] = []

    class Bar(require("huggingface_hub.utils", "deep", PURPOSE).tqdm):  # type: ignore[misc]
        received = 0.0

        def update(self, n: float | None = 1) -> Any:
            self.received += n or 0
            try:
                progress(self.received / max(self.total or 1, self.received))
            except Exception as error:
                cancellations.append(error)
                raise
            return super().update(n)

    try:
        return Path(hub.hf_hub_download(model, name, tqdm_class=Bar))
    except Exception as error:
        if cancellations:
            raise cancellations[0] from None
        raise _unreachable(model, error) from error


def _unreachable(model: str, error: Exception) -> TextureError:
    cause = str(error).strip().partition("\n")[0] or type(error).__name__
    return TextureError(
        f"The model {model} is not on this computer, and could not be downloaded from Hugging Face ({cause}). "
        f"Connect to the internet once, or copy its {_CONFIG} and {_WEIGHTS} into a folder and give that as the model."
    )
