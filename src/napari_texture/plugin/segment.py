"""The Segment widget."""

from typing import Any

from napari.viewer import Viewer

from ..core.options import options_of
from ..layers._verbs import run_segment
from ..segmentation import METHODS, segment
from .annotator import Annotator
from .controls import tick
from .method_panel import OptionControl


class SegmentWidget(Annotator):
    """Paint a few strokes on each texture, and every pixel gets one of their classes."""

    title, verb, doing = "Segment", "segment", "Segmenting"
    invitation = "Show it each texture with a few strokes, and it labels the whole image."
    least_classes = 2
    function = run_segment

    def __init__(self, napari_viewer: Viewer) -> None:
        self.smoothness = OptionControl(options_of(segment)["smoothness"])
        confidence = tick(
            "Confidence", "Add a layer of how sure each label is, from 0 to 1. It darkens what is in doubt."
        )
        super().__init__(napari_viewer, METHODS, confidence, options=(self.smoothness,))

    def own_options(self) -> dict[str, Any]:
        return {"smoothness": self.smoothness.value}
