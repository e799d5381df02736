"""The layout of Segment and Classify."""

from napari.viewer import Viewer

from ...run import scale_mismatch
from ..controls.basic import Note, form, row
from .bank_panel import BankPanel
from .class_panel import ClassPanel
from .dock import LabellingDock
from .folder_panel import FolderPanel
from .guide import Guide
from .probability_panel import ProbabilityPanel
from .restoring import StrokeRestorer
from .resuming import Resumer
from .save_panel import SaveResultPanel
from .where_to_paint import WhereToPaint


class LabellingWidget(LabellingDock):
    """A subclass names its verb."""

    def __init__(self, napari_viewer: Viewer) -> None:
        super().__init__(napari_viewer)
        inputs = self.teaching
        self.classes = ClassPanel(self)
        restorer = StrokeRestorer(self)
        self.bank = BankPanel(self, self.classes, restorer)
        self.probabilities = ProbabilityPanel(self)
        self.images = FolderPanel(self, self.bank, restorer, self.probabilities)
        self.project = Resumer(self, restorer, self.images.list_folder)
        self.where = WhereToPaint(self)
        self.takeaway = SaveResultPanel(self, self.probabilities)
        self.guide = Guide(self, self.classes, self.bank)
        self.scale_notice = Note()
        self._class_buttons = row(self.classes.add_button, self.where.button)
        self._fitted = True
        for signal in (inputs.changed, self.rescale.changed, self.result_changed, self.classes.summarised):
            self.wiring.on(signal, self._show_controls)
        self.methods.add(form(*inputs.within.widgets), inputs.channels, self.probabilities)
        layers = form(*inputs.image.widgets, inputs.stack, *inputs.strokes.widgets)
        body = [
            layers,
            self.guide,
            self.classes,
            self._class_buttons,
            self.classes.warning,
            self.scale_notice,
            self.rescale,
        ]
        sliders = [form(each.widget) for each in self.controls.values() if each.option.control == "slider"]
        self.lay_out(
            [*body, self.methods, self.images, self.bank],
            [
                self.images.batch,
                self.images.steps,
                *sliders,
                row(self.live, self.in_view, self.show_maps),
                self.run_button,
                self.takeaway,
            ],
        )
        if inputs.entry is not None:
            self.project.take_settings(inputs.entry)
        self.project.offer_lost_work()

    def tie(self) -> None:
        super().tie()
        self.ties.on(self.shared.banks.opened, self.project.take_settings, told=True)

    def _show_controls(self) -> None:
        """Show only what applies to the image and the bank that are chosen."""
        inputs = self.teaching
        picture = None if inputs.image.layer is None else inputs.image.picture()
        self.run_button.enabled = self._class_buttons.visible = inputs.is_ready
        for control in self.controls.values():
            is_early = control.option.control == "slider" and not inputs.is_ready
            control.widget.visible = control.applies_to(picture) and not is_early
        if picture is not None and self._fitted != picture.fits_in_memory:
            self._fitted = picture.fits_in_memory
            self.in_view.value = not self._fitted
        notice = ""
        # A volume's examples are brought to its spacing without asking.
        if picture is not None and inputs.entry is not None and not inputs.takes_volume(inputs.entry.bank):
            notice = scale_mismatch(inputs.entry.bank, picture.pixel_size, "this image")
        self.scale_notice.say(notice, "hint" if self.rescale.value else "warning")
        self.rescale.visible = bool(notice)
        self.takeaway.refresh(picture)
