"""The one description of a run, which widgets, commands, receipts and scripts share. It knows nothing of napari."""

from ._run import Origin, Reading, Run
from ._scale import at_scale, scale_mismatch, slice_spacing
from ._verbs import VERBS
from ._volumes import Stacking, against_volume, stacking

__all__ = [
    "VERBS",
    "Origin",
    "Reading",
    "Run",
    "Stacking",
    "against_volume",
    "at_scale",
    "scale_mismatch",
    "slice_spacing",
    "stacking",
]
