"""One real napari window for all the widgets' tests, emptied between them."""

import functools
import gc
import logging
import os
import shutil
import sys
import threading
import time

import pytest

from napari_texture import classification, segmentation, synthesis


@pytest.fixture(scope="session")
def open_window(request):
    """Opens a napari window, with settings that are not the developer's and are never saved."""
    if sys.platform == "linux" and not (os.environ.get("DISPLAY") or os.environ.get("WAYLAND_DISPLAY")):
        pytest.skip("needs a display for a real napari window: run the tests under `xvfb-run -a`")
    import napari
    from napari.settings import get_settings

    request.getfixturevalue("qapp")
    get_settings()._config_path = None
    get_settings().reset()

    def open_window():
        viewer = napari.Viewer(show_welcome_screen=False)
        viewer.window.resize(1000, 760)
        return viewer

    return open_window


@pytest.fixture(scope="session")
def window(open_window):
    viewer = open_window()
    yield viewer
    gc.unfreeze()
    viewer.close()


@pytest.fixture
def viewer(window, qtbot, caplog, monkeypatch, private_folder):
    """The empty window. A test fails if a widget meets an error that it did not foresee."""
    from napari_texture.plugin.controls.jobs import stop_all
    from napari_texture.plugin.labelling import class_panel, dock
    from napari_texture.plugin.viewer_state import ViewerState

    monkeypatch.setattr(class_panel, "_PAUSE_MS", 20)
    monkeypatch.setattr(dock, "warm_up", lambda *kind: None)  # it would run into the gate
    caplog.set_level(logging.INFO, "napari_texture")
    # napari collects garbage whenever a layer is removed, and would walk all that is imported.
    gc.freeze()
    # Drawing without a graphics card is most of the time. A test that needs it calls `user.draw`.
    window.window._qt_window.setUpdatesEnabled(False)
    yield window
    for widget in list(window.window.dock_widgets.values()):
        window.window.remove_dock_widget(widget.native)
        widget.native.deleteLater()
    # A cancelled job may run on for a while, and must not reach the next test's gate.
    stop_all()
    window.layers.clear()
    state = vars(window.layers).pop("_texture_state", None) or ViewerState()
    state.recovery.keep({})
    state.recovery.flush()
    shutil.rmtree(private_folder / "recovery", ignore_errors=True)
    unforeseen = [
        each.exc_info[1] for each in caplog.get_records("call") if each.name.startswith("napari_texture")
    ]
    if unforeseen:
        raise unforeseen[0]


@pytest.fixture
def segment(viewer):
    from napari_texture.plugin.labelling.segment import SegmentWidget

    return SegmentWidget.docked(viewer)


@pytest.fixture
def answer(monkeypatch, qapp):
    """``answer(path)`` types a path into the next file dialog and accepts it."""
    from qtpy.QtWidgets import QFileDialog

    def answer(path):
        monkeypatch.setattr(QFileDialog, "getOpenFileName", lambda *_: (str(path), ""))
        monkeypatch.setattr(QFileDialog, "getExistingDirectory", lambda *_: str(path))
        monkeypatch.setattr(QFileDialog, "exec", lambda dialog: dialog.selectFile(str(path)) or 1)

    return answer


class Gate:
    """Holds every verb at its start, reporting progress, until it is opened."""

    def __init__(self):
        self.opened = threading.Event()
        self.entered, self.left = [], []

    def holding(self, verb):
        @functools.wraps(verb)
        def held(*arguments, progress=lambda _: None, **options):
            self.entered.append(threading.current_thread())
            try:
                while not self.opened.is_set():
                    progress(0.5)
                    time.sleep(0.01)
                return verb(*arguments, progress=progress, **options)
            finally:
                self.left.append(threading.current_thread())

        return held


@pytest.fixture
def gate(monkeypatch):
    gate = Gate()
    for package, verb in ((segmentation, "segment"), (classification, "classify"), (synthesis, "synthesize")):
        monkeypatch.setattr(package, verb, gate.holding(getattr(package, verb)))
    yield gate
    gate.opened.set()


@pytest.fixture
def model():
    """A viewer without a window, which knows the installed plugins."""
    from napari.components import ViewerModel
    from npe2 import PluginManager

    PluginManager.instance().discover()
    return ViewerModel()
