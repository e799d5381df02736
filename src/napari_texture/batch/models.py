"""The pretrained model that a method may need: a name to download, or a folder."""

from dataclasses import replace
from pathlib import Path
from typing import Any

from .listener import Listener
from .receipts import stamp


def fetch_model(method: Any, listener: Listener) -> None:
    """Download it before the first image, so that a failure is told once and not for each."""
    if hasattr(method, "download_size") and (size := method.download_size()):
        with listener.task(f"Downloading {method.model} ({size / 1e6:,.0f} MB)") as report:
            method.download(progress=report)


def for_workers(method: Any) -> Any:
    """The method with its folder's whole path, since a cluster's workers were started elsewhere."""
    folder = _folder(method)
    return replace(method, model=str(folder)) if folder else method


def model_stamp(method: Any) -> list[str]:
    """Changes when a folder's model is trained anew."""
    folder = _folder(method)
    return [stamp(file) for file in sorted(folder.glob("*.safetensors"))] if folder else []


def _folder(method: Any) -> Path | None:
    folder = Path(getattr(method, "model", "")).expanduser()
    return folder.absolute() if hasattr(method, "download_size") and folder.is_dir() else None
