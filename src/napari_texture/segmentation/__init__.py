"""`segment`: every pixel gets one of the bank's classes."""

from ._autoregressive import AutoregressiveSegmentation
from ._default import LearnedSegmentation
from ._hmmf import HMMFSegmentation
from ._method import SegmentationMethod
from ._mignotte import MignotteSegmentation
from ._patch import PatchSegmentation
from ._segment import Segmentation, segment
from ._table import METHODS
from ._wavelet import WaveletSegmentation

__all__ = [
    "METHODS",
    "AutoregressiveSegmentation",
    "HMMFSegmentation",
    "LearnedSegmentation",
    "MignotteSegmentation",
    "PatchSegmentation",
    "Segmentation",
    "SegmentationMethod",
    "WaveletSegmentation",
    "segment",
]
