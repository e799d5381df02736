"""What the parts of the Measure widget share: the layer, and what there is to say of it."""

from napari.layers import Labels, Layer
from napari.viewer import Viewer

from ...layers.measuring import MeasureSnapshot
from ..controls.basic import tick
from ..controls.dock import Dock
from ..controls.paint_input import PaintInput
from .regions_input import RegionsInput


class MeasureDock(Dock):
    def __init__(self, napari_viewer: Viewer) -> None:
        super().__init__(napari_viewer)
        self.counted = PaintInput(self, "Labels", "The result, or any other Labels layer, to measure.", None)
        self.counted.kinds, self.measured = Labels, self.counted.choice
        self.truth = PaintInput(
            self, "Truth", "Labels or shapes with the right classes, to score against.", "none"
        )
        self.score_zero = tick(
            "The truth's 0 means none of these", "Score its 0 as a class, and not as left unlabelled."
        )
        self.regions = RegionsInput(self)

    @property
    def subject(self) -> Layer | None:
        layer = self.measured.value
        return None if layer is None else self.shared.followers.image_of(layer) or layer

    @property
    def caveat(self) -> str:
        return "" if self.measured.value is None else self.shared.caveat(self.measured.value)

    def snapshot(self) -> MeasureSnapshot:
        return MeasureSnapshot.of(
            self.measured.value,
            self.truth.layer,
            class_field=self.truth.field.value,
            regions=self.regions.layer,
            region_field=self.regions.named_by.value,
        )

    def on_layers(self) -> None:
        # Strokes lie above their result, and would otherwise be what is measured.
        made = [each for each in self.counted.arrivals() if each in self.shared.replaceable]
        if results := [each for each in made if "objects_of" not in each.metadata]:
            self.counted.pick(results[-1])
        for each in (self.counted, self.truth, self.regions):
            each.refresh()
