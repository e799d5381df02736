"""Every classification method, by name."""

from ..core.options import method_table
from ._default import LearnedClassification
from ._method import ClassificationMethod
from .papers.mrf import MRFClassification
from .papers.outlier import OutlierClassification
from .papers.strong_mrf import StrongMRFClassification

METHODS: dict[str, type[ClassificationMethod]] = method_table(
    LearnedClassification,
    MRFClassification,
    StrongMRFClassification,
    OutlierClassification,
)
