"""Two faults of napari 0.9's canvas, which a plugin that adds and removes layers during painting runs into."""

from contextlib import suppress
from typing import Any
from weakref import ref


def guard_canvas(viewer: Any) -> None:
    """Both need parts that napari keeps private. Without a window, or if those are gone, nothing is done."""
    # When a layer arrives, the brush's circle is left with a black square under it.
    with suppress(AttributeError):
        viewer.canvas.overlays._brush_circle.box = False
    with suppress(AttributeError):
        if "_texture_canvas_guard" not in vars(viewer.layers):
            guard = vars(viewer.layers)["_texture_canvas_guard"] = _ContextGuard(
                viewer.window._qt_viewer.canvas
            )
            viewer.layers.events.removing.connect(guard.on_removal)


class _ContextGuard:
    """On removing a layer, napari sends what is waiting to whichever OpenGL context is current.

    After Qt has drawn a widget that is Qt's own, and the canvas then crashes on a layer that was just added.
    """

    def __init__(self, canvas: Any) -> None:
        self._canvas = ref(canvas)

    def on_removal(self) -> None:
        with suppress(AttributeError, RuntimeError):  # the window has closed
            canvas: Any = self._canvas()
            canvas.native.makeCurrent()
