"""The Segment widget."""

from .widget import LabellingWidget


class SegmentWidget(LabellingWidget):
    """Paint a few strokes on each texture, and every pixel gets one of their classes."""

    title, verb, doing = "Segment", "segment", "Segmenting"
    invitation = "Show it each texture with a few strokes, and it labels the whole image."
    least_classes = 2
    maps_tick = (
        "Confidence",
        "Add a layer of how sure each label is, from 0 to 1. It darkens what is in doubt.",
        False,
    )
