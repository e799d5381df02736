"""The controls that are made from the methods' dataclasses."""

from dataclasses import dataclass, replace
from typing import Literal

import pytest

from napari_texture import classification, segmentation, synthesis
from napari_texture.core.options import Method, method_table, option
from napari_texture.plugin.controls.basic import form
from napari_texture.plugin.controls.method_panel import MethodPanel, OptionControl
from tests.plugin.user import click


@dataclass(frozen=True, kw_only=True)
class Every(Method):
    """One option of each kind.

    Only the first line is shown.
    """

    name = "default"
    exact: bool = option(False, "Search <exactly>.")
    order: int | Literal["auto"] = option("auto", "The order.", low=2, high=32)
    tolerance: float = option(0.00025, "The tolerance.", low=1e-6)
    variant: Literal["copy", "refined"] = option("refined", "The variant.")


@pytest.mark.parametrize("verb", [segmentation, classification, synthesis])
def test_every_method_is_listed_with_its_line_and_starts_at_its_defaults(open_window, verb):
    panel = MethodPanel(verb.METHODS)
    assert panel.choice.value == "default" and panel.section.body.native.isHidden()
    for name, method in verb.METHODS.items():
        panel.choice.value = name
        assert panel.method == method() and panel.summary.value == method.summary()


def test_a_long_option_name_does_not_widen_the_panel(open_window):
    def width(name):
        (order,) = (each for each in Every.options() if each.name == "order")
        made = form(OptionControl(replace(order, name=name)).widget)
        return made.native.minimumSizeHint().width()

    assert width("Order") == width("A name of many words " * 4) == width("Unbreakable" * 8)


def test_each_kind_of_option_is_edited_and_reset(open_window, qtbot):
    panel = MethodPanel(method_table(Every))
    qtbot.addWidget(panel.native)
    panel.native.resize(330, 300)
    panel.show()
    click(panel.section.heading)
    controls = panel.controls
    assert panel.method == Every() and not controls["order"].number.visible
    assert "&lt;exactly&gt;" in controls["exact"].number.tooltip
    click(controls["exact"].number)
    controls["order"].words.native.setCurrentIndex(1)
    controls["order"].number.native.setValue(99)
    controls["tolerance"].number.native.setValue(0)
    controls["variant"].words.native.setCurrentIndex(0)
    assert panel.method == Every(exact=True, order=32, tolerance=1e-6, variant="copy")
    click(panel.reset_button)
    assert panel.method == Every()
