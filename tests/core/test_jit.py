import pickle

import numba
import pytest
from numba.core.caching import IndexDataCacheFile

from napari_texture.core import jit


def double(x):
    return 2 * x


@pytest.fixture
def cache(tmp_path, monkeypatch):
    monkeypatch.setattr(numba.config, "CACHE_DIR", str(tmp_path))
    return tmp_path


def is_cached():
    kernel = jit.kernel(double)
    assert kernel(2) == 4
    return bool(kernel.stats.cache_hits)


@pytest.mark.parametrize("ending", ["nbi", "nbc"])
@pytest.mark.parametrize(
    "content", [b"", bytes(500), pickle.dumps(numba.__version__) + b"cbuiltins\nRenamed\n."]
)
def test_a_damaged_cache_is_compiled_anew_and_mended(cache, ending, content):
    assert not is_cached()
    (file,) = cache.rglob(f"*.{ending}")
    file.write_bytes(content)
    assert [is_cached(), is_cached()] == [False, True]


def test_a_full_disk_stops_no_kernel_and_leaves_no_index(cache, monkeypatch):
    def full(*_):
        raise OSError(28, "No space left on device")

    monkeypatch.setattr(IndexDataCacheFile, "_save_data", full)
    assert not is_cached()
    assert not list(cache.rglob("*.nbi"))
