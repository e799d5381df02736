"""Options, progress, threads and compiling."""

import os
import subprocess
import sys
import threading
from dataclasses import dataclass
from typing import Literal

import numba
import numpy as np
import pytest

import napari_texture as nt
from napari_texture.core import jit
from napari_texture.core.errors import require
from napari_texture.core.options import Method, method_table, option, resolve
from napari_texture.core.progress import Progress
from napari_texture.core.threads import in_background, spread, thread_count


@dataclass(frozen=True, kw_only=True)
class Plain(Method):
    """Does one thing."""

    name = "default"
    order: int | Literal["auto"] = option(2, "Size.", low=1, high=9)


@dataclass(frozen=True, kw_only=True)
class Fancy(Plain):
    exact: bool = option(False, "Exact.")
    heat: float = option(1.0, "Heat.", low=0)


@pytest.mark.parametrize(
    "wrong", [{"order": 0}, {"order": 2.5}, {"order": True}, {"order": "big"}, {"exact": 1}, {"heat": np.inf}]
)
def test_an_option_refuses_what_it_does_not_take(wrong):
    with pytest.raises(nt.TextureError, match=f"{next(iter(wrong))} must be"):
        Fancy(**wrong)


def test_options_are_read_from_text_and_from_numpy():
    order, exact, heat = Fancy.options()
    assert [order.parse("Auto"), order.parse("7"), exact.parse("yes"), heat.parse("1e-3")] == [
        "auto",
        7,
        True,
        0.001,
    ]
    assert repr(Fancy(order=np.int8(3), heat=2)) == "Fancy(order=3, exact=False, heat=2.0)"


def test_the_same_model_for_another_verb_is_accepted_unless_an_option_would_be_lost():
    @dataclass(frozen=True, kw_only=True)
    class Twin(Method):
        name = "default"
        order: int = option(5, "Size.")

    assert resolve(Fancy(order=8), method_table(Twin), "verb") == Twin(order=8)
    with pytest.raises(nt.TextureError, match="cannot use exact"):
        resolve(Fancy(exact=True), method_table(Twin), "verb")


def test_parts_of_a_progress_nest_and_never_fall():
    seen = []
    progress = Progress(seen.append)
    progress.part(0.5, 1).part(0, 0.5)(0.5)
    progress(0.1)
    assert seen == [0.625, 0.625]


def test_spread_keeps_order_reports_on_the_callers_thread_and_does_not_nest():
    reporters = set()
    progress = Progress(lambda _: reporters.add(threading.current_thread()))
    with nt.use_threads(3):
        assert spread(lambda n: (n, thread_count()), range(20), progress) == [(n, 1) for n in range(20)]
    assert reporters == {threading.current_thread()}


def test_a_kernel_compiles_without_a_cache_where_none_is_writable(monkeypatch):
    monkeypatch.setattr(numba.core.caching.CacheImpl, "_locator_classes", [])
    seen = []
    listener = type(
        "Listener", (jit._Compilations,), {"on_start": lambda *_: seen.append(jit.is_compiling())}
    )
    with numba.core.event.install_listener("numba:compile", listener()):
        assert jit.kernel(lambda x: x + 1)(1) == 2
    assert seen == [True]
    assert not jit.is_compiling()


def test_importing_the_package_loads_nothing_heavy():
    script = (
        "import sys, napari_texture; print(sorted({'numba', 'numpy', 'napari', 'dask'} & set(sys.modules)))"
    )
    assert subprocess.check_output([sys.executable, "-c", script], env=os.environ, text=True).strip() == "[]"


def test_every_public_name_exists():
    assert all(getattr(nt, name) is not None for name in nt.__all__)


def test_a_missing_extra_gives_the_line_that_installs_it():
    with pytest.raises(nt.TextureError, match=r'pip install "napari-texture\[geo\]"'):
        require("no_such_library", "geo", "Reading maps")


@pytest.mark.parametrize("threads", [1, 2])
def test_work_in_the_background_is_done_once_and_raises_where_it_is_asked_for(threads):
    calls = []
    with nt.use_threads(threads):
        result, failure = in_background(lambda: calls.append(0) or 7), in_background(lambda: 1 / 0)
    assert (result(), result(), calls) == (7, 7, [0])
    with pytest.raises(ZeroDivisionError):
        failure()
