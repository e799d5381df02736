"""Every classification method, by name."""

from ..core.options import method_table
from ._default import LearnedClassification
from ._method import ClassificationMethod
from ._mrf import MRFClassification
from ._outlier import OutlierClassification
from ._strong_mrf import StrongMRFClassification

METHODS: dict[str, type[ClassificationMethod]] = method_table(
    LearnedClassification,
    MRFClassification,
    StrongMRFClassification,
    OutlierClassification,
)
