"""The folder that is private to the user, and the seal by which their own projects are known."""

import hashlib
import hmac
import json
import os
import secrets
from contextlib import suppress
from pathlib import Path
from typing import Any

from ...core.errors import TextureError
from ...core.files import replacing


def private_folder(*names: str) -> Path:
    """A folder in the user's own, made so that nobody else can read it."""
    from platformdirs import user_state_path

    folder = Path(os.environ.get("NAPARI_TEXTURE_HOME") or user_state_path("napari-texture", appauthor=False))
    folder.mkdir(0o700, parents=True, exist_ok=True)
    for name in names:
        (folder := folder / name).mkdir(0o700, exist_ok=True)
    return folder


def seal(content: Any) -> str | None:
    """A mark on JSON values that only this user can make. None if the private folder cannot be used."""
    with suppress(OSError, TextureError):
        path = private_folder() / "key"
        if not path.is_file():
            with replacing(path) as scratch:
                scratch.touch(0o600)
                scratch.write_bytes(secrets.token_bytes(32))
        return hmac.new(path.read_bytes(), json.dumps(content).encode(), hashlib.sha256).hexdigest()
    return None
