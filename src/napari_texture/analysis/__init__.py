"""Judging results and banks: measurements, where to paint next, and classes that look alike."""

from ._confusions import Confusion, confusions
from ._measure import measure
from ._measurement import ClassMeasures, Measurement, write_csv
from ._suggest import Suggestion, suggest
from ._thumbnail import thumbnail

__all__ = [
    "ClassMeasures",
    "Confusion",
    "Measurement",
    "Suggestion",
    "confusions",
    "measure",
    "suggest",
    "thumbnail",
    "write_csv",
]
