"""Judging results and banks: measurements, objects, where to paint next, and classes that look alike."""

from ._confusions import Confusion, confusions
from ._measure import measure
from ._measurement import ClassMeasures, Measurement
from ._objects import Objects, find_objects
from ._regions import Region, RegionMeasurements, measure_regions
from ._suggest import Suggestion, suggest
from ._tables import Columns, stacked, write_csv
from ._thumbnail import thumbnail

__all__ = [
    "ClassMeasures",
    "Columns",
    "Confusion",
    "Measurement",
    "Objects",
    "Region",
    "RegionMeasurements",
    "Suggestion",
    "confusions",
    "find_objects",
    "measure",
    "measure_regions",
    "stacked",
    "suggest",
    "thumbnail",
    "write_csv",
]
