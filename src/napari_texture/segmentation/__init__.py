"""`segment`: every pixel gets one of the bank's classes."""

from ._method import SegmentationMethod
from ._result import Segmentation
from ._segment import segment
from ._table import METHODS
from .deep.model import DeepSegmentation
from .default.model import LearnedSegmentation
from .papers.autoregressive import AutoregressiveSegmentation
from .papers.hmmf import HMMFSegmentation
from .papers.mignotte import MignotteSegmentation
from .papers.patch import PatchSegmentation
from .papers.wavelet import WaveletSegmentation

__all__ = [
    "METHODS",
    "AutoregressiveSegmentation",
    "DeepSegmentation",
    "HMMFSegmentation",
    "LearnedSegmentation",
    "MignotteSegmentation",
    "PatchSegmentation",
    "Segmentation",
    "SegmentationMethod",
    "WaveletSegmentation",
    "segment",
]
