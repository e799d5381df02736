"""Every segmentation method, by name."""

from ..core.options import method_table
from ._method import SegmentationMethod
from .deep.model import DeepSegmentation
from .default.model import LearnedSegmentation
from .papers.autoregressive import AutoregressiveSegmentation
from .papers.hmmf import HMMFSegmentation
from .papers.mignotte import MignotteSegmentation
from .papers.patch import PatchSegmentation
from .papers.wavelet import WaveletSegmentation

METHODS: dict[str, type[SegmentationMethod]] = method_table(
    LearnedSegmentation,
    DeepSegmentation,
    PatchSegmentation,
    WaveletSegmentation,
    MignotteSegmentation,
    AutoregressiveSegmentation,
    HMMFSegmentation,
)
