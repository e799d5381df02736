"""Every segmentation method, by name."""

from ..core.options import method_table
from ._autoregressive import AutoregressiveSegmentation
from ._default import LearnedSegmentation
from ._hmmf import HMMFSegmentation
from ._method import SegmentationMethod
from ._mignotte import MignotteSegmentation
from ._patch import PatchSegmentation
from ._wavelet import WaveletSegmentation

METHODS: dict[str, type[SegmentationMethod]] = method_table(
    LearnedSegmentation,
    PatchSegmentation,
    WaveletSegmentation,
    MignotteSegmentation,
    AutoregressiveSegmentation,
    HMMFSegmentation,
)
