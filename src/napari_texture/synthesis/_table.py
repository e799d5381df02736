"""Every synthesis method, by name."""

from ..core.options import method_table
from ._default import PatchOptimisation
from ._efros_leung import EfrosLeung
from ._hmmf import HMMFSynthesis
from ._method import SynthesisMethod
from ._mrf import NonparametricMRF, StrongMRF
from ._wavelet import WaveletSynthesis

METHODS: dict[str, type[SynthesisMethod]] = method_table(
    PatchOptimisation,
    NonparametricMRF,
    StrongMRF,
    EfrosLeung,
    WaveletSynthesis,
    HMMFSynthesis,
)
INPAINTING_METHODS = {name: method for name, method in METHODS.items() if method.inpaints}
