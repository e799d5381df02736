"""`classify`: every pixel gets one of the bank's classes, or none of them."""

from ._classify import classify
from ._default import LearnedClassification
from ._method import ClassificationMethod
from ._result import Classification
from ._table import METHODS
from .papers.mrf import MRFClassification
from .papers.outlier import OutlierClassification
from .papers.strong_mrf import StrongMRFClassification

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
