"""Telling a newcomer what to do next, with a button that does it."""

from napari.layers import Layer, Shapes

from ...layers.labelling import PixelSizeWarning
from ..controls.basic import OPEN_AN_IMAGE, Column, Note
from .bank_panel import BankPanel
from .class_panel import ClassPanel
from .dock import LabellingDock


class Guide(Column):
    """One sentence. It changes as the user gets on."""

    def __init__(self, dock: LabellingDock, classes: ClassPanel, bank: BankPanel) -> None:
        self._dock, self._inputs, self._classes, self._bank = dock, dock.teaching, classes, bank
        self._lost: Layer | None = None
        self._lost_from: Layer | None = None
        self.note = Note()
        self.slipped = Note()
        self.start_button = dock.button(
            "Start painting",
            "Add a layer to paint on, and take up the brush.",
            self._inputs.strokes.add_new,
            main=True,
        )
        self.carry_button = dock.button(
            "Use the other images' strokes here",
            "Add the strokes on the images before to the bank, and apply that here.",
            lambda: bank.keep(bank.left_behind()),
        )
        self.rescue_button = dock.button(
            "Bring back the deleted strokes", "Put the layer that was deleted back.", self._rescue
        )
        super().__init__(self.note, self.slipped, self.start_button, self.carry_button, self.rescue_button)
        dock.wiring.on(self._inputs.strokes.lost, self._on_loss, told=True)
        for signal in (self._inputs.changed, classes.summarised, dock.live.changed, dock.result_changed):
            dock.wiring.on(signal, self._show)

    def _on_loss(self, layer: Layer) -> None:
        """napari cannot undo deleting a layer, and one press of Delete does it."""
        self._lost, self._lost_from = layer, self._inputs.image.layer
        self._show()

    def _rescue(self) -> None:
        layer, self._lost = self._lost, None
        if layer is not None and layer not in self._dock.viewer.layers:
            self._inputs.strokes.add(layer)
        self._show()

    def _show(self) -> None:
        inputs, strokes = self._inputs, self._inputs.strokes.layer
        if inputs.image.layer is None or inputs.image.layer is not self._lost_from:
            self._lost = self._lost_from = None
        warning = self._warning()
        self.note.say(warning or self._next_step(), "warning" if warning else "hint")
        has_slipped = strokes is not None and self._dock.shared.followers.has_slipped(strokes)
        slipped = "The strokes have moved on the image, or changed their scale. They count where they are shown now."
        self.slipped.say(slipped if has_slipped else "", "warning")
        self.start_button.visible = inputs.image.layer is not None and strokes is None
        self.carry_button.visible = bool(self._bank.left_behind())
        self.rescue_button.visible = self._lost is not None

    def _warning(self) -> str:
        """What the verb said of the result that is shown. The pixel size has a notice of its own."""
        dock = self._dock
        if dock.last is None or (dock.result in dock.shared.outdated and not dock.live.value):
            return ""
        return " ".join(str(e) for e in dock.last.layers.warnings if not isinstance(e, PixelSizeWarning))

    def _next_step(self) -> str:
        dock, strokes, taught = self._dock, self._inputs.strokes, len(self._classes.taught)
        if self._inputs.image.layer is None:
            return OPEN_AN_IMAGE
        if dock.result is not None and dock.result in dock.shared.outdated and not dock.live.value:
            return f"The result is out of date. Press {dock.title} to see what your changes do, or tick Live."
        if strokes.layer is None and self._inputs.entry is not None:
            return f"Press {dock.title} to apply the bank, or paint to add to it."
        if strokes.layer is None:
            return dock.invitation
        has_fields = isinstance(strokes.layer, Shapes) and len(strokes.field.choices) > 1
        if has_fields and strokes.field.value is None and taught < 2:
            return "Choose the class field: the attribute that says what each shape is."
        if taught == 0:
            return "Paint a stroke or two on one texture. Double-click its class below to name it."
        if taught < dock.least_classes:
            return "Now click another class below, and paint a different texture."
        if dock.live.value:
            return "Click a class, and paint where the result is wrong. It follows each stroke."
        return f"Press {dock.title}. Then click a class, paint where it is wrong, and press again."
