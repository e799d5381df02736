"""Choosing the shapes that are measured one by one."""

from napari.layers import Shapes

from ...layers.classes import class_fields
from ...layers.geometry import Placement
from ..controls.basic import Choice
from ..controls.dock import Dock
from ..controls.paint_input import PaintInput


class RegionsInput(PaintInput):
    kinds = Shapes

    def __init__(self, dock: Dock) -> None:
        self.named_by = Choice(
            "Named by",
            "The attribute that names the regions. Shapes of one name are one.",
            nothing="automatic",
        )

        def make() -> Shapes:
            look = {"face_color": "transparent", "edge_color": "white", "edge_width": 2}
            layer = dock.subject
            placement = (
                {}
                if layer is None
                else Placement.of(layer).along([layer.ndim - 2, layer.ndim - 1]).keywords()
            )
            return Shapes(ndim=2, name="regions", **look, **placement)

        about = "Shapes, drawn or opened from a file, to measure one by one."
        super().__init__(dock, "Regions", about, "none", make)
        self.widgets = [self.row, self.named_by]
        dock.wiring.on(self.named_by.changed, self.painted.emit)

    def _offer_fields(self) -> None:
        fields = [] if self.layer is None else class_fields(self.layer)
        self.named_by.offer((name, name) for name in fields)
        self.named_by.visible = bool(fields)
