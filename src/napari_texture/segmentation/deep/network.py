"""A pretrained network that describes each cell of a colour picture."""

import inspect
import threading
from functools import cached_property, lru_cache
from pathlib import Path
from typing import Any

import numpy as np

from ...core.errors import TextureError, require
from ...core.matrices import mix
from ...core.progress import SILENT, Progress
from .download import PURPOSE, fetch

_CONVOLUTION_STRIDE = (
    16  # of a convolutional network's stages, the one whose cells are this many pixels is used
)
_CHANNELS = 3
# A learner would tell strokes apart by where they lie in their windows. So this many directions are taken out of the
# features: those that follow the slowest few waves across a picture of noise, `_PROBE` cells wide.
_POSITIONS = 12
_WAVES = 6
_PROBE = 32
# torch spreads one picture over all cores, so tiles take turns. That also bounds their memory.
_BUSY = threading.Lock()


class PretrainedNetwork:
    """A vision transformer or a convolutional network from transformers, on a GPU if there is one."""

    def __init__(self, folder: Path, name: str) -> None:
        torch, transformers = (require(each, "deep", PURPOSE) for each in ("torch", "transformers"))
        self._torch, self._name = torch, name
        self._device = (
            "cuda" if torch.cuda.is_available() else "mps" if torch.backends.mps.is_available() else "cpu"
        )
        logging = transformers.logging
        had_bars = logging.is_progress_bar_enabled()
        logging.disable_progress_bar()
        try:
            model = transformers.AutoModel.from_pretrained(
                folder, use_safetensors=True, trust_remote_code=False, local_files_only=True
            )
        except Exception as error:  # each architecture has its own
            raise self._unusable(error) from error
        finally:
            if had_bars:
                logging.enable_progress_bar()
        self._model = getattr(model, "vision_model", model).float().eval().to(self._device)
        arguments = inspect.signature(self._model.forward).parameters
        if (
            "pixel_values" not in arguments
            or getattr(self._model.config, "num_channels", _CHANNELS) != _CHANNELS
        ):
            raise TextureError(f"The model {name} is not one for colour images.")
        self._options = {key: True for key in ("interpolate_pos_encoding",) if key in arguments}
        patch = getattr(self._model.config, "patch_size", None)
        self._stride = patch if isinstance(patch, int) and patch >= 8 else _CONVOLUTION_STRIDE

    def tokens(self, picture: np.ndarray, cell: int) -> np.ndarray:
        """(features, rows, columns), for each `cell` × `cell` pixels of a standardised (3, ...) picture."""
        tokens, directions = self._tokens(picture, cell), self._positions
        return tokens - mix(directions.T, mix(directions, tokens))

    def _tokens(self, picture: np.ndarray, cell: int) -> np.ndarray:
        torch, grid = self._torch, [size // cell for size in picture.shape[1:]]
        with _BUSY, torch.inference_mode():
            pixels = torch.nn.functional.interpolate(
                torch.from_numpy(np.ascontiguousarray(picture))[None].to(self._device),
                [count * self._stride for count in grid],
                mode="bicubic",
                antialias=self._device != "mps",
            )
            try:
                states = self._model(pixel_values=pixels, output_hidden_states=True, **self._options)
                return self._on_grid(states, grid).float().cpu().numpy()
            except (RuntimeError, ValueError, TypeError, AttributeError) as error:
                raise self._unusable(error) from error

    @cached_property
    def _positions(self) -> np.ndarray:
        """Orthonormal rows: the directions in which tokens say where in their window they are, whatever it shows."""
        noise = np.random.default_rng(0).standard_normal((_CHANNELS, 4 * _PROBE, 4 * _PROBE), np.float32)
        tokens = self._tokens(noise, 4)
        waves = np.cos(np.pi * np.outer(np.arange(_WAVES), np.arange(_PROBE) + 0.5) / _PROBE)
        trends = np.einsum("fyx,iy,jx->ijf", tokens, waves, waves).reshape(-1, len(tokens))[1:]
        return np.linalg.svd(trends, full_matrices=False)[2][: min(_POSITIONS, len(tokens) // 4)].astype(
            np.float32
        )

    def _on_grid(self, states: Any, grid: list[int]) -> Any:
        last = states.last_hidden_state[0]
        if last.ndim == 2 and len(last) >= grid[0] * grid[1]:  # class and register tokens come first
            return last[-grid[0] * grid[1] :].T.reshape(-1, *grid)
        stages = getattr(states, "reshaped_hidden_states", None) or states.hidden_states
        fitting = [each[0] for each in stages if list(each.shape[2:]) == grid]
        if not fitting:
            raise ValueError("none of its layers gives a map of the picture")
        return fitting[-1]

    def _unusable(self, error: Exception) -> TextureError:
        cause = str(error).strip().partition("\n")[0]
        return TextureError(f"The model {self._name} cannot be used: {cause}")


def network_named(model: str, progress: Progress = SILENT) -> PretrainedNetwork:
    """The network of a name on the hub or a folder."""
    require("torch", "deep", PURPOSE)
    folder = fetch(model, progress)
    with _BUSY:
        return _loaded(folder, model, max(each.stat().st_mtime_ns for each in folder.glob("*.safetensors")))


@lru_cache(1)
def _loaded(folder: Path, name: str, _modified: int) -> PretrainedNetwork:
    """Loading takes seconds, and the weights never change, so the last network stays."""
    return PretrainedNetwork(folder, name)
