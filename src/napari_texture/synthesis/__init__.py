"""`synthesize`, `inpaint` and `texture_by_numbers`: making more of a texture."""

from ._by_numbers import texture_by_numbers
from ._inpaint import inpaint
from ._method import SynthesisMethod
from ._run import MAX_PIXELS
from ._synthesize import synthesize
from ._table import INPAINTING_METHODS, METHODS
from .default.method import PatchOptimisation
from .papers.efros_leung import EfrosLeung
from .papers.hmmf.method import HMMFSynthesis
from .papers.mrf.method import NonparametricMRF, StrongMRF
from .papers.wavelet.method import WaveletSynthesis

__all__ = [
    "INPAINTING_METHODS",
    "MAX_PIXELS",
    "METHODS",
    "EfrosLeung",
    "HMMFSynthesis",
    "NonparametricMRF",
    "PatchOptimisation",
    "StrongMRF",
    "SynthesisMethod",
    "WaveletSynthesis",
    "inpaint",
    "synthesize",
    "texture_by_numbers",
]
