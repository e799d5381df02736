"""Doing what a user does, with real mouse and key events."""

import time

import numpy as np
from qtpy.QtCore import QEvent, QPoint, QPointF, Qt
from qtpy.QtGui import QMouseEvent
from qtpy.QtTest import QTest
from qtpy.QtWidgets import QApplication

from tests.layers.scenes import SCENE

LEFT, NO_BUTTON, NO_KEY = Qt.MouseButton.LeftButton, Qt.MouseButton.NoButton, Qt.KeyboardModifier.NoModifier
# In seconds. Only a failing test waits so long: the first job compiles, perhaps on a busy machine.
PATIENCE = 300


def wait_until(condition):
    end = time.monotonic() + PATIENCE
    while True:
        QApplication.processEvents()
        if condition():
            return
        assert time.monotonic() < end, "waited in vain"
        time.sleep(0.01)


def settle(*widgets):
    """Wait until the widgets have nothing left to do."""
    wait_until(lambda: all(widget.is_idle for widget in widgets))


def click(control):
    QApplication.processEvents()
    native = control.native
    assert native.isVisible() and native.isEnabled()
    QTest.mouseClick(native, LEFT, NO_KEY, QPoint(8, native.height() // 2))


def press(widget, control=None):
    """Click a control, or the widget's main button, and wait for what it starts."""
    click(widget.run_button if control is None else control)
    settle(widget)


def click_row(listing, index, column=2, twice=False):
    QApplication.processEvents()
    centre = listing.visualRect(listing.model().index(index, column)).center()
    QTest.mouseClick(listing.viewport(), LEFT, NO_KEY, centre)
    if twice:
        QTest.mouseDClick(listing.viewport(), LEFT, NO_KEY, centre)


def type_into(listing, text, meanwhile=lambda: None):
    """Replace the text of the cell that is being edited."""
    editor = listing.indexWidget(listing.currentIndex()) or listing.viewport().focusWidget()
    QTest.keyClicks(editor, text)
    meanwhile()
    QTest.keyClick(editor, Qt.Key.Key_Return)
    QApplication.processEvents()


def drag(viewer, start, end, meanwhile=lambda: None):
    """Drag on the canvas between two points of the world, given along the axes on screen."""
    QApplication.processEvents()
    canvas, camera = viewer.window._qt_viewer.canvas.native, viewer.scene.camera
    middle = np.array([canvas.height(), canvas.width()]) / 2
    places = (np.linspace(start, end, 3) - camera.center[-2:]) * camera.zoom + middle

    def send(kind, place, button, held):
        point = QPointF(*place[::-1])
        QApplication.sendEvent(canvas, QMouseEvent(kind, point, point, button, held, NO_KEY))

    def move(place):
        time.sleep(0.02)  # vispy drops a move that comes within 10 ms of the last
        before = viewer.cursor.position
        send(QEvent.Type.MouseMove, place, NO_BUTTON, LEFT)
        # napari holds a move back until a timer fires, and forgets it if another comes first.
        wait_until(lambda: viewer.cursor.position != before)

    send(QEvent.Type.MouseButtonPress, places[0], LEFT, LEFT)
    for place in places[1:]:
        meanwhile()
        move(place)
    send(QEvent.Type.MouseButtonRelease, places[-1], LEFT, NO_BUTTON)


def draw(viewer):
    """Draw the window."""
    viewer.window._qt_window.setUpdatesEnabled(True)
    QApplication.processEvents()


def add_scene(viewer, name="scene", image=SCENE.image, strokes=SCENE.strokes, **placement):
    """The two-texture scene and its strokes, as the viewer's top layers."""
    return viewer.add_image(image, name=name, **placement), viewer.add_labels(
        strokes.copy(), name=f"{name} strokes", **placement
    )


def said(widget):
    return widget.status.message.value


def listed(widget):
    """The class list, as it reads: each name and amount."""
    return [(item.text(2), item.text(3)) for item in widget.classes.listing.lines]


def run_the_clipboard(viewer):
    """Run a copied script, and return the layer that it adds."""
    exec(QApplication.clipboard().text(), {})
    return viewer.layers[-1]


def reply(widget, text):
    """Answer the widget's question."""
    press(widget, next(each for each in widget.questions.buttons if each.text == text))


def next_day(viewer):
    """Leave the window as it would be after closing napari and starting it again."""
    viewer.layers.clear()
    for widget in list(viewer.window.dock_widgets.values()):
        viewer.window.remove_dock_widget(widget.native)
        widget.native.deleteLater()
    if state := vars(viewer.layers).pop("_texture_state", None):
        state.recovery.release()
    return viewer
