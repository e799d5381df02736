"""`classify`: every pixel gets one of the bank's classes, or none of them."""

from ._classify import classify
from ._default import LearnedClassification
from ._method import ClassificationMethod
from ._mrf import MRFClassification
from ._outlier import OutlierClassification
from ._result import Classification
from ._strong_mrf import StrongMRFClassification
from ._table import METHODS

__all__ = [
    "METHODS",
    "Classification",
    "ClassificationMethod",
    "LearnedClassification",
    "MRFClassification",
    "OutlierClassification",
    "StrongMRFClassification",
    "classify",
]
