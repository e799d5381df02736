"""Jobs off the GUI thread, and what the user is told of them."""

import ctypes
import sys
import threading
import time

import pytest
from numba.core import caching
from numba.extending import overload

from napari_texture import TextureError
from napari_texture.core.jit import kernel
from napari_texture.plugin.controls.jobs import STACK_BYTES, BackgroundJob, stop_all
from napari_texture.plugin.controls.status import Status
from tests.plugin.user import PATIENCE, click, wait_until


@pytest.fixture
def status(open_window, qtbot):
    status = Status()
    qtbot.addWidget(status.native)
    return status


def endless(job):
    while True:
        job.progress(0.25)
        time.sleep(0.005)


def run(status, work):
    results = []
    status.jobs.add(BackgroundJob("Testing", work, results.append))
    wait_until(lambda: not status.busy)
    return results


def test_work_is_off_the_gui_thread_and_its_result_is_delivered_on_it(status):
    threads = []
    job = BackgroundJob(
        "", lambda job: threading.current_thread(), lambda t: threads.extend([t, threading.current_thread()])
    )
    status.jobs.add(job)
    wait_until(lambda: threads)
    assert threads[0] is not threading.main_thread() and threads[1] is threading.main_thread()


def test_cancel_frees_the_widget_at_once_and_stops_the_job_at_its_next_report(status):
    job = BackgroundJob("Testing", endless, pytest.fail)
    status.jobs.add(job)
    wait_until(lambda: status.bar.native.text() == "Testing… 25%")
    click(status.cancel_button)
    assert not status.busy and not status.bar.visible
    assert run(status, lambda job: "next") == ["next"] and status.message.value == "Cancelled."


def test_only_the_newest_of_several_jobs_is_heard_of(status):
    results = []
    for work in (endless, lambda job: results.append("never started"), lambda job: "newest"):
        status.jobs.replace(BackgroundJob("", work, results.append))
    wait_until(lambda: not status.busy)
    assert results == ["newest"]


@pytest.mark.parametrize(
    ("error", "words"),
    [
        (TextureError("<b>Paint</b> more."), "<b>Paint</b> more."),
        (RuntimeError("lost by napari's workers"), "RuntimeError: lost by napari's workers"),
        (MemoryError(), "not enough memory"),
        (SystemExit(3), "SystemExit"),
    ],
)
def test_any_error_ends_the_job_and_is_shown_as_plain_text(status, error, words):
    def work(job):
        raise error

    assert run(status, work) == [] and words in status.message.value and status.message.visible
    assert status.message.native.textFormat().name == "PlainText"


def test_a_read_only_install_compiles_in_a_job_and_says_so_meanwhile(status, monkeypatch):
    def read_only(locator):
        raise PermissionError(13, "Read-only file system")

    def pause():
        pass

    @overload(pause)
    def pause_the_compiler():
        told.wait(PATIENCE)
        return lambda: None

    monkeypatch.setattr(caching._CacheLocator, "ensure_cache_path", read_only)
    told, results = threading.Event(), []
    status.jobs.add(BackgroundJob("", lambda job: kernel(lambda: (pause(), 42)[1])(), results.append))
    wait_until(lambda: status._compiling.visible or not status.busy)
    assert "once" in status._compiling.value
    told.set()
    wait_until(lambda: not status.busy)
    assert results == [42] and not status._compiling.visible


def test_leaving_python_stops_every_job(status):
    job = BackgroundJob("", endless, pytest.fail)
    status.jobs.add(job)
    stop_all()
    assert not job.is_alive()


@pytest.mark.skipif(sys.platform != "linux", reason="asks glibc for the thread's stack")
def test_a_job_has_a_large_stack_where_threads_get_a_small_one(status):
    def stack_bytes(job):
        libc, attributes, size = ctypes.CDLL(None), ctypes.create_string_buffer(256), ctypes.c_size_t()
        libc.pthread_getattr_np(ctypes.c_ulong(threading.get_ident()), attributes)
        libc.pthread_attr_getstacksize(attributes, ctypes.byref(size))
        return size.value

    usual = threading.stack_size(2**19)
    try:
        assert run(status, stack_bytes)[0] >= STACK_BYTES
    finally:
        assert threading.stack_size(usual) == 2**19
