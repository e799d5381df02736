import numpy as np
import pytest

from napari_texture.io import reading


@pytest.fixture
def noise():
    """Makes arrays of a shape and dtype, with values from 1 to 250."""
    return lambda *shape, dtype=np.uint8: np.random.default_rng(0).integers(1, 251, shape).astype(dtype)


@pytest.fixture(params=["in memory", "lazy"])
def lazy(request, monkeypatch):
    """Runs a test twice: once with its small files read at once, and once with them left on disk."""
    if request.param == "lazy":
        monkeypatch.setattr(reading, "SMALL", 0)
        monkeypatch.setattr(reading, "_CHUNK", 32)
    return request.param == "lazy"
