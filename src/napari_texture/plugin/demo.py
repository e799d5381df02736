"""napari with a sample open and the Segment widget docked."""

import napari
from qtpy.QtCore import QSize
from qtpy.QtWidgets import QApplication, QWidget

from .labelling.segment import SegmentWidget

# In napari's first window, its own docks and ours leave the canvas a narrow strip.
_ROOMY = QSize(1280, 800)


def open_demo(sample: str = "mosaic") -> napari.Viewer:
    """Open the window, and start segmenting the sample. The caller runs the event loop: ``napari.run()``."""
    viewer = napari.Viewer(title="napari-texture")
    viewer.open_sample("napari-texture", sample)
    widget = SegmentWidget.docked(viewer)
    _make_room(widget.native.window())
    viewer.reset_view()
    widget.teaching.strokes.take_tool()
    widget.live.value = True
    return viewer


def run_demo(sample: str = "mosaic") -> None:
    """Open the window, and return when it is closed."""
    open_demo(sample)
    napari.run()


def _make_room(window: QWidget) -> None:
    """Enlarge a small window as far as its screen allows, and let the canvas take its new size."""
    if screen := window.screen():
        window.resize(window.size().expandedTo(_ROOMY.boundedTo(screen.availableSize())))
    QApplication.processEvents()
