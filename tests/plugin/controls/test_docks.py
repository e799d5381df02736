"""What holds for every widget: the menus, tooltips, size and themes."""

import gc
import weakref

import numpy as np
import pytest
from magicgui.widgets import Container
from napari.components import ViewerModel
from npe2 import PluginManifest
from qtpy.QtGui import QOpenGLContext
from qtpy.QtWidgets import (
    QAbstractButton,
    QAbstractItemView,
    QAbstractSlider,
    QAbstractSpinBox,
    QApplication,
    QComboBox,
    QHeaderView,
    QScrollBar,
    QWidget,
)

from napari_texture.plugin import demo
from napari_texture.plugin.controls.basic import Note, Section
from napari_texture.plugin.labelling.segment import SegmentWidget
from tests.plugin.user import add_scene, draw, settle, wait_until

MENUS = {"Segment": "Segment", "Classify": "Classify", "Synthesize": "Filter", "Measure": "Measure"}
CONTROLS = (QAbstractButton, QAbstractItemView, QAbstractSlider, QAbstractSpinBox, QComboBox)


def controls(parent):
    """Every control, but not the parts that Qt builds one from."""
    for child in parent.children():
        if isinstance(child, CONTROLS) and not isinstance(child, QScrollBar | QHeaderView):
            yield child
        elif isinstance(child, QWidget):
            yield from controls(child)


def tooltip(control):
    """Qt shows the nearest one up the tree."""
    return control.toolTip() or (tooltip(control.parentWidget()) if control.parentWidget() else "")


@pytest.mark.parametrize("title", MENUS)
def test_a_widget_opens_from_the_layers_menu_has_tooltips_and_fits(viewer, title):
    add_scene(viewer, name="a very long name " * 20)
    submenu = next(each.menu() for each in viewer.window.layers_menu.actions() if each.text() == MENUS[title])
    next(each for each in submenu.actions() if each.text() == f"{title} (Texture)").trigger()
    (widget,) = viewer.window.dock_widgets.values()
    assert type(widget).docked(viewer) is widget
    assert [each for each in controls(widget.native) if not tooltip(each)] == []
    for each in widget.native.findChildren(QWidget):
        if isinstance(section := getattr(each, "_magic_widget", None), Section):
            section.unfold()
    widget.status.say("/a/long/path/that/cannot/be/wrapped" * 5, "error")
    for method in widget.methods.choice.choices if title != "Measure" else ():
        widget.methods.choice.value = method
        QApplication.processEvents()
        assert widget.scroll.widget().minimumSizeHint().width() <= widget.scroll.viewport().width(), method
    settle(widget)
    for size in (widget.native.sizeHint(), widget.native.minimumSizeHint()):
        assert size.width() <= 450 and size.height() <= 700


def test_messages_read_well_in_both_themes(viewer):
    note = Note()
    viewer.window.add_dock_widget(panel := Container(widgets=[note], labels=False))
    for theme in ("light", "dark"):
        viewer.theme = theme
        for tone in ("hint", "warning", "error"):
            note.say("█████", tone)
            draw(viewer)
            left, top, right, bottom = note.native.geometry().getCoords()
            linear = (panel.render()[top + 2 : bottom - 2, left + 6 : right - 2, :3] / 255) ** 2.2 @ (
                0.2126,
                0.7152,
                0.0722,
            )
            assert (np.max(linear) + 0.05) / (np.min(linear) + 0.05) > 7


def test_the_demo_shows_a_segmented_sample_ready_to_paint_on(viewer, monkeypatch):
    monkeypatch.setattr(demo.napari, "Viewer", lambda **_: viewer)
    widget = SegmentWidget.docked(demo.open_demo())
    settle(widget)
    assert len(np.unique(widget.result.data)) == len(widget.classes.taught) > 2
    assert viewer.layers.selection.active.mode == "paint"
    draw(viewer)
    assert (viewer.scene.camera.zoom * np.array(widget.result.data.shape) <= viewer.canvas.size).all()


def test_the_manifest_is_valid_and_names_what_exists():
    PluginManifest.from_distribution("napari-texture").validate_imports()


def test_widgets_that_napari_docks_become_tabs_with_the_newest_in_front(viewer):
    (first, one), (second, other) = (
        viewer.window.add_plugin_dock_widget("napari-texture", title) for title in ("Segment", "Classify")
    )
    settle(one, other)
    assert first.parent().tabifiedDockWidgets(first) == [second]
    # Qt moves the tabs behind out of the window.
    wait_until(lambda: first.x() < 0 < second.x())


def test_a_viewer_is_collected_with_its_widget_and_its_banks_without_an_error(viewer):
    other = ViewerModel()
    widget = SegmentWidget(other)
    settle(widget)
    parts = [weakref.ref(each) for each in (widget, widget.shared.banks)]
    del other, widget
    gc.collect()
    assert [part() for part in parts] == [None, None]


def test_the_brushs_circle_has_no_black_box(viewer):
    viewer.canvas.overlays._brush_circle.box = True
    SegmentWidget.docked(viewer)
    assert not viewer.canvas.overlays._brush_circle.box


def test_the_canvas_has_its_own_context_when_a_layer_is_removed(viewer, segment):
    _, strokes = add_scene(viewer)
    draw(viewer)
    canvas = viewer.window._qt_viewer.canvas.native
    canvas.doneCurrent()
    viewer.layers.remove(strokes)
    assert QOpenGLContext.currentContext() is canvas.context() is not None
