"""What every dock widget has: a body that scrolls, a footer that does not, and ties to the viewer."""

from collections.abc import Callable
from itertools import takewhile
from pathlib import Path
from typing import Any, ClassVar, Self

from magicgui.widgets import Container, PushButton, Widget
from napari.layers import Layer
from napari.viewer import Viewer
from qtpy.QtCore import QSize, Qt, QTimer
from qtpy.QtWidgets import QApplication, QDockWidget, QMainWindow, QScrollArea

from ...layers.image import unwrapped
from ...layers.script import origin_of
from ..viewer_state import ViewerState
from .basic import Column, ask_to_save, button
from .canvas import guard_canvas
from .jobs import BackgroundJob, JobQueue
from .questions import Questions
from .status import Connections, Status, present


class _Scroll(QScrollArea):
    def __init__(self, body: Widget) -> None:
        super().__init__()
        self.setWidget(body.native)
        self.setWidgetResizable(True)
        self.setHorizontalScrollBarPolicy(Qt.ScrollBarPolicy.ScrollBarAlwaysOff)
        self.setMinimumWidth(330)

    def sizeHint(self) -> QSize:
        return QSize(350, 440)


class Dock(Container):
    """A widget that follows its viewer while it is docked, and leaves no job or connection behind."""

    title: ClassVar[str]

    def __init__(self, napari_viewer: Viewer) -> None:
        super().__init__(labels=False)
        # napari hands plugins a proxy, whose layers are never the same object twice.
        self.viewer: Viewer = unwrapped(napari_viewer)
        self.shared = ViewerState.of(self.viewer)
        guard_canvas(self.viewer)
        self.status = Status()
        # Saving and other jobs that a new run must not cancel.
        self.errands = Status()
        self.background = JobQueue(self.native)
        # A panel adds any queue of its own, which is cancelled with the widget's.
        self.queues: list[JobQueue] = []
        # `wiring` joins the widget's own parts for good; `ties` are to things that outlive it.
        self.wiring = Connections(self.status)
        self.ties = Connections(self.status)
        self.questions = Questions(self.wiring)
        # Called when the widget stops following the viewer, to let go of layers.
        self.releases: list[Callable[[], object]] = []
        self._timers: list[QTimer] = []
        self._tied = False
        # napari docks a widget only after giving it a parent.
        self._join_soon = self.timer(0, self._join_others)
        self.wiring.on(self.background.failed, self.status.fail, told=True)

    @classmethod
    def docked(cls, viewer: Viewer) -> Self:
        """The viewer's widget of this kind, brought to the front. It is docked first if there is none."""
        widget = next((each for each in viewer.window.dock_widgets.values() if isinstance(each, cls)), None)
        if widget is None:
            widget = cls(viewer)
            # Under the name that napari's menus give it, so that they toggle this one.
            viewer.window.add_dock_widget(widget, name=f"{cls.title} (Texture)", tabify=True)
        widget.native.parent().show()
        widget.native.parent().raise_()
        return widget

    @property
    def is_idle(self) -> bool:
        """Whether no job is running or about to start."""
        queues = (*self.queues, self.status.jobs, self.errands.jobs, self.background)
        return not (any(each.job for each in queues) or any(timer.isActive() for timer in self._timers))

    @property
    def subject(self) -> Layer | None:
        """The image that the widget is working on."""
        return None

    @property
    def folder(self) -> Path | None:
        """Where file dialogs open: beside the image, or else beside the topmost layer that came from a file."""
        layers = [*filter(None, [self.subject]), *reversed(self.viewer.layers)]
        paths = (origin_of(layer).path for layer in layers)
        return next((Path(path).absolute().parent for path in paths if path and "://" not in path), None)

    def ask_to_save(self, title: str, name: str, kinds: dict[str, str]) -> Path | None:
        return ask_to_save(self, title, name, kinds, self.folder)

    def button(self, text: str, about: str, slot: Callable[[], object], *, main: bool = False) -> PushButton:
        """A button that calls `slot`, and shows its errors in this widget."""
        made = button(text, about, main=main)
        self.wiring.on(made.clicked, slot)
        return made

    def timer(self, milliseconds: int, slot: Callable[[], object]) -> QTimer:
        """A timer that calls `slot` once, so long after it was last started."""
        timer = QTimer(self.native)
        timer.setSingleShot(True)
        timer.setInterval(milliseconds)
        self.wiring.on(timer.timeout, slot)
        self._timers.append(timer)
        return timer

    def run_to_end(
        self, title: str, work: Callable[[BackgroundJob], Any], done: Callable[[Any], object]
    ) -> None:
        """Run a job that nothing but its own Cancel button stops."""
        self.errands.start(title, work, done, queued=True)

    def copy_script(self, script: str) -> None:
        present(QApplication.clipboard(), "clipboard").setText(script)
        self.errands.say("The script is on the clipboard. Paste it into napari's console, or a file.")

    def lay_out(self, body: list[Widget], footer: list[Widget]) -> None:
        """Finish a subclass's ``__init__``. Messages go above the footer, so that its buttons never move."""
        scrolled = Column(*body)
        scrolled.native.layout().setSpacing(6)
        scrolled.native.layout().addStretch(1)
        self.extend([scrolled, Column(self.questions, self.errands, self.status, *footer)])
        self.margins = (6, 4, 6, 6)
        self.scroll = _Scroll(scrolled)
        self.native.layout().insertWidget(0, self.scroll, 1)
        self.native_parent_changed.connect(self._on_parent)
        self.native.destroyed.connect(self.untie)  # never a lambda: see `JobQueue`
        self.tie()

    def tie(self) -> None:
        """Start following the viewer."""
        self._tied = True
        events = self.viewer.layers.events
        for signal in (events.inserted, events.removed, events.renamed):
            self.ties.on(signal, self.on_layers)
        self.on_layers()

    def untie(self) -> None:
        """Stop following the viewer. Qt's side of the widget may be gone already, and must not be touched."""
        self._tied = False
        self.ties.cut()
        for release in self.releases:
            release()

    def on_layers(self) -> None:
        """Catch up with the viewer's layers."""
        raise NotImplementedError

    def stop(self) -> None:
        """Drop the jobs whose results nobody would see."""
        self.status.cancel()
        for queue in self.queues:
            queue.cancel()
        for timer in self._timers:
            timer.stop()

    def reset_choices(self, *_: Any) -> None:
        """napari goes on calling this after the window has closed. `on_layers` does its work."""

    def _on_parent(self) -> None:
        if self.native.parent() is None:
            self.stop()
            self.untie()
            return
        self._join_soon.start()
        if not self._tied:
            self.tie()

    def _join_others(self) -> None:
        """Become a tab beside the plugin's other widgets. napari stacks them, which leaves none enough room."""
        own = self.native.parent()
        if not (isinstance(own, QDockWidget) and isinstance(window := own.parent(), QMainWindow)):
            return
        earlier = takewhile(lambda each: each is not self, self.viewer.window.dock_widgets.values())
        for dock in (each.native.parent() for each in earlier if isinstance(each, Dock)):
            beside = window.dockWidgetArea(dock) == window.dockWidgetArea(own)
            if beside and not (dock.isHidden() or dock.isFloating() or own.isFloating()):
                window.tabifyDockWidget(dock, own)
                own.raise_()
                return


def insert_quietly(viewer: Viewer, layer: Layer, index: int) -> None:
    """Add a layer and keep the selection, so that the next stroke lands where the last one did."""
    selected, active = set(viewer.layers.selection), viewer.layers.selection.active
    viewer.layers.insert(index, layer)
    if active is not None:
        viewer.layers.selection.active = active
    elif selected:
        viewer.layers.selection = selected
