"""Every synthesis method, by name."""

from ..core.options import method_table
from ._method import SynthesisMethod
from .default.method import PatchOptimisation
from .papers.efros_leung import EfrosLeung
from .papers.hmmf.method import HMMFSynthesis
from .papers.mrf.method import NonparametricMRF, StrongMRF
from .papers.wavelet.method import WaveletSynthesis

METHODS: dict[str, type[SynthesisMethod]] = method_table(
    PatchOptimisation,
    NonparametricMRF,
    StrongMRF,
    EfrosLeung,
    WaveletSynthesis,
    HMMFSynthesis,
)
INPAINTING_METHODS = {name: method for name, method in METHODS.items() if method.inpaints}
